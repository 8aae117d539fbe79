"""Homodyne files: samples or histograms, as tables, as arrays, or one per angle."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import names, references
from fockfit.files.field import Field
from fockfit.findings import reading
from fockfit.lab.contents import Unclear
from fockfit.lab.layouts import angles as file_angles
from fockfit.lab.layouts import common
from fockfit.lab.source import Source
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


def read(files: list[Source], phased: bool = True) -> Line:
    """All of `files` as one record. A calibration record needs no angles: it is not `phased`."""
    files, each, degrees = _angle_per_file(files) if phased else (files, [0.0] * len(files), False)
    parts, edges, roles = [], [], set()
    for source, angle in zip(files, each, strict=True):
        role, fields = _fields(source, angle, phased)
        roles.add(role)
        degrees |= "angles" in fields and names.in_degrees(fields["angles"].name)
        for outcome in common.repeats(fields[role], source):
            part, given = _arranged(source, fields | {role: outcome}, role, phased)
            parts.append(part)
            edges.append(given)
    if len(roles) > 1:
        raise InputError("Some of these files hold samples and others histograms. Give one kind.")
    require_samples(sum(len(part["x"]) for part in parts), "This set of files")
    held = {name: common.joined([part[name] for part in parts]) for name in parts[0]}
    if role == "x":
        return Line(held["angles"], held["x"], degrees=degrees)
    bins, column = common.bins_of(held["x"], edges, "x", files[0].log)
    distinct, row = np.unique(held["angles"], return_inverse=True)
    shape = (len(distinct), len(bins) - 1)
    require_points(shape[0] * shape[1], "This histogram")
    cell = row * shape[1] + column
    table: Array = np.bincount(cell, held[role], shape[0] * shape[1])
    times = np.bincount(cell, minlength=table.size)
    if not times.all():
        files[0].log.warn(
            reading.MISSING_BINS(
                f"{int((times == 0).sum())} bins are not listed, and count as empty."
            )
        )
    if times.max() > 1:
        files[0].log.assume("Histograms of the same angle were summed.")
    table = table if role == "counts" else table / np.maximum(times, 1)
    return Line(distinct, bins, table.reshape(shape), role, degrees)


def _angle_per_file(files: list[Source]) -> tuple[list[Source], list[float | None], bool]:
    """The files in the order of their angles, which are None if the files hold them."""
    first, paths = files[0], [source.path for source in files]
    given, degrees = first.options.pointer("angles"), False
    if given is None and file_angles.say_degrees(paths) and not _has_angles(first):
        given = "filename"
    if isinstance(given, str) and given.partition(":")[0] == "filename":
        found, degrees = file_angles.from_names(paths, given)
    elif isinstance(given, float):
        if len(files) > 1:
            first.log.warn(
                reading.ONE_ANGLE(f"All {len(files)} files got the one angle in --angles.")
            )
        found = [given] * len(files)
    elif len(files) > 1 and common.is_outside(given) and not _is_array(first):
        if (listed := common.spanned(first, "angles", len(files))) is None:
            listed = common.real(first.field("angles")).values  # type: ignore[arg-type]
        if listed.shape != (len(files),):
            raise InputError(
                f"--angles gives {listed.size} angles for {len(files)} files. Give one each."
            )
        files, found = _in_order(files, references.span(given) is not None), listed.tolist()
    else:
        return files, [None] * len(files), False
    pairs = [f"{s.path.name} at {angle:.6g}" for s, angle in zip(files, found, strict=True)]
    first.log.assume(
        f"Angles: {', '.join(pairs if len(pairs) < 9 else [*pairs[:3], '...', pairs[-1]])}."
    )
    return files, list(found), degrees


def _has_angles(source: Source) -> bool:
    wide = source.table is not None and not source.names and source.table.values.shape[1] == 2
    return wide or source.usual("angles") is not None


def _is_array(source: Source) -> bool:
    """Whether a file has a row or column for each of the angles, rather than one angle."""
    try:
        _, fields = _fields(source, None, True)
    except InputError:
        return False
    shape = list(fields.values())[-1].values.shape
    return len(shape) > (1 if source.options.sum_axis is None else 2) and min(shape) > 2


def _in_order(files: list[Source], spanned: bool) -> list[Source]:
    """A shell lists run10 before run2, which would scramble the angles."""
    ordered = sorted(files, key=lambda source: references.natural(source.path))
    if files in (ordered, ordered[::-1]) or not file_angles.numbered_alike([s.path for s in files]):
        return files
    if spanned:
        files[0].log.assume("The files were put in the order of the numbers in their names.")
        return ordered
    files[0].log.warn(
        reading.FILE_ORDER(
            "The files are not in the order of the numbers in their names, and were paired with "
            "--angles as given."
        )
    )
    return files


def _fields(source: Source, angle: float | None, phased: bool) -> tuple[str, dict[str, Field]]:
    """The outcomes' role, and the fields by role, with the outcomes last."""
    options = source.options
    spans = {role for role in ("angles", "x") if references.span(options.pointer(role))}
    if isinstance(number := options.pointer("x"), float):
        raise InputError(f"--x got the single number {number:g}. For a column, write 'column 2'.")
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
    if angle is not None:
        angles = Field(np.array(angle))
    role = "x" if outcome is None else "counts" if counted else "values"
    found = {"angles": angles, "x": x} | ({} if outcome is None else {role: outcome})
    return role, {name: common.real(field) for name, field in found.items() if field is not None}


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
            f"{error} If no column has the angles, give --angles as a list, 0..pi or filename."
        ) from None


def _samples(source: Source, one_angle: bool, phased: bool) -> Field:
    """The samples of a file whose angles are known from elsewhere."""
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
        raise source.refuse(
            "it is not clear which column holds the samples",
            "Name it, as in --x 'column 2'; give --x all if every number is a sample; or add "
            "--counts 'column 2' for a histogram.",
        )
    return whole


def _arranged(
    source: Source, fields: dict[str, Field], role: str, phased: bool
) -> tuple[dict[str, Array], Array | None]:
    """Vectors of equal length by role, and the bin edges if the file gives them."""
    outcome, angles, edges = fields[role], fields.get("angles"), None
    shape = outcome.values.shape
    if len(shape) > 2 and (phased or role != "x"):
        raise InputError(
            f"{source.path}: expected angles × samples or bins, found shape {shape}. Pick a slice "
            "such as [0, :, :], or name the axis of the repeats with --sum-axis."
        )
    if len(shape) == 2 and (angles is None or angles.values.ndim < 2):
        outcome = _angle_by_row(source, outcome, angles, fields.get("x") if role != "x" else None)
        if angles is None:
            angles = Field(common.spanned(source, "angles", len(outcome.values)))  # type: ignore[arg-type]
        if angles.values.ndim:
            angles = angles[:, None]
    elif angles is None:
        if role != "x":
            raise InputError(f"{source.path} holds one histogram, so --angles must be one number.")
        source.log.assume("The phase is swept evenly from the first sample to the last.")
        angles = Field(common.spanned(source, "angles", outcome.values.size))  # type: ignore[arg-type]
    fields = (
        {"angles": angles} | {k: v for k, v in fields.items() if k != "angles"} | {role: outcome}
    )
    if role != "x":
        if role == "counts":
            common.require_counts(outcome)
        outcome.require(
            np.isnan(outcome.values), "a histogram cannot have gaps. Write 0 for an empty bin."
        )
        x = fields.get("x")
        if x is None or x.values.shape != outcome.values.shape:
            length = outcome.values.shape[-1] if outcome.values.ndim else 1
            centres, edges = common.axis_of(source, "x", x, length, binned=True)
            fields = {"angles": angles, "x": Field(centres), role: outcome}
    return common.flattened(source, fields), edges


def _angle_by_row(source: Source, outcome: Field, angles: Field | None, x: Field | None) -> Field:
    """`outcome` with a row per angle. Lengths decide, or else --transpose."""
    rows, columns = outcome.values.shape
    if source.options.transpose:
        return outcome.transposed()
    if angles is not None and angles.values.ndim:
        turned = len(angles.values) == columns != rows
    elif x is not None:
        turned = x.values.size - rows in (0, 1) and x.values.size - columns not in (0, 1)
    else:
        turned = (
            angles is None
            and references.span(source.options.pointer("x")) is None
            and rows > 10 * columns
        )
    source.log.assume(f"Each {'column' if turned else 'row'} of the array is one angle.")
    return outcome.transposed() if turned else outcome
