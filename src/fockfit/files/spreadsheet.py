"""Sheets of .xlsx workbooks, read as tables of text. A formula gives the value saved with it."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from fockfit.errors import InputError
from fockfit.files import decoding, names
from fockfit.files.guards import damaged, guarded
from fockfit.files.text import Table, heading, table_of_lines
from fockfit.limits import require_memory

_MAX_ROWS = 1 << 20  # Excel's own limit
_BYTES_PER_BYTE = 4  # of unpacked XML, for the lines and the numbers made of it
_CELLS_PER_BYTE = 4  # real sheets stay under 0.1; a few cells far apart would make billions
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)""")
_CALCULATE_ON_LOAD = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


def is_workbook(path: Path) -> bool:
    """Whether `path` is an .xlsx file, whatever its suffix."""
    if not decoding.head_of(path).startswith(b"PK\x03\x04"):
        return False
    with guarded(path), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _unpacked_size(path: Path) -> int:
    with zipfile.ZipFile(path) as archive:
        return sum(member.file_size for member in archive.infolist())


@contextmanager
def _workbook(path: Path, values: bool) -> Iterator[Any]:
    from openpyxl import load_workbook

    with guarded(path), path.open("rb") as file:
        require_memory(_BYTES_PER_BYTE * _unpacked_size(path), f"Reading {path}", "Save it as CSV.")
        with closing(
            load_workbook(file, read_only=True, data_only=values, keep_links=False)
        ) as book:
            yield book


def _rows(sheet: Any, path: Path) -> Iterator[tuple[object, ...]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    room = _CELLS_PER_BYTE * _unpacked_size(path)
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number >= _MAX_ROWS or (room := room - len(row)) < 0:
            raise damaged(path, "it has cells far outside its table")
        yield row


def sheets(path: Path) -> list[str]:
    """The names of the sheets that hold anything."""
    with _workbook(path, values=False) as book:
        filled = (
            s for s in book.worksheets if any(v is not None for r in _rows(s, path) for v in r)
        )
        return [sheet.title for sheet in filled]


def split(path: Path, name: str) -> tuple[str, str]:
    """The sheet and the column that ``SHEET``, ``SHEET/COLUMN`` or ``COLUMN`` stands for."""
    found = sheets(path)
    first, _, rest = name.partition("/")
    alike = [s for s in found if s == first] or [
        s for s in found if names.key(s) == names.key(first)
    ]
    if first and len(alike) == 1:
        return alike[0], rest
    if not found:
        raise InputError(f"{path} is empty. Check that the measurement was saved.")
    if len(found) > 1:
        raise InputError(
            f"{path} has the sheets {', '.join(map(repr, found[:20]))}. Name one, as in "
            f"'{path}:{found[0]}'."
        )
    return found[0], name


def read_sheet(path: Path, sheet: str, decimal: str | None, known: heading.Known) -> Table:
    """One sheet. Its rows count as lines in messages."""
    with _workbook(path, values=False) as book:
        rows = [list(row) for row in _rows(book[sheet], path)]
        with book[sheet]._get_source() as source:  # a sheet that is streamed drops its merges
            merged = [found.decode() for found in _MERGED.findall(source.read())]
    unsaved = {}
    if any(map(_is_formula, (cell for row in rows for cell in row))):
        unsaved = _put_saved_values(rows, path, sheet)
    _fill_merged(rows, merged, path)
    filled = [[k for k, cell in enumerate(row) if cell is not None] for row in rows]
    left = min((own[0] for own in filled if own), default=0)
    width = max((own[-1] + 1 for own in filled if own), default=0)
    if (width - left) * sum(map(bool, filled)) > _CELLS_PER_BYTE * _unpacked_size(path):
        raise damaged(path, "it has cells far outside its table")
    lines = [
        "\t".join(_text(c, decimal) for c in (row + [None] * width)[left:width]) + "\n"
        if own
        else "\n"
        for row, own in zip(rows, filled, strict=True)
    ]
    table = table_of_lines(lines, "\t", decimal, f"{path}:{sheet}", known)
    in_table = set(table.lines.tolist())
    for (line, column), cell in unsaved.items():
        if line in in_table and column - left not in table.faults:
            table.faults[column - left] = (
                f"{path}:{sheet}, cell {cell} holds a formula without a saved value, and formulas "
                "are not evaluated. Open the file in a spreadsheet program, have it recalculate, "
                "and save it again."
            )
    return table


def _fill_merged(rows: list[list[object]], merged: list[str], path: Path) -> None:
    """Give every cell of a merged range the value that only its first cell stores.

    pandas merges the repeated entries of an index so. Text is a label only beside numbers, and is
    otherwise a title or a header, which stays in its one cell.
    """
    from openpyxl.utils import range_boundaries

    room = _CELLS_PER_BYTE * _unpacked_size(path)
    width = max(map(len, rows), default=0)
    for left, top, right, bottom in map(range_boundaries, merged):
        if not 1 <= top <= len(rows) or left > len(rows[top - 1]):
            continue
        value = rows[top - 1][left - 1]
        right = min(right, width) if _is_number(value) else left
        for row in rows[top - 1 : bottom]:
            if (room := room - right) < 0:
                raise damaged(path, "its merged cells overlap")
            if any(map(_is_number, row)):
                row += [None] * (right - len(row))
                row[left - 1 : right] = [value] * (right - left + 1)


def _is_number(cell: object) -> bool:
    return isinstance(cell, int | float)


def _is_formula(cell: object) -> bool:
    return (isinstance(cell, str) and cell.startswith("=")) or type(cell).__name__.endswith(
        "Formula"
    )


def _put_saved_values(
    rows: list[list[object]], path: Path, sheet: str
) -> dict[tuple[int, int], str]:
    """Replace each formula by its saved value. Return the cells that have none, by (line, column).

    A library cannot evaluate the formulas that it writes. openpyxl saves no value. XlsxWriter saves
    0, and marks the workbook for calculation on loading: in such a file, a column whose formulas
    all give 0 has no values. These cells get a 0 that keeps their row in the table.
    """
    from openpyxl.utils import get_column_letter

    formulas: dict[int, list[int]] = {}
    unsaved = []
    with _workbook(path, values=True) as book, zipfile.ZipFile(path) as archive:
        is_uncalculated = _CALCULATE_ON_LOAD.search(archive.read("xl/workbook.xml"))
        book[sheet].reset_dimensions()
        for line, (row, saved) in enumerate(zip(rows, book[sheet].iter_rows(), strict=True), 1):
            for k in (k for k, cell in enumerate(row) if _is_formula(cell)):
                row[k] = saved[k].value
                formulas.setdefault(k, []).append(line)
                if row[k] is None and saved[k].data_type != "str":  # "str": it gave ""
                    unsaved.append((line, k))
                    row[k] = 0
    for k, lines in formulas.items():
        if is_uncalculated and all(rows[line - 1][k] == 0 for line in lines):
            unsaved += [(line, k) for line in lines]
    return {(line, k): f"{get_column_letter(k + 1)}{line}" for line, k in sorted(unsaved)}


def _text(cell: object, decimal: str | None) -> str:
    if isinstance(cell, bool):
        return str(int(cell))
    if isinstance(cell, float):  # with an exponent, 1.234 cannot be taken for a thousand
        return f"{cell:.16e}".replace(".", "," if decimal == "comma" else ".")
    return "" if cell is None else " ".join(str(cell).replace('"', "'").split())
