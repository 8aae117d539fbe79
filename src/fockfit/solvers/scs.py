"""cvxpy with SCS, as in the paper. Its status is ignored: the certificate judges the answer."""

import warnings
from typing import Any

import cvxpy as cp
import scs  # noqa: F401  (cvxpy would hide that it fails to import)
from scipy import sparse

from fockfit.checks import Array
from fockfit.solvers.base import Settings, Solution
from fockfit.solvers.conic import Answer, solve_with
from fockfit.solvers.objectives import Objective


def solve(objective: Objective, settings: Settings) -> Solution:
    """Solve with SCS at cvxpy's defaults, unless `settings` give a tolerance or a cap."""
    dim = objective.map.dim
    rho: Any = cp.Variable((dim, dim), hermitian=dim > 1, complex=False)
    real, imag = (cp.real(rho), cp.imag(rho)) if dim > 1 else (rho, 0)
    x = cp.vec(real + imag, order="C")
    equalities, sides = objective.domain.constraints()
    options = {"eps": settings.tolerance, "max_iters": settings.max_iterations}

    def minimise(cost: Any) -> Answer:
        problem = cp.Problem(
            cp.Minimize(cost), [rho >> 0, sparse.csr_matrix(equalities) @ x == sides]
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            try:
                problem.solve(cp.SCS, **{k: v for k, v in options.items() if v is not None})
            except cp.SolverError:
                return None, 0
        return rho.value, problem.solver_stats.num_iters or 0

    def least_squares(matrix: Array, values: Array) -> Answer:
        return minimise(cp.norm(matrix @ x - values))

    def likelihood(counts: Array, rows: Array, constant: Array, linear: Array) -> Answer:
        return minimise(linear @ x - counts @ cp.log(rows @ x + constant))

    return solve_with("scs", objective, least_squares, likelihood)
