"""A text file as a table. It is read in blocks, and only untidy blocks go cell by cell."""

import io
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError, counted
from fockfit.files import decoding
from fockfit.files.item import Item
from fockfit.files.text import bulk, cells, dialect, heading, scopes
from fockfit.files.writing import PathLike
from fockfit.findings import Finding, reading
from fockfit.limits import require_memory

_BLOCK = 1 << 20  # characters
_SAMPLE = 400  # lines
_TIDY = re.compile(r"[-+0-9.,;|eEdDnNaA \t\n]*")
_CONTROL = re.compile(rb"[\0-\x08\x0e-\x19]")
_OPEN_QUOTE = re.compile(r'(?:[^"]*"[^"]*")*?(?:[^"]*[,;\t])?"[^"]*')

#: Whole lines: listed, or as one text, which is not split if it proves to hold only numbers.
_Block = list[str] | str


@dataclass
class Table:
    """`values[row, column]` is NaN where a cell is missing, or is one of the `words`."""

    values: Array
    #: The line of the file that each row came from.
    lines: Array
    #: One per column, or none at all.
    names: list[str]
    #: For each column that has any, its words; None in the rows that have a number.
    words: dict[int, Array]
    #: Whether the first row and column hold the axes of a matrix.
    bordered: bool
    #: Names that a comment suggests, where there is no header.
    comment: list[str]
    findings: list[Finding]
    #: Whether every line ends in a delimiter, which looks just like an empty last column.
    padded: bool = False
    #: What an instrument's preamble says: how many traces follow each other, and a unit in dB.
    segments: int = 1
    unit: str = ""
    #: For a bordered table, the text in its corner.
    corner: str = ""
    #: Why a column cannot be used, by its place. That is an error only if it is needed.
    faults: dict[int, str] = field(default_factory=dict)

    def as_segments(self, path: PathLike) -> dict[str, Item]:
        """The channels of a sequence, indexed [segment, time]. The first column is the time."""
        for column, words in self.words.items():
            row = int(words.astype(bool).argmax())
            raise cells.not_a_number(f"{path}, line {self.lines[row]}", self.words[column][row])
        time, *channels = self.values.T.reshape(len(self.names), self.segments, -1)
        found = [Item.of(channel, ("segment", "time")) for channel in channels]
        return dict(zip(self.names[1:], found, strict=True)) | {"time": Item.of(time[0], ("time",))}


def read_table(
    path: PathLike, decimal: str | None = None, known: heading.Known = lambda name: False
) -> Table:
    """The table in a text file. `decimal` is "point" or "comma", where the file cannot tell.

    `known` recognises the usual names of columns, which tell a header from other text.
    """
    encoding = decoding.encoding_of(head := decoding.head_of(path))
    wide = encoding.startswith(("utf-16", "utf-32"))
    if not wide and len(_CONTROL.findall(head.rstrip(b"\0"))) > 1 + len(head) / 100:
        raise InputError(
            f"{path} is not text, .xlsx, .npy, .npz, HDF5, netCDF, .mat or .trc. Save the numbers "
            "in one of these."
        )
    try:
        size = Path(path).stat().st_size
        require_memory(3 * size, f"Reading {path}", "Save it as .npy.")
        in_bulk = bulk.pays(size)
        with Path(path).open(encoding=encoding, errors="strict" if wide else "replace") as file:
            blocks = _blocks(file)
            first = _lines(next(blocks, []))
            while scopes.ends_in_triggers(first) and (more := _lines(next(blocks, []))):
                first += more
            if (found := scopes.preamble(first)) is None:
                table = _read(chain([first], blocks), decimal, path, known, in_bulk=in_bulk)
            else:
                rest = (found.without(_lines(block), first=False) for block in blocks)
                blocks = chain([found.without(first, first=True)], rest)
                table = _read(blocks, decimal, path, known, in_bulk=in_bulk)
                table = _described(table, found, path)
        table.unit = scopes.unit_of_levels(first[: table.lines[0]])
        return table
    except UnicodeError as error:
        raise decoding.cut_short(path) from error
    except OSError as error:
        raise decoding.unreadable(path, error) from error


def table_of_lines(
    lines: list[str], delimiter: str, decimal: str | None, path: PathLike, known: heading.Known
) -> Table:
    """`read_table` for text that is at hand, and whose delimiter is known."""
    blocks = (lines[start : start + 20_000] for start in range(0, len(lines), 20_000))
    return _read(blocks, decimal, path, known, delimiter)


def _described(table: Table, found: scopes.Preamble, path: PathLike) -> Table:
    """`table` with the names and the segments that its preamble gives."""
    rows, width = table.values.shape
    if width != len(found.names):
        raise InputError(
            f"{path} has {counted(width, 'column')}, but its preamble names {len(found.names)}. "
            "Correct the preamble, or replace it by one line with the columns' names."
        )
    expected = (found.points or 0) * found.segments
    if expected not in (0, rows) or rows % found.segments:
        raise InputError(
            f"{path} has {rows:,} rows, but its preamble announces "
            f"{counted(found.segments, 'trace')} of {found.points or 'equally many'} points. If it "
            "is truncated, save it again; if it was edited, correct the preamble."
        )
    table.names, table.segments = found.names, found.segments
    return table


def _blocks(file: TextIO) -> Iterator[_Block]:
    while text := file.read(_BLOCK) + file.readline():
        yield _rejoined(_lines(text)) if '"' in text else text


def _lines(block: _Block) -> list[str]:
    if isinstance(block, list):
        return block
    single = block.find("\n") in (-1, len(block) - 1)  # it may be huge, and is then not copied
    return [block] if single else io.StringIO(block).readlines()


def _rejoined(block: list[str]) -> list[str]:
    """`block` with each quoted cell on one line. Blank lines keep the count."""
    for k in (k for k, text in enumerate(block) if '"' in text and text.count('"') % 2):
        if len(block[k]) < 2000 and _OPEN_QUOTE.fullmatch(block[k]) and cells.is_content(block[k]):
            ahead = range(k + 1, min(k + 20, len(block)))
            end = next((j for j in ahead if block[j].count('"') % 2), None)
            if end and re.match(r'(?:[^"]|"")*"(?:[,;\t]|$)', block[end][:2000]):
                joined = " ".join(text.rstrip("\n") for text in block[k : end + 1])
                block[k : end + 1] = [joined + "\n"] + ["\n"] * (end - k)
    return block


def _read(
    blocks: Iterator[_Block],
    decimal: str | None,
    path: PathLike,
    known: heading.Known,
    delimiter: str | None = None,
    in_bulk: bool = False,
) -> Table:
    opening: list[str] = []
    sample: list[dialect.Line] = []
    for lines in map(_lines, blocks):
        content = (one for one in enumerate(lines, len(opening) + 1) if cells.is_content(one[1]))
        sample += islice(content, _SAMPLE - len(sample))
        opening += lines
        if len(sample) > 10:
            break
    if not sample:
        raise InputError(f"{path} is empty. Check that the measurement was saved.")
    delimiter = delimiter or dialect.delimiter_of(sample, decimal, path)
    rows = [(n, cells.split(next(_pieces(text, delimiter)), delimiter)) for n, text in sample]
    top = heading.find(list(enumerate(opening[: sample[-1][0]], 1)), rows, delimiter, path, known)
    if len(opening[top.start - 1]) > _BLOCK:
        pieces = _pieces(opening[top.start - 1], delimiter)
        top.width = top.needed = sum(len(cells.split(piece, delimiter)) for piece in pieces)
    mark = dialect.decimal_of([r for r in rows if r[0] >= top.start], delimiter, decimal, path)
    body = _Body(path, delimiter, mark, top, [row for n, row in rows if n < top.start], in_bulk)
    number = top.start
    for block in chain([opening[top.start - 1 :]], blocks):
        number += body.add(block, number)
    return body.table()


def _pieces(line: str, delimiter: str) -> Iterator[str]:
    """A line cut between cells, so that millions of samples on one line need little memory."""
    gap = re.compile(r"\s(?=\s*\S)" if delimiter == cells.WHITESPACE else re.escape(delimiter))
    start = 0
    while found := gap.search(line, start + _BLOCK):
        yield line[start : found.start()]
        start = found.end()
    yield line[start:]


class _Body:
    """The rows read so far."""

    def __init__(
        self,
        path: PathLike,
        delimiter: str,
        mark: str,
        top: heading.Heading,
        titles: list[list[str]],
        in_bulk: bool,
    ) -> None:
        self.path, self.delimiter, self.mark, self.top = path, delimiter, mark, top
        self.titles, self.in_bulk = titles, in_bulk
        self.blocks: list[Array] = []
        self.lines: list[Array] = []
        self.words: dict[int, dict[int, Array]] = {}  # by column, then by block
        self.footer: dialect.Line | None = None

    def add(self, block: _Block, start: int) -> int:
        """Take in the block that begins at line `start`, and give the number of its lines."""
        if isinstance(block, list):
            whole, count = "".join(block), len(block)
        else:
            whole, count = block, block.count("\n") + (not block.endswith("\n"))
        numbers = np.arange(start, start + count)
        corner = self.top.bordered and start == self.top.start
        values = None if corner or self.footer else self._tidy(whole, count)
        if values is None or values.shape != (count, self.top.width):
            lines = _lines(block)
            keep = [k for k, text in enumerate(lines) if cells.is_content(text)]
            lines, numbers = [lines[k] for k in keep], numbers[keep]
            values = None if corner or self.footer else self._tidy("".join(lines), len(lines))
            if values is None or values.shape != (len(lines), self.top.width):
                values, numbers = self._untidy(lines, numbers)
        self.blocks.append(values)
        self.lines.append(numbers)
        return count

    def _tidy(self, text: str, lines: int) -> Array | None:
        """The numbers, if these lines hold nothing else."""
        if lines == 1 and len(text) > _BLOCK:
            parts = [self._plain(piece) for piece in _pieces(text, self.delimiter)]
            good = [part for part in parts if part is not None]
            return np.hstack(good) if len(good) == len(parts) else None
        return self._plain(text)

    def _plain(self, text: str) -> Array | None:
        if self.mark == ",":
            if "." in text or self.delimiter == ",":
                return None
            text = text.replace(",", ".")
        if self.in_bulk and (values := bulk.numbers(text, self.delimiter)) is not None:
            return values
        if not _TIDY.fullmatch(text) or not text.strip():
            return None
        if self.delimiter != cells.WHITESPACE and f"{self.delimiter}\n" in text:
            text = re.sub(rf"\n(?<=\d[{self.delimiter}]\n)", "nan\n", text)  # an empty last cell
        lines = text.replace("D", "e").replace("d", "e").splitlines()
        delimiter = None if self.delimiter == cells.WHITESPACE else self.delimiter
        try:
            return np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return None

    def _untidy(self, block: list[str], numbers: Array) -> tuple[Array, Array]:
        width = self.top.width
        rows: list[list[float | complex | None]] = []
        words: dict[int, Array] = {}
        kept = []
        for number, text in zip(numbers.tolist(), block, strict=True):
            row = cells.split(text, self.delimiter)
            if self.top.bordered and number == self.top.start:
                row = ["", *row[1 - width :]]
            found = [cells.value(cell, self.mark) for cell in row]
            if None in found and not any(v is not None and v == v for v in found):
                if row in self.titles:  # files that were joined end to end
                    continue
                if len(row) < self.top.needed or found[self.top.needed - 1] is None:
                    self.footer = self.footer or (number, text)
                    continue
            self._check(number, row)
            for column in (k for k, v in enumerate(found[:width]) if v is None):
                if column not in words:
                    words[column] = np.full(len(block), None, object)
                words[column][len(rows)], found[column] = sys.intern(row[column]), np.nan
            rows.append(found[:width] + [np.nan] * (width - len(found)))
            kept.append(number)
        for column, held in words.items():
            self.words.setdefault(column, {})[len(self.blocks)] = held[: len(rows)]
        return np.array(rows).reshape(len(rows), width), np.array(kept, int)

    def _check(self, number: int, row: list[str]) -> None:
        if self.footer:
            raise cells.no_numbers(self.path, *self.footer)
        if len(row) < self.top.needed or any(map(cells.is_number, row[self.top.width :])):
            raise InputError(
                f"{self.path}, line {number} has {counted(len(row), 'value')} where the others "
                f"have {self.top.width}. If the file is truncated, remove the line; write a "
                "missing value as nan."
            )

    def table(self) -> Table:
        values, findings = np.concatenate(self.blocks), self.top.findings
        if not len(values):
            raise InputError(f"{self.path} has no rows of numbers. Check that it is the data file.")
        words = {
            column: np.concatenate(
                [held.get(k, np.full(len(b), None, object)) for k, b in enumerate(self.blocks)]
            )
            for column, held in self.words.items()
        }
        if self.footer:
            findings.append(
                reading.SKIPPED_LINES(
                    f"{self.path}, line {self.footer[0]}: the text from "
                    f"{self.footer[1].strip()[:40]!r} on was skipped."
                )
            )
        names = self.top.names + [""] * (self.top.width - len(self.top.names))
        while len(names) > 1 and _unused(values, words, names):  # a delimiter ends each line
            values, names = values[:, :-1], names[:-1]
        lines = np.concatenate(self.lines)
        comment = self.top.comment[: len(names)]
        names = names if any(names) else []
        padded = values.shape[1] < self.top.width
        bordered, corner = self.top.bordered, self.top.corner
        return Table(
            values, lines, names, words, bordered, comment, findings, padded, corner=corner
        )


def _unused(values: Array, words: dict[int, Array], names: list[str]) -> bool:
    return not names[-1] and len(names) - 1 not in words and bool(np.isnan(values[:, -1]).all())
