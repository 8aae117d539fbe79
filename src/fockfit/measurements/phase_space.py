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
from fockfit.measurements.base import Measurement, levels_within
from fockfit.spaces import Frame


class PhaseSpacePoints(Measurement):
    """A quasi-probability density over d²α: the Wigner function, blurred by a Gaussian.

    The operators are (1 − q)/π · D(α) q^n̂ D†(α) with q = (blur − 1)/(blur + 1), where `blur` is
    the Gaussian's variance in units of the vacuum's: 0 for W, 1 for Q.
    """

    def __init__(self, alphas: ArrayLike) -> None:
        require_points(int(getattr(alphas, "size", 0)), "alphas")
        self.alphas = checks.frozen(checks.numbers("alphas", alphas, real=False))
        self.shape = self.alphas.shape
        self.smooth = is_grid(self.alphas) or is_grid(self.alphas.T)

    @property
    def _blur(self) -> float:
        return 0.0

    @property
    def points(self) -> Array:
        """Where in phase space the outcomes truly lie."""
        return self.alphas

    def _map(self, dim: int) -> LinearMap:
        return point_map(self.points, self._blur, dim)

    def _framed_map(self, dim: int, frame: Frame) -> LinearMap:
        return framed_point_map(self.points, self._blur, dim, frame)

    def horizon(self, frame: Frame) -> int:
        radius = inner_radius(frame.inside(self.points)) - np.sqrt(max(self._blur - 1, 0) / 2)
        return int(np.clip(radius, 0, 1e3) ** 2) + 1

    def _operators(self, dim: int) -> Array:
        alphas, q = self.points.ravel(), (self._blur - 1) / (self._blur + 1)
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

    def reach(self) -> int:
        return levels_within(np.abs(self.points).max(), max(self._blur - 1, 0) / 2)

    def neighbours(self) -> Array | None:
        return super().neighbours() if self.smooth else nearest_pairs(self.alphas)

    def blind_spots(self, rho: Array) -> list[Finding]:
        if not self.smooth:
            return []
        re, im = self.points.real, self.points.imag
        return window_findings(rho, (re.min(), re.max()), (im.min(), im.max()), self._blur)


def window_findings(rho: Array, re: ArrayLike, im: ArrayLike, blur: float) -> list[Finding]:
    """A finding if much of the fitted distribution lies outside the rectangle re × im."""
    outside = 1 - pixel_map(np.array(re), np.array(im), blur, len(rho)).forward(rho)[0]
    if abs(outside) <= 0.1:
        return []
    return [
        fitting.SMALL_WINDOW(
            f"The window is too small: {abs(outside):.0%} of the fitted distribution lies outside "
            "the grid, where the data cannot check it.",
            "Measure a wider grid, or lower dim if the state is known to be small.",
        )
    ]


def inner_radius(alphas: Array) -> float:
    """The radius of the largest circle around 0 that lies within the points' outline."""
    directions = np.exp(2j * np.pi * np.arange(24) / 24)
    return max(0.0, min(float((alphas * direction).real.max()) for direction in directions))


def nearest_pairs(alphas: Array) -> Array | None:
    """Each point with its nearest neighbour, as flat indices of shape (2, pairs)."""
    if alphas.size < 2:
        return None
    from scipy.spatial import KDTree

    points = alphas.reshape(-1, 1).view(float)
    return np.unique(np.sort(KDTree(points).query(points, 2)[1], axis=1), axis=0).T


def example_points() -> list[Array]:
    """For the contract test: a grid that is neither square nor centred, and a spiral."""
    grid = np.linspace(-1.7, 2.1, 9) + 1j * np.linspace(-1.9, 1.5, 7)[:, None]
    turns = np.arange(40)
    return [grid, 0.3 * np.sqrt(turns) * np.exp(2.4j * turns)]
