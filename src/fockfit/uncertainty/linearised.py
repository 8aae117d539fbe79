"""A fit's neighbourhood, in which estimates are linear in the data and their errors normal.

The fit is biased: by positivity, and by its cut-off. One Newton step from it, on more levels and
without positivity, removes both. Where the data see an element badly the step is held back, and
the room that positivity leaves that element enters the error instead. docs/uncertainty.md has more.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from fockfit.checks import Array
from fockfit.estimation.problem import Noise, Problem
from fockfit.maps import pack, unpack
from fockfit.solvers.certificate import Point
from fockfit.solvers.objectives import LeastSquares
from fockfit.spaces import Space
from fockfit.uncertainty.information import Experiment
from fockfit.uncertainty.nuisance import Nuisances, Sensitivity
from fockfit.uncertainty.room import Reference, plausible_populations, reference
from fockfit.uncertainty.systems import Factorised, Iterated, System, is_small

#: A figure is not determined if the room's share of its variance is greater than this.
_MOST_ROOM = 0.75
#: The room is a bound, and an error spread evenly within it has this share of its square as its
#: variance. That is relied on only as far as the data, and not the room, determine a figure.
_WITHIN_BOUND = 1 / 3
#: A population has room for this many of the standard shifts that the calibration gives it.
_SHIFTS = 3.0
_VAGUE = 0.1  # a fitted parameter with an error of this share of its room is not determined


@dataclass(frozen=True)
class Correction:
    """The `step` from a parameter's value in the fit to its direct estimate, and that `error`."""

    step: float
    error: float
    is_determined: bool


@dataclass(frozen=True)
class Expectations:
    """Estimates of Tr(Oρ) for some operators, and the covariance of their errors."""

    values: Array
    covariance: Array
    #: What the noise alone gives, and what the whole room would.
    from_noise: Array
    from_room: Array

    def error(self, weights: Array) -> float:
        """The standard error of a weighted sum of the values."""
        return float(np.sqrt(max(weights @ self.covariance @ weights, 0)))

    def determine(self, weights: Array) -> bool:
        """Whether the data, rather than the room, set that error."""
        room, noise = (weights @ part @ weights for part in (self.from_room, self.from_noise))
        return bool(room <= _MOST_ROOM * (room + noise))


@dataclass(frozen=True)
class Draws:
    """Random errors of `Linearised.direct`, as matrices: in all, and from the noise alone."""

    total: Array
    noise: Array


class Linearised:
    """The estimates that the data of `problem` give on `space`, from the fit `rho` on `fitted`."""

    def __init__(
        self, problem: Problem, rho: Array, fitted: Space, space: Space, noise: Noise
    ) -> None:
        self.space, self._noise = space, noise
        #: The fit, on these levels.
        self.rho = fitted.moved(rho, space)
        counts = problem.data.counts
        shots = None if counts is None else max(float(counts.sum()), 1.0)
        experiment = Experiment(problem, space.dims, noise.unit)
        near = reference(experiment, self.rho, shots)
        self._point = Point(problem.objective(space.dims), near.rho)
        # The score is linear in the data, so that at the reference gives the one at the fit.
        score = -self._point.slack / (2 * noise.unit)
        score = score + unpack(near.information.times(near.rho - self.rho))
        score -= np.vdot(score, self.rho).real * np.eye(space.dim)
        matrix = near.information.matrix() if is_small(near.information) else None
        used = fitted.moved(np.ones(fitted.dim), space).real > 0
        #: For each level, a population that the true one does not exceed by much.
        self.plausible = plausible_populations(self.rho, space, used, near, score, matrix)
        self._system = _system(self.plausible, near, matrix)
        self._nuisances: Nuisances | None = None
        if problem.measurement.inexact:
            sensitivity = Sensitivity.of(
                problem, space, experiment, near.information, self._point, self.rho, noise.unit
            )
            if not sensitivity.solved.all():  # the fit's own levels may be off by their shifts
                shifts = self._system.solve(self._system.scaled(sensitivity.with_state))
                moved = self._system.change(shifts[~sensitivity.solved]).diagonal(0, 1, 2).real
                self.plausible = self.plausible + _SHIFTS * np.linalg.norm(moved, axis=0)
                self._system = _system(self.plausible, near, matrix)
            self._nuisances = Nuisances(sensitivity, self._system, self._system.scaled(pack(score)))
            # With the parameters at their direct estimates, the state has less to explain.
            score = score - unpack(self._nuisances.steps @ sensitivity.with_state)
        self._score = self._system.scaled(pack(score))

    def parameter(self, name: str) -> Correction:
        """What the data say of a parameter that is not exact."""
        nuisances = self._nuisances
        assert nuisances is not None
        k = nuisances.names.index(name)
        variance, room = nuisances.covariance[k, k], nuisances.rooms[k]
        is_determined = nuisances.from_room[k, k] <= _MOST_ROOM * variance and variance < _VAGUE**2
        return Correction(room * nuisances.steps[k], room * np.sqrt(variance), bool(is_determined))

    def quantile(self, probability: float) -> float:
        """The normal quantile, or Student's if the noise had to be estimated."""
        return float(stdtrit(self._noise.freedom, probability))

    @cached_property
    def direct(self) -> Array:
        """The estimate of ρ without bias: Hermitian, of trace 1, and as a rule not positive."""
        return self.rho + self._system.change(self._system.solve(self._score[None])[0])

    def expectations(self, *operators: Array) -> Expectations:
        """The direct estimates of Tr(Oρ). Their errors hold even if the solve was rough."""
        gradients = pack(np.array(operators))
        scaled = self._system.scaled(gradients)
        steps = self._system.solve(scaled)
        reached = self._system.times(steps)
        from_room = (scaled - reached) @ (scaled - reached).T
        from_noise = steps @ reached.T
        excess = np.sqrt(
            [self._excess(*pair) for pair in zip(steps, from_noise.diagonal(), strict=True)]
        )
        values = gradients @ pack(self.rho) + steps @ self._score
        from_noise *= np.outer(excess, excess)
        share = from_room.diagonal() / np.maximum((from_room + from_noise).diagonal(), 1e-300)
        relied_on = np.sqrt(_WITHIN_BOUND + (1 - _WITHIN_BOUND) * share**4)
        covariance = from_noise + from_room * np.outer(relied_on, relied_on)
        if (nuisances := self._nuisances) is not None:
            slopes = scaled @ nuisances.directions.T
            whole, open_part = (
                slopes @ part @ slopes.T for part in (nuisances.covariance, nuisances.from_room)
            )
            covariance, from_room = covariance + whole, from_room + open_part
            from_noise = from_noise + whole - open_part
        return Expectations(values, covariance, from_noise, from_room)

    def _excess(self, step: Array, expected: float) -> float:
        """The factor by which the data at hand scatter more than expected, where this looks."""
        if expected <= 0:
            return 1.0
        objective = self._point.objective
        dp = objective.map.forward(self._system.change(step))
        if not isinstance(objective, LeastSquares):
            return max(1.0, float(dp @ self._point.bend(dp)) / expected)
        residuals = objective.values - self._point.p
        terms = (dp * residuals * objective.weights**2 / self._noise.unit) ** 2
        is_clear = terms.sum() - 2 * np.sqrt(2 / 3 * (terms @ terms)) > expected
        return float(terms.sum()) / expected if is_clear else 1.0

    @cached_property
    def draws(self) -> Draws:
        """They are seeded, so that an estimate is the same on every run."""
        rng, system = np.random.default_rng(0), self._system
        scores = system.noise(rng)
        noise = system.change(system.solve(scores))
        room = system.change(system.solve(rng.standard_normal(scores.shape)))
        if self._nuisances is not None:
            noise = noise + system.change(self._nuisances.draws(len(noise), rng))
        return Draws(noise + np.sqrt(_WITHIN_BOUND) * room, noise)


def _system(plausible: Array, near: Reference, matrix: Array | None) -> System:
    room = np.sqrt(np.outer(plausible, plausible))
    if matrix is not None:
        return Factorised(room, matrix)
    typical = 0.5 / np.outer(near.errors, near.errors)
    return Iterated(room, near.information, np.minimum(typical, np.median(typical)))
