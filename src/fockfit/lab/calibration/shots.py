"""Calibrated homodyne shots in the bins that suit their digitiser, for one mode or several.

`Data.from_quadratures` bins shots on a lattice of its own. That will not do in three cases: the
user asks for bins; the readings lie on a digitiser's steps, of which such bins would hold unequal
numbers; or the extreme readings stand for all that lies beyond them. The histogram is then made
here. Its probabilities are exact integrals over the bins, so no choice of bins biases the state.
"""

from dataclasses import dataclass
from math import prod

import numpy as np

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.lab.calibration import chunks, digitiser, window
from fockfit.lab.calibration.digitiser import Steps
from fockfit.lab.log import Log
from fockfit.limits import require_points
from fockfit.measurements import Measurement, binning

_ANGLES = 256  # over 2π, for --bins on continuous phases
#: Finer steps, in widths of a bin, fill neighbouring bins equally to within this share.
FINE = 0.01
#: Up to this step, in widths of a bin, rounding adds under 0.05% to the vacuum's variance.
HARMLESS = 2.5
#: A joint histogram has the product of its modes' bins, so each mode gets fewer angles and wider
#: bins than it would alone. These limits are those of `Data.from_quadratures` for several modes,
#: whose time and memory `python -m benchmarks.joint` measures.
_JOINT_ANGLES, _JOINT_WIDTH, MOST_JOINT_BINS = 24, 0.2, 3_000_000


@dataclass(frozen=True)
class Binning:
    """What the options ask of a histogram."""

    bins: int | None
    limit: float | None
    clipped: bool

    @property
    def is_demanded(self) -> bool:
        """Whether the options leave no choice but to bin the shots here."""
        return bool(self.clipped or self.bins or self.limit)

    def steps_that_matter(
        self, steps: Steps | None, width: float, binned: bool, harmless: float = HARMLESS
    ) -> Steps | None:
        """`steps`, unless the shots, `binned` or single, are fitted as well without regard to them.

        Single shots only suffer from the noise that rounding adds. Bins also suffer if they hold
        unequal numbers of steps, which shows at far finer steps.
        """
        limit = FINE if binned or self.is_demanded else harmless
        return steps if steps and steps.size > width * limit else None

    def along(
        self, x: Array, width: float, steps: Steps | None, asked: Array | None
    ) -> tuple[Array, float]:
        """The edges for the shots `x`, and the width by which a bin's chance is a density, or 1."""
        if asked is None:
            return digitiser.edges(x, width, steps, self.clipped)
        edges = steps.snapped(asked) if steps else asked
        if len(edges) < 2:
            raise InputError("The window is narrower than a step of the digitiser. Raise --limit.")
        return (digitiser.opened(edges, x, steps) if self.clipped else edges), 1.0


@dataclass
class Shots:
    """One mode's calibrated samples `x` at `angles`, and the `steps` of their digitiser if any."""

    angles: Array
    x: Array
    steps: Steps | None


@dataclass
class Bins:
    """One mode's two axes of a histogram."""

    angles: Array
    edges: Array
    #: The width by which the chance of a bin is a density, or 1 if the user chose the bins.
    width: float
    #: The angle of each shot, as one of `angles`.
    rounded: Array
    #: The rms angle by which rounding has moved the shots. The model takes it as phase noise.
    jitter: float = 0.0


@dataclass
class Histogram:
    """Counts by (angle, bin) of each mode in turn, and the shots at each setting of the angles."""

    modes: list[Bins]
    counts: Array
    shots: Array

    def as_data(self, measurement: Measurement) -> Data:
        """These counts, with the Σ ln(width) that turns their likelihood into a density."""
        data = Data(measurement, counts=self.counts, shots=self.shots)
        for mode, bins in enumerate(self.modes):
            inside = self.counts.compress(np.isfinite(np.diff(bins.edges)), 2 * mode + 1).sum()
            data.log_volume += float(inside * np.log(bins.width))
        return data


def histogram(
    modes: list[Shots], wish: Binning, log: Log, always: bool = False
) -> Histogram | None:
    """None where `Data.from_quadratures` does as well, unless a histogram is `always` needed."""
    fine = binning.QUADRATURE_WIDTH
    if len(modes) == 1:
        binned = always or len(modes[0].x) > binning.MAX_UNBINNED
    else:
        binned = all(_few(one.angles, _JOINT_ANGLES) is not None for one in modes)

    def steps_of(mode: int, own: Log) -> Steps | None:
        digitiser.check_steps(modes[mode].x, modes[mode].steps, fine, np.sqrt(0.5), own)
        return wish.steps_that_matter(modes[mode].steps, fine, binned)

    steps = log.for_each_mode(len(modes), steps_of)
    if not (always or wish.is_demanded or any(steps)):
        return None

    def bins_of(mode: int, own: Log) -> Bins:
        return _bins(modes[mode], steps[mode], wish, len(modes) > 1, own)

    notes = Log()
    axes = notes.for_each_mode(len(modes), bins_of)
    size = prod(len(bins.angles) * len(bins.edges) for bins in axes)
    if len(modes) > 1 and size > MOST_JOINT_BINS and not wish.is_demanded:
        return None
    log.absorb(notes, sentences=True)
    require_points(size, "The histogram of these samples")
    return _counted(modes, axes)


def _bins(shots: Shots, steps: Steps | None, wish: Binning, is_joint: bool, log: Log) -> Bins:
    asked = window.requested_edges(wish.bins, wish.limit, log, shots.x)
    if steps:
        log.assume(f"The samples lie on steps of {steps.size:.3g} in x, and were binned on those.")
    width = _JOINT_WIDTH if is_joint else binning.QUADRATURE_WIDTH
    edges, width = wish.along(shots.x, width, steps, asked)
    most = _JOINT_ANGLES if is_joint else 2 * binning.MAX_ANGLES if asked is None else _ANGLES
    if (distinct := _few(shots.angles, most)) is not None:
        return Bins(distinct, edges, width, shots.angles)
    step = 2 * np.pi / most
    rounded = np.rint(shots.angles / step) % most * step
    log.assume(f"The phases were rounded to {most} values.")
    # The steps of one mode's angles move a shot by 0.007 rad rms at most, which no fit shows.
    moved = np.angle(np.exp(1j * (shots.angles - rounded))) if is_joint else np.zeros(1)
    return Bins(chunks.distinct(rounded), edges, width, rounded, float(np.sqrt(np.mean(moved**2))))


def _counted(modes: list[Shots], axes: list[Bins]) -> Histogram:
    settings = [len(bins.angles) for bins in axes]
    edges = [e for bins in axes for e in (np.arange(len(bins.angles) + 1), bins.edges)]
    counts, shots = np.zeros([len(e) - 1 for e in edges]), np.zeros(prod(settings), int)
    for part in chunks.of(modes[0].x, counts.size):
        rows = [np.searchsorted(bins.angles, bins.rounded[part]) for bins in axes]
        sample = [c for row, one in zip(rows, modes, strict=True) for c in (row, one.x[part])]
        counts += np.histogramdd(sample, edges)[0]
        shots += np.bincount(np.ravel_multi_index(tuple(rows), settings), minlength=len(shots))
    if not counts.any():
        raise InputError("No sample lies inside the window. Raise --limit.")
    return Histogram(axes, counts, shots)


def _few(angles: Array, most: int) -> Array | None:
    """The distinct angles, unless there are more than `most`."""
    found = np.empty(0)
    for part in chunks.of(angles):
        if len(found := np.union1d(found, angles[part])) > most:
            return None
    return found
