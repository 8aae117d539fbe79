"""Levels that the score would cut off: a thermal tail, or one weak level far above the rest."""

import numpy as np
from scipy.special import ndtri

from fockfit.checks import Array
from fockfit.estimation.problem import Problem
from fockfit.limits import MAX_DIM
from fockfit.solvers.certificate import Point
from fockfit.solvers.objectives import Objective
from fockfit.spaces import resize

_FALSE_ALARMS = 0.005  # of the search for a weak level, over all the levels searched
_THERMAL_TAIL = 1e-3  # the population that may be cut off a thermal state
_FURTHEST = 64  # levels searched; the ladder itself finds what matters in larger problems


class Tails:
    """The data's view of each single level, up to well above the fit `point`.

    `unit` is the objective per unit of deviance.
    """

    def __init__(self, problem: Problem, point: Point, unit: float) -> None:
        self._dim = len(point.rho)
        horizon = problem.measurement.field_of_view().horizon(problem.space(self._dim).frame)
        self._levels = min(max(2 * self._dim + 4, horizon), max(_FURTHEST, self._dim))
        self._unit = unit
        self._objective: Objective = problem.objective(self._levels)
        self._point = Point(self._objective, resize(point.rho, self._levels))
        self._alone = np.array(
            [
                self._objective.map.forward(np.diag(row))
                for row in np.eye(self._levels, dtype=complex)
            ]
        )

    def weak_level(self) -> int | None:
        """The highest level above the fit whose population the data show."""
        above = np.arange(self._dim, self._levels)
        if not len(above):
            return None
        gains = -self._point.slack.diagonal().real[above]
        bends = np.array([dp @ self._point.bend(dp) for dp in self._alone[above] - self._point.p])
        significance = gains / np.sqrt(2 * self._unit * np.maximum(bends, 1e-300))
        found = above[significance > -ndtri(_FALSE_ALARMS / len(above))]
        return int(found[-1]) if len(found) else None

    def thermal_photons(self, allowance: float) -> float:
        """The mean level of the thermal state that fits within this deviance of the fit; else 0."""
        photons = mean_level(self._point.rho)
        candidates = photons * np.geomspace(0.7, 1.8, 64)
        values = [
            self._objective.value(_thermal(n, self._levels) @ self._alone) for n in candidates
        ]
        if min(values) > self._point.value + allowance * self._unit:
            return 0.0
        return float(candidates[np.argmin(values)])


def mean_level(rho: Array) -> float:
    """⟨n̂⟩, counted along the ladder that `rho` is on."""
    return float(rho.diagonal().real @ np.arange(len(rho)))


def thermal_levels(photons: float) -> int:
    """The levels beyond which a thermal state has no population to speak of."""
    ratio = max(photons, 1e-9) / (1 + photons)
    return min(int(np.ceil(np.log(_THERMAL_TAIL) / np.log(ratio))), MAX_DIM)


def _thermal(photons: float, levels: int) -> Array:
    populations = (photons / (1 + photons)) ** np.arange(levels)
    return populations / populations.sum()
