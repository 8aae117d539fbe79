"""The extremes of Tr(Oρ) over the states whose deviance stays below a threshold."""

import numpy as np

from fockfit.checks import Array
from fockfit.solvers import auto
from fockfit.solvers.base import Settings
from fockfit.solvers.certificate import Point
from fockfit.solvers.curvature import Curvature

_PRECISION = 0.01  # of the distance from the estimate to the end


class Profile:
    """The upper side of the profile of `matrix`. The deviance is (f − f(best))/unit.

    Minimising f − t·Tr(Oρ) gives a point of the profile and its tangent. The profile is convex,
    so tangents bound the end from outside and chords from inside; the outer bound is returned.
    """

    def __init__(self, best: Point, unit: float, matrix: Array, curvature: Curvature) -> None:
        self._best, self._unit, self._matrix, self._curvature = best, unit, matrix, curvature
        spectrum = np.linalg.eigvalsh(matrix)
        self._top, self._span = float(spectrum[-1]), float(spectrum[-1] - spectrum[0])
        self.estimate = float(np.vdot(matrix, best.rho).real)
        #: For each slope t in increasing order: t, Tr(Oρ), the deviance, its error, and ρ.
        self._known = [(0.0, self.estimate, 0.0, 0.0, best.rho)]

    def end(self, threshold: float) -> tuple[float, Array]:
        """The greatest Tr(Oρ) with a deviance within `threshold`, and a state near there."""
        for _ in range(25):
            outer, (inner, rho) = self._outer(threshold), self._inner(threshold)
            if outer - inner <= _PRECISION * (outer - self.estimate) + 1e-7 * self._span:
                break
            self._add(self._next_slope(threshold), threshold)
        return outer, rho

    def _outer(self, threshold: float) -> float:
        tangents = (x + (threshold - d + error) / t for t, x, d, error, _ in self._known[1:])
        return max(self.estimate, min([self._top, *tangents]))

    def _bracket(self, threshold: float) -> int:
        """The position of the first known point beyond the threshold."""
        return next((k for k, e in enumerate(self._known) if e[2] > threshold), len(self._known))

    def _inner(self, threshold: float) -> tuple[float, Array]:
        k = self._bracket(threshold)
        _, x, d, _, rho = self._known[k - 1]
        if k == len(self._known):
            return x, rho
        _, far_x, far_d, _, far_rho = self._known[k]
        share = (threshold - d) / (far_d - d)
        return x + share * (far_x - x), rho + share * (far_rho - rho)

    def _next_slope(self, threshold: float) -> float:
        """Where a power law through the nearest known points meets the threshold."""
        if len(self._known) == 1:
            return 30 * threshold / self._span
        k = self._bracket(threshold)
        if 1 < k < len(self._known):
            (t0, _, d0, *_), (t1, _, d1, *_) = self._known[k - 1 : k + 1]
            d0 = max(d0, 1e-3 * threshold)
            return t0 * (t1 / t0) ** np.clip(np.log(threshold / d0) / np.log(d1 / d0), 0.1, 0.9)
        t, _, d, *_ = self._known[1 if k == 1 else -1]
        ratio = np.clip(np.sqrt(threshold / max(d, 1e-9)), 0.01, 100)
        if len(self._known) == 2:
            return t * ratio
        return t * np.clip(ratio**2, 0.01, 100) * (0.7 if k == 1 else 2)  # overshoot, to bracket it

    def _add(self, slope: float, threshold: float) -> None:
        objective = self._best.objective
        tilted = objective.varied(
            0.004 * threshold * self._unit, -slope * self._unit * self._matrix
        )
        near = min(self._known, key=lambda entry: abs(entry[0] - slope))[4]
        found = auto.solve(tilted, Settings(start=near), self._curvature).point
        deviance = (objective.value(found.p) - self._best.value) / self._unit
        x = float(np.vdot(self._matrix, found.rho).real)
        self._known.append((slope, x, deviance, found.gap / self._unit, found.rho))
        self._known.sort(key=lambda entry: entry[0])
