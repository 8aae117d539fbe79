"""Axes and columns that no option accounts for. Nothing is pooled along them unasked."""

from collections.abc import Iterable

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import names
from fockfit.files.field import Field
from fockfit.findings import reading
from fockfit.lab import agreement, per_mode
from fockfit.lab.agreement import Part
from fockfit.lab.layouts import common
from fockfit.lab.source import Source
from fockfit.options import flag

_SIGNIFICANT = 6.0  # standard deviations, of a statistic whose tail is not quite normal
_NEGLIGIBLE = 0.02  # of the shots' variance
_ENOUGH = 2_000_000  # numbers, to resolve that
_MAX_GROUPS = 200  # a column with more values is a reading or a counter, not a setting


def pieces(source: Source, fields: dict[str, Field], role: str) -> dict[str, dict[str, Field]]:
    """`fields` for each repeat along --sum-axis, under a label for messages."""
    whole = fields[role]
    for name, field in fields.items():
        require_shared_axes(source, per_mode.role_in(name), field, whole)
    if (axis := common.summed_axis(whole, source)) is None:
        return {source.label: fields}

    for name in _settings(fields, role):
        if whole.axes and fields[name].axes == (whole.axes[axis],):
            raise InputError(
                f"{source.path}: the axis {whole.axes[axis]!r} is that of "
                f"--{per_mode.role_in(name)}, and holds no repeats. Drop --sum-axis, or name "
                "another."
            )

    def cut(field: Field, k: int) -> Field:
        if whole.axes and field.axes:
            at = field.axes.index(whole.axes[axis]) if whole.axes[axis] in field.axes else None
        else:
            at = axis if field.values.shape == whole.values.shape else None
        return field if at is None else field[(*[slice(None)] * at, k)]

    return {
        f"repeat {k} of {source.label}": {name: cut(field, k) for name, field in fields.items()}
        for k in range(whole.values.shape[axis])
    }


def require_shared_axes(source: Source, role: str, field: Field, outcome: Field) -> None:
    """Refuse to pair two arrays of one file by position, if it says that their axes differ.

    The edges of bins have an axis of their own, and so may a setting after which an axis of the
    outcomes is named.
    """
    foreign = [axis for axis in field.axes if axis not in outcome.axes]
    if not foreign or not outcome.axes or field.path != outcome.path:
        return
    are_edges = len(field.shape) == 1 and field.shape[0] - 1 in outcome.shape
    is_named = role in map(source.options.role_of, outcome.axes) and len(outcome.axes) > 1
    if not are_edges and not is_named:
        raise InputError(
            f"{source.path}: {field.name or flag(role)!r} lies on the axis {foreign[0]!r}, but "
            f"{outcome.name or 'the data'!r} on {', '.join(map(repr, outcome.axes))}, so nothing "
            "says which of their entries belong together. Name arrays that share their axes, or "
            "save these on one axis."
        )


def _settings(held: Iterable[str], role: str) -> list[str]:
    """The names among `held` that say how a measurement was set, and not what it gave."""
    outcomes = {"re", "im"} if role == "re" else {role, "shots", "sigma"}
    return [name for name in held if per_mode.role_in(name) not in outcomes]


def aligned(source: Source, fields: dict[str, Field], role: str) -> dict[str, Field]:
    """`fields` with the samples of every mode in the arrangement of the first mode's."""
    first, found = fields[role], dict(fields)
    for name in per_mode.keys_of(role, fields)[1:]:
        if first.axes and set(first.axes) == set(fields[name].axes):
            found[name] = fields[name].along(first.axes)
        if found[name].values.shape != first.values.shape:
            raise InputError(
                f"{source.path}: the modes' samples have the shapes {first.values.shape} and "
                f"{found[name].values.shape}. Every shot needs one sample of each mode."
            )
    return found


def by_label(fields: dict[str, Field], role: str) -> tuple[dict[str, Field], list[str]] | None:
    """Fields that broadcast by the names of their axes, and the outcomes' axes that are left."""
    axes = fields[role].axes
    others = [f for name, f in fields.items() if name != role and f.values.ndim]
    if not axes or not all(f.axes and set(f.axes) <= set(axes) for f in others):
        return None
    settings = [fields[name] for name in _settings(fields, role)]
    covered = {
        name
        for field in settings
        for k, name in enumerate(field.axes)
        if (np.abs(np.diff(field.values, axis=k)) > 0).any()
    }
    spread = {name: f.along(axes) if f.values.ndim else f for name, f in fields.items()}
    return spread, [name for name in axes if name not in covered]


def axis_for(source: Source, outcome: Field, role: str, field: Field | None) -> int | None:
    """The axis of `outcome` along which `role` runs, if the file's labels tell."""
    if field is not None and len(field.axes) == 1 and field.axes[0] in outcome.axes:
        return outcome.axes.index(field.axes[0])
    if field is not None and (name := field.name.rpartition("/")[2]) in outcome.axes:
        return outcome.axes.index(name)
    called = [k for k, name in enumerate(outcome.axes) if source.options.role_of(name) == role]
    return called[0] if len(called) == 1 else None


def turned_by_label(source: Source, turned: bool) -> bool:
    """`turned`, as the file's labels have it, unless --transpose contradicts them."""
    if source.transposes() and not turned:
        raise InputError(
            f"{source.path} names its axes, and --transpose would contradict them. Drop it."
        )
    return turned


def left_over(source: Source, outcome: Field, axis: str, more: str = "") -> InputError:
    """The question about a named axis that nothing accounts for."""
    place = outcome.axes.index(axis)
    if source.has(axis):
        pick = f"--where '{axis}={source.labels(axis)[0]}', fit each with --each '{axis}'"
    else:
        pick = f"a slice such as '{outcome.name}[{':, ' * place}0]'"
    return InputError(
        f"{source.path}: the axis {axis!r} of {outcome.name!r}, with "
        f"{outcome.values.shape[place]} entries, is left over. Pick one entry with {pick}, or "
        f"pool repeats with --sum-axis '{axis}'.{more}"
    )


def columns_differ(shots: Array) -> bool:
    """Whether the columns of a matrix differ in mean or in variance, as the steps of traces do."""
    shots = shots[: max(_ENOUGH // shots.shape[1], 20)]
    shots = shots[np.isfinite(shots).all(axis=1)]
    rows, columns = shots.shape
    if rows < 20 or not (spread := shots.std()) > 0:
        return False
    scaled = (shots - shots.mean()) / spread
    for moment in (scaled, scaled**2):
        moment = moment - moment.mean(axis=1, keepdims=True)  # rows may differ: they are angles
        between, noise = moment.mean(axis=0).var(ddof=1), moment.var(axis=0, ddof=1).mean() / rows
        freedom = columns - 1
        limit = (1 + _SIGNIFICANT * np.sqrt(2 / (9 * freedom))) ** 3  # Wilson and Hilferty
        if between > limit * noise and between - noise > _NEGLIGIBLE**2:
            return True
    return False


def ask_about_matrix(source: Source, shots: Field, answers: str, warn: bool = True) -> None:
    """A matrix of shots where a vector is expected. Refused if it shows a structure."""
    values = shots.values
    found = f"{source.path}: the shots form a {' × '.join(map(str, values.shape))} array"
    if warn and shots.axes:
        raise InputError(f"{found} ({', '.join(shots.axes)}), with an axis left over. {answers}")
    matrix = values.reshape(-1, values.shape[-1])
    if columns_differ(matrix) or columns_differ(matrix.T):
        raise InputError(f"{found}, whose rows or columns differ from each other. {answers}")
    if warn:
        source.log.warn_once(reading.POOLED_AXIS(f"{found}, and were all pooled.", answers))


def flattened(source: Source, label: str, fields: dict[str, Field], role: str) -> Part:
    """`common.flattened`, after a look at the columns that could tell several states apart."""
    held = common.flattened(source, fields)
    shape = fields[role].values.shape
    if not shape or source.is_part:
        return Part(label, held)
    used = {source.origin(field.name) for field in fields.values()}
    for name in source.spare():
        if source.options.role_of(name) or source.origin(name) in used:
            continue
        if (groups := source.groups(name, shape[0], _MAX_GROUPS)) is None:
            continue
        arrays = np.broadcast_arrays(*(field.values for field in fields.values()))
        present = ~np.any([np.isnan(array) for array in arrays], axis=0)
        column = np.broadcast_to(groups.reshape(-1, *[1] * (len(shape) - 1)), shape)[present]
        _check_column(source, name, column, held, role)
    return Part(label, held)


def _check_column(
    source: Source, name: str, column: Array, held: dict[str, Array], role: str
) -> None:
    values, sizes = np.unique(column, return_counts=True)
    summed = source.is_summed(name)
    remedy = (
        f"Pick one with --where '{name}={values[0]:.15g}', fit each with --each '{name}', or "
        f"confirm that they are repeats with --sum-axis '{name}'."
    )
    if source.is_stepped(name) and not summed and not _follows_settings(column, held, role):
        raise InputError(
            f"{source.path}: {name!r} was stepped through {len(values)} values. {remedy}"
        )
    groups = np.split(np.argsort(column, kind="stable"), sizes.cumsum()[:-1])
    parts = [
        Part(f"{name}={value:.15g}", {k: array[rows] for k, array in held.items()})
        for value, rows in zip(values, groups, strict=True)
    ]
    if summed:
        agreement.check(parts, role, source.log)
    elif (odd := agreement.outliers(parts, role)) is not None:
        source.log.warn(reading.SEVERAL_STATES(f"{source.path}: the rows with {odd}.", remedy))


def _follows_settings(column: Array, held: dict[str, Array], role: str) -> bool:
    """Whether each setting occurs with just one value of `column`, so that nothing is pooled."""
    settings = [held[name] for name in _settings(held, role)]
    if not settings:
        return False
    distinct = (np.unique(np.stack(s, axis=1), axis=0) for s in (settings, [*settings, column]))
    return len(set(map(len, distinct))) == 1


def is_time(name: str) -> bool:
    """Whether an axis or a column of this name counts time or samples."""
    return names.bare(name) in names.CLOCKS
