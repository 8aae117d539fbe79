"""Files of phase space: single shots, scattered points, or a matrix with its axes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import references
from fockfit.files.field import Field
from fockfit.lab.layouts import common
from fockfit.lab.options import PlaneOptions
from fockfit.lab.source import Source
from fockfit.limits import require_samples

Edges = tuple[Array | None, Array | None]


@dataclass
class Plane:
    """Vectors of equal length, in the file's units, by option: re, im, values, counts, n, ..."""

    held: dict[str, Array]
    #: The option that stands for the outcomes: re (single shots), counts or values.
    role: str
    #: For each matrix that was read, the edges along re and im if it gave them.
    edges: list[Edges]
    #: What the file calls each of `held`.
    names: dict[str, str]


def read(files: list[Source], part: Callable[[Field], Field] = common.real) -> Plane:
    """All of `files` as one record. `part` makes real numbers of the outcomes."""
    parts, edges = [], []
    for source in files:
        role, fields = _fields(source, part)
        whole = fields[role]
        for count, outcome in enumerate(common.repeats(whole, source) if role != "re" else [whole]):
            own = {
                name: common.repeats(field, source)[count]
                if role != "re" and field.values.shape == whole.values.shape
                else field
                for name, field in fields.items()
                if name != role
            }
            arranged, given = _arranged(source, own | {role: outcome}, role)
            parts.append(common.flattened(source, arranged))
            edges.append(given)
    if len({tuple(sorted(piece)) for piece in parts}) > 1:
        raise InputError("These files do not all hold the same columns. Give files of one kind.")
    require_samples(sum(len(piece["re"]) for piece in parts), "This set of files")
    held = {name: common.joined([piece[name] for piece in parts]) for name in parts[0]}
    return Plane(held, role, edges, {name: field.name for name, field in fields.items()})


def _fields(source: Source, part: Callable[[Field], Field]) -> tuple[str, dict[str, Field]]:
    options = source.options
    of_points = _records_points(source)
    spans = [role for role in ("re", "im") if references.span(options.pointer(role))]
    for role in ("re", "im"):
        if isinstance(options.pointer(role), float) and of_points:
            raise InputError(f"--{role} got a single number. For a column, write 'column 2'.")
    found = {"re": None if "re" in spans else source.field("re")}
    outcome, counted = common.outcomes(source)
    if found["re"] is not None and (pair := _pair(found["re"], of_points, outcome)):
        found["re"], found["im"] = pair
    else:
        found["im"] = None if "im" in spans else source.field("im")
    if "n" in options.columns():
        found["n"] = source.field("n")
    absent = [role for role in found if found[role] is None and role not in spans]
    bordered = source.table is not None and source.table.bordered and not source.is_part
    if bordered and (outcome is None or (options.values or options.counts) == "all"):
        outcome, counted = _inside_border(source, found, absent), options.counts is not None
        counted = counted or (options.values is None and _could_count(source, outcome))
    elif outcome is None and _is_matrix(source, found, bool(spans)):
        outcome = source.whole("--values or --counts")
        counted = _could_count(source, outcome)
    elif outcome is None or outcome.values.ndim < 2:
        roles = absent + ["values"] * (outcome is None and not of_points)
        found |= _unnamed(source, roles)
        if "values" in found:
            outcome = found.pop("values")
            counted = _could_count(source, outcome)
    role = "re" if outcome is None else "counts" if counted else "values"
    if not of_points and (counted or options.pointer("shots") is not None):
        found["shots"] = source.field("shots")
    elif role == "values":
        found["sigma"] = source.field("sigma")
    found |= {} if outcome is None else {role: part(outcome)}
    return role, {name: common.real(field) for name, field in found.items() if field is not None}


def _records_points(source: Source) -> bool:
    return isinstance(source.options, PlaneOptions) and source.options.records_points


def _could_count(source: Source, outcome: Field | None) -> bool:
    """Whether outcomes without a name are counts."""
    counting = _records_points(source) or source.options.pointer("shots") is not None
    return counting and outcome is not None and common.are_whole(outcome)


def _pair(field: Field, of_points: bool, outcome: Field | None) -> tuple[Field, Field] | None:
    """Both coordinates, if `field` is complex or has two columns of shots."""
    values = field.values
    if np.iscomplexobj(values):
        parts = (values.real, np.where(np.isnan(values), np.nan, values.imag))
        re, im = (Field(part, "", field.path, field.lines) for part in parts)
        return re, im
    if of_points and outcome is None and values.ndim == 2 and 2 in values.shape:
        return (field[:, 0], field[:, 1]) if values.shape[1] == 2 else (field[0,], field[1,])
    return None


def _is_matrix(source: Source, found: dict[str, Field | None], spanned: bool) -> bool:
    """Whether the coordinates are axes, so that what else the file holds is a matrix."""
    re, apart = found["re"], spanned or common.is_outside(source.options.pointer("re"))
    if not apart and (re is None or found["im"] is None or source.table):
        return False
    if not _records_points(source) or re is None:
        return True
    return common.is_monotonic(re[0,] if re.values.ndim == 2 else re)


def _unnamed(source: Source, roles: list[str]) -> dict[str, Field]:
    """The fields for `roles`, from an array of complex shots or from columns in their order."""
    if not roles:
        return {}
    of_points = _records_points(source)
    if roles[:2] == ["re", "im"] and not (source.table and len(source.names) > 1):
        whole = source.whole("--re and --im" if of_points else "--re, --im and --values")
        shape = whole.values.shape
        if of_points and np.iscomplexobj(whole.values):
            return dict(zip(roles, _pair(whole, of_points, None) or (), strict=True))
        if of_points and shape[1:] == (3,) and _is_grid(whole):
            roles = [*roles, "values"]
        if len(shape) == 2 and min(shape) > 6:
            raise source.refuse(
                "this matrix has no axes", "Give --re and --im, each as FIRST..LAST or as a file."
            )
    return dict(zip(roles, common.by_position(source, roles), strict=True))


def _is_grid(table: Field) -> bool:
    """Whether the first two columns run through a grid, unlike a time and a shot."""
    re, im = (len(np.unique(table.values[:, k])) for k in (0, 1))
    return min(re, im) > 2 and re * im < 2 * len(table.values)


def _inside_border(source: Source, found: dict[str, Field | None], absent: list[str]) -> Field:
    """The matrix, without its first row and column. Those become the axes that `found` lacks."""
    border = [source.pick("", "0, 1:"), source.pick("", "1:, 0")]
    for role, axis in zip(
        ("im", "re") if source.options.transpose else ("re", "im"), border, strict=True
    ):
        if role in absent:
            if (axis.values == np.arange(axis.values.size)).all():
                raise source.refuse("its border only numbers the cells", "Give --re and --im.")
            found[role] = axis
            source.log.assume("The first row and the first column are the axes.")
    return source.pick("", "1:, 1:")


def _arranged(
    source: Source, fields: dict[str, Field], role: str
) -> tuple[dict[str, Field], Edges]:
    """Fields that broadcast against each other, and the edges along re and im if given."""
    options, outcome = source.options, fields[role]
    shape = outcome.values.shape
    if role == "counts":
        common.require_counts(outcome)
    binned = _records_points(source) and role == "counts"
    if binned:
        outcome.require(
            np.isnan(outcome.values), "a histogram cannot have gaps. Write 0 for an empty bin."
        )
    if (sigma := fields.get("sigma")) is not None:
        sigma.require(sigma.values <= 0, "--sigma must be positive.")
    if (shots := fields.get("shots")) is not None:
        shots.require((shots.values < 1) | (shots.values % 1 > 0), "--shots counts trials.")
        if role == "counts" and shots.values.shape in ((), shape):
            outcome.require(outcome.values > shots.values, "counts cannot exceed --shots.")
    both = [fields[name].values.shape for name in ("re", "im") if name in fields]
    if role == "re" or both == [shape, shape] or (len(shape) < 2 and len(both) == 2):
        return fields, (None, None)
    if len(shape) != 2:
        raise InputError(
            f"{source.path}: expected a matrix, found shape {shape}. Pick a slice such as "
            "[:, :, 0], or name the axis of the repeats with --sum-axis."
        )
    if "n" in options.columns() and ("n" not in fields or fields["n"].values.ndim == 1):
        return _by_photon_number(source, fields, role), (None, None)
    fits = [
        all(
            n not in fields or fields[n].values.size - k in (0, 1)
            for n, k in zip(("im", "re"), order, strict=True)
        )
        for order in (shape, shape[::-1])
    ]
    exact = [both == [(k,) for k in order] for order in (shape[::-1], shape)]
    turned = options.transpose or fits == [False, True] or exact == [False, True]
    order = "Re, Im" if turned else "Im, Re"
    source.log.assume(f"The {shape[0]} × {shape[1]} matrix is indexed [{order}].")
    if source.table and source.table.padded:
        source.log.assume("Every line ends in a delimiter, and not in a missing value.")
    fields = {k: f.transposed() if turned and f.values.ndim == 2 else f for k, f in fields.items()}
    rows, columns = fields[role].values.shape
    re, re_edges = common.axis_of(source, "re", fields.get("re"), columns, binned)
    im, im_edges = common.axis_of(source, "im", fields.get("im"), rows, binned)
    rest = {name: field for name, field in fields.items() if name not in ("re", "im")}
    return {"re": Field(re), "im": Field(im[:, None])} | rest, (re_edges, im_edges)


def _by_photon_number(source: Source, fields: dict[str, Field], role: str) -> dict[str, Field]:
    """A matrix with a row per displacement and a column per photon number."""
    if "re" not in fields or "im" not in fields:
        raise source.refuse(
            "each row needs its displacement", "Give --re and --im, or one --n for a grid."
        )
    outcome = fields[role].transposed() if source.options.transpose else fields[role]
    source.log.assume("Each row is one displacement, and each column one photon number.")
    per_row = {k: f[:, None] if f.values.ndim == 1 else f for k, f in fields.items() if k != "n"}
    n = fields.get("n", Field(np.arange(outcome.values.shape[1], dtype=float)))
    return {"n": n} | per_row | {role: outcome}
