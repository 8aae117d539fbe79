"""Homodyne readings into quadratures of vacuum variance 1/2, at angles in radians."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fockfit.calibration import Calibration
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab import temporal
from fockfit.lab.calibration import digitiser, errors, markers, memory, shots, window
from fockfit.lab.calibration.digitiser import Steps
from fockfit.lab.calibration.errors import Number
from fockfit.lab.calibration.moments import Moments
from fockfit.lab.layouts import common, line
from fockfit.lab.layouts.line import Line
from fockfit.lab.log import Log
from fockfit.lab.options import (
    CALIBRATION,
    CONVENTIONS,
    LAYOUT,
    Bins,
    Clipped,
    Column,
    Efficiency,
    IsRecord,
    Limit,
    Modes,
    Numeric,
    OrUncertain,
    PhaseOptions,
    Pointer,
    Positive,
    Record,
    Text,
    Thin,
    Where,
    Whiten,
    error_of,
)
from fockfit.lab.source import Source
from fockfit.lab.sweep import phase
from fockfit.measurements import Homodyne, Measurement, PhaseAveraged, stated
from fockfit.measurements.records import vacuum_record
from fockfit.options import Flag, flag

#: Pairs of options that cannot work together, and why.
_CLASHES = {
    ("clipped", "whiten"): "a filter spreads the clipped samples over their neighbours",
    ("clipped", "temporal_mode"): "a trace's quadrature does not show that it was clipped",
    ("thin", "whiten"): "they are two remedies for one fault",
    ("counts", "temporal_mode"): "a histogram holds no traces",
    ("values", "temporal_mode"): "a histogram holds no traces",
}


class Options(PhaseOptions):
    """The options of homodyne files."""

    suspects = "--efficiency, --vacuum-variance, --degrees and --offset"

    angles: Annotated[
        Where, Column("angle angles phase phases theta thetas phi lophase loangle")
    ] = Field(
        None,
        description="The phases. 'filename' reads each from its file's name, 'fit' finds them "
        "along a sweep, and 'random' fits a diagonal state to phase-averaged data.",
    )
    ramp: Annotated[Where, Column("ramp")] = Field(
        None, description="For --angles fit: the piezo's voltage. Left out: the samples' order."
    )
    x: Annotated[
        Where,
        Column(
            "x q xtheta quadrature quadratures quad sample samples voltage current signal "
            "edges binedges centres centers bincentre bincenter bincentres bincenters"
        ),
    ] = Field(None, description="The samples, or a histogram's bin edges or centres.")
    temporal_mode: Annotated[Text, IsRecord(), Flag(LAYOUT, "FILE|auto")] = Field(
        None,
        description="The samples are raw traces: weight each with this mode, or find it ('auto').",
    )
    degrees: Annotated[bool, Flag(CONVENTIONS)] = Field(
        False, description="Angles are in degrees, not radians."
    )
    modes: Modes = None
    bins: Bins = None
    limit: Limit = None
    vacuum_variance: Annotated[OrUncertain[Positive], Flag(CONVENTIONS)] = Field(
        None, description=PhaseOptions.model_fields["vacuum_variance"].description
    )
    efficiency: Efficiency = None
    phase_noise: Annotated[stated.PhaseNoise | None, Flag(CALIBRATION)] = Field(
        None, description=stated.HELP["phase_noise"]
    )
    vacuum: Record = Field(None, description="A record of the vacuum: gives the offset and scale.")
    electronic_noise: Annotated[
        OrUncertain[Annotated[Pointer, Numeric]], IsRecord(), Flag(CALIBRATION, "RECORD")
    ] = Field(
        None, description="A record without light, or its share of the vacuum record's variance."
    )
    offset: Annotated[
        OrUncertain[Annotated[float | Literal["fit"] | None, Numeric]], Flag(CALIBRATION)
    ] = Field(None, description="Subtract this one number from the readings, or 'fit' it.")
    clipped: Clipped = False
    whiten: Whiten = False
    thin: Thin = None

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if self.vacuum and self.vacuum_variance:
            raise ValueError("--vacuum and --vacuum-variance both set the scale. Give one.")
        return self

    @model_validator(mode="after")
    def _all_usable(self) -> Self:
        for (first, second), reason in _CLASHES.items():
            if getattr(self, first) and getattr(self, second):
                raise ValueError(
                    f"{flag(first)} cannot go with {flag(second)}: {reason}. Drop one."
                )
        if self.ramp is not None and self.angles != "fit":
            raise ValueError("--ramp serves to fit the phase. Give --angles fit too, or drop it.")
        if self.degrees and self.angles in common.UNRECORDED:
            raise ValueError(
                f"--degrees has no angles to act on with --angles {self.angles}. Drop it."
            )
        if self.flip_phase and self.angles == "random":
            raise ValueError("--flip-phase has no effect on a diagonal state. Drop it.")
        if self.phase_noise and self.angles == "random":
            raise ValueError("--phase-noise has no effect on a diagonal state. Drop it.")
        if self.temporal_mode == "auto" and not self.vacuum:
            raise ValueError("--temporal-mode auto needs traces of the vacuum. Give --vacuum.")
        if self.clipped and self.offset == "fit":
            raise ValueError("--offset fit needs means that clipping has not moved. Give --vacuum.")
        return self


@dataclass(frozen=True)
class _Noise:
    """The mean and the variance of a calibration record."""

    mean: float
    variance: float
    shots: float


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`, which are released once they are read."""
    raw = temporal.read(files, log) if options.temporal_mode else _read(files, options)
    files.clear()
    record = _screened(raw.signal, options, log)
    records = {option: _screened(one, options, log) for option, one in raw.records.items()}
    mismatch = raw.mismatch
    del raw
    if record.table is not None:
        _check_histogram(record, options, log)
    if options.thin:
        record = record.kept(np.arange(len(record.x)) % options.thin == 0)
        log.assume(f"One sample in {options.thin} was kept.")
    record = _with_angles(record, options, log)
    steps = None if record.table is not None or options.whiten else Steps.of(record.x)

    offset = _noise("vacuum", records, options).mean if "vacuum" in records else 0.0
    fitted = None
    if options.offset == "fit":
        fitted = _fitted_offset(record, options, log)
        offset = fitted.value
        log.fitted.add("offset")
    elif isinstance(options.offset, float):
        offset = options.offset
    if options.whiten:
        record, records = _whitened(record, records, offset, log)
    vacuum = _vacuum(records, options, log)
    variance = vacuum.variance if vacuum else options.vacuum_variance or 0.5
    share = _electronic_share(records, vacuum, options)
    scale = float(np.sqrt(0.5 / variance))
    efficiency = (options.efficiency or 1.0) * (1 - share) * (1 - mismatch)
    log.calibration |= {"offset": offset, "vacuum_variance": variance, "efficiency": efficiency}
    if share:
        log.calibration["electronic_noise"] = share
        log.assume(f"Electronic noise, {share:.2%} of the vacuum's variance, counts as loss.")
    log.assume(f"The efficiency is {efficiency:.6g}.")

    record.x = (record.x - offset) * scale
    _check(record, scale, options, log)
    data = _data(record, steps and steps.converted(offset, scale), efficiency, options, log)
    known = _errors(
        fitted or Number.given(options.offset, offset), vacuum, share, efficiency, records, options
    )
    data.measurement = data.measurement.recording(known)
    return data


def _errors(
    offset: Number,
    vacuum: _Noise | None,
    share: float,
    efficiency: float,
    records: dict[str, Line],
    options: Options,
) -> Calibration:
    """The parameters that were stated with an error, or that come from a finite record."""
    variance, noise = (
        Number.given(options.vacuum_variance, 0.5),
        Number(share, error_of(options.electronic_noise)),
    )
    if vacuum is not None and np.isfinite(vacuum.shots):
        measured = vacuum_record(vacuum.mean, vacuum.variance, vacuum.shots)
        variance = Number(vacuum.variance, measured["vacuum_variance"].sigma)
        offset = (
            Number(offset.value, measured["offset"].sigma) if options.offset is None else offset
        )
    elif vacuum is not None:
        variance = Number(vacuum.variance)
    if from_records := "electronic_noise" in records:
        noise = Number(
            share, share * np.sqrt(2 / _noise("electronic_noise", records, options).shots)
        )
    given = Number.given(options.efficiency, 1.0)
    known = errors.of_homodyne(offset, variance, given, noise, efficiency, from_records)
    if options.offset == "fit" and "offset" in known:
        known["offset"] = replace(known["offset"], fitted=True)
    return known


def _read(files: list[Source], options: Options) -> temporal.Quadratures:
    """Samples or histograms, with the calibration records that the options name."""
    signal = line.read(files)
    read = partial(line.read, phased=False, matrix=signal.matrix)
    records = {
        option: common.reference_record(option, files, signal.role, read)
        for option in ("vacuum", "electronic_noise")
        if isinstance(options.pointer(option), str)
    }
    return temporal.Quadratures(signal, records)


def _screened(record: Line, options: Options, log: Log) -> Line:
    if record.table is not None:
        return record
    return record.kept(markers.in_shots(record.x, log, options.clipped))


def _check_histogram(record: Line, options: Options, log: Log) -> None:
    assert record.table is not None
    window.refuse_rebinning(options.bins, options.limit)
    window.refuse_for_histograms(thin=options.thin, whiten=options.whiten)
    if not record.table.sum(axis=1).max() > 0:
        raise InputError("The histograms are empty. Check --counts or --values.")
    if record.role == "values":
        record.table = window.probabilities(record.table, np.diff(record.x), log)


def _with_angles(record: Line, options: Options, log: Log) -> Line:
    """`record` with its angles in radians, in our direction."""
    if options.angles == "random":
        log.assume(
            "The phase is uniformly random. The data then show only the populations, and the "
            "state is the diagonal one that has them."
        )
        return record
    if options.angles == "fit":
        record = phase.fitted(record, log)
    else:
        record = replace(record, angles=_radians(record, options, log))
    if options.flip_phase:
        log.assume("The sign of the phase was reversed.")
    return replace(record, angles=-record.angles) if options.flip_phase else record


def _noise(option: str, records: dict[str, Line], options: Options) -> _Noise:
    record = records[option]
    if record.table is None:
        mean, variance = digitiser.moments(record.x, options.clipped)
    else:
        moments = Moments.of(record)
        mean, variance = moments.pooled() if moments.shots.sum() else (0.0, 0.0)
    if not variance > max(1e-100, 1e-24 * mean**2):
        raise InputError(
            f"The record in {flag(option)} does not vary. Check that it is the right one."
        )
    shots = np.inf if record.role == "values" else float(Moments.of(record).shots.sum())
    return _Noise(mean, variance, shots)


def _vacuum(records: dict[str, Line], options: Options, log: Log) -> _Noise | None:
    if "vacuum" not in records:
        log.assume(f"The vacuum variance is {options.vacuum_variance or 0.5:g}.")
        return None
    found = _noise("vacuum", records, options)
    log.assume(
        f"The vacuum record gives the mean {found.mean:.6g} and the variance {found.variance:.6g}."
    )
    if (shots := Moments.of(records["vacuum"]).shots.sum()) < 1000:
        log.warn(
            reading.SHORT_VACUUM(
                f"The vacuum record has only {shots:.0f} samples, so its variance is uncertain by "
                f"{np.sqrt(2 / shots):.0%}."
            )
        )
    return found


def _electronic_share(records: dict[str, Line], vacuum: _Noise | None, options: Options) -> float:
    """Added Gaussian noise acts as a loss of its share in the vacuum record's variance."""
    given = options.electronic_noise or 0.0
    if isinstance(given, str):
        if vacuum is None:
            raise InputError(
                "A record in --electronic-noise needs one to compare with. Give --vacuum."
            )
        given = _noise("electronic_noise", records, options).variance / vacuum.variance
    if not isinstance(given, float) or not 0 <= given < 1:
        raise InputError(
            f"--electronic-noise must be a share of the vacuum's variance in [0, 1), got {given}. "
            "Give a clearance of 13 dB as 0.05, and check that the two records are not swapped."
        )
    return given


def _whitened(
    record: Line, records: dict[str, Line], offset: float, log: Log
) -> tuple[Line, dict[str, Line]]:
    """All samples through one filter. The vacuum gives it best, since its input is white."""
    if any(one.table is not None for one in records.values()):
        raise InputError("--whiten needs the calibration records as samples too, not histograms.")
    teacher = records.get("vacuum", record)
    found = memory.Filter.fitted(memory.residuals(teacher.angles, teacher.x))
    log.assume(found.described("the data" if teacher is record else "the vacuum record"))

    def through(one: Line) -> Line:
        steps = np.flatnonzero(np.diff(one.angles)) + 1  # a new angle may be a new acquisition
        starts = np.r_[one.starts, steps] if len(steps) < len(one.x) / 100 else one.starts
        return replace(one, x=found.applied(one.x, offset)).kept(found.valid(len(one.x), starts))

    return through(record), {option: through(one) for option, one in records.items()}


def _check(record: Line, scale: float, options: Options, log: Log) -> None:
    moments = Moments.of(record)
    mean, spread = moments.pooled()
    window.require_plausible(mean * mean + spread, "--vacuum, or --vacuum-variance and --offset")
    if options.angles == "random":
        moments.check_averaged(log, scale)
    elif not options.clipped:
        moments.check(log, scale, options.offset == "fit")
    if record.table is None:
        memory.check(memory.residuals(record.angles, record.x), log, options.whiten)


def _radians(record: Line, options: Options, log: Log) -> Array:
    marked = markers.in_angles(record.angles, log)
    ordinary = record.angles[~marked] if marked.any() else record.angles
    reach = float(max(ordinary.max(initial=0), -ordinary.min(initial=0)))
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
    return np.radians(record.angles) if degrees else record.angles


def _fitted_offset(record: Line, options: Options, log: Log) -> Number:
    moments = Moments.of(record)
    if (found := moments.mean() if options.angles == "random" else moments.offset()) is None:
        raise InputError(
            "--offset fit needs three or more angles to tell an offset from a displacement. "
            "Give the offset as a number, or use --vacuum."
        )
    log.assume(f"The offset {found[0]:.6g} ± {found[1]:.2g} was fitted to the means at all angles.")
    return Number(float(found[0]), float(found[1]))


def _data(record: Line, steps: Steps | None, efficiency: float, options: Options, log: Log) -> Data:
    averaged, jitter = options.angles == "random", options.phase_noise or 0.0
    if jitter:
        log.assume(f"The phase jitters by {float(jitter):g} rad rms.")

    def measurement(angles: Array, edges: Array) -> Measurement:
        return (
            PhaseAveraged(edges, efficiency)
            if averaged
            else Homodyne(angles, edges, efficiency, jitter)
        )

    if options.clipped:
        log.assume("The least and the greatest reading stand for all that lies beyond them.")
    if record.table is not None:
        edges = np.r_[-np.inf, record.x[1:-1], np.inf] if options.clipped else record.x
        if record.role == "counts":
            return Data(measurement(record.angles, edges), counts=record.table.round())
        return Data(measurement(record.angles, edges), record.table)
    wish = shots.Binning(options.bins, options.limit, options.clipped)
    if (found := shots.histogram(record.angles, record.x, steps, wish, log, averaged)) is None:
        return Data.from_quadratures(record.angles, record.x, efficiency, jitter)
    return found.as_data(measurement(found.angles, found.edges))
