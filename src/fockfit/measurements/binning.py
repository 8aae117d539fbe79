"""Histograms of single shots, of one mode or of several.

The probabilities of bins are integrated exactly, so binning biases nothing. It only costs the
information that added noise of the variance width²/12 would. For one mode that is under 0.01% of
the vacuum's variance for quadratures, and 0.1% of the amplifier's for heterodyne shots. A histogram
of several modes has the product of their bins, so these are coarser. They follow the narrowest
feature that the shots can have, and cost a few percent of the information.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from fockfit.calibration import Given
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import require_points
from fockfit.measurements.base import Measurement
from fockfit.measurements.heterodyne import BinnedHeterodyne, Heterodyne
from fockfit.measurements.homodyne import Homodyne, Quadratures
from fockfit.measurements.joint import Joint, Paired

# The sizes below trade the time of a fit against the information lost, and cause no bias.
# `python -m benchmarks.likelihood` times one mode's fits, and `python -m benchmarks.joint` two's.

#: Up to this many shots of one mode enter the likelihood one by one. More are binned finely.
MAX_UNBINNED = 10_000
#: The same for several modes: for I/Q, and for quadratures that were measured at many angles.
_MAX_JOINT_IQ, _MAX_JOINT_QUADRATURES = 20_000, 200_000
QUADRATURE_WIDTH = 0.02
IQ_WIDTH = 0.075  # times √(1 + noise photons)
MAX_ANGLES = 512  # more are rounded to this many over π, which moves each by at most 0.003 rad
_JOINT_ANGLES = 24  # the same for each of several modes
_MAX_BINS = 3_000_000  # of a joint histogram that is fitted
_JOINT_WIDTH = 0.6  # in standard deviations of the narrowest direction: it adds 3% to its variance
_COARSE_QUADRATURE_WIDTH = 0.2  # it resolves the fringes of a cat of four photons
_MAX_WIDENING = 2.0  # times the width wanted; shots that would need wider bins stay single

#: A rough histogram serves for plots, least squares and the χ² test, which need some shots in each
#: bin. These are its width, and for several modes its most bins and combinations of angles.
_ROUGH_WIDTH, _MAX_ROUGH_BINS, _ROUGH_SETTINGS = 0.3, 200_000, 144
#: With more outcomes than this, it pays to merge bins for a test, and to skip empty ones in a fit.
MANY_OUTCOMES = 10_000
_CHUNK = 1 << 20  # shots that are sorted at once, which bounds the memory


@dataclass(frozen=True)
class Binned:
    """A histogram; or without `counts`, one outcome of `measurement` for each shot."""

    measurement: Measurement
    counts: Array | None = None
    #: The size of a bin, by which its probability exceeds a density.
    volume: float = 1.0


def of_quadratures(
    angles: Array, samples: Array, efficiency: Sequence[Given], phase_noise: Sequence[Given]
) -> Binned:
    """Homodyne shots in the form that is quickest to fit. Both arrays are (shots, modes)."""
    if samples.shape[1] == 1 and len(samples) > MAX_UNBINNED:
        distinct, edges, counts = bin_quadratures(angles[:, 0], samples[:, 0])
        histograms = Homodyne(distinct, edges, efficiency[0], phase_noise[0])
        return Binned(histograms, counts, QUADRATURE_WIDTH)
    modes = zip(angles.T, samples.T, efficiency, phase_noise, strict=True)
    parts = [Quadratures(at, x, eta, None, jitter) for at, x, eta, jitter in modes]
    return Binned(parts[0]) if len(parts) == 1 else _of_joint_quadratures(parts)


def of_iq(samples: Array, noise_photons: Sequence[Given]) -> Binned:
    """Heterodyne shots of the shape (shots, modes), in the form that is quickest to fit."""
    if samples.shape[1] == 1 and len(samples) > MAX_UNBINNED:
        width = IQ_WIDTH * np.sqrt(1 + Heterodyne(0, noise_photons[0]).noise_photons)
        re, im, counts = bin_iq(samples[:, 0], width)
        return Binned(BinnedHeterodyne(re, im, noise_photons[0]), counts, width**2)
    parts = [*map(Heterodyne, samples.T, noise_photons)]
    return Binned(parts[0]) if len(parts) == 1 else _of_joint_iq(parts)


def behind_amplifiers(m: Measurement, flaws: Sequence[dict[str, object]]) -> Measurement:
    """Heterodyne shots or pixels `m`, with these further arguments for each mode's detector."""
    parts = []
    for part, own in zip(m.parts, flaws, strict=True):
        assert isinstance(part, Heterodyne | BinnedHeterodyne)
        parts.append(part.with_amplifier(**own))
    return type(m)(*parts) if isinstance(m, Joint) else parts[0]


def rough_histogram(shots: Measurement) -> Binned:
    """The single shots that are the outcomes of `shots`, in bins that each hold some of them."""
    iq = [part for part in shots.parts if isinstance(part, Heterodyne)]
    quadratures = [part for part in shots.parts if isinstance(part, Quadratures)]
    if len(iq) == len(shots.parts):
        found = _rough_iq(iq)
    elif len(quadratures) == len(shots.parts):
        found = _rough_quadratures(quadratures)
    else:
        raise InputError("Single shots of unlike detectors have no histogram. Pass counts.")
    return Binned(found.measurement.calibrated_as(shots), found.counts, found.volume)


def _rough_iq(parts: Sequence[Heterodyne]) -> Binned:
    noise = min(part.noise_photons for part in parts)
    if len(parts) > 1:
        width = _JOINT_WIDTH * np.sqrt(0.3 + noise / 2)
        return _iq_histogram(parts, _affordable_width(_iq_axes(parts), width, 1, _MAX_ROUGH_BINS))
    re, im, counts = bin_iq(parts[0].alphas, _ROUGH_WIDTH * np.sqrt(1 + noise))
    return Binned(parts[0].in_pixels(re, im), counts)


def _rough_quadratures(parts: Sequence[Quadratures]) -> Binned:
    if len(parts) > 1:
        most = max(int(_ROUGH_SETTINGS ** (1 / len(parts))), 3)
        parts = [_rounded(part, most) for part in parts]
        return _quadrature_histogram(parts, _quadrature_width(parts, _ROUGH_WIDTH, _MAX_ROUGH_BINS))
    # The wider a state is, the faster its distribution can change with the angle.
    (m,) = parts
    most = int(np.clip(16 * np.mean(m.samples**2), 32, MAX_ANGLES))
    angles, edges, counts = bin_quadratures(m.angles, m.samples, _COARSE_QUADRATURE_WIDTH, most)
    return Binned(m.in_bins(angles, edges), counts)


def for_testing(m: Measurement, counts: Array) -> Binned | None:
    """A histogram as the χ² test of a fit takes it; None if it is right as it is.

    That test merges neighbouring entries of a table. So a joint histogram becomes a table of part
    0 against the rest, whose cells see correlations. Very many bins of a quadrature are merged.
    """
    if isinstance(m, Joint) and not isinstance(m, Paired):
        table = m.subset(np.arange(m.size).reshape(m.parts[0].size, -1))
        return Binned(table, counts.reshape(table.shape))
    if not isinstance(m, Homodyne) or m.size <= MANY_OUTCOMES:
        return None
    starts = np.arange(0, m.shape[1], max(1, min(m.size // MANY_OUTCOMES, m.shape[1] // 50)))
    merged = m.with_edges(np.r_[m.edges[starts], m.edges[-1]])
    return Binned(merged, np.add.reduceat(counts, starts, axis=1))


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


def _of_joint_quadratures(parts: Sequence[Quadratures]) -> Binned:
    """A histogram if each mode was measured at a few angles, or if the shots are very many."""
    single = Binned(Paired(*parts))
    are_many = parts[0].size > _MAX_JOINT_QUADRATURES
    if not are_many and any(len(np.unique(part.angles)) > _JOINT_ANGLES for part in parts):
        return single
    # By the uncertainty principle, no combination of the quadratures has a variance below 1/4 over
    # the greatest. Loss then mixes in the vacuum's 1/2.
    widest = 2 * sum(np.var(part.samples) / part.efficiency for part in parts) / len(parts)
    least = min(p.efficiency / (4 * max(widest, 0.5)) + (1 - p.efficiency) / 2 for p in parts)
    width = min(_COARSE_QUADRATURE_WIDTH, _JOINT_WIDTH * np.sqrt(least))
    parts = [_rounded(part, _JOINT_ANGLES) for part in parts]
    affordable = _quadrature_width(parts, width)
    return (
        single if affordable > _MAX_WIDENING * width else _quadrature_histogram(parts, affordable)
    )


def _rounded(part: Quadratures, most: int) -> Quadratures:
    """The shots on at most `most` angles over π.

    Each group takes the mean angle of its shots. Their scatter about it is added to the phase
    noise, in quadrature, so that the model allows for the rounding.
    """
    if len(np.unique(part.angles)) <= most:
        return part
    steps = np.rint(part.angles * most / np.pi)
    half_turns, row = np.divmod(steps.astype(int), most)
    errors = part.angles - steps * np.pi / most
    centres = np.bincount(row, errors, most) / np.maximum(np.bincount(row, None, most), 1)
    jitter = np.hypot(part.phase_noise, np.std(errors - centres[row]))
    samples = np.where(half_turns % 2, -part.samples, part.samples)  # x at θ + π is −x at θ
    angles = row * np.pi / most + centres[row]
    return Quadratures(angles, samples, part.efficiency, None, float(jitter)).calibrated_as(part)


def _of_joint_iq(parts: Sequence[Heterodyne]) -> Binned:
    """A histogram if the shots are many, and if its pixels can be fine enough."""
    width = _JOINT_WIDTH * np.sqrt(0.5 + min(part.noise_photons for part in parts) / 2)
    affordable = _affordable_width(_iq_axes(parts), width, 1)
    if parts[0].size <= _MAX_JOINT_IQ or affordable > 1.2 * width:
        return Binned(Paired(*parts))
    return _iq_histogram(parts, affordable)


def _quadrature_width(parts: Sequence[Quadratures], wanted: float, most: int = _MAX_BINS) -> float:
    settings = prod(len(np.unique(part.angles)) for part in parts)
    return _affordable_width([part.samples for part in parts], wanted, settings, most)


def _iq_axes(parts: Sequence[Heterodyne]) -> list[Array]:
    return [axis for part in parts for axis in (part.alphas.imag, part.alphas.real)]


def _affordable_width(
    axes: Sequence[Array], wanted: float, settings: int, most: int = _MAX_BINS
) -> float:
    """The finest width, from `wanted` up, at which the histogram has at most `most` bins."""
    width = wanted
    while settings * prod(np.ptp(axis) / width + 2 for axis in axes) > most:
        width *= 1.05
        if width > 1e3 * wanted:
            break
    return width


def _even_cells(axis: Array, width: float) -> tuple[Array, Array]:
    """Even edges around `axis`, and the bin of each of its values."""
    cells = np.floor(axis / width).astype(int)
    return np.arange(cells.min(), cells.max() + 2) * width, cells - cells.min()


def _joint_histogram(parts: Sequence[Measurement], cells: Sequence[Array], volume: float) -> Binned:
    joint = Joint(*parts)
    counts = np.bincount(np.ravel_multi_index(tuple(cells), joint.shape), minlength=joint.size)
    return Binned(joint, counts.reshape(joint.shape), volume)


def _quadrature_histogram(parts: Sequence[Quadratures], width: float) -> Binned:
    binned, cells = [], []
    for part in parts:
        angles, row = np.unique(part.angles, return_inverse=True)
        edges, column = _even_cells(part.samples, width)
        binned.append(part.in_bins(angles, edges))
        cells += [row, column]
    return _joint_histogram(binned, cells, width ** len(parts))


def _iq_histogram(parts: Sequence[Heterodyne], width: float) -> Binned:
    binned, cells = [], []
    for part in parts:
        (im, row), (re, column) = (_even_cells(axis, width) for axis in _iq_axes([part]))
        binned.append(part.in_pixels(re, im))
        cells += [row, column]
    return _joint_histogram(binned, cells, width ** (2 * len(parts)))
