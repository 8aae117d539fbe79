"""Whether a thermal state explains the data, with the calibration as it was given.

The tail of a thermal state lies on many levels, and partly outside the grid. A fit that cuts it off
and lowers the contrast has about the same deviance on far fewer levels, and so wins on its score.
But the thermal state needs only one parameter. If it describes the data, the question is put again
within that family, displaced and squeezed as need be, where no level is cut off or charged for.
"""

import numpy as np

from fockfit.checks import Array
from fockfit.estimation.candidate import Candidate, level_penalty
from fockfit.estimation.contrast import signal_of
from fockfit.estimation.diagnostics.refits import Refit
from fockfit.estimation.parameters import stem
from fockfit.estimation.problem import Problem
from fockfit.limits import TooLarge
from fockfit.spaces import Frame, Moments

#: What freeing the calibration must gain among thermal states. Chance gives it once in 50 fits.
#: `python -m benchmarks.wrong_contrast` measures the false alarms and the misses that this gives.
MIN_THERMAL_GAIN = 5.4
#: A thermal state of n photons has under 0.1% of its population above this times n + 1/2 levels.
_LEVELS_PER_PHOTON = 7
#: The states that are tried have up to this many times the photons of a fit, whose tail is cut off.
_MOST_PHOTONS = 1.5
#: They have at most this many levels, to bound the time.
_MOST_LEVELS = 100


def thermal_state_explains(answer: Candidate, refit: Refit) -> bool:
    """Whether a thermal state is as good as `refit`, and gains nothing by the freed parameters.

    Among thermal states a scale of the axes is the same as another temperature, together with
    another contrast if the integral of W shows it.
    """
    if not answer.space.is_mode:
        return False
    signal, free = signal_of(answer.problem.measurement), answer.problem.fitted_contrast_and_offset
    freed = {stem(name) for name in refit.names}
    if "axis_scale" in freed and signal.shows_axis_scale:
        freed.add("contrast")
    moments = [Moments.of(fit.rho, fit.space) for fit in (answer, refit.fit)]
    photons = _MOST_PHOTONS * max(one.photons_in_frame for one in moments)
    levels = min(int(_LEVELS_PER_PHOTON * (max(photons, 0) + 0.5)), _MOST_LEVELS)
    # A deviance of the refit's own size is what a state with its parameters gains from noise.
    as_good = refit.fit.point.value + level_penalty(refit.fit.rho) * refit.fit.noise_unit
    for frame in _frames(answer, moments[0]):
        try:
            family = _ThermalStates(answer.problem.in_frame(frame), levels, photons / _MOST_PHOTONS)
        except TooLarge:
            continue
        held = family.least({*free})
        if held < as_good:
            return held - family.least({*free, *freed}) < MIN_THERMAL_GAIN * refit.fit.noise_unit
    return False


def _frames(answer: Candidate, moments: Moments) -> list[Frame | None]:
    """The answer's own frame, and if it has none, that of its moments too."""
    return [answer.space.frame] if answer.space.frame else [None, moments.frame()]


class _ThermalStates:
    """The thermal states on `levels` of a problem's frame. A search starts from `photons`."""

    def __init__(self, problem: Problem, levels: int, photons: float) -> None:
        self._signal, self._start = signal_of(problem.measurement), np.sqrt(max(photons, 0.01))
        self._objective = problem.objective(levels)
        ideal = problem.with_measurement(self._signal.ideal).linear_map(levels)
        self._of_levels = np.array([ideal.forward(np.diag(row + 0j)) for row in np.eye(levels)])

    def least(self, free: set[str]) -> float:
        """The least objective, with the contrast and the offset free if they are among `free`."""
        from scipy.optimize import minimize

        signal = self._signal
        moving = np.flatnonzero([True, "contrast" in free, "offset" in free])

        def objective(steps: Array) -> float:
            changes = np.zeros(3)
            changes[moving] = steps
            photons = (self._start + changes[0]) ** 2
            populations = (photons / (1 + photons)) ** np.arange(len(self._of_levels))
            ideal = populations @ self._of_levels / (1 + photons)
            # An offset acts on all of the grid, some ten times the area of a state.
            change = (1 + changes[1]) * ideal + changes[2] * signal.peak / 10
            return min(self._objective.value(signal.gain * change + signal.floor), 1e300)

        simplex = 0.1 * np.r_[np.zeros((1, len(moving))), np.eye(len(moving))]
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": np.inf}
        return float(minimize(objective, simplex[0], method="Nelder-Mead", options=options).fun)
