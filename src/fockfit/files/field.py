"""Numbers that remember where in a file they stood."""

from dataclasses import dataclass, replace

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files.references import Index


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
