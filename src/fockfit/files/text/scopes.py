"""The preambles that oscilloscopes put above, or beside, the columns of a CSV file.

>>> lines = ["X,CH1,Start,Increment,\\n", "Sequence,Volt,-1e-3,1e-6,\\n", "0,0.25,\\n"]
>>> found = preamble(lines)
>>> found.names, found.without(lines, first=True)
(['Sequence', 'CH1 (Volt)'], ['\\n', '\\n', '0,0.25,\\n'])
"""

import re
from dataclasses import dataclass, field
from itertools import islice

from fockfit.files import names
from fockfit.files.text import cells

_LOOK, _LONGEST = 100, 2000  # lines, and characters in each, that a preamble may have
_BESIDE = 6  # Tektronix gives each channel three columns of settings, two of data and a gap
_SETTINGS = {"recordlength", "segments", "sampleinterval", "fastframecount"}
_TIME_UNITS = {"second", "sequence"}
#: LeCroy lists the time of each segment's trigger above the samples: #1,01-Jan-2020 00:00:00,0
_TRIGGER = re.compile(r"#\d+[,;\t]")
_LEVELS = re.compile(r"\bunits?\W+(dB\w*)", re.I)


@dataclass
class Preamble:
    """The columns' `names`, and what else an instrument says of its table."""

    delimiter: str
    names: list[str]
    #: The number of lines above the data.
    lines: int
    settings: dict[str, str] = field(default_factory=dict)
    #: Whether the settings stand beside the data, in columns of their own.
    beside: bool = False

    def _count(self, *keys: str) -> int | None:
        texts = (self.settings[key] for key in keys if key in self.settings)
        found = cells.value(next(texts, ""), ".")
        whole = isinstance(found, float) and 1 <= found < 1e15 and found.is_integer()
        return int(found.real) if whole and found is not None else None

    @property
    def segments(self) -> int:
        """The number of traces, which follow each other."""
        return self._count("segments", "fastframecount") or 1

    @property
    def points(self) -> int | None:
        """The length of one trace."""
        return self._count("segmentsize", "recordlength")

    def without(self, block: list[str], first: bool) -> list[str]:
        """A block of lines with only the data left. Blank lines keep the count."""
        block = ["\n"] * self.lines + block[self.lines :] if first else block
        if not self.beside:
            return block
        rows = (text.rstrip("\n").split(self.delimiter) for text in block)
        return [self.delimiter.join(row[3:4] + row[4::_BESIDE]) + "\n" for row in rows]


def unit_of_levels(lines: list[str]) -> str:
    """dBm or the like, if a spectrum analyser's preamble gives that as the unit."""
    found = (_LEVELS.search(text[:_LONGEST]) for text in lines[:_LOOK])
    return next((one[1] for one in found if one), "")


def ends_in_triggers(lines: list[str]) -> bool:
    """Whether these first lines of a file end within a list of triggers, or just after it."""
    return any(_TRIGGER.match(text) for text in lines[-_LOOK:])


def preamble(lines: list[str]) -> Preamble | None:
    """What the first `lines` of a file say, if an oscilloscope wrote them."""
    others = (k for k, text in enumerate(lines) if not _TRIGGER.match(text))
    places = list(islice(others, _LOOK))
    if (found := _preamble([lines[k][:_LONGEST] for k in places])) is not None:
        found.lines = places[found.lines]
    return found


def _preamble(lines: list[str]) -> Preamble | None:
    delimiter = max(";\t,", key=lambda mark: sum(mark in text for text in lines))
    rows = [cells.split(text, delimiter) or [""] for text in lines]
    for k, row in enumerate(rows):
        if names.key(row[0]) == "recordlength" and len(row) > 4 and cells.is_number(row[4]):
            channels = [f"CH{n + 1}" for n in range(len(row[4::_BESIDE]))]
            source = next((one[1::_BESIDE] for one in rows if one[0] == "Source"), [])
            channels = source if len(source) == len(channels) else channels
            settings = _settings([one[:2] for one in rows])
            return Preamble(delimiter, ["Time", *channels], k, settings, beside=True)
    start = next((k for k, row in enumerate(rows) if cells.is_number(row[0])), 0)
    above = [row for row in rows[:start] if any(row)]
    if not above:
        return None
    last, settings = above[-1], _settings(above)
    width = max(k for k, cell in enumerate(rows[start]) if cell) + 1
    if (
        names.key(last[0]) in _TIME_UNITS
        and len(above) > 1
        and len(above[-2]) >= width <= len(last)
    ):
        channels = [f"CH{name}" if name.isdecimal() else name for name in above[-2][1:width]]
        titles = [f"{name} ({unit})" for name, unit in zip(channels, last[1:], strict=False)]
        if names.key(above[-2][0]) in ("x", "xaxis", "source"):
            return Preamble(delimiter, [last[0], *titles], start, settings)
    if len(above) > 1 and [*map(names.key, above[-2][width : width + 2])] == ["start", "increment"]:
        titles = [f"{name} ({unit})" for name, unit in zip(above[-2][:width], last, strict=False)]
        return Preamble(delimiter, titles, start, settings)  # Rigol, saved without the time
    if names.bare(last[0]) in names.CLOCKS and _SETTINGS & set(settings) and len(last) >= width:
        return Preamble(delimiter, last[:width], start, settings)
    if (
        len(last) > width
        and all("=" in cell or not cell for cell in last[width:])
        and "=" in last[width]
    ):
        return Preamble(delimiter, last[:width], start, settings)  # CH1V, t0 = ..., tInc = ...
    return None


def _settings(rows: list[list[str]]) -> dict[str, str]:
    pairs = (pair for row in rows for pair in zip(row[::2], row[1::2], strict=False))
    return {names.key(key): value for key, value in pairs}
