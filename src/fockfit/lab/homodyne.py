"""Homodyne readings into quadratures of vacuum variance 1/2, at angles in radians.

A detector reads v = offset + x/scale, where the scale gives its vacuum the variance 1/2. Each mode
has a detector of its own, and `load` takes all of them through the same steps. They meet only where
a shot is dropped, which drops it for every mode, and in the data that they form together.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, Literal, Self, TypeVar

import numpy as np
from pydantic import Field, model_validator

from fockfit.calibration import Calibration, Given
from fockfit.checks import Array
from fockfit.data import Data, drift
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab import parts, temporal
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

Result = TypeVar("Result")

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
    fitted_to_readings = ("angles", "offset")
    per_mode_options = (
        "angles",
        "x",
        "temporal_mode",
        "vacuum_variance",
        "efficiency",
        "phase_noise",
        "vacuum",
        "electronic_noise",
        "offset",
    )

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

    def joint_refusal(self) -> str | None:
        if self.angles in common.UNRECORDED:
            return (
                f"--angles {self.angles} does not apply to several modes: their entanglement "
                "depends on phases that it leaves open. Give the recorded angles, or fit each mode "
                "by itself."
            )
        return None


@dataclass(frozen=True)
class _Noise:
    """The mean and the variance of a calibration record."""

    mean: float
    variance: float
    shots: float


@dataclass
class _Detector:
    """One mode's readings and calibration records, and what `load` has found out about them."""

    options: Options
    signal: Line
    #: The records of --vacuum and --electronic-noise, by option.
    records: dict[str, Line]
    #: The share of the light that an estimated temporal mode misses.
    mismatch: float = 0.0
    steps: Steps | None = None
    offset: Number = field(default_factory=lambda: Number(0.0))
    #: The efficiency in all, with electronic noise and the mismatch counted as loss.
    efficiency: float = 1.0
    #: The parameters whose errors the intervals have to carry.
    errors: Calibration = field(default_factory=dict)


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`, which are released once they are read."""
    detectors = _detectors(files, options, log)
    files.clear()

    def each(step: Callable[[_Detector, Log], Result]) -> list[Result]:
        return log.for_each_mode(len(detectors), lambda mode, own: step(detectors[mode], own))

    if detectors[0].signal.table is None:
        _keep_shots(detectors, each(_without_markers))
    else:
        _check_histogram(detectors[0].signal, options, log)
    if options.thin:
        _keep_shots(detectors, [np.arange(len(detectors[0].signal.x)) % options.thin == 0])
        log.assume(f"One sample in {options.thin} was kept.")
    each(_find_angles_and_offset)
    if options.whiten:
        _keep_shots(detectors, each(_whiten))
    each(_calibrate)
    data = _data(detectors, options, log)
    data.measurement = data.measurement.recording(parts.numbered([d.errors for d in detectors]))
    return data


def _detectors(files: list[Source], options: Options, log: Log) -> list[_Detector]:
    """Each mode's readings, with the calibration records that its options name."""
    found = temporal.read(files, log) if options.temporal_mode else _without_traces(files)

    def detector(mode: int, own: Log) -> _Detector:
        given, one = options.of_mode(mode), found[mode]
        records = {option: _screened(held, given, own) for option, held in one.records.items()}
        return _Detector(given, one.signal, records, one.mismatch)

    return log.for_each_mode(len(found), detector)


def _without_traces(files: list[Source]) -> list[temporal.Quadratures]:
    """Each mode's samples or histograms as the files hold them, with its records."""
    signals = line.read(files)
    read = partial(line.read, phased=False, matrix=signals[0].matrix)
    found = [temporal.Quadratures(signal, {}) for signal in signals]
    for option in ("vacuum", "electronic_noise"):
        records = common.records_of_modes(option, files, signals[0].role, read)
        for one, record in zip(found, records, strict=True):
            if record is not None:
                one.records[option] = record
    return found


def _keep_shots(detectors: list[_Detector], masks: list[Array]) -> None:
    """Keep the shots that all of `masks` keep, in every mode, so that the samples stay paired."""
    keep = np.logical_and.reduce(masks)
    for detector in detectors:
        detector.signal = detector.signal.kept(keep)


def _without_markers(detector: _Detector, log: Log) -> Array:
    return markers.in_shots(detector.signal.x, log, detector.options.clipped)


def _find_angles_and_offset(detector: _Detector, log: Log) -> None:
    """Put the angles into radians, and find the reading at x = 0 and the digitiser's steps."""
    options = detector.options
    detector.signal = signal = _with_angles(detector.signal, options, log)
    if signal.table is None and not options.whiten:
        detector.steps = Steps.of(signal.x)
    if options.offset == "fit":
        detector.offset = _fitted_offset(signal, options, log)
        log.fitted.add("offset")
    elif options.offset is not None:
        detector.offset = Number.given(options.offset, 0.0)
    elif "vacuum" in detector.records:
        detector.offset = Number(_noise("vacuum", detector.records, options).mean)


def _calibrate(detector: _Detector, log: Log) -> None:
    """Convert the readings v into x = (v − offset)/√(2 · vacuum variance), and check them.

    Electronic noise with the share s of the vacuum's variance acts as a further loss, and so does
    the mismatch m of a temporal mode: the efficiency in all is η (1 − s)(1 − m).
    """
    options, signal, offset = detector.options, detector.signal, detector.offset.value
    vacuum = _vacuum(detector.records, options, log)
    variance = vacuum.variance if vacuum else options.vacuum_variance or 0.5
    share = _electronic_share(detector.records, vacuum, options)
    scale = float(np.sqrt(0.5 / variance))
    efficiency = (options.efficiency or 1.0) * (1 - share) * (1 - detector.mismatch)
    log.calibration |= {"offset": offset, "vacuum_variance": variance, "efficiency": efficiency}
    if share:
        log.calibration["electronic_noise"] = share
        log.assume(f"Electronic noise, {share:.2%} of the vacuum's variance, counts as loss.")
    log.assume(f"The efficiency is {efficiency:.6g}.")
    if options.phase_noise:
        log.assume(f"The phase jitters by {float(options.phase_noise):g} rad rms.")
    signal.x = (signal.x - offset) * scale
    _check(signal, scale, options, log)
    detector.steps = detector.steps and detector.steps.converted(offset, scale)
    detector.efficiency = efficiency
    detector.errors = _errors(detector, vacuum, share)


def _errors(detector: _Detector, vacuum: _Noise | None, share: float) -> Calibration:
    """The parameters that were stated with an error, or that come from a finite record."""
    options, records, offset = detector.options, detector.records, detector.offset
    variance = Number.given(options.vacuum_variance, 0.5)
    noise = Number(share, error_of(options.electronic_noise))
    if vacuum is not None and np.isfinite(vacuum.shots):
        measured = vacuum_record(vacuum.mean, vacuum.variance, vacuum.shots)
        variance = Number(vacuum.variance, measured["vacuum_variance"].sigma)
        if options.offset is None:
            offset = Number(offset.value, measured["offset"].sigma)
    elif vacuum is not None:
        variance = Number(vacuum.variance)
    if from_records := "electronic_noise" in records:
        dark_shots = _noise("electronic_noise", records, options).shots
        noise = Number(share, share * np.sqrt(2 / dark_shots))
    given = Number.given(options.efficiency, 1.0)
    known = errors.of_homodyne(offset, variance, given, noise, detector.efficiency, from_records)
    if options.offset == "fit" and "offset" in known:
        known["offset"] = replace(known["offset"], fitted=True)
    return known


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


def _whiten(detector: _Detector, log: Log) -> Array:
    """Pass the signal and the records through one filter, and return which shots remain valid.

    The vacuum record gives the filter best, since its input is white. The first samples of each
    unbroken run are not valid, because the filter needs their predecessors.
    """
    signal, records = detector.signal, detector.records
    if any(one.table is not None for one in records.values()):
        raise InputError("--whiten needs the calibration records as samples too, not histograms.")
    teacher = records.get("vacuum", signal)
    found = memory.Filter.fitted(memory.residuals(teacher.angles, teacher.x))
    log.assume(found.described("the data" if teacher is signal else "the vacuum record"))

    def through(one: Line) -> Line:
        return replace(one, x=found.applied(one.x, detector.offset.value))

    def valid(one: Line) -> Array:
        steps = np.flatnonzero(np.diff(one.angles)) + 1  # a new angle may be a new acquisition
        starts = np.r_[one.starts, steps] if len(steps) < len(one.x) / 100 else one.starts
        return found.valid(len(one.x), starts)

    detector.signal = through(signal)
    detector.records = {option: through(one).kept(valid(one)) for option, one in records.items()}
    return valid(signal)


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


def _data(detectors: list[_Detector], options: Options, log: Log) -> Data:
    """The calibrated readings of all the modes: as they were binned, binned here, or as shots."""
    if options.clipped:
        log.assume("The least and the greatest reading stand for all that lies beyond them.")
    if (signal := detectors[0].signal).table is not None:
        edges = np.r_[-np.inf, signal.x[1:-1], np.inf] if options.clipped else signal.x
        measurement = _binned(detectors[0], signal.angles, edges)
        if signal.role == "counts":
            return Data(measurement, counts=signal.table.round())
        return Data(measurement, signal.table)
    modes = [shots.Shots(one.signal.angles, one.signal.x, one.steps) for one in detectors]
    wish = shots.Binning(options.bins, options.limit, options.clipped)
    if (found := shots.histogram(modes, wish, log, always=options.angles == "random")) is None:
        return Data.from_quadratures(
            parts.as_columns([one.angles for one in modes]),
            parts.as_columns([one.x for one in modes]),
            [one.efficiency for one in detectors],
            [one.options.phase_noise or 0.0 for one in detectors],
            modes=len(modes),
        )
    pairs = zip(detectors, found.modes, strict=True)
    binned = [_binned(one, bins.angles, bins.edges, bins.jitter) for one, bins in pairs]
    data = found.as_data(parts.together(binned))
    if options.angles != "random":  # a phase that wanders slowly is no fault then
        data.findings = drift.of_quadratures([m.angles for m in modes], [m.x for m in modes])
    return data


def _binned(detector: _Detector, angles: Array, edges: Array, rounding: float = 0.0) -> Measurement:
    """One detector's histograms. The rms `rounding` of its angles adds to its phase noise."""
    if detector.options.angles == "random":
        return PhaseAveraged(edges, detector.efficiency)
    jitter: Given = detector.options.phase_noise or 0.0
    measurement = Homodyne(angles, edges, detector.efficiency, jitter)
    stated_jitter = float(jitter)
    return measurement.moved({"phase_noise": np.hypot(stated_jitter, rounding) - stated_jitter})
