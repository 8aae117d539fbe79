"""How options, columns and arrays are divided among the modes of a joint system.

A reader is written for one detector and runs once for each mode, so one mode is the case n = 1.
This module holds the conventions that tell the modes apart:

- An option has one entry for all the modes, or one for each: ``--efficiency 0.9,0.8``.
- A column carries its mode's number in its name: ``x1`` and ``x2``.
- An array has an axis with an entry for each mode, as one of the shape (shots, 2) does.
- Once read, the numbers of all the modes lie side by side in one dictionary, under `key`.

>>> entries("data[:, 0],data[:, 1]")
['data[:, 0]', 'data[:, 1]']
>>> key("re", 0), key("re", 1), role_in("re:1")
('re', 're:1', 're')
"""

import os
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from fockfit.files import names
from fockfit.files.item import Axes
from fockfit.files.references import Index

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[(]*[\])])")
_ENDS_IN_DIGIT = re.compile(r"(.*\D)(\d)")
#: What files call the axis that runs over the modes.
_MODE_AXES = ("mode", "modes", "channel", "channels", "detector", "detectors", "cavity")


@dataclass(frozen=True)
class EachMode:
    """The value of an option that was given with one entry for each mode."""

    entries: tuple[object, ...]


def entries(given: object) -> list[object]:
    """The entries of an option, which may be a list, an array, or text with commas."""
    given = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(given, str) and not os.path.isfile(given):  # noqa: PTH113
        return [entry.strip() for entry in _COMMA_OUTSIDE_BRACKETS.split(given)]
    return list(given) if isinstance(given, list | tuple) else [given]


def key(role: str, mode: int) -> str:
    """The name under which a mode's numbers are held. Those of mode 0 have the plain `role`."""
    return f"{role}:{mode}" if mode else role


def role_in(name: str) -> str:
    """The role that `key` made this name from."""
    return name.partition(":")[0]


def keys_of(role: str, held: Iterable[str]) -> list[str]:
    """The names among `held` that have this role, in the order of the modes."""
    return sorted(name for name in held if role_in(name) == role)


def coordinates(held: Collection[str]) -> list[tuple[str, str]]:
    """For each mode, the names of its two coordinates in phase space."""
    return list(zip(keys_of("re", held), keys_of("im", held), strict=True))


def split_number(name: str) -> tuple[str, int | None]:
    """A column's name without its unit and its mode's number, and that number if it has one.

    >>> split_number("Phase 2 (deg)"), split_number("phase_deg_1"), split_number("x")
    (('phase', 2), ('phase', 1), ('x', None))
    """
    if found := _ENDS_IN_DIGIT.fullmatch(name.strip()):
        return names.bare(found[1].rstrip(" _-")), int(found[2])
    if found := _ENDS_IN_DIGIT.fullmatch(names.bare(name)):
        return found[1], int(found[2])
    return names.bare(name), None


def axis_of_modes(shape: tuple[int, ...], axes: Axes, length: int) -> int | None:
    """The axis of this `length` that runs over the modes, or None if the array has none.

    An axis that the file calls ``mode`` or ``channel`` decides. Otherwise it is the last axis, or
    failing that the first.
    """
    named = [k for k, name in enumerate(axes) if names.bare(name) in _MODE_AXES]
    candidates = named or [len(shape) - 1, 0] * (len(shape) > 1)
    return next((axis for axis in candidates if shape[axis] == length), None)


def along(axis: int, entry: int | slice) -> Index:
    """The index that takes `entry` along this axis."""
    return (*[slice(None)] * axis, entry)
