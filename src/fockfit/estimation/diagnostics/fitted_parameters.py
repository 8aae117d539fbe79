"""Whether the data determine the parameters that were fitted, and agree with those stated."""

from fockfit.estimation.candidate import INSIGNIFICANT_DEVIANCE, Candidate
from fockfit.estimation.contrast import ROUGH, ContrastFit, sign_of
from fockfit.estimation.diagnostics.finished import FinishedFit
from fockfit.estimation.parameters import stem
from fockfit.estimation.sizes import enlarged, refit_limit
from fockfit.findings import Finding, calibration, fitting
from fockfit.measurements import Measurement
from fockfit.options import flag
from fockfit.spaces import levels_text

#: Standard deviations between a stated value and the fitted one. Chance gives 1 in 2,000.
MAX_DISAGREEMENT = 3.5
#: The relative change of a fitted parameter that the data must be able to reject. A smaller one
#: would call ordinary error bars an ambiguity.
TRIAL_CHANGE = 0.2
#: That is tried on so many more levels of each mode, since the cut-off could be all that fixes the
#: parameter.
EXTRA_LEVELS = 2


def conflicts(fit: FinishedFit) -> list[Finding]:
    """The data have moved an uncertain parameter far from its stated value."""
    return [
        calibration.CONFLICT(
            f"The data put {name} at {one.value:.4g}, but it was stated as {one.centre:.4g} ± "
            f"{one.sigma:.2g}."
        )
        for name, one in fit.answer.problem.measurement.inexact.items()
        if one.sigma and abs(one.value - one.centre) > MAX_DISAGREEMENT * one.sigma
    ]


def ambiguity(fit: FinishedFit) -> list[Finding]:
    """The data cannot tell a fitted parameter from another one, or from a change of the state."""
    measurement = fit.answer.problem.measurement
    fitted = [name for name in measurement.solved_for if measurement.calibration[name].fitted]
    if not fitted or not any(part.affine_signal() for part in measurement.parts):
        return []
    # After a poor fit, other values may fit just as poorly, and the cause is still to be found.
    found = _in_principle(measurement, fitted)
    return found if found or fit.has(fitting.POOR_FIT) else _in_these_data(fit.answer, fitted)


def _in_principle(measurement: Measurement, fitted: list[str]) -> list[Finding]:
    """What only positivity or the penalty for levels can decide, however good the data are."""
    scales = [name for name in fitted if stem(name) == "axis_scale"]
    for name in scales:
        signal = measurement.parts[int(name.partition(":")[2] or 0)].affine_signal()
        if signal and not signal.shows_axis_scale:
            return _finding(
                f"The data cannot tell {name} from the state's temperature: χ(0) is 1 at any "
                "scale, and a thermal state's χ is a narrower vacuum's. The fit took the simplest "
                "state",
                [name],
            )
    contrasts = [name for name in fitted if stem(name) == "contrast"]
    if contrasts and scales:
        return _finding(
            f"The data cannot tell {contrasts[0]} from {scales[0]}: a wider vacuum with a free "
            "contrast is a thermal state. The fit took the simplest state",
            [contrasts[0], scales[0]],
        )
    if len(scales) > 1:
        return _finding(
            f"The data cannot tell {scales[0]} from {scales[1]}: the integral of W fixes only "
            "their product. The fit took the simplest state",
            scales,
        )
    return []


def _in_these_data(answer: Candidate, fitted: list[str]) -> list[Finding]:
    """A finding if a clearly different value of one parameter fits as well, the others free."""
    problem, measurement = answer.problem, answer.problem.measurement
    dims = enlarged(answer.space, EXTRA_LEVELS, refit_limit(answer.space)).dims

    def refit(trial: Measurement) -> Candidate | None:
        fits = ContrastFit(problem.with_measurement(trial), sign_of(measurement))
        return fits.fit(dims, ROUGH, answer)

    best = refit(measurement.with_free(*fitted)) or answer
    for name in fitted:
        value, others = measurement.calibration[name].value, [n for n in fitted if n != name]
        change = TRIAL_CHANGE * _size_of(measurement, name)
        for other_value in (value + change, value - change):
            trial = measurement.tuned({name: other_value}).with_free(*others)
            if problem.data.counts is not None and not _gives_chances(trial):
                continue
            if (fit := refit(trial)) and fit.deviance < best.deviance + INSIGNIFICANT_DEVIANCE:
                return _finding(
                    f"The data cannot tell {name} from {' and '.join([*others, 'the state'])}: "
                    f"{name} = {other_value:.3g} fits as well as {value:.3g}, as the grid is too "
                    f"small or too noisy for {levels_text(dims)} levels",
                    fitted,
                )
    return []


def _size_of(measurement: Measurement, name: str) -> float:
    """What a change of a parameter is compared with: its value, or for an offset the signal."""
    one = measurement.calibration[name]
    signal = measurement.parts[int(name.partition(":")[2] or 0)].affine_signal()
    if signal and stem(name) == "offset":
        return signal.contrast * signal.peak / one.effects[name]
    return one.value


def _gives_chances(measurement: Measurement) -> bool:
    signals = (part.affine_signal() for part in measurement.parts)
    return all(signal.gives_chances for signal in signals if signal)


def _finding(cause: str, names: list[str]) -> list[Finding]:
    options = " or ".join(dict.fromkeys(flag(stem(name)) for name in names))
    remedy = f"Measure it separately, as on the vacuum, and give {options} as VALUE+-SIGMA."
    return [calibration.AMBIGUOUS(f"{cause}.", remedy)]
