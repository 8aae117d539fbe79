"""Levels that the score would cut off: a thermal tail, or one weak level far above the rest.

The score charges for every level up to the highest, as if all their elements were free. These two
kinds of state need many levels but only one more parameter, so each has a test of its own.

Each mode is tested by itself. Its trial states are its levels |n⟩⟨n|, with the other parts as the
fit has them. For one mode alone there are no other parts.
"""

import numpy as np
from scipy.special import ndtri

from fockfit.checks import Array
from fockfit.estimation import threads
from fockfit.estimation.candidate import PENALTY_PER_LEVEL, Candidate, level_penalty
from fockfit.estimation.rough import rough_fit
from fockfit.estimation.sizes import modes_of, with_levels
from fockfit.limits import MAX_DIM, TooLarge
from fockfit.solvers.certificate import Point
from fockfit.spaces import Space

#: The chance that noise alone passes for a weak level, over all the levels searched in a mode.
FALSE_ALARM_RATE = 0.005
#: A thermal mode gets levels until the fit holds this share of its photons. More would fill with
#: noise, which raises ⟨n̂⟩ just as a cut lowers it. workflow/configs/dimension.yaml measures the
#: fidelity that results.
THERMAL_PHOTONS_HELD = 0.97
#: It never gets more levels than those that leave out this much of the thermal population.
THERMAL_TAIL = 1e-3
#: The most levels that are examined: of one mode, and in all for a joint system. They bound the
#: time, which `python -m benchmarks.default_path` measures. In larger fits the search for levels
#: finds by itself what matters.
MAX_LEVELS, MAX_JOINT_LEVELS = 64, 150
#: The thermal states that are tried, by their photons as multiples of the fit's, in steps of 1.5%.
#: Most lie above 1, since a cut tail lowers the fit's.
THERMAL_TRIALS = np.geomspace(0.7, 1.8, 64)


def space_with_tails(fit: Candidate) -> Space:
    """The space of `fit`, with the levels that a weak level or a thermal tail of any mode needs.

    The calibration is held, since more levels would inflate a fitted contrast.
    """
    if fit.is_exact or fit.space.dim == MAX_DIM:
        return fit.space
    grown, needed = fit, {}
    for mode in modes_of(fit.space):
        with threads.suited_to(fit.space.dim):
            try:
                levels = _LevelsOfMode(fit, mode)
            except TooLarge:  # the operators on the further levels do not fit in memory
                continue
            needed[mode], photons = levels.needed_for_weak_level(), levels.thermal_photons()
        if fit.problem.has_free_offset:  # an uneven background would pass for a weak level
            del needed[mode]
        grown = _holding_photons(grown, mode, photons)
    return with_levels(grown.space, lambda mode, levels: max(levels, needed.get(mode, 1)))


class _LevelsOfMode:
    """The predictions with one mode in each single level, up to well above those of `fit`.

    They reach to twice the levels of the fit with two more, or to the edge of a grid.
    """

    def __init__(self, fit: Candidate, mode: int) -> None:
        self._fit, self._mode, self._present = fit, mode, fit.space.dims[mode]
        horizon = fit.problem.measurement.field_of_view().horizon(fit.space.frame, mode)
        wanted = max(2 * (self._present + 2), horizon)
        count = max(min(wanted, MAX_LEVELS, _most_levels(fit.space, mode)), self._present)
        self._space = with_levels(fit.space, lambda k, levels: count if k == mode else levels)
        self._objective = fit.problem.objective(self._space.dims)
        self._point = Point(self._objective, fit.space.moved(fit.rho, self._space))
        #: The predictions of each level, as rows.
        self._predictions = np.array([self._predicted(np.diag(row)) for row in np.eye(count)])

    def needed_for_weak_level(self) -> int:
        """The levels up to the highest one above the fit whose population the data show, or 0.

        Mixing a share ε of level n into the fit changes the objective by −g·ε + h·ε²/2. This is a
        score test: under noise alone, g/√(2·h·unit) is a standard normal number.
        """
        changes = self._predictions[self._present :] - self._point.p
        if not len(changes):
            return 0
        slopes = -changes @ self._objective.gradient(self._point.p)
        curvatures = np.array([dp @ self._point.hessian(dp) for dp in changes])
        significance = slopes / np.sqrt(2 * self._fit.noise_unit * np.maximum(curvatures, 1e-300))
        shown = np.flatnonzero(significance > -ndtri(FALSE_ALARM_RATE / len(changes)))
        return self._present + int(shown[-1]) + 1 if len(shown) else 0

    def thermal_photons(self) -> float:
        """The mean level of the thermal state that describes the mode better than the fit; else 0.

        A thermal state has one parameter, and so is the better model if its deviance exceeds the
        fit's by less than the fit's penalty. In a joint system the same must hold for taking the
        mode as independent of the other parts.
        """
        fit, unit = self._fit, self._fit.noise_unit
        reduced = fit.space.ptrace(fit.rho, self._mode)
        padded = np.pad(reduced, (0, len(self._predictions) - self._present))
        independent = self._objective.value(self._predicted(padded))
        if independent > self._point.value + level_penalty(fit.rho) * unit:
            return 0.0
        trials = _mean_level(fit, self._mode) * THERMAL_TRIALS
        populations = (trials / (1 + trials))[:, None] ** np.arange(len(self._predictions))
        values = [self._objective.value(row / row.sum() @ self._predictions) for row in populations]
        if min(values) > independent + (level_penalty(reduced) - PENALTY_PER_LEVEL) * unit:
            return 0.0
        return float(trials[np.argmin(values)])

    def _predicted(self, of_mode: Array) -> Array:
        """The predictions with the mode in the state `of_mode`, and the rest as in the fit."""
        dims, mode = self._fit.space.dims, self._mode
        shape = int(np.prod(dims[:mode])), dims[mode], int(np.prod(dims[mode + 1 :]))
        others = np.einsum("anbcnd->abcd", self._fit.rho.reshape(shape * 2))
        product = np.einsum("abcd,mn->ambcnd", others, of_mode)
        return self._objective.map.forward(product.reshape(self._space.dim, -1))


def _holding_photons(fit: Candidate, mode: int, photons: float) -> Candidate:
    """The fit on the fewest levels, from those of `fit` up, whose mode holds `photons`."""
    ratio = max(photons, 1e-9) / (1 + photons)
    most = min(int(np.ceil(np.log(THERMAL_TAIL) / np.log(ratio))), _most_levels(fit.space, mode))
    while fit.space.dims[mode] < most and _mean_level(fit, mode) < THERMAL_PHOTONS_HELD * photons:
        dims = list(fit.space.dims)
        dims[mode] = min(dims[mode] + 1 + dims[mode] // 12, MAX_DIM)
        if (larger := rough_fit(fit.problem, dims, fit)) is None:
            break
        fit = larger
    return fit


def _most_levels(space: Space, mode: int) -> int:
    """The most levels that a tail may give this mode, with the other parts as they are."""
    return MAX_JOINT_LEVELS * space.dims[mode] // space.dim if space.is_joint else MAX_DIM


def _mean_level(fit: Candidate, mode: int) -> float:
    """⟨n̂⟩ of the mode, counted along the ladder that the fit is on."""
    populations = fit.space.marginal(fit.rho, mode)
    return float(populations @ np.arange(len(populations)))
