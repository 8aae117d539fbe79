"""One lab file, in which options and usual names pick out arrays."""

import copy
import re
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.io import names, references
from fockfit.io.containers import Index, open_items
from fockfit.io.log import Log
from fockfit.io.options import RECORDS, SOURCES, DataOptions, flag
from fockfit.io.references import Reference
from fockfit.io.text import Table, read_table


@dataclass(frozen=True)
class Field:
    """Numbers, NaN where they are missing, with where they came from."""

    values: Array
    name: str = ""
    path: str = ""
    #: For text, the line of each value.
    lines: Array | None = None

    def __getitem__(self, index: Index) -> "Field":
        lines = None if self.lines is None else self.lines[index]
        return replace(self, values=self.values[index], lines=lines)

    def transposed(self) -> "Field":
        lines = None if self.lines is None else self.lines.T
        return replace(self, values=self.values.T, lines=lines)

    def place(self, mask: Array) -> str:
        """The file and line, or entry, of the first value in `mask`."""
        first = np.unravel_index(np.argmax(mask), np.shape(mask))
        if self.lines is not None and self.lines.shape == np.shape(mask):
            return f"{self.path}, line {self.lines[first]}"
        return f"{self.path or self.name}, entry {[int(k) for k in first]}"

    def require(self, bad: Array, expected: str) -> None:
        """Refuse the values if any is `bad`."""
        if bad.any():
            raise InputError(
                f"{self.place(bad)}: found {self.values[bad].flat[0]:g}, but {expected}"
            )


class Source:
    """The file `path`, or its `part`: a dataset or a slice."""

    def __init__(self, path: Path, part: Reference, options: DataOptions, log: Log) -> None:
        self.path, self.options, self.log = path, options, log
        self.table: Table | None = None
        self._part = part
        self._others: dict[str, Source] = {}
        self._rows: Array | None = None
        items = open_items(path)
        if items is None:
            self.table = read_table(path, options.decimal)
            for warning in self.table.warnings:
                log.warn(warning)
        self.items = items or {}
        #: The names of the columns or datasets.
        self.names = self.table.names if self.table else list(self.items)
        if part.name and not self._matches(part.name):  # an HDF5 group or a MATLAB struct
            group = part.name.strip("/") + "/"
            if inside := {
                k.removeprefix(group): v for k, v in self.items.items() if k.startswith(group)
            }:
                self.items, self.names, self._part = inside, list(inside), part._replace(name="")

    @property
    def is_part(self) -> bool:
        """Whether only a dataset or a slice of the file is meant."""
        return bool(self._part.name or self._part.index)

    def using(self, changes: dict[str, Any]) -> "Source":
        """The same file under changed options."""
        other = copy.copy(self)
        other.options = self.options.model_copy(update=changes)
        return other

    def holds(self) -> str:
        """A list of the contents, for messages."""
        if self.table:
            rows, columns = self.table.values.shape
            named = f" ({', '.join(map(repr, self.names[:20]))})" if self.names else ""
            return f"It holds {rows} rows of {columns} column{'s' * (columns != 1)}{named}."
        listed = [f"{k or 'an array'} {item.shape}" for k, item in self.items.items()]
        more = f" and {len(listed) - 30} more" if len(listed) > 30 else ""
        return f"It holds {', '.join(listed[:30]) or 'no arrays'}{more}."

    def refuse(self, problem: str, remedy: str) -> InputError:
        """The error for contents that do not fit, which lists them."""
        return InputError(f"{self.path}: {problem}. {self.holds()} {remedy}")

    def usual(self, role: str) -> str | None:
        """The column or dataset whose name says that it is `role`, unless an option has taken it."""
        if self.is_part:
            return None
        found = [n for n in self.spare() if names.role_of(n, self.options.measurement) == role]
        if len(found) > 1:
            raise self.refuse(
                f"{found[0]!r} and {found[1]!r} could both be {flag(role)}",
                f"Name one with {flag(role)}.",
            )
        return found[0] if found else None

    def spare(self) -> list[str]:
        """The names that no option refers to."""
        given = [getattr(self.options, role) for role in (*SOURCES, *RECORDS)]
        used = [r for text in given if isinstance(text, str) for r in references.parse(text)]
        wanted = [r.name for r in used if not r.file] + list(self.options.where)
        taken = {name for text in wanted if text for name in self._matches(text)}
        return [name for name in self.names if name and name not in taken]

    def field(self, role: str) -> Field | None:
        """What the option `role` points at, or else what is usually called so."""
        given = getattr(self.options, role)
        if given is None:
            return None if (name := self.usual(role)) is None else self.pick(name)
        if not isinstance(given, str):
            return Field(np.array(given, float), flag(role))
        return self.resolve(given)

    def resolve(self, text: str) -> Field:
        """The numbers that a reference, or a difference of two, stands for."""
        if self._matches(text) and not references.parse_one(text).file:
            return self.pick(text)
        first, *rest = (self._of(r).pick(r.name, r.index) for r in references.parse(text))
        if not rest:
            return first
        if first.values.shape != rest[0].values.shape:
            raise InputError(
                f"{text!r} subtracts shape {rest[0].values.shape} from {first.values.shape}. "
                "Pick two parts of equal shape."
            )
        return replace(first, values=first.values - rest[0].values, name="difference")

    def whole(self, wanted: str) -> Field:
        """The one array that the file holds, apart from those that have other uses."""
        if self.table or self._part.name:
            return self.pick("")
        kind = self.options.measurement
        rest = [n for n in self.spare() if not names.role_of(n, kind)] or list(self.items)
        rest = [n for n in rest if np.prod(self.items[n].shape) > 1] or rest
        if len(rest) != 1:
            raise self.refuse("it is not clear which array to use", f"Name it with {wanted}.")
        return self.pick(rest[0], self._part.index)

    def pick(self, name: str, index: str = "") -> Field:
        """A column or dataset by name, or all of the file; then a slice of it."""
        column = re.fullmatch(r"col(?:umn)?([1-9]\d{0,8})", names.key(name))
        if name and (found := self._matches(name)):
            if len(found) > 1:
                raise self.refuse(f"{name!r} is ambiguous", "Give its full name, or 'column 2'.")
            steps = [index]
            name = found[0]
        elif name.lower() in ("", "all") or column:
            steps = [self._part.index, f":, {int(column[1]) - 1}" if column else "", index]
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
        return field[tuple(0 if n == 1 else slice(None) for n in field.values.shape) + (...,)]

    def labels(self, name: str) -> Array:
        """A column as text, with numbers in their shortest form."""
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

    def _of(self, reference: Reference) -> "Source":
        """The source that `reference` points into."""
        if not reference.file:
            return self
        if reference.file not in self._others:
            paths = references.expand(reference.file)
            if len(paths) > 1:
                raise InputError(f"{reference.file} matches {len(paths)} files. Name just one.")
            options = self.options.model_copy(update={} if paths[0] == self.path else {"where": {}})
            self._others[reference.file] = Source(
                paths[0], Reference("", "", ""), options, self.log
            )
        return self._others[reference.file]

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
                raise InputError(
                    f"{field.place(bad)}: {chosen(words[:, None])[bad][0][:40]!r} is not a number. "
                    "Correct it, write nan for a missing value, or start the line with #."
                )
        return field


def sources(texts: list[str], options: DataOptions, log: Log) -> list[Source]:
    """The files that these names and patterns stand for, in order."""
    parts = [references.parse_one(text, is_file=True) for text in texts]
    found = [(path, part) for part in parts for path in references.expand(part.file)]
    seen = set()
    for path, part in found:
        if (mark := (path.resolve(), part.name, part.index)) in seen:
            raise InputError(
                f"{path} is given twice, which would count its data twice. Give it once."
            )
        seen.add(mark)
    return [Source(path, part, options, log) for path, part in found]
