"""QICS, a general interior-point solver. Its status is ignored: the certificate judges it."""

import warnings
from typing import Any

import numpy as np
import qics
from scipy import sparse

from fockfit.checks import Array
from fockfit.maps import unpack
from fockfit.solvers.base import Settings, Solution
from fockfit.solvers.conic import Answer, solve_with
from fockfit.solvers.curvature import compressed
from fockfit.solvers.domains import Domain
from fockfit.solvers.objectives import Objective


def solve(objective: Objective, settings: Settings) -> Solution:
    """Solve with QICS, to 1e-10 unless `settings` give a tolerance."""
    domain, dim = objective.domain, objective.map.dim
    tolerance = settings.tolerance or 1e-10

    def minimise(cost: Array, rows: Array, constant: Array, cone: Any) -> Answer:
        """min cost·z for z = (pack(ρ), t), with rows·z + constant in `cone` and ρ in the domain."""
        equalities, sides = domain.constraints()
        model = qics.Model(
            cost[:, None],
            np.pad(equalities, ((0, 0), (0, 1))),
            sides[:, None],
            -sparse.vstack([sparse.csr_matrix(rows), _embedding(dim)]).tocsr(),
            np.append(constant, np.zeros(2 * dim**2))[:, None],
            [cone, qics.cones.PosSemidefinite(dim, iscomplex=True)],
        )
        answer = run(model, tolerance, settings.max_iterations)
        return (unpack(answer["x_opt"][:-1, 0]), answer["num_iter"]) if answer else (None, 0)

    def least_squares(matrix: Array, values: Array) -> Answer:
        norm = float(np.linalg.norm(values))
        model = norm_model(*compressed(matrix / norm, values / norm), domain)
        answer = run(model, tolerance, settings.max_iterations)
        return (answer["s_opt"][1][0], answer["num_iter"]) if answer else (None, 0)

    def likelihood(counts: Array, rows: Array, constant: Array, linear: Array) -> Answer:
        # t ≥ Σ c ln(c/y), with y = c·(Cx + d)
        terms = len(counts)
        block = np.zeros((1 + 2 * terms, dim**2 + 1))
        block[0, -1], block[1 + terms :, :-1] = 1, counts[:, None] * rows
        offset = np.concatenate([[0], counts, counts * constant])
        return minimise(np.append(linear, 1.0), block, offset, qics.cones.ClassRelEntr(terms))

    return solve_with("qics", objective, least_squares, likelihood)


def norm_model(matrix: Array, values: Array, domain: Domain) -> Any:
    """min t subject to ‖Ax − b‖ ≤ t and ρ in `domain`, in standard form over (t, residual, ρ)."""
    own_rows, own_sides = domain.constraints()
    count, total = len(matrix), len(matrix) + len(own_rows)
    operators = unpack(np.vstack([matrix, own_rows])).view(float).reshape(total, -1)
    equalities = np.hstack([np.zeros((total, 1)), -np.eye(total, count), operators])
    cones = [qics.cones.SecondOrder(count), qics.cones.PosSemidefinite(domain.dim, iscomplex=True)]
    cost = np.eye(equalities.shape[1], 1)
    return qics.Model(cost, equalities, np.append(values, own_sides)[:, None], cones=cones)


def run(model: Any, tolerance: float, max_iterations: int | None = None) -> dict[str, Any]:
    """QICS's answer, which is empty if it broke down."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return qics.Solver(
                model,
                max_iter=max_iterations or 100,
                tol_gap=tolerance,
                tol_feas=tolerance,
                verbose=0,
            ).solve()
        except (np.linalg.LinAlgError, ValueError, ZeroDivisionError):
            return {}


def _embedding(dim: int) -> Any:
    """(pack(ρ), t) ↦ the real and imaginary parts of ρ's entries, interleaved."""
    k = np.arange(dim**2)
    mirror = k.reshape(dim, dim).T.ravel()
    rows, columns = (
        np.concatenate([2 * k, 2 * k, 2 * k + 1, 2 * k + 1]),
        np.tile([k, mirror], (2, 1)),
    )
    values = np.repeat([0.5, 0.5, 0.5, -0.5], dim**2)
    return sparse.csr_matrix((values, (rows, columns.ravel())), shape=(2 * dim**2, dim**2 + 1))
