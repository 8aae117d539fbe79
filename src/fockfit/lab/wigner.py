"""Parity readings, zero + offset + contrast · signal, into W(α)."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fockfit.calibration import FIT, Parameter
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.files import names
from fockfit.findings import reading
from fockfit.lab import contrast as signal
from fockfit.lab.calibration import points
from fockfit.lab.contrast import ContrastOptions, number_of, parameter
from fockfit.lab.layouts import common, plane
from fockfit.lab.layouts.plane import Plane
from fockfit.lab.log import Log
from fockfit.lab.options import (
    CALIBRATION,
    CONVENTIONS,
    Modes,
    PlaneOptions,
    Qubit,
    Record,
    Shots,
)
from fockfit.lab.source import Source
from fockfit.measurements import Wigner
from fockfit.options import Flag

PEAK = 2 / np.pi

#: For each quantity: its reading where W = 0, W per unit of it, and its name in a sentence.
_QUANTITIES = {
    "wigner": (0.0, 1.0, "W"),
    "parity": (0.0, PEAK, "the parity"),
    "even": (0.5, 2 * PEAK, "the probability of even parity"),
    "odd": (0.5, -2 * PEAK, "the probability of odd parity"),
}
_HEADERS = {"parity": "parity", "peven": "even", "podd": "odd"}


class Options(ContrastOptions):
    """The options of Wigner files."""

    suspects = "--contrast, --offset, --axis-scale, --axes and --quantity"
    also_called: ClassVar[dict[str, str]] = {
        "im": "p",
        "values": "w wigner wignerfunction parity peven podd signal z",
    }
    exclusive = (*PlaneOptions.exclusive, ("vacuum", "readout"))

    modes: Modes = None
    qubit: Qubit = None
    shots: Shots = None
    quantity: Annotated[
        Literal["wigner", "parity", "even", "odd"] | None, Flag(CONVENTIONS, "NAME")
    ] = Field(
        None,
        description="The values are W (the default), parity, or the probability of even or odd.",
    )
    vacuum: Record = Field(
        None, description="A record of the vacuum: gives the offset and the contrast."
    )
    rescale_axes: Annotated[bool, Flag(CALIBRATION)] = Field(
        False, description="Scale the axes to give --vacuum its true width."
    )

    @model_validator(mode="after")
    def _usable_calibration(self) -> Self:
        if self.rescale_axes and self.vacuum is None:
            raise ValueError("--rescale-axes needs the vacuum's grid. Give --vacuum too.")
        if self.vacuum is not None and self.contrast not in (None, FIT):
            raise ValueError("--vacuum and --contrast set the same thing. Give one.")
        return self


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`."""
    raw = plane.read(files)
    per_unit = points.alpha_per_unit(raw, options, log, options.rescale_axes)
    factors = per_unit * signal.stretch(options, log)
    held = _readings(raw, factors, log)
    quantity = _quantity(raw, options)
    zero, unit, meaning = _QUANTITIES[quantity]
    if quantity == "wigner":
        unit /= per_unit**2  # a density over dx dp
    offset, contrast, errors = 0.0, 1.0, dict[str, Parameter]()
    if options.vacuum:
        vacuum = _readings(
            common.reference_record("vacuum", files, raw.role, plane.read), factors, log
        )
        peak = _from_vacuum(vacuum, options, log)
        offset, contrast = peak.floor - zero, peak.height * unit / PEAK
        errors = peak.errors(options)
        if options.rescale_axes:
            widths = zip(("re", "im"), peak.widths, strict=True)
            held |= {k: held[k] * (0.5 / width) for k, width in widths}
    else:
        log.assume(f"The values are {meaning}.")
    offset, contrast = number_of(options.offset, offset), number_of(options.contrast, contrast)
    alphas = points.alphas_of(held)
    # Readout errors act last, so with them nothing can be taken out of the readings beforehand.
    taken_offset, taken_contrast = (0.0, 1.0) if options.readout else (offset, contrast)
    per_reading = unit / taken_contrast
    log.calibration |= {
        "offset": offset,
        "contrast": contrast,
        "wigner_per_reading": unit / contrast,
    }
    yes_is_odd = -1 if quantity == "odd" else 1
    readout = (options.readout or (0.0, 0.0))[::yes_is_odd]
    measurement = Wigner(
        alphas, contrast / taken_contrast, (offset - taken_offset) * unit, 1, readout
    )
    measurement = signal.with_axes(measurement, options, alphas, "axis_scale").recording(
        errors
        | {
            "contrast": parameter(options.contrast, contrast, {"contrast": 1 / taken_contrast}),
            "offset": parameter(options.offset, offset, {"offset": per_reading}),
        }
    )
    if "shots" in held and (taken_offset, taken_contrast) == (0, 1):
        even = held["values"] if quantity == "even" else 1 - held["values"]
        return Data(measurement, counts=(even * held["shots"]).round(9), shots=held["shots"])
    w = (held["values"] - zero - taken_offset) * per_reading
    if FIT not in (options.offset, options.contrast):
        ideal = (w - measurement.floor) / measurement.gain
        _check(None if options.axis_scale == FIT else alphas, ideal, held["values"], options, log)
    return Data(measurement, w, held["sigma"] * abs(per_reading) if "sigma" in held else None)


def _quantity(raw: Plane, options: Options) -> str:
    counted = "shots" in raw.held or raw.role == "counts"
    quantity = options.quantity or _HEADERS.get(names.bare(raw.names[raw.role]))
    if counted and quantity in ("wigner", "parity"):
        raise InputError(
            "--counts and --shots describe a probability. Give --quantity even or odd."
        )
    return quantity or ("even" if counted else "wigner")


def _readings(raw: Plane, factors: Array, log: Log) -> dict[str, Array]:
    """The points in α with their values; counts become frequencies, with their `sigma`."""
    held = points.screened(raw, log)
    held = held | {"re": held["re"] * factors[0], "im": held["im"] * factors[1]}
    held = points.gridded(points.merged(held, log))
    if raw.role == "counts":
        if "shots" not in held:
            raise InputError("Counts of parity need the number of trials. Give --shots.")
        held["values"] = held["counts"] / held["shots"]
    if "shots" in held:
        points.require_probabilities(held["values"])
        p = (held["values"] * held["shots"] + 2) / (held["shots"] + 4)  # never quite 0 or 1
        held["sigma"] = np.sqrt(p * (1 - p) / held["shots"])
    return held


@dataclass(frozen=True)
class _Peak:
    """The vacuum's readings as a Gaussian, with the errors that their noise leaves."""

    height: float
    floor: float
    widths: Array
    height_error: float
    floor_error: float
    width_error: float

    def errors(self, options: Options) -> dict[str, Parameter]:
        """Those of its numbers that the calibration rests on."""
        found, width = {}, float(self.widths.mean())
        if options.contrast is None:
            effects = {"contrast": 1 / self.height}
            found["vacuum_height"] = Parameter(self.height, self.height_error, effects=effects)
        if options.offset is None:
            effects = {"offset": PEAK / self.height}
            found["vacuum_floor"] = Parameter(self.floor, self.floor_error, effects=effects)
        if options.rescale_axes:
            effects = {"axis_scale": -1 / width}
            found["vacuum_width"] = Parameter(width, self.width_error, effects=effects)
        return found


def _from_vacuum(held: dict[str, Array], options: Options, log: Log) -> _Peak:
    """A Gaussian through the vacuum's readings."""
    from scipy.optimize import least_squares

    x, y, values = (held[name].ravel() for name in ("re", "im", "values"))
    floor = float(np.median(values))
    k = np.abs(values - floor).argmax()
    if len(values) < 10 or not (height := values[k] - floor) or not np.ptp(x) * np.ptp(y):
        raise InputError("--vacuum needs ten or more points around the peak. Check the record.")
    scaled = (values - floor) / height

    def misfit(p: Array) -> Array:
        return (
            p[0] * np.exp(-(((x - p[2]) * p[4]) ** 2 + ((y - p[3]) * p[5]) ** 2) / 2)
            + p[1]
            - scaled
        )

    guess = np.sqrt(np.ptp(x) * np.ptp(y) * np.mean(scaled > 0.5) / 4.4)
    found = least_squares(misfit, [1, 0, x[k], y[k], 1 / guess, 1 / guess], x_scale="jac")
    if 2 * found.cost > 0.7 * len(scaled) * scaled.var() or not found.x[4:].all():
        raise InputError(
            "The record in --vacuum shows no Gaussian peak. Check that it is the vacuum."
        )
    variance = 2 * found.cost / (len(scaled) - len(found.x))
    sigmas = np.sqrt(variance * np.linalg.pinv(found.jac.T @ found.jac).diagonal())
    height_error, floor_error = (abs(height) * sigmas[:2]).tolist()
    height, floor = float(found.x[0] * height), float(floor + found.x[1] * height)
    centre, widths = found.x[2:4], 1 / np.abs(found.x[4:])
    log.calibration |= {"vacuum_centre": centre.tolist(), "vacuum_widths": widths.tolist()}
    log.assume(
        f"The vacuum's peak has the height {height:.6g} on a floor of {floor:.6g}, and the widths "
        f"{widths[0]:.3f} and {widths[1]:.3f}, which were "
        + ("scaled to 0.5." if options.rescale_axes else "left as they are (ideally 0.5).")
    )
    if not options.rescale_axes and np.abs(widths / 0.5 - 1).max() > 0.1:
        log.warn(
            reading.VACUUM_WIDTH(
                f"The vacuum has the widths {widths[0]:.3g} and {widths[1]:.3g} where 0.5 is "
                "expected."
            )
        )
    if np.hypot(*(centre / widths)) > 0.2:
        log.warn(
            reading.VACUUM_OFF_CENTRE(
                f"The vacuum peaks at α = {complex(*centre):.2f}, not at 0, so the state may be "
                "displaced by as much."
            )
        )
    width_error = float(np.linalg.norm(sigmas[4:] * widths**2) / 2)
    return _Peak(height, floor, widths, height_error, floor_error, width_error)


def _check(alphas: Array | None, w: Array, readings: Array, options: Options, log: Log) -> None:
    """Warn of values that cannot be a Wigner function. `alphas` is None if their scale is open."""
    plain = options.quantity is None and options.vacuum is None and options.contrast is None
    if plain and readings.min() >= 0 and readings.max() <= 1 and 0.4 < np.median(readings) < 0.6:
        log.warn(
            reading.WRONG_QUANTITY(
                "The values lie around 1/2, like probabilities, but were read as W.",
                "Give --quantity even or --quantity odd.",
            )
        )
        return
    noise = np.median(np.abs(np.diff(w, 2))) / 1.65 if w.ndim == 2 and w.shape[1] > 8 else 0.03
    if (top := np.abs(w).max()) > 1.1 * PEAK + 4 * min(noise, 0.1):
        log.warn(
            reading.WRONG_QUANTITY(
                f"The values reach |W| = {top:.3g}, but no state exceeds 2/π.",
                "Give --quantity parity, --contrast or --vacuum.",
            )
        )
    elif alphas is not None and w.ndim == 2 and min(w.shape) > 8:
        re, im = np.gradient(alphas[0].real), np.gradient(alphas[:, 0].imag)
        areas = np.outer(im, re)
        total, error = float((w * areas).sum()), noise * np.linalg.norm(areas)
        if max(re.max(), im.max()) < 0.4 and abs(total - 1) > 0.15 + 4 * error:
            log.warn(
                reading.NOT_NORMALISED(f"W integrates to {total:.3g} over the grid, not to 1.")
            )
