"""Readings of displaced parity into the Wigner function, of one mode or of several.

A reading is r = zero + offset + contrast · signal. The signal is W(α₀, α₁, …), the parity
W/(2/π)ⁿ of n modes together, or half of that parity for a probability, whose zero is 1/2. One
readout sees all the modes at once. They therefore share the contrast, the offset and the readout
errors, while each has its own coordinates. With --qubit the reading is that of σ ⊗ parity.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fockfit.calibration import FIT, Calibration, Parameter, sigma_of
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.files import names
from fockfit.findings import reading
from fockfit.lab import contrast as signal
from fockfit.lab import parts, per_mode, qubit_grids
from fockfit.lab.calibration import points, vacuum_peak
from fockfit.lab.calibration.vacuum_peak import Peak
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
from fockfit.measurements import Measurement, Wigner
from fockfit.measurements.pauli import QubitAxes
from fockfit.options import Flag

#: The Wigner function of one mode where its parity is 1.
PEAK = 2 / np.pi

#: For each quantity: its reading where the parity is 0, the parity per unit of it (None for W,
#: where that depends on the modes and their axes), and its name in a sentence.
_QUANTITIES = {
    "wigner": (0.0, None, "W"),
    "parity": (0.0, 1.0, "the parity"),
    "even": (0.5, 2.0, "the probability of even parity"),
    "odd": (0.5, -2.0, "the probability of odd parity"),
}
#: The quantity that the name of a column or a dataset stands for.
_HEADERS = {"parity": "parity", "jointparity": "parity", "peven": "even", "podd": "odd"}


class Options(ContrastOptions):
    """The options of Wigner files."""

    suspects = "--contrast, --offset, --axis-scale, --axes and --quantity"
    also_called: ClassVar[dict[str, str]] = {
        "im": "p",
        "values": "w wigner wignerfunction parity jointparity peven podd signal z",
    }
    exclusive = (*PlaneOptions.exclusive, ("vacuum", "readout"))
    per_mode_options = ("re", "im", "vacuum_variance", "axis_scale")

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

    def joint_refusal(self) -> str | None:
        if self.qubit and (self.vacuum or self.readout):
            return (
                f"{'--vacuum' if self.vacuum else '--readout'} does not apply with --qubit, where "
                "the qubit's own readout lowers the signal too. Give --contrast, or --contrast fit."
            )
        if self.offset == FIT or any(map(sigma_of, (self.offset, *(self.readout or ())))):
            return (
                "A joint fit can neither fit --offset nor carry an error of it or of --readout. "
                "Give plain numbers. The offset is the mean reading far from the origin."
            )
        return None


@dataclass
class _Grid:
    """Calibrated outcomes: `values` of W with their `sigma`, or `counts` of even parity."""

    #: Each mode's detector, at its own points if the outcomes are their product, and else at the
    #: point of every outcome. The first carries the contrast.
    detectors: list[Wigner]
    is_product: bool
    #: The arguments of `Data`, by name.
    outcomes: dict[str, Array]


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`."""
    if options.qubit is not None:
        return _with_qubit(files, options, log)
    grid = _grid(files, options, log)
    return _data(parts.together(grid.detectors, paired=not grid.is_product), grid.outcomes)


def _data(measurement: Measurement, held: dict[str, Array]) -> Data:
    values, sigma, counts, shots = map(held.get, ("values", "sigma", "counts", "shots"))
    return Data(measurement, values, sigma, counts=counts, shots=shots)


def _with_qubit(files: list[Source], options: Options, log: Log) -> Data:
    """One grid for each operator of the qubit, end to end, since they need not share their axes."""
    operators, grids = qubit_grids.operators(options.qubit or [], files, log), []
    for source, operator in zip(files, operators, strict=True):
        source.log = own = Log(progress=log.progress, used=log.used)
        grids.append(_grid([source], options, own))
        qubit_grids.report(own, source, operator, log)
    if len({tuple(grid.outcomes) for grid in grids}) > 1:
        raise InputError("These files do not all hold the same columns. Give files of one kind.")
    listed = [_at_every_outcome(grid) for grid in grids]
    modes = [
        Wigner(np.concatenate([own[mode] for own in listed]), first.contrast).calibrated_as(first)
        for mode, first in enumerate(grids[0].detectors)
    ]
    qubit = QubitAxes(np.repeat(operators, [len(own[0]) for own in listed]))
    outcomes = {
        name: np.concatenate([grid.outcomes[name].ravel() for grid in grids])
        for name in grids[0].outcomes
    }
    return _data(parts.together([qubit, *modes], paired=True), outcomes)


def _at_every_outcome(grid: _Grid) -> list[Array]:
    """Each mode's point at every outcome, as vectors."""
    own = [detector.alphas.ravel() for detector in grid.detectors]
    return [one.ravel() for one in np.meshgrid(*own, indexing="ij")] if grid.is_product else own


def _grid(files: list[Source], options: Options, log: Log) -> _Grid:
    """The readings in `files` as W = (r − zero − offset) · unit/contrast, or as counts."""
    raw, count = plane.read(files), options.mode_count

    def axes_of(mode: int, own: Log) -> tuple[float, Array]:
        given, name = options.of_mode(mode), raw.names.get(per_mode.key("im", mode), "")
        per_unit = points.alpha_per_unit(name, given, own, options.rescale_axes)
        return per_unit, per_unit * signal.stretch(given, own)

    per_unit, factors = zip(*log.for_each_mode(count, axes_of), strict=True)
    held, quantity = _readings(raw, factors, log), _quantity(raw, options)
    zero, parity_per_unit, meaning = _QUANTITIES[quantity]
    top = PEAK**count
    # A file's W is a density over its own coordinates, which may be x and p.
    unit = 1 / prod(per_unit) ** 2 if parity_per_unit is None else top * parity_per_unit
    offset, contrast, peak = 0.0, 1.0, None
    if options.vacuum:
        role = "values" if options.reads_raw_shots() else raw.role
        record = common.reference_record("vacuum", files, role, plane.read)
        peak = _from_vacuum(_readings(record, factors, log), held, options, log)
        offset, contrast = peak.floor - zero, peak.height * unit / top
    else:
        log.assume(f"The values are {meaning}" + " of all the modes together" * (count > 1) + ".")
    offset, contrast = number_of(options.offset, offset), number_of(options.contrast, contrast)
    log.calibration |= {
        "offset": offset,
        "contrast": contrast,
        "wigner_per_reading": unit / contrast,
    }
    readout = (options.readout or (0.0, 0.0))[:: -1 if quantity == "odd" else 1]
    readings = held["values"]
    if options.is_joint and options.readout:
        held, readout = _before_readout(held, zero, top / unit, *map(float, readout)), (0.0, 0.0)
    # Whatever stays in the operators is not taken out of the readings. Readout errors act last, so
    # nothing can be taken out before them; and counts stay counts if the contrast alone is known.
    is_counted = "shots" in held and not offset and abs(contrast) <= 1 and peak is None
    is_kept = is_counted or (options.readout and not options.is_joint)
    taken_offset, taken_contrast = (0.0, 1.0) if is_kept else (offset, contrast)
    per_reading = unit / taken_contrast
    calibration = {
        "contrast": parameter(options.contrast, contrast, {"contrast": 1 / taken_contrast})
    }
    if not options.is_joint:  # no part's offset is the constant that a joint reading has
        calibration["offset"] = parameter(options.offset, offset, {"offset": per_reading})
    own = points.own_points(held)
    alphas = own or [points.alphas_of(held, mode) for mode in range(count)]
    first = Wigner(alphas[0], contrast / taken_contrast, (offset - taken_offset) * unit, 1, readout)
    detectors = [
        signal.with_axes(one, options.of_mode(mode), one.alphas, "axis_scale").recording(
            _errors_of_vacuum(peak, mode, options) if peak else {}
        )
        for mode, one in enumerate([first.recording(calibration), *map(Wigner, alphas[1:])])
    ]
    if "shots" in held and (taken_offset, taken_contrast) == (0, 1):
        even = held["values"] if quantity == "even" else 1 - held["values"]
        counts = {"counts": (even * held["shots"]).round(9), "shots": held["shots"]}
        return _Grid(detectors, own is not None, counts)
    w = (held["values"] - zero - taken_offset) * per_reading
    if FIT not in (options.offset, options.contrast):
        is_scaled = all(options.of_mode(mode).axis_scale != FIT for mode in range(count))
        is_guessed = not (zero or options.quantity or peak or options.contrast)
        ideal = (w - first.floor) / first.gain
        _check(own if is_scaled else None, ideal, readings, is_guessed, log, count)
    sigma = {"sigma": held["sigma"] * abs(per_reading)} if "sigma" in held else {}
    return _Grid(detectors, own is not None, {"values": w} | sigma)


def _before_readout(
    held: dict[str, Array], zero: float, per_parity: float, false_even: float, false_odd: float
) -> dict[str, Array]:
    """The readings as a perfect readout would have given them, with their errors.

    The readout turns the parity Π into (1 − false_even − false_odd) Π + false_even − false_odd. The
    constant belongs to no single part of a joint system, so this is undone here and not modelled.
    The result is no longer a number of events.
    """
    visibility, bias = 1 - false_even - false_odd, (false_even - false_odd) * per_parity
    found = {name: array for name, array in held.items() if name not in ("counts", "shots")}
    found["values"] = zero + (held["values"] - zero - bias) / visibility
    return found | ({"sigma": held["sigma"] / visibility} if "sigma" in held else {})


def _quantity(raw: Plane, options: Options) -> str:
    counted = "shots" in raw.held or raw.role == "counts"
    quantity = options.quantity or _HEADERS.get(names.bare(raw.names[raw.role]))
    if counted and quantity in ("wigner", "parity"):
        raise InputError(
            "--counts and --shots describe a probability. Give --quantity even or odd."
        )
    return quantity or ("even" if counted else "wigner")


def _readings(raw: Plane, factors: Sequence[Array], log: Log) -> dict[str, Array]:
    """The points in α with their values; counts become frequencies, with their `sigma`."""
    held = _scaled(points.screened(raw, log), factors)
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


def _scaled(held: dict[str, Array], factors: Sequence[Array]) -> dict[str, Array]:
    """`held` with the two coordinates of each mode multiplied by that mode's two `factors`."""
    modes = zip(per_mode.coordinates(held), factors, strict=True)
    return held | {
        name: held[name] * factor
        for pair, own in modes
        for name, factor in zip(pair, own, strict=True)
    }


def _from_vacuum(
    vacuum: dict[str, Array], held: dict[str, Array], options: Options, log: Log
) -> Peak:
    """The peak of the `vacuum` record. --rescale-axes corrects the points `held` by its widths."""
    peak = vacuum_peak.fitted(vacuum)
    log.for_each_mode(
        options.mode_count,
        lambda mode, own: vacuum_peak.describe(peak, mode, options.rescale_axes, own),
    )
    if options.rescale_axes:
        held |= _scaled(held, list(vacuum_peak.WIDTH / peak.widths))
    if options.is_joint and options.offset is None:
        log.assume("Intervals take the floor of the vacuum's peak as exact.")
    return peak


def _errors_of_vacuum(peak: Peak, mode: int, options: Options) -> Calibration:
    """Those numbers of the vacuum's peak that this mode's calibration rests on."""
    found, width = {}, float(peak.widths[mode].mean())
    if mode == 0 and options.contrast is None:
        effects = {"contrast": 1 / peak.height}
        found["vacuum_height"] = Parameter(peak.height, peak.height_error, effects=effects)
    if options.offset is None and not options.is_joint:
        effects = {"offset": PEAK / peak.height}
        found["vacuum_floor"] = Parameter(peak.floor, peak.floor_error, effects=effects)
    if options.rescale_axes:
        error = float(peak.width_errors[mode])
        found["vacuum_width"] = Parameter(width, error, effects={"axis_scale": -1 / width})
    return found


def _check(
    modes: list[Array] | None, w: Array, readings: Array, is_guessed: bool, log: Log, count: int
) -> None:
    """Warn of values that cannot be a Wigner function, which is at most (2/π)ⁿ and integrates to 1.

    `modes` has each mode's own points, if the outcomes are their product and their scale is known.
    `is_guessed` says that no option told what the `readings` are, and that they were not taken for
    probabilities.
    """
    if (
        is_guessed
        and readings.min() >= 0
        and readings.max() <= 1
        and 0.4 < np.median(readings) < 0.6
    ):
        log.warn(
            reading.WRONG_QUANTITY(
                "The values lie around 1/2, like probabilities, but were read as W or as parity.",
                "Give --quantity even or --quantity odd.",
            )
        )
        return
    others = PEAK ** (count - 1)
    # The median of |second differences| of white noise is 1.65 times its standard deviation.
    is_fine = w.ndim == 2 * count and w.shape[-1] > 8
    noise = np.median(np.abs(np.diff(w, 2))) / 1.65 if is_fine else 0.03 * others
    if (top := np.abs(w).max()) > 1.1 * PEAK**count + 4 * min(noise, 0.1 * others):
        bound = "2/π" if count == 1 else f"(2/π)^{count}"
        log.warn(
            reading.WRONG_QUANTITY(
                f"The values reach |W| = {top:.3g}, but no state exceeds {bound}.",
                "Give --quantity parity, --contrast or --vacuum.",
            )
        )
    elif modes is not None and is_fine and min(w.shape) > 8:
        steps = [np.gradient(axis) for own in modes for axis in (own[:, 0].imag, own[0].real)]
        volumes = reduce(np.multiply.outer, steps)
        total, error = float((w * volumes).sum()), noise * np.linalg.norm(volumes)
        if max(map(np.max, steps)) < 0.4 and abs(total - 1) > 0.15 + 4 * error:
            log.warn(
                reading.NOT_NORMALISED(f"W integrates to {total:.3g} over the grid, not to 1.")
            )
