"""The certificate: a bound on the distance to the optimum that needs no trust in a solver.

A convex f lies above its tangent. So with G its gradient at X, for every Y of the domain,

    f(X) − f(Y) ≤ Tr(GX) − Tr(GY) ≤ Tr(GX) − domain.least(G).

For states the right side is Tr(Gρ) − λ_min(G). In optimisation this is the Frank–Wolfe gap, and
for the likelihood it is the stopping rule of Glancy, Knill and Girard. It costs one eigenvalue.
It bounds the objective, and says nothing of the distance to the true state.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fockfit.checks import Array

if TYPE_CHECKING:
    from fockfit.solvers.objectives import Objective


class Point:
    """An objective evaluated at `rho`, a state or another matrix of the objective's domain.

    `p` holds the predictions A·rho. Every other quantity is computed when first asked for.
    """

    def __init__(self, objective: "Objective", rho: Array, p: Array | None = None) -> None:
        self.objective, self.rho = objective, rho
        self.p = objective.map.forward(rho) if p is None else p

    @cached_property
    def value(self) -> float:
        """f(ρ); infinite where the data are impossible."""
        value, tilt = self.objective.value(self.p), self.objective.tilt
        return value if tilt is None else value + float(np.vdot(tilt, self.rho).real)

    @cached_property
    def reduced_gradient(self) -> Array:
        """The gradient G less the constraint's Lagrange term: for states, G − Tr(Gρ)·1.

        Along any step within the domain it gives the same slope as G. At the optimum it is
        positive semidefinite and annihilates ρ.
        """
        objective = self.objective
        gradient = objective.map.adjoint(objective.gradient(self.p))
        if objective.tilt is not None:
            gradient = gradient + objective.tilt
        return gradient - objective.domain.multiplier(gradient, self.rho)

    @cached_property
    def hessian(self) -> Callable[[Array], Array]:
        """The Hessian of f in the predictions, as the function dp ↦ H·dp."""
        return self.objective.hessian(self.p)

    @cached_property
    def gap(self) -> float:
        """An upper bound on f(ρ) − min f.

        It is Tr(Gρ) − `domain.least`(G, ρ), which equals −Tr ρ · λ_min(`reduced_gradient`). That
        form avoids the difference of two large numbers.
        """
        objective = self.objective
        if not objective.is_finite(self.p):
            return np.inf
        if objective.wider_bound is not None:
            gap = self.value - objective.wider_bound
        else:
            gap = -objective.domain.trace * float(np.linalg.eigvalsh(self.reduced_gradient)[0])
        return min(max(0.0, gap), self.value - objective.least_value)

    @property
    def tolerance(self) -> float:
        """The gap at which this point counts as converged."""
        return self.objective.tolerance(self)

    @property
    def converged(self) -> bool:
        """Whether the gap is within the tolerance."""
        return bool(np.isfinite(self.gap) and self.gap <= self.tolerance)

    def change(self, step: Array, dp: Array) -> float:
        """f(ρ + step) − f(ρ) for dp = A·step, accurate far below the rounding of f itself."""
        linear = float(np.vdot(self.reduced_gradient, step).real)
        return linear + self.objective.remainder(self.p, dp)


def better(a: Point, b: Point) -> Point:
    """The certified point if only one is, otherwise the one with the lower objective."""
    return min(a, b, key=lambda point: (not point.converged, point.value))
