"""The columns or datasets of one file, whatever its format."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError, counted
from fockfit.files import names, references, spreadsheet
from fockfit.files.containers import open_items
from fockfit.files.field import Field
from fockfit.files.item import Axes, Item
from fockfit.files.references import Index, Reference
from fockfit.files.text import Table, cells, read_table
from fockfit.lab import selection
from fockfit.lab.log import Log
from fockfit.lab.options import FileOptions


class Unclear(InputError):
    """A file that can be read, but does not say which of its numbers are meant."""


def _is_usual(name: str, numbered: bool) -> bool:
    """Whether `name` is usual for a column of any measurement, or is a number where those are."""
    return (numbered and name.isdecimal()) or any(k.role_of(name) for k in FileOptions.kinds())


def _text_table(path: Path, options: FileOptions, known: Callable[[str], bool]) -> Table:
    try:
        return read_table(path, options.decimal, known)
    except InputError:
        if options.decimal or options.mode_count == 1:
            raise
    return read_table(path, "point", known)  # "3,0" cannot be one number if it is of two modes


class Contents:
    """The file `path`, or its `part`: a dataset or a slice."""

    def __init__(
        self,
        path: Path,
        part: Reference,
        options: FileOptions,
        log: Log,
        items: dict[str, Item] | None = None,
    ) -> None:
        """`items` are the arrays of a binary file that has been opened already."""
        self.path, self.options, self.log = path, options, log
        self.table: Table | None = None
        self._part, self._named = part, part.name
        self._conditions: dict[selection.Test, selection.Condition] = {}
        self.sheet = ""
        known = partial(_is_usual, numbered=options.has_numbered_columns() and not part.slices)
        if spreadsheet.is_workbook(path):
            self.sheet, name = spreadsheet.split(path, part.name)
            self._part = part = part._replace(name=name)
            self.table = spreadsheet.read_sheet(path, self.sheet, options.decimal, known)
        elif (items := items or open_items(path)) is None:
            self.table = _text_table(path, options, known)
        if self.table:
            log.used.add("decimal")
            for finding in self.table.findings:
                log.warn(finding)
            if self.table.segments > 1:
                items, self.table = self.table.as_segments(path), None
        self.items = items or {}
        #: The names of the columns or datasets.
        self.names = self.table.names if self.table else self._shown()
        if part.name:
            self._adopt_comment(part.name)
        if part.name and not self._matches(part.name):  # an HDF5 group or a MATLAB struct
            group = part.name.strip("/") + "/"
            if inside := {
                k.removeprefix(group): v for k, v in self.items.items() if k.startswith(group)
            }:
                self.items, self._part = inside, part._replace(name="")
                self.names = self._shown()

    def _shown(self) -> list[str]:
        least = min((item.hidden for item in self.items.values()), default=0)
        return [name for name, item in self.items.items() if item.hidden == least]

    def origin(self, name: str) -> str:
        """What tells two names of one dataset from two datasets."""
        return (name in self.items and self.items[name].origin) or name

    def distinct(self, found: list[str]) -> list[str]:
        """`found` without the names that only link to an earlier one."""
        if self.table:
            return found
        first = {self.origin(name): name for name in reversed(found)}
        return [name for name in found if first[self.origin(name)] == name]

    @property
    def is_part(self) -> bool:
        """Whether only a dataset or a slice of the file is meant."""
        return bool(self._part.name or self._part.slices)

    @property
    def label(self) -> str:
        """The file and its part, for messages."""
        name, slices = "/".join(filter(None, (self.sheet, self._part.name))), self._part.slices
        return f"{self.path}{f':{name}' * bool(name)}{f'[{slices}]' * bool(slices)}"

    @property
    def part_name(self) -> str:
        """The sheet, group or dataset that was named after the file, if any was."""
        return self.sheet or self._named

    def has(self, name: str) -> bool:
        """Whether there is just one column or dataset of this name."""
        return len(self._matches(name)) == 1

    def holds(self) -> str:
        """A list of the contents, for messages."""
        if self.table:
            rows, columns = self.table.values.shape
            named = f" ({', '.join(map(repr, self.names[:20]))})" if self.names else ""
            return f"It holds {rows} rows of {counted(columns, 'column')}{named}."
        shapes = {k: "(not readable)" if v.fault else v.shape for k, v in self.items.items()}
        listed = [f"{name or 'an array'} {shapes[name]}" for name in self.names]
        more = f" and {len(listed) - 30} more" if len(listed) > 30 else ""
        return f"It holds {', '.join(listed[:30]) or 'no arrays'}{more}."

    def refuse(self, problem: str, remedy: str) -> Unclear:
        """The error for contents that do not fit, which lists them."""
        faults = [item.fault for item in self.items.values() if item.fault]
        return Unclear(" ".join([f"{self.path}: {problem}. {self.holds()} {remedy}", *faults[:2]]))

    def pick(self, name: str, index: str = "") -> Field:
        """A column or dataset by name, or all of the file; then a slice of it."""
        name, steps = self._located(name, index)
        with self._slicing(steps):
            field = self._read(name, [references.slices(step) for step in steps])
        if not field.values.size:
            raise self.refuse(
                f"{name or 'the part chosen'} is empty", "Check the file and the slice."
            )
        return field[(*(0 if n == 1 else slice(None) for n in field.values.shape), ...)]

    def unread(self, name: str, index: str = "") -> Item:
        """What `pick` would read from a binary file, without --where and --missing."""
        name, steps = self._located(name, index)
        if (item := self.items[name]).fault:
            raise InputError(item.fault)
        with self._slicing(steps):
            for step in steps:
                item = item.part(references.slices(step))
        return item.squeezed()

    def _located(self, name: str, index: str) -> tuple[str, list[str]]:
        """The full name of an array, and the slices to take of it in turn."""
        column = re.fullmatch(r"col(?:umn)?([1-9]\d{0,8})", names.key(name))
        if name and (found := self._matches(name)):
            if len(found) > 1:
                raise self.refuse(f"{name!r} is ambiguous", "Give its full name, or 'column 2'.")
            return found[0], [index] if index else []
        if name.lower() in ("", "all") or column:
            steps = [self._part.slices, f":, {int(column[1]) - 1}" if column else "", index]
            return self._main(), [step for step in steps if step]
        raise self.refuse(f"there is no {name!r}", "Name one of these, or a place: 'column 2'.")

    @contextmanager
    def _slicing(self, steps: list[str]) -> Iterator[None]:
        try:
            yield
        except IndexError as error:
            wanted = " ".join(f"[{step}]" for step in steps)
            raise self.refuse(
                f"cannot take {wanted}", "Slices count from 0, as in NumPy."
            ) from error

    def labels(self, name: str) -> Array:
        """A column as text, with numbers in their shortest form."""
        self._adopt_comment(name)
        if len(found := self._matches(name)) != 1:
            raise self.refuse(f"there is no single column {name!r}", "Name one of these.")
        if self.table:
            if fault := self.table.faults.get(column := self.names.index(found[0])):
                raise InputError(fault)
            held, words = self.table.values[:, column].real, self.table.words.get(column)
        else:
            held, words = self.items[found[0]].read(()).ravel(), None
        if held.dtype.kind in "biuf":
            distinct, which = np.unique(held, return_inverse=True)
            if held.dtype == np.float32:  # 0.1 was meant, not 0.100000001490116
                distinct = distinct.astype(str)
            held = np.array([f"{float(v):.15g}" for v in distinct], object)[which]
        else:
            text = (v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in held)
            held = np.array([label.strip() for label in text], object)
        return held if words is None else np.where(words.astype(bool), words, held)

    def kept_labels(self, name: str) -> Array:
        """`labels`, of the entries that --where keeps."""
        shape, axes = self._layout(name)
        labels = self.labels(name).reshape(shape)
        kept = list(selection.masks(self.conditions(), shape, axes).values())
        return (selection.selected(labels, axes, kept)[0] if kept else labels).ravel()

    def conditions(self) -> list[selection.Condition]:
        """What each condition of --where keeps, but for those on a slice."""
        return [self.condition(test) for test in self.tests() if not self.is_sliced(test)]

    def tests(self) -> list[selection.Test]:
        """The conditions of --where."""
        return [selection.Test.of(*pair) for pair in self.options.where.items()]

    def is_sliced(self, test: selection.Test) -> bool:
        """Whether a condition is on a slice, so that it selects from what other slices leave."""
        return bool(references.parse_one(test.array).slices) and not self.has(test.array)

    def numeric_tests(self) -> list[selection.Test]:
        """The conditions that test readings, such as a herald or a flag, and not labels."""

        def is_numeric(test: selection.Test) -> bool:
            if (
                test.relation != "="
                or self.is_sliced(test)
                or references.parse_one(test.array).file
            ):
                return test.relation != "=" or not self.has(test.array)
            is_array = self.options.reads_raw_shots() and not self.table and self.has(test.array)
            return is_array and sum(n > 1 for n in self._layout(test.array)[0]) > 1

        return list(filter(is_numeric, self.tests()))

    def condition(self, test: selection.Test) -> selection.Condition:
        """What one condition keeps."""
        if test not in self._conditions:
            is_numeric = test in self.numeric_tests()
            self._conditions[test] = (
                self._of_numbers(test) if is_numeric else self._condition(test.key, test.value)
            )
        return self._conditions[test]

    def _of_numbers(self, test: selection.Test) -> selection.Condition:
        """A condition on numbers, which may be anywhere that an option can point."""
        raise NotImplementedError

    def masks(self, shape: tuple[int, ...], axes: Axes = ()) -> list[Array]:
        """What --where keeps of an array that is about to be used, as masks that broadcast."""
        found = selection.masks(self.conditions(), shape, axes)
        self.log.used |= {self.use_of(name) for name in found}
        return list(found.values())

    def use_of(self, column: str) -> str:
        """The entry in the log's `used` that says that a condition took effect in this file."""
        return f"where {column} in {self.path}"

    def axis(self, name: str) -> tuple[tuple[int, ...], int] | None:
        """The shape of the largest array, and the place in it of an axis such as ``axis 0``.

        An axis may also go by its name, if the file has one. A table has only the axis of its rows.
        """
        shape, axes = self._largest()
        if by_place := re.fullmatch(r"axis (-?\d{1,9})", name):
            if not -len(shape) <= (place := int(by_place[1])) < len(shape):
                raise self.refuse(f"there is no {name}", "Axes count from 0.")
            return shape, place % len(shape)
        keys = [names.key(one) for one in axes]
        return (shape, keys.index(names.key(name))) if names.key(name) in keys else None

    def _largest(self) -> tuple[tuple[int, ...], Axes]:
        """The shape and the axes of the largest array that is named, or else of all in the file."""
        if self.table:
            return self.table.values.shape[:1], ()
        pointers = [self.options.pointer(role) for role in self.options.columns()]
        pointed = [
            one for text in pointers if isinstance(text, str) for one in references.parse(text)
        ]
        wanted = [self._part.name, *(one.name for one in pointed if not one.file)]
        held = [self.items[name] for text in wanted if text for name in self._matches(text)]
        if not any(len(item.shape) > 1 for item in held):
            held = [self.items[name] for name in self.names]
        largest = max(held, key=lambda item: np.prod(item.shape), default=None)
        return ((), ()) if largest is None else (largest.shape, largest.axes)

    def _step(self, column: str, wanted: str, shape: tuple[int, ...], place: int) -> selection.Step:
        if not (keep := np.arange(shape[place]) == references.number(wanted)).any():
            raise InputError(
                f"{self.path}: {column} has no step {wanted}. Give one from 0 to {len(keep) - 1}."
            )
        if keep.all():
            self.log.used.add(self.use_of(column))
        item = Item.of(keep.squeeze(), self._largest()[1][place : place + 1] * (len(keep) > 1))
        return selection.Step(column, item, whole=shape, place=place)

    def _condition(self, column: str, wanted: str) -> selection.Condition:
        self._adopt_comment(column)
        if not self.has(column) and (axis := self.axis(column)) is not None:
            return self._step(column, wanted, *axis)
        labels, number = self.labels(column), references.number(wanted)
        keep = (labels == wanted) | (labels == (None if number is None else f"{number:.15g}"))
        if not keep.any():
            known = ", ".join(list(dict.fromkeys(labels))[:30])
            raise InputError(
                f"{self.path}: no row has {column}={wanted}. That column holds: {known}."
            )
        if keep.all():
            self.log.used.add(self.use_of(column))
        shape, axes = self._layout(column)
        long = tuple(name for name, n in zip(axes, shape, strict=False) if n > 1)
        return selection.Condition(column, Item.of(keep.reshape(shape).squeeze(), long))

    def _layout(self, name: str) -> tuple[tuple[int, ...], Axes]:
        """The shape of a column, and the names of its axes."""
        if self.table or not self.has(name):
            return (len(self.labels(name)),), ()
        item = self.items[self._matches(name)[0]]
        return item.shape, item.axes

    def numbers(self, raw: Array) -> Array:
        """`raw` in floating point, with NaN for what --missing marks."""
        if raw.dtype.kind not in "biufc":
            raise self.refuse("the array chosen is not numeric", "Pick numbers.")
        with np.errstate(all="ignore"):
            values = raw.astype(complex if raw.dtype.kind == "c" else float, copy=False)
            absent = np.abs(values) > 1e100
            for marker in np.ravel([] if self.options.missing is None else self.options.missing):
                absent |= raw == float(marker)
        return np.where(absent, np.nan, values) if absent.any() else values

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
        if len(self.distinct(self.names)) != 1:
            raise self.refuse("it is not clear which array is meant", "Name it, as in FILE:NAME.")
        return self.names[0]

    def _matches(self, name: str) -> list[str]:
        if name.strip("/") in self.items and name.strip("/"):
            return [name.strip("/")]
        for form in (lambda text: text.strip("/"), names.key, names.bare):
            wanted = names.key(name) if form is names.bare else form(name)
            if wanted and (found := [held for held in self.names if form(held) == wanted]):
                return self.distinct(found)
        return []

    def _read(self, name: str, steps: list[Index]) -> Field:
        if self.table:
            kept = self.masks(self.table.values.shape[:1])
            rows = np.all(kept, axis=0) if kept else None
            if rows is not None and not rows.any():
                raise InputError(f"{self.path}: no row meets all of --where. Drop a condition.")
            field = self._from_table(self.table, name, steps, rows)
            whole: tuple[tuple[int, ...], Axes] = self.table.values.shape[:1], ()
        else:
            if (item := self.items[name]).fault:
                raise InputError(item.fault)
            whole = item.shape, item.axes
            if not (kept := self.masks(*whole)) and steps:
                item = item.part(steps.pop(0))
            values, axes = item.read(()), item.axes
            if kept:
                values, axes = selection.selected(values, axes, kept)
            if values.dtype.kind not in "biufc":
                raise self.refuse(f"{name or 'the array'} is not numeric", "Pick numbers.")
            field = Field(
                values, name, str(self.path), axes=axes, unit=item.unit, ragged=item.ragged
            )
            for step in steps:
                field = field[step]
        field = self._selected_after_slices(field, whole)
        return replace(field, values=self.numbers(np.asarray(field.values)))

    def _selected_after_slices(self, field: Field, whole: tuple[tuple[int, ...], Axes]) -> Field:
        """What is kept by the conditions that have the shape of a slice, and not of its `whole`."""
        late = [
            self.condition(test)
            for test in self.numeric_tests()
            if self.is_sliced(test) or not self.condition(test).places(*whole)
        ]
        if not (kept := selection.masks(late, field.shape, field.axes)):
            return field
        self.log.used |= {self.use_of(name) for name in kept}
        values, axes = selection.selected(field.values, field.axes, list(kept.values()))
        lines = field.lines
        if lines is not None:
            lines = selection.selected(lines, field.axes, list(kept.values()))[0]
        return replace(field, values=values, axes=axes, lines=lines)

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
        field = Field(values, name, str(self.path), chosen(table.lines[:, None]), unit=table.unit)
        columns = partial(chosen, np.arange(table.values.shape[1]))
        for column, fault in table.faults.items():
            if (columns() == column).any():
                raise InputError(fault)
        for column, words in table.words.items():
            if (bad := (columns() == column) & chosen(words.astype(bool)[:, None])).any():
                raise cells.not_a_number(field.place(bad), chosen(words[:, None])[bad][0])
        return field
