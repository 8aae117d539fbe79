"""What all layouts share: columns by position, axes, bins, repeats and missing values."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError, counted
from fockfit.files import names, references, spreadsheet
from fockfit.files.field import Field
from fockfit.findings import reading
from fockfit.lab.layouts import mode_columns
from fockfit.lab.log import Log
from fockfit.lab.source import Source, sources
from fockfit.limits import MAX_POINTS
from fockfit.options import flag

Record = TypeVar("Record")

#: What --angles says where no file has the phase.
UNRECORDED = ("fit", "random")
_CHANNEL = re.compile(r"(?:c|ch|chan|channel)[1-8a-d]v?|ampl|amplitude|volts?")  # on oscilloscopes


def by_position(source: Source, roles: list[str]) -> list[Field]:
    """The columns for `roles`, in this order, where their names do not tell."""
    options, wanted = source.options, " and ".join(map(flag, roles))
    if options.mode is not None and set(roles) & set(options.per_mode_options):
        return mode_columns.by_place(source, roles)
    remedy = f"Name {wanted}: by header, by dataset, or by place, as in 'column 2'."
    if source.table and not source.is_part:
        table = source.table
        if table.names:
            spare = source.spare()
            free = [
                k
                for k, name in enumerate(table.names)
                if name in spare and not options.role_of(name)
            ]
        else:
            pointers = map(options.pointer, options.columns())
            placed = any(map(mode_columns.points_into_file, pointers))
            free = [] if placed else list(range(min(table.values.shape[1], 50)))
        free = [k for k in free if np.isfinite(table.values[:, k]).any()]
        if len(free) > len(roles) and table.names:
            free = [k for k in free if not is_clock(source, table.names[k])]
        if len(free) == len(roles) and len(table.values) > 1:
            for role, k in zip(roles, free, strict=True):
                if (
                    table.names
                    and len(roles) == 1
                    and _CHANNEL.fullmatch(names.bare(table.names[k]))
                ):
                    source.log.assume(f"The only channel, {table.names[k]!r}, is {flag(role)}.")
                elif table.names:
                    source.log.warn(
                        reading.COLUMN_BY_PLACE(
                            f"Column {table.names[k]!r} was taken for {flag(role)} only because "
                            "of its place.",
                            f"Confirm it with {flag(role)}.",
                        )
                    )
                else:
                    source.log.assume(f"With no header, column {k + 1} is {flag(role)}.")
            return [source.pick(table.names[k] if table.names else f"column {k + 1}") for k in free]
        if table.names or not free:
            raise source.refuse(f"it is not clear where to find {wanted}", remedy)
    whole = source.whole(wanted)
    if len(roles) == 1 and whole.values.ndim == 1:
        return [whole]
    if whole.values.ndim != 2 or len(roles) not in whole.values.shape:
        raise source.refuse(f"expected {counted(len(roles), 'column')}, for {wanted}", remedy)
    along = whole.values.shape[1] == len(roles)
    source.log.assume(f"The {'columns' if along else 'rows'} are, in order: {', '.join(roles)}.")
    return [whole[(slice(None), k) if along else (k,)] for k in range(len(roles))]


def corner_names(source: Source) -> tuple[str, str]:
    """What the corner of a bordered table calls its rows and its columns; "" for no usual name.

    One name is that of the rows, as pandas writes a pivoted table. Two are written ROWS\\COLUMNS
    or ROWS/COLUMNS.
    """
    corner = source.table.corner if source.table else ""
    found = [name.strip() for name in re.split(r"[\\/]", corner)]
    is_pair = len(found) == 2 and all(map(source.options.role_of, found))
    if is_pair:
        return found[0], found[1]
    return corner if source.options.role_of(corner) else "", ""


def is_clock(source: Source, name: str) -> bool:
    """Whether a column only counts time or samples."""
    return (not name or names.bare(name) in names.CLOCKS) and source.counts_up(name)


def is_outside(given: object) -> bool:
    """Whether an option gives its numbers itself, or takes them from another file."""
    return given is not None and not mode_columns.points_into_file(given)


def outcomes(source: Source) -> tuple[Field | None, bool]:
    """The counts or values that an option or a name points at, and whether they are counts."""
    options = source.options
    if "counts" in source.computed:
        return source.computed["counts"], True
    if options.values is None and (counts := source.field("counts")) is not None:
        return counts, True
    return source.field("values"), False


def is_monotonic(field: Field) -> bool:
    """Whether `field` rises or falls throughout, as an axis does and shots do not."""
    steps = np.diff(field.values.real.ravel())
    return bool((steps > 0).all() or (steps < 0).all())


def are_whole(field: Field) -> bool:
    """Whether these could be numbers of events."""
    values = field.values[np.isfinite(field.values)]
    return not np.iscomplexobj(values) and bool((values == values.round()).all())


def require_counts(field: Field) -> None:
    """Refuse what cannot be numbers of events."""
    values = real(field).values
    field.require(values < 0, "counts cannot be negative. If it marks a gap, give --missing.")
    field.require(
        np.abs(values - values.round()) > 1e-6,
        "counts are whole numbers. Give densities or probabilities as --values.",
    )


def real(field: Field) -> Field:
    """`field`, which must not be complex beyond rounding."""
    if not np.iscomplexobj(field.values):
        return field
    size = np.abs(np.nan_to_num(field.values)).max()
    field.require(np.abs(field.values.imag) > 1e-9 * size, "real numbers are needed here.")
    return replace(field, values=field.values.real)


def require_samples_not_power(field: Field) -> None:
    """Refuse the trace of a spectrum analyser."""
    if names.in_decibels(field.title):
        raise InputError(
            f"{field.path}: {field.title!r} is noise power in dB, which holds no samples and so "
            "does not determine a state. Record the detector's voltage itself, with an "
            "oscilloscope or a digitiser."
        )


def summed_axis(field: Field, source: Source) -> int | None:
    """The axis of `field` that --sum-axis names. None if it names none, or a column."""
    axis, shape = source.options.sum_axis, field.values.shape
    if isinstance(axis, str):
        keys = [names.key(name) for name in field.axes]
        if names.key(axis) in keys:
            axis = keys.index(names.key(axis))
        elif any(map(source.is_summed, source.names)):
            return None
        else:
            raise source.refuse(f"there is no axis {axis!r}", "Give --sum-axis its place, from 0.")
    if axis is None:
        return None
    if not -len(shape) <= axis < len(shape) or len(shape) < 2:
        raise InputError(
            f"{source.path}: the data have shape {shape}, with no --sum-axis {axis} to spare."
        )
    source.log.used.add("sum_axis")
    source.log.assume(f"The {shape[axis]} repeats along axis {axis} were combined.")
    return axis % len(shape)


def repeats(field: Field, source: Source) -> list[Field]:
    """`field` cut along --sum-axis."""
    if (axis := summed_axis(field, source)) is None:
        return [field]
    return [field[(slice(None),) * axis + (k,)] for k in range(field.values.shape[axis])]


def spanned(source: Source, role: str, length: int) -> Array | None:
    """`length` even steps, if the option `role` is FIRST..LAST."""
    ends = references.span(source.options.pointer(role))
    if ends is not None:
        source.log.used.add(role)
    return None if ends is None else np.linspace(*ends, length)


def axis_of(
    source: Source, role: str, field: Field | None, length: int, binned: bool
) -> tuple[Array, Array | None]:
    """The positions of a matrix's `length` rows or columns, and their edges if those are given."""
    held = spanned(source, role, length + binned)
    if held is not None:
        what = "outer edges" if binned else "first and last points"
        source.log.assume(f"{flag(role)} gives the {what}.")
    elif field is None:
        raise source.refuse(
            "this matrix has no axes", f"Give {flag(role)} as FIRST..LAST, a dataset or a file."
        )
    else:
        held = real(field).values
        field.require(np.isnan(held), "an axis cannot have gaps.")
    if held.shape not in ((length,), (length + 1,)):
        raise InputError(
            f"{source.path}: {flag(role)} has shape {held.shape}, but the matrix has {length} "
            "entries that way. Check the axes, and --transpose."
        )
    if len(held) == length:
        return held, None
    if not is_monotonic(Field(held)):
        raise InputError(f"{source.path}: the edges in {flag(role)} must rise or fall throughout.")
    return (held[1:] + held[:-1]) / 2, np.sort(held)


def bins_of(centres: Array, edges: list[Array | None], role: str, log: Log) -> tuple[Array, Array]:
    """Bin edges, and the bin of each of `centres`. `edges` has each file's own, if it gave any."""
    if (given := edges[0]) is None:
        given = _edges_around(np.unique(centres), role)
        log.assume(f"The values of {flag(role)} are the centres of the bins.")
    if any(e is not None and (e.shape != given.shape or (e != given).any()) for e in edges):
        raise InputError(
            f"The histograms have different bins in {flag(role)}, so they cannot be combined."
        )
    return given, np.clip(np.searchsorted(given, centres) - 1, 0, len(given) - 2)


def _edges_around(centres: Array, role: str) -> Array:
    """Even bins if the centres lie on a lattice, within their rounding; else the midpoints."""
    if len(centres) < 2:
        raise InputError(f"A histogram needs two or more bins along {flag(role)}, but has one.")
    gaps = np.diff(centres)
    steps = np.rint(gaps / np.median(gaps[gaps < 1.5 * gaps.min()]))
    if steps.sum() < min(4 * len(centres), MAX_POINTS):
        width = (centres[-1] - centres[0]) / steps.sum()
        if np.abs(centres[1:] - centres[0] - width * steps.cumsum()).max() < 0.05 * width:
            return centres[0] + width * (np.arange(steps.sum() + 2) - 0.5)
    if gaps.max() > 20 * gaps.min():
        raise InputError(
            f"The values of {flag(role)} are too uneven for the centres of bins. Use the same bins "
            "throughout, or give their edges."
        )
    return np.r_[centres[0] - gaps[0] / 2, centres[:-1] + gaps / 2, centres[-1] + gaps[-1] / 2]


def flattened(source: Source, fields: dict[str, Field]) -> dict[str, Array]:
    """The fields side by side as vectors, without the entries where any of them is missing."""
    shapes = {field.values.shape for field in fields.values()}
    try:
        arrays = np.broadcast_arrays(*(field.values for field in fields.values()))
        fits = arrays[0].shape in shapes
    except ValueError:
        fits = False
    if not fits:
        sizes = ", ".join(f"{flag(role)} {field.values.shape}" for role, field in fields.items())
        raise InputError(f"{source.path}: these shapes do not match: {sizes}. Check the options.")
    absent = np.zeros(arrays[0].shape, bool)
    for array in arrays:
        absent |= np.isnan(array)
    if absent.all():
        worst = max(fields, key=lambda role: np.isnan(fields[role].values).mean())
        raise source.refuse(
            f"no entry has all its values, and {flag(worst)} lacks most",
            "Check that, and --missing.",
        )
    if not absent.any():
        return {role: array.reshape(-1) for role, array in zip(fields, arrays, strict=True)}
    gaps = absent
    for field, array in zip(fields.values(), arrays, strict=True):
        if field.ragged:  # what follows the last number of a row was never an entry
            gaps = gaps & np.logical_or.accumulate(~np.isnan(array[..., ::-1]), axis=-1)[..., ::-1]
    if count := int(gaps.sum()):
        where = next(f for f in reversed(fields.values()) if f.values.shape == absent.shape)
        source.log.dropped += count
        source.log.warn(
            reading.MISSING_VALUES(
                f"Dropped {count:,} of {count + int((~absent).sum()):,} entries for missing values "
                f"(first: {where.place(gaps)})."
            )
        )
    return {role: array[~absent] for role, array in zip(fields, arrays, strict=True)}


def joined(arrays: list[Array]) -> Array:
    """The arrays end to end; one alone is not copied."""
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def require_apart(record: list[Source], main: list[Source], option: str) -> None:
    """Refuse a calibration record that is among the data."""
    data = {(source.path.resolve(), source.sheet) for source in main if not source.is_part}
    for source in record:
        if not source.is_part and (source.path.resolve(), source.sheet) in data:
            raise InputError(
                f"{source.path} is given both as data and as {flag(option)}. Narrow the pattern."
            )


def _is_sheet(reference: references.Reference) -> bool:
    """Whether a reference names a whole sheet of a workbook, which is read like a whole file."""
    path = references.expand(reference.file)[0]
    return spreadsheet.is_workbook(path) and not spreadsheet.split(path, reference.name)[1]


def reference_record(
    option: str, main: list[Source], role: str, read: Callable[[list[Source]], Record]
) -> Record:
    """The calibration record that `option` names.

    A whole file is read like the data, or failing that as a plain array. A column or dataset
    takes the place of the data's `role`.
    """
    options, log = main[0].options, main[0].log
    text = str(options.pointer(option))
    first = references.parse(text)[0]
    instead = {"values": None, "counts": None, role: text, option: None}
    is_array = not first.file or first.slices or (first.name and not _is_sheet(first))
    # Raw shots of a record must pass the same herald as the data, or their contrast is another.
    tests = main[0].numeric_tests() if options.reads_raw_shots() else []
    heralds = {test.key: options.where[test.key] for test in tests}
    if heralds and is_array:
        raise InputError(
            f"--where selects among the shots of the data, and {flag(option)} has no shots that it "
            f"could select. Give {flag(option)} a file of its own, laid out like the data."
        )
    if not first.file:
        return read([source.using(instead) for source in main])
    if is_array and options.mode_count == 1:
        return read([main[0].using(instead)])
    payload = {role, "values", "counts"} | ({"im"} if role == "re" else set())
    shared = {name: None for name in payload if is_outside(options.of_mode(0).pointer(name))}
    own = sources([text], options.model_copy(update=shared | {"where": heralds}), log)
    require_apart(own, main, option)
    for source in own:
        source.log = Log()
    failures = []
    plain = dict.fromkeys(payload) | {"sum_axis": None, "transpose": False}
    attempts = [own, [source.using(plain) for source in own], [main[0].using(instead)]]
    for attempt in attempts[1:] if is_array else attempts:
        try:
            found = read(attempt)
        except InputError as error:
            failures.append(error)
            continue
        for source in attempt:
            log.absorb(source.log)
        return found
    raise InputError(f"{flag(option)}: {failures[0]}")


def records_of_modes(
    option: str, main: list[Source], role: str, read: Callable[[list[Source]], list[Record]]
) -> list[Record | None]:
    """For each mode, the calibration record that `option` names for it, if it names one.

    One record for all the modes is laid out like the data, and `read` gives each mode's part of
    it. A record that was given for one mode alone is read as a file of one mode.
    """
    options = main[0].options
    if isinstance(options.pointer(option), str):
        return list(reference_record(option, main, role, read))

    def of_mode(mode: int, log: Log) -> Record | None:
        if not isinstance(options.of_mode(mode).pointer(option), str):
            return None
        views = [source.of_mode(mode, log).as_one_mode() for source in main]
        return reference_record(option, views, role, read)[0]

    return main[0].log.for_each_mode(options.mode_count, of_mode)
