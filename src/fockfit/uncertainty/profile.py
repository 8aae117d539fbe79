"""The extremes of Tr(Oρ) over the states whose deviance stays below a threshold."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.solvers import auto
from fockfit.solvers.base import Settings
from fockfit.solvers.certificate import Point
from fockfit.solvers.curvature import Curvature

_PRECISION = 0.01  # of the distance from the estimate to the end


@dataclass(frozen=True)
class _Tangent:
    """A point of the profile: where it has this `slope`, and how far its deviance may be off."""

    slope: float
    value: float
    deviance: float
    error: float
    rho: Array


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
        #: In the order of their slopes.
        self._known = [_Tangent(0.0, self.estimate, 0.0, 0.0, best.rho)]

    def end(self, threshold: float) -> tuple[float, Array]:
        """The greatest Tr(Oρ) with a deviance within `threshold`, and a state near there."""
        for _ in range(25):
            outer, (inner, rho) = self._outer(threshold), self._inner(threshold)
            if outer - inner <= _PRECISION * (outer - self.estimate) + 1e-7 * self._span:
                break
            self._add(self._next_slope(threshold), threshold)
        return outer, rho

    def _outer(self, threshold: float) -> float:
        tangents = (t.value + (threshold - t.deviance + t.error) / t.slope for t in self._known[1:])
        return max(self.estimate, min([self._top, *tangents]))

    def _bracket(self, threshold: float) -> int:
        """The position of the first known point beyond the threshold."""
        return next(
            (k for k, e in enumerate(self._known) if e.deviance > threshold), len(self._known)
        )

    def _inner(self, threshold: float) -> tuple[float, Array]:
        k = self._bracket(threshold)
        near = self._known[k - 1]
        if k == len(self._known):
            return near.value, near.rho
        far = self._known[k]
        share = (threshold - near.deviance) / (far.deviance - near.deviance)
        value = near.value + share * (far.value - near.value)
        return value, near.rho + share * (far.rho - near.rho)

    def _next_slope(self, threshold: float) -> float:
        """Where a power law through the nearest known points meets the threshold."""
        if len(self._known) == 1:
            return 30 * threshold / self._span
        k = self._bracket(threshold)
        if 1 < k < len(self._known):
            near, far = self._known[k - 1 : k + 1]
            least = max(near.deviance, 1e-3 * threshold)
            share = np.clip(np.log(threshold / least) / np.log(far.deviance / least), 0.1, 0.9)
            return near.slope * (far.slope / near.slope) ** share
        nearest = self._known[1 if k == 1 else -1]
        t, d = nearest.slope, nearest.deviance
        ratio = np.clip(np.sqrt(threshold / max(d, 1e-9)), 0.01, 100)
        if len(self._known) == 2:
            return t * ratio
        return t * np.clip(ratio**2, 0.01, 100) * (0.7 if k == 1 else 2)  # overshoot, to bracket it

    def _add(self, slope: float, threshold: float) -> None:
        objective = self._best.objective
        tilted = objective.varied(
            0.004 * threshold * self._unit, -slope * self._unit * self._matrix
        )
        near = min(self._known, key=lambda entry: abs(entry.slope - slope)).rho
        found = auto.solve(tilted, Settings(start=near), self._curvature).point
        deviance = (objective.value(found.p) - self._best.value) / self._unit
        x = float(np.vdot(self._matrix, found.rho).real)
        self._known.append(_Tangent(slope, x, deviance, found.gap / self._unit, found.rho))
        self._known.sort(key=lambda entry: entry.slope)
