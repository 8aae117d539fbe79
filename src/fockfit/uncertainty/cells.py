"""The linear map from a state to the mean of each cell of the data.

Values are their own cells. Counts become frequencies, and each group of outcomes is completed so
that its frequencies add up to 1 for every state:

- If the shots are known, one more cell counts those that gave none of the group's outcomes.
- If they are not, only p/P is seen, where P is the group's total probability. That is replaced by
  its tangent at the fit, p/P₀ − (p₀/P₀)·(P/P₀ − 1), which agrees with it on the sign of any change.
"""

from collections.abc import Iterable
from functools import cached_property
from itertools import chain

import numpy as np
from scipy.linalg import blas
from scipy.sparse import csr_array

from fockfit.checks import Array
from fockfit.maps import DenseMap, LinearMap, pack, unpack
from fockfit.measurements.pooling import Pooled

#: The most elements of a map that is held as a matrix. They take 0.25 GB.
_MOST_ELEMENTS = 3e7
_ELEMENTS_AT_ONCE = 2**21
_CALL = 2e6  # operations that take as long as Python needs for one pass through a map


class Cells:
    """How the cells follow from a measurement's predictions p, for the counts of `histogram`.

    `predicted` is p at the fit. It is needed only if the shots are not known.
    """

    def __init__(self, histogram: Pooled, predicted: Array | None = None) -> None:
        counting, counts = histogram.counting, histogram.counts
        shots = np.bincount(counting.groups, counts) if histogram.shots is None else histogram.shots
        used = np.flatnonzero(shots[counting.groups] > 0)
        labels = used if histogram.cells is None else histogram.cells[used]
        _, first, cells = np.unique(labels, return_index=True, return_inverse=True)
        # The outcomes of a pooled cell count in proportion to the shots of their groups.
        own_shots = shots[counting.groups[used]]
        pooled_shots = np.bincount(cells, own_shots)
        entries = counting.scale * own_shots / pooled_shots[cells]
        self.pooling = csr_array((entries, (cells, used)), (len(first), len(counts)))
        self.is_pooled, self.offset = len(first) < len(used), counting.offset
        _, leaders, groups = np.unique(counting.groups[used][first], True, True)
        self.members = csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))
        #: The count and the group of each cell.
        self.counts, self.groups = np.bincount(cells, counts[used]), groups
        self.is_sorted = histogram.cells is not None
        self.is_conditional = histogram.shots is None
        if predicted is not None and self.is_conditional:
            chances = np.maximum(self.pooling @ predicted + self.offset, 0)
            self._totals = np.maximum(self.members @ chances, 1e-300)[groups]
            self._shares = chances / self._totals
        else:
            rest = np.maximum(pooled_shots[leaders] - self.members @ self.counts, 0)
            rest[rest < 1e-9 * pooled_shots[leaders]] = 0
            self.counts, self.groups = np.r_[self.counts, rest], np.r_[groups, np.arange(len(rest))]

    def completed(self, pooled: Array, traces: Array) -> Array:
        """The cells' means, from `pooling` @ p and from Tr ρ. Each state is one column."""
        chances = pooled + self.offset * traces
        totals = self.members @ chances
        if not self.is_conditional:
            return np.concatenate([chances, traces - totals])
        relative = totals[self.groups] / self._totals[:, None] - traces
        return chances / self._totals[:, None] - self._shares[:, None] * relative

    def transposed(self, weights: Array) -> tuple[Array, Array]:
        """The weights on p and on Tr ρ that these weights on the cells amount to, as columns."""
        count = self.pooling.shape[0]
        if self.is_conditional:
            centres = self.members @ (self._shares[:, None] * weights)
            own = (weights - centres[self.groups]) / self._totals[:, None]
        else:
            centres = weights[count:]
            own = weights[:count] - centres[self.groups[:count]]
        return self.pooling.T @ own, centres.sum(axis=0) + self.offset * own.sum(axis=0)


class CellMap(LinearMap):
    """The means of the `cells`, from the map `inner` of the measurement. None stands for values.

    `trace` is that of the matrices that it acts on: 1 for states. With `may_hold` the map is
    held as a matrix if that is quicker in the long run.
    """

    def __init__(
        self,
        inner: LinearMap,
        cells: Cells | None = None,
        trace: float = 1.0,
        may_hold: bool = True,
    ) -> None:
        self._inner, self._cells, self._dims = inner, cells, inner.dims
        self.dim, self.size = inner.dim, inner.size if cells is None else len(cells.counts)
        self._unit = pack(np.eye(self.dim)) / trace
        elements = float(self.size) * self.dim**2
        self._can_be_held = elements <= _MOST_ELEMENTS
        self._is_held = may_hold and self._can_be_held and 2 * elements <= inner.cost + _CALL

    @property
    def cost(self) -> float:
        return 2.0 * self.size * self.dim**2 if self._is_held else self._inner.cost + _CALL

    def forward(self, rho: Array) -> Array:
        return self.forward_each(rho[None])[0]

    def adjoint(self, y: Array) -> Array:
        return self.adjoint_each(y[None])[0]

    def forward_each(self, matrices: Array) -> Array:
        if self._is_held:
            return pack(matrices) @ self._matrix.T
        predicted = self._inner.forward_each(matrices)
        if (cells := self._cells) is None:
            return predicted
        return cells.completed(cells.pooling @ predicted.T, pack(matrices) @ self._unit).T

    def adjoint_each(self, weights: Array) -> Array:
        """`adjoint` of each row, as a stack of matrices."""
        if self._is_held:
            return unpack(weights @ self._matrix)
        on_trace = np.zeros(len(weights))
        if self._cells is not None:
            columns, on_trace = self._cells.transposed(weights.T)
            weights = np.ascontiguousarray(columns.T)
        own = np.array([self._inner.adjoint(row) for row in weights])
        return own + unpack(np.outer(on_trace, self._unit))

    def _pooled_rows(self, index: Array) -> Array:
        """The rows of those cells that count outcomes, before the groups are completed."""
        if self._cells is None:
            return self._inner.rows(index)
        pooling = self._cells.pooling[index]
        used = np.unique(pooling.indices)
        return pooling[:, used] @ self._inner.rows(used)

    def _pieces(self) -> list[Array]:
        count = self.size if self._cells is None else self._cells.pooling.shape[0]
        pieces = min(self._inner.size * self.dim**2 // _ELEMENTS_AT_ONCE + 1, count)
        return np.array_split(np.arange(count), pieces)

    @cached_property
    def _matrix(self) -> Array:
        rows = np.concatenate([self._pooled_rows(index) for index in self._pieces()])
        return rows if self._cells is None else self._cells.completed(rows, self._unit)

    def rows(self, index: Array) -> Array:
        if self._can_be_held or (self._cells is not None and self._cells.is_conditional):
            return self._matrix[index]
        if self._cells is None:
            return self._inner.rows(index)
        is_own = index < self._cells.pooling.shape[0]
        rows = np.empty((len(index), self.dim**2))
        rows[is_own] = self._pooled_rows(index[is_own]) + self._cells.offset * self._unit
        rows[~is_own] = self._rows_by_adjoint(index[~is_own])
        return rows

    def _rows_by_adjoint(self, index: Array) -> Array:
        rows = [pack(self.adjoint(np.eye(1, self.size, k)[0])) for k in index]
        return np.reshape(rows, (len(index), self.dim**2))

    @property
    def gram_cost(self) -> float:
        """By the measurement's own formula if it has one and no cells are pooled; else by rows."""
        own, cells = self._inner.gram_cost, self._cells
        if own is not None and (cells is None or not (cells.is_pooled or cells.is_conditional)):
            return min(own, self._gram_cost_by_rows)
        return self._gram_cost_by_rows

    @property
    def _gram_cost_by_rows(self) -> float:
        return float(self.size) * self.dim**2 * (self.dim**2 + 400)

    def gram(self, weights: Array) -> Array:
        """Σ weights·row·rowᵀ over the cells, as it acts on matrices whose trace is zero."""
        cells, by_rows = self._cells, self.gram_cost >= self._gram_cost_by_rows
        if (by_rows and self._can_be_held) or (cells is not None and cells.is_conditional):
            return _sum_of_squares([self._matrix * np.sqrt(weights)[:, None]], self.dim**2)
        own, rest = weights, []
        if cells is not None:
            own, last = np.split(weights, [cells.pooling.shape[0]])
            if len(last) == len(own):  # each trial says yes or no, and both have the same row
                own = own + last[cells.groups[: len(own)]]
            else:
                rest = [
                    self._rows_by_adjoint(np.arange(len(own), self.size)) * np.sqrt(last)[:, None]
                ]
        if by_rows:
            rows = (self._pooled_rows(k) * np.sqrt(own[k])[:, None] for k in self._pieces())
            return _sum_of_squares(chain(rows, rest), self.dim**2)
        on_outcomes = own if cells is None else cells.pooling.power(2).T @ own
        return self._inner.gram(on_outcomes) + sum(rows.T @ rows for rows in rest)

    def truncated(self, dim: int) -> LinearMap:
        return DenseMap(self.dense()).truncated(dim)

    def arrays(self) -> dict[str, Array]:
        return DenseMap(self.dense()).arrays()


def _sum_of_squares(pieces: Iterable[Array], size: int) -> Array:
    """Σ RᵀR over the pieces R, of which BLAS computes one triangle."""
    upper = np.zeros((size, size), order="F")
    for rows in pieces:
        blas.dsyrk(1.0, rows.T, 1.0, upper, overwrite_c=True)
    return upper + np.triu(upper, 1).T
