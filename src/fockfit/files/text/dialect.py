"""The delimiter and the decimal mark of a file, from a sample of its lines."""

import re

from fockfit.errors import InputError
from fockfit.files.text import cells
from fockfit.files.text.cells import WHITESPACE

#: A line's number, from 1, and its text.
Line = tuple[int, str]

_LONGEST = 4000  # characters of a line that are enough to judge it
_MARKS = {"point": ".", "comma": ","}


def delimiter_of(sample: list[Line], decimal: str | None, path: object) -> str:
    """The delimiter that turns most of the text into numbers."""
    lines = [text[:_LONGEST] for _, text in sample[-40:]]
    lines = [text for text in lines if re.search(r"\d", text)]
    scores = {mark: _score(lines, mark) for mark in (";", "\t", "|", ",", WHITESPACE)}
    best = max(scores.values())
    for mark in ";\t|,":
        common = sum(mark in text for text in lines) > len(lines) / 2
        worse = scores[mark] < (scores[WHITESPACE] if scores[WHITESPACE] > 0.97 else 0.8 * best)
        if not common or worse:
            continue
        if mark == "\t" and _only_aligns(lines):
            break
        if mark == "," and _comma_is_decimal(sample, decimal, path):
            break
        return mark
    return WHITESPACE


def _score(lines: list[str], delimiter: str) -> float:
    found = [cell for text in lines for cell in cells.split(text, delimiter)[:20]]
    lengths = [(len(re.sub(r"[\s,]", "", cell)), cells.is_number(cell)) for cell in found]
    return sum(n for n, numeric in lengths if numeric) / max(1, sum(n for n, _ in lengths))


def _only_aligns(lines: list[str]) -> bool:
    """Whether runs of tabs only line the columns up, instead of marking empty cells."""
    rows = [cells.split(text, "\t") for text in lines]
    inner = {len(cells.split(text.rstrip(), "\t")) for text in lines}
    return len(inner) > 1 and len({sum(map(bool, row)) for row in rows}) == 1 < len(
        set(map(len, rows))
    )


def _comma_is_decimal(sample: list[Line], decimal: str | None, path: object) -> bool:
    """Whether lines such as ``1,25`` are one number rather than two."""
    pairs = [
        line for line in sample if re.fullmatch(r"\s*[-+−]?\d+,\d+([eE][-+]?\d+)?\s*", line[1])
    ]
    others = [line for line in sample if "," in line[1]]
    if decimal == "point" or not pairs:
        return False
    if decimal == "comma":
        return True
    if any(re.match(r"\s*[-−]0,|.*,0\d", text) for _, text in pairs):
        return True
    paired = {number for number, _ in pairs}
    if any(number not in paired for number, _ in others):  # a header, a point or a sign
        return False
    number, text = pairs[0]
    raise InputError(
        f"{path}, line {number}: {text.strip()!r} could be one number with a decimal comma, or two "
        "whole numbers. Give --decimal comma or --decimal point."
    )


def decimal_of(
    rows: list[tuple[int, list[str]]], delimiter: str, given: str | None, path: object
) -> str:
    """The decimal mark of these rows of cells. Raises InputError where it cannot be told."""
    if given:
        return _MARKS[given]
    marked = [(n, c) for n, row in rows for c in row[:200] if "," in c or "." in c]
    only: dict[str, list[tuple[int, str]]] = {".": [], ",": [], "either": []}
    for number, cell in marked[:4000]:
        point, comma = (cells.value(cell, mark) is not None for mark in ".,")
        if point or comma:
            only["either" if point and comma else "." if point else ","].append((number, cell))
    if only["."] or only[","]:
        mark = "." if len(only["."]) >= len(only[","]) else ","
        grouping = "," if mark == "." else "."
        doubtful = [found for found in only["either"] if grouping in found[1]]
        if not doubtful or not only[grouping]:
            return mark
    elif not (doubtful := [found for found in only["either"] if "," in found[1]]):
        return "."
    elif delimiter == ";":  # chosen by spreadsheets because the comma is taken
        return ","
    number, cell = doubtful[0]
    raise InputError(
        f"{path}, line {number}: in {cell!r} the mark could be a decimal one, or separate "
        "thousands. Give --decimal comma or --decimal point."
    )
