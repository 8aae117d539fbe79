"""Maps of tensor products of operators, which hold one factor for each part and never the joint A.

With one axis for each part, ρ is a real tensor R, and for two parts p = A₀ R A₁ᵀ.
"""

from collections.abc import Mapping, Sequence
from itertools import product
from math import isqrt, prod
from typing import Self

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.maps.base import LinearMap, pack, unpack
from fockfit.spaces import Dims, Space

_CHUNK = 1 << 20  # numbers in a piece of work


def _exchanged(tensor: Array, count: int) -> Array:
    """pack(A ⊗ B) ↔ pack(A) ⊗ pack(B), which is orthogonal and its own inverse.

    The first axes of `tensor` are the row and the column of part 0, those of part 1, and so on.
    """
    out = np.zeros(tensor.shape)
    for swaps in product((False, True), repeat=count):
        weight = ((1 + 1j) * prod((1 + 1j if swap else 1 - 1j) / 2 for swap in swaps)).real
        view = tensor
        for part in np.flatnonzero(swaps):
            view = view.swapaxes(2 * part, 2 * part + 1)
        if weight:
            out += weight * view
    return out


def _by_part(packed: Array, dims: tuple[int, ...]) -> Array:
    """R, from pack(ρ)."""
    count = len(dims)
    order = np.arange(2 * count).reshape(2, count).T.ravel()
    return _exchanged(packed.reshape(dims * 2).transpose(order), count)


def joined_parts(tensors: Array, dims: tuple[int, ...]) -> Array:
    """The inverse of `_by_part`, for each column of `tensors`."""
    count = len(dims)
    split = _exchanged(tensors.reshape(*np.repeat(dims, 2), -1), count)
    order = [*range(0, 2 * count, 2), *range(1, 2 * count, 2), 2 * count]
    return split.transpose(order).reshape(prod(dims) ** 2, -1)


def _row_products(factors: Sequence[Array]) -> Array:
    """Row k is the Kronecker product of the rows k."""
    out = factors[0]
    for factor in factors[1:]:
        out = (out[:, :, None] * factor[:, None]).reshape(len(out), -1)
    return out


class _Factored(LinearMap):
    """`factors` are the real matrices of the parts."""

    def __init__(self, factors: Sequence[Array]) -> None:
        self.factors = list(factors)
        #: The size of each factor's operators. One factor may act on several qubits.
        self._levels = self._dims = tuple(isqrt(factor.shape[1]) for factor in factors)
        self.dim = prod(self._levels)

    def _rows(self, indices: Sequence[Array]) -> Array:
        out = np.empty((len(indices[0]), self.dim**2))
        step = max(1, _CHUNK // self.dim**2)
        for start in range(0, len(out), step):
            piece = slice(start, start + step)
            rows = [one[index[piece]] for one, index in zip(self.factors, indices, strict=True)]
            out[piece] = joined_parts(_row_products(rows).T, self._levels).T
        return out

    def covers(self, space: Space) -> bool:
        """Whether `truncated` can give the map on `space`."""
        own = self._levels
        return len(own) == len(space.dims) and bool(np.less_equal(space.dims, own).all())

    def truncated(self, dim: Dims) -> Self:
        dims = tuple(np.atleast_1d(dim).tolist())
        if len(dims) != len(self._levels) or np.greater(dims, self._levels).any():
            raise InputError(f"A map on {self._levels} levels cannot be cut to {dim}.")
        cut = [
            factor.reshape(-1, old, old)[:, :new, :new].reshape(-1, new**2)
            for factor, old, new in zip(self.factors, self._levels, dims, strict=True)
        ]
        return type(self)(cut)

    def arrays(self) -> dict[str, Array]:
        factors = {f"factor.{part}": factor for part, factor in enumerate(self.factors)}
        return factors | {"form": np.array(self.forms[0])}

    @classmethod
    def restored(cls, arrays: Mapping[str, Array]) -> Self:
        return cls([arrays[f"factor.{part}"] for part in range(len(arrays) - 1)])


class ProductMap(_Factored):
    """Every combination of the parts' outcomes, in C order."""

    forms = ("product",)

    def __init__(self, factors: Sequence[Array]) -> None:
        super().__init__(factors)
        self._sizes = tuple(map(len, factors))
        self.size = prod(self._sizes)

    @property
    def cost(self) -> float:
        total, entries = 200.0 * self.dim**2 + 20.0 * self.size, self.dim**2
        for factor in self.factors:
            total += 2.0 * entries * len(factor)
            entries = entries // factor.shape[1] * len(factor)
        return total

    def forward(self, rho: Array) -> Array:
        tensor = _by_part(pack(rho), self._levels)
        for factor in self.factors:  # each takes the first axis, and puts its own last
            tensor = tensor.reshape(factor.shape[1], -1).T @ factor.T
        return tensor.ravel()

    def adjoint(self, y: Array) -> Array:
        for factor in reversed(self.factors):
            y = factor.T @ y.reshape(-1, len(factor)).T
        return unpack(joined_parts(y, self._levels)[:, 0])

    def rows(self, index: Array) -> Array:
        return self._rows(np.unravel_index(index, self._sizes))

    @property
    def gram_cost(self) -> float | None:
        if max(len(one) * one.shape[1] ** 2 for one in self.factors) > 16 * _CHUNK:
            return None
        first, last = self.factors[0], self.factors[-1]
        return 2.0 * self.size * first.shape[1] ** 2 + self.dim**4 * (2.0 * len(last) + 500)

    def gram(self, weights: Array) -> Array:
        for factor in self.factors:
            weights = weights.reshape(len(factor), -1).T @ _row_products([factor, factor])
        count, squares = len(self._levels), np.repeat(np.square(self._levels), 2)
        order = [*range(0, 2 * count, 2), *range(1, 2 * count, 2)]
        by_part = weights.reshape(squares).transpose(order)
        return joined_parts(
            np.ascontiguousarray(joined_parts(by_part, self._levels).T), self._levels
        )


class PairedMap(_Factored):
    """Outcome k of every part together."""

    forms = ("paired",)

    def __init__(self, factors: Sequence[Array]) -> None:
        super().__init__(factors)
        self.size = len(factors[0])
        step = max(
            1, _CHUNK // 8 // max(self.dim**2 // self._levels[-1] ** 2, self._levels[-1] ** 2)
        )
        self._pieces = [slice(start, start + step) for start in range(0, self.size, step)]

    @property
    def cost(self) -> float:
        return self.size * (2.0 * self.dim**2 + 20.0 * sum(n**2 for n in self._levels))

    def _leading(self, piece: slice) -> Array:
        return _row_products([factor[piece] for factor in self.factors[:-1]])

    def forward(self, rho: Array) -> Array:
        last = self.factors[-1]
        table, out = (
            _by_part(pack(rho), self._levels).reshape(-1, last.shape[1]),
            np.empty(self.size),
        )
        for piece in self._pieces:
            out[piece] = np.einsum("ij,ij->i", self._leading(piece), last[piece] @ table.T)
        return out

    def adjoint(self, y: Array) -> Array:
        last = self.factors[-1]
        table = sum((self._leading(piece).T * y[piece]) @ last[piece] for piece in self._pieces)
        return unpack(joined_parts(np.asarray(table), self._levels)[:, 0])

    def rows(self, index: Array) -> Array:
        return self._rows([index] * len(self.factors))


class SelectedMap(LinearMap):
    """The distinct outcomes `index` of another map."""

    def __init__(self, inner: LinearMap, index: Array) -> None:
        self._inner, self._index = inner, index
        self.dim, self.size, self._dims = inner.dim, len(index), inner.dims

    @property
    def cost(self) -> float:
        return self._inner.cost

    def forward(self, rho: Array) -> Array:
        return self._inner.forward(rho)[self._index]

    def adjoint(self, y: Array) -> Array:
        return self._inner.adjoint(np.bincount(self._index, y, self._inner.size))

    def rows(self, index: Array) -> Array:
        return self._inner.rows(self._index[index])

    def truncated(self, dim: int) -> "SelectedMap":
        return SelectedMap(self._inner.truncated(dim), self._index)

    def arrays(self) -> dict[str, Array]:
        return {"form": np.array("dense"), "matrix": self.dense()}
