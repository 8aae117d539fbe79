"""Estimates of a calibration, and its part in the error bars of the state's figures."""

import numpy as np
from scipy.special import ndtri

from fockfit.estimation import threads
from fockfit.estimation.result import Result
from fockfit.measurements.calibrated import allowed_range
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.estimator import (
    end_probability,
    estimator_of,
    is_blind,
    leaves_all_open,
)
from fockfit.uncertainty.figures import Interval, ends_of

#: A fitted factor whose interval is wider than this share of it is not determined. The bounds are
#: linear in its error, which is then no longer small.
_VAGUE = 0.4
#: The key in a fit's notes for the parameters that its series has fitted to all its states.
SHARED = "shared_calibration"


def calibration_of(result: Result, level: float = 0.95) -> dict[str, Estimate]:
    """Each parameter that was uncertain or fitted, in the units in which it was given."""
    measurement, probability = result.data.measurement, end_probability(level)
    estimates = {}
    for name, one in measurement.inexact.items():
        half = float(ndtri(probability)) * one.sigma
        method = "fitted to the readings" if one.fitted else "stated"
        ends = one.centre - half, one.centre + half
        estimates[name] = Estimate(one.centre, *ends, method, error=one.sigma)
    shared = result.notes.get(SHARED, {})
    if set(measurement.solved_for) - set(shared):
        estimates |= _solved(result, probability)
    for name, held in shared.items():
        both = [held["centre"] + z * held["error"] for z in ndtri([1 - probability, probability])]
        method = "fitted to the whole series"
        estimates[name] = Estimate(held["value"], both[0], both[1], method, error=held["error"])
    return {name: one.within(allowed_range(name)) for name, one in estimates.items()}


def parameter_intervals(result: Result, probability: float) -> dict[str, Interval]:
    """The parameters that were fitted with the state. Their bounds hold for every state too."""
    estimator, names = estimator_of(result), result.data.measurement.solved_for
    known, bounds = estimator.experiment.measurement.inexact, estimator.levels.bounds
    slopes = np.array([[float(name == other) for other in known] for name in names])
    with threads.suited_to(estimator.levels.space.dim):
        ends = bounds.lower_on_parameters(np.r_[slopes, -slopes], probability)
        steps = slopes @ estimator.evidence.errors_of_parameters()
    intervals = {}
    for name, step, lower, upper in zip(names, steps, ends, ends[len(names) :], strict=False):
        one = known[name]
        low, high = (one.value + end for end in ends_of(lower, upper))
        value = float(np.clip(one.value + step, low, high))
        intervals[name] = Interval(value, low, high, (lower, upper))
    return intervals


def is_vague(name: str, value: float, low: float, high: float) -> bool:
    """Whether a fitted factor's interval is too wide for it to count as determined."""
    return not name.startswith("offset") and high - low > _VAGUE * abs(value)


def _solved(result: Result, probability: float) -> dict[str, Estimate]:
    """The estimates of the parameters that were fitted with the state.

    Each value is halfway between the fit's own, which positivity biases, and the Newton step from
    there, which has no such bias but scatters more.
    """
    known, estimates = result.data.measurement.inexact, {}
    for name, interval in parameter_intervals(result, probability).items():
        one, low, high = known[name], interval.low, interval.high
        method = "stated, and narrowed by the fit" if one.sigma else "fitted"
        error = float((high - low) / (2 * ndtri(probability)))
        value = float(np.clip((one.value + interval.value) / 2, low, high))
        estimate = Estimate(value, low, high, method, error=error)
        is_wide = is_vague(name, one.value, low, high)
        is_open = one.fitted and (leaves_all_open(result) or is_wide or is_blind(interval))
        estimates[name] = estimate.undetermined() if is_open else estimate
    return estimates


def calibration_share(estimate: Estimate, exact: Estimate) -> float:
    """The share of the variance behind `estimate` that is gone if the calibration is `exact`."""
    wide, narrow = ((one.unclipped or one) for one in (estimate, exact))
    whole, rest = wide.high - wide.low, narrow.high - narrow.low
    if not whole > rest:
        return 0.0
    return 1.0 if np.isinf(whole) else 1 - (rest / whole) ** 2
