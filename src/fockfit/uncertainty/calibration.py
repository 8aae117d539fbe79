"""Estimates of a calibration, and its part in the error bars of the state's figures."""

from copy import copy
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.estimation import threads
from fockfit.estimation.candidate import Candidate
from fockfit.estimation.contrast import FINE, ContrastFit, signal_of
from fockfit.estimation.problem import Problem
from fockfit.estimation.result import Result
from fockfit.findings import calibration
from fockfit.measurements.calibrated import RANGES
from fockfit.quantities import Quantity
from fockfit.quantities.base import Range
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.estimator import estimator_of

_PAIRS = 4  # of repeats, which give the bias to about a quarter of a standard error
_EXACT_TWINS: WeakKeyDictionary[Result, Result] = WeakKeyDictionary()


def calibration_of(result: Result, level: float = 0.95) -> dict[str, Estimate]:
    """Each parameter that was uncertain or fitted, in the units in which it was given."""
    measurement, probability = result.data.measurement, (1 + level) / 2
    found = {}
    for name, one in measurement.inexact.items():
        half = float(ndtri(probability)) * one.sigma
        method = "fitted to the readings" if one.fitted else "stated"
        found[name] = Estimate(one.centre, one.centre - half, one.centre + half, method)
    if measurement.solved_for:
        found |= _solved(result, probability)
    return {name: one.within(RANGES.get(name, Range())) for name, one in found.items()}


def _solved(result: Result, probability: float) -> dict[str, Estimate]:
    """The value is the fit's, less its bias. The interval holds that of the direct estimate, on the
    fit's levels and on more.
    """
    measurement, estimator = result.data.measurement, estimator_of(result)
    own, wide = estimator.neighbourhood(more_levels=False), estimator.neighbourhood()
    found, bias = {}, _bias(result)
    for name in measurement.solved_for:
        one, ends = measurement.calibration[name], []
        for near in (own, wide):
            direct = near.parameter(name)
            half = near.quantile(probability) * direct.error
            ends += [one.value + direct.step + k * half for k in (-1, 1)]
        value = one.value + (-bias[name] if name in bias else own.parameter(name).step)
        method = "stated, and narrowed by the fit" if one.sigma else "fitted"
        estimate = Estimate(value, min(ends), max(ends), method)
        is_open = one.fitted and (is_ambiguous(result) or not direct.is_determined)
        found[name] = estimate.undetermined() if is_open else estimate
    return found


def _bias(result: Result) -> dict[str, float]:
    """What positivity adds to a contrast and an offset on average, from repeats of the fit.

    Their noise comes in mirrored pairs, in which all but the bias cancels. The direct estimate has
    no bias either, but it scatters more, since it gives up positivity.
    """
    data, measurement = result.data, result.data.measurement
    names = list(Problem(data).fitted_contrast_and_offset.values())
    if not names:
        return {}
    problem, dim = Problem(data, frame=result.frame), result.fitted_space.dims
    fit = Candidate.of(problem, dim, result.fitted_rho)
    centred = {n: replace(measurement.calibration[n], stated=None) for n in names}
    measurement, sign = (
        measurement.recording(centred),
        (int(np.sign(signal_of(measurement).contrast)),),
    )
    noise = np.random.default_rng(0).standard_normal((_PAIRS, measurement.size))
    values = []
    for draw in np.concatenate([noise, -noise]):
        repeat = Problem(_repeated(fit, draw), frame=result.frame).with_measurement(measurement)
        if (again := ContrastFit(repeat, sign).fit(dim, FINE, fit)) is not None:
            values.append([again.problem.measurement.calibration[name].value for name in names])
    means = zip(names, np.mean(values, axis=0), strict=True) if values else ()
    return {name: mean - measurement.calibration[name].value for name, mean in means}


def _repeated(fit: Candidate, noise: Array) -> Data:
    """The data that the fitted state would give with this standard noise."""
    data, p = fit.problem.data, fit.point.p
    if data.counting is None or data.shots is None:
        sigma = 1.0 if data.sigma is None else data.sigma.ravel()
        unit = fit.problem.noise(fit.point).unit
        return Data(data.measurement, p + np.sqrt(unit) * sigma * noise, data.sigma)
    chances = np.clip(data.counting.offset + data.counting.scale * p, 0, 1)
    counts = data.shots * chances + np.sqrt(data.shots * chances * (1 - chances)) * noise
    return Data(data.measurement, counts=np.clip(counts, 0, data.shots), shots=data.shots)


def is_ambiguous(result: Result) -> bool:
    """Whether the fit has parameters that the data cannot tell apart."""
    return any(finding.code == calibration.AMBIGUOUS.name for finding in result.findings)


def as_if_exact(result: Result) -> Result:
    """The same fit, had its calibration been known exactly."""
    if result not in _EXACT_TWINS:
        data = copy(result.data)
        data.measurement = data.measurement.with_free()
        _EXACT_TWINS[result] = replace(result, data=data)
    return _EXACT_TWINS[result]


def calibration_share(estimate: Estimate, exact: Estimate) -> float:
    """The share of the variance behind `estimate` that is gone if the calibration is `exact`."""
    wide, narrow = ((one.unclipped or one) for one in (estimate, exact))
    whole, rest = wide.high - wide.low, narrow.high - narrow.low
    if not whole > rest:
        return 0.0
    return 1.0 if np.isinf(whole) else 1 - (rest / whole) ** 2


def widened_profile(result: Result, quantity: Quantity, found: Estimate, level: float) -> Estimate:
    """A profile interval takes the calibration as exact. This adds, in quadrature, how far the
    figure moves when the fit is repeated at the ends of each parameter's interval.
    """
    near = estimator_of(result).neighbourhood()
    problem, space = Problem(result.data, frame=near.space.frame), near.space
    held = problem.measurement.with_free()

    def figure(values: dict[str, float]) -> float:
        fit = ContrastFit(problem.with_measurement(held.tuned(values))).fit(space.dims, FINE)
        return np.nan if fit is None else quantity.value(fit.point.rho, space)

    down, up = (found.value - found.low) ** 2, (found.high - found.value) ** 2
    with threads.suited_to(space.dim):
        centre = figure({})
        for name, one in calibration_of(result, level).items():
            ends = [max(one.low, one.value / 4) if name == "efficiency" else one.low, one.high]
            moves = np.array([0, *(figure({name: end}) - centre for end in ends)])
            down, up = down + np.nanmin(moves) ** 2, up + np.nanmax(moves) ** 2
    low, high = found.value - np.sqrt(down), found.value + np.sqrt(up)
    return replace(found, low=low, high=high).within(quantity.range(space))
