"""LeCroy's .trc files: one trace, or a sequence of segments, after a header called WAVEDESC."""

import math
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files.guards import damaged, lazy
from fockfit.files.item import Item
from fockfit.files.references import Index

MARK = b"WAVEDESC"
#: The mark follows a short note of the file's length, such as #9000020746.
LATEST_START = 50

# Places in the header, from LeCroy's templates 2_2 and 2_3.
_TEMPLATE, _WORD_SIZE, _BYTE_ORDER, _BLOCK_LENGTHS = 16, 32, 34, 36
_POINTS, _SEGMENTS, _GAIN, _INTERVAL, _UNIT, _HEADER = 116, 144, 156, 176, 196, 346
_VALID = 124  # FIRST_VALID_PNT and LAST_VALID_PNT


def items(path: Path, head: bytes) -> dict[str, Item]:
    """``voltage``, indexed [segment, time] for a sequence, and its ``time``.

    The samples that the header does not call valid are NaN. They are the padding of a sequence
    that was aborted, or of a trace in roll mode.
    """
    start = head.index(MARK)
    if len(header := head[start : start + _HEADER]) < _HEADER:
        raise damaged(path, "its LeCroy header is cut short")
    if not header[_TEMPLATE:].startswith(b"LECROY_2_"):
        raise InputError(f"{path} has a LeCroy template other than 2_x. Save it as CSV instead.")
    order = "<" if header[_BYTE_ORDER] else ">"

    def at(place: int, form: str) -> tuple[float, ...]:
        return struct.unpack_from(order + form, header, place)

    # The header itself, a text, trigger times and reserved blocks come before the samples.
    *before, length, second = map(int, at(_BLOCK_LENGTHS, "8i"))
    word, points, segments = (
        int(at(*one)[0]) for one in ((_WORD_SIZE, "h"), (_POINTS, "i"), (_SEGMENTS, "i"))
    )
    (gain, offset), (interval, delay) = at(_GAIN, "2f"), at(_INTERVAL, "fd")
    segments = segments or 1
    if word not in (0, 1) or min(before) < 0 or before[0] < _HEADER or min(points, segments) < 1:
        raise damaged(path, "its LeCroy header holds impossible sizes")
    if points % segments or length != points * (word + 1):
        raise damaged(
            path, f"{points:,} samples do not fill {segments:,} segments of {length:,} bytes"
        )
    if not (gain and all(map(math.isfinite, (gain, offset, interval, delay)))):
        raise damaged(path, "its LeCroy header holds no scale")
    if (first := start + sum(before)) + length > (size := path.stat().st_size):
        raise damaged(path, f"it has {size:,} of {first + length:,} bytes")
    if second:
        raise InputError(
            f"{path} holds two arrays, as an envelope or a spectrum does. Save the channel itself."
        )
    steps = points // segments
    shape = (segments, steps) if segments > 1 else (steps,)

    earliest, latest = map(int, at(_VALID, "2i"))
    if (earliest, latest) == (0, 0):  # programs other than the oscilloscope leave them unset
        latest = points - 1
    if not 0 <= earliest <= latest:
        raise InputError(f"{path} holds no valid sample, as its header says. Record it again.")

    def volts(index: Index) -> Array:
        codes = np.memmap(path, f"{order}i{word + 1}", "r", first, shape)
        values = gain * np.array(codes[index], float) - offset
        if earliest == 0 and latest >= points - 1:
            return values
        starts = np.arange(0, points, steps).reshape(*shape[:-1], 1)
        place = sum(np.broadcast_to(part, shape)[index] for part in (starts, np.arange(steps)))
        return np.where((earliest <= place) & (place <= latest), values, np.nan)

    unit = header[_UNIT : _UNIT + 48].partition(b"\0")[0].decode("latin1")
    time = lazy((steps,), lambda index: (delay + interval * np.arange(steps))[index], path, False)
    return {
        "voltage": replace(
            lazy(shape, volts, path), axes=("segment", "time")[-len(shape) :], unit=unit
        ),
        "time": replace(time, axes=("time",), unit="s"),
    }
