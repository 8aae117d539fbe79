"""The weights u that give the highest lower bound on Tr(OX), if X is near a pilot X₀.

For any u the bound is λ_min(O − Bᵀu) + u·y − z‖u‖, with B and the data y in units of their noise.
If the data were B·X₀, its greatest value would be, by convex duality,

    min Tr(OX) over all X of the domain with ‖B(X − X₀)‖ ≤ z,

and the best u would be a multiple of −B(X* − X₀), where X* is the matrix of that minimum. This
module finds X* for many O at once, by the alternating direction method of multipliers (ADMM).

Nothing here can make an interval wrong, since `bounds.py` checks whatever weights it is given. The
constants below only trade width against time.
"""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.maps import unpack
from fockfit.solvers.domains import Domain
from fockfit.uncertainty.centre import analytic_centre
from fockfit.uncertainty.metric import Metric, are_diagonal
from fockfit.uncertainty.newton import Populations, Step, dagger, inner, newton_system

#: The z for which weights are chosen: that of a 95% interval. They serve any other level too.
RADIUS = 1.96
#: The steps of ADMM. On the cases of `benchmarks.intervals`, 100 steps narrow the intervals by
#: at most about 1% more.
STEPS = 12
#: ADMM's penalty, relative to the curvature of the barrier at the centre, and its over-relaxation.
#: A penalty of 1 needs twice the steps.
_PENALTY, _RELAXATION = 0.25, 1.6
#: The share of the way to the centre by which the pilot is moved. The true matrix is not quite
#: the pilot, and weights that count on its empty levels being empty give wider intervals.
_CAUTION = 0.2


@dataclass(frozen=True)
class Extremes:
    """For each operator O of a stack: how low Tr(OX) can go, and the weights that show it."""

    #: The matrices Δ whose weights are u = −B·Δ.
    directions: Array
    #: O − Bᵀu without its part along the constraints, which is positive semidefinite. In the
    #: language of convex duality this is the slack matrix.
    slacks: Array
    #: Positive matrices near those at which Tr(OX) is least.
    matrices: Array
    #: By how much the bound lies below Tr(O·X₀), if the data are B·X₀.
    reaches: Array
    #: By how much Tr(OX) was seen to fall. After few steps this tends to understate what is
    #: possible, whereas `reaches` always overstates it.
    falls: Array


class Neighbourhood:
    """The matrices of `domain` that lie within the noise of `pilot`, in the distance `metric`.

    Its analytic centre, for the barrier ν = z²/dim, scales the coordinates. The slack of that
    centre is positive definite, so its weights can make up for the error of any others.
    """

    def __init__(self, metric: Metric, domain: Domain, pilot: Array) -> None:
        self.metric, self.domain, self.pilot = metric, domain, pilot
        centre = analytic_centre(metric, domain, pilot, RADIUS**2 / domain.dim)
        #: A positive definite matrix in the middle of the neighbourhood.
        self.centre = centre.matrix
        self.system = newton_system(metric, centre.factor * _PENALTY**-0.25, domain)
        self._slack = self.system.scaled_operator(centre.slack)
        self._whitening = np.linalg.inv(np.linalg.cholesky(self._slack))

    def response(self, gradients: Array) -> Array:
        """The changes of X that a stack of gradients of ln L ask for, in one damped Newton step.

        Where the data see a direction well this is G⁻¹ times the gradient. Where they do not, the
        step is held back to the room that positivity leaves.
        """
        system = self.system
        return system.state(system.solve(system.scaled_operator(gradients)).change)

    def plausible_errors(self, rng: np.random.Generator) -> Array:
        """Random changes of X, one for each probe, whose covariance is that Newton step's."""
        unseen = unpack(rng.standard_normal((len(self.metric.probes), self.domain.dim**2)))
        axes = self.system.factor / np.linalg.norm(self.system.factor, axis=0)
        unseen = dagger(axes) @ unseen @ axes  # so that the phases of those axes do not matter
        return self.response(self.metric.probes + self.system.operator(unseen))

    def extremes(self, operators: Array, steps: int = STEPS) -> Extremes:
        """How low each Tr(OX) can go. If all is diagonal, no step needs an eigendecomposition."""
        is_diagonal = np.zeros(len(operators), bool)
        if isinstance(self.system, Populations) and are_diagonal(self.pilot[None]).all():
            is_diagonal = are_diagonal(operators)
        return self._by_admm(operators, steps, is_diagonal)

    def _by_admm(self, operators: Array, steps: int, is_diagonal: Array) -> Extremes:
        """Minimise s·Tr(OX) + ‖B(X − X₀)‖²/2, with s adapted until that norm is z.

        ADMM keeps two copies of the matrix: X, which meets the domain's linear constraints, and P,
        which is positive. The multiplier M brings them together. In the scaled coordinates of
        `newton.py`, with G = BᵀB, each step is

        1. solve (1 + G)·(X − X₀) = P + M − X₀ − s·O for X;
        2. split X − M into its positive part P and its negative part −M;
        3. multiply s and M by √(z/‖B(X − X₀)‖).

        At every fourth step the weights u = −B(X − X₀)/s are tried. Their matrix O − Bᵀu is not yet
        quite positive, so as much of the centre's weights is added as makes it so. The best weights
        met on the way are kept.
        """
        system, identity = self.system, np.eye(self.domain.dim)
        to_centre = system.scaled_state(self.centre - self.pilot)
        pilot = system.scaled_state(self.pilot) + _CAUTION * to_centre
        # Tr X is fixed, so a multiple of the identity can be taken off, which keeps more digits.
        offsets = inner(operators, self.pilot)[:, None, None] / self.domain.trace
        scaled = system.scaled_operator(operators - offsets * identity)
        norms = np.linalg.norm(scaled, axis=(1, 2))[:, None, None] + 1e-100
        # The first s is the one that would be right if positivity played no part.
        ridge = system.solve(scaled / norms)
        variances = np.maximum(inner(ridge.change, scaled / norms), 1e-16)
        scales = RADIUS / np.sqrt(variances)[:, None, None]
        step = Step(-scales * ridge.change, -scales * ridge.image)
        scales = scales / norms
        best = _Best(operators, system.state(pilot), self.domain)
        positive, multiplier = np.broadcast_to(pilot, scaled.shape), np.zeros_like(scaled)
        falls = np.zeros(len(operators))
        for count in range(1, steps + 1):
            step = system.solve(positive + multiplier - pilot - scales * scaled, step)
            squared_norms = np.maximum(inner(step.change, step.image), 1e-30)
            if count % 4 == 0 or count == steps:
                within = np.minimum(RADIUS / np.sqrt(squared_norms), 1)
                falls = np.maximum(falls, -inner(scaled, step.change) * within)
                slacks = scales * scaled + step.image
                repair = -self._least_share(slacks, is_diagonal)[:, None, None]
                slacks, changes = slacks + repair * self._slack, step.change + repair * to_centre
                images = step.image + repair * self._slack
                noise = RADIUS * np.sqrt(np.maximum(inner(changes, images), 0))
                reaches = (inner(slacks, pilot) + noise) / scales[:, 0, 0]
                best.offer(
                    system.state(changes / scales), system.operator(slacks / scales), reaches
                )
            relaxation = _RELAXATION if count > 1 else 1.0
            mixed = relaxation * (pilot + step.change) + (1 - relaxation) * positive - multiplier
            positive = _positive_part(mixed, is_diagonal)
            growth = np.sqrt(np.clip(RADIUS / np.sqrt(squared_norms), 0.5, 2))[:, None, None]
            scales, multiplier = growth * scales, growth * (positive - mixed)
        falls = np.minimum(falls, best.reaches)
        return Extremes(best.directions, best.slacks, system.state(positive), best.reaches, falls)

    def _least_share(self, slacks: Array, is_diagonal: Array) -> Array:
        """The greatest multiple of the centre's slack that each of `slacks` exceeds."""
        shares = (slacks.diagonal(0, 1, 2).real / self._slack.diagonal().real).min(axis=1)
        whitened = self._whitening @ slacks[~is_diagonal] @ dagger(self._whitening)
        shares[~is_diagonal] = np.linalg.eigvalsh(whitened)[:, 0]
        return shares


def _positive_part(matrices: Array, is_diagonal: Array) -> Array:
    """Each matrix of a stack with its negative eigenvalues set to zero."""
    values, vectors = np.linalg.eigh(matrices[~is_diagonal])
    others = (vectors * np.maximum(values, 0)[:, None, :]) @ dagger(vectors)
    if not is_diagonal.any():
        return others
    positive, levels = np.zeros_like(matrices), np.arange(matrices.shape[1])
    positive[:, levels, levels] = np.maximum(matrices[:, levels, levels].real, 0)
    positive[~is_diagonal] = others
    return positive


class _Best:
    """The best weights so far for each operator. At first they are zero, which needs no data."""

    def __init__(self, operators: Array, pilot: Array, domain: Domain) -> None:
        self.directions = np.zeros_like(operators)
        self.slacks = np.array([one - domain.multiplier(one, pilot) for one in operators])
        least = domain.trace * np.linalg.eigvalsh(self.slacks)[:, 0]
        self.reaches = inner(self.slacks, pilot) - least

    def offer(self, directions: Array, slacks: Array, reaches: Array) -> None:
        better = reaches < self.reaches
        self.directions[better], self.slacks[better] = directions[better], slacks[better]
        self.reaches[better] = reaches[better]
