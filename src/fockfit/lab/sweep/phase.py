"""--angles fit: from samples in their order, and perhaps a ramp, to an angle for each."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError, counted
from fockfit.findings import reading
from fockfit.lab import agreement
from fockfit.lab.layouts.line import Line
from fockfit.lab.log import Log
from fockfit.lab.sweep import ramp, tracking
from fockfit.lab.sweep.curves import CELLS_PER_FRINGE, Curves
from fockfit.lab.sweep.pattern import Cells, Pattern
from fockfit.lab.sweep.tracking import BLOCKS_PER_FRINGE

_FALSE_ALARM = 1e-5  # the chance that noise alone is taken for fringes
_FEWEST = 3 * BLOCKS_PER_FRINGE  # samples in a fringe
_SHORTEST = BLOCKS_PER_FRINGE // 4  # blocks in a sweep that is kept
_CELLS_PER_BLOCK = CELLS_PER_FRINGE // BLOCKS_PER_FRINGE
# A phase error σ blurs the samples by about σ² times their information, relative to their variance.
_BLUR, _LOOSE = 0.02, 0.15  # the most of that, and of σ in radians, without a warning
_ELLIPTIC = 0.3  # of the mean variance: a swing that alone fixes the scale of the phase
_ROUNDS = 4  # of fitting, and leaving out what contradicts the fit
_SHOWN = 1500  # points of the curve on the fit's page


@dataclass
class _Track:
    """The samples `x` at rising `place`, in runs that begin at `starts`."""

    x: Array
    place: Array
    starts: Array

    def runs(self) -> list[slice]:
        return [slice(a, b) for a, b in pairwise([*self.starts, len(self.x)])]

    def numbered(self, width: float) -> tuple[Array, Array]:
        """The cell of each sample, and which cells start a run. A run starts a block too."""
        cell, first, firsts = np.empty(len(self.x), int), 0, []
        for run in self.runs():
            cell[run] = first + (self.place[run] - self.place[run.start]) / width
            firsts.append(first)
            first = (cell[run.stop - 1] // _CELLS_PER_BLOCK + 1) * _CELLS_PER_BLOCK
        return cell, np.array(firsts)


def fitted(record: Line, log: Log) -> Line:
    """`record` with its angles, and without the samples whose phase cannot be followed."""
    log.progress("Finding the phase")
    free = record.ramp is None
    x = (record.x - record.x.mean()) / (record.x.std() or 1)
    if record.ramp is None:
        order = np.arange(len(x))
        track = _Track(x, order.astype(float), record.starts)
    else:
        cut = ramp.sweeps(record.ramp, record.starts)
        order = np.concatenate(cut.groups)
        track = _Track(x[order], cut.ramp[order], np.cumsum([0, *map(len, cut.groups[:-1])]))
    phase, curves, count = _follow(track, free)
    angles = np.full(len(x), np.nan)
    angles[order] = phase
    keep = np.isfinite(angles)
    count = count if free else cut.count
    along = "the samples' order" if free else "the ramp"
    log.assume(
        f"The phase was fitted along {along}, in {counted(count, 'sweep')}, to "
        f"±{(error := curves.error()):.2g} rad. Intervals take it as exact."
    )
    if left := int((~keep).sum()):
        log.dropped += left
        log.assume(f"{left:,} of {len(x):,} samples, at turns, flybacks or jumps, are unused.")
    pattern = curves.pattern
    displaced = abs(pattern.amplitude) ** 2 > 50 * pattern.level / len(x)  # five standard errors
    angles -= np.angle(pattern.amplitude) if displaced else np.angle(-pattern.swing) / 2
    origin = "greatest mean" if displaced else "least variance"
    log.assume(
        "The data leave the phase's origin and its direction open, so the state is known up to a "
        f"rotation and a mirror image. 0 was put at the {origin}, and the phase taken to rise "
        f"with {'time in the first sweep' if free else 'the ramp'}; --flip-phase mirrors it."
    )
    log.calibration["phase_error"] = error
    shown = np.arange(0, len(x), 1 + len(x) // _SHOWN)
    shown = shown[keep[shown]]
    log.curves["sweep"] = {
        "sample": shown.tolist(),
        "degrees": (np.degrees(angles[shown]) % 360).round(1).tolist(),
    }
    found = replace(record, angles=np.mod(angles, 2 * np.pi)).kept(keep)
    _check_span(curves, displaced, log)
    _check(found, curves, error, left / len(x) if free else 0, log)
    return found


def _follow(track: _Track, free: bool) -> tuple[Array, Curves, int]:
    """The phase of each sample, or NaN; the curves behind it; and the number of sweeps."""
    trials = []
    for fringe in _fringes(track):
        cell, firsts = track.numbered(fringe / CELLS_PER_FRINGE)
        blocks = Cells.of(cell // _CELLS_PER_BLOCK, track.place, track.x)
        if (blocks.shots > 1).sum() >= 8:
            fresh = np.isin(np.arange(len(blocks)), firsts // _CELLS_PER_BLOCK)
            trials.append((*tracking.learned(blocks, fresh, free), cell, blocks, fresh))
    if not trials:
        raise _no_fringes()
    pattern, _, cell, blocks, fresh = max(trials, key=lambda trial: trial[1])
    path = tracking.track(blocks, fresh, pattern, free)
    cells = Cells.of(cell, track.place, track.x)
    for round_ in range(_ROUNDS if free else 1):
        if not (spans := _sweeps(path, fresh, blocks)):
            raise _no_fringes()
        curves, used = _fitted_curves(cells, spans, path, pattern)
        odd = np.unique(used[curves.contradicted(_CELLS_PER_BLOCK)] // _CELLS_PER_BLOCK)
        if not len(odd) or round_ == _ROUNDS - 1:
            break
        path.phase[odd] = np.nan  # a flyback, which in whole blocks can pass for a wide quadrature
    phase = np.full(len(cell), np.nan)
    for piece in curves.pieces:
        samples = slice(*np.searchsorted(cell, [used[piece.start], used[piece.stop - 1] + 1]))
        phase[samples] = piece.phase(track.place[samples])
    return phase, curves, len(spans)


def _fitted_curves(
    cells: Cells, spans: list[range], path: tracking.Path, pattern: Pattern
) -> tuple[Curves, Array]:
    """Curves through these spans of blocks, rising in the first, and the cells that they cover."""
    filled = np.flatnonzero(cells.shots)
    chosen, rough = [], []
    for span in spans:
        ends = np.searchsorted(filled, _CELLS_PER_BLOCK * np.array([span.start, span.stop]))
        chosen.append(own := filled[ends[0] : ends[1]])
        rough.append(np.interp((own + 0.5) / _CELLS_PER_BLOCK - 0.5, span, path.phase[span]))
    if rough[0][-1] < rough[0][0]:
        rough = [-one for one in rough]
        turned = (pattern.amplitude.conjugate(), pattern.level, pattern.swing.conjugate())
        pattern = Pattern(pattern.offset, *turned)
    sweeps = [range(a, b) for a, b in pairwise(np.cumsum([0, *map(len, chosen)]))]
    used = np.concatenate(chosen)
    return Curves.fitted(cells[used], sweeps, np.concatenate(rough), pattern), used


def _sweeps(path: tracking.Path, fresh: Array, blocks: Cells) -> list[range]:
    """The blocks between breaks, without one on either side of a break that was only inferred."""
    found = np.isfinite(path.phase)
    cuts = np.unique(np.r_[0, np.flatnonzero(path.breaks), np.flatnonzero(np.diff(found)) + 1])
    known = np.r_[fresh, True]
    spans = [
        range(start + (not known[start]), stop - (not known[stop]))
        for start, stop in pairwise([*cuts, len(found)])
        if found[start]
    ]
    return [s for s in spans if len(s) >= _SHORTEST and np.count_nonzero(blocks.shots[s]) > 2]


def _fringes(track: _Track) -> list[float]:
    """The lengths of a fringe that the spectra of x and of x² suggest, if they stand out."""
    from scipy.special import gammaincc

    runs = sorted(track.runs(), key=lambda run: run.start - run.stop)[:50]
    span = max(float(np.ptp(track.place[run])) for run in runs)
    longest = track.place[runs[0]]
    bins = min(4 * len(longest) // _FEWEST, int(np.count_nonzero(np.diff(longest))), 1 << 16)
    if bins < 8:
        return []
    padding, found = 8, list[float]()
    for harmonic in (1, 2):
        power = np.zeros(bins * padding // 2 + 1)
        for run in runs:
            feature = track.x[run] ** harmonic
            feature = feature - feature.mean()
            which = np.rint((track.place[run] - track.place[run.start]) * (bins / span)).astype(int)
            spectrum = np.fft.rfft(np.bincount(which, feature), bins * padding)
            power += np.abs(spectrum) ** 2 / (feature @ feature or 1)
        peak = padding // 2 + int(power[padding // 2 :].argmax())
        fringe = harmonic * span * padding / peak
        if gammaincc(len(runs), power[peak]) * bins < _FALSE_ALARM and not any(
            0.8 < fringe / other < 1.25 for other in found
        ):
            found.append(fringe)
    return found


def _no_fringes() -> InputError:
    return InputError(
        "--angles fit finds no fringes: neither the mean nor the variance of the samples swings "
        f"along the record, with {_FEWEST} or more samples to a fringe. If the state has no phase, "
        "or the phase was random, give --angles random. For fast sweeps, give --ramp."
    )


def _check_span(curves: Curves, displaced: bool, log: Log) -> None:
    """Within less than a period, a small swing of a large pattern looks like the reverse."""
    by_mean = displaced and abs(curves.pattern.swing) < _ELLIPTIC * curves.pattern.level
    if curves.span < (2 * np.pi if by_mean else np.pi):
        log.warn(
            reading.UNCERTAIN_PHASE(
                f"No sweep shows a whole period of the {'mean' if by_mean else 'variance'}, so "
                "the scale of the phase is open, and the state may be far off."
            )
        )


def _check(record: Line, curves: Curves, error: float, lost: float, log: Log) -> None:
    sensitivity = float(np.mean(curves.pattern.information(curves.phase())))
    wander = curves.wander(_CELLS_PER_BLOCK)
    worst = max(error, wander)
    if worst > _LOOSE or worst**2 * sensitivity > _BLUR:
        cause = "is uncertain" if error > wander else "wanders about the fitted curve"
        log.warn(
            reading.UNCERTAIN_PHASE(
                f"The phase {cause} by {worst:.2g} rad, which biases the state."
            )
        )
    if lost > 1 / 3:
        log.warn(
            reading.UNCERTAIN_PHASE(
                f"The phase could not be followed in {lost:.0%} of the samples."
            )
        )
    quarters = np.array_split(np.arange(len(record.x)), 4)
    rising = np.sin(np.gradient(np.unwrap(record.angles))) > 0
    ways = [np.flatnonzero(rising), np.flatnonzero(~rising)]
    for groups in (quarters, ways, np.array_split(np.arange(len(record.x)), 13)):
        parts = [agreement.Part("", {"angles": record.angles[g], "x": record.x[g]}) for g in groups]
        if agreement.outliers(parts, "x"):
            log.warn_once(
                reading.UNCERTAIN_PHASE(
                    "Parts of the record differ at the same fitted phase: the state or the phase "
                    "drifts, or a sweep was taken to run the wrong way."
                )
            )
