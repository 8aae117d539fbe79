"""How options point at numbers: a column, a dataset, a slice, another file, or the numbers.

>>> parse("run.h5:data[:, 2] - data[:, 3]")[0]
Reference(file='run.h5', name='data', slices=':, 2')
>>> parse("Phase [deg]")
[Reference(file='', name='Phase [deg]', slices='')]
>>> span("0..pi/2")
(0.0, 1.5707963267948966)
"""

import glob
import math
import os
import re
from pathlib import Path
from types import EllipsisType
from typing import NamedTuple

from fockfit.errors import InputError

#: What stands between square brackets in NumPy.
Index = tuple[int | slice | EllipsisType | None, ...]

_SUFFIX = r"\.(?:npy|npz|h5|hdf5?|he5|nxs|mat|csv|tsv|txt|dat|asc|lvm|nc[34]?|cdf|xls[xm]|trc)"
_INDEX = re.compile(r"(.*?)\[([-\d\s:,.]*[\d:.][-\d\s:,.]*)\]", re.S)
_PI = re.compile(r"([-+]?)(\d*\.?\d*)\*?(?:pi|π)(?:/([1-9]\d*))?")
_NUMBER_IN_NAME = re.compile(r"((?:(?<![^\W_])-)?[0-9]+(?:\.[0-9]+)?)")


class Reference(NamedTuple):
    """``FILE:NAME[INDEX]``. Any part may be empty."""

    file: str
    name: str
    slices: str


def number(text: str) -> float | None:
    """The finite number that `text` is, such as ``1e-3``, ``1/4`` or ``2pi``; otherwise None."""
    text = text.strip().replace("−", "-")
    try:
        if found := _PI.fullmatch(text):
            return float(found[1] + (found[2] or "1")) * math.pi / int(found[3] or 1)
        top, slash, bottom = text.partition("/")
        value = float(top) / (float(bottom) if slash else 1.0)
    except (ValueError, ArithmeticError):
        return None
    return value if math.isfinite(value) and "_" not in text else None


def span(text: object) -> tuple[float, float] | None:
    """The ends of ``FIRST..LAST``, or None for anything else."""
    first, dots, last = str(text).partition("..")
    ends = number(first), number(last)
    return (ends[0], ends[1]) if dots and ends[0] is not None and ends[1] is not None else None


def _is_file(text: str) -> bool:
    named = re.search(_SUFFIX + "$", text, re.I)
    return bool(named) or (("." in text or "/" in text) and os.path.isfile(text))  # noqa: PTH113


def parse_one(text: str, is_file: bool = False) -> Reference:
    """One reference. With `is_file`, text that could be a file or a name is a file."""
    if _is_file(text) or (is_file and os.path.exists(text)):  # noqa: PTH110
        return Reference(text, "", "")
    text, index = found.groups() if (found := _INDEX.fullmatch(text)) else (text, "")
    if _is_file(text):
        return Reference(text, "", index)
    for colon in (k for k, c in enumerate(text) if c == ":"):
        if _is_file(text[:colon]) or (is_file and os.path.isfile(text[:colon])):  # noqa: PTH113
            return Reference(text[:colon], text[colon + 1 :], index)
    return Reference(text, "", index) if is_file else Reference("", text, index)


def parse(text: str) -> list[Reference]:
    """One reference, or the two of ``A - B``. B inherits A's file if it names none."""
    parts = text.split(" - ")
    if len(parts) != 2 or os.path.isfile(parse_one(text).file):  # noqa: PTH113
        return [parse_one(text.strip())]
    first, second = (parse_one(part.strip()) for part in parts)
    return [first, second._replace(file=second.file or first.file)]


def split_numbers(name: str) -> list[str]:
    """`name` cut so that the odd entries are its numbers. A dash after a letter is no sign."""
    return _NUMBER_IN_NAME.split(name)


def natural(name: object) -> list[str | float]:
    """A key that sorts run2 before run10."""
    return [float(p) if k % 2 else p for k, p in enumerate(split_numbers(str(name)))]


def expand(pattern: str) -> list[Path]:
    """The file of this name, or those that match this pattern, in numerical order."""
    if "\0" in pattern or not pattern:
        raise InputError(f"{pattern!r} is not a file name. Check the path.")
    pattern = os.path.expanduser(pattern)  # noqa: PTH111
    if os.path.exists(pattern) or not re.search(r"[*?[]", pattern):  # noqa: PTH110
        return [Path(pattern)]
    if not (found := glob.glob(pattern)):  # noqa: PTH207
        raise InputError(f"No file matches {pattern}. Check the pattern and the working folder.")
    return [Path(name) for name in sorted(found, key=natural)]


def slices(index: str) -> Index:
    """The NumPy index that the text between square brackets stands for.

    >>> slices("..., 1:, -1")
    (Ellipsis, slice(1, None, None), -1)
    """
    found: list[int | slice | EllipsisType] = []
    for part in (part.strip() for part in index.split(",")):
        ends = [end.strip() for end in part.split(":")]
        whole = all(re.fullmatch(r"(-?[0-9]{1,15})?", end) for end in ends)
        if part == "...":
            found.append(...)
        elif not (part and whole) or len(ends) > 3 or (ends[2:] and ends[2] and not int(ends[2])):
            raise InputError(f"[{index}] is not a slice. Write it as in NumPy, such as [:, 2].")
        else:
            found.append(slice(*(int(e) if e else None for e in ends)) if ends[1:] else int(part))
    return tuple(found)
