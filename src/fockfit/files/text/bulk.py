"""Blocks of plain numbers through pandas' parser, which is several times faster than NumPy's.

pandas is told nothing of the dialect. The rows are checked here, and it gets one cell to a line.
"""

import io
import re
import sys
from functools import cache

from fockfit.checks import Array
from fockfit.files.text.cells import WHITESPACE

_REPAYS_IMPORT = 12e6  # bytes, on which the parser saves the time that importing pandas takes
_REPAYS_CALL = 100_000  # bytes
_EXACT_SINCE = (3, 1)  # the fast parser of an earlier pandas can be wrong in the last digit
_IN_NUMBERS = b"0123456789+-.eE"


def pays(size: int) -> bool:
    """Whether a file of `size` bytes should go through `numbers`."""
    return size > (_REPAYS_CALL if "pandas" in sys.modules else _REPAYS_IMPORT) and is_exact()


@cache
def is_exact() -> bool:
    """Whether the installed pandas rounds every number as `float` does."""
    import pandas as pd

    return tuple(map(int, re.findall(r"\d+", pd.__version__)[:2])) >= _EXACT_SINCE


def numbers(text: str, delimiter: str) -> Array | None:
    """A row for each line, if all have equally many cells and each is a number; otherwise None."""
    import pandas as pd

    if not text.isascii():
        return None
    raw, gap = text.encode().removesuffix(b"\n") + b"\n", delimiter.encode()
    gaps = raw.translate(None, _IN_NUMBERS if delimiter == WHITESPACE else _IN_NUMBERS + b" ")
    width = gaps.index(b"\n") + 1
    rows = len(gaps) // width
    if gaps != (gap * (width - 1) + b"\n") * rows:
        return None
    column = io.BytesIO(raw.replace(gap, b"\n"))
    try:
        found = pd.read_csv(column, header=None, dtype=float, na_filter=False, engine="c")
    except ValueError:
        return None
    values = found.to_numpy(copy=True)
    return values.reshape(rows, width) if values.size == rows * width else None  # no empty cell
