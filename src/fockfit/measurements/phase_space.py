"""What the measurements at points of phase space share."""

from typing import Any

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.limits import require_points
from fockfit.maps import LinearMap
from fockfit.measurements.base import Measurement, levels_within
from fockfit.measurements.separable import SeparableMap, require_factors
from fockfit.measurements.special import displaced_power, hermite, hermite_integrals, phase_matrices


class PhaseSpacePoints(Measurement):
    """A quasi-probability density over d²α: the Wigner function, blurred by a Gaussian.

    The operators are (1 − q)/π · D(α) q^n̂ D†(α) with q = (blur − 1)/(blur + 1), where `blur` is
    the Gaussian's variance in units of the vacuum's: 0 for W, 1 for Q.
    """

    def __init__(self, alphas: Any, blur: float) -> None:
        require_points(int(getattr(alphas, "size", 0)), "alphas")
        self.alphas = checks.frozen(checks.numbers("alphas", alphas, real=False))
        self.shape = self.alphas.shape
        self._blur = blur
        self.smooth = _is_grid(self.alphas) or _is_grid(self.alphas.T)

    def _map(self, dim: int) -> LinearMap:
        alphas, grid = self.alphas, _is_grid(self.alphas)
        re, im = (alphas[0].real, alphas[:, 0].imag) if grid else (alphas.real, alphas.imag)
        require_factors(re.size + im.size, dim)
        left, right = (hermite(2 * axis.ravel(), 2 * dim - 1, self._blur) for axis in (im, re))
        return SeparableMap("cartesian", 2 / np.sqrt(np.pi) * left, right, paired=not grid)

    def _operators(self, dim: int) -> Array:
        alphas, q = self.alphas.ravel(), (self._blur - 1) / (self._blur + 1)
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
        return levels_within(np.abs(self.alphas).max(), max(self._blur - 1, 0) / 2)

    def neighbours(self) -> Array | None:
        if self.smooth or self.size < 2:
            return super().neighbours()
        from scipy.spatial import KDTree

        points = self.alphas.reshape(-1, 1).view(float)
        pairs = np.unique(np.sort(KDTree(points).query(points, 2)[1], axis=1), axis=0)
        return pairs.T

    def blind_spots(self, rho: Array) -> list[str]:
        if not self.smooth:
            return []
        re, im = self.alphas.real, self.alphas.imag
        return window_notes(rho, (re.min(), re.max()), (im.min(), im.max()), self._blur)


def pixel_map(re_edges: Array, im_edges: Array, blur: float, dim: int) -> LinearMap:
    """The blurred Wigner function integrated over pixels."""
    require_factors(len(re_edges) + len(im_edges), dim)
    left, right = (hermite_integrals(2 * e, 2 * dim - 1, blur) for e in (im_edges, re_edges))
    return SeparableMap("cartesian", left / (2 * np.sqrt(np.pi)), right)


def window_notes(rho: Array, re: Any, im: Any, blur: float) -> list[str]:
    """A warning if much of the fitted distribution lies outside the rectangle re × im."""
    outside = 1 - pixel_map(np.array(re), np.array(im), blur, len(rho)).forward(rho)[0]
    if abs(outside) <= 0.1:
        return []
    return [
        f"The window is too small: {abs(outside):.0%} of the fitted distribution lies outside the "
        "grid, where the data cannot check it. Measure a wider grid, or lower dim if the state "
        "is known to be small."
    ]


def _is_grid(alphas: Array) -> bool:
    """Whether the points form a Cartesian grid indexed [Im, Re]."""
    return (
        alphas.ndim == 2
        and min(alphas.shape) > 1
        and bool((alphas.real == alphas.real[:1]).all())
        and bool((alphas.imag == alphas.imag[:, :1]).all())
    )
