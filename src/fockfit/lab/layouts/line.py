"""Homodyne files: samples or histograms, as tables, as arrays, or one per angle."""

from dataclasses import dataclass, field, replace

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import names, references
from fockfit.files.field import Field
from fockfit.findings import reading
from fockfit.lab import agreement, per_mode
from fockfit.lab.agreement import Part
from fockfit.lab.contents import Unclear
from fockfit.lab.layouts import by_angle, common, mode_columns, per_file, pooling
from fockfit.lab.layouts.per_file import ModeInFile
from fockfit.lab.log import Log
from fockfit.lab.source import Source, rises_evenly
from fockfit.limits import require_points, require_samples


@dataclass
class Line:
    """Readings in the file's units: single shots, or a histogram (angle, bin) with its edges."""

    angles: Array
    #: The samples, or the edges.
    x: Array
    table: Array | None = None
    #: The option that stands for the outcomes: x, counts or values.
    role: str = "x"
    #: Whether a header or a file name says that the angles are in degrees.
    degrees: bool = False
    #: For samples: the piezo's voltage at each, and where each file or repeat starts.
    ramp: Array | None = None
    starts: Array = field(default_factory=lambda: np.zeros(1, int))
    #: Whether the samples came as a matrix, so that a calibration record may too.
    matrix: bool = False

    @classmethod
    def of_samples(cls, parts: list[Part]) -> list["Line"]:
        """For each mode, the samples of these files or repeats, end to end."""
        held = {name: common.joined([p.held[name] for p in parts]) for name in parts[0].held}
        starts = np.cumsum([0, *(len(part.held["x"]) for part in parts[:-1])])
        keys = zip(per_mode.keys_of("angles", held), per_mode.keys_of("x", held), strict=True)
        return [cls(held[a], held[x], ramp=held.get("ramp"), starts=starts) for a, x in keys]

    def kept(self, keep: Array) -> "Line":
        """Only the samples that the mask keeps."""
        if keep.all():
            return self
        counts = np.add.reduceat(keep, self.starts, dtype=int)
        ramp = None if self.ramp is None else self.ramp[keep]
        starts = (counts.cumsum() - counts)[counts > 0]
        return replace(self, angles=self.angles[keep], x=self.x[keep], ramp=ramp, starts=starts)


def read(files: list[Source], phased: bool = True, matrix: bool = False) -> list[Line]:
    """All of `files` as one record for each mode. Sample k of every mode belongs to one shot.

    A calibration record needs no angles: it is not `phased`. `matrix` says that the data came as a
    matrix, so that such a record is expected to.
    """
    if phased:
        placed = per_file.angles(files, _is_array)
    else:
        placed = [[ModeInFile(view, 0.0) for view in source.each_mode()] for source in files]
    degrees = [mode.degrees for mode in placed[0]]
    parts, edges, roles, seen_matrix = [], [], set(), False
    for modes in placed:
        source = modes[0].source
        role, fields = _fields_of_all(modes, phased)
        roles.add(role)
        for k in range(len(modes)):
            if (angles := fields.get(per_mode.key("angles", k))) is not None:
                degrees[k] |= names.in_degrees(angles.title)
        seen_matrix |= fields[role].values.ndim > 1
        is_one_setting = all(mode.angle is not None for mode in modes)
        for label, own in pooling.pieces(source, fields, role).items():
            if role == "x" and is_one_setting and own["x"].values.ndim > 1:
                own = pooling.aligned(source, own, role)
                for name in per_mode.keys_of("x", own):
                    _one_angle_matrix(source, own[name], phased, matrix)
                own = {k: _raveled(f, own["x"]) for k, f in own.items()}
            arranged, given = by_angle.arranged([mode.source for mode in modes], own, role)
            parts.append(pooling.flattened(source, label, arranged, role))
            edges.append(given)
    if len(roles) > 1 or len({"ramp" in part.held for part in parts}) > 1:
        raise InputError(
            "Some of these files hold samples and others histograms, or only some a ramp. Give "
            "one kind."
        )
    require_samples(sum(len(part.held["x"]) for part in parts), "This set of files")
    if files[0].options.pointer("angles") != "fit" or not phased:
        agreement.check(parts, role, files[0].log)
    if role == "x":
        return [
            replace(line, degrees=in_degrees, matrix=seen_matrix)
            for line, in_degrees in zip(Line.of_samples(parts), degrees, strict=True)
        ]
    return [replace(_histogram(parts, edges, role, files[0].log), degrees=degrees[0])]


def _histogram(parts: list[Part], edges: list[Array | None], role: str, log: Log) -> Line:
    """The bins of these files or repeats as one table, with a row for each distinct angle."""
    held = {name: common.joined([part.held[name] for part in parts]) for name in parts[0].held}
    bins, column = common.bins_of(held["x"], edges, "x", log)
    distinct, row = np.unique(held["angles"], return_inverse=True)
    shape = (len(distinct), len(bins) - 1)
    require_points(shape[0] * shape[1], "This histogram")
    cell = row * shape[1] + column
    table: Array = np.bincount(cell, held[role], shape[0] * shape[1])
    times = np.bincount(cell, minlength=table.size)
    if not times.all():
        log.warn(
            reading.MISSING_BINS(
                f"{int((times == 0).sum())} bins are not listed, and count as empty."
            )
        )
    if times.max() > 1:
        log.assume("Histograms of the same angle were summed.")
    table = table if role == "counts" else table / np.maximum(times, 1)
    return Line(distinct, bins, table.reshape(shape), role)


def _fields_of_all(modes: list[ModeInFile], phased: bool) -> tuple[str, dict[str, Field]]:
    """The outcomes' role, and the fields of all the modes of one file under `per_mode.key`."""
    source, fields = modes[0].source, dict[str, Field]()
    for k, mode in enumerate(modes):
        role, own = _fields(mode.source, mode.angle, phased)
        if role != "x" and len(modes) > 1:
            raise source.refuse(
                f"it holds a histogram of {role}, but several modes need their single shots",
                "Give a row for each shot. In Python, ff.Joint takes a joint histogram.",
            )
        fields |= {per_mode.key(name, k): one for name, one in own.items()}
    mode_columns.require_distinct(source, [fields[k] for k in per_mode.keys_of("x", fields)], "x")
    return role, fields


def _raveled(one: Field, samples: Field) -> Field:
    if not one.values.ndim or one.values.shape not in (
        samples.values.shape,
        samples.values.shape[-1:],
    ):
        return one
    values = np.broadcast_to(one.values, samples.values.shape).ravel()
    return replace(
        one,
        values=values,
        axes=(),
        lines=None if one.lines is None or one.lines.size != values.size else one.lines.ravel(),
    )


def _is_array(source: Source) -> bool:
    """Whether a file has a row or column for each of the angles, rather than one angle."""
    try:
        _, fields = _fields(source, None, True)
    except InputError:
        return False
    shape = list(fields.values())[-1].values.shape
    return len(shape) > (1 if source.options.sum_axis is None else 2) and min(shape) > 2


def _one_angle_matrix(source: Source, samples: Field, phased: bool, expected: bool) -> None:
    """Samples at one angle should be a vector. A matrix may be traces, or have other columns."""
    given, shape = source.options.pointer("x"), samples.values.shape
    confirmed = isinstance(given, str) and references.parse(given)[0].name.lower() == "all"
    if (confirmed and phased) or ((expected or confirmed) and min(shape) > 4):
        return
    if phased:
        answers = f"{by_angle.TRACES} If all are samples, give --x all, or --sum-axis for repeats."
    else:
        answers = (
            "Name the column of the record's samples, as in 'vacuum.txt[:, 1]', or write "
            "vacuum.txt:all if every number is one. Traces need the data's --temporal-mode."
        )
    pooling.ask_about_matrix(source, samples, answers, warn=not (expected or confirmed))


def _fields(source: Source, angle: float | None, phased: bool) -> tuple[str, dict[str, Field]]:
    """The outcomes' role, and the fields by role, with the outcomes last."""
    options = source.options
    spans = {role for role in ("angles", "x") if references.span(options.pointer(role))}
    if isinstance(number := options.pointer("x"), float):
        raise InputError(f"--x got the single number {number:g}. For a column, write 'column 2'.")
    if angle is None and (pivoted := _pivoted(source)) is not None:
        return pivoted
    outcome, counted = common.outcomes(source)
    x = None if "x" in spans else source.field("x")
    angles = None if angle is not None or "angles" in spans else source.field("angles")
    known = angle is not None or "angles" in spans or angles is not None
    gridded = "x" in spans or (
        x is not None and _is_bins(x, common.is_outside(options.pointer("x")))
    )
    if (
        x is None
        and options.values is None
        and outcome
        and names.bare(outcome.name).startswith("value")
    ):
        x, outcome = (x, outcome) if gridded else (outcome, None)  # with no bins, they are samples
    if outcome is None and gridded:
        outcome = source.whole("--counts or --values")
        counted = common.are_whole(outcome)
        source.log.assume(f"The array is a histogram of {'counts' if counted else 'values'}.")
    elif x is None and "x" not in spans:
        if not known:
            angles, x = _unnamed(source)
        elif outcome is not None or (
            source.table and source.names and angles is not None and angles.lines is not None
        ):
            (x,) = common.by_position(source, ["x"])
        else:
            x = _samples(source, angle is not None, phased)
    elif not known:
        (angles,) = common.by_position(source, ["angles"])
        if x is not None and np.array_equal(angles.values, x.values):
            raise source.refuse("it holds no angles", "Give --angles.")
    if angle is not None:
        angles = Field(np.array(angle))
    role = "x" if outcome is None else "counts" if counted else "values"
    found = {"angles": angles, "x": x} | ({} if outcome is None else {role: outcome})
    if phased and options.pointer("angles") == "fit":
        if role != "x":
            raise InputError("--angles fit needs single samples in their order, not a histogram.")
        found = {"ramp": source.field("ramp")} | found
    if role == "x" and x is not None:
        _require_samples(source, x, angles if angle is None else None)
    return role, {name: common.real(one) for name, one in found.items() if one is not None}


def _pivoted(source: Source) -> tuple[str, dict[str, Field]] | None:
    """`_fields` for a table with a border, whose corner says that its rows are angles or bins.

    It is a histogram, unless its columns are merely numbered: it then has samples in each row.
    """
    options, (name, _) = source.options, common.corner_names(source)
    rows = options.role_of(name)
    is_placed = any(options.pointer(role) is not None for role in options.columns())
    if rows not in ("angles", "x") or is_placed or source.is_part or options.mode is not None:
        return None
    down, across, cells = (source.pick("", part) for part in ("1:, 0", "0, 1:", "1:, 1:"))
    if cells.values.ndim != 2:
        return None
    source.log.assume(f"The corner of the table says that its rows are along {name!r}.")
    if rows == "x":
        angles, x = replace(across, name=common.corner_names(source)[1]), down
    else:
        angles, x = replace(down, name=name), across
    angles, x = replace(angles, axes=("angle",)), replace(x, axes=("x",))
    cells = replace(cells, axes=("x", "angle") if rows == "x" else ("angle", "x"))
    if rows == "angles" and x.values[0] in (0, 1) and (np.diff(x.values) == 1).all():
        return "x", {"angles": angles, "x": replace(cells, axes=("angle", "shot"))}
    role = "counts" if common.are_whole(cells) else "values"
    return role, {"angles": angles, "x": x, role: cells}


def _require_samples(source: Source, x: Field, angles: Field | None) -> None:
    """Refuse columns that were chosen by their name or place, but cannot be what was sought."""
    common.require_samples_not_power(x)
    if source.options.pointer("x") is None and rises_evenly(x.values) and len(x.values) > 20:
        raise source.refuse(
            f"{x.name or 'the column of the samples'} rises evenly, as a time or a bin does",
            "Name the samples with --x, or a histogram's counts with --counts.",
        )
    unasked = angles is not None and source.options.pointer("angles") is None
    if (
        angles
        and unasked
        and names.bare(angles.name) != "t"
        and common.is_clock(source, angles.name or "-")
    ):
        raise source.refuse(
            f"{angles.name!r} is a time, not a phase",
            "Give --angles fit for a swept phase, --angles random, or the angle itself.",
        )


def _is_bins(x: Field, outside: bool) -> bool:
    """Whether `x` is the axis of a histogram rather than samples."""
    if outside:
        return common.is_monotonic(x)
    return any(word in names.key(x.name) for word in ("edges", "centre", "center"))


def _unnamed(source: Source) -> list[Field]:
    try:
        return common.by_position(source, ["angles", "x"])
    except Unclear as error:
        raise InputError(
            f"{error} If no column has the angles, give --angles as a list, 0..pi, filename, fit "
            "or random."
        ) from None


def _samples(source: Source, one_angle: bool, phased: bool) -> Field:
    """The samples of a file whose angles are known from elsewhere."""
    if source.options.mode is not None:
        try:
            return mode_columns.by_place(source, ["x"])[0]
        except Unclear:
            if phased:
                raise
        return mode_columns.by_place(source, ["angles", "x"])[1]  # a record, laid out as the data
    if source.table and source.names and one_angle and not source.is_part:
        return common.by_position(source, ["x"])[0]
    if source.table and source.table.bordered and not source.is_part:
        raise source.refuse(
            "its first row looks like an axis",
            "Name the parts, as in --x '[0, 1:]' --angles '[1:, 0]' --counts '[1:, 1:]'.",
        )
    whole = source.whole("--x")
    shape = whole.values.shape
    if one_angle and len(shape) == 2 and min(shape) <= 3 and source.options.sum_axis is None:
        if not phased and min(shape) == 2 and source.options.pointer("angles") is None:
            return common.by_position(source, ["angles", "x"])[1]
        if shape[1] == 2 and _counts_along(whole.values, phased):
            source.log.assume("Column 1 only rises, as a time does, so column 2 has the samples.")
            return whole[:, 1]
        raise source.refuse(
            "it is not clear which column holds the samples",
            "Name it, as in --x 'column 2'; give --x all if every number is a sample; or add "
            "--counts 'column 2' for a histogram.",
        )
    return whole


def _counts_along(table: Array, phased: bool) -> bool:
    """Whether the first of two columns is a time or an angle, and the second no histogram."""
    first, second = table.T
    steps = np.diff(second)
    noisy = len(steps) > 20 and np.mean(steps[1:] * steps[:-1] < 0) > 0.3
    if phased:
        return noisy and rises_evenly(first) and second.min() < -0.3 * second.max()
    return noisy and bool((np.diff(first) >= 0).all()) and np.mean(second > second.mean()) > 0.45
