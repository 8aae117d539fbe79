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
from fockfit.uncertainty.room import plausible_populations, reference
from fockfit.uncertainty.systems import Factorised, Iterated, System, is_small

#: A figure is not determined if the room's share of its variance is greater than this.
_MOST_ROOM = 0.75
#: The room is a bound, and an error spread evenly within it has this share of its square as its
#: variance. That is relied on only as far as the data, and not the room, determine a figure.
_WITHIN_BOUND = 1 / 3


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
        near = reference(Experiment(problem, space.dims, noise.unit), self.rho, shots)
        self._point = Point(problem.objective(space.dims), near.rho)
        # The score is linear in the data, so that at the reference gives the one at the fit.
        score = -self._point.slack / (2 * noise.unit)
        score = score + unpack(near.information.times(near.rho - self.rho))
        score -= np.vdot(score, self.rho).real * np.eye(space.dim)
        matrix = near.information.matrix() if is_small(near.information) else None
        used = fitted.moved(np.ones(fitted.dim), space).real > 0
        #: For each level, a population that the true one does not exceed by much.
        self.plausible = plausible_populations(self.rho, space, used, near, score, matrix)
        room = np.sqrt(np.outer(self.plausible, self.plausible))
        self._system: System
        if matrix is not None:
            self._system = Factorised(room, matrix)
        else:
            typical = 0.5 / np.outer(near.errors, near.errors)
            self._system = Iterated(room, near.information, np.minimum(typical, np.median(typical)))
        self._score = self._system.scaled(pack(score))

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
        return Draws(noise + np.sqrt(_WITHIN_BOUND) * room, noise)
