"""Values that are no readings: markers such as −999, and the ends of a detector's range."""

import numpy as np

from fockfit.checks import Array
from fockfit.findings import reading
from fockfit.lab.log import Log

_MISSED = 30  # shots expected on the next step: none there is no chance, even if the tail steepens


def _far_out(values: Array, least: float) -> list[float]:
    """Up to three values, of size `least` or more, that stand ten times beyond all the rest."""
    some, ends = values[:: max(1, len(values) // 10_000)], np.array([values.min(), values.max()])
    centre = np.median(some)
    # The fourth farthest of all lies no nearer than that of some, which as a rule settles it.
    reach = np.abs(ends - centre).max()
    if np.abs(ends).max() < least or reach <= 10 * _farthest(some, centre)[3][1]:
        return []
    peeled = _farthest(values, centre)
    apart = [k for k in range(3) if peeled[k][1] > 10 * peeled[k + 1][1] > 0]
    found = [value for value, _ in peeled[: apart[-1] + 1]] if apart else []
    return [value for value in found if abs(value) >= least]


def _farthest(values: Array, centre: float) -> list[tuple[float, float]]:
    """The four distinct values that lie farthest from `centre`, with their distances."""
    distance = np.abs(values - centre)
    peeled: list[tuple[float, float]] = []
    for _ in range(4):
        k = int(distance.argmax())
        peeled.append((float(values[k]), float(distance[k])))
        distance[values == values[k]] = 0
    return peeled


def in_angles(angles: Array, log: Log) -> Array:
    """Which angles look like markers. They are kept, since any number can be an angle."""
    marked = np.zeros(len(angles), bool)
    for value in _far_out(angles, 721):
        marked |= (here := angles == value)
        log.warn(
            reading.MARKER(
                f"The angle {value:.12g} occurs {here.sum():,} times and looks like a marker. It "
                "was kept.",
                f"To drop those rows, give --missing {value:.12g}.",
            )
        )
    return marked


def in_readings(values: Array, log: Log) -> Array:
    """Which readings to keep: all but huge markers, which would ruin any fit."""
    keep = np.ones(len(values), bool)
    for value in _far_out(values, 1):
        count = int((here := values == value).sum())
        if abs(value) >= 99:
            keep &= ~here
            log.dropped += count
        elif not value.is_integer() or count < 2:
            continue
        log.warn(
            reading.MARKER(
                f"The reading {value:.12g} ({count:,} times) lies far beyond the rest and looks "
                f"like a marker. It was {'dropped' if abs(value) >= 99 else 'kept'}.",
                f"Declare it with --missing {value:.12g}.",
            )
        )
    return keep


def in_shots(shots: Array, log: Log, clipped: bool = False) -> Array:
    """`in_readings` for single shots, whose distribution must also thin out at its ends.

    That is not asked of shots which are known to be `clipped`.
    """
    keep = in_readings(shots, log)
    shots = shots if keep.all() else shots[keep]
    for end, others in () if clipped else ((shots.min(), np.min), (shots.max(), np.max)):
        if not 5 <= (count := int((here := shots == end).sum())) < len(shots):
            continue
        neighbour = int((shots == others(shots[~here])).sum())
        # On coarse steps the last is not the fullest, but the tail promises more beyond it.
        if count > 5 * neighbour or count * min(count / neighbour, 1) > _MISSED:
            log.warn(
                reading.CLIPPING(
                    f"{count:,} samples equal the extreme value {end:.12g}.",
                    "If the detector clips, the fit is biased: give --clipped. If that is a "
                    f"marker, give --missing {end:.12g}.",
                )
            )
    return keep
