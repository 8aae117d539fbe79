"""Homodyne readings into quadratures of vacuum variance 1/2, at angles in radians."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab.calibration import markers, window
from fockfit.lab.calibration.moments import Moments
from fockfit.lab.layouts import common, line
from fockfit.lab.layouts.line import Line
from fockfit.lab.log import Log
from fockfit.lab.options import (
    CALIBRATION,
    CONVENTIONS,
    Bins,
    Column,
    Efficiency,
    IsRecord,
    Limit,
    Numeric,
    PhaseOptions,
    Pointer,
    Record,
    Where,
)
from fockfit.lab.source import Source
from fockfit.limits import require_points
from fockfit.measurements import Homodyne
from fockfit.options import Flag, flag

_ANGLES = 256  # over 2π, for --bins on continuous phases


class Options(PhaseOptions):
    """The options of homodyne files."""

    suspects = "--efficiency, --vacuum-variance, --degrees and --offset"

    angles: Annotated[
        Where, Column("angle angles phase phases theta thetas phi lophase loangle")
    ] = Field(None, description="The phases; 'filename' reads each from its file's name.")
    x: Annotated[
        Where,
        Column(
            "x q xtheta quadrature quadratures quad sample samples voltage current signal "
            "edges binedges centres centers bincentre bincenter bincentres bincenters"
        ),
    ] = Field(None, description="The samples, or a histogram's bin edges or centres.")
    degrees: Annotated[bool, Flag(CONVENTIONS)] = Field(
        False, description="Angles are in degrees, not radians."
    )
    bins: Bins = None
    limit: Limit = None
    efficiency: Efficiency = None
    vacuum: Record = Field(None, description="A record of the vacuum: gives the offset and scale.")
    electronic_noise: Annotated[Pointer, Numeric, IsRecord(), Flag(CALIBRATION, "RECORD")] = Field(
        None, description="A record without light, or its share of the vacuum record's variance."
    )
    offset: Annotated[float | Literal["fit"] | None, Numeric, Flag(CALIBRATION)] = Field(
        None, description="Subtract this one number from the readings, or 'fit' it."
    )

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if self.vacuum and self.vacuum_variance:
            raise ValueError("--vacuum and --vacuum-variance both set the scale. Give one.")
        return self


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`, which are released once they are read."""
    record = _screened(line.read(files), log)
    vacuum = _reference("vacuum", files, record.role) if options.vacuum else None
    share = _electronic_share(options, files, record.role, vacuum)
    files.clear()
    record = replace(record, angles=_radians(record, options, log))
    if record.table is not None and not record.table.sum(axis=1).max() > 0:
        raise InputError("The histograms are empty. Check --counts or --values.")
    if record.role == "values":
        record.table = window.probabilities(record.table, np.diff(record.x), log)  # type: ignore[arg-type]

    offset, variance = vacuum or (0.0, options.vacuum_variance or 0.5)
    if options.offset == "fit":
        offset = _fitted_offset(record, log)
        log.fitted.add("offset")
    elif isinstance(options.offset, float):
        offset = options.offset
    scale = float(np.sqrt(0.5 / variance))
    efficiency = (options.efficiency or 1.0) * (1 - share)
    log.calibration |= {"offset": offset, "vacuum_variance": variance, "efficiency": efficiency}
    if vacuum:
        log.assume(
            f"The vacuum record gives the mean {vacuum[0]:.6g} and the variance {variance:.6g}."
        )
    else:
        log.assume(f"The vacuum variance is {variance:g}.")
    if share:
        log.calibration["electronic_noise"] = share
        log.assume(f"Electronic noise, {share:.2%} of the vacuum's variance, counts as loss.")
    log.assume(f"The efficiency is {efficiency:.6g}.")

    record.x = (record.x - offset) * scale
    moments = Moments.of(record)
    mean, spread = moments.pooled()
    window.require_plausible(mean * mean + spread, "--vacuum, or --vacuum-variance and --offset")
    moments.check(log, scale, options.offset == "fit")
    return _data(record, efficiency, options, log)


def _screened(record: Line, log: Log) -> Line:
    if record.table is not None or (keep := markers.in_shots(record.x, log)).all():
        return record
    return replace(record, angles=record.angles[keep], x=record.x[keep])


def _reference(option: str, files: list[Source], role: str) -> tuple[float, float]:
    """The mean and the variance of a calibration record."""
    log = files[0].log
    record = _screened(
        common.reference_record(option, files, role, partial(line.read, phased=False)), log
    )
    moments = Moments.of(record)
    shots = moments.shots.sum()
    mean, variance = moments.pooled() if shots else (0.0, 0.0)
    if not variance > max(1e-100, 1e-24 * mean**2):
        raise InputError(
            f"The record in {flag(option)} does not vary. Check that it is the right one."
        )
    if option == "vacuum" and shots < 1000:
        log.warn(
            reading.SHORT_VACUUM(
                f"The vacuum record has only {shots:.0f} samples, so its variance is uncertain by "
                f"{np.sqrt(2 / shots):.0%}."
            )
        )
    return mean, variance


def _electronic_share(
    options: Options, files: list[Source], role: str, vacuum: tuple[float, float] | None
) -> float:
    """Added Gaussian noise acts as a loss of its share in the vacuum record's variance."""
    given = options.electronic_noise or 0.0
    if isinstance(given, str):
        if vacuum is None:
            raise InputError(
                "A record in --electronic-noise needs one to compare with. Give --vacuum."
            )
        given = _reference("electronic_noise", files, role)[1] / vacuum[1]
    if not isinstance(given, float) or not 0 <= given < 1:
        raise InputError(
            f"--electronic-noise must be a share of the vacuum's variance in [0, 1), got {given}. "
            "Give a clearance of 13 dB as 0.05, and check that the two records are not swapped."
        )
    return given


def _radians(record: Line, options: Options, log: Log) -> Array:
    ordinary = record.angles[~markers.in_angles(record.angles, log)]
    reach = float(np.abs(ordinary).max(initial=0))
    degrees = options.degrees or record.degrees
    log.assume(f"The angles are in {'degrees' if degrees else 'radians'}.")
    if degrees and 0 < reach < 6.3:
        log.warn(
            reading.ANGLE_UNITS(
                f"The angles reach only {reach:.3g}°, so they look like radians.", "Drop --degrees."
            )
        )
    elif not degrees and reach > 4.01 * np.pi:
        log.warn(
            reading.ANGLE_UNITS(
                f"The angles reach {reach:.4g}, so they look like degrees, but were read as "
                "radians.",
                "If they are degrees, give --degrees.",
            )
        )
    if options.flip_phase:
        log.assume("The sign of the phase was reversed.")
    return record.angles * ((np.pi / 180 if degrees else 1) * (-1 if options.flip_phase else 1))


def _fitted_offset(record: Line, log: Log) -> float:
    if (found := Moments.of(record).offset()) is None:
        raise InputError(
            "--offset fit needs three or more angles to tell an offset from a displacement. "
            "Give the offset as a number, or use --vacuum."
        )
    log.assume(f"The offset {found[0]:.6g} ± {found[1]:.2g} was fitted to the means at all angles.")
    return found[0]


def _data(record: Line, efficiency: float, options: Options, log: Log) -> Data:
    if record.table is not None:
        window.refuse_rebinning(options.bins, options.limit)
        measurement = Homodyne(record.angles, record.x, efficiency)
        if record.role == "counts":
            return Data(measurement, counts=record.table.round())
        return Data(measurement, record.table)
    if (edges := window.requested_edges(options.bins, options.limit, log, record.x)) is None:
        return Data.from_quadratures(record.angles, record.x, efficiency)
    angles, row = np.unique(record.angles, return_inverse=True)
    if len(angles) > _ANGLES:
        step = 2 * np.pi / _ANGLES
        angles, row = np.unique(np.rint(record.angles / step) % _ANGLES * step, return_inverse=True)
        log.assume(f"The phases were rounded to {_ANGLES} values.")
    require_points(len(angles) * len(edges), "The histogram that --bins asks for")
    counts = np.histogram2d(row, record.x, [np.arange(len(angles) + 1), edges])[0]
    if not counts.any():
        raise InputError("No sample lies inside the window. Raise --limit.")
    return Data(Homodyne(angles, edges, efficiency), counts=counts, shots=np.bincount(row))
