"""--temporal-mode: from raw traces to one quadrature each, without holding the traces."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import names, references
from fockfit.files.field import Field
from fockfit.findings import reading
from fockfit.lab import agreement, per_mode
from fockfit.lab.calibration.modes import FOLDS, Modes, Sums
from fockfit.lab.layouts import common, mode_columns, per_file, pooling, traces
from fockfit.lab.layouts.line import Line
from fockfit.lab.layouts.per_file import ModeInFile
from fockfit.lab.layouts.traces import Stack
from fockfit.lab.log import Log
from fockfit.lab.source import Source, rises_evenly
from fockfit.limits import require_memory, require_samples

_MAX_STEPS = 2048  # the modes cost steps³: about a minute here
_TRACES_PER_STEP = 4  # fewer leave a half of the traces too few for a covariance
_SIGNIFICANT = 4.0  # standard errors, which `Modes.strongest` does not understate
_NEGLIGIBLE = 0.02  # photons in another mode, and that share of the photons in the first
_POOR_MODE = 0.05  # a mismatch whose own error, a fifth of it, starts to show in the state
_SHOWN = 30  # eigenvalues
_NEAR_RAIL = 0.01  # of the traces: so many clipped ones change a variance by about as much


@dataclass
class Quadratures:
    """The data and the calibration records, by option, in the file's units."""

    signal: Line
    records: dict[str, Line]
    #: The share of the light that the mode misses because it was estimated.
    mismatch: float = 0.0


@dataclass
class _Pass:
    """Reads stacks in blocks, and reports how far all the work has come."""

    log: Log
    total: int
    done: int = 0

    def blocks(self, stacks: list[Stack]) -> Iterator[tuple[int, Array, Array]]:
        """The number of the stack, its next traces, and the fold of each."""
        dealer = np.random.default_rng(0)  # not in turn: the angles may repeat with that period
        for number, stack in enumerate(stacks):
            for block in stack.blocks():
                yield number, block, (dealer.random(len(block)) * FOLDS).astype(int)
                self.done += len(block)
                self.log.progress(f"Reading traces {self.done / self.total:.0%}")

    def sums(self, stacks: list[Stack]) -> Sums:
        found = None
        for _, block, folds in self.blocks(stacks):
            found = found or Sums(np.nan_to_num(block[0]))
            found.add(block, folds)
        assert found is not None
        return found

    def project(self, stacks: list[Stack], weights: Array, centre: Array) -> list[Array]:
        """Each stack's quadratures. `weights` has a row for each fold.

        The folds' modes differ a little, so each is shifted to give the `centre` the same value.
        """
        shifts = weights @ centre - (weights @ centre).mean()
        found: list[list[Array]] = [[] for _ in stacks]
        rails = _Rails()
        for number, block, folds in self.blocks(stacks):
            found[number].append((block @ weights.T - shifts)[np.arange(len(block)), folds])
            rails.add(block)
        rails.check(stacks[0].source.label, self.log)
        return [np.concatenate(parts) for parts in found]


@dataclass
class _Rails:
    """The extremes of each trace, of which clipping makes many equal."""

    highs: list[Array] = field(default_factory=list)
    lows: list[Array] = field(default_factory=list)

    def add(self, block: Array) -> None:
        self.highs.append(block.max(axis=1).astype(np.float32))
        self.lows.append(-block.min(axis=1).astype(np.float32))

    def check(self, label: str, log: Log) -> None:
        for sign, held in ((1, self.highs), (-1, self.lows)):
            peaks = np.concatenate(held)
            if not len(peaks := peaks[np.isfinite(peaks)]):
                continue
            count = int((peaks == peaks.max()).sum())
            if count >= max(30, _NEAR_RAIL * len(peaks)):
                log.warn(
                    reading.CLIPPING(
                        f"{count:,} of {len(peaks):,} traces (from {label} on) reach the extreme "
                        f"value {sign * peaks.max():.7g}, as if the digitiser clips.",
                        "That narrows the quadratures. Record them on a wider range, or cut a "
                        "clipped stretch outside the pulse off with a slice.",
                    )
                )


@dataclass
class _Projected:
    """One detector's quadratures, file by file, before the incomplete shots are dropped."""

    stacks: list[Stack]
    #: For each file: the angles, the quadratures `x`, and the ramp if there is one.
    fields: list[dict[str, Field]]
    degrees: bool
    records: dict[str, Line]
    mismatch: float


def read(files: list[Source], log: Log) -> list[Quadratures]:
    """For each mode, the quadratures of its traces in `files` and in its calibration records.

    Each detector has a temporal mode f of its own, and a trace v(t) gives x = Σₜ f(t) v(t).
    """
    placed = per_file.angles(files, traces.has_several_angles)

    def project(mode: int, own: Log) -> _Projected:
        return _projected([modes[mode] for modes in placed], own)

    detectors = log.for_each_mode(len(placed[0]), project)
    fields = []
    for k, stack in enumerate(detectors[0].stacks):
        if len({(one.stacks[k].shape, one.stacks[k].axes) for one in detectors}) > 1:
            shapes = " and ".join(
                str(one.stacks[k].axes or one.stacks[k].shape) for one in detectors
            )
            raise InputError(
                f"{stack.source.label}: the modes' traces are arranged as {shapes}. Every shot "
                "needs one trace of each mode, in the same place."
            )
        modes = [one.fields[k] for one in detectors]
        mode_columns.require_distinct(stack.source, [own["x"] for own in modes], "x")
        fields.append(
            {per_mode.key(name, m): one for m, own in enumerate(modes) for name, one in own.items()}
        )
    return [
        Quadratures(replace(signal, degrees=one.degrees), one.records, one.mismatch)
        for signal, one in zip(_joined(detectors[0].stacks, fields), detectors, strict=True)
    ]


def _projected(placed: list[ModeInFile], log: Log) -> _Projected:
    """Weight each trace of one detector with its temporal mode, which is given or found here."""
    files = [one.source.of_mode(one.source.options.mode or 0, log) for one in placed]
    angles, options = [one.angle for one in placed], files[0].options
    given = None if options.pointer("temporal_mode") == "auto" else _given_mode(files[0])
    stacks = [traces.stack(files[0], None if given is None else len(given))]
    stacks += [traces.stack(source, stacks[0].steps) for source in files[1:]]
    records = {
        option: traces.record(option, files, stacks[0].steps)
        for option in ("vacuum", "electronic_noise")
        if isinstance(options.pointer(option), str)
    }
    count = sum(stack.count for stack in stacks)
    require_samples(count, "This set of traces")
    settings = [_settings(stack, angle) for stack, angle in zip(stacks, angles, strict=True)]
    empty = sum(stack.count for stack in records.get("vacuum", []))
    analysed = _can_analyse(stacks[0].steps, count, empty, needed=given is None)
    others = sum(stack.count for own in records.values() for stack in own)
    work = _Pass(log, count + others + analysed * (count + empty))

    weights, mismatch = np.tile(given if given is not None else [], (FOLDS, 1)), 0.0
    centre = np.zeros(stacks[0].steps)
    if analysed:
        signal, vacuum = work.sums(stacks), work.sums(records["vacuum"])
        if min(*signal.counts, *vacuum.counts) < 2 or not np.ptp(vacuum.second):
            raise InputError("The traces or their --vacuum are missing or constant. Check both.")
        modes = Modes(signal, vacuum)
        centre = modes.centre
        if given is None:
            given, weights, mismatch = _found_mode(modes, log)
        _describe(modes, given, log)
    else:
        log.curves["temporal_mode"] = {"mode": weights[0].round(6).tolist()}
        log.assume("No other mode was looked for: that takes many --vacuum traces per time step.")

    def with_quadratures(own: list[Stack], known: list[dict[str, Field]]) -> list[dict[str, Field]]:
        found = zip(own, known, work.project(own, weights, centre), strict=True)
        return [fields | {"x": Field(x, path=stack.source.label)} for stack, fields, x in found]

    fields = with_quadratures(stacks, settings)
    degrees = placed[0].degrees or any(names.in_degrees(own["angles"].title) for own in settings)
    unphased = {"angles": Field(np.zeros(()))}
    calibration = {
        option: _joined(own, with_quadratures(own, [unphased] * len(own)))[0]
        for option, own in records.items()
    }
    views = [replace(stack, source=one.source) for stack, one in zip(stacks, placed, strict=True)]
    return _Projected(views, fields, degrees, calibration, mismatch)


def _given_mode(source: Source) -> Array:
    """The weights in --temporal-mode, of norm 1. They may stand beside a column of times."""
    text = str(source.options.pointer("temporal_mode"))
    mode = source.resolve(text)
    if np.iscomplexobj(mode.values) and mode.values.imag.any():
        raise InputError("--temporal-mode is complex, but one homodyne trace has a real mode only.")
    weights = mode.values.real
    if weights.ndim == 2 and weights.shape[1] == 2 and rises_evenly(weights[:, 0]):
        weights = weights[:, 1]
    if weights.ndim != 1 or not np.isfinite(weights).all() or not weights.any():
        raise InputError(
            f"--temporal-mode needs one weight for each time step, not all zero, but {text} has "
            f"shape {weights.shape}, gaps or only zeros. Pick a column, as in 'mode.csv[:, 1]'."
        )
    source.log.assume(f"Each trace was weighted with the mode in {text}, scaled to norm 1.")
    weights = weights / np.abs(weights).max()
    return weights / np.linalg.norm(weights)


def _can_analyse(steps: int, count: int, empty: int, needed: bool) -> bool:
    possible = 1 < steps <= _MAX_STEPS and min(count, empty) >= max(_TRACES_PER_STEP * steps, 100)
    if needed and not possible:
        raise InputError(
            f"--temporal-mode auto needs traces of 2 to {_MAX_STEPS} time steps, and "
            f"{_TRACES_PER_STEP} traces per step (100 at least) of both signal and vacuum, but got "
            f"{count:,} and {empty:,} traces of {steps:,} steps. Cut them to the pulse, with "
            "a slice like [:, 100:300], give --transpose if each column is a trace, or give a mode."
        )
    if possible:
        require_memory(8 * steps**2 * (2 * FOLDS + 8), "Finding the modes", "Cut the traces.")
    return possible


def _found_mode(modes: Modes, log: Log) -> tuple[Array, Array, float]:
    """The principal mode, the weights for each fold, and the share of the light that they miss."""
    first = modes.strongest()
    if first.photons < _SIGNIFICANT * first.error or (mismatch := modes.mismatch()) > 0.5:
        raise InputError(
            "--temporal-mode auto finds no single mode whose variance stands out from the "
            "vacuum's. Record more traces, cut them to the pulse with a slice, or give the mode as "
            "--temporal-mode FILE."
        )
    log.assume(
        "The temporal mode is the principal one of the variance over the vacuum's, taken to be "
        "positive at its peak. Each trace was weighted with the mode that the others give, and the "
        f"{mismatch:.2%} of the light which that misses counts as loss."
    )
    log.calibration["mode_mismatch"] = mismatch
    if mismatch > _POOR_MODE:
        log.warn(
            reading.UNCERTAIN_MODE(
                f"The temporal mode that was found misses about {mismatch:.0%} of the light. That "
                "was corrected for as a loss, which is right only if all other modes are empty."
            )
        )
    return *modes.principal(), mismatch


def _describe(modes: Modes, weights: Array, log: Log) -> None:
    """Keep the mode and the spectrum for the fit's page, and look for light in another mode."""
    variances = modes.spectrum()[0]
    curves = {"mode": modes.shape_of(weights), "spectrum": variances[:_SHOWN]}
    if len(variances) > 1:
        other = modes.strongest(apart=weights)
        own = modes.photons(weights)
        if other.photons > max(_SIGNIFICANT * other.error, _NEGLIGIBLE * max(own, 1)):
            curves["second"] = modes.shape_of(modes.spectrum(apart=weights)[1][:, 0])
            log.warn(
                reading.SECOND_MODE(
                    f"A second temporal mode is occupied, by {other.photons:.2g} ± "
                    f"{other.error:.1g} photons, against {own:.2g} in the one that was used.",
                    "The state is that of the one mode alone, which may look mixed for that "
                    "reason. Check the mode on the fit's page, and that --vacuum had the same "
                    "oscillator power.",
                )
            )
    log.curves["temporal_mode"] = {name: held.round(6).tolist() for name, held in curves.items()}


def _settings(stack: Stack, angle: float | None) -> dict[str, Field]:
    """The angle of each trace, and the ramp if there is one."""
    source = stack.source
    if angle is not None:
        found = {"angles": Field(np.array(angle))}
    elif references.span(source.options.pointer("angles")):
        length = stack.shape[0] if len(stack.shape) > 1 else stack.count
        source.log.assume("--angles spans the first axis of the traces evenly.")
        found = {"angles": Field(np.asarray(common.spanned(source, "angles", length)))}
    elif (held := source.field("angles")) is not None:
        found = {"angles": held}
    else:
        raise source.refuse(
            "it is not clear where the angles are",
            "Give --angles: a name, filename, fit or random.",
        )
    if source.options.pointer("angles") == "fit" and (ramp := source.field("ramp")) is not None:
        found["ramp"] = ramp
    return {
        role: Field(stack.each(role, one), one.name, one.path, unit=one.unit)
        for role, one in found.items()
    }


def _joined(stacks: list[Stack], fields: list[dict[str, Field]]) -> list[Line]:
    """For each mode, the complete shots of all the files, end to end."""
    parts = [
        pooling.flattened(stack.source, stack.source.label, own, "x")
        for stack, own in zip(stacks, fields, strict=True)
    ]
    agreement.check(parts, "x", stacks[0].source.log)
    return Line.of_samples(parts)
