"""The columns or datasets of one file, whatever its format."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError, counted
from fockfit.files import names, references
from fockfit.files.containers import open_items
from fockfit.files.field import Field
from fockfit.files.references import Index, Reference
from fockfit.files.text import Table, cells, read_table
from fockfit.lab.log import Log
from fockfit.lab.options import FileOptions


class Unclear(InputError):
    """A file that can be read, but does not say which of its numbers are meant."""


def _is_usual(name: str) -> bool:
    """Whether `name` is usual for a column of any measurement."""
    return any(kind.role_of(name) for kind in FileOptions.kinds())


class Contents:
    """The file `path`, or its `part`: a dataset or a slice."""

    def __init__(self, path: Path, part: Reference, options: FileOptions, log: Log) -> None:
        self.path, self.options, self.log = path, options, log
        self.table: Table | None = None
        self._part = part
        self._rows: Array | None = None
        items = open_items(path)
        if items is None:
            self.table = read_table(path, options.decimal, _is_usual)
            for finding in self.table.findings:
                log.warn(finding)
        self.items = items or {}
        #: The names of the columns or datasets.
        self.names = self.table.names if self.table else list(self.items)
        if part.name:
            self._adopt_comment(part.name)
        if part.name and not self._matches(part.name):  # an HDF5 group or a MATLAB struct
            group = part.name.strip("/") + "/"
            if inside := {
                k.removeprefix(group): v for k, v in self.items.items() if k.startswith(group)
            }:
                self.items, self.names, self._part = inside, list(inside), part._replace(name="")

    @property
    def is_part(self) -> bool:
        """Whether only a dataset or a slice of the file is meant."""
        return bool(self._part.name or self._part.slices)

    def holds(self) -> str:
        """A list of the contents, for messages."""
        if self.table:
            rows, columns = self.table.values.shape
            named = f" ({', '.join(map(repr, self.names[:20]))})" if self.names else ""
            return f"It holds {rows} rows of {counted(columns, 'column')}{named}."
        listed = [f"{k or 'an array'} {item.shape}" for k, item in self.items.items()]
        more = f" and {len(listed) - 30} more" if len(listed) > 30 else ""
        return f"It holds {', '.join(listed[:30]) or 'no arrays'}{more}."

    def refuse(self, problem: str, remedy: str) -> Unclear:
        """The error for contents that do not fit, which lists them."""
        return Unclear(f"{self.path}: {problem}. {self.holds()} {remedy}")

    def pick(self, name: str, index: str = "") -> Field:
        """A column or dataset by name, or all of the file; then a slice of it."""
        column = re.fullmatch(r"col(?:umn)?([1-9]\d{0,8})", names.key(name))
        if name and (found := self._matches(name)):
            if len(found) > 1:
                raise self.refuse(f"{name!r} is ambiguous", "Give its full name, or 'column 2'.")
            steps = [index]
            name = found[0]
        elif name.lower() in ("", "all") or column:
            steps = [self._part.slices, f":, {int(column[1]) - 1}" if column else "", index]
            name = self._main()
        else:
            raise self.refuse(f"there is no {name!r}", "Name one of these, or a place: 'column 2'.")
        try:
            field = self._read(name, [references.slices(step) for step in steps if step])
        except IndexError as error:
            wanted = " ".join(f"[{step}]" for step in steps if step)
            raise self.refuse(
                f"cannot take {wanted}", "Slices count from 0, as in NumPy."
            ) from error
        if not field.values.size:
            raise self.refuse(
                f"{name or 'the part chosen'} is empty", "Check the file and the slice."
            )
        return field[(*(0 if n == 1 else slice(None) for n in field.values.shape), ...)]

    def labels(self, name: str) -> Array:
        """A column as text, with numbers in their shortest form."""
        self._adopt_comment(name)
        if len(found := self._matches(name)) != 1:
            raise self.refuse(f"there is no single column {name!r}", "Name one of these.")
        if self.table:
            column = self.names.index(found[0])
            held, words = self.table.values[:, column].real, self.table.words.get(column)
        else:
            held, words = self.items[found[0]].read(()).ravel(), None
        if held.dtype.kind in "biuf":
            distinct, which = np.unique(held, return_inverse=True)
            held = np.array([f"{float(v):.15g}" for v in distinct], object)[which]
        else:
            text = (v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in held)
            held = np.array([label.strip() for label in text], object)
        return held if words is None else np.where(words.astype(bool), words, held)

    def rows(self) -> Array | None:
        """Which rows --where keeps."""
        if self._rows is None:
            for column, wanted in self.options.where.items():
                labels, number = self.labels(column), references.number(wanted)
                keep = (labels == wanted) | (
                    labels == (None if number is None else f"{number:.15g}")
                )
                if self._rows is not None and len(keep) == len(self._rows):
                    keep &= self._rows
                if not keep.any():
                    known = ", ".join(list(dict.fromkeys(labels))[:30])
                    raise InputError(
                        f"{self.path}: no row has {column}={wanted}. That column holds: {known}."
                    )
                self._rows = keep
        return self._rows

    def _adopt_comment(self, name: str) -> None:
        """A comment above the numbers is their header if it has a name that the user asks for."""
        if self.table and not self.names and names.key(name) in map(names.key, self.table.comment):
            self.names = self.table.names = self.table.comment

    def _main(self) -> str:
        """The name of what a bare slice refers to."""
        if self._part.name:
            if len(found := self._matches(self._part.name)) != 1:
                raise self.refuse(f"there is no single {self._part.name!r}", "Name one of these.")
            return found[0]
        if self.table:
            return ""
        if len(self.items) != 1:
            raise self.refuse("it is not clear which array is meant", "Name it, as in FILE:NAME.")
        return next(iter(self.items))

    def _matches(self, name: str) -> list[str]:
        for form in (lambda text: text.strip("/"), names.key, names.bare):
            wanted = names.key(name) if form is names.bare else form(name)
            if wanted and (found := [held for held in self.names if form(held) == wanted]):
                return found
        return []

    def _read(self, name: str, steps: list[Index]) -> Field:
        rows = self.rows()
        if self.table:
            field = self._from_table(self.table, name, steps, rows)
        else:
            item = self.items[name]
            filtered = rows is not None and len(rows) in item.shape[:1]
            values = item.read(() if filtered or not steps else steps.pop(0))
            if values.dtype.kind not in "biufc":
                raise self.refuse(f"{name or 'the array'} is not numeric", "Pick numbers.")
            field = Field(values[rows] if filtered else values, name, str(self.path))
            for step in steps:
                field = field[step]
        with np.errstate(all="ignore"):
            raw = np.asarray(field.values)
            values = raw.astype(complex if raw.dtype.kind == "c" else float, copy=False)
            absent = np.abs(values) > 1e100
            for marker in np.ravel([] if self.options.missing is None else self.options.missing):
                absent |= raw == float(marker)
        return replace(field, values=np.where(absent, np.nan, values) if absent.any() else values)

    def _from_table(self, table: Table, name: str, steps: list[Index], rows: Array | None) -> Field:
        def chosen(array: Array) -> Array:
            array = np.broadcast_to(array, table.values.shape)
            array = array[:, self.names.index(name)] if name else array
            array = array if rows is None else array[rows]
            for step in steps:
                array = array[step]
            return np.asarray(array)

        values = chosen(table.values)
        if np.iscomplexobj(values) and not values.imag.any():
            values = values.real
        field = Field(values, name, str(self.path), chosen(table.lines[:, None]))
        columns = partial(chosen, np.arange(table.values.shape[1]))
        for column, words in table.words.items():
            if (bad := (columns() == column) & chosen(words.astype(bool)[:, None])).any():
                raise cells.not_a_number(field.place(bad), chosen(words[:, None])[bad][0])
        return field
