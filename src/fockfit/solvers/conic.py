"""What the general-purpose conic solvers share: the problem as dense arrays."""

from collections.abc import Callable

import numpy as np

from fockfit.checks import Array
from fockfit.maps import require_dense
from fockfit.solvers.base import Solution
from fockfit.solvers.certificate import Point
from fockfit.solvers.likelihood import Likelihood
from fockfit.solvers.objectives import LeastSquares, Objective

Answer = tuple[Array | None, int]  # a matrix, if the solver gave one, and its iterations


def solve_with(
    name: str,
    objective: Objective,
    least_squares: Callable[[Array, Array], Answer],
    likelihood: Callable[[Array, Array, Array, Array], Answer],
) -> Solution:
    """Hand the problem to another program, and certify whatever comes back.

    `least_squares(A, b)` minimises ‖Ax − b‖, and `likelihood(c, C, d, g)` minimises
    −Σ c ln(Cx + d) + g·x, over x = pack(ρ) in the domain. A likelihood that is conditioned on a
    window is not of that form, so the convex one that touches it is solved, again and again.
    """
    domain = objective.domain
    require_dense(len(objective.active), domain.dim, 100)
    if isinstance(objective, LeastSquares):
        weights = objective.weights
        rho, count = least_squares(
            weights[:, None] * objective.map.dense(), weights * objective.values
        )
        return Solution(Point(objective, domain.repaired(rho)), name, count)
    assert isinstance(objective, Likelihood)
    point, total = Point(objective, domain.centre()), 0
    for _ in range(10 if objective.conditional else 1):
        counts, rows, constant, linear = objective.conic_form(point.p)
        # Scaling a term only adds a constant to f; it evens out the rows of far bins.
        size = np.linalg.norm(rows, axis=1) + np.abs(constant)
        shots = counts.sum()
        rho, count = likelihood(
            counts / shots, rows / size[:, None], constant / size, linear / shots
        )
        previous, point, total = point, Point(objective, domain.repaired(rho)), total + count
        if not np.isfinite(point.value):
            point = Point(objective, (1 - 1e-9) * point.rho + 1e-9 * domain.centre())
        if point.converged or point.value > previous.value - 1e-7:
            break
    return Solution(point, name, total)
