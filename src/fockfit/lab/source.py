"""One lab file, in which options and usual names pick out arrays."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import names, references, spreadsheet
from fockfit.files.containers import open_items
from fockfit.files.field import Field
from fockfit.files.item import Item
from fockfit.files.references import Reference
from fockfit.lab import per_mode, selection
from fockfit.lab.contents import Contents
from fockfit.lab.log import Log
from fockfit.lab.options import FileOptions
from fockfit.options import flag

Numbers = TypeVar("Numbers", Field, Item)


def rises_evenly(values: Array) -> bool:
    """Whether a vector climbs a straight line, within the rounding of a printed time."""
    if values.ndim != 1 or len(values) < 8 or np.iscomplexobj(values):
        return False
    values = values[:: 1 + len(values) // 1000].astype(float)
    line = np.linspace(values[0], values[-1], len(values))
    return bool(np.abs(values - line).max() < 0.01 * (values[-1] - values[0]))


class Source(Contents):
    """A file's contents, by their role in the measurement.

    In a file of several modes, `of_mode` gives the view of one of them. There each role leads to
    that mode's own numbers, so that the code which reads one mode can read it.
    """

    def __init__(
        self,
        path: Path,
        part: Reference,
        options: FileOptions,
        log: Log,
        items: dict[str, Item] | None = None,
    ) -> None:
        super().__init__(path, part, options, log, items)
        self._others: dict[str, Source] = {}
        #: Numbers for some roles that were computed from the file's, such as counts of raw shots.
        self.computed: dict[str, Field] = {}
        for name in self._wanted():
            self._adopt_comment(name)

    def using(self, changes: Mapping[str, object]) -> "Source":
        """The same file under changed options."""
        options = self.options
        handed_on = [r for r in options.columns() if options.pointer(r) in changes.values()]
        self.log.used |= {role for role in handed_on if options.pointer(role) is not None}
        other = copy.copy(self)
        other.options = self.options.model_copy(update=changes)
        return other

    def of_mode(self, mode: int, log: Log | None = None) -> "Source":
        """The same file as one mode's detector sees it, which reports to `log` if one is given."""
        other = copy.copy(self)
        other.options, other.log = self.options.of_mode(mode), log or self.log
        return other

    def each_mode(self) -> list["Source"]:
        """`of_mode` for each mode that is to be read from this file."""
        if self.options.mode_count == 1 or self.options.mode is not None:
            return [self]
        return [self.of_mode(mode) for mode in range(self.options.mode_count)]

    def as_one_mode(self) -> "Source":
        """This view of one mode, for columns that hold nothing of the other modes."""
        other = copy.copy(self)
        other.options = self.options.as_one_mode()
        return other

    def numbered(self, role: str) -> list[str]:
        """The columns such as x1 and x2 that stand for `role`, in the order of their numbers."""
        found = []
        for name in self._unclaimed():
            stem, number = per_mode.split_number(name)
            if number is not None and self.options.role_of(stem) == role:
                found.append((number, name))
        return [name for _, name in sorted(found)] if len(dict(found)) == len(found) else []

    def usual(self, role: str) -> str | None:
        """The column or dataset whose name says it is `role`, unless an option has taken it."""
        if self.is_part:
            return None
        mode = self.options.mode if role in self.options.per_mode_options else None
        if mode is not None and len(found := self.numbered(role)) == self.options.mode_count:
            self.log.assume(f"The modes' {flag(role)} are, in order: {', '.join(found)}.")
            return found[mode]
        found = self.distinct([n for n in self.spare() if self.options.role_of(n) == role])
        if self.options.reads_raw_shots():  # I and Q are then the readout's, as a rule
            spare = {names.key(name) for name in self.spare()}
            if len(found) > 1 or not {"i", "q"} <= spare:
                found = [name for name in found if names.key(name) not in ("i", "q")]
        if len(found) > 1:  # an oscilloscope calls its time X, and xarray may number the samples
            found = [name for name in found if not self.counts_up(name)] or found
        if len(found) > 1:
            raise self.refuse(
                f"{found[0]!r} and {found[1]!r} could both be {flag(role)}",
                f"Name one with {flag(role)}.",
            )
        return found[0] if found else None

    def _wanted(self) -> list[str]:
        """The names that options look for in this file."""
        used = [one for text in self.options.pointing() for one in self._parsed(text)]
        tested = [test.array for test in self.tests()]
        used += [references.parse_one(text) for text in tested]
        return [r.name for r in used if r.name and not r.file] + tested

    def spare(self) -> list[str]:
        """The names that no option refers to, and that are not the columns of several modes."""
        roles = self.options.mode_roles() if self.options.is_joint else []
        of_modes = {name for role in roles for name in self.numbered(role)}
        return [name for name in self._unclaimed() if name not in of_modes]

    def _unclaimed(self) -> list[str]:
        taken = {self.origin(name) for text in self._wanted() for name in self._matches(text)}
        return [name for name in self.names if name and self.origin(name) not in taken]

    def field(self, role: str) -> Field | None:
        """What the option `role` points at, or else what is usually called so."""
        given = self.options.pointer(role)
        self.log.used.add(role)
        if role in self.computed:
            return self.computed[role]
        if given is None:
            if (name := self.usual(role)) is None:
                return None
            return self._own_part(self.pick(name), role, name)
        if not isinstance(given, str):
            return Field(np.array(given, float), flag(role))
        return self._own_part(self.resolve(given), role)

    def _own_part(self, held: Numbers, role: str, name: str | None = None) -> Numbers:
        """This mode's part of the array that an option, or else its `name`, gave for `role`.

        Angles that have no axis of the modes are those of a common local oscillator.
        """
        options, count = self.options, self.options.mode_count
        if options.mode is None or role not in options.per_mode_options:
            return held
        if options.is_own_entry(role) or name in self.numbered(role):
            return held
        shape = held.shape
        if (axis := per_mode.axis_of_modes(shape, held.axes, count)) is not None:
            index = per_mode.along(axis, options.mode)
            return held.part(index)
        if role == "angles" and shape != (count,):
            self.log.assume("All the modes were measured at the same angles.")
            return held
        raise self.refuse(
            f"{flag(role)} has the shape {shape}, where {count} columns are needed",
            "Name the columns, with one for each mode, and check --modes.",
        )

    def transposes(self) -> bool:
        """--transpose, for a layout that can honour it."""
        self.log.used.add("transpose")
        return self.options.transpose

    def is_summed(self, name: str) -> bool:
        """Whether --sum-axis names this column, whose values are then repeats."""
        axis = self.options.sum_axis
        if summed := isinstance(axis, str) and name in self._matches(axis):
            self.log.used.add("sum_axis")
        return summed

    def is_stepped(self, name: str) -> bool:
        """Whether the file declares this column to be a setting that was varied."""
        return name in self.items and self.items[name].stepped

    def _glance(self, name: str) -> Array | None:
        """A column of numbers as it stands in the file; None for anything else."""
        if self.table:
            column = self.names.index(name)
            return None if column in self.table.words else self.table.values[:, column]
        item = self.items[name].squeezed()
        try:
            values = item.read(()) if len(item.shape) == 1 else None
        except InputError:  # too large or damaged, but not asked for
            return None
        return values if values is not None and values.dtype.kind in "biuf" else None

    def counts_up(self, name: str) -> bool:
        """Whether a column rises in even steps, as a time or an index does."""
        return (values := self._glance(name)) is not None and rises_evenly(values)

    def groups(self, name: str, length: int, most: int) -> Array | None:
        """A column of `length` numbers, if it has a few values that each recur."""
        if not self.table and self.items[name].squeezed().shape[1:]:
            return None
        if not self.table and not self.options.where and length not in self.items[name].shape:
            return None
        values = self._glance(name)
        most = length - 1 if self.is_stepped(name) else min(most, length // 4)
        if (
            values is None
            or most < 2
            or len(np.unique(values[:: 1 + len(values) // (20 * most)])) > most
        ):
            return None
        shape = values.shape
        kept = selection.masks(self.conditions(), shape, self._layout(name)[1][:1]).values()
        values = values[np.all(list(kept), axis=0)] if kept else values
        if len(values) != length or np.iscomplexobj(values) or np.isnan(values).any():
            return None
        return values if 1 < len(np.unique(values)) <= most else None

    def _parsed(self, text: str) -> list[Reference]:
        """`references.parse`, unless the dash or the brackets belong to a name in this file."""
        if not (whole := references.parse_one(text)).file:
            if self._matches(text):
                return [Reference("", text, "")]
            if whole.slices and self._matches(whole.name):
                return [whole]
        parts = text.split(" - ")
        if len(parts) == 4:  # the difference of two channels called "Instrument - Quantity"
            halves = [references.parse_one(" - ".join(half)) for half in (parts[:2], parts[2:])]
            if all(self.has(half.name) for half in halves):
                return halves
        return references.parse(text)

    def resolve(self, text: str) -> Field:
        """The numbers that a reference, or a difference of two, stands for."""
        first, *rest = map(self._picked, self._parsed(text))
        if not rest:
            return first
        if first.axes and set(first.axes) == set(rest[0].axes):
            rest = [rest[0].along(first.axes)]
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
        name = self.remaining(wanted)
        return self.pick(name, self._part.slices if name else "")  # with no name, it slices itself

    def unread_field(self, role: str) -> Item | None:
        """What `field` or else `whole` would read, unread. None if it must be read at once."""
        given = self.options.pointer(role)
        if given is None and not self.table:
            if self._part.name:
                return self._own_part(self.unread(""), role)
            name = self.usual(role) or self.remaining(flag(role))
            return self._own_part(self.unread(name, self._part.slices if name else ""), role, name)
        if not isinstance(given, str):
            return None
        self.log.used.add(role)
        first, *rest = self._parsed(given)
        owner, name = self._of(first)
        if rest or owner.table:
            return None
        return self._own_part(owner.unread(name, first.slices), role)

    def unread_at(self, text: str) -> Item:
        """What `resolve` gives, unread if it can be. Only then is --where left to the caller."""
        first, *rest = self._parsed(text)
        owner, name = self._of(first)
        if rest or owner.table:
            field = self.resolve(text)
            return Item.of(field.values, field.axes)
        return owner.unread(name, first.slices)

    def keeping(self, tests: list[selection.Test]) -> "Source":
        """The same file with only these conditions of --where."""
        other = self.using({"where": {test.key: self.options.where[test.key] for test in tests}})
        other._others = {}
        return other

    def passes(self, test: selection.Test, raw: Array) -> Array:
        """Which of these entries of the file meet `test`. A missing one does not."""
        return ~np.isnan(self.numbers(raw)) & test.passes(raw)

    def _of_numbers(self, test: selection.Test) -> selection.Condition:
        earlier = [one for one in self.tests() if not self.is_sliced(one)]
        if self.is_sliced(test) and earlier:
            field = self.keeping(earlier).resolve(test.array)
            item = Item.of(field.values, field.axes)
        else:
            item = self.keeping([]).unread_at(test.array)
        condition = selection.Condition(test.key, item, partial(self.passes, test))
        if not item.shape:  # one number for the whole file
            if not condition.keep:
                raise InputError(f"{self.path} does not meet --where {test.key}. Leave it out.")
            self.log.used.add(self.use_of(test.key))
        return condition

    def remaining(self, wanted: str) -> str:
        """The name of the one array that has no other use. Failing that, ask for `wanted`."""
        placed = {self.origin(name) for name in self.names if self.options.role_of(name)}
        rest = self.distinct(
            [n for n in self.spare() if self.origin(n) not in placed] or self.names
        )
        rest = [n for n in rest if not self.items[n].is_foreign] or rest
        rest = [n for n in rest if np.prod(self.items[n].shape) > 1 or self.items[n].fault] or rest
        settings = {axis for item in self.items.values() for axis in item.axes}
        readings = [n for n in rest if n.rpartition("/")[2] not in settings]
        rest = [n for n in readings if not self.is_stepped(n)] or rest
        if len(rest) != 1:
            raise self.refuse("it is not clear which array to use", f"Name it with {wanted}.")
        return rest[0]

    def _picked(self, reference: Reference) -> Field:
        owner, name = self._of(reference)
        return owner.pick(name, reference.slices)

    def _of(self, reference: Reference) -> tuple["Source", str]:
        """The source that `reference` points into, and the name that it has there."""
        if not reference.file:
            return self, reference.name
        if len(paths := references.expand(reference.file)) > 1:
            raise InputError(f"{reference.file} matches {len(paths)} files. Name just one.")
        sheet, name = "", reference.name
        if spreadsheet.is_workbook(paths[0]):
            sheet, name = spreadsheet.split(paths[0], name)
        if (key := f"{reference.file}:{sheet}") not in self._others:
            same = (paths[0], sheet) == (self.path, self.sheet)
            options = self.options.model_copy(update={} if same else {"where": {}})
            self._others[key] = Source(paths[0], Reference("", sheet, ""), options, self.log)
        return self._others[key], name


def sources(texts: list[str], options: FileOptions, log: Log) -> list[Source]:
    """The files that these names and patterns stand for, in order."""
    parts = [references.parse_one(text, is_file=True) for text in texts]
    files = [(path, part) for part in parts for path in references.expand(part.file)]
    found = [(path, *one) for path, part in files for one in _matching_parts(path, part)]
    seen = set()
    for path, part, _ in found:
        if (mark := (path.resolve(), part.name, part.slices)) in seen:
            raise InputError(
                f"{path} is given twice, which would count its data twice. Give it once."
            )
        seen.add(mark)
    return [Source(path, part, options, log, items) for path, part, items in found]


def _matching_parts(path: Path, part: Reference) -> list[tuple[Reference, dict[str, Item] | None]]:
    """`part`, or the sheets, groups or datasets that its pattern matches, in numerical order.

    Each is read like a file of its own. With it come the file's arrays, if they were opened.
    """
    if not set(part.name) & set("*?"):
        return [(part, None)]
    items = None if spreadsheet.is_workbook(path) else open_items(path)
    if items is None and not spreadsheet.is_workbook(path):
        return [(part, None)]
    depth = part.name.strip("/").count("/") + 1
    held = spreadsheet.sheets(path) if items is None else items
    known = list(dict.fromkeys("/".join(name.split("/")[:depth]) for name in held))
    if part.name in known:
        return [(part, items)]
    if not (found := [name for name in known if fnmatchcase(name, part.name.strip("/"))]):
        raise InputError(
            f"Nothing in {path} matches {part.name!r}. It holds {', '.join(known[:30])}. Check the "
            "pattern."
        )
    return [(part._replace(name=name), items) for name in sorted(found, key=references.natural)]
