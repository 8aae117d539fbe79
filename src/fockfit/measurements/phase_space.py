"""What the measurements at points of phase space share."""

import numpy as np
from numpy.typing import ArrayLike

from fockfit import checks
from fockfit.checks import Array
from fockfit.findings import Finding, fitting
from fockfit.limits import require_points
from fockfit.maps import LinearMap
from fockfit.maps.phase_space import framed_point_map, is_grid, pixel_map, point_map
from fockfit.maps.special import displaced_power, phase_matrices
from fockfit.measurements.base import Measurement
from fockfit.measurements.view import (
    FieldOfView,
    grid_neighbours,
    levels_within,
    roughly_in_fock_basis,
)
from fockfit.spaces import Frame, Space

#: The share of a distribution that may lie outside a grid without a warning. A lower one would also
#: warn of grids that clip only a harmless tail. No benchmark measures it.
MAX_OUTSIDE_GRID = 0.1


class PhaseSpacePoints(Measurement):
    """A quasi-probability density over d²α: the Wigner function, blurred by a Gaussian.

    The operators are (1 − q)/π · D(α) q^n̂ D†(α) with q = (blur − 1)/(blur + 1), where `blur` is
    the Gaussian's variance in units of the vacuum's: 0 for W, 1 for Q.
    """

    def __init__(self, alphas: ArrayLike) -> None:
        require_points(int(getattr(alphas, "size", 0)), "alphas")
        self.alphas = checks.frozen(checks.numbers("alphas", alphas, real=False))
        self.shape = self.alphas.shape
        self.is_grid = is_grid(self.alphas) or is_grid(self.alphas.T)

    @property
    def blur(self) -> float:
        """The variance of the Gaussian by which W is blurred, in units of the vacuum's."""
        return 0.0

    @property
    def points(self) -> Array:
        """Where in phase space the outcomes lie, once the scale of the axes is applied."""
        return self.alphas

    def _map(self, dim: int) -> LinearMap:
        return point_map(self.points, self.blur, dim)

    def _framed_map(self, dim: int, frame: Frame) -> LinearMap:
        return framed_point_map(self.points, self.blur, dim, frame)

    def _operators(self, space: Space) -> Array:
        dim = space.dim
        alphas, q = self.points.ravel(), (self.blur - 1) / (self.blur + 1)
        radii, which = np.unique(np.abs(alphas), return_inverse=True)
        radial = displaced_power(radii, q, dim) * complex((1 - q) / np.pi)
        phases = phase_matrices(np.angle(alphas), dim)
        out = np.empty(phases.shape, complex)
        step = max(1, 2**14 // dim**2)  # pieces that stay in the cache
        for start in range(0, len(out), step):
            part = slice(start, start + step)
            out[part] = phases[part]
            out[part] *= radial[which[part]]
        return out


class PointsView(FieldOfView):
    """What points of phase space see. Level n lies on the ring |α| = √n."""

    measurement: PhaseSpacePoints

    @property
    def _noise_photons(self) -> float:
        return max(self.measurement.blur - 1, 0) / 2

    def reach(self) -> int:
        return levels_within(np.abs(self.measurement.points).max(), self._noise_photons)

    def horizon(self, frame: Frame | None = None, part: int = 0) -> int:
        inside = (frame or Frame()).inside(self.measurement.points)
        return int(np.clip(inner_radius(inside) - np.sqrt(self._noise_photons), 0, 1e3) ** 2) + 1

    def neighbours(self) -> Array | None:
        m = self.measurement
        return grid_neighbours(m.shape) if m.is_grid else nearest_pairs(m.alphas)

    def blind_spots(self, rho: Array, space: Space) -> list[Finding]:
        if not (m := self.measurement).is_grid:
            return []
        re, im, fock = m.points.real, m.points.imag, roughly_in_fock_basis(rho, space)
        return window_findings(fock, (re.min(), re.max()), (im.min(), im.max()), m.blur)


def window_findings(rho: Array, re: ArrayLike, im: ArrayLike, blur: float) -> list[Finding]:
    """A finding if much of the fitted distribution lies outside the rectangle re × im."""
    outside = 1 - pixel_map(np.array(re), np.array(im), blur, len(rho)).forward(rho)[0]
    if abs(outside) <= MAX_OUTSIDE_GRID:
        return []
    return [
        fitting.SMALL_WINDOW(
            f"The window is too small: {abs(outside):.0%} of the fitted distribution lies outside "
            "the grid, where the data cannot check it.",
            "Measure a wider grid, or lower dim if the state is known to be small.",
        )
    ]


def inner_radius(alphas: Array) -> float:
    """The radius of the largest circle around 0 that lies within the points' convex hull.

    That is the least of the hull's extents in any direction, of which 24 are tried.
    """
    directions = np.exp(2j * np.pi * np.arange(24) / 24)
    return max(0.0, min(float((alphas * direction).real.max()) for direction in directions))


def nearest_pairs(alphas: Array) -> Array | None:
    """Each point with its nearest neighbour, as flat indices of shape (2, pairs)."""
    if alphas.size < 2:
        return None
    from scipy.spatial import KDTree

    points = alphas.reshape(-1, 1).view(float)
    return np.unique(np.sort(KDTree(points).query(points, 2)[1], axis=1), axis=0).T
