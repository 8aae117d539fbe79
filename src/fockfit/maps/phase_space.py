"""The Wigner function, blurred by a Gaussian, at points or over pixels.

`blur` is the Gaussian's variance in units of the vacuum's: 0 for W, 1 for Q.
"""

import numpy as np

from fockfit.checks import Array
from fockfit.maps.base import LinearMap
from fockfit.maps.framed import MaskedMap
from fockfit.maps.separable import SeparableMap, require_factors
from fockfit.maps.special import phase_matrices
from fockfit.spaces import Frame
from fockfit.spaces.hermite import hermite, hermite_between, hermite_integrals


def point_map(alphas: Array, blur: float, dim: int) -> SeparableMap:
    """The density over d²α at `alphas`. A grid indexed [Im, Re] is fastest."""
    grid = is_grid(alphas)
    re, im = (alphas[0].real, alphas[:, 0].imag) if grid else (alphas.real, alphas.imag)
    require_factors(re.size + im.size, dim)
    left, right = (hermite(2 * axis.ravel(), 2 * dim - 1, blur) for axis in (im, re))
    return SeparableMap("cartesian", 2 / np.sqrt(np.pi) * left, right, paired=not grid)


def framed_point_map(alphas: Array, blur: float, dim: int, frame: Frame | None) -> LinearMap:
    """`point_map` for a state in a frame: a change of coordinates, which stretches the blur."""
    if frame is None or not frame.squeezing:
        return point_map(alphas - (frame.displacement if frame else 0), blur, dim)
    if not blur:
        return point_map(frame.inside(alphas).ravel(), 0.0, dim)
    require_factors(2 * alphas.size, dim)
    angle, stretch = np.angle(frame.squeezing) / 2, np.exp(2 * abs(frame.squeezing))
    turned = frame.inside(alphas).ravel() * np.exp(-1j * angle)  # Re is the squeezed direction
    left = hermite(2 * turned.imag, 2 * dim - 1, blur / stretch)
    right = hermite(2 * turned.real, 2 * dim - 1, blur * stretch)
    along_axes = SeparableMap("cartesian", 2 / np.sqrt(np.pi) * left, right, paired=True)
    return MaskedMap(along_axes, phase_matrices(np.array([-angle]), dim)[0])


def pixel_map(re_edges: Array, im_edges: Array, blur: float, dim: int) -> SeparableMap:
    """The blurred Wigner function integrated over pixels."""
    require_factors(len(re_edges) + len(im_edges), dim)
    left, right = (hermite_integrals(2 * e, 2 * dim - 1, blur) for e in (im_edges, re_edges))
    return SeparableMap("cartesian", left / (2 * np.sqrt(np.pi)), right)


def staggered_map(re_ends: Array, im_edges: Array, blur: float, dim: int) -> SeparableMap:
    """`pixel_map` for columns that each have edges of their own along Im α.

    `re_ends` has the shape (2, columns), and `im_edges` the shape (rows + 1, columns).
    """
    require_factors(2 * im_edges.size, dim)
    left = hermite_between(2 * im_edges[:-1].ravel(), 2 * im_edges[1:].ravel(), 2 * dim - 1, blur)
    right = hermite_between(2 * re_ends[0], 2 * re_ends[1], 2 * dim - 1, blur)
    right = np.tile(right / (2 * np.sqrt(np.pi)), (len(im_edges) - 1, 1))
    return SeparableMap("cartesian", left, right, paired=True)


def is_grid(alphas: Array) -> bool:
    """Whether the points form a Cartesian grid indexed [Im, Re]."""
    return (
        alphas.ndim == 2
        and min(alphas.shape) > 1
        and bool((alphas.real == alphas.real[:1]).all())
        and bool((alphas.imag == alphas.imag[:, :1]).all())
    )
