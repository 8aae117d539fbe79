"""Raw traces in files: which axis is time, the angle of each trace, and reading in blocks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import names, references
from fockfit.files.field import Field
from fockfit.files.item import Item
from fockfit.lab.layouts import common, pooling
from fockfit.lab.source import Source, rises_evenly, sources

_BLOCK = 1 << 20  # numbers


@dataclass
class Stack:
    """The traces of one file, which lie along the axis `time` of `item`."""

    source: Source
    item: Item
    time: int
    #: Which traces --where keeps, in the order of the file.
    keep: Array | None = None

    @property
    def steps(self) -> int:
        return self.item.shape[self.time]

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the other axes."""
        return self.item.shape[: self.time] + self.item.shape[self.time + 1 :]

    @property
    def axes(self) -> tuple[str, ...]:
        return self.item.axes[: self.time] + self.item.axes[self.time + 1 :]

    @property
    def count(self) -> int:
        return math.prod(self.shape) if self.keep is None else int(self.keep.sum())

    def blocks(self) -> Iterator[Array]:
        """Matrices with a trace in each row, and NaN where a reading is missing."""
        done = 0
        for raw in self.item.rows(max(1, _BLOCK // self.steps), self.time):
            block = raw if self.keep is None else raw[self.keep[done : done + len(raw)]]
            done += len(raw)
            if len(block):
                yield common.real(Field(self.source.numbers(block), path=self.source.label)).values

    def each(self, role: str, field: Field) -> Array:
        """A value for every trace, from a field along one of the other axes, or all of them."""
        shape, axes, values = self.shape, self.axes, common.real(field).values
        if self.keep is not None:
            kept = self.keep.reshape(shape)
            others = [tuple(j for j in range(len(shape)) if j != k) for k in range(len(shape))]
            sizes = [int(kept.any(axis=other).sum()) for other in others]
            shape = tuple(sizes) if math.prod(sizes) == self.count else (self.count,)
            axes = axes if len(shape) == len(axes) else ()
        traces = Field(np.broadcast_to(0.0, self.shape), "the traces", str(self.source.path))
        pooling.require_shared_axes(self.source, role, field, replace(traces, axes=axes))
        if axes and field.axes and set(field.axes) <= set(axes):
            values = common.real(field).along(axes).values
        elif values.ndim == 1 and len(shape) > 1 and shape.count(len(values)) == 1:
            values = values.reshape([n if n == len(values) else 1 for n in shape])
        elif values.shape not in ((), tuple(n for n in shape if n > 1)):
            raise InputError(
                f"{self.source.label}: --{role} has shape {values.shape}, but the traces are "
                f"arranged as {shape}. Give one for each trace, and check --transpose."
            )
        elif values.ndim:
            values = values.reshape(shape)
        left = [
            k for k, n in enumerate(shape) if n > 1 and (not values.ndim or values.shape[k] == 1)
        ]
        if role == "angles" and len(left) > 1:
            self._require_summed(left)
        return np.broadcast_to(values, shape).ravel()

    def _require_summed(self, left: list[int]) -> None:
        """Of the axes that the angle does not run along, one counts the traces."""
        whole = Field(np.broadcast_to(0.0, self.item.shape), axes=self.item.axes)
        axis = common.summed_axis(whole, self.source)
        if len(left) > 2 or axis not in [k + (k >= self.time) for k in left]:
            raise InputError(
                f"{self.source.label}: traces arranged as {self.axes or self.shape} have an axis "
                "left over. Pick one entry with --where or a slice, or give --sum-axis."
            )


def stack(source: Source, steps: int | None) -> Stack:
    """The traces in `source`. `steps` is their length, if that is known already."""
    if (item := source.unread_field("x")) is None:
        field = source.field("x")
        if field is None and source.options.mode is not None:
            raise source.refuse(
                "it is not clear which traces belong to which mode",
                "Name them with --x, with one entry for each mode.",
            )
        if field is None or (source.options.pointer("x") is None and rises_evenly(field.values)):
            field = _in_table(source)
        item, filtered = Item.of(field.values, field.axes), True
    else:
        filtered = False
    if names.in_decibels(item.unit):
        common.require_samples_not_power(Field(np.zeros(0), "traces", source.label, unit=item.unit))
    if not item.shape or not math.prod(item.shape):
        raise source.refuse("it holds no traces", "Name them with --x.")
    found = Stack(source, item, _time_axis(source, item, steps))
    if not filtered and (masks := source.masks(found.shape, found.axes)):
        found.keep = np.all(np.broadcast_arrays(np.ones(found.shape, bool), *masks), axis=0).ravel()
    return found


def has_several_angles(source: Source) -> bool:
    """Whether a file has an axis for the angles, besides those of the traces and of time."""
    item = source.unread_field("x")
    return item is not None and len(item.shape) > 2 + (source.options.sum_axis is not None)


def _in_table(source: Source) -> Field:
    """A matrix of traces, or the one trace that stands beside a column of times."""
    whole = source.whole("--x") if not source.names or len(source.names) > 3 else None
    if whole is None or source.is_part:
        return whole or common.by_position(source, ["x"])[0]
    values = whole.values
    if values.ndim == 2 and values.shape[1] == 2 and rises_evenly(values[:, 0]):
        return whole[:, 1]
    named = any(source.options.role_of(name) for name in source.names)
    if values.ndim == 2 and (named or rises_evenly(values[:, 0]) or rises_evenly(values[0, 1:])):
        raise source.refuse(
            "not all of its numbers are traces",
            "Name those that are, as in --x '[:, 1:]', with --transpose if each column is a trace.",
        )
    return whole


def _time_axis(source: Source, item: Item, steps: int | None) -> int:
    last = len(item.shape) - 1
    if len(timed := [k for k, name in enumerate(item.axes) if pooling.is_time(name)]) == 1:
        axis = timed[0]
        pooling.turned_by_label(source, axis != last)
    elif last and source.transposes():
        axis = 0
    else:
        axis = 0 if steps == item.shape[0] != item.shape[-1] else last
    if steps is not None and item.shape[axis] != steps:
        raise InputError(
            f"{source.label}: the traces have {item.shape[axis]} time steps (shape {item.shape}), "
            f"but the mode or the other traces have {steps}. Cut all to one window with a slice, "
            "and give --transpose if each column is a trace."
        )
    if last:
        source.log.assume(
            f"Time runs along axis {axis} of the traces, in {item.shape[axis]} steps."
        )
    return axis


def record(option: str, main: list[Source], steps: int) -> list[Stack]:
    """The traces of the calibration record that `option` names."""
    if main[0].options.is_own_entry(option):
        main = [source.as_one_mode() for source in main]
    options, text = main[0].options, str(main[0].options.pointer(option))
    first = references.parse(text)[0]
    changes = {"x": text, option: None}
    if not first.file:
        return [stack(source.using(changes), steps) for source in main]
    x = options.pointer("x")
    own_array = first.name or first.slices or common.is_outside(x)
    plain: dict[str, object] = {"where": {}, "x": None if own_array else x}
    own = sources([text], options.model_copy(update=plain), main[0].log)
    common.require_apart(own, main, option)
    try:
        return [stack(source, steps) for source in own]
    except InputError as error:
        if options.is_own_entry("x") and options.mode and references.parse(str(x))[0].slices:
            raise  # the slice of an earlier mode did fit, and may have taken this mode's traces
        try:
            return [stack(s.using({"x": None, "transpose": False}), steps) for s in own]
        except InputError:
            raise InputError(f"--{option.replace('_', '-')}: {error}") from None
