"""The objective's Hessian as a short matrix R with RᵀR ≈ H, for the second-order solvers.

Noise and finite grids leave A with a numerical rank far below its size, and the cost of a Newton
step goes with that rank. Gradients stay exact, so what is cut here can slow a solver but cannot
move its answer.
"""

import numpy as np
from scipy.linalg import blas, lapack

from fockfit.checks import Array
from fockfit.maps import unpack
from fockfit.solvers.certificate import Point
from fockfit.solvers.objectives import Objective


def root_size(objective: Objective) -> int:
    """The most rows that R can have."""
    return min(len(objective.active), objective.map.dim**2)


def build_cost(objective: Objective) -> float:
    """Rough floating-point operations to make R."""
    entries = len(objective.active) * objective.map.dim**2
    return entries * (400.0 + root_size(objective))


class Curvature:
    """R, kept from step to step until the weights of the outcomes have moved."""

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._weights: Array | None = None
        self._rows = np.empty((0, 0))
        self._operators: Array | None = None
        self._compressed = False
        self._worth_compressing = True  # until compressing turns out to save little
        self._squared_norms = np.empty(0)

    def refresh(self, point: Point, drift: float = 0.3) -> None:
        """Make R current: rebuild it if any weight has moved by more than the share `drift`.

        A stale R costs more steps, and a fresh one costs more than a step to build.
        `python -m benchmarks.likelihood` measures the time that results.
        """
        objective = self._objective
        if self._weights is not None and objective.quadratic:
            return
        weights = objective.root_weights(point.p)[objective.active]
        if self._weights is not None and np.abs(weights / self._weights - 1).max() < drift:
            return
        self._weights, self._operators = weights, None
        self._rows = np.empty((0, 0))
        size = objective.map.dim**2
        self._compressed = len(objective.active) >= size
        if not self._compressed:
            pieces = list(objective.root_rows(point.p))
            self._rows = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
            return
        gram = np.zeros((size, size), order="F")
        for rows in objective.root_rows(point.p):
            blas.dsyrk(1.0, rows.T, 1.0, gram, overwrite_c=True)
        self._set(pivoted_cholesky(gram))

    def operators(self, above: float | None = None) -> Array:
        """R's rows as Hermitian matrices; with `above`, only as many as carry such curvature.

        For that the rows are first rotated so that they come in order of their squared norms.
        """
        if above is not None and not self._compressed and self._worth_compressing:
            self._compressed, self._operators = True, None
            span = pivoted_cholesky(blas.dsyrk(1.0, self._rows.T, trans=1))
            self._worth_compressing = len(span) < 0.6 * len(self._rows)
            self._set(np.linalg.qr(span.T)[0].T @ self._rows)
        if self._operators is None:
            self._operators = unpack(self._rows)
        if above is None or not self._compressed:
            return self._operators
        return self._operators[: max(1, int((self._squared_norms > above).sum()))]

    def applied(self, point: Point, factor: Array) -> Array:
        """R_k·factor for every k. For one column, the map may spare us forming R."""
        objective, (dim, rank) = self._objective, factor.shape
        if objective.quadratic and rank == 1 and self._weights is None:
            kets = objective.map.applied(factor[:, 0])
            if kets is not None:
                return kets * objective.root_weights(point.p)[:, None]
        self.refresh(point)
        return (self.operators().reshape(-1, dim) @ factor).reshape(-1, dim * rank)

    def _set(self, rows: Array) -> None:
        self._rows = rows
        self._squared_norms = np.maximum.accumulate(np.einsum("ij,ij->i", rows, rows)[::-1])[::-1]


def pivoted_cholesky(gram: Array) -> Array:
    """The few rows U with UᵀU = gram (given by its upper triangle), strongest first."""
    factor, pivots, rank, _ = lapack.dpstrf(
        gram, tol=2e-15 * gram.diagonal().max(), overwrite_a=True
    )
    rows = np.zeros((max(rank, 1), len(gram)))
    rows[:rank, pivots - 1] = np.triu(factor[:rank])
    return rows


def compressed(matrix: Array, values: Array) -> tuple[Array, Array]:
    """(A, b) with only as many rows as [A b] has numerical rank, and the same ‖Ax − b‖."""
    joined = np.column_stack([matrix, values])
    if len(joined) > joined.shape[1]:
        joined = np.asarray(np.linalg.qr(joined, mode="r"))
    eigenvalues, basis = np.linalg.eigh(joined @ joined.T)
    joined = basis[:, eigenvalues > 1e-16 * eigenvalues[-1]].T @ joined
    return joined[:, :-1], joined[:, -1]
