"""Fine histograms of single shots.

The bins' probabilities are integrated exactly, so binning biases nothing. It only costs the
information of added noise of variance width²/12: under 0.01% of the vacuum's for quadratures, and
0.1% of the amplifier's for heterodyne shots.
"""

import numpy as np

from fockfit.checks import Array
from fockfit.limits import require_points

QUADRATURE_WIDTH = 0.02
IQ_WIDTH = 0.075  # times √(1 + noise photons)
MAX_ANGLES = 512  # more are rounded to this many over π, which moves each by at most 0.003 rad

_CHUNK = 1 << 20


def _pieces(length: int) -> list[slice]:
    return [slice(start, start + _CHUNK) for start in range(0, length, _CHUNK)]


def _lattice(x: Array, width: float, mirrored: bool = False) -> Array:
    """Edges, in units of `width`, around each occupied cell. An outlier adds two, not thousands."""
    cells = np.unique(np.concatenate([np.unique(np.floor(x[s] / width)) for s in _pieces(len(x))]))
    edges = np.union1d(cells, np.maximum(cells + 1, np.nextafter(cells, np.inf)))
    return np.union1d(edges, -edges) if mirrored else edges


def _cells(x: Array, width: float, lattice: Array) -> Array:
    return np.searchsorted(lattice, np.floor(x / width), side="right") - 1


def bin_quadratures(
    angles: Array, samples: Array, width: float = QUADRATURE_WIDTH, max_angles: int = MAX_ANGLES
) -> tuple[Array, Array, Array]:
    """Angles, edges and counts (angle, bin) of homodyne shots."""
    distinct = np.empty(0)
    for part in _pieces(len(angles)):
        distinct = np.union1d(distinct, angles[part])[: max_angles + 1]
    rounded = len(distinct) > max_angles
    if rounded:
        distinct = np.arange(max_angles) * np.pi / max_angles
    lattice = _lattice(samples, width, mirrored=rounded)
    bins = len(lattice) - 1
    require_points(len(distinct) * bins, "The histogram of these samples (are they calibrated?)")
    counts = np.zeros(len(distinct) * bins)
    for part in _pieces(len(angles)):
        column = _cells(samples[part], width, lattice)
        if rounded:
            steps = np.rint(np.mod(angles[part], 2 * np.pi) * (max_angles / np.pi)).astype(int)
            half_turns, row = np.divmod(steps, max_angles)
            column = np.where(half_turns % 2, bins - 1 - column, column)  # x_{θ+π} = −x_θ
        else:
            row = np.searchsorted(distinct, angles[part])
        counts += np.bincount(row * bins + column, minlength=counts.size)
    table = counts.reshape(len(distinct), bins)
    used = table.any(axis=1)
    return distinct[used], lattice * width, table[used]


def bin_iq(samples: Array, width: float) -> tuple[Array, Array, Array]:
    """Edges along Re α, edges along Im α and counts (im, re) of heterodyne shots."""
    re, im = _lattice(samples.real, width), _lattice(samples.imag, width)
    shape = (len(im) - 1, len(re) - 1)
    require_points(shape[0] * shape[1], "The histogram of these samples (are they calibrated?)")
    counts = np.zeros(shape[0] * shape[1])
    for part in _pieces(len(samples)):
        row, column = _cells(samples[part].imag, width, im), _cells(samples[part].real, width, re)
        counts += np.bincount(row * shape[1] + column, minlength=counts.size)
    return re * width, im * width, counts.reshape(shape)
