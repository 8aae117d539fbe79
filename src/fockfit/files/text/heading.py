"""Where a file's numbers start, and what the lines above them say."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from fockfit.files import names
from fockfit.files.text import cells
from fockfit.files.text.dialect import Line
from fockfit.findings import Finding, reading

#: Whether a word is a usual name of a column.
Known = Callable[[str], bool]
Row = tuple[int, list[str]]

_COLUMNS = 50  # enough to tell a header from data


@dataclass
class Heading:
    """`start` is the first line of data, whose rows have at least `needed` of `width` cells."""

    start: int
    width: int
    needed: int
    names: list[str] = field(default_factory=list)
    #: Names that a comment suggests, but that may be just a sentence.
    comment: list[str] = field(default_factory=list)
    #: Whether the first row holds a matrix's axis, after a corner that is no number.
    bordered: bool = False
    #: The text in that corner, which may name the axes.
    corner: str = ""
    findings: list[Finding] = field(default_factory=list)


@dataclass
class _Columns:
    """The `width` of the rows of data, and which columns are `numeric`."""

    width: int
    numeric: list[int]

    @classmethod
    def of(cls, body: list[list[str]]) -> "_Columns":
        lengths = Counter(map(len, body))
        width = max(lengths, key=lambda length: (lengths[length], length))
        full = [row for row in body if len(row) == width]
        votes = [
            sum(cells.is_number(row[k]) - cells.is_word(row[k]) for row in full)
            for k in range(min(width, _COLUMNS))
        ]
        return cls(width, [k for k, vote in enumerate(votes) if vote > 0] or [0])

    @property
    def needed(self) -> int:
        return self.width if self.width > _COLUMNS else self.numeric[-1] + 1

    def is_title(self, row: list[str]) -> bool:
        if any(cells.is_number(row[k]) for k in self.numeric if k < len(row)):
            return False
        return any(map(cells.is_word, row[:_COLUMNS])) or all(map(names.is_unit, row))

    def is_data(self, row: list[str]) -> bool:
        """Also true of a row of many numbers that is damaged, so that it is not skipped."""
        if sum(map(cells.is_number, row[:_COLUMNS])) > max(3, 0.6 * min(len(row), _COLUMNS)):
            return True
        fits = self.needed <= len(row) and not self.is_title(row)
        return fits and not any(cells.is_word(row[k]) for k in self.numeric)

    def first_row(self, rows: list[list[str]], known: Known) -> int:
        """Where the data start. Settings above a header may look like data, and are passed."""
        first = next((k for k, row in enumerate(rows) if self.is_data(row)), len(rows) - 1)
        for k in range(first + 1, min(100, len(rows) // 2)):
            if self.is_title(rows[k]) and self.is_data(rows[k + 1]):
                header = any(map(known, rows[k])) and rows[k] not in rows[:first]
                return k + 1 if header else first
        return first


def find(lines: list[Line], rows: list[Row], delimiter: str, path: object, known: Known) -> Heading:
    """The heading of a file that starts with `lines`, whose content is split into `rows`."""
    text, split = dict(lines), [row for _, row in rows]
    if not (body := [row for row in split[-60:] if any(map(cells.is_number, row[:_COLUMNS]))]):
        raise cells.no_numbers(path, rows[-1][0], text[rows[-1][0]])
    if found := _numbered_header(split, known):
        at, header = found
        return Heading(rows[at + 1][0], len(header), len(header), header)
    columns = _Columns.of(body)
    width, numeric, first = columns.width, columns.numeric, columns.first_row(split, known)
    if numeric[0] == 0 and first and _is_axis(split[first - 1], width):
        first -= 1
    above = [cell for cell in split[first - 1] if not cells.is_number(cell)] if first else []
    is_headed = 2 * sum(map(known, above)) > width  # then a gap in the first row is no corner
    bordered = numeric[0] == 0 and not is_headed and _is_axis(split[first], width)
    corner = split[first][0] if bordered and len(split[first]) == width else ""
    heading = Heading(rows[first][0], width, columns.needed, bordered=bordered, corner=corner)
    titles = [k for k in range(first) if columns.is_title(split[k])]
    if not bordered:
        heading.names = _names([text[rows[k][0]] for k in titles[-2:]], delimiter, width, numeric)
    if heading.names:
        heading.start, heading.width = rows[titles[-1] + 1][0], max(width, len(heading.names))
        doubtful = [n for n, row in rows[: titles[-1]] if all(map(cells.is_number, row))]
    else:
        doubtful = [n for n, row in rows[:first] if _resembles_content(row, known)]
    if not heading.names and not bordered:
        comments = [t for n, t in lines if n < heading.start and cells.is_comment(t)][-2:]
        words = _names([t.lstrip("#%/! \t") for t in comments], delimiter, width, numeric)
        heading.comment = words if len(words) == width else []
        if sum(map(known, heading.comment)) >= min(2, width):
            heading.names = heading.comment
    if doubtful:
        heading.findings.append(
            reading.SKIPPED_LINES(
                f"{path}, line {doubtful[0]}: {text[doubtful[0]].strip()[:40]!r} was skipped with "
                f"the other lines above the data, which start at line {heading.start}.",
                "If it is a title, start it with #.",
            )
        )
    return heading


def _numbered_header(rows: list[list[str]], known: Known) -> tuple[int, list[str]] | None:
    """The place and the names of a header such as ``run,0,1,2``, if the first numbers are one.

    That needs numbers to be `known` as names. Without a word before them, it also needs more
    columns than a table of shots or of points has, or just one row below.
    """
    at = next((k for k, row in enumerate(rows[:-1]) if sum(map(cells.is_number, row)) > 1), None)
    if at is None or not known("0"):
        return None
    first = next(k for k, cell in enumerate(rows[at]) if cells.is_number(cell))
    words, texts = rows[at][:first], [cell for cell in rows[at][first:] if cell]
    if any(cells.value(cell.replace(",", "."), ".") != n for n, cell in enumerate(texts)):
        return None
    if len(texts) > 4 or (len(texts) > 2 and (words or len(rows) == 2)):
        return at, [*words, *map(str, range(len(texts)))]
    return None


def _resembles_content(row: list[str], known: Known) -> bool:
    return 2 * sum(map(cells.is_number, row)) >= len(row) or sum(map(known, row)) > 1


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
