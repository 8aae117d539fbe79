"""How negative the Wigner function is: its least value, and its negative volume.

A frame only moves the points of the plane, and keeps their areas. So it changes neither figure.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fockfit.checks import Array
from fockfit.maps import LinearMap
from fockfit.maps.phase_space import point_map
from fockfit.quantities.base import CLEAR, Claim, Extremum, Range
from fockfit.quantities.wigner import PEAK
from fockfit.spaces import Space


@dataclass(frozen=True)
class Plane:
    """A square grid that holds every state on `dim` levels."""

    alphas: Array
    step: float
    dim: int

    @classmethod
    def for_levels(cls, dim: int) -> "Plane":
        """With twelve or more points per fringe."""
        return cls._with(dim, 16, 301)

    @classmethod
    def coarse(cls, dim: int) -> "Plane":
        """With six or more points per fringe, for the many passes of an interval."""
        return cls._with(dim, 7, 81)

    @classmethod
    @lru_cache(maxsize=4)
    def _with(cls, dim: int, density: int, fewest: int) -> "Plane":
        radius = np.sqrt(dim) + 2.5
        points = int(np.clip(density * radius**2, fewest, 4 * fewest - 3)) | 1
        axis, step = np.linspace(-radius, radius, points, retstep=True)
        return cls(axis + 1j * axis[:, None], float(step), dim)

    @cached_property
    def map(self) -> LinearMap:
        """From ρ to W at each point."""
        return point_map(self.alphas, 0.0, self.dim)

    def wigner(self, rho: Array) -> Array:
        """W at each point, as a vector."""
        return self.map.forward(rho)

    def standard_errors(self, errors: Array) -> Array:
        """Those of W at each point, from a stack of random errors of ρ."""
        return np.sqrt(np.mean(self.map.forward_each(errors) ** 2, axis=0))

    def lowest(self, rho: Array, raised_by: Array | float = 0.0) -> complex:
        """The point at which W is least, to a twentieth of a step.

        The neighbourhood in which it is looked for is that where W + `raised_by` is least.
        """
        near = np.linspace(-self.step, self.step, 41)
        start = self.alphas.flat[(self.wigner(rho) + raised_by).argmin()]
        around = start + near + 1j * near[:, None]
        return complex(around.flat[point_map(around, 0.0, self.dim).forward(rho).argmin()])

    def at_lowest(self, rho: Array, raised_by: Array | float = 0.0) -> Array:
        """The operator whose expectation value is W at that point."""
        return point_map(np.array(self.lowest(rho, raised_by)), 0.0, self.dim).adjoint(np.ones(1))

    def volume_over(self, region: Array) -> Array:
        """The operator whose expectation value is −∫ W d²α over the points of `region`."""
        return -self.map.adjoint(region.astype(float)) * self.step**2


class WignerMin(Extremum):
    """The least W(α). Far away W tends to 0, so this is never positive."""

    stem = "wigner_min"
    meaning = "the least W(α); 0 if W ≥ 0"
    headline = True
    label, axis_label = "least W", "Least W"
    side, method = -1, "direct, searched over the plane"
    claim = Claim(Range(low=0), "a negative Wigner function")

    def formula(self, rho: Array, space: Space) -> float:
        return float(np.vdot(Plane.for_levels(len(rho)).at_lowest(rho), rho).real)

    def tangent(self, rho: Array, space: Space) -> Array:
        return Plane.coarse(len(rho)).at_lowest(rho)

    def witnesses(self, pilots: Array, errors: Array, space: Space) -> Array:
        plane = Plane.coarse(space.dim)
        allowance = CLEAR * plane.standard_errors(errors)
        return np.array([plane.at_lowest(rho, allowance) for rho in pilots])

    def candidates(self, estimate: Array, errors: Array, space: Space) -> list[Array]:
        plane = Plane.coarse(space.dim)
        return [plane.at_lowest(estimate, -CLEAR * plane.standard_errors(errors))]

    def range(self, space: Space) -> Range:
        return Range(-PEAK, 0)


class NegativeVolume(Extremum):
    """∫ max(−W, 0) d²α, which is the greatest of −∫ W d²α over all regions of the plane."""

    stem = "negative_volume"
    meaning = "∫ max(−W, 0) d²α"
    headline = True
    label, axis_label = "negative volume", "Negative volume"
    side, method = 1, "direct, searched over regions"

    def formula(self, rho: Array, space: Space) -> float:
        plane = Plane.for_levels(len(rho))
        return float(np.maximum(-plane.wigner(rho), 0).sum() * plane.step**2)

    def tangent(self, rho: Array, space: Space) -> Array:
        plane = Plane.coarse(len(rho))
        return plane.volume_over(plane.wigner(rho) < 0)

    def witnesses(self, pilots: Array, errors: Array, space: Space) -> Array:
        plane = Plane.coarse(space.dim)
        allowance = CLEAR * plane.standard_errors(errors)
        return np.array([plane.volume_over(plane.wigner(rho) < -allowance) for rho in pilots])

    def range(self, space: Space) -> Range:
        return Range(0, np.inf)
