"""Homodyne and heterodyne shots of several modes, each through its own calibration."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fockfit.calibration import Parameter, Uncertain
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab.calibration import markers, memory, window
from fockfit.lab.calibration.moments import Moments
from fockfit.lab.joint import columns, options
from fockfit.lab.joint.columns import Columns
from fockfit.lab.layouts.line import Line
from fockfit.lab.log import Log
from fockfit.lab.source import Source, sources
from fockfit.options import flag

_SHORT_RECORD = 1000  # shots


def homodyne(files: list[Source], given: options.Homodyne, log: Log) -> Data:
    """The quadratures in `files`."""
    held = _screened(columns.read(files, given.per_mode), ["x"], log)
    vacuum = _record("vacuum", files, ["x"], log)
    files.clear()
    angles = _radians(np.column_stack(held["angles"]), given, log)
    samples = np.empty(angles.shape)
    for mode, x in enumerate(held["x"]):
        offset = given.of_mode("offset", mode, 0.0)
        variance = given.of_mode("vacuum_variance", mode, 0.5)
        if vacuum is not None:
            offset, variance = float(vacuum["x"][mode].mean()), float(vacuum["x"][mode].var())
        scale = float(np.sqrt(0.5 / variance))
        samples[:, mode] = (x - offset) * scale
        log.calibration |= {f"offset:{mode}": offset, f"vacuum_variance:{mode}": variance}
        log.assume(
            f"Mode {mode} has the vacuum variance {variance:.6g}, the offset {offset:.6g} and the "
            f"efficiency {given.of_mode('efficiency', mode, 1.0)}."
        )
        _about(mode, log, _quadrature_checks(angles[:, mode], samples[:, mode], scale))
    modes = range(given.count)
    efficiency = [given.of_mode("efficiency", mode, 1.0) for mode in modes]
    phase_noise = [given.of_mode("phase_noise", mode, 0.0) for mode in modes]
    data = Data.from_quadratures(angles, samples, efficiency, phase_noise, modes=given.count)
    data.measurement = data.measurement.recording({} if vacuum is None else _errors(vacuum["x"]))
    return data


def _errors(vacuum: list[Array]) -> dict[str, Parameter]:
    """The offset and the variance of each mode's vacuum record, which its length leaves open."""
    found = {}
    for mode, x in enumerate(vacuum):
        mean, variance = float(x.mean()), float(x.var())
        shift, stretch = -float(np.sqrt(0.5 / variance)), -0.5 / variance
        found[f"offset:{mode}"] = Parameter(
            mean, (variance / len(x)) ** 0.5, effects={f"shift:{mode}": shift}
        )
        found[f"vacuum_variance:{mode}"] = Parameter(
            variance, variance * (2 / len(x)) ** 0.5, effects={f"stretch:{mode}": stretch}
        )
    return found


def _quadrature_checks(angles: Array, x: Array, scale: float) -> Callable[[Log], None]:
    def check(log: Log) -> None:
        window.require_plausible(float(np.mean(x**2)), "--vacuum, or --vacuum-variance")
        Moments.of(Line(angles, x)).check(log, scale, False)
        memory.check(memory.residuals(angles, x), log)

    return check


def _about(mode: int, log: Log, check: Callable[[Log], None]) -> None:
    """Run a check of one mode, and say in its findings which that is."""
    check(own := Log())
    for finding in own.findings:
        log.warn(replace(finding, message=f"Mode {mode}: {finding.message}"))


def _radians(angles: Array, given: options.Homodyne, log: Log) -> Array:
    ordinary = angles.ravel()[~markers.in_angles(angles.ravel(), log)]
    reach = float(np.abs(ordinary).max(initial=0))
    log.assume(f"The angles are in {'degrees' if given.degrees else 'radians'}.")
    if given.degrees and 0 < reach < 6.3:
        found = f"The angles reach only {reach:.3g}°, so they look like radians."
        log.warn(reading.ANGLE_UNITS(found, "Drop --degrees."))
    elif not given.degrees and reach > 4.01 * np.pi:
        found = f"The angles reach {reach:.4g}, so they look like degrees, not radians."
        log.warn(reading.ANGLE_UNITS(found, "If they are degrees, give --degrees."))
    return (np.radians(angles) if given.degrees else angles) * phase_sign(given, log)


def phase_sign(given: options.JointOptions, log: Log) -> int:
    """−1 for --flip-phase."""
    if given.flip_phase:
        log.assume("The sign of the phase was reversed in every mode.")
    return -1 if given.flip_phase else 1


def alpha_per_unit(given: options.Heterodyne | options.Wigner, mode: int, log: Log) -> float:
    """Re α over the file's coordinate."""
    if given.axes == "alpha" and given.vacuum_variance:
        raise InputError("--vacuum-variance describes axes in x and p. Drop --axes alpha.")
    if given.axes != "xp" and not given.vacuum_variance:
        log.assume("The coordinates are Re α and Im α.")
        return 1.0
    variance = given.of_mode("vacuum_variance", mode, 0.5)
    log.assume(f"Mode {mode} has the coordinates x and p, with the vacuum variance {variance:g}.")
    return float(0.5 / np.sqrt(variance))


def heterodyne(files: list[Source], given: options.Heterodyne, log: Log) -> Data:
    """The I/Q shots in `files`."""
    held = _screened(columns.read(files, given.per_mode), given.per_mode, log)
    off = _record("signal_off", files, given.per_mode, log)
    files.clear()
    shots, noises = np.empty((len(held["re"][0]), given.count), complex), []
    for mode in range(given.count):
        offset, power = 0j, None
        if off is not None:
            quiet = off["re"][mode] + 1j * off["im"][mode]
            offset, power = complex(quiet.mean()), float(quiet.var())
        gain, noise = _gain_and_noise(given, mode, power, log)
        alphas = (held["re"][mode] + 1j * held["im"][mode] - offset) / np.sqrt(gain)
        shots[:, mode] = alphas.real + 1j * phase_sign(given, log) * alphas.imag
        noises.append(noise)
        log.calibration |= {f"offset:{mode}": [offset.real, offset.imag], f"gain:{mode}": gain}
        log.assume(f"Mode {mode} has the gain {gain:.6g}, and {noise} noise photons.")
        _about(mode, log, _iq_checks(alphas, _number(noise)))
    return Data.from_iq(shots, noises, modes=given.count)


def _number(stated: float | str) -> float:
    return Uncertain.parse(stated).value if isinstance(stated, str) else stated


def _gain_and_noise(
    given: options.Heterodyne, mode: int, power: float | None, log: Log
) -> tuple[float, float | str]:
    """`power` is gain · (1 + noise photons), from the signal-off record."""
    gain, noise = given.of_mode("gain", mode, 0.0), given.of_mode("noise_photons", mode, 0.0)
    if power is None:
        return gain or alpha_per_unit(given, mode, log) ** -2, noise
    if (given.gain is None) == (given.noise_photons is None):
        raise InputError(
            "--signal-off gives the product of gain and noise. Give exactly one of --gain and "
            "--noise-photons with it."
        )
    if given.gain is None:
        if isinstance(noise, str):
            raise InputError(
                "With --signal-off, an error of --noise-photons would also move the gain, which a "
                "joint fit cannot allow for. Give a plain number, or give --gain instead."
            )
        return power / (1 + noise), noise
    if not 0.9 <= power / gain <= 1e6:
        raise InputError(
            f"With --gain {gain:g}, the signal-off record of mode {mode} would mean "
            f"{power / gain - 1:.3g} noise photons. The gain is a power ratio, not in dB."
        )
    return gain, max(power / gain - 1, 0.0)


def _iq_checks(alphas: Array, noise: float) -> Callable[[Log], None]:
    def check(log: Log) -> None:
        window.require_plausible(np.mean(np.abs(alphas) ** 2) - noise, "--signal-off and --gain")
        if (spread := alphas.var()) < (1 + noise) * (0.97 - 4 / np.sqrt(len(alphas))):
            log.warn(
                reading.BELOW_VACUUM(
                    f"No state has this variance: the shots spread by ⟨|δα|²⟩ = {spread:.3g}, "
                    f"below the {1 + noise:.3g} of the noise alone.",
                    "Check --gain, --noise-photons and --axes.",
                )
            )
        memory.check(alphas.real - alphas.real.mean(), log)

    return check


def _screened(held: Columns, roles: Sequence[str], log: Log) -> Columns:
    """Without the shots in which any mode has a marker."""
    keep = np.all([markers.in_shots(one, log) for role in roles for one in held[role]], axis=0)
    return held if keep.all() else {k: [one[keep] for one in own] for k, own in held.items()}


def _record(option: str, files: list[Source], roles: Sequence[str], log: Log) -> Columns | None:
    """The calibration record that `option` names: a file laid out like the data, or its `roles`."""
    given = files[0].options
    if (text := given.pointer(option)) is None:
        return None
    assert isinstance(given, options.JointOptions)
    own = sources([str(text)], given.model_copy(update={"where": {}}), Log())
    try:
        held = columns.read(own, roles)
    except InputError:
        try:
            held = columns.read(own, given.per_mode)
        except InputError as error:
            raise InputError(f"{flag(option)}: {error}") from None
    held = _screened(held, roles, log)
    if not all(one.var() > 1e-100 for role in roles for one in held[role]):
        raise InputError(
            f"The record in {flag(option)} does not vary. Check that it is the right one."
        )
    shots = len(held[roles[0]][0])
    share = np.sqrt(2 / len(roles) / shots)
    found = f"The record in {flag(option)} fixes each variance to {share:.1%}."
    log.assume(found + " Intervals take it as exact." * (option == "signal_off"))
    if shots < _SHORT_RECORD:
        log.warn(reading.SHORT_VACUUM(found))
    return held
