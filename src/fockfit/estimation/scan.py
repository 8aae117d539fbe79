"""A first value for a parameter in which the signal oscillates, such as a Rabi frequency.

The deviance has a minimum wherever the flops of one photon number fall on those of another, and a
descent ends in the nearest. So all the values that the stated error allows are tried first, with
quick fits, and the descent of `parameters` starts from the best.
"""

import numpy as np

from fockfit.checks import Array
from fockfit.estimation.candidate import Candidate
from fockfit.estimation.contrast import QUICK, ContrastFit
from fockfit.estimation.parameters import outer_parameters
from fockfit.estimation.problem import Problem
from fockfit.estimation.rough import Progress
from fockfit.estimation.sizes import enlarged
from fockfit.measurements import Measurement

#: The scan covers this many standard deviations on each side of the stated value. Further out,
#: `calibration-conflict` would be reported anyway.
SIGMAS_SCANNED = 3.5
#: The values on each side, at most, which bounds the time.
MAX_VALUES = 40
#: The levels of each mode in the first scan. They double for as long as that gives a better fit.
FIRST_LEVELS = 4


def with_scanned_parameters(problem: Problem, most_levels: int, progress: Progress) -> Problem:
    """`problem` with each such parameter at the best of its trial values, one after the other."""
    for name in outer_parameters(problem):
        if len(trial_values(problem.measurement, name, FIRST_LEVELS)) > 1:
            problem = _scanned(problem, name, most_levels, progress)
    return problem


def trial_values(measurement: Measurement, name: str, levels: int) -> Array:
    """Values a `trial_step` apart for a state on so many levels. None is under half the stated."""
    one, step = measurement.calibration[name], measurement.trial_step(name, levels / 2)
    span = SIGMAS_SCANNED * one.sigma
    if not step or span < step:
        return np.array([one.value])
    values = one.centre + np.linspace(-span, span, 2 * min(round(span / step), MAX_VALUES) + 1)
    return values[values * one.centre >= one.centre**2 / 2] if one.centre else values[values >= 0]


def _scanned(problem: Problem, name: str, most_levels: int, progress: Progress) -> Problem:
    measurement, levels = problem.measurement, FIRST_LEVELS
    smallest, reach = measurement.space.with_modes(1), measurement.field_of_view().reach()
    best: Candidate | None = None
    while True:
        dims, before = enlarged(smallest, levels - 1, most_levels).dims, best
        for value in trial_values(measurement, name, levels):
            progress(f"Fitting {name}: trying {value:.4g}")
            trial = problem.with_measurement(measurement.tuned({name: value}))
            fit = ContrastFit(trial).fit(dims, QUICK)
            if fit and (best is None or fit.calibration_score < best.calibration_score):
                best = fit
        if levels >= min(reach, most_levels) or (best and (best is before or best.explains_data)):
            break
        levels *= 2
    if best is None:
        return problem
    value = best.problem.measurement.calibration[name].value
    return problem.with_measurement(measurement.tuned({name: value}))
