"""Linear maps A from Hermitian matrices to real vectors: all that a solver knows of a measurement.

A Hermitian ρ has the real coordinates ``pack(ρ) = Re ρ + Im ρ``, which preserve inner products,
so A is a real M × N² matrix whose row k is ``pack(Π_k)``.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import copy
from math import isqrt
from typing import ClassVar, Self

import numpy as np

from fockfit.checks import Array
from fockfit.limits import require_memory


def pack(matrices: Array) -> Array:
    """Hermitian (..., N, N) to real (..., N²)."""
    return (matrices.real + matrices.imag).reshape(*matrices.shape[:-2], matrices.shape[-1] ** 2)


def unpack(vectors: Array) -> Array:
    """Real (..., N²) to Hermitian (..., N, N): the inverse of `pack`."""
    dim = isqrt(vectors.shape[-1])
    half = 0.5 * vectors.reshape(*vectors.shape[:-1], dim, dim)
    out = np.empty(half.shape, complex)
    np.add(half, half.swapaxes(-1, -2), out=out.real)
    np.subtract(half, half.swapaxes(-1, -2), out=out.imag)
    return out


def require_dense(rows: int, dim: int, bytes_each: int = 8) -> None:
    """Refuse a dense rows × dim² matrix that memory cannot hold."""
    require_memory(
        float(bytes_each) * rows * dim**2,
        f"A dense matrix of {rows:,} outcomes at dim {dim}",
        "Lower dim, or use fewer points.",
    )


_BY_FORM: dict[str, type["LinearMap"]] = {}


class LinearMap(ABC):
    """ρ ↦ (Tr Π_k ρ) for `size` outcomes on `dim` levels."""

    #: The values of ``arrays()["form"]`` that `restored` takes.
    forms: ClassVar[tuple[str, ...]] = ()
    dim: int
    size: int
    _dims: tuple[int, ...] | None = None

    def __init_subclass__(cls) -> None:
        for form in cls.forms:
            _BY_FORM.setdefault(form, cls)

    @classmethod
    def restored(cls, arrays: Mapping[str, Array]) -> "LinearMap":
        """The map whose `arrays()` these are."""
        return _BY_FORM[str(arrays["form"])].restored(arrays)

    @property
    def dims(self) -> tuple[int, ...]:
        """The levels of each part, as far as the map knows of parts."""
        return self._dims or (self.dim,)

    def on_parts(self, dims: tuple[int, ...]) -> Self:
        """This map, knowing that its levels are those of parts with `dims`."""
        other = copy(self)
        other._dims = dims
        return other

    @property
    @abstractmethod
    def cost(self) -> float:
        """Rough cost of `forward`, in the time of one floating-point operation of a big product."""

    @abstractmethod
    def forward(self, rho: Array) -> Array:
        """The real vector Tr(Π_k ρ)."""

    def forward_each(self, matrices: Array) -> Array:
        """`forward` of each of a stack of matrices, as rows."""
        return np.array([self.forward(matrix) for matrix in matrices])

    @abstractmethod
    def adjoint(self, y: Array) -> Array:
        """The Hermitian matrix Σ y_k Π_k."""

    @abstractmethod
    def rows(self, index: Array) -> Array:
        """Those rows of the real matrix, as a new array."""

    @abstractmethod
    def truncated(self, dim: int) -> "LinearMap":
        """The same map on the first `dim` levels."""

    @abstractmethod
    def arrays(self) -> dict[str, Array]:
        """What `restored` needs to rebuild this map."""

    def applied(self, ket: Array) -> Array | None:
        """Π_k·ket for every k, (size, dim); None if that is no cheaper than forming the Π_k."""
        return None

    @property
    def gram_cost(self) -> float | None:
        """The operations that `gram` takes; None if it is no quicker than going row by row."""
        return None

    def gram(self, weights: Array) -> Array:
        """Aᵀ·diag(weights)·A."""
        matrix = self.dense()
        return (matrix.T * weights) @ matrix

    def dense(self) -> Array:
        """The whole real matrix, (size, dim²)."""
        require_dense(self.size, self.dim)
        return self.rows(np.arange(self.size))
