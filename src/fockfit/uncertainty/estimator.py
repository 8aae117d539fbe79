"""The estimates of one fit: its levels, its intervals, and whether the data determine them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import ndtri

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.estimation import threads
from fockfit.estimation.problem import Problem
from fockfit.estimation.result import Result
from fockfit.estimation.search import choose_space
from fockfit.findings import fitting, reading, voiding
from fockfit.quantities import Quantity
from fockfit.quantities.base import Extremum, Range
from fockfit.spaces import Space, levels_text
from fockfit.uncertainty import levels
from fockfit.uncertainty.budget import Budget
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.evidence import Evidence
from fockfit.uncertainty.experiment import Experiment, within_limits
from fockfit.uncertainty.figures import Figure, Interval, figure_of, intervals
from fockfit.uncertainty.rival import fit_as_suggested, reaching_to

#: A figure is not determined if the shortfall of its inequalities makes up more than this share of
#: its interval. The share is 0 where the width falls as 1/√N, 1/2 where it falls as N^(−1/4), as it
#: does for what only positivity bounds, and 1 where more data would change nothing.
_MOST_SHORTFALL = 0.75
#: An interval this narrow, as a share of the figure or of 1, determines it whatever that share is.
_NARROW = 0.03
#: An end that comes within this share of the width of the end of the range is moved there. The
#: search and the levels are finite, and a pure state should not be excluded for that reason.
_AT_THE_END = 0.02
#: A target may have this much of its weight beyond the levels, and the state is then allowed to.
_TAIL_OF_A_TARGET = 0.1
_MOST_JOINT_AS_GIVEN = 64  # levels; with more, the fewest that the data ask for are far quicker


class Estimator:
    """Shares the work between the estimates of one fit. `seed` seeds the split of the data."""

    def __init__(self, result: Result, seed: int = 0) -> None:
        self._fock_space, self._sizes_of_flaws = result.space, result.flaws
        self._is_all_open = leaves_all_open(result)
        self._knows_noise = reading.UNKNOWN_SHOTS.name not in {one.code for one in result.findings}
        #: That of the calibration which a finding suggests. Every interval reaches to its own.
        self._rival = Estimator(rival, seed) if (rival := fit_as_suggested(result)) else None
        rho, fitted = _starting_point(result)
        measurement, given = result.data.measurement, result.max_level
        with threads.suited_to(fitted.dim):
            most = None if given is None else np.add(given, 1)
            self.experiment = Experiment(result.data, rho, fitted, most, seed)
            pilots = self.experiment.space
            if most is None:
                first = levels.first_space(measurement, pilots)
            else:
                first = within_limits(pilots, np.maximum(most, pilots.dims))
            view, parts = measurement.field_of_view(), range(len(fitted.dims))
            may_grow = most is None and not any(view.horizon(fitted.frame, k) for k in parts)
            self.levels = levels.chosen_levels(self.experiment, first, may_grow)

    @cached_property
    def evidence(self) -> Evidence:
        """What the figures share.

        A fitted offset can hardly be told from an even population of the empty levels, nor a
        contrast from a population near the edge of the grid. The intervals allow for that. But a
        value would scatter several times as much, so it is taken on the levels that the fit uses.
        """
        experiment, for_values = self.experiment, None
        if experiment.measurement.solved_for:
            space = experiment.occupied_space
            for_values = experiment.bounds(space, experiment.metric(space)), space
        return Evidence(self.levels.bounds, self.levels.space, for_values)

    @cached_property
    def _with_exact_calibration(self) -> Evidence:
        space, metric = self.levels.space, self.levels.bounds.metric
        return Evidence(self.experiment.bounds(space, metric, exact=True), space)

    @cached_property
    def _budget(self) -> Budget:
        return Budget(self.experiment, self._sizes_of_flaws)

    def estimates(
        self,
        quantities: Sequence[Quantity],
        level: float,
        exact: bool = False,
        budget: bool = False,
    ) -> list[Estimate]:
        """With intervals at this `level`, and with their error `budget` if that is asked for.

        With `exact`, the calibration is taken as known.
        """
        probability, space = end_probability(level), self.levels.space
        for quantity in quantities:
            quantity.require(space)
        if not quantities:
            return []
        placed = [quantity.for_fit_on(self._fock_space) for quantity in quantities]
        with threads.suited_to(space.dim):
            evidence = self._with_exact_calibration if exact else self.evidence
            figures = [figure_of(quantity, evidence) for quantity in placed]
            flawed = self._budget.extremes if budget else None
            found = intervals(figures, evidence, probability, flawed)
        estimates = []
        for quantity, figure, interval in zip(placed, figures, found, strict=True):
            estimate = self._estimate(figure, interval, quantity.range(space), probability)
            shifts = self._budget.shifts(interval, quantity.claim) if budget else {}
            estimates.append(replace(estimate, shifts=shifts))
        if self._rival is None:
            return estimates
        return [*map(reaching_to, estimates, self._rival.estimates(quantities, level, exact))]

    def _estimate(
        self, figure: Figure, interval: Interval, allowed: Range, probability: float
    ) -> Estimate:
        """The interval within the range `allowed`, with what it rests on."""
        quantity, low, high = figure.quantity, interval.low, interval.high
        value = float(np.clip(interval.value, low, high))
        is_unbounded, assumption = np.isinf(allowed.high) and not quantity.has_bounded_operators, ""
        if (weight := quantity.weight_beyond(figure.space)) > 0:
            low, high = quantity.widened(low, high, self._amplitude_beyond(weight))
        if is_unbounded and not self.levels.are_excluded:
            assumption = f"for states up to {self.highest_level_text()}"
            high = np.inf if self.levels.are_open else high
        blind = is_blind(replace(interval, value=value, high=high))
        if blind and isinstance(quantity, Extremum):
            # The search may have stopped at a local extreme, so its end is given up.
            is_upper = quantity.rises == (quantity.side > 0)
            low, high = (
                (low, max(high, allowed.high)) if is_upper else (min(low, allowed.low), high)
            )
        if not self._knows_noise:  # a counter's probabilities fit exactly, however few the shots
            low, high = allowed.low, allowed.high
        error = (high - low) / (2 * ndtri(probability))
        low, high = towards_the_ends(low, high, allowed)
        method = quantity.method + quantity.caveat(figure.space, figure.reduced(self.evidence.fit))
        method += f"; {assumption}" if assumption else ""
        estimate = Estimate(value, low, high, method, None, float(error), True, assumption)
        estimate = estimate.within(allowed)
        is_open = blind or is_wide(estimate, allowed) or np.isinf(error) or self._is_all_open
        return estimate.undetermined() if is_open else estimate

    def _amplitude_beyond(self, weight: float) -> float:
        """What the levels beyond add to the overlap with a target that has this `weight` there.

        If the state has the population ε there, √F is greater by at most √(weight·ε).
        """
        beyond = weight
        if weight >= _TAIL_OF_A_TARGET:
            beyond = float(self.levels.top.max()) if self.levels.are_excluded else 1.0
        return float((weight * beyond) ** 0.5)

    def highest_level_text(self) -> str:
        """Such as "level 12", or "levels 1 × 9"."""
        space = self.levels.space
        text = levels_text(tuple(levels - 1 for levels in space.dims))
        return f"level{'s' * space.is_joint} {text}{' of the frame' * bool(space.frame)}"


def leaves_all_open(result: Result) -> bool:
    """Whether a finding says that the model is wrong or unknown."""
    return bool(voiding(result.findings))


def end_probability(level: float) -> float:
    """The probability with which each end of an interval at this `level` must hold."""
    if not 0.5 <= checks.scalar("level", level) < 1:
        raise InputError(f"level must lie in [0.5, 1), got {level}. Give 95% as 0.95.")
    return (1 + level) / 2


def is_blind(interval: Interval) -> bool:
    """Whether the interval is not narrow, and would mostly remain with far more such data."""
    shortfall = sum(end.shortfall for end in interval.ends)
    remains = shortfall > _MOST_SHORTFALL * (shortfall + sum(end.margin for end in interval.ends))
    return remains and interval.high - interval.low > _NARROW * max(1, abs(interval.value))


def is_wide(estimate: Estimate, allowed: Range) -> bool:
    """Whether the interval covers over half of what is `allowed`."""
    return not estimate.high - estimate.low <= (allowed.high - allowed.low) / 2


def towards_the_ends(low: float, high: float, allowed: Range) -> tuple[float, float]:
    """The ends, each moved to that of the range `allowed` if it is very near."""
    if np.isfinite(near := _AT_THE_END * (high - low)):
        low = min(low, allowed.low) if low < allowed.low + near else low
        high = max(high, allowed.high) if high > allowed.high - near else high
    return low, high


def _starting_point(result: Result) -> tuple[Array, Space]:
    """The fit, unless it is no optimum, or has too few levels or far too many: then a new one."""
    rho, space = result.fitted_rho, result.fitted_space
    has_few = any(finding.code == fitting.DIM_TOO_SMALL.name for finding in result.findings)
    is_optimum = result.converged and result.estimator in ("likelihood", "least-squares")
    if has_few or not is_optimum or (space.is_joint and space.dim > _MOST_JOINT_AS_GIVEN):
        held = result.data.measurement.with_free()  # the calibration stays as it was fitted
        if (best := choose_space(Problem(result.data).with_measurement(held)).best) is not None:
            return best.rho, best.space
    return rho, space


_ESTIMATORS: WeakKeyDictionary[Result, Estimator] = WeakKeyDictionary()


def estimator_of(result: Result) -> Estimator:
    """The estimator of this fit, which is kept for as long as the fit is."""
    if result not in _ESTIMATORS:
        _ESTIMATORS[result] = Estimator(result)
    return _ESTIMATORS[result]
