"""Parity readings, zero + offset + contrast · signal, into W(α)."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.files import names
from fockfit.findings import reading
from fockfit.lab.calibration import points
from fockfit.lab.layouts import common, plane
from fockfit.lab.layouts.plane import Plane
from fockfit.lab.log import Log
from fockfit.lab.options import (
    CALIBRATION,
    CONVENTIONS,
    Modes,
    Numeric,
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


class Options(PlaneOptions):
    """The options of Wigner files."""

    suspects = "--contrast, --offset, --axes and --quantity"
    also_called: ClassVar[dict[str, str]] = {
        "im": "p",
        "values": "w wigner wignerfunction parity peven podd signal z",
    }
    exclusive = (*PlaneOptions.exclusive, ("vacuum", "contrast"))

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
    offset: Annotated[float | Literal["fit"] | None, Numeric, Flag(CALIBRATION)] = Field(
        None, description="Subtract this one number from the readings, or 'fit' it."
    )
    contrast: Annotated[float | Literal["fit"] | None, Numeric, Flag(CALIBRATION)] = Field(
        None, description="Divide the readings by this, or 'fit' it with the state."
    )
    rescale_axes: Annotated[bool, Flag(CALIBRATION)] = Field(
        False, description="Scale the axes to give --vacuum its true width."
    )

    @model_validator(mode="after")
    def _usable_calibration(self) -> Self:
        if self.rescale_axes and self.vacuum is None:
            raise ValueError("--rescale-axes needs the vacuum's grid. Give --vacuum too.")
        if self.contrast == 0:
            raise ValueError("--contrast must not be zero.")
        return self


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`."""
    raw = plane.read(files)
    per_unit = points.alpha_per_unit(raw, options, log, options.rescale_axes)
    factors = per_unit * points.stretch(options, log)
    held = _readings(raw, factors, log)
    quantity = _quantity(raw, options)
    zero, unit, meaning = _QUANTITIES[quantity]
    if quantity == "wigner":
        unit /= per_unit**2  # a density over dx dp
    offset, contrast = 0.0, 1.0
    if options.vacuum:
        vacuum = _readings(
            common.reference_record("vacuum", files, raw.role, plane.read), factors, log
        )
        height, floor, widths = _from_vacuum(vacuum, options, log)
        offset, contrast = floor - zero, height * unit / PEAK
        if options.rescale_axes:
            held |= {
                k: held[k] * (0.5 / width) for k, width in zip(("re", "im"), widths, strict=True)
            }
    else:
        log.assume(f"The values are {meaning}.")
    offset = options.offset if isinstance(options.offset, float) else offset
    contrast = options.contrast if isinstance(options.contrast, float) else contrast
    log.calibration |= {
        "offset": offset,
        "contrast": contrast,
        "wigner_per_reading": unit / contrast,
    }
    alphas = points.alphas_of(held)
    points.require_reachable(alphas)
    fitted = "fit" in (options.offset, options.contrast)
    if "shots" in held and (offset, contrast) == (0, 1) and not fitted:
        even = held["values"] if quantity == "even" else 1 - held["values"]
        return Data(Wigner(alphas), counts=(even * held["shots"]).round(9), shots=held["shots"])
    w = (held["values"] - zero - offset) * (unit / contrast)
    if not fitted:
        _check(alphas, w, held["values"], options, log)
    return Data(
        Wigner(alphas), w, held["sigma"] * abs(unit / contrast) if "sigma" in held else None
    )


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


def _from_vacuum(held: dict[str, Array], options: Options, log: Log) -> tuple[float, float, Array]:
    """The height, floor and two widths of a Gaussian through the vacuum's readings."""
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
    return height, floor, widths


def _check(alphas: Array, w: Array, readings: Array, options: Options, log: Log) -> None:
    """Warn of values that cannot be a Wigner function."""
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
    elif w.ndim == 2 and min(w.shape) > 8:
        re, im = np.gradient(alphas[0].real), np.gradient(alphas[:, 0].imag)
        areas = np.outer(im, re)
        total, error = float((w * areas).sum()), noise * np.linalg.norm(areas)
        if max(re.max(), im.max()) < 0.4 and abs(total - 1) > 0.15 + 4 * error:
            log.warn(
                reading.NOT_NORMALISED(f"W integrates to {total:.3g} over the grid, not to 1.")
            )
