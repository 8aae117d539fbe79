"""What --where keeps of an array: found by the names of its axes, or else by their lengths.

>>> test = Test.of(*entry("I[:, 0::2] <= 0.1"))
>>> test.array, test.passes(np.array([0.0, 0.1, 0.2])).tolist()
('I[:, 0::2]', [True, True, False])
"""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import references
from fockfit.files.item import Axes, Item

_COMPARISON = re.compile(r"([^<>=]+)(<=|>=|<|>)([^<>=]+)")
_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
}


def entry(text: str) -> tuple[str, str]:
    """A condition as an entry of the option `where`: a column and its value.

    A comparison is a key as a whole, with the value "true", so that a column can have two bounds.
    """
    if (found := _COMPARISON.fullmatch(text)) and references.number(found[3]) is not None:
        return text, "true"
    if "=" not in text or found:
        raise ValueError(
            "expected COLUMN=VALUE, such as state=cat, or a comparison with a number, such as "
            "'herald<0.1'"
        )
    column, _, value = text.partition("=")
    return column, value


@dataclass(frozen=True)
class Test:
    """An entry of `where`, taken apart. `key` is its key there, and `array` says what is tested."""

    key: str
    array: str
    relation: str
    value: str

    @classmethod
    def of(cls, key: str, value: str) -> "Test":
        found = _COMPARISON.fullmatch(key) if value.lower() == "true" else None
        if found and references.number(found[3]) is not None:
            return cls(key, found[1].strip(), found[2], found[3].strip())
        return cls(key, key, "=", value)

    def passes(self, values: Array) -> Array:
        """Which of these numbers meet the test. Of I + iQ, that is asked of I."""
        if (number := references.number(self.value)) is None:
            raise InputError(f"--where {self.array} holds numbers, and {self.value!r} is none.")
        return _RELATIONS[self.relation](values.real, number)


@dataclass
class Condition:
    """An array, still unread and with no axis of length 1, and which of its entries are kept."""

    name: str
    item: Item
    passes: Callable[[Array], Array] = np.asarray

    @cached_property
    def keep(self) -> Array:
        """Whether each entry is kept."""
        return self.passes(self.item.read(()))

    def places(self, shape: tuple[int, ...], axes: Axes) -> list[int] | None:
        """The axes of an array along which this one's run. None if it does not concern it."""
        own = self.item.shape
        if self.item.axes and axes:
            if not set(self.item.axes) <= set(axes):
                return None
            places = [axes.index(name) for name in self.item.axes]
        elif len(own) == 1:
            places = [k for k, n in enumerate(shape) if n == own[0]]
            if len(places) > 1:
                raise InputError(
                    f"--where {self.name} could run along several axes of an array of shape "
                    f"{shape}. Pick the part with a slice instead, such as [0, :, :]."
                )
        else:
            places = [k for k, n in enumerate(shape) if n > 1][: len(own)]
        return places if own and tuple(shape[k] for k in places) == own else None


@dataclass
class Step(Condition):
    """One step along the axis at `place` of the file's largest array, which has the shape `whole`.

    Without names, another array has that axis if its shape is `whole` with some axes left out, and
    only in such ways that this one stays, and stays at one place.
    """

    whole: tuple[int, ...] = ()
    place: int = 0

    def places(self, shape: tuple[int, ...], axes: Axes) -> list[int] | None:
        if self.item.axes and axes:
            return super().places(shape, axes)
        long = [k for k, n in enumerate(shape) if n > 1]
        found = {
            long[chosen.index(self.place)] if self.place in chosen else None
            for chosen in combinations(range(len(self.whole)), len(long))
            if [self.whole[k] for k in chosen] == [shape[k] for k in long]
        }
        if len(found) > 1 and len(long) > 1:
            raise InputError(
                f"It is not clear whether an array of shape {shape} runs along {self.name} of the "
                f"shape {self.whole}. Pick each state with slices, such as [0, :, :]."
            )
        only = found.pop() if len(found) == 1 else None
        return None if only is None else [only]


def spread(keep: Array, places: list[int], ndim: int) -> Array:
    """`keep` with its axes at these `places` among `ndim`, so that it broadcasts."""
    ordered = keep.transpose(np.argsort(places))
    return np.expand_dims(ordered, [k for k in range(ndim) if k not in places])


def masks(conditions: list[Condition], shape: tuple[int, ...], axes: Axes) -> dict[str, Array]:
    """The conditions that concern an array, by name, each shaped to broadcast against it."""
    found = ((one, one.places(shape, axes)) for one in conditions)
    return {one.name: spread(one.keep, places, len(shape)) for one, places in found if places}


def selected(values: Array, axes: Axes, kept: list[Array]) -> tuple[Array, Axes]:
    """The entries that all masks keep. Axes stay, unless a mask is ragged across several."""
    keep = kept[0]
    for mask in kept[1:]:
        keep = keep & mask
    if not keep.any():
        raise InputError(
            "No entry meets all the conditions of --where. Drop or loosen one of them."
        )
    spanned = [k for k, n in enumerate(keep.shape) if n > 1]
    along = {k: keep.any(axis=tuple(j for j in range(keep.ndim) if j != k)) for k in spanned}
    if keep.sum() == np.prod([one.sum() for one in along.values()]):
        for axis, one in along.items():
            values = values.compress(one, axis)
        return values, axes
    rest = [name for k, name in enumerate(axes) if k not in spanned]
    values = np.moveaxis(values, spanned, range(len(spanned)))[keep.squeeze()]
    return values, ("entry", *rest) if axes else ()
