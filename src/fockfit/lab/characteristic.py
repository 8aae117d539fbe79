"""Readings of the characteristic function: its real part, its imaginary part, or both."""

from dataclasses import replace
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field as Option

from fockfit.calibration import FIT
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.files.field import Field
from fockfit.findings import reading
from fockfit.lab import contrast
from fockfit.lab.calibration import points
from fockfit.lab.contrast import ContrastOptions
from fockfit.lab.layouts import plane
from fockfit.lab.layouts.plane import Plane
from fockfit.lab.log import Log
from fockfit.lab.options import CONVENTIONS, Column, PlaneOptions, Shots, Where
from fockfit.lab.source import Source
from fockfit.measurements.characteristic import Characteristic
from fockfit.options import Flag

_PARTS = ("real", "imag")
_TOO_LARGE = 1.3  # no |χ| exceeds 1; the rest is room for noise


class Options(ContrastOptions):
    """The options of files of the characteristic function."""

    suspects = "--contrast, --offset, --axis-scale, --axes and --part"
    also_called: ClassVar[dict[str, str]] = {"values": "chi χ characteristic cf signal z"}
    exclusive = (
        *PlaneOptions.exclusive,
        *((part, other) for part in _PARTS for other in ("values", "counts", "part")),
    )

    re: Annotated[Where, Column("re rebeta betare betar betax beta betas x xs xvec i")] = Option(
        None, description="Re β, or β as complex numbers."
    )
    im: Annotated[Where, Column("im imbeta betaim betai betay y ys yvec q")] = Option(
        None, description="Im β."
    )
    real: Annotated[Where, Column("real realpart rechi reχ chire chireal")] = Option(
        None, description="The real part of the function."
    )
    imag: Annotated[Where, Column("imag imaginary imagpart imchi imχ chiim chiimag")] = Option(
        None, description="Its imaginary part."
    )
    shots: Shots = None
    part: Annotated[Literal["real", "imag"] | None, Flag(CONVENTIONS, "real|imag")] = Option(
        None, description="The part that --values or --counts hold; by default the real one."
    )


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`."""
    records = _records(files, options, log)
    first = next(iter(records.values()))
    per_unit = points.alpha_per_unit(first.names.get("im", ""), options, log)
    factors = per_unit * contrast.stretch(options, log)
    layers = [_readings(record, factors, log) for record in records.values()]
    betas = points.alphas_of(layers[0])
    if not np.array_equal(betas, points.alphas_of(layers[-1])):
        raise InputError(
            "The real and the imaginary part are not given at the same points. Remove the rows "
            "that lack one of them."
        )
    part = "both" if len(records) == 2 else next(iter(records))
    signal = options.contrast or 1.0, options.offset or 0.0, 1.0, options.readout or (0.0, 0.0)
    measurement = Characteristic(betas, part, *signal)
    measurement = contrast.with_axes(measurement, options, betas, "axis_scale")

    def stacked(name: str) -> Array:
        return np.reshape([layer[name] for layer in layers], measurement.shape)

    if "shots" in layers[0]:
        return Data(measurement, counts=stacked("counts"), shots=stacked("shots"))
    top = np.abs((stacked("values") - measurement.floor) / measurement.gain).max()
    if top > _TOO_LARGE and FIT not in (options.contrast, options.offset):
        log.warn(
            reading.WRONG_QUANTITY(
                f"The values reach {top:.3g}, but no characteristic function exceeds 1.",
                "Give --contrast, or --contrast fit. For events, give --counts and --shots.",
            )
        )
    return Data(measurement, stacked("values"), stacked("sigma") if "sigma" in layers[0] else None)


def _records(files: list[Source], options: Options, log: Log) -> dict[str, Plane]:
    """What the files hold of each part."""
    if pointers := _pointers(files[0], options, log):
        return {
            part: plane.read([source.using({"values": pointer}) for source in files])
            for part, pointer in pointers.items()
        }
    are_complex: list[bool] = []

    def part_of(take: str, field: Field) -> Field:
        are_complex.append(np.iscomplexobj(field.values))
        values = np.where(np.isnan(field.values), np.nan, getattr(field.values, take))
        return replace(field, values=values)

    record = plane.read(files, partial(part_of, "real"))
    if not any(are_complex):
        log.assume(f"The values are the {'imaginary' if options.part == 'imag' else 'real'} part.")
        return {options.part or "real": record}
    if options.part or not all(are_complex):
        raise InputError("Complex values hold both parts. Drop --part, and any file of one part.")
    return {"real": record, "imag": plane.read(files, partial(part_of, "imag"))}


def _pointers(source: Source, options: Options, log: Log) -> dict[str, object]:
    """Where each part is, if it has a column or a dataset of its own."""
    if options.values is not None or options.counts is not None:
        return {}
    found = {part: options.pointer(part) or source.usual(part) for part in _PARTS}
    if any(found.values()) and options.part:
        raise InputError(f"{source.path} names its parts itself. Drop --part, or give --values.")
    return {part: pointer for part, pointer in found.items() if pointer is not None}


def _readings(record: Plane, factors: Array, log: Log) -> dict[str, Array]:
    """The points in β with their values; with shots, the counts of the outcome +1."""
    if record.role == "values" and "shots" in record.held and _are_counts(record.held["values"]):
        log.assume("The values are the numbers of outcomes +1.")
        renamed = {"counts" if k == "values" else k: array for k, array in record.held.items()}
        record = replace(record, held=renamed, role="counts")
    held = points.screened(record, log)
    held = held | {"re": held["re"] * factors[0], "im": held["im"] * factors[1]}
    held = points.gridded(points.merged(held, log))
    if record.role == "counts" and "shots" not in held:
        raise InputError("Counts of the outcome +1 need the number of trials. Give --shots.")
    if record.role == "values" and "shots" in held:
        log.assume("The values are averages of outcomes ±1.")
        points.require_probabilities((1 + held["values"]) / 2)
        held["counts"] = ((1 + held["values"]) / 2 * held["shots"]).round(9)
    return held


def _are_counts(values: Array) -> bool:
    """Whether these are numbers of events, which no average of outcomes ±1 resembles."""
    return bool(values.max() > 1 and values.min() >= 0 and (values == values.round()).all())
