"""The layout that the pages of fits and processes share: rows of three panels above some text."""

import textwrap
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes

from fockfit.plots import style

# In inches. The layout is fixed: automatic ones clip the labels of square panels.
WIDTH, _COLUMN, _ROW, SIDE, LINE_HEIGHT = 12.5, 4.05, 3.45, 2.55, 0.15
_WRAP, _MAX_LINES = 175, 14
_WARNING = "#9C3D00"


class Sheet:
    """A `figure` with a title, `rows` of panels, `room` inches for text, and the `warnings`."""

    def __init__(
        self, rows: int, warnings: Iterable[str], title: str, converged: bool, room: float = 0.0
    ) -> None:
        lines = wrapped(warnings)
        if len(lines) > _MAX_LINES:
            lines[_MAX_LINES:] = ["More warnings are in the summary."]
        #: The height at which the room for text begins.
        self.floor = height_of(len(lines))
        self._rows, self._below = rows, self.floor + room
        self._height = self._below + rows * _ROW + 0.3
        self.figure = style.Page(figsize=(WIDTH, self._height))
        self.figure.set_layout_engine("none")
        colour = style.BLACK if converged else style.VERMILION
        self.figure.suptitle(title, y=1 - 0.1 / self._height, color=colour)
        self.write(lines, self.floor, color=_WARNING)

    def panel(self, row: int, column: int, width: float = SIDE) -> Axes:
        """New axes at this place."""
        left, bottom = 0.75 + column * _COLUMN, self._below + 0.55 + (self._rows - 1 - row) * _ROW
        box = left / WIDTH, bottom / self._height, width / WIDTH, SIDE / self._height
        return self.figure.add_axes(box)

    def write(self, lines: list[str], top: float, left: float = 0.25, **look: Any) -> None:
        """Lines of text that hang from `top`. Both it and `left` are in inches."""
        for number, line in enumerate(lines):
            height = (top - 0.13 - number * LINE_HEIGHT) / self._height
            self.figure.text(left / WIDTH, height, line, size=8.5, **look)


def height_of(lines: int) -> float:
    """The inches that so many lines of text take."""
    return LINE_HEIGHT * lines + 0.1 * bool(lines)


def wrapped(sentences: Iterable[str]) -> list[str]:
    """The sentences as a list with bullets, broken into lines."""
    wrapper = textwrap.TextWrapper(_WRAP, "• ", "   ", break_on_hyphens=False)
    return [style.literal(line) for sentence in sentences for line in wrapper.wrap(sentence)]
