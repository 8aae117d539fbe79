"""From the fits of a series to its rates: search, fit, bound and check."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.estimation import threads
from fockfit.estimation.problem import parameter_count
from fockfit.estimation.result import Result
from fockfit.estimation.sizes import occupied
from fockfit.findings import Finding, series, voiding
from fockfit.findings.calibration import SUSPECT
from fockfit.limits import TooLarge
from fockfit.quantities.base import Range
from fockfit.series.dynamics import checks
from fockfit.series.dynamics.fitting import Intervals, Trial, descended, first_state
from fockfit.series.dynamics.model import FREQUENCIES, HEATING, RATES
from fockfit.series.dynamics.record import Record
from fockfit.series.dynamics.result import Dynamics, Model
from fockfit.series.dynamics.search import Search
from fockfit.spaces import Space
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.estimator import end_probability, leaves_all_open
from fockfit.uncertainty.experiment import SPARE_LEVELS
from fockfit.uncertainty.levels import first_space

#: The levels hold all but this much of every free fit, before spare ones are added.
_TAIL = 1e-3
#: A grid adds the empty levels within it only up to here, and a fit has at most so many levels. The
#: time goes with their sixth power.
_FURTHEST_HORIZON, _MOST_LEVELS = 24, 64
#: Frequencies are searched up to this many radians in a short step of time. With π, the limit of
#: Nyquist, an alias just beyond it would go unnoticed. If the model then does not fit, and the
#: times are uneven, the search is made again this many times as far.
_FASTEST, _FURTHER = 1.5 * np.pi, 4
#: Two optima that describe the same states still fit different noise, each with the p parameters of
#: its first state. So their χ² differ by about 2√p. One fits better if they differ by `_BETTER`
#: times that, and the other is dropped at `_DROPPED` times.
_BETTER, _DROPPED = 3.0, 5.0
#: An alias is set aside if it turns the state at least this many times as fast.
_CLEARLY_FASTER = 2.0


def fit_rates(
    fits: Sequence[Result],
    at: Array,
    names: Sequence[str],
    level: float,
    freed: Sequence[str] = (),
    progress: Callable[[str], None] = lambda text: None,
) -> Dynamics:
    """The work behind `Series.dynamics`. `freed` names the calibration that the series fitted."""
    probability, asked = end_probability(level), [RATES.index(name) for name in names]
    fits, at, findings, is_void = _usable(fits, at)
    start, span, levels = float(at[0]), float(at[-1] - at[0]), _levels(fits)
    # From here on the series lasts for the time 1. The heating is a number of photons, not a rate.
    units = np.where(np.arange(5) == HEATING, 1.0, 1 / span)
    with threads.suited_to(levels**2 // 8):
        progress("Searching for the rates")
        record = Record(fits, (at - start) / span, levels, freed)
        search = Search(record.times, np.array([one.state for one in record.snapshots]), asked)
        answer = _answer(record, search, asked, _FASTEST / search.step)
        steps = np.diff(np.unique(record.times))
        if answer.misfits and set(FREQUENCIES) & set(asked) and np.ptp(steps) > 1e-3 * search.step:
            progress("Searching for faster rates")
            further = _answer(record, search, asked, _FURTHER * answer.limit)
            answer = answer if further.misfits else further
        progress("Computing the intervals of the rates")
        estimates, doubts = _estimates(answer, search, probability, units)
        trial = answer.intervals.trial
        model = Model(start, first_state(trial), trial.rates * units)
    if "detuning" in estimates and any(map(_has_own_phase, fits)):
        open_ended = replace(estimates["detuning"], low=-np.inf, high=np.inf, assumption="")
        estimates["detuning"] = open_ended.undetermined()
        found = "Each state's phase was fitted by itself, so the series does not show the detuning."
        doubts.append(series.UNRESOLVED_RATE(found, "Record the phase, and give it with --angles."))
    if answer.misfits or is_void:
        estimates, doubts = {name: one.undetermined() for name, one in estimates.items()}, []
    return Dynamics(estimates, findings + answer.misfits + doubts, model)


def _has_own_phase(fit: Result) -> bool:
    return bool(fit.notes.get("input", {}).get("options", {}).get("angles") == "fit")


def _usable(fits: Sequence[Result], at: Array) -> tuple[list[Result], Array, list[Finding], bool]:
    """The fits and their times in order, without the few whose model is wrong.

    If that is so for most, all are kept, and the last result says that no rate can be trusted.
    """
    if others := [fit.space for fit in fits if not fit.space.is_mode]:
        raise InputError(f"Rates are those of one mode, but this series is of {others[0]}.")
    if len(np.unique(at)) < 2:
        raise InputError("Rates need states at two different times or more. Give more of them.")
    is_wrong = np.array([leaves_all_open(fit) for fit in fits])
    found = f"The fits of {is_wrong.sum()} of {len(fits)} states say that their model is wrong."
    is_void, findings = 2 * is_wrong.sum() >= len(fits), []
    # A few states that suspect their calibration stay, since the whole series then tests it.
    is_wrong &= [{f.code for f in voiding(fit.findings)} != {SUSPECT.name} for fit in fits]
    if is_void := is_void or len(np.unique(at[~is_wrong])) < 2:
        findings.append(series.POOR_DYNAMICS(found, series.STATES_LEFT_OUT.remedy))
    elif is_wrong.any():
        listed = ", ".join(f"{time:g}" for time in at[is_wrong])
        findings.append(series.STATES_LEFT_OUT(f"The rates leave out the states at {listed}."))
    kept = [k for k in np.argsort(at, kind="stable") if is_void or not is_wrong[k]]
    return [fits[k] for k in kept], at[kept], findings, is_void


def _levels(fits: Sequence[Result]) -> int:
    """The Fock levels that the intervals allow for: as many as those of any one fit start from."""
    levels = 0
    for fit in fits:
        pilots = occupied(fit.space, fit.rho, _TAIL).dim + SPARE_LEVELS
        first = first_space(fit.data.measurement, Space.mode(pilots)).dim
        first = max(min(first, _FURTHEST_HORIZON), pilots + SPARE_LEVELS)
        given = fit.max_level if fit.frame is None else None
        levels = max(levels, first if given is None else max(given[0] + 1, pilots - SPARE_LEVELS))
    if levels > _MOST_LEVELS:
        raise TooLarge(
            f"The rates of this series need {levels} Fock levels, and the limit is {_MOST_LEVELS}. "
            "Leave out the times at which the state is largest."
        )
    return max(levels, 2)


@dataclass(frozen=True)
class _Answer:
    """The optimum that is reported, of a search up to the frequency `limit`."""

    intervals: Intervals
    #: The rates of the other optima that fit equally well, each with whether it fits better.
    aliases: list[tuple[Array, bool]]
    misfits: list[Finding]
    limit: float


def _answer(record: Record, search: Search, asked: list[int], limit: float) -> _Answer:
    """Of the optima that fit equally well, the one that turns the state most slowly."""
    first = record.snapshots[0].state
    trials = [descended(Trial(record, asked, rates, first)) for rates in search.candidates(limit)]
    least = min(trials, key=lambda one: one.misfit)
    scatter = 2 * np.sqrt(parameter_count(least.rho, cut=0.01) + len(asked))
    equal = [one for one in trials if one.misfit <= least.misfit + _DROPPED * scatter]
    best = min(equal, key=lambda one: search.speed(one.rates))
    better = best.misfit - _BETTER * scatter
    aliases = [(one.rates, one.misfit < better) for one in equal if one is not best]
    if record.snapshots[0].cells is not None:
        # Weights from the free fits have followed the noise of the counts, which would bias them.
        record.weigh_for(best.states)
        best = descended(Trial(record, asked, best.rates, best.rho))
    intervals = Intervals(best)
    return _Answer(intervals, aliases, checks.misfits(intervals), limit)


def _estimates(
    answer: _Answer, search: Search, probability: float, units: Array
) -> tuple[dict[str, Estimate], list[Finding]]:
    """Each rate in the series' own `units`, and a finding for those that it leaves in doubt."""
    found, trial = answer.intervals, answer.intervals.trial
    changes, asked = found.changes(probability), trial.asked
    ends = trial.rates[asked][:, None] + changes
    is_signed = np.isin(asked, FREQUENCIES)
    is_unseen = np.array([checks.is_unseen(found, k) for k in range(len(asked))])
    is_open = is_unseen | [
        checks.is_curved(found, k, np.ptp(changes[k]) / 2) for k in range(len(asked))
    ]
    # A decay is convex in its rate, so the linear theory errs on the safe side at the lower end.
    ends[is_open, 2], ends[is_unseen | (is_open & is_signed), 0] = np.inf, -np.inf
    findings = []
    if is_open.any():
        listed = " or ".join(RATES[rate] for rate in np.compress(is_open, asked))
        findings.append(series.UNRESOLVED_RATE(f"This series does not resolve the {listed}."))

    is_aliased, set_aside = np.zeros(len(asked), bool), []
    for rates, is_better in answer.aliases:
        width = ends[:, 2] - ends[:, 0]
        differs = np.abs(rates[asked] - ends[:, 1]) > width
        if not (differs & is_signed).any():
            continue
        pairs = (f"{RATES[r]} {rates[r] * units[r]:.4g}" for r in np.compress(differs, asked))
        words = " with ".join(pairs)
        if not is_better and search.speed(rates) >= _CLEARLY_FASTER * search.speed(trial.rates):
            set_aside.append(words)
            continue
        findings.append(series.ALIASED_RATE(f"The series is described as well by the {words}."))
        is_aliased |= differs
        ends[differs, 0] = np.minimum(ends[:, 0], rates[asked] + changes[:, 0])[differs]
        ends[differs, 2] = np.maximum(ends[:, 2], rates[asked] + changes[:, 2])[differs]

    estimates = {}
    for k, rate in enumerate(asked):
        low, value, high = (ends[k] * units[rate]).tolist()
        assumption = ""
        if is_signed[k] and not is_open[k]:
            assumption = f"if it is no alias of one beyond ±{answer.limit * units[rate]:.3g}"
            assumption += "".join(f", nor of the {words}" for words in set_aside[:1])
        method = "; ".join(filter(None, ["fitted to all the times", assumption]))
        error = (high - low) / (2 * float(ndtri(probability)))
        estimate = Estimate(value, low, high, method, error=error, assumption=assumption)
        estimate = estimate.within(Range() if is_signed[k] else Range(0))
        is_doubtful = is_open[k] or is_aliased[k]
        estimates[RATES[rate]] = estimate.undetermined() if is_doubtful else estimate
    return estimates, findings
