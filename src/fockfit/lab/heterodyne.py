"""Heterodyne voltages S = √G (α + noise) + offset into α, where ⟨|noise|²⟩ = 1 + n̄.

Each mode has an amplifier of its own, with its own G, n̄, offset, shape of the noise, and imbalance
and skew of I and Q. `load` calibrates all of them in the same way.
A shot that is dropped for one mode is dropped for all.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from fockfit.calibration import Calibration, Parameter
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab import parts, per_mode
from fockfit.lab.calibration import chunks, digitiser, errors, iq_shots, points, signal_off, window
from fockfit.lab.calibration.errors import Number
from fockfit.lab.calibration.shots import Binning
from fockfit.lab.calibration.signal_off import Noise
from fockfit.lab.layouts import common, plane
from fockfit.lab.layouts.plane import Plane
from fockfit.lab.log import Log
from fockfit.lab.options import (
    CALIBRATION,
    Bins,
    Clipped,
    Efficiency,
    Limit,
    Modes,
    Numbers,
    Numeric,
    OrUncertain,
    PlaneOptions,
    Positive,
    Record,
    Thin,
    Whiten,
    error_of,
)
from fockfit.lab.source import Source
from fockfit.limits import require_points
from fockfit.measurements import Heterodyne, binning
from fockfit.measurements.amplifier import MAX_IMBALANCE, MAX_SKEW
from fockfit.options import Flag

#: A greater imbalance is unusual for a mixer, so that a finding asks whether it is one.
_USUAL_IMBALANCE = 0.05


class Options(PlaneOptions):
    """The options of heterodyne files."""

    suspects = "--noise-photons, --gain, --signal-off and --axes"
    also_called: ClassVar[dict[str, str]] = {"re": "iq", "im": "p", "values": "husimi"}
    records_points = True
    exclusive = (
        *PlaneOptions.exclusive,
        ("efficiency", "noise_photons"),
        *(("signal_off", name) for name in ("offset", "imbalance", "skew")),
    )
    per_mode_options = (
        "re",
        "im",
        "vacuum_variance",
        "axis_scale",
        "efficiency",
        "noise_photons",
        "gain",
        "signal_off",
        "offset",
        "imbalance",
        "skew",
    )
    pair_options = ("offset",)

    modes: Modes = None
    bins: Bins = None
    limit: Limit = None
    efficiency: Efficiency = None
    noise_photons: Annotated[
        OrUncertain[Annotated[Annotated[float, Field(ge=0, le=1e6)] | None, Numeric]],
        Flag(CALIBRATION),
    ] = Field(None, description="The amplifier's added noise, in photons.")
    gain: Annotated[OrUncertain[Positive], Flag(CALIBRATION)] = Field(
        None, description="Power gain (not dB): file units squared per photon."
    )
    signal_off: Record = Field(
        None, description="A record with the signal off: offset, noise, imbalance and skew."
    )
    offset: Annotated[Numbers, Flag(CALIBRATION, "I,Q")] = Field(
        None, description="Subtract these two numbers from the readings."
    )
    imbalance: Annotated[
        OrUncertain[
            Annotated[Annotated[float, Field(gt=-MAX_IMBALANCE, lt=MAX_IMBALANCE)] | None, Numeric]
        ],
        Flag(CALIBRATION),
    ] = Field(None, description="The amplitude gain of I over that of Q, less 1: 0.02 for 2%.")
    skew: Annotated[
        OrUncertain[Annotated[Annotated[float, Field(gt=-MAX_SKEW, lt=MAX_SKEW)] | None, Numeric]],
        Flag(CALIBRATION),
    ] = Field(None, description="The angle by which Q is turned towards I, in radians.")

    clipped: Clipped = False
    whiten: Whiten = False
    thin: Thin = None

    @model_validator(mode="after")
    def _two_offsets(self) -> Self:
        if self.offset is not None and np.shape(self.offset) != (2,):
            raise ValueError("--offset must be two numbers, I,Q. To measure it, use --signal-off.")
        if self.whiten and (self.clipped or self.thin):
            raise ValueError("--whiten cannot go with --clipped or --thin. Drop one.")
        return self


@dataclass
class _Record:
    """Shots or points `held` in the file's units; for a grid of bins, their edges too."""

    held: dict[str, Array]
    role: str
    edges: tuple[Array, Array] | None = None

    @property
    def shots(self) -> float:
        """How many there are; infinite for densities, which do not tell."""
        if self.role == "values":
            return np.inf
        return float(len(self.held["re"]) if self.role == "re" else self.held["counts"].sum())

    def moments(self, clipped: bool = False) -> tuple[Array, Array]:
        """The means and the variances of I and Q; if `clipped`, of the Gaussian behind them."""
        if self.role == "re":
            means, spread = np.transpose(
                [digitiser.moments(self.held[k], clipped) for k in ("re", "im")]
            )
            return means, spread
        weights = self.held[self.role].ravel()
        if not weights.sum() > 0:
            raise InputError("The histogram is empty. Check --counts or --values.")
        axes = [self.held[name].ravel() for name in ("re", "im")]
        means = np.array([np.average(axis, weights=weights) for axis in axes])
        spread = [
            np.average((a - m) ** 2, weights=weights) for a, m in zip(axes, means, strict=True)
        ]
        sheppard = [np.median(np.diff(e)) ** 2 / 12 for e in self.edges] if self.edges else 0
        return means, np.array(spread) - sheppard

    def with_tails(self) -> "_Record":
        """A histogram of noise, with the shots that fell outside its window.

        Those are only inferred, so the counts are scaled to as many shots as the record is worth.
        """
        if self.edges is None or not self.moments()[1].min() > 0:
            return self
        re, im, counts, worth = signal_off.beyond_the_window(*self.edges, self.held["counts"])
        return _histogram(re, im, counts * worth / counts.sum())

    def as_noise(self) -> Noise:
        """The record as weighted points."""
        if self.role == "re":
            return Noise.of_shots(self.held["re"], self.held["im"])
        weights, places = self.held[self.role].ravel(), self.held["re"] + 1j * self.held["im"]
        steps = np.array([np.median(np.diff(e)) for e in self.edges] if self.edges else [0, 0])
        used = np.abs(weights) > 1e-15 * weights.max()
        return Noise(places.ravel()[used], weights[used], steps, self.shots)

    def unclipped_share(self) -> float:
        """The share of the shots that lie strictly between the extreme readings of I and of Q."""
        inside = [np.mean((x > x.min()) & (x < x.max())) for x in self.held.values()]
        return float(np.prod(inside))


def _histogram(re: Array, im: Array, counts: Array) -> _Record:
    x, y = np.meshgrid((re[1:] + re[:-1]) / 2, (im[1:] + im[:-1]) / 2)
    return _Record({"re": x, "im": y, "counts": counts}, "counts", (re, im))


@dataclass
class _Amplifier:
    """One mode's calibration. A reading S = (I, Q) stands for α = (S − offset) · factors."""

    offset: Array
    factors: Array
    noise_photons: float
    #: The parameters whose errors the intervals have to carry.
    errors: Calibration
    #: The imbalance, the skew and the shape of the noise, as `Heterodyne` takes them.
    flaws: dict[str, object]


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`, which are released once they are read."""
    raw, count = plane.read(files), options.mode_count
    role, titles, signals = raw.role, raw.names, _records(raw, options, log)
    del raw

    def read_record(record: list[Source]) -> list[_Record]:
        return _records(plane.read(record), options, record[0].log)

    def calibrated(mode: int, own: Log) -> _Amplifier:
        title = titles.get(per_mode.key("im", mode), "")
        return _calibrated(signals[mode], quiet[mode], title, options.of_mode(mode), own)

    quiet = common.records_of_modes("signal_off", files, role, read_record)
    files.clear()
    amplifiers = log.for_each_mode(count, calibrated)
    if count > 1 and isinstance(options.signal_off, str):  # one record of all the modes
        channels = [(one.held["re"], one.held["im"]) for one in quiet if one is not None]
        signal_off.check_independence(channels, log)
    data = _data(signals, amplifiers, options, log)
    known = parts.numbered([one.errors for one in amplifiers])
    flawed = binning.behind_amplifiers(data.measurement, [one.flaws for one in amplifiers])
    data.measurement = flawed.recording(known)
    if count == 1 and quiet[0] is not None:  # for the moments estimator, which takes one mode
        data.background = _data([quiet[0]], amplifiers, options, Log())
    return data


def _calibrated(
    on: _Record, off: _Record | None, im_name: str, options: Options, log: Log
) -> _Amplifier:
    """One mode's calibration, from its options and its record with the signal `off`.

    With the signal off α = 0, so that record's mean is the offset and its variance is G (1 + n̄).
    `im_name` is what the file calls the second coordinate. Shots are whitened or thinned in place.
    """
    factors = points.stretch(options, log)
    if options.gain is None and off is None:
        factors = factors * points.alpha_per_unit(im_name, options, log)
    elif options.axes == "xp" or options.vacuum_variance:
        raise InputError(
            "--gain and --signal-off set the scale. Drop --axes and --vacuum-variance."
        )
    offset = np.array(options.offset or [0.0, 0.0], float)
    power, record = None, None
    mixer = {
        name: Parameter(given, error_of(given))
        for name in ("imbalance", "skew")
        if (given := getattr(options, name)) is not None
    }
    if on.role == "re":
        shots = [one.held for one in (on, off) if one is not None and one.role == "re"]
        iq_shots.unmix(
            shots, off.moments()[0] if off else offset, options.whiten, options.thin, log
        )
    if off is not None:
        off = off.with_tails()
        offset, variances = off.moments(options.clipped)
        if not (variances * factors**2).min() > 1e-100:
            raise InputError(
                "The record in --signal-off does not vary. Check that it is the right one."
            )
        record, unclipped = off.as_noise(), off.unclipped_share() if options.clipped else 1.0
        skew = signal_off.skew_of(record, variances, unclipped)
        power_error, mixer_error = signal_off.relative_errors(record)
        widths = np.sqrt(variances) * np.abs(factors)
        power = Number(2 * float(widths.prod()), 2 * float(widths.prod()) * power_error)
        mixer = _measured_mixer(float(widths[0] / widths[1]), skew, mixer_error, log)
        log.assume(f"The signal-off record gives the offset {offset[0]:.6g}, {offset[1]:.6g}.")
    gain, noise = _gain_and_noise(power.value if power else None, options, log)
    log.calibration |= {"offset": offset.tolist(), "gain": gain, "noise_photons": noise}
    factors = factors / np.sqrt(gain)
    if not options.clipped:
        _check(on, offset, factors, noise, log)
    known = errors.of_amplifier(_numbers(options, power), partial(_amplifier, options))
    if off is not None:
        known |= errors.of_iq_offset(offset, np.sqrt(variances / off.shots), factors)
    flaws: dict[str, object] = {}
    for name, one in mixer.items():
        sign = float(np.sign(factors.prod())) if name == "skew" else 1.0  # as with --flip-phase
        known[name], flaws[name] = replace(one, effects={name: sign}), sign * one.value
        log.calibration[name] = float(one.centre)
    if record is not None and np.isfinite(record.shots) and unclipped > 1 - 10 / record.shots:
        flaws["noise_shape"], moments = signal_off.shape_of(record.mirrored(factors), noise, log)
        sizes = {name: known[name].centre * known[name].effects[name] for name in mixer}
        known |= {**moments, **signal_off.asymmetry_from_noise(sizes, moments)}
    elif record is not None:
        log.assume("The noise is thermal. Densities and clipped records cannot test that.")
    return _Amplifier(offset, factors, noise, known, flaws)


def _measured_mixer(ratio: float, skew: float, error: float, log: Log) -> dict[str, Parameter]:
    """The imbalance and the skew, if with the signal off I is `ratio` times as wide as Q."""
    if not abs(ratio - 1) < MAX_IMBALANCE:
        raise InputError(
            f"With the signal off, I is {ratio:.3g} times as wide as Q. Check --re and --im. If "
            f"the channels have different units or gains, give --axis-scale 1,{ratio:.3g}."
        )
    imbalance = signal_off.linear_if_small(ratio - 1, error * max(ratio, 1))
    log.assume(
        f"The signal-off record gives an imbalance of I and Q of {ratio - 1:.2%} and a skew of "
        f"{np.degrees(skew):.2f}°, which were allowed for."
    )
    if abs(imbalance.value) > _USUAL_IMBALANCE:
        log.warn(
            reading.UNBALANCED_IQ(
                f"With the signal off, I is {ratio:.3g} times as wide as Q. That was corrected as "
                "a difference of the channels' gains, which is wrong if the noise is squeezed.",
                f"If it is the gains, balance them with --axis-scale 1,{ratio:.3g}.",
            )
        )
    return {"imbalance": imbalance, "skew": signal_off.linear_if_small(skew, error)}


def _numbers(options: Options, power: Number | None) -> dict[str, Number]:
    """What the gain and the noise were made from."""
    names = ("gain", "noise_photons", "efficiency")
    found = {n: Number.given(given, 0) for n in names if (given := getattr(options, n)) is not None}
    if power is not None:
        found["signal_off_power"] = power
    return found


def _amplifier(options: Options, numbers: dict[str, float]) -> tuple[float, float]:
    """The gain and the noise, had those numbers been these."""
    given = {name: value for name, value in numbers.items() if name != "signal_off_power"}
    return _gain_and_noise(numbers.get("signal_off_power"), options.model_copy(update=given), Log())


def _records(raw: Plane, options: Options, log: Log) -> list[_Record]:
    """What `raw` holds of each mode, without markers. Only single shots can be of several."""
    held = points.screened(raw, log, options.clipped)
    if raw.role == "re":
        pairs = per_mode.coordinates(held)
        return [_Record({"re": held[re], "im": held[im]}, "re") for re, im in pairs]
    return [_binned_record(raw, held, options, log)]


def _binned_record(raw: Plane, held: dict[str, Array], options: Options, log: Log) -> _Record:
    window.refuse_for_histograms(thin=options.thin, whiten=options.whiten, clipped=options.clipped)
    if raw.role == "values":
        return _Record(points.gridded(points.merged(held, log)), "values")
    re, column = common.bins_of(held["re"], [edges[0] for edges in raw.edges], "re", log)
    im, row = common.bins_of(held["im"], [edges[1] for edges in raw.edges], "im", log)
    shape = (len(im) - 1, len(re) - 1)
    require_points(shape[0] * shape[1], "This histogram")
    if len(row) > shape[0] * shape[1]:
        log.assume("Repeated histograms were summed.")
    elif len(row) < shape[0] * shape[1]:
        log.warn(
            reading.MISSING_BINS(
                f"{shape[0] * shape[1] - len(row)} bins are not listed, and count as empty."
            )
        )
    counts = np.bincount(row * shape[1] + column, held["counts"], shape[0] * shape[1]).round()
    return _histogram(re, im, counts.reshape(shape))


def _gain_and_noise(power: float | None, options: Options, log: Log) -> tuple[float, float]:
    """`power` is ⟨|S|²⟩ = G (1 + n̄) with the signal off. Any two of the three give the third."""
    gain, noise = options.gain, options.noise_photons
    if options.efficiency is not None:
        noise = 1 / options.efficiency - 1
        log.assume(f"The efficiency {options.efficiency:g} counts as {noise:.6g} noise photons.")
    if power is None:
        if gain is None and options.efficiency is not None:
            gain = options.efficiency
            log.assume("The coordinates were divided by the root of the efficiency.")
    elif gain is None and noise is None:
        raise InputError(
            "--signal-off gives only the product of gain and noise. Add one of --gain, "
            "--noise-photons and --efficiency."
        )
    elif gain is None:
        gain = power / (1 + (noise or 0))
        log.assume(f"The signal-off record gives the gain {gain:.6g}.")
    elif noise is None:
        if power / gain < 0.9 or power / gain > 1e6:
            raise InputError(
                f"With --gain {gain:g}, the signal-off record would mean {power / gain - 1:.3g} "
                f"noise photons. The gain is a power ratio, not in dB, at most {power:.4g} here."
            )
        noise = max(power / gain - 1, 0.0)
    elif abs(power / gain / (1 + noise) - 1) > 0.03:
        log.warn(
            reading.NOISE_MISMATCH(
                f"The signal-off record gives {power / gain - 1:.3g} noise photons, but "
                f"{noise:.3g} were used."
            )
        )
    log.assume(f"The amplifier adds {noise or 0:.6g} noise photons.")
    return gain or 1.0, noise or 0.0


def _check(record: _Record, offset: Array, factors: Array, noise: float, log: Log) -> None:
    means, variances = record.moments()
    spread = float(variances @ factors**2)
    photons = spread + float(((means - offset) ** 2) @ factors**2) - 1 - noise
    window.require_plausible(photons, "--signal-off and --gain")
    shots = (
        len(record.held["re"])
        if record.role == "re"
        else record.held.get("counts", np.array(1e4)).sum()
    )
    least = (1 + noise) * (0.97 - 4 / np.sqrt(shots))
    if spread < least and record.with_tails().moments()[1] @ factors**2 < least:
        log.warn(
            reading.BELOW_VACUUM(
                f"No state has this variance: the shots spread by ⟨|δα|²⟩ = {spread:.3g}, below "
                f"the {1 + noise:.3g} of the noise alone.",
                "Check --gain, --noise-photons and --axes.",
            )
        )


def _data(records: list[_Record], amplifiers: list[_Amplifier], options: Options, log: Log) -> Data:
    """The records of all the modes, in units of α."""
    if records[0].role == "re":
        shots = [_alphas(*pair) for pair in zip(records, amplifiers, strict=True)]
        wish = Binning(options.bins, options.limit, options.clipped)
        return iq_shots.as_data(shots, [one.noise_photons for one in amplifiers], wish, log)
    window.refuse_rebinning(options.bins, options.limit)
    (record,), (amplifier,) = records, amplifiers
    held, factors, noise = record.held, amplifier.factors, amplifier.noise_photons
    if record.edges:
        axes = zip(record.edges, amplifier.offset, factors, strict=True)
        re, im = ((edges - zero) * factor for edges, zero, factor in axes)
        across, up = (int(np.sign(f)) for f in factors)
        measurement = Heterodyne.binned(re[::across], im[::up], noise)
        return Data(measurement, counts=held["counts"][::up, ::across])
    scale = _density_scale(held, log) / abs(factors.prod())
    sigma = held["sigma"] * scale if "sigma" in held else None
    return Data(Heterodyne(_alphas(record, amplifier), noise), held["values"] * scale, sigma)


def _alphas(record: _Record, amplifier: _Amplifier) -> Array:
    held, offset, factors = record.held, amplifier.offset, amplifier.factors
    alphas = np.empty(held["re"].shape, complex)
    for part in chunks.of(alphas):
        alphas.real[part] = (held["re"][part] - offset[0]) * factors[0]
        alphas.imag[part] = (held["im"][part] - offset[1]) * factors[1]
    return alphas


def _density_scale(held: dict[str, Array], log: Log) -> float:
    """The factor that makes the values a density over the file's own coordinates."""
    values = held["values"]
    if values.ndim < 2:
        log.assume("The values are densities over the file's coordinates.")
        return 1.0
    areas = np.outer(np.gradient(held["im"][:, 0]), np.gradient(held["re"][0]))
    if 0.8 < (total := float((values * areas).sum())) < 1.05:
        log.assume("The values are densities over the file's coordinates.")
        return 1.0
    log.assume(f"The values integrate to {total:.4g}, and were normalised over their window.")
    return 1 / total
