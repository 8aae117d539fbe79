"""Thresholds of the deviance, by a parametric bootstrap of the fit's Gaussian approximation.

Positivity is kept exactly, since it is what spoils the χ² law. The root of a deviance is a
distance, so it scatters by no more than the unit noise does: its mean plus the normal quantile
serves as its quantile, and a few mirrored pairs of draws give that mean.
"""

import numpy as np

from fockfit.checks import Array
from fockfit.maps import DenseMap, LinearMap, pack
from fockfit.solvers import auto, interior
from fockfit.solvers.base import Settings
from fockfit.solvers.certificate import Point
from fockfit.solvers.curvature import Curvature
from fockfit.solvers.objectives import LeastSquares

_PAIRS = 8
_AFFORDABLE = 1e10  # operations in one interior-point solve, of which an interval takes a hundred
_ACCURACY = 0.05


class Bootstrap:
    """Repeats of the experiment behind `best`, in which the deviance is ‖R(ρ − truth) − noise‖²."""

    def __init__(self, best: Point, unit: float, curvature: Curvature) -> None:
        self._best, objective = best, best.objective
        self._map: LinearMap = objective.map
        self._weights = objective.root_weights(best.p) / np.sqrt(2 * unit)
        #: Whether `profile` can be used.
        self.affordable = False
        if interior.total_cost(objective) < 30 * _AFFORDABLE:
            curvature.refresh(best)
            rows = pack(curvature.operators(above=2e-3 * unit)) / np.sqrt(2 * unit)
            self._map, self._weights = DenseMap(rows), np.ones(len(rows))
            self.affordable = (
                interior.total_cost(LeastSquares(self._map, self._weights)) < _AFFORDABLE
            )
        half = np.random.default_rng(0).standard_normal((_PAIRS, self._map.size))
        self._noise = np.concatenate([half, -half]) * (self._weights > 0)

    def total(self) -> float:
        """The mean root deviance of the true state, were that the estimate."""
        rho = self._best.rho
        fits = self._fits(self._map, self._weights, self._noise, rho)
        return float(
            np.mean(
                [np.sqrt(max(z @ z - f.value, 0)) for z, f in zip(self._noise, fits, strict=True)]
            )
        )

    def profile(self, truth: Array, matrix: Array, resolution: float) -> float:
        """The mean signed root of the profile deviance at Tr(O·truth), for estimates below it."""
        assert isinstance(self._map, DenseMap)
        free = self._fits(self._map, self._weights, self._noise, truth)
        # One more value, known to `resolution`, pins Tr(Oρ).
        pinned = self._fits(
            DenseMap(np.vstack([self._map.matrix, pack(matrix) / resolution])),
            np.append(self._weights, 1.0),
            np.pad(self._noise, ((0, 0), (0, 1))),
            truth,
        )
        roots = [
            np.sign(np.vdot(matrix, truth - a.rho).real) * np.sqrt(max(b.value - a.value, 0))
            for a, b in zip(free, pinned, strict=True)
        ]
        return float(np.mean(roots))

    @staticmethod
    def _fits(linear_map: LinearMap, weights: Array, noise: Array, truth: Array) -> list[Point]:
        p, sigma = linear_map.forward(truth), 1 / np.where(weights > 0, weights, np.inf)
        objectives = [
            LeastSquares(linear_map, p + sigma * z, weights).varied(_ACCURACY) for z in noise
        ]
        curvature = Curvature(objectives[0])
        solve = interior.solve if isinstance(linear_map, DenseMap) else auto.solve
        return [solve(each, Settings(start=truth), curvature).point for each in objectives]
