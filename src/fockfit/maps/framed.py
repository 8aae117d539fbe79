"""Maps that change ρ before another map takes it: into the Fock basis, or element by element."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.maps.base import LinearMap, pack, require_dense, unpack
from fockfit.maps.dense import DenseMap

#: The most elements that the matrix of a `FramedMap` gets unasked. They take 0.5 GB.
MAX_ELEMENTS = 6e7
#: Even a rough fit applies a map this often, so a matrix that takes fewer passes is made at once.
_PASSES_OF_A_FIT = 100


class FramedMap(LinearMap):
    """ρ ↦ A(VρV†), where the columns of V, `kets`, are a frame's states in the Fock basis.

    A frame has few levels, so this map's own matrix is often quicker to apply than A. Building it
    takes dim² passes through A. It is built once that many have been asked for, so the time spent
    is never more than twice what the better choice would have taken.
    """

    def __init__(self, inner: LinearMap, kets: Array, dims: tuple[int, ...] | None = None) -> None:
        self._inner, self._kets, self._dims = inner, kets, dims
        self.dim, self.size = kets.shape[1], inner.size
        elements, self._passes = self.size * self.dim**2, 0
        through_fock = inner.cost + 8.0 * kets.size * inner.dim
        self._matrix_pays = elements <= MAX_ELEMENTS and 10.0 * elements < through_fock
        self._cost = 10.0 * elements if self._matrix_pays else through_fock

    def fastest(self) -> LinearMap:
        """Its matrix if that is sure to pay, and otherwise itself."""
        return self._matrix if self._matrix_pays and self.dim**2 <= _PASSES_OF_A_FIT else self

    @property
    def cost(self) -> float:
        return self._cost

    def _uses_matrix(self) -> bool:
        """Count one more pass, and say whether it goes through the matrix."""
        self._passes += 1
        return self._matrix_pays and (self._passes > self.dim**2 or "_matrix" in vars(self))

    def forward(self, rho: Array) -> Array:
        if self._uses_matrix():
            return self._matrix.forward(rho)
        return self._inner.forward(self._kets @ rho @ self._kets.conj().T)

    def adjoint(self, y: Array) -> Array:
        if self._uses_matrix():
            return self._matrix.adjoint(y)
        return self._kets.conj().T @ self._inner.adjoint(y) @ self._kets

    @cached_property
    def _matrix(self) -> DenseMap:
        """It is built column by column, which takes far fewer passes than row by row."""
        require_dense(self.size, self.dim)
        columns = []
        for first in range(0, self.dim**2, self.dim):
            units = unpack(np.eye(self.dim, self.dim**2, first))
            columns.append(self._inner.forward_each(self._kets @ units @ self._kets.conj().T))
        return DenseMap(np.ascontiguousarray(np.concatenate(columns).T)).on_parts(self.dims)

    def rows(self, index: Array) -> Array:
        return self._matrix.rows(index)

    def truncated(self, dim: int) -> LinearMap:
        return FramedMap(self._inner, self._kets[:, :dim]).fastest()

    def arrays(self) -> dict[str, Array]:
        return self._matrix.arrays()


class MaskedMap(LinearMap):
    """ρ ↦ A(mask ∘ ρ), element by element, for a Hermitian mask: a rotation, or dephasing."""

    forms = ("masked",)

    def __init__(self, inner: LinearMap, mask: Array) -> None:
        self._inner, self._mask = inner, mask
        self.dim, self.size = inner.dim, inner.size

    @property
    def cost(self) -> float:
        return self._inner.cost

    def forward(self, rho: Array) -> Array:
        return self._inner.forward(self._mask * rho)

    def adjoint(self, y: Array) -> Array:
        return self._mask.conj() * self._inner.adjoint(y)

    def rows(self, index: Array) -> Array:
        return pack(self._mask.conj() * unpack(self._inner.rows(index)))

    def truncated(self, dim: int) -> "MaskedMap":
        return MaskedMap(self._inner.truncated(dim), self._mask[:dim, :dim])

    def arrays(self) -> dict[str, Array]:
        inner = {f"inner.{name}": array for name, array in self._inner.arrays().items()}
        return inner | {"form": np.array("masked"), "mask": self._mask}

    @classmethod
    def restored(cls, arrays: Mapping[str, Array]) -> "MaskedMap":
        inner = {k.removeprefix("inner."): v for k, v in arrays.items() if k.startswith("inner.")}
        return cls(LinearMap.restored(inner), arrays["mask"])
