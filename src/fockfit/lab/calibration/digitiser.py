"""What a digitiser does to single shots: it rounds them to its steps, and clips them."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab.calibration import chunks
from fockfit.lab.log import Log

_LOOK = 200_000  # shots that are searched for steps
_MAX_CODES = 1 << 16
_ROUNDING = 0.2  # of a step: how far printing may have moved a reading


@dataclass(frozen=True)
class Steps:
    """Readings lie at origin + k · size, for whole k."""

    origin: float
    size: float

    @classmethod
    def of(cls, shots: Array) -> "Steps | None":
        """The steps that all `shots` lie on, if many shots share each."""
        some = shots[:: 1 + len(shots) // _LOOK]
        levels = np.unique(some)
        if not 3 <= len(levels) <= len(some) / 3:
            return None
        gaps = np.diff(levels)
        typical = gaps[gaps < 1.5 * np.quantile(gaps, 0.2)].mean()
        codes = np.r_[0, np.rint(gaps / typical).cumsum()]
        if codes[-1] > _MAX_CODES:
            return None
        size, origin = np.polyfit(codes, levels - levels[0], 1)
        found = cls(float(origin + levels[0]), float(size))
        places = ((shots[part] - found.origin) / found.size for part in chunks.of(shots))
        return found if all(np.abs(k - np.rint(k)).max() < _ROUNDING for k in places) else None

    def converted(self, offset: float, factor: float) -> "Steps":
        """The steps of (reading − offset) · factor."""
        return Steps((self.origin - offset) * factor, self.size * abs(factor))

    def snapped(self, edges: Array) -> Array:
        """Each of `edges` moved to the nearest boundary between two steps."""
        codes = np.unique(np.floor((edges - self.origin) / self.size))
        return self.origin + (codes + 0.5) * self.size


def edges(shots: Array, width: float, steps: Steps | None, clipped: bool) -> tuple[Array, float]:
    """Edges around the bins that hold shots, and a bin's width: near `width`, in whole steps.

    With `clipped`, the outermost bins hold the two extreme readings and reach to infinity.
    """
    start = 0.0
    if steps is not None:
        start, width = steps.origin - steps.size / 2, steps.size * max(1, round(width / steps.size))
    cells = chunks.distinct(shots, lambda x: np.floor((x - start) / width))
    found = start + width * np.union1d(cells, cells + 1)
    return (opened(found, shots, steps) if clipped else found), width


def opened(edges: Array, shots: Array, steps: Steps | None) -> Array:
    """`edges` with a bin from each extreme reading to infinity."""
    margin = steps.size / 2 if steps else 1e-9 * np.ptp(shots)
    low, high = shots.min() + margin, shots.max() - margin
    inner = edges[(edges > low + margin) & (edges < high - margin)]
    return np.r_[-np.inf, np.unique(np.r_[low, inner, high]), np.inf]


def moments(shots: Array, clipped: bool) -> tuple[float, float]:
    """The mean and variance that Gaussian noise had before it was rounded, and perhaps clipped."""
    from scipy.special import ndtri

    steps = Steps.of(shots)
    if not clipped or max((shots == end).sum() for end in (shots.min(), shots.max())) < 5:
        rounding = steps.size**2 / 12 if steps else 0.0  # Sheppard's correction
        variance = float(shots.var())
        return float(shots.mean()), max(variance - rounding, variance / 4)
    # Between the rails, the share of shots below each level is still that of the Gaussian.
    inside = shots[(shots > shots.min()) & (shots < shots.max())]
    if len(inside) < 10 or not np.ptp(inside):
        raise InputError(
            "The calibration record is clipped throughout. Record it on a wider range."
        )
    levels = np.linspace(inside.min(), inside.max(), 64)
    levels = steps.snapped(levels) if steps else levels
    sigmas = ndtri(np.searchsorted(np.sort(shots), levels) / len(shots))
    width, mean = np.polyfit(sigmas, levels, 1, w=np.exp(-(sigmas**2) / 4))
    return float(mean), float(width**2)


def check_steps(shots: Array, steps: Steps | None, width: float, noise: float, log: Log) -> None:
    """Warn of steps that bins of `width` cannot follow, or that hide a `noise` of this rms."""
    if steps is not None:
        if steps.size > 2 * noise:  # beyond this, Sheppard's correction errs by over 10%
            log.warn(
                reading.COARSE_STEPS(
                    f"One step of the digitiser is {steps.size / noise:.2g} times the vacuum's "
                    "noise, so the scale and the fine structure of the state are uncertain."
                )
            )
        return
    some = shots[:: 1 + len(shots) // _LOOK]
    levels = np.unique(some)
    if 3 <= len(levels) < len(some) / 20 and np.quantile(np.diff(levels), 0.75) > width:
        log.warn(
            reading.COARSE_STEPS(
                f"The samples take only {len(levels)} values, but not in even steps, as if the "
                "digitiser's range or offset had changed. That can make a good fit look poor.",
                "Give --bins few enough that each holds many steps.",
            )
        )
