"""Where a file's numbers start, and what the lines above them say."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise

from fockfit.errors import InputError
from fockfit.io import names
from fockfit.io.text import cells
from fockfit.io.text.dialect import Line

Row = tuple[int, list[str]]

_COLUMNS = 50  # enough to tell a header from data


@dataclass
class Heading:
    """`start` is the first line of data, whose rows have at least `needed` of `width` cells."""

    start: int
    width: int
    needed: int
    names: list[str] = field(default_factory=list)
    #: Whether the first row holds a matrix's axis, after a corner that is no number.
    bordered: bool = False
    warnings: list[str] = field(default_factory=list)


def find(lines: list[Line], rows: list[Row], delimiter: str, path: object) -> Heading:
    """The heading of a file that starts with `lines`, whose content is split into `rows`."""
    body = [row for _, row in rows[-60:] if any(map(cells.is_number, row[:_COLUMNS]))]
    if not body:
        raise InputError(
            f"{path}, line {rows[-1][0]}: expected numbers, found {' '.join(rows[-1][1])[:40]!r}. "
            "Check that this is the data file, and that it was written to the end."
        )
    lengths = Counter(map(len, body))
    width = max(lengths, key=lambda length: (lengths[length], length))
    full = [row for row in body if len(row) == width]
    numeric = [
        k
        for k in range(min(width, _COLUMNS))
        if sum(cells.is_number(row[k]) - cells.is_word(row[k]) for row in full) > 0
    ] or [0]
    needed = width if width > _COLUMNS else numeric[-1] + 1

    def is_title(row: list[str]) -> bool:
        return not any(cells.is_number(row[k]) for k in numeric if k < len(row)) and (
            any(map(cells.is_word, row[:_COLUMNS])) or all(map(names.is_unit, row))
        )

    def is_data(row: list[str]) -> bool:
        fits = needed <= len(row) and not is_title(row)
        return fits and not any(cells.is_word(row[k]) for k in numeric)

    first = next((k for k, (_, row) in enumerate(rows) if is_data(row)), len(rows) - 1)
    for k, (_, row) in enumerate(rows[: min(100, len(rows) // 2)]):  # numbers among the settings
        if (
            k > first
            and is_title(row)
            and any(map(names.is_known, row))
            and is_data(rows[k + 1][1])
        ):
            if not any(row == earlier for _, earlier in rows[:first]):
                first = k + 1
            break
    if first and _is_axis(rows[first - 1][1], width):
        first -= 1
    heading = Heading(rows[first][0], width, needed, bordered=_is_axis(rows[first][1], width))
    text = dict(lines)
    titles = [k for k in range(first) if is_title(rows[k][1])]
    if titles and not heading.bordered:
        above = [text[rows[k][0]] for k in titles[-2:]]
        heading.names = _names(above, delimiter, width, numeric)
        if heading.names:
            heading.start, first = rows[titles[-1] + 1][0], 0
            heading.width = max(width, len(heading.names))
    if not heading.names and not heading.bordered:
        comments = [t for n, t in lines if n < heading.start and cells.is_comment(t)][-2:]
        found = _names([t.lstrip("#%/! \t") for t in comments], delimiter, width, numeric)
        heading.names = found if any(map(names.is_known, found)) or len(found) > 2 else []
    for number, row in rows[:first]:
        if 2 * sum(map(cells.is_number, row)) >= len(row) or sum(map(names.is_known, row)) > 1:
            heading.warnings = [
                f"{path}, line {number}: {text[number].strip()[:40]!r} does not match the "
                f"{width} columns below it and was skipped as a title. Start it with # if it is one."
            ]
    return heading


def _is_axis(row: list[str], width: int) -> bool:
    """Whether `row` is a monotonic axis, after a corner that is empty, a word or left out."""
    axis = row if len(row) == width - 1 else row[1:]
    if width < 5 or len(axis) != width - 1 or (axis is not row and cells.is_number(row[0])):
        return False
    marks = "," if any("," in cell for cell in axis) else "."
    values = [cells.value(cell, marks) for cell in axis if cell]
    if len(values) < 4 or not all(isinstance(v, float) for v in values):
        return False
    steps = [(b - a).real for a, b in pairwise(values)]  # type: ignore[operator]
    return all(step > 0 for step in steps) or all(step < 0 for step in steps)


def _names(above: list[str], delimiter: str, width: int, numeric: list[int]) -> list[str]:
    """The columns' names from the last of these lines, or the last two if one gives units."""
    aligned = [_aligned(line, delimiter, width, numeric[-1] + 1) for line in above]
    if not aligned:
        return []
    found = aligned[-1]
    if len(aligned) == 2 and aligned[0] and found and all(map(names.is_unit, found)):
        units = [unit.strip("()[]-") for unit in found] + [""] * len(aligned[0])
        found = [f"{n} ({u})" if u else n for n, u in zip(aligned[0], units, strict=False)]
    unnamed = [k for k in numeric if found and not found[k]]
    return found if unnamed in ([], [0]) and any(found) else []


def _aligned(line: str, delimiter: str, width: int, needed: int) -> list[str]:
    """`line` as one name per column, in whichever way gives the right number of them."""
    line = re.sub(r"^\s*columns?\s*:\s*", "", line, flags=re.I)
    own = cells.split(line, delimiter)
    if delimiter != cells.WHITESPACE and len(own) >= needed:
        return own
    ways = (
        cells.split(line, ","),
        re.split(r"\s*\t\s*|\s{2,}", line.strip()),
        re.findall(r"(?:(?:re|im)\s+(?=alpha|α))?[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?", line, re.I),
        own,
    )
    return next((way for way in ways if len(way) == width), [])
