"""The options that give a signal's contrast, offset, axis scale and readout errors."""

from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema

from fockfit.calibration import FIT, Given, Parameter, Uncertain, is_uncertain, sigma_of
from fockfit.checks import Array, Json
from fockfit.lab import per_mode
from fockfit.lab.calibration import points
from fockfit.lab.log import Log
from fockfit.lab.options import CALIBRATION, CONVENTIONS, Numeric, PlaneOptions
from fockfit.lab.qubit_options import QubitOptions
from fockfit.measurements import Measurement, stated
from fockfit.options import Flag

Some = TypeVar("Some", bound=Measurement)


def _scale(given: object) -> object:
    if given is None or (isinstance(given, str) and given == FIT):
        return given
    if isinstance(given, str) and not is_uncertain(given):
        given = Numeric.func(given)  # type: ignore[call-arg]
    if isinstance(given, list | tuple | np.ndarray):
        scales = [stated.number(one) for one in np.ravel(given).tolist()]
        if len(scales) > 1 and any(map(sigma_of, scales)):
            raise ValueError("only one scale for both axes can have an error")
        return scales if len(scales) != 1 else scales[0]
    if not float(scale := stated.number(given)):
        raise ValueError("--axis-scale must not be zero.")
    return scale


AxisScale = Annotated[
    Given | list[float] | None,
    PlainValidator(_scale),
    PlainSerializer(stated.written),
    WithJsonSchema({"type": ["number", "string", "array", "null"]}),
    Flag(CONVENTIONS),
]
Readout = Annotated[
    stated.Readout | None, Flag(CALIBRATION, "P,P"), Field(description=stated.HELP["readout"])
]


class ContrastOptions(QubitOptions):
    """For a signal that a qubit reads out at points of phase space."""

    axis_scale: AxisScale = Field(  # type: ignore[assignment]
        None, description="Multiply the coordinates by S, or by S_RE,S_IM; or 'fit' one factor."
    )
    offset: Annotated[stated.Fittable | None, Flag(CALIBRATION)] = Field(
        None, description="Subtract this one number from the readings, or 'fit' it."
    )
    contrast: Annotated[stated.Factor | None, Flag(CALIBRATION)] = Field(
        None, description="Divide the readings by this, or 'fit' it with the state."
    )
    readout: Readout = None


def number_of(given: Given | None, otherwise: float) -> float:
    """The value of an option, or `otherwise` if it is left out or to be fitted."""
    return otherwise if given is None or isinstance(given, str) else float(given)


def stretch(options: PlaneOptions, log: Log) -> Array:
    """`points.stretch`, also for an axis scale that is uncertain or to be fitted."""
    given: object = options.axis_scale
    if isinstance(given, Uncertain | str):
        options = options.model_copy(update={"axis_scale": number_of(given, 1.0)})
    return points.stretch(options, log)


def parameter(given: Given | None, value: float, effects: dict[str, float]) -> Parameter:
    """What an option states, at the `value` by which the readings were converted."""
    return Parameter(value, sigma_of(given), given == FIT, effects)


def with_axes(measurement: Some, options: PlaneOptions, alphas: Array, own: str) -> Some:
    """`measurement` with its axis scale on record, as a change of its `own` parameter."""
    given: Given | list[float] | None = options.axis_scale
    if given != FIT:
        points.require_reachable(alphas)
    given = None if isinstance(given, list) else given
    scale = number_of(given, 1.0)
    return measurement.recording({"axis_scale": parameter(given, scale, {own: 1 / scale})})


def with_stored_options(measurement: Some, notes: Json) -> Some:
    """A Wigner reading of format version 1 says only in its notes what is to be fitted."""
    options, held = notes["options"], notes.get("calibration", {})
    for name in ("contrast", "offset"):
        if options.get(name) == FIT and "wigner_per_reading" in held:
            slope = 1 / held["contrast"] if name == "contrast" else held["wigner_per_reading"]
            if name not in map(per_mode.role_in, measurement.solved_for):
                free = Parameter(held[name], fitted=True, effects={name: slope})
                measurement = measurement.recording({name: free})
    return measurement


def note_fitted(measurement: Measurement, notes: Json) -> None:
    """Put the parameters that were fitted with the state into a reading's `notes`."""
    held = notes.setdefault("calibration", {})
    values = {name: measurement.calibration[name].value for name in measurement.solved_for}
    for name in per_mode.keys_of("contrast", values):  # a joint reading has one, on some part
        if "wigner_per_reading" in held:
            held["wigner_per_reading"] *= held["contrast"] / values[name]
        held["contrast"] = values[name]
    held |= values
    if values:
        listed = ", ".join(f"{name} {value:.6g}" for name, value in values.items())
        notes["assumed"].append(f"Fitted with the state: {listed}.")
