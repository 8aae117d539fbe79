"""Where a file has the numbers of each mode."""

import re
from collections.abc import Sequence
from math import prod

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import names
from fockfit.files.field import Field
from fockfit.lab.joint.options import JOINT_OPTIONS, JointOptions
from fockfit.lab.kinds import reader
from fockfit.lab.layouts import common
from fockfit.lab.source import Source
from fockfit.limits import require_samples
from fockfit.options import flag

_NUMBERED = re.compile(r"(.+?)(\d)")
_FEWEST_SHOTS = 20  # along the other axis of an array, for its short axis to look like modes
_MOST_LIKELY_MODES = 3

#: For each option, a vector for each mode; for outcomes that the modes share, one vector.
Columns = dict[str, list[Array]]


def read(files: Sequence[Source], roles: Sequence[str], shared: Sequence[str] = ()) -> Columns:
    """The `roles` of each mode in all `files`, and whichever of the `shared` outcomes they have."""
    pieces = []
    for source in files:
        fields = _fields(source, roles, shared)
        flat = {
            f"{role} {k}": common.real(one)
            for role, own in fields.items()
            for k, one in enumerate(own)
        }
        held = common.flattened(source, flat)
        pieces.append(
            {role: [held[f"{role} {k}"] for k in range(len(own))] for role, own in fields.items()}
        )
    if len({tuple(sorted(piece)) for piece in pieces}) > 1:
        raise InputError("These files do not all hold the same columns. Give files of one kind.")
    require_samples(sum(len(piece[roles[0]][0]) for piece in pieces), "This set of files")
    return {
        role: [common.joined([piece[role][k] for piece in pieces]) for k in range(len(own))]
        for role, own in pieces[0].items()
    }


def _fields(source: Source, roles: Sequence[str], shared: Sequence[str]) -> dict[str, list[Field]]:
    found = {role: own for role in roles if (own := _named(source, role))}
    if "re" in found and "im" not in found and np.iscomplexobj(found["re"][0].values):
        found |= _parts_of(found["re"])
    common_to_all = {role: [one] for role in shared if (one := source.field(role)) is not None}
    lacks_outcome = bool(shared) and not {"values", "counts"} & set(common_to_all)
    if not found and not (source.table and source.names and not source.is_part):
        return common_to_all | _by_place(source, roles, lacks_outcome)
    if absent := [role for role in roles if role not in found] + ["values"] * lacks_outcome:
        wanted = " and ".join(map(flag, absent))
        raise source.refuse(
            f"it is not clear where to find {wanted} for {_count(source)} modes",
            f"Name the columns, with one for each mode, as in {flag(roles[0])} A,B.",
        )
    return found | common_to_all


def _count(source: Source) -> int:
    assert isinstance(source.options, JointOptions)
    return source.options.count


def numbered(source: Source, role: str) -> list[str]:
    """The columns such as x1 and x2 that stand for `role`, in the order of their numbers."""
    one_mode, found = reader(source.options.measurement).Options, []
    for name in source.spare():
        match = _NUMBERED.fullmatch(names.bare(name))
        if match and one_mode.role_of(match[1]) == role:
            found.append((int(match[2]), name))
    return [name for _, name in sorted(found)] if len(dict(found)) == len(found) else []


def _named(source: Source, role: str) -> list[Field]:
    """The fields that an option or the usual names give; none if they do not."""
    count, given = _count(source), getattr(source.options, role)
    if given is None and not source.is_part:
        if len(given := numbered(source, role)) == count:
            source.log.assume(f"The modes' {flag(role)} are, in order: {', '.join(given)}.")
        else:
            one_mode = reader(source.options.measurement).Options
            given = [name for name in source.spare() if one_mode.role_of(name) == role]
            given = given if len(given) == 1 and not source.table else None
    fields = [source.resolve(text) for text in given or ()]
    return _split(fields[0], count, source, flag(role)) if len(fields) == 1 else fields


def _split(field: Field, count: int, source: Source, what: str) -> list[Field]:
    """The `count` columns of a matrix, or its rows."""
    shape = field.values.shape
    if len(shape) == 2 and shape[0] == count != shape[1]:
        return [field[(k,)] for k in range(count)]
    if len(shape) < 2 or shape[-1] != count:
        raise source.refuse(
            f"{what} has the shape {shape}, where {count} columns are needed",
            "Name the columns, with one for each mode, and check --modes.",
        )
    return [field[(..., k)] for k in range(count)]


def _parts_of(shots: Sequence[Field]) -> dict[str, list[Field]]:
    def taken(field: Field, values: Array) -> Field:
        values = np.where(np.isnan(field.values), np.nan, values)
        return Field(values, field.name, field.path, field.lines)

    return {
        "re": [taken(one, one.values.real) for one in shots],
        "im": [taken(one, one.values.imag) for one in shots],
    }


def _by_place(source: Source, roles: Sequence[str], with_values: bool) -> dict[str, list[Field]]:
    count, whole = _count(source), source.whole(" and ".join(map(flag, roles)))
    if np.iscomplexobj(whole.values) and "re" in roles and not with_values:
        source.log.assume("Each column of complex numbers is one mode.")
        return _parts_of(_split(whole, count, source, "the array"))
    order = [f"{role} of mode {k}" for k in range(count) for role in roles]
    fields = _split(whole, len(order) + with_values, source, "the table")
    source.log.assume(f"The columns are, in order: {', '.join(order + ['values'] * with_values)}.")
    found = {role: fields[place : len(order) : len(roles)] for place, role in enumerate(roles)}
    return found | ({"values": fields[-1:]} if with_values else {})


def require_one_mode(source: Source) -> None:
    """Refuse a file that looks like several modes, unless the options say how to read it."""
    options = source.options
    if options.measurement not in JOINT_OPTIONS or options.pointer("modes") is not None:
        return
    role = JOINT_OPTIONS[options.measurement].per_mode[0]
    is_named = options.pointer(role) is not None or any(
        options.role_of(name) == role for name in source.names
    )
    if not is_named and len(found := numbered(source, role)) > 1:
        raise InputError(
            f"{source.path} has the columns {', '.join(found)}, as {len(found)} modes would. Give "
            f"--modes {len(found)}, or name the columns of one mode."
        )
    if options.measurement == "heterodyne" and (count := _complex_columns(source)):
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
