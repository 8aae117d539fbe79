"""A qubit's raw readings, into the number of shots at each setting and how many said yes.

An array with an axis of shots, which --sum-axis names, is read a block at a time together with its
heralds, so that the memory does not grow with it. Any other file lists its shots one by one, and is
read whole. Either way the result is the same file with `computed` counts and shots, which the
layouts of `plane` then pair with their settings as they would any others.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod
from typing import cast

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import references
from fockfit.files.field import Field
from fockfit.files.item import Item
from fockfit.findings import reading
from fockfit.lab import agreement, selection
from fockfit.lab.layouts import common, per_point
from fockfit.lab.log import Log
from fockfit.lab.qubit_options import QubitOptions, Rule, i_and_q
from fockfit.lab.selection import Condition
from fockfit.lab.source import Source

#: The readings in a block. Each takes about 100 bytes while it is worked on.
BLOCK = 2**19
#: An array's shots are counted in this many runs, which are compared to reveal a drift.
_RUNS = 4

Block = tuple[slice, ...]


@dataclass
class _Tally:
    """How many readings there were, and what became of them."""

    read: int = 0
    kept: int = 0
    yes: int = 0
    missing: int = 0

    def report(self, source: Source) -> None:
        log = source.log
        if not self.kept:
            raise InputError(
                f"{source.path}: none of the {self.read:,} raw readings is left. Check --where "
                "and --missing."
            )
        log.assume(
            f"Of {self.read:,} raw readings, {self.kept:,} were kept "
            f"({self.kept / self.read:.1%}), and {self.yes / self.kept:.1%} of those said yes."
        )
        for name, count in (("readings", self.read), ("readings_kept", self.kept)):
            log.shots[name] = log.shots.get(name, 0) + count
        if self.missing:
            log.dropped += self.missing
            log.warn(
                reading.MISSING_VALUES(f"Dropped {self.missing:,} raw readings that are missing.")
            )


def counted(files: list[Source]) -> Iterator[Source]:
    """Each of `files` with the counts and shots of its raw readings."""
    tally, rule = _Tally(), cast(QubitOptions, files[0].options).rule
    for source in files:
        source.log.progress(f"Counting the shots in {source.path.name}")
        before, found = tally.kept, _readings(source).counted(rule, tally)
        if tally.kept > before:
            yield found
    tally.report(files[0])


def sample(source: Source, size: int, rng: np.random.Generator) -> Array:
    """About `size` of the readings that are kept, drawn evenly; all of them if there are fewer."""
    source = source.using({})
    source.log = Log(used=source.log.used, progress=source.log.progress)
    readings = _readings(source)
    share, found = size / readings.size, []
    for values in readings.kept():
        found.append(values if share >= 1 else values[rng.random(len(values)) < share])
    return np.concatenate(found)


def _readings(source: Source) -> "_Listed | _Array":
    source, texts = _located(source)
    source.log.used.add("values")
    axis = source.options.sum_axis
    if axis is None or any(map(source.is_summed, source.names if source.table else ())):
        return _Listed(source, texts)
    if len(source.keeping([]).unread_at(texts[0]).shape) > 1:
        return _Array(source, texts)
    if axis in (0, -1):
        source.log.used.add("sum_axis")
        source = source.using({"sum_axis": None})
    return _Listed(source, texts)


def _located(source: Source) -> tuple[Source, list[str]]:
    """The reference to the readings, or those to I and Q; and `source` with options that say so."""
    given = source.options.values
    if isinstance(given, str):
        return source, [given] if given in source.names else i_and_q(given) or [given]
    if given is not None:
        raise InputError("With --threshold, --values must name the raw readings in a file.")
    if source.is_part or (source.table and not source.names):
        return _by_place(source), [str(_by_place(source).options.values)]
    pair = [name for name in ("I", "Q") if source.has(name)]
    if not (name := source.usual("values")) and len(pair) == 2:
        both = source.using({"values": "I,Q"})
        if all(per_point.has(both, role) for role in per_point.setting_roles(both)[-1:]):
            source.log.assume("The raw readings are I and Q.")
            return both, pair
    if not name and source.table:
        spare = [one for one in source.spare() if not source.options.role_of(one)]
        if len(spare := [one for one in spare if not source.counts_up(one)]) != 1:
            raise source.refuse("it is not clear where the raw readings are", "Give --values.")
        name = spare[0]
    name = name or source.remaining("--values") or "all"
    source.log.assume(
        f"The raw readings are {name!r}." if name != "all" else "The array holds raw readings."
    )
    return source.using({"values": name}), [name]


def _by_place(source: Source) -> Source:
    """Unnamed columns are the settings that no option gives, and then the reading."""
    roles = [one for one in per_point.setting_roles(source) if source.options.pointer(one) is None]
    if not source.table or source.is_part or source.options.sum_axis is not None:
        return source.using({"values": "all"})
    columns = source.table.values.shape[1]
    if columns == 1 or len(source.table.values) == 1:
        return source.using({"values": "all"})
    roles = roles[2:] if per_point.is_undisplaced(source) else roles
    if columns != len(roles) + 1 or source.options.mode_count > 1:
        raise source.refuse(
            "it is not clear where the raw readings are",
            "Give --values, such as 'column 3' or 'column 1,column 2' for I and Q; or, for a "
            "matrix, the axis of its shots as --sum-axis.",
        )
    source.log.assume(f"With no header, the columns are: {', '.join([*roles, 'raw reading'])}.")
    return source.using({role: f"column {k}" for k, role in enumerate([*roles, "values"], 1)})


def _joined(source: Source, parts: list[Array]) -> Array:
    """The readings in floating point, from one array or from I and Q."""
    first, *rest = map(source.numbers, parts)
    return first + 1j * rest[0] if rest else first


def _require_alike(texts: list[str], shapes: list[tuple[int, ...]]) -> None:
    if len(set(shapes)) > 1:
        raise InputError(
            f"I and Q must have one shape, but {texts[0]!r} has {shapes[0]} and {texts[1]!r} has "
            f"{shapes[1]}. Check --values."
        )


class _Listed:
    """Readings that each have their own settings, or that are all at one setting."""

    def __init__(self, source: Source, texts: list[str]) -> None:
        fields = [source.resolve(text) for text in texts]
        _require_alike(texts, [one.shape for one in fields])
        self._source, self._first = source, texts[0]
        self._field = replace(fields[0], values=_joined(source, [one.values for one in fields]))
        self.size = self._field.values.size

    def kept(self) -> Iterator[Array]:
        yield self._field.values[~np.isnan(self._field.values)]

    def counted(self, rule: Rule, tally: _Tally) -> Source:
        source, values = self._source, self._field.values
        present = ~np.isnan(values)
        yes = rule.says_yes(values) & present
        labels = [test for test in source.tests() if test not in source.numeric_tests()]
        tally.read += source.keeping(labels).resolve(self._first).values.size
        tally.kept, tally.yes = tally.kept + int(present.sum()), tally.yes + int(yes.sum())
        views = source.each_mode()
        settings = [view.field(role) for view in views for role in per_point.setting_roles(view)]
        shapes = {one.shape for one in settings if one is not None} - {()}
        has_span = any(references.span(source.options.pointer(r)) for r in source.options.columns())
        if values.ndim > 1 and (has_span or shapes != {values.shape}):
            raise source.refuse(
                f"the raw readings have the shape {values.shape}, and no settings of that shape",
                "Name the axis of the shots with --sum-axis.",
            )
        if shapes or has_span:  # the layout drops and reports what is missing
            counts, shots = np.where(present, yes, np.nan), np.ones(())
        else:
            tally.missing += int((~present).sum())
            counts, shots = np.array(yes.sum(), float), np.array(present.sum(), float)
        counts_field = replace(self._field, values=counts) if counts.shape else Field(counts)
        return _with_counts(source, counts_field, Field(shots))


def _with_counts(source: Source, counts: Field, shots: Field) -> Source:
    other = source.using({})
    other.computed = {"counts": counts, "shots": shots}
    return other


class _Array:
    """Readings with an axis of shots."""

    def __init__(self, source: Source, texts: list[str]) -> None:
        # The rows of a table are selected as it is read. All else is selected here.
        numeric = source.numeric_tests()
        early = [one for one in source.tests() if source.table and not source.is_sliced(one)]
        plain = source.keeping(early)
        items = [plain.unread_at(text) for text in texts]
        _require_alike(texts, [one.shape for one in items])
        self._items = list(map(_seekable, items))
        self._shape, self._axes = items[0].shape, items[0].axes
        self._field = Field(np.zeros(()), references.parse_one(texts[0]).name, str(source.path))
        self._conditions: list[tuple[Condition, list[int]]] = []
        of_settings = list(early)
        for test in (one for one in source.tests() if one not in early):
            condition = self._condition(plain, test, texts[0]) if test in numeric else None
            condition = condition or source.condition(test)
            if places := condition.places(self._shape, self._axes):
                source.log.used.add(source.use_of(test.key))
                self._conditions.append((condition, places))
            if len(condition.item.shape) < 2 and not source.is_sliced(test):
                of_settings.append(test)
        self._source = source.keeping(of_settings)
        #: For each axis, the entries that are kept whatever the others are.
        self._along = [np.ones(length, bool) for length in self._shape]
        for condition, places in self._conditions:
            if len(places) == 1:
                self._along[places[0]] &= condition.keep
        if not all(one.any() for one in self._along):
            raise InputError(f"{source.path}: no shot meets all of --where. Loosen a condition.")
        self._left = [k for k, one in enumerate(self._along) if one.sum() > 1]
        self._axis = self._axis_of_shots(source)
        self.size = prod(int(one.sum()) for one in self._along)

    def _condition(self, plain: Source, test: selection.Test, readings: str) -> Condition:
        """A test of numbers. If it has the shape of the readings' whole array, it is sliced too."""
        item, taken = plain.unread_at(test.array), references.parse_one(readings).slices
        if taken and not plain.table and not plain.is_sliced(test):
            whole = plain.unread_at(readings[: readings.rindex("[")] or "all")
            if whole.shape == item.shape:
                item = plain.unread_at(f"{test.array}[{taken}]")
        return Condition(test.key, _seekable(item), lambda raw: plain.passes(test, raw))

    def _axis_of_shots(self, source: Source) -> int:
        """The axis that --sum-axis names, which counts among those that --where leaves."""
        shape = [int(self._along[k].sum()) for k in self._left]
        if len(shape) == 1 and source.options.sum_axis in (0, -1):
            source.log.used.add("sum_axis")
            return self._left[0]
        axes = tuple(self._axes[k] for k in self._left) if self._axes else ()
        axis = common.summed_axis(Field(np.broadcast_to(0.0, shape), axes=axes), source)
        if axis is None:
            raise source.refuse("--sum-axis names no axis of the raw readings", "Give its place.")
        return self._left[axis]

    def _blocks(self) -> Iterator[Block]:
        """Pieces of at most `BLOCK` readings, in the order in which a file holds them."""
        ends = [(int(at[0]), int(at[-1]) + 1) for at in map(np.flatnonzero, self._along)]
        steps: list[int] = []
        room = BLOCK
        for first, end in reversed(ends):
            steps.insert(0, max(1, min(end - first, room)))
            room //= end - first
        starts = [range(first, end, step) for (first, end), step in zip(ends, steps, strict=True)]
        for place in np.ndindex(*map(len, starts)):
            yield tuple(
                slice(own[k], min(own[k] + own.step, own.stop))
                for own, k in zip(starts, place, strict=True)
            )

    def _read(self, block: Block) -> tuple[Array, Array]:
        """The readings of a block, and which of them --where keeps."""
        values = _joined(self._source, [item.read(block) for item in self._items])
        keep = np.ones(values.shape, bool)
        for condition, places in self._conditions:
            own = tuple(block[k] for k in places)
            passed = (
                condition.keep[own] if len(own) == 1 else condition.passes(condition.item.read(own))
            )
            keep &= selection.spread(passed, places, values.ndim)
        return values, keep

    def kept(self) -> Iterator[Array]:
        for block in self._blocks():
            values, keep = self._read(block)
            yield values[keep & ~np.isnan(values)]

    def counted(self, rule: Rule, tally: _Tally) -> Source:
        axis, source = self._axis, self._source
        shape = tuple(n for k, n in enumerate(self._shape) if k != axis)
        sums = np.zeros((2, _RUNS, *shape))  # counts and shots, in each run
        cuts = np.linspace(0, self._shape[axis], _RUNS + 1).astype(int)
        for block in self._blocks():
            values, keep = self._read(block)
            missing = np.isnan(values)
            tally.missing += int((keep & missing).sum())
            keep &= ~missing
            place = tuple(one for k, one in enumerate(block) if k != axis)
            within = np.maximum(cuts - block[axis].start, 0)[1:-1]
            for total, chosen in zip(sums, (rule.says_yes(values) & keep, keep), strict=True):
                for run, own in zip(total, np.split(chosen, within, axis), strict=True):
                    run[place] += own.sum(axis=axis)
        others = [k for k in range(len(self._shape)) if k != axis]
        for position, k in enumerate(others, start=2):
            sums = sums.compress(self._along[k], position)
        sums = sums.reshape(2, _RUNS, *(n for n in sums.shape[2:] if n > 1))
        _check_for_drift(sums, source)
        counts, shots = sums.sum(axis=1)
        tally.read += self.size // int(self._along[axis].sum()) * self._shape[axis]
        tally.kept, tally.yes = tally.kept + int(shots.sum()), tally.yes + int(counts.sum())
        axes = tuple(self._axes[k] for k in self._left if k != axis) if self._axes else ()
        fields = (
            replace(self._field, values=np.where(shots > 0, one, np.nan), axes=axes)
            for one in (counts, shots)
        )
        return _with_counts(source.using({"sum_axis": None}), *fields)


def _seekable(item: Item) -> Item:
    """`item`, read at once if its format cannot give a part alone."""
    return item if item.seekable else Item.of(item.read(()), item.axes)


def _check_for_drift(sums: Array, source: Source) -> None:
    """Warn if the runs of shots differ, in `sums` [counts or shots, run, setting …]."""
    parts = []
    for run, (counts, shots) in enumerate(sums.reshape(2, _RUNS, -1).swapaxes(0, 1), 1):
        at = np.flatnonzero(shots)
        held = {"re": at.astype(float), "counts": counts[at], "shots": shots[at]}
        parts.append(agreement.Part(f"quarter {run} of the shots in {source.label}", held))
    if all(len(part.held["re"]) for part in parts):
        remedy = "The state or the readout drifts. Pick a part of the shots with a slice."
        agreement.check(parts, "counts", source.log, remedy)
