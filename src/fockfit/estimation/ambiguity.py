"""Whether the data determine the parameters that were fitted, and agree with those stated."""

import numpy as np

from fockfit.estimation.contrast import ROUGH, ContrastFit, Settled, signal_of
from fockfit.estimation.problem import Problem
from fockfit.estimation.rivals import PLAUSIBLE
from fockfit.findings import Finding, calibration
from fockfit.measurements.calibrated import AffineSignal
from fockfit.options import flag
from fockfit.solvers.certificate import Point

_CONFLICT = 3.5  # standard deviations
_MORE_LEVELS = 2  # than the fit has, whose cut-off could be all that fixes a parameter
_ELSEWHERE = 0.2  # the relative change of a parameter that the data must be able to reject


def parameter_findings(problem: Problem, point: Point) -> list[Finding]:
    """The findings of the parameters that were solved for with the state `point`."""
    measurement = problem.measurement
    found = [
        calibration.CONFLICT(
            f"The data put {name} at {one.value:.4g}, but it was stated as {one.centre:.4g} ± "
            f"{one.sigma:.2g}."
        )
        for name, one in measurement.inexact.items()
        if one.sigma and abs(one.value - one.centre) > _CONFLICT * one.sigma
    ]
    fitted = [name for name in measurement.solved_for if measurement.calibration[name].fitted]
    if fitted and (signal := measurement.affine_signal()):
        found += _by_design(signal, fitted) or _by_trial(Settled(problem, point), fitted)
    return found


def _ambiguous(cause: str, names: list[str]) -> list[Finding]:
    options = " or ".join(map(flag, names))
    remedy = f"Measure it separately, as on the vacuum, and give {options} as VALUE+-SIGMA."
    return [calibration.AMBIGUOUS(f"{cause}.", remedy)]


def _by_design(signal: AffineSignal, fitted: list[str]) -> list[Finding]:
    """What only positivity or the charge for levels can decide, however good the data are."""
    if "axis_scale" not in fitted:
        return []
    if not signal.shows_axis_scale:
        return _ambiguous(
            "The data cannot tell axis_scale from the state's temperature: χ(0) is 1 at any scale, "
            "and a thermal state's χ is a narrower vacuum's. The fit took the simplest state",
            ["axis_scale"],
        )
    if "contrast" in fitted:
        return _ambiguous(
            "The data cannot tell contrast from axis_scale: a wider vacuum with a free contrast is "
            "a thermal state. The fit took the simplest state",
            ["contrast", "axis_scale"],
        )
    return []


def _by_trial(fit: Settled, fitted: list[str]) -> list[Finding]:
    """A finding if a clearly different value of one parameter fits as well, the others free."""
    measurement, dim = fit.problem.measurement, len(fit.point.rho) + _MORE_LEVELS
    signal = signal_of(measurement)
    sign = (int(np.sign(signal.contrast)),)
    free = fit.problem.with_measurement(measurement.with_free(*fitted))
    best = ContrastFit(free, sign).at(dim, ROUGH, fit) or fit
    for name in fitted:
        one, others = measurement.calibration[name], [n for n in fitted if n != name]
        size = signal.contrast * signal.peak / one.effects[name] if name == "offset" else one.value
        for value in one.value + _ELSEWHERE * size * np.array([1, -1]):
            trial = measurement.tuned({name: value}).with_free(*others)
            if fit.problem.data.counts is not None and not signal_of(trial).gives_chances:
                continue
            found = ContrastFit(fit.problem.with_measurement(trial), sign).at(dim, ROUGH, fit)
            if found is not None and found.deviance < best.deviance + PLAUSIBLE:
                rivals = " and ".join([*others, "the state"])
                return _ambiguous(
                    f"The data cannot tell {name} from {rivals}: {name} = {value:.3g} fits as well "
                    f"as {one.value:.3g}, as the grid is too small or too noisy for {dim} levels",
                    fitted,
                )
    return []
