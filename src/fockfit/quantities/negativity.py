"""How negative the Wigner function is: its least value, and its negative volume.

A frame only moves the points of the plane, and keeps their areas. So it changes neither figure.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.maps import LinearMap
from fockfit.maps.phase_space import point_map
from fockfit.quantities.base import Quantity, Range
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
        radius = np.sqrt(dim) + 2.5
        points = int(np.clip(16 * radius**2, 301, 1201)) | 1
        axis, step = np.linspace(-radius, radius, points, retstep=True)
        return cls(axis + 1j * axis[:, None], float(step), dim)

    @cached_property
    def map(self) -> LinearMap:
        """From ρ to W at each point."""
        return point_map(self.alphas, 0.0, self.dim)

    def wigner(self, rho: Array) -> Array:
        """W at each point, as a vector."""
        return self.map.forward(rho)

    def lowest(self, rho: Array) -> complex:
        """The point at which W is least, to a twentieth of a step."""
        near = np.linspace(-self.step, self.step, 41)
        around = self.alphas.flat[self.wigner(rho).argmin()] + near + 1j * near[:, None]
        return complex(around.flat[point_map(around, 0.0, self.dim).forward(rho).argmin()])


class WignerMin(Quantity):
    """The least W(α). Far away W tends to 0, so this is never positive."""

    stem = "wigner_min"
    meaning = "the least W(α); 0 if W ≥ 0"
    headline = True
    label, axis_label = "least W", "Least W"

    def formula(self, rho: Array, space: Space) -> float:
        lowest = np.array(Plane.for_levels(len(rho)).lowest(rho))
        return float(point_map(lowest, 0.0, len(rho)).forward(rho)[0])

    def range(self, space: Space) -> Range:
        return Range(-PEAK, 0)


class NegativeVolume(Quantity):
    """∫ max(−W, 0) d²α."""

    stem = "negative_volume"
    meaning = "∫ max(−W, 0) d²α"
    headline = True
    label, axis_label = "negative volume", "Negative volume"

    def formula(self, rho: Array, space: Space) -> float:
        plane = Plane.for_levels(len(rho))
        return float(np.maximum(-plane.wigner(rho), 0).sum() * plane.step**2)

    def range(self, space: Space) -> Range:
        return Range(0, np.inf)
