"""Files of several modes whose columns have no names, and files that only look like one mode."""

from math import prod

import numpy as np

from fockfit.errors import InputError
from fockfit.files import references
from fockfit.files.field import Field
from fockfit.lab import per_mode
from fockfit.lab.source import Source
from fockfit.options import flag

#: An array of complex shots is taken for several modes if one of its outer axes has up to this many
#: entries, and `_FEWEST_SHOTS` or more for each. Both only decide whether the user is asked: a
#: longer axis is as a rule one of repeats, about which the reader asks in its turn.
_MOST_LIKELY_MODES = 3
_FEWEST_SHOTS = 20


def by_place(source: Source, roles: list[str]) -> list[Field]:
    """The columns for `roles` of the source's mode, in a table or an array without names.

    The columns of mode 0 come first, in the order of `roles`, and then those of the next mode. A
    role that the modes share, such as the values of a joint parity, comes last. A column of complex
    numbers stands for both `re` and `im`, and is returned alone.
    """
    options, count = source.options, source.options.mode_count
    own = [role for role in roles if role in options.per_mode_options]
    shared = [role for role in roles if role not in own]
    others = [role for role in options.mode_roles() if role not in roles]
    has_header = source.table and source.names and not source.is_part
    if has_header or any(_is_in_file(source, role) for role in others):
        raise source.refuse(
            f"it is not clear where to find {' and '.join(map(flag, roles))} for {count} modes",
            f"Name the columns, with one for each mode, as in {flag(roles[0])} A,B.",
        )
    whole = source.whole(" and ".join(map(flag, roles)))
    if np.iscomplexobj(whole.values) and roles == ["re", "im"]:
        own = ["re"]
    order = [f"{role} of mode {mode}" for mode in range(count) for role in own] + shared
    axis = per_mode.axis_of_modes(whole.values.shape, whole.axes, len(order))
    if axis is None:
        raise source.refuse(
            f"the numbers have the shape {whole.values.shape}, where {len(order)} columns are "
            f"needed for {count} modes",
            "Name the columns, with one for each mode, and check --modes.",
        )
    source.log.assume(f"The columns are, in order: {', '.join(order)}.")
    first = len(own) * (options.mode or 0)
    places = [*range(first, first + len(own)), *range(len(own) * count, len(order))]
    return [whole[per_mode.along(axis, place)] for place in places]


def _is_in_file(source: Source, role: str) -> bool:
    """Whether an option or a name has placed `role` in this file, so that order cannot."""
    given = source.options.pointer(role)
    return source.usual(role) is not None if given is None else points_into_file(given)


def points_into_file(given: object) -> bool:
    """Whether an option names a column or a dataset of the data file itself."""
    if not isinstance(given, str) or references.span(given) or given.startswith("filename"):
        return False
    return given not in ("fit", "random") and not references.parse(given)[0].file


def require_distinct(source: Source, fields: list[Field], role: str) -> None:
    """Refuse modes that were given the same readings, which no two detectors record."""
    for mode, field in enumerate(fields):
        for earlier in range(mode):
            if np.array_equal(field.values, fields[earlier].values, equal_nan=True):
                raise InputError(
                    f"{source.path}: the modes {earlier} and {mode} have the same numbers in "
                    f"{flag(role)}. Name another column for each mode."
                )


def require_one_mode(source: Source) -> None:
    """Refuse a file that looks like several modes, unless the options say how to read it."""
    options = source.options
    if not options.mode_roles() or options.pointer("modes") is not None:
        return
    role = options.mode_roles()[0]
    is_named = options.pointer(role) is not None or any(
        options.role_of(name) == role for name in source.names
    )
    if not is_named and len(found := source.numbered(role)) > 1:
        raise InputError(
            f"{source.path} has the columns {', '.join(found)}, as {len(found)} modes would. Give "
            f"--modes {len(found)}, or name the columns of one mode."
        )
    if options.records_points and (count := _complex_columns(source)):
        raise InputError(
            f"{source.path} has {count} columns of complex shots, as {count} modes would. Give "
            f"--modes {count}; or if they are repeats of one mode, --modes 1."
        )


def _complex_columns(source: Source) -> int:
    """The length of the short axis of a complex array of shots that has one; else 0."""
    given = source.options.pointer("re")
    if source.is_part or source.options.sum_axis is not None:
        return 0
    if source.table:
        values = source.table.values
        all_complex = np.iscomplexobj(values) and values.imag.any(axis=0).all()
        return _short_axis(values.shape) if all_complex and given is None else 0
    for name, item in source.items.items():
        count = _short_axis(item.shape) if given in (None, name) else 0
        if count and np.iscomplexobj(item.read((slice(1),) * len(item.shape))):
            return count
    return 0


def _short_axis(shape: tuple[int, ...]) -> int:
    short = min(shape[0], shape[-1]) if len(shape) > 1 else 0
    return short if 1 < short <= _MOST_LIKELY_MODES and prod(shape) >= _FEWEST_SHOTS * short else 0
