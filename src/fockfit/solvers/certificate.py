"""The certificate: a bound on the distance to the optimum that needs no trust in a solver.

For convex f with gradient G at a state ρ, f(ρ) − min f ≤ Tr(Gρ) − λ_min(G).
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fockfit.checks import Array

if TYPE_CHECKING:
    from fockfit.solvers.objectives import Objective


class Point:
    """An objective evaluated at ρ. Each quantity is computed when first asked for."""

    def __init__(self, objective: "Objective", rho: Array, p: Array | None = None) -> None:
        self.objective, self.rho = objective, rho
        self.p = objective.map.forward(rho) if p is None else p

    @cached_property
    def value(self) -> float:
        """f(ρ); infinite where the data are impossible."""
        value, tilt = self.objective.value(self.p), self.objective.tilt
        return value if tilt is None else value + float(np.vdot(tilt, self.rho).real)

    @cached_property
    def slack(self) -> Array:
        """G − Tr(Gρ)·I. At the optimum it is positive semidefinite and annihilates ρ."""
        gradient = self.objective.map.adjoint(self.objective.slope(self.p))
        if self.objective.tilt is not None:
            gradient = gradient + self.objective.tilt
        gradient.flat[:: len(gradient) + 1] -= np.vdot(gradient, self.rho).real
        return gradient

    @cached_property
    def bend(self) -> Callable[[Array], Array]:
        """The Hessian, as a function of a change in the predictions."""
        return self.objective.hessian(self.p)

    @cached_property
    def gap(self) -> float:
        """An upper bound on f(ρ) − min f."""
        if not self.objective.allows(self.p):
            return np.inf
        gap = max(0.0, -float(np.linalg.eigvalsh(self.slack)[0]))
        if self.objective.wider_bound is not None:
            gap = max(0.0, self.value - self.objective.wider_bound)
        return min(gap, self.value - self.objective.floor)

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
        return float(np.vdot(self.slack, step).real) + self.objective.excess(self.p, dp)


def better(a: Point, b: Point) -> Point:
    """The certified point if only one is, otherwise the one with the lower objective."""
    return min(a, b, key=lambda point: (not point.converged, point.value))
