"""The distribution of a quadrature behind loss, in the Fock basis or in a frame.

A detector of efficiency η records √η·x plus Gaussian noise of variance (1 − η)/2. In a frame, x_θ
is a scaled and shifted quadrature at another angle, so each angle has a blur of its own.
"""

import numpy as np

from fockfit.checks import Array
from fockfit.maps.base import LinearMap
from fockfit.maps.cores import harmonics
from fockfit.maps.ragged import RaggedMap
from fockfit.maps.separable import SeparableMap, require_factors
from fockfit.spaces import Frame
from fockfit.spaces.hermite import hermite, hermite_between, hermite_integrals


def histogram_map(angles: Array, edges: Array, efficiency: float, dim: int) -> LinearMap:
    """The same bins at every angle, in the Fock basis."""
    require_factors(len(angles) + len(edges), dim)
    bins = hermite_integrals(np.sqrt(2 / efficiency) * edges, 2 * dim - 1, 1 / efficiency - 1)
    return SeparableMap("polar", _phases(angles, dim), bins / np.sqrt(2))


def listed_map(
    angles: Array, lower: Array, upper: Array | None, efficiency: float, dim: int, frame: Frame
) -> LinearMap:
    """One outcome for each of `angles`: a bin, or without `upper` the density at `lower`."""
    require_factors(len(angles), dim)
    distinct, owner = np.unique(angles, return_inverse=True)
    seen = frame.quadrature(distinct)
    gain = np.sqrt(efficiency) * seen.gain[owner]
    shift, blur = np.sqrt(efficiency) * seen.shift[owner], (1 - efficiency) / gain**2
    start = np.sqrt(2) * (lower - shift) / gain
    if upper is None:
        right = hermite(start, 2 * dim - 1, blur) / gain[:, None]
    else:
        end = np.sqrt(2) * (upper - shift) / gain
        right = hermite_between(start, end, 2 * dim - 1, blur) / np.sqrt(2)
    left = _phases(seen.angle, dim)
    if 4 * len(distinct) > len(angles):
        return SeparableMap("polar", left[owner], right, paired=True)
    return RaggedMap(left, right, owner)


def _phases(angles: Array, dim: int) -> Array:
    """cos dθ + sin dθ for the d of each row of the polar core."""
    turns = np.ones((len(angles), dim), complex)
    turns[:, 1:] = np.exp(1j * angles)[:, None]
    np.cumprod(turns, axis=1, out=turns)
    order = harmonics(dim)
    return turns.real[:, np.abs(order)] + np.sign(order) * turns.imag[:, np.abs(order)]
