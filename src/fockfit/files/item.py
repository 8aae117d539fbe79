"""An array in a file that has not been read yet, with what the file says of its axes.

>>> item = Item.of(np.arange(24).reshape(2, 3, 4), axes=("angle", "shot", "time"))
>>> part = item.part((1, ..., slice(1, None)))
>>> part.shape, part.axes, next(part.rows(2)).tolist()
((3, 3), ('shot', 'time'), [[13, 14, 15], [17, 18, 19]])
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files.references import Index

#: A name for each axis of an array, or none at all.
Axes = tuple[str, ...]


def spelled_out(index: Index, ndim: int) -> Index:
    """`index` with an entry for every axis, and no ellipsis."""
    named = sum(entry is not None and entry is not ... for entry in index)
    at = next((k for k, entry in enumerate(index) if entry is ...), len(index))
    return (*index[:at], *[slice(None)] * (ndim - named), *index[at + 1 :])


def axes_after(axes: Axes, index: Index) -> Axes:
    """The names of the axes that `index` leaves."""
    if not axes:
        return ()
    names, left = iter(axes), []
    for entry in spelled_out(index, len(axes)):
        name = "" if entry is None else next(names)
        if entry is None or isinstance(entry, slice):
            left.append(name)
    return tuple(left)


def _as_index(chosen: int | range) -> int | slice:
    if isinstance(chosen, int):
        return chosen
    stop = None if chosen.stop < 0 else chosen.stop
    return slice(chosen.start, stop, chosen.step) if chosen else slice(0, 0)


@dataclass(frozen=True)
class Item:
    """`read(index)` gives a part of the array, and `read(())` all of it."""

    shape: tuple[int, ...]
    read: Callable[[Index], Array]
    axes: Axes = ()
    unit: str = ""
    #: Whether the file declares this to be a setting that was stepped, not a reading.
    stepped: bool = False
    #: Whether `read` touches only the part that is asked for.
    seekable: bool = True
    #: For an array that can only be read from its start: its `rows`, so many at a time.
    stream: Callable[[int], Iterator[Array]] | None = None
    #: Only the items of a file or group that are least hidden are listed, and found by a usual
    #: name. The others are used if they are asked for by their full name.
    hidden: int = 0
    #: Where it is stored, if several names can lead there.
    origin: str = ""
    #: Why it cannot be read, if it cannot.
    fault: str = ""
    #: Whether that is because it is no array of numbers, so that it is not taken for the data.
    is_foreign: bool = False
    #: Whether its rows differ in length, and the shorter ones were filled up with NaN.
    ragged: bool = False
    #: Those of its attributes in the file on which the meaning of some format depends.
    attributes: Mapping[str, object] = field(default_factory=dict)

    @classmethod
    def broken(cls, fault: str) -> "Item":
        """An item that is an error only if it is needed."""

        def read(index: Index) -> Array:
            raise InputError(fault)

        return cls((), read, fault=fault)

    @classmethod
    def foreign(cls, fault: str) -> "Item":
        """Something other than an array, which is listed by its name and is otherwise ignored."""
        return replace(cls.broken(fault), is_foreign=True)

    @classmethod
    def of(cls, array: Array, axes: Axes = ()) -> "Item":
        return cls(array.shape, lambda index: np.asarray(array[index]), axes)

    def part(self, index: Index) -> "Item":
        """A slice, still unread. Raises IndexError as NumPy would."""
        shape = np.broadcast_to(False, self.shape)[index].shape
        if shape == self.shape and not any(isinstance(i, slice) and i.step for i in index):
            return self
        entries = spelled_out(index, len(self.shape))
        chosen = [range(n)[entry] for n, entry in zip(self.shape, entries, strict=True)]  # type: ignore[index]

        def read(inner: Index) -> Array:
            within = iter(spelled_out(inner, len(shape)))
            both = [c if isinstance(c, int) else c[next(within)] for c in chosen]
            return self.read(tuple(map(_as_index, both)))

        return replace(self, shape=shape, read=read, axes=axes_after(self.axes, index), stream=None)

    def squeezed(self) -> "Item":
        """Without the axes of length 1."""
        return self.part(tuple(0 if n == 1 else slice(None) for n in self.shape))

    def rows(self, count: int, along: int = -1) -> Iterator[Array]:
        """The vectors that lie `along` one axis, as matrices of at most `count` rows."""
        along %= len(self.shape)
        if self.stream and along == len(self.shape) - 1:
            yield from self.stream(count)
            return
        read = self.read if self.seekable else Item.of(self.read(())).read
        if len(self.shape) == 1:
            yield read(())[None]
            return
        *outer, inner = (k for k in range(len(self.shape)) if k != along)
        index: list[int | slice] = [slice(None)] * len(self.shape)
        for place in np.ndindex(*(self.shape[k] for k in outer)):
            for axis, k in zip(outer, place, strict=True):
                index[axis] = k
            for start in range(0, self.shape[inner], count):
                index[inner] = slice(start, start + count)
                block = read(tuple(index))
                yield block if inner < along else block.T
