"""Files of phase space: single shots, scattered points, or a matrix with its axes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import references
from fockfit.files.field import Field
from fockfit.findings import reading
from fockfit.lab import agreement, per_mode
from fockfit.lab.layouts import common, mode_columns, per_point, pooling, raw_shots
from fockfit.lab.source import Source
from fockfit.limits import require_points, require_samples
from fockfit.options import flag

Edges = tuple[Array | None, Array | None]

_ANSWERS = (
    "If they are repeats, give --sum-axis; if traces in time, integrate each over the temporal "
    "mode first; or pick a part with a slice."
)


@dataclass
class Plane:
    """Vectors of equal length, in the file's units, by option: re, im, values, counts, n, ...

    The coordinates of further modes stand beside those of the first, under `per_mode.key`.
    """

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
    files = per_point.placed(files)
    for source in raw_shots.counted(files) if files[0].options.reads_raw_shots() else files:
        modes = source.each_mode()
        source = modes[0]
        role, fields = _fields_of_all(modes, part)
        for label, own in pooling.pieces(source, fields, role).items():
            arranged, given = _arranged(source, own, role)
            parts.append(pooling.flattened(source, label, arranged, role))
            edges.append(given)
    if len({tuple(sorted(piece.held)) for piece in parts}) > 1:
        raise InputError("These files do not all hold the same columns. Give files of one kind.")
    require_samples(sum(len(piece.held["re"]) for piece in parts), "This set of files")
    agreement.check(parts, role, files[0].log)
    held = {name: common.joined([piece.held[name] for piece in parts]) for name in parts[0].held}
    return Plane(held, role, edges, {name: field.name for name, field in fields.items()})


def _fields_of_all(
    modes: list[Source], part: Callable[[Field], Field]
) -> tuple[str, dict[str, Field]]:
    """The outcomes' role, and the coordinates of all the modes of one file with those outcomes."""
    role, fields = _fields(modes[0], part)
    for mode, source in enumerate(modes[1:], 1):
        own = _fields(source, part)[1]
        fields = fields | {per_mode.key(k, mode): own[k] for k in ("re", "im") if k in own}
    if len(modes) > 1 and _records_points(modes[0]):
        if role != "re":
            raise modes[0].refuse(
                f"it holds a histogram of {role}, but several modes need their single shots",
                "Give a row for each shot. In Python, ff.Joint takes a joint histogram.",
            )
        shots = [fields[name] for name in per_mode.keys_of("re", fields)]
        mode_columns.require_distinct(modes[0], shots, "re")
    return role, fields


def _fields(source: Source, part: Callable[[Field], Field]) -> tuple[str, dict[str, Field]]:
    options = source.options
    of_points = _records_points(source)
    spans = [role for role in ("re", "im", options.swept) if references.span(options.pointer(role))]
    for role in ("re", "im"):
        if isinstance(options.pointer(role), float) and of_points:
            raise InputError(f"--{role} got a single number. For a column, write 'column 2'.")
    found = {"re": None if "re" in spans else source.field("re")}
    outcome, counted = common.outcomes(source)
    if found["re"] is not None and (
        pair := _pair(found["re"], of_points and not _has_im(source), outcome)
    ):
        found["re"], found["im"] = pair
    else:
        found["im"] = None if "im" in spans else source.field("im")
    if per_point.is_undisplaced(source):
        source.log.assume("The state was not displaced, so the data show only its populations.")
        found = dict.fromkeys(("re", "im"), Field(np.zeros(())))
    if options.swept:
        found[options.swept] = None if options.swept in spans else source.field(options.swept)
    absent = [role for role in found if found[role] is None and role not in spans]
    bordered = source.table is not None and source.table.bordered and not source.is_part
    bordered = bordered and options.mode is None  # a border has the axes of one mode only
    is_one_point = all(one is not None and not one.shape for one in (found["re"], found["im"]))
    bordered = bordered and not is_one_point
    if bordered and (outcome is None or (options.values or options.counts) == "all"):
        outcome, counted = _inside_border(source, found, absent), options.counts is not None
        counted = counted or (options.values is None and _could_count(source, outcome))
    elif outcome is None and _is_matrix(source, found, bool({*spans} - {options.swept})):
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


def _has_im(source: Source) -> bool:
    return source.options.pointer("im") is not None or source.usual("im") is not None


def _records_points(source: Source) -> bool:
    return source.options.records_points


def _could_count(source: Source, outcome: Field | None) -> bool:
    """Whether outcomes without a name are counts."""
    counting = _records_points(source) or source.options.pointer("shots") is not None
    return counting and outcome is not None and common.are_whole(outcome)


def _pair(field: Field, of_points: bool, outcome: Field | None) -> tuple[Field, Field] | None:
    """Both coordinates, if `field` is complex or has two columns of shots."""
    values = field.values
    if np.iscomplexobj(values):
        parts = (values.real, np.where(np.isnan(values), np.nan, values.imag))
        re, im = (replace(field, values=part, name="") for part in parts)
        return re, im
    if of_points and outcome is None and values.ndim == 2 and 2 in values.shape:
        return (field[:, 0], field[:, 1]) if values.shape[1] == 2 else (field[0,], field[1,])
    return None


def _is_matrix(source: Source, found: dict[str, Field | None], spanned: bool) -> bool:
    """Whether the coordinates are axes, so that what else the file holds is a matrix."""
    re, apart = found["re"], spanned or common.is_outside(source.options.pointer("re"))
    if re is not None and not re.shape and source.options.swept:  # one trace, at one displacement
        setting = source.options.pointer(source.options.swept)
        return common.is_outside(setting) or not (
            source.table or found[source.options.swept] is None
        )
    if not apart and (re is None or found["im"] is None or source.table):
        return False
    if not _records_points(source) or re is None:
        return True
    if re.values.ndim == 2:  # a grid's coordinates repeat from row to row, and shots do not
        return common.is_monotonic(re[0,]) and bool((re.values == re.values[0]).all())
    return common.is_monotonic(re)


def _unnamed(source: Source, roles: list[str]) -> dict[str, Field]:
    """The fields for `roles`, from an array of complex shots or from columns in their order."""
    if not roles:
        return {}
    of_points = _records_points(source)
    if source.options.mode is not None and roles[0] != "values":
        fields = mode_columns.by_place(source, roles)
        if len(fields) < len(roles):
            fields = list(_pair(fields[0], of_points, None) or ())
        return dict(zip(roles, fields, strict=True))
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
    """The matrix, without its first row and column. Those become the axes that `found` lacks.

    The rows run along Im α, unless the corner's text or --transpose says otherwise.
    """
    rows, columns = common.corner_names(source)
    if (named := source.options.role_of(rows)) in ("re", "im"):
        turned = pooling.turned_by_label(source, named == "re")
    else:
        turned, rows, columns = source.transposes(), "", ""
    axes = ("re", "im") if turned else ("im", "re")
    border = [(source.pick("", "1:, 0"), rows), (source.pick("", "0, 1:"), columns)]
    for role, (axis, name) in zip(axes, border, strict=True):
        if role in absent:
            if (axis.values == np.arange(axis.values.size)).all():
                raise source.refuse("its border only numbers the cells", "Give --re and --im.")
            found[role] = replace(axis, name=name, axes=(role,) if rows else ())
            source.log.assume("The first row and the first column are the axes.")
    matrix = source.pick("", "1:, 1:")
    return replace(matrix, axes=axes) if rows and matrix.values.ndim == 2 else matrix


def _arranged(
    source: Source, fields: dict[str, Field], role: str
) -> tuple[dict[str, Field], Edges]:
    """Fields that broadcast against each other, and the edges along re and im if given."""
    options, outcome = source.options, fields[role]
    shape = outcome.values.shape
    axes = [fields[name] for name in ("re", "im") if name in fields]
    if role != "re" and len(shape) == 2 and all(axis.values.ndim < 2 for axis in axes):
        require_points(outcome.values.size, f"The grid in {source.path}")  # before it is sorted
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
    if (
        options.swept
        and options.swept not in fields
        and references.span(options.pointer(options.swept))
    ):
        length = shape[0 if len(shape) == 2 and source.transposes() else -1] if shape else 1
        steps = common.spanned(source, options.swept, length)
        fields = fields | {options.swept: Field(np.asarray(steps), flag(options.swept))}
    both = [fields[name].values.shape for name in ("re", "im") if name in fields]
    if len(both) == 2 and (labelled := _by_label(source, fields, role)):
        return labelled, (None, None)
    if role == "re":
        common.require_samples_not_power(outcome)
        for name in per_mode.keys_of("re", fields) if len(shape) > 1 else ():
            pooling.ask_about_matrix(source, fields[name], _ANSWERS + _modes(source))
    elif options.mode is not None:
        return _listed(source, fields, role), (None, None)
    if role == "re" or both == [shape, shape] or (len(shape) < 2 and len(both) == 2):
        return fields, (None, None)
    setting = fields.get(options.swept)
    if len(shape) == 3 and setting is not None and setting.shape == shape[2:]:
        return _grid_of_traces(source, fields, role), (None, None)
    if len(shape) != 2:
        raise InputError(
            f"{source.path}: expected a matrix, found shape {shape}. Pick a slice such as "
            "[:, :, 0], or name the axis of the repeats with --sum-axis."
        )
    if options.swept and (setting is None or len(setting.shape) == 1):
        return _row_for_each_point(source, fields, role), (None, None)
    fits = [
        all(
            n not in fields or fields[n].values.size - k in (0, 1)
            for n, k in zip(("im", "re"), order, strict=True)
        )
        for order in (shape, shape[::-1])
    ]
    exact = [both == [(k,) for k in order] for order in (shape[::-1], shape)]
    re_axis, im_axis = (pooling.axis_for(source, outcome, k, fields.get(k)) for k in ("re", "im"))
    if re_axis is None and im_axis is None:
        turned = source.transposes() or fits == [False, True] or exact == [False, True]
    else:
        turned = pooling.turned_by_label(source, re_axis == 0 or im_axis == 1)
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


def _listed(source: Source, fields: dict[str, Field], role: str) -> dict[str, Field]:
    """The fields of several modes, whose unnamed axes do not tell which belongs to which mode."""
    shape, count = fields[role].values.shape, source.options.mode_count
    keys = [per_mode.key(name, mode) for mode in range(count) for name in ("re", "im")]
    shapes = {fields[key].values.shape for key in keys if key in fields} - {()}
    if not set(keys) <= set(fields) or len(shapes) > 1:
        raise source.refuse(
            f"the values have the shape {shape}, and it is not clear which point each is at",
            "For several modes, give coordinates of that same shape, or a file that names its "
            "axes, as netCDF does.",
        )
    if shapes and len(shape) > len(shapes.pop()):
        found = f"{source.path}: the values of shape {shape} were pooled along their first axis."
        source.log.warn_once(reading.POOLED_AXIS(found, "Confirm that with --sum-axis 0."))
    return fields


def _modes(source: Source) -> str:
    options = source.options
    return " For two modes, give --modes 2." * (bool(options.mode_roles()) and not options.is_joint)


def _by_label(source: Source, fields: dict[str, Field], role: str) -> dict[str, Field] | None:
    """Fields that broadcast by the names of their axes, if the file gives all of those."""
    outcome, swept = fields[role], source.options.swept
    if (found := pooling.by_label(fields, role)) is None:
        return None
    aligned, left = found
    if role == "re":  # the longest axis counts the shots
        left = sorted(outcome.axes, key=lambda a: outcome.values.shape[outcome.axes.index(a)])[:-1]
    elif (
        swept not in fields and (axis := pooling.axis_for(source, outcome, swept, None)) is not None
    ):
        steps = _numbered(source, outcome.values.shape[axis])
        aligned[swept] = Field(steps, axes=(outcome.axes[axis],)).along(outcome.axes)
        left = [name for name in left if name != outcome.axes[axis]]
    if left:
        raise pooling.left_over(source, outcome, left[0], _modes(source) * (role == "re"))
    if role != "re" and len(outcome.axes) > 1:
        pooling.turned_by_label(source, fields["re"].axes == outcome.axes[:1])
        source.log.assume(f"The file names the axes: {', '.join(outcome.axes)}.")
    return aligned


def _numbered(source: Source, length: int) -> Array:
    """0, 1, 2, … for a swept setting that the file leaves out, if it is one that counts."""
    swept = source.options.swept
    if swept not in ("n", "setting"):
        raise source.refuse(
            f"it does not say at which {swept} the values were taken",
            f"Give {flag(swept)} as FIRST..LAST, a dataset or a file.",
        )
    return np.arange(length, dtype=float)


def _row_for_each_point(source: Source, fields: dict[str, Field], role: str) -> dict[str, Field]:
    """A matrix with a row per displacement, and a column per photon number, time or detuning."""
    swept = source.options.swept
    if "re" not in fields or "im" not in fields or not (fields["re"].shape or swept == "n"):
        raise source.refuse(
            "each row needs its displacement",
            f"Give --re and --im, or one {flag(swept)} for a grid, or --sum-axis for repeats.",
        )
    shape, rows = fields[role].shape, fields["re"].shape
    is_turned = source.transposes() or (swept != "n" and rows == shape[1:] != shape[:1])
    meaning = "one photon number" if swept == "n" else f"one entry of {flag(swept)}"
    first, second = ("column", "row") if is_turned else ("row", "column")
    source.log.assume(f"Each {first} is one displacement, and each {second} {meaning}.")
    per_row = {
        name: one[:, None] if len(one.shape) == 1 else one.transposed() if is_turned else one
        for name, one in fields.items()
        if name != swept
    }
    setting = fields.get(swept) or Field(_numbered(source, per_row[role].shape[1]))
    return {swept: setting} | per_row


def _grid_of_traces(source: Source, fields: dict[str, Field], role: str) -> dict[str, Field]:
    """An array indexed [Im, Re, setting], or with --transpose [Re, Im, setting]."""
    shape, re = fields[role].shape, fields.get("re")
    is_turned = source.transposes() or (re is not None and re.shape == shape[:1] != shape[1:2])
    rows, columns = ("re", "im") if is_turned else ("im", "re")
    source.log.assume(
        f"The array is indexed [{rows.title()}, {columns.title()}, {source.options.swept}]."
    )
    first, second = (
        common.axis_of(source, name, fields.get(name), length, False)[0]
        for name, length in zip((rows, columns), shape, strict=False)
    )
    return fields | {rows: Field(first[:, None, None]), columns: Field(second[:, None])}
