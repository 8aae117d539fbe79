"""Signals that weigh the photon numbers, at each displacement and each setting of a pulse."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from fockfit.calibration import FIT
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab import contrast
from fockfit.lab.calibration import points
from fockfit.lab.contrast import ContrastOptions
from fockfit.lab.layouts import common, per_point, plane
from fockfit.lab.log import Log
from fockfit.lab.options import CALIBRATION, Column, IsRecord, Numeric, Pointer, Shots, Where
from fockfit.lab.source import Source
from fockfit.measurements import NumberWeights
from fockfit.options import Flag, flag

_TOO_LARGE = 1.3  # times the largest weight; the rest is room for noise


class WeightsOptions(ContrastOptions):
    """What the options of all such files share."""

    also_called: ClassVar[dict[str, str]] = {"values": "p pe pexcited excited pup signal"}

    shots: Shots = None


class Options(WeightsOptions):
    """The options of files whose weights the user gives."""

    suspects = "--weights, --contrast, --offset, --axis-scale and --axes"
    swept = "setting"

    setting: Annotated[Where, Column("setting settings s")] = Field(
        None, description="The row of --weights that each value belongs to, from 0."
    )
    weights: Annotated[Pointer, Numeric, IsRecord(), Flag(CALIBRATION, "WHERE")] = Field(
        description="The weights of 0, 1, … photons: numbers, or a file with a row per setting."
    )


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`."""
    given = options.weights
    weights = (
        common.real(files[0].keeping([]).resolve(given)).values if isinstance(given, str) else given
    )
    table = np.atleast_2d(np.array(weights, float))
    if len(table) == 1 and not per_point.has(files[0], "setting"):
        files = [source.using({"setting": 0.0}) for source in files]

    def measurement(alphas: Array, rows: Array, **more: object) -> NumberWeights:
        if (wrong := (rows % 1 > 0) | (rows < 0) | (rows >= len(table))).any():
            raise InputError(
                f"--weights has {len(table)} rows, numbered from 0, and none for the setting "
                f"{rows[wrong][0]:g}. Check --setting."
            )
        return NumberWeights(alphas, table[rows.astype(int)], **more)  # type: ignore[arg-type]

    return read(files, options, log, measurement)


def read(
    files: list[Source], options: WeightsOptions, log: Log, make: Callable[..., NumberWeights]
) -> Data:
    """The data in `files`, of the measurement ``make(alphas, settings, contrast=…, …)``."""
    raw = plane.read(files)
    if options.swept not in raw.held:
        raise InputError(
            f"It is not clear what each value was taken at. Give {flag(options.swept)}."
        )
    held = points.screened(raw, log)
    if is_displaced := bool(points.alphas_of(held).any()):
        per_unit = points.alpha_per_unit(raw.names.get("im", ""), options, log)
        factors = per_unit * contrast.stretch(options, log)
        held = held | {"re": held["re"] * factors[0], "im": held["im"] * factors[1]}
        if options.axis_scale is None:
            log.assume(
                "The state was moved by −α before the pulse; if by +α, give --axis-scale -1."
            )
    else:
        points.require_no_axes(options)
    held = points.merged(held, log)
    point = points.ranks([held["im"], held["re"]])
    alphas = points.alphas_of(held)[np.unique(point, return_index=True)[1]]
    settings, setting = np.unique(held[options.swept], return_inverse=True)
    is_table = len(point) == len(alphas) * len(settings)
    build = partial(make, pairs=None if is_table else np.c_[point, setting])
    signal = {"contrast": options.contrast or 1.0, "offset": options.offset or 0.0}
    measurement = build(alphas, settings, readout=options.readout or (0.0, 0.0), **signal)
    if is_displaced:
        measurement = contrast.with_axes(measurement, options, alphas, "axis_scale")
    if "shots" in held:
        return _counts(measurement, held, options)
    if raw.role == "counts":
        raise InputError("Counts of the outcome yes need the number of trials. Give --shots.")
    _check_range(measurement, held["values"], options, log)
    return Data(measurement, held["values"], held.get("sigma"))


def _counts(measurement: NumberWeights, held: dict[str, Array], options: WeightsOptions) -> Data:
    counts = held.get("counts")
    if counts is None:
        shares = (1 + held["values"]) / 2 if measurement.is_signed else held["values"]
        counts = (shares * held["shots"]).round(9)
    points.require_probabilities(counts / held["shots"])
    if not (measurement.floor or measurement.is_signed or {"offset"} & set(measurement.inexact)):
        _require_possible(measurement, counts, held[options.swept], options)
    return Data(measurement, counts=counts, shots=held["shots"])


def _require_possible(
    measurement: NumberWeights, counts: Array, settings: Array, options: WeightsOptions
) -> None:
    """Refuse a yes at a setting to which no photon number responds, as at the time 0."""
    if (wrong := (counts > 0) & measurement.is_dark().ravel()).any():
        raise InputError(
            f"{counts[wrong].sum():,.0f} shots said yes where no state gives a signal, as at "
            f"{flag(options.swept)} {settings[wrong][0]:g}. Allow for them with --readout, or with "
            "--contrast fit --offset fit."
        )


def _check_range(
    measurement: NumberWeights, values: Array, options: WeightsOptions, log: Log
) -> None:
    top = np.abs((values - measurement.floor) / measurement.gain).max()
    if top > _TOO_LARGE * measurement.largest_weight and FIT not in (
        options.contrast,
        options.offset,
    ):
        log.warn(
            reading.WRONG_QUANTITY(
                f"The values reach {top:.3g}, but no state gives more than "
                f"{measurement.largest_weight:.3g}.",
                "Give --contrast fit --offset fit. For events, give --counts and --shots.",
            )
        )
