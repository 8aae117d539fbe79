"""The rates and the first state that fit all the data best, and the intervals of the rates.

At given rates the data are linear in the first state, so that part of the fit is convex. The rates
are then parameters like a fitted contrast, and get their intervals in the same way: from weights on
the data that leave no dependence on the first state, whatever that is (`uncertainty/bounds.py`).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.series.dynamics.model import FREQUENCIES, HEATING, Propagator
from fockfit.series.dynamics.record import Record
from fockfit.solvers.domains import States
from fockfit.uncertainty.bounds import Bounds, Parameters
from fockfit.uncertainty.centre import analytic_centre
from fockfit.uncertainty.figures import ends_of
from fockfit.uncertainty.metric import Metric

#: The step of a numerical derivative, where the series lasts for the time 1. The fastest element
#: of 30 levels then turns by 0.004 rad, which leaves an error of 10⁻⁵.
_DIFFERENCE = 1e-5
#: As for the pilots of a single fit, a barrier leaves χ² about this much above its least value.
_GAP = 1.0
#: The descent ends with a step that gains less than this in χ². The intervals need no more, since
#: they take one more linear step themselves.
_LEAST_GAIN = 0.5
_MOST_STEPS, _MOST_HALVINGS = 20, 5
#: One step changes a rate by about this much at most, or by so many times its present size.
_TRUSTED = 3.0


@dataclass(frozen=True, eq=False)
class Trial:
    """All five `rates` and a first state `rho`, for a `record`. Only the `asked` rates may move."""

    record: Record
    asked: list[int]
    rates: Array
    rho: Array

    def evolved(self, change: Array | float = 0.0, rho: Array | None = None) -> Array:
        """The state at each time, with the rates changed by this much."""
        propagator = Propagator.of(self.rates + change, self.record.times, self.record.levels)
        return propagator.forward((self.rho if rho is None else rho)[None])[:, 0]

    @cached_property
    def states(self) -> Array:
        """The state at each time."""
        return self.evolved()

    def slope(self, rate: int, rho: Array | None = None) -> Array:
        """The derivative of the cells' means with respect to one rate."""
        step = _DIFFERENCE * np.eye(5)[rate]
        difference = self.evolved(step, rho) - self.evolved(-step, rho)
        return self.record.means(difference / (2 * _DIFFERENCE))

    def derivatives(self, rho: Array | None = None) -> Array:
        """A row for each rate that is asked for, and then one for each nuisance."""
        slopes = [self.slope(rate, rho) for rate in self.asked]
        return np.r_[slopes, self.record.nuisance_derivatives(self.evolved(0.0, rho))]

    @property
    def stated(self) -> tuple[Array, Array]:
        """For the rows of `derivatives`: the stated errors or 0, and the stated offsets."""
        known, none = [one.parameter for one in self.record.nuisances], [0.0] * len(self.asked)
        sigmas = np.array(none + [one.sigma for one in known])
        return sigmas, np.array(none + [one.centre - one.value for one in known])

    @cached_property
    def means(self) -> Array:
        """The cells' means, with the calibration that suits this trial best."""
        return self._calibrated[0]

    @cached_property
    def misfit(self) -> float:
        """χ² of `means`, with the charge for the distance from a stated calibration."""
        return self._calibrated[1]

    @cached_property
    def _calibrated(self) -> tuple[Array, float]:
        record, (sigmas, offsets) = self.record, (v[len(self.asked) :] for v in self.stated)
        rows = record.nuisance_derivatives(self.states)
        means = record.means(self.states) + offsets @ rows
        precisions = np.divide(1, sigmas, out=np.zeros_like(sigmas), where=sigmas > 0)
        design = np.r_[(rows / record.deviations).T, np.diag(precisions)]
        residuals = np.r_[(record.observations.values - means) / record.deviations, 0 * sigmas]
        changes = np.linalg.lstsq(design, residuals, rcond=None)[0]
        return means + changes @ rows, float(np.sum((residuals - design @ changes) ** 2))


def _best_state(metric: Metric, around: Array, residuals: Array) -> Array:
    """The state that fits best, from the `residuals` of the state `around`."""
    domain = States(len(around))
    centre = analytic_centre(
        metric, domain, around, _GAP / (2 * domain.dim), metric.gradient(residuals)
    )
    return domain.repaired(centre.matrix)


def first_state(trial: Trial) -> Array:
    """The first state at the rates of `trial`, with the calibration that the free fits have.

    It is for drawing. With a free contrast, noise would fill the high levels of the state.
    """
    record = trial.record
    residuals = record.observations.values - record.means(trial.states)
    return _best_state(record.metric(trial.rates), trial.rho, residuals)


def descended(trial: Trial) -> Trial:
    """The nearest optimum, by Gauss–Newton steps in the rates and a convex fit of the state."""
    for _ in range(_MOST_STEPS):
        change, rho = _step(trial)
        for share in 0.5 ** np.arange(_MOST_HALVINGS):
            mixed = trial.rho + share * (rho - trial.rho)
            following = Trial(trial.record, trial.asked, trial.rates + share * change, mixed)
            if following.misfit < trial.misfit + _GAP:
                break
        else:
            return trial
        gain, trial = trial.misfit - following.misfit, following
        if gain < _LEAST_GAIN:
            break
    return trial


def _step(trial: Trial) -> tuple[Array, Array]:
    """The change of the rates, and the new state, if the means were linear in the rates.

    A rate of decay that would become negative is taken to 0, and the step is made again.
    """
    record, asked, count = trial.record, trial.asked, len(trial.asked)
    exact, rows = record.metric(trial.rates), trial.derivatives()
    sigmas, offsets = trial.stated
    sigmas[sigmas == 0] = (
        1e6 / (np.linalg.norm(rows / record.deviations, axis=1) + 1e-30)[sigmas == 0]
    )
    is_signed, present = np.isin(asked, FREQUENCIES), trial.rates[asked]
    sigmas[:count] = _TRUSTED * np.where(is_signed, 1, np.maximum(present, 1))
    sigmas[:count] /= np.where(np.equal(asked, HEATING), _TRUSTED, 1)
    while True:
        metric = exact.with_calibration(sigmas[:, None] * rows)
        left = record.observations.values - offsets @ rows
        rho = _best_state(metric, trial.rho, left - exact.map.forward(trial.rho))
        scaled = sigmas[:, None] * rows / record.deviations
        residuals = (left - exact.map.forward(rho)) / record.deviations
        steps = np.linalg.solve(np.eye(len(rows)) + scaled @ scaled.T, scaled @ residuals)
        change = (offsets + sigmas * steps)[:count]
        if not (is_negative := ~is_signed & (present + change < 0)).any():
            return np.eye(5)[asked].T @ change, rho
        held = np.flatnonzero(is_negative)
        sigmas[held], offsets[held] = 0.0, -present[held]


class Intervals:
    """The bounds on the rates near the optimum `trial`."""

    def __init__(self, trial: Trial) -> None:
        self.trial, observations = trial, trial.record.observations
        metric = trial.record.metric(trial.rates)
        # The calibration's share of the means is taken off, so that it does not distort a pilot.
        pilots = {
            fold: _best_state(metric, trial.rho, values - trial.means)
            for fold, values in enumerate(observations.training)
        }

        def pilot_of(fold: int | None) -> Array:
            return trial.rho if fold is None else pilots[fold]

        known = Parameters(lambda fold: trial.derivatives(pilot_of(fold)), *trial.stated)
        self.bounds = Bounds(observations, metric, States(len(trial.rho)), pilot_of, known)

    def changes(self, probability: float) -> Array:
        """For each rate that is asked for: the lower end, the value and the upper end, less it."""
        whole, values = self.bounds.whole, self.bounds.observations.values
        slopes = np.eye(len(self.trial.asked), len(whole.sigmas))
        bounds = self.bounds.lower_on_parameters(np.r_[slopes, -slopes], probability)
        low, high = np.array(list(map(ends_of, bounds, bounds[len(slopes) :]))).T
        steps = slopes @ whole.parameter_weights() @ whole.residuals(values, whole.direct(values))
        return np.c_[low, np.clip(steps, low, high), high]
