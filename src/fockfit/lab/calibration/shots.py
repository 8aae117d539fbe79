"""Calibrated homodyne shots as data: one by one, or in the bins that suit their digitiser."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.data import Data, binning
from fockfit.data.outcomes import MAX_UNBINNED
from fockfit.errors import InputError
from fockfit.lab.calibration import chunks, digitiser, window
from fockfit.lab.calibration.digitiser import Steps
from fockfit.lab.log import Log
from fockfit.limits import require_points
from fockfit.measurements import Measurement

_ANGLES = 256  # over 2π, for --bins on continuous phases
#: Finer steps, in widths of a bin, fill neighbouring bins equally to within this share.
FINE = 0.01
#: Up to this step, in widths of a bin, rounding adds under 0.05% to the vacuum's variance.
HARMLESS = 2.5


@dataclass(frozen=True)
class Binning:
    """What the options and the digitiser ask of a histogram."""

    bins: int | None
    limit: float | None
    clipped: bool

    def steps_that_matter(
        self, steps: Steps | None, width: float, count: int, harmless: float = HARMLESS
    ) -> Steps | None:
        """`steps`, unless `count` shots would be fitted as well without regard to them."""
        binned = count > MAX_UNBINNED or self.clipped or self.bins or self.limit
        return steps if steps and steps.size > width * (FINE if binned else harmless) else None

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
class Histogram:
    """Counts by (angle, bin), the shots at each angle, and Σ ln(width) over the shots."""

    angles: Array
    edges: Array
    counts: Array
    shots: Array
    log_volume: float

    def as_data(self, measurement: Measurement) -> Data:
        data = Data(measurement, counts=self.counts, shots=self.shots)
        data.log_volume = self.log_volume
        return data


def histogram(
    angles: Array, x: Array, steps: Steps | None, wish: Binning, log: Log, always: bool = False
) -> Histogram | None:
    """None where `Data.from_quadratures` does as well, unless a histogram is `always` needed."""
    width = binning.QUADRATURE_WIDTH
    digitiser.check_steps(x, steps, width, np.sqrt(0.5), log)
    steps = wish.steps_that_matter(steps, width, MAX_UNBINNED + 1 if always else len(x))
    asked = window.requested_edges(wish.bins, wish.limit, log, x)
    if asked is None and steps is None and not wish.clipped and not always:
        return None
    if steps:
        log.assume(f"The samples lie on steps of {steps.size:.3g} in x, and were binned on those.")
    edges, width = wish.along(x, width, steps, asked)
    most = 2 * binning.MAX_ANGLES if asked is None else _ANGLES
    if (distinct := _few(angles, most)) is None:
        step = 2 * np.pi / most
        angles = np.rint(angles / step) % most * step
        distinct = chunks.distinct(angles)
        log.assume(f"The phases were rounded to {most} values.")
    require_points(len(distinct) * len(edges), "The histogram of these samples")
    counts, shots = np.zeros((len(distinct), len(edges) - 1)), np.zeros(len(distinct), int)
    for part in chunks.of(x, counts.size):
        row = np.searchsorted(distinct, angles[part])
        counts += np.histogram2d(row, x[part], [np.arange(len(distinct) + 1), edges])[0]
        shots += np.bincount(row, minlength=len(distinct))
    if not counts.any():
        raise InputError("No sample lies inside the window. Raise --limit.")
    inside = counts[:, np.isfinite(np.diff(edges))].sum()
    return Histogram(distinct, edges, counts, shots, float(inside * np.log(width)))


def _few(angles: Array, most: int) -> Array | None:
    """The distinct angles, unless there are more than `most`."""
    found = np.empty(0)
    for part in chunks.of(angles):
        if len(found := np.union1d(found, angles[part])) > most:
            return None
    return found
