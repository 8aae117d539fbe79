"""Numbers that remember where in a file they stood."""

from dataclasses import dataclass, replace

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files.item import Axes, axes_after
from fockfit.files.references import Index


@dataclass(frozen=True)
class Field:
    """Numbers, NaN where they are missing, with where they came from."""

    values: Array
    name: str = ""
    path: str = ""
    #: For text, the line of each value.
    lines: Array | None = None
    #: The names of the axes, and the unit, where the file gives them.
    axes: Axes = ()
    unit: str = ""
    #: Whether NaN at the end of a row only says that the row is shorter than the others.
    ragged: bool = False

    @property
    def title(self) -> str:
        """The name with the unit."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    def part(self, index: Index) -> "Field":
        """A slice, as of an `Item`."""
        return self[index]

    def __getitem__(self, index: Index) -> "Field":
        lines = None if self.lines is None else self.lines[index]
        values = self.values[index]
        axes = axes_after(self.axes, index if isinstance(index, tuple) else (index,))
        return replace(self, values=values, lines=lines, axes=axes)

    def transposed(self) -> "Field":
        lines = None if self.lines is None else self.lines.T
        return replace(self, values=self.values.T, lines=lines, axes=self.axes[::-1])

    def along(self, axes: Axes) -> "Field":
        """This field with its axes in the order of `axes`, and of length 1 for those it lacks."""
        order = [self.axes.index(name) for name in axes if name in self.axes]
        index = tuple(slice(None) if name in self.axes else None for name in axes)
        return replace(self, values=self.values.transpose(order)[index], axes=axes)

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
