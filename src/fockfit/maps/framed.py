"""Maps that change ρ before another map takes it: into the Fock basis, or element by element."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.maps.base import LinearMap, pack, require_dense, unpack
from fockfit.maps.dense import DenseMap


class FramedMap(LinearMap):
    """ρ ↦ A(VρV†), where the columns of V are a frame's states in the Fock basis."""

    def __init__(self, inner: LinearMap, kets: Array) -> None:
        self._inner, self._kets = inner, kets
        self.dim, self.size = kets.shape[1], inner.size

    def fastest(self) -> LinearMap:
        """Itself, or its matrix if that pays within a hundred passes."""
        return self._matrix if self.dim <= 10 and 10 * self.size * self.dim**2 < self.cost else self

    @property
    def cost(self) -> float:
        return self._inner.cost + 8.0 * self._kets.size * self._inner.dim

    def forward(self, rho: Array) -> Array:
        return self._inner.forward(self._kets @ rho @ self._kets.conj().T)

    def adjoint(self, y: Array) -> Array:
        return self._kets.conj().T @ self._inner.adjoint(y) @ self._kets

    @cached_property
    def _matrix(self) -> DenseMap:
        """Column by column, which takes far fewer passes than row by row."""
        require_dense(self.size, self.dim)
        columns = []
        for first in range(0, self.dim**2, self.dim):
            units = unpack(np.eye(self.dim, self.dim**2, first))
            columns.append(self._inner.forward_each(self._kets @ units @ self._kets.conj().T))
        return DenseMap(np.ascontiguousarray(np.concatenate(columns).T))

    def rows(self, index: Array) -> Array:
        return self._matrix.rows(index)

    def truncated(self, dim: int) -> LinearMap:
        return FramedMap(self._inner, self._kets[:, :dim]).fastest()

    def arrays(self) -> dict[str, Array]:
        return self._matrix.arrays()


class MaskedMap(LinearMap):
    """ρ ↦ A(mask ∘ ρ) for a Hermitian mask, such as the phases of a rotation."""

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
