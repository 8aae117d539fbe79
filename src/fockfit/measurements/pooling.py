"""Histograms with few enough bins for the intervals, which handle every bin many times.

Any partition of the outcomes gives valid intervals, since the probabilities of bins are exact. A
coarse one only loses information. The widths here lose about 1% of it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from fockfit.checks import Array
from fockfit.measurements import binning
from fockfit.measurements.base import Counting, Measurement
from fockfit.measurements.heterodyne import BinnedHeterodyne
from fockfit.measurements.homodyne import Homodyne, Quadratures
from fockfit.measurements.joint import Joint, Paired
from fockfit.spaces import Frame, Moments, Space, occupied_levels

#: The widest bin of a quadrature, where the lowest state of the frame has the variance 1/2. A bin
#: adds width²/12 to that. Pixels are in units of √(1 + noise photons), with the same variance.
_QUADRATURE_WIDTH, _PIXEL_WIDTH = 0.25, 0.3
#: A bin spans at most this phase of the finest fringe that the state can show.
_FRINGE_PHASE = 1.5
#: Angles are pooled into at least this many sets over π, and into so many for each level.
_FEWEST_SETS, _SETS_PER_LEVEL = 24, 3
#: The bins of a quadrature reach as far as this level does, or twice those of the state.
_HIGHEST = 24
#: Joint bins are kept out to where a Gaussian state leaves one shot, and this much further in χ².
_FURTHER_OUT = 4.0
_FAR = 1e30  # stands in for an infinite edge


@dataclass(frozen=True)
class Pooled:
    """The `counts` of the outcomes of `measurement`, and the `shots` of each group, if known."""

    measurement: Measurement
    counting: Counting
    counts: Array
    shots: Array | None
    #: For each outcome, the cell in which it is counted together with others; None if each has its
    #: own. The groups of the outcomes of one cell then count as one group.
    cells: Array | None = None


def pooled(
    measurement: Measurement,
    counting: Counting | None,
    counts: Array,
    shots: Array | None,
    rho: Array,
    space: Space,
) -> Pooled:
    """Counts, or without `counting` single shots, in a histogram that suits `rho` on `space`."""
    frame, occupied = space.frame, occupied_levels(rho)
    highest = max(2 * space.dim, _HIGHEST)
    m, is_whole = (
        measurement,
        counting is None or (shots is not None and shots.sum() <= counts.sum()),
    )
    if isinstance(m, Quadratures):
        angles, owners = np.unique(m.angles, return_inverse=True)
        return _quadratures(m, angles, owners, m.samples, counts, frame, occupied, highest)
    if isinstance(m, Homodyne) and is_whole and np.median(np.diff(m.edges)) < _QUADRATURE_WIDTH / 3:
        used = np.flatnonzero(counts.any(axis=1))
        owners, bins = np.nonzero(counts[used])
        edges = np.clip(m.edges, -_FAR, _FAR)
        centres, seen = (edges[bins] + edges[bins + 1]) / 2, counts[used][owners, bins]
        return _quadratures(m, m.angles[used], owners, centres, seen, frame, occupied, highest)
    if counting is None:
        histogram = binning.rough_histogram(m)
        assert histogram.counts is not None
        m, counts, counting = (
            histogram.measurement,
            histogram.counts,
            histogram.measurement.counting(True),
        )
        shots = np.bincount(counting.groups, counts.ravel())
    elif isinstance(m, BinnedHeterodyne):
        m, counts = _wider_pixels(m, counts)
        counting = m.counting(shots is not None)
    if isinstance(m, Joint) and not isinstance(m, Paired) and frame and shots is not None:
        return _near_the_state(m, counts, shots, Moments.of(rho, space))
    return Pooled(m, counting, counts.ravel(), shots)


def _near_the_state(m: Joint, counts: Array, shots: Array, moments: Moments) -> Pooled:
    """Only the bins of a joint histogram that a state with these moments may well reach.

    In a frame each bin needs a whole matrix, and correlated modes leave most of the bins empty. The
    shots in the others are still counted, as shots that gave none of the outcomes.
    """
    counting, kept = m.counting(True), np.arange(m.size)
    if m.gaussian is not None and m.gaussian.records_shots:
        forms = m.gaussian.forms(m.indices(kept))
        spread, offsets = (
            forms.spread(moments.covariance),
            forms.outcomes - forms.gains @ moments.mean,
        )
        squares = np.sum(offsets * np.linalg.solve(spread, offsets[..., None])[..., 0], axis=1)
        # About one shot of each setting lies further out than this.
        tails = 1 / np.maximum(shots[counting.groups], 2)
        kept = np.flatnonzero(squares <= chdtri(offsets.shape[1], tails) + _FURTHER_OUT)
    selection = m.subset(kept)
    return Pooled(selection, selection.counting(True), counts.ravel()[kept], shots)


def _wider_pixels(m: BinnedHeterodyne, counts: Array) -> tuple[BinnedHeterodyne, Array]:
    """Neighbouring pixels joined, as far as the result is no wider than is wanted."""
    edges = []
    for axis, own in enumerate((m.im_edges, m.re_edges)):
        wanted = _PIXEL_WIDTH * np.sqrt(1 + m.noise_photons) * (1 + 1e-9)
        starts = np.arange(0, len(own) - 1, max(int(wanted / np.median(np.diff(own))), 1))
        counts = np.add.reduceat(counts, starts, axis=axis)
        edges.append(np.r_[own[starts], own[-1]])
    return BinnedHeterodyne(edges[1], edges[0]).behind_that_of(m), counts


def _quadratures(
    m: Homodyne | Quadratures,
    angles: Array,
    owners: Array,
    samples: Array,
    counts: Array,
    frame: Frame | None,
    occupied: int,
    highest: int,
) -> Pooled:
    """Bins that follow the frame, for `counts` shots at each of `samples` and `angles[owners]`.

    At each angle the bins are even in (x − mean)/width, with the mean and the width that the
    frame's lowest state has there. Angles that are close in the frame are then pooled bin by bin.
    """
    frame, efficiency = frame or Frame(), m.efficiency

    def mean_and_width(at: Array) -> tuple[Array, Array]:
        seen = frame.quadrature(at)
        return efficiency**0.5 * seen.shift, np.sqrt(efficiency * seen.gain**2 + 1 - efficiency)

    means, widths = mean_and_width(angles)
    standard = (samples - means[owners]) / widths[owners]
    steps = _standard_edges(1 - (1 - efficiency) / widths.max() ** 2, occupied, highest)
    if isinstance(m, Quadratures) and len(angles) > binning.MAX_ANGLES:
        # Shots within a few milliradians of each other are taken to be at their mean angle.
        owners = _sets(frame.quadrature(angles).angle, binning.MAX_ANGLES // 2)[owners]
        turns = np.exp(1j * m.angles)
        angles = np.arctan2(np.bincount(owners, turns.imag), np.bincount(owners, turns.real))
        means, widths = mean_and_width(angles)
    edges = means[:, None] + widths[:, None] * steps
    if isinstance(m, Homodyne):
        edges = _on_edges_of(m, edges, np.searchsorted(m.edges, samples) - 1)
        bins = sum((column[owners] <= samples for column in edges.T), np.zeros(len(samples), int))
    else:
        bins = np.searchsorted(steps, standard, side="right")
    edges, size = np.pad(edges, ((0, 0), (1, 1)), constant_values=(-_FAR, _FAR)), len(steps) + 1
    listed = Quadratures(
        np.repeat(angles, size),
        edges[:, :-1].ravel(),
        efficiency,
        edges[:, 1:].ravel(),
        m.phase_noise,
    )
    sets = _sets(frame.quadrature(angles).angle, max(_FEWEST_SETS, _SETS_PER_LEVEL * occupied))
    return Pooled(
        listed.calibrated_as(m),
        Counting(np.repeat(np.arange(len(angles)), size)),
        np.bincount(owners * size + bins, counts, listed.size),
        np.bincount(owners, counts),
        (sets[:, None] * size + np.arange(size)).ravel(),
    )


def _standard_edges(signal: float, occupied: int, highest: int) -> Array:
    """Edges that resolve the fringes of the occupied levels, and wider ones out to the highest.

    Level n reaches to √(2n), and its fringes have the wave number 2√(2n). Those beyond 3/σ are
    wiped out by the noise σ of a lossy detector. `signal` is the state's share of the variance.
    """
    wave_number = min(2 * np.sqrt(2 * occupied), 3 / np.sqrt(max(1 - signal, 1e-9) / 2))
    width = min(_QUADRATURE_WIDTH, _FRINGE_PHASE / wave_number)
    bulk, furthest = (np.sqrt(2 * signal * levels) + 2 for levels in (occupied, highest))
    inner = np.arange(width / 2, bulk + width, width)
    half = np.r_[inner, np.arange(inner[-1], furthest, 2 * _QUADRATURE_WIDTH)[1:]]
    return np.r_[-half[::-1], half]


def _on_edges_of(m: Homodyne, wanted: Array, occupied_bins: Array) -> Array:
    """`wanted`, with each edge that would cut an occupied bin of `m` moved to that bin's side."""
    bins = np.searchsorted(m.edges, wanted, side="right") - 1
    inside = np.clip(bins, 0, len(m.edges) - 2)
    lower, upper = m.edges[inside], m.edges[inside + 1]
    nearest = np.where(wanted - lower < upper - wanted, lower, upper)
    return np.where(np.isin(bins, occupied_bins), nearest, wanted)


def _sets(angles: Array, count: int) -> Array:
    """Labels 0, 1, … that are the same for angles in the same one of `count` stretches of π."""
    stretches = np.rint(angles / np.pi * count + 0.25).astype(int) % (2 * count)
    return np.unique(stretches, return_inverse=True)[1]
