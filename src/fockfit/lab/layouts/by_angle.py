"""Homodyne arrays: which axis runs along the angles, and what the others may be."""

from dataclasses import replace

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import references
from fockfit.files.field import Field
from fockfit.findings import reading
from fockfit.lab import per_mode
from fockfit.lab.layouts import common, pooling
from fockfit.lab.source import Source

TRACES = "If they are traces in time, give --temporal-mode FILE or --temporal-mode auto."


def arranged(
    modes: list[Source], fields: dict[str, Field], role: str
) -> tuple[dict[str, Field], Array | None]:
    """Fields that broadcast against each other, and the bin edges if the file gives them.

    `modes` has each mode's view of the file, and `fields` their numbers under `per_mode.key`.
    """
    if len(modes) == 1:
        return _arranged(modes[0], fields, role)
    fields = _with_one_axis_of_angles(modes[0], pooling.aligned(modes[0], fields, role))
    found: dict[str, Field] = {}
    for mode, source in enumerate(modes):
        keys = {name: per_mode.key(name, mode) for name in ("angles", "x")}
        own = {name: fields[key] for name, key in keys.items() if key in fields}
        found |= {keys[name]: one for name, one in _arranged(source, own, role)[0].items()}
    return found, None


def _with_one_axis_of_angles(source: Source, fields: dict[str, Field]) -> dict[str, Field]:
    """Samples such as x[first angle, second angle, shot] as a matrix x[pair of angles, shot].

    That needs the angles to run along named axes, or to have the samples' shape. Where they do
    not, or where the samples are a matrix already, `fields` is returned as it is.
    """
    samples, angles = fields["x"], per_mode.keys_of("angles", fields)
    shape = samples.values.shape
    if len(shape) <= 2 or len(angles) < len(per_mode.keys_of("x", fields)):
        return fields
    if labelled := pooling.by_label(fields, "x"):
        spread, left = labelled
        if len(left) > 1:
            left.sort(key=lambda name: shape[samples.axes.index(name)])
            raise pooling.left_over(source, samples, left[0], f" {TRACES}")
    elif all(one.values.shape in ((), shape) for one in fields.values()):
        spread = fields
    else:
        return fields
    arrays = {name: np.broadcast_to(one.values, shape) for name, one in spread.items()}
    constant = [
        axis
        for axis in range(len(shape))
        if not any((np.abs(np.diff(arrays[name], axis=axis)) > 0).any() for name in angles)
    ]
    if len(constant) > 1:
        found = f"{source.path}: the shots were pooled along the axes {constant} of {shape}."
        source.log.warn_once(reading.POOLED_AXIS(found))
    shots = max(constant, key=lambda axis: shape[axis], default=len(shape) - 1)
    return {
        name: replace(
            fields[name],
            values=np.moveaxis(array, shots, -1).reshape(-1, shape[shots]),
            axes=(),
            lines=None,
        )
        for name, array in arrays.items()
    }


def _arranged(
    source: Source, fields: dict[str, Field], role: str
) -> tuple[dict[str, Field], Array | None]:
    """`arranged` for one mode."""
    outcome, angles, edges = fields[role], fields.get("angles"), None
    shape = outcome.values.shape
    if len(shape) > 2 and (labelled := pooling.by_label(fields, role)) and labelled[1]:
        left = sorted(labelled[1], key=lambda name: shape[outcome.axes.index(name)])
        raise pooling.left_over(source, outcome, left[0], f" {TRACES}" * (role == "x"))
    if len(shape) > 2:
        raise InputError(
            f"{source.path}: expected angles × samples or bins, found shape {shape}. Pick a slice "
            "such as [0, :, :], or name the axis of the repeats with --sum-axis."
            + f" {TRACES}"
            * (role == "x")
        )
    if len(shape) == 2 and (angles is None or angles.values.ndim < 2):
        outcome = _angle_by_row(source, outcome, angles, fields.get("x") if role != "x" else None)
        if angles is None:
            angles = Field(common.spanned(source, "angles", len(outcome.values)))  # type: ignore[arg-type]
        if angles.values.ndim:
            angles = angles[:, None]
        if role == "x":
            _require_no_traces(source, outcome, angles)
    elif angles is not None and len(shape) == 2 and outcome.axes == angles.axes[::-1] != ():
        angles = angles.transposed()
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
    return fields, edges


def _require_no_traces(source: Source, samples: Field, angles: Field) -> None:
    """A row of samples for each angle looks just like a trace for each angle."""
    rows, columns = samples.values.shape
    answers = f"{TRACES} If each is a sample, give --sum-axis 1."
    if samples.axes and rows > columns and source.has(samples.axes[1]):
        raise pooling.left_over(source, samples, samples.axes[1], f" {TRACES}")
    if pooling.columns_differ(samples.values):
        raise InputError(
            f"{source.path}: the {columns} samples in each row differ by their place, as the time "
            f"steps of a trace do. {answers}"
        )
    if rows > max(columns, 100, 4 * len(np.unique(angles.values))):
        found = f"{source.path}: the {columns} numbers in each of {rows:,} rows were all pooled."
        source.log.warn_once(reading.POOLED_AXIS(found, answers))


def _angle_by_row(source: Source, outcome: Field, angles: Field | None, x: Field | None) -> Field:
    """`outcome` with a row per angle. Lengths decide, or else --transpose."""
    rows, columns = outcome.values.shape
    of_angles, of_x = (
        pooling.axis_for(source, outcome, *pair) for pair in (("angles", angles), ("x", x))
    )
    if of_angles is not None or (x is not None and of_x is not None):
        turned = pooling.turned_by_label(source, of_x == 0 if of_angles is None else of_angles == 1)
    elif source.transposes():
        return outcome.transposed()
    elif angles is not None and angles.values.ndim:
        turned = len(angles.values) == columns != rows
    elif x is not None:
        turned = x.values.size - rows in (0, 1) and x.values.size - columns not in (0, 1)
    else:
        turned = (
            angles is None
            and references.span(source.options.pointer("x")) is None
            and rows > 10 * columns
        )
        if turned:
            source.log.warn(
                reading.ORDER_GUESSED(
                    f"{source.path}: the {rows} × {columns} array was read with a column per "
                    "angle, only because it is tall.",
                    f"Confirm that with --transpose. {TRACES}",
                )
            )
    source.log.assume(f"Each {'column' if turned else 'row'} of the array is one angle.")
    return outcome.transposed() if turned else outcome
