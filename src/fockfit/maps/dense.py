"""A map held as its real matrix."""

from collections.abc import Mapping
from math import isqrt

import numpy as np

from fockfit.checks import Array
from fockfit.maps.base import LinearMap, pack, unpack


class DenseMap(LinearMap):
    """Row k of `matrix` is pack(Π_k)."""

    forms = ("dense",)

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        self.size, self.dim = len(matrix), isqrt(matrix.shape[1])

    @property
    def cost(self) -> float:
        return 10.0 * self.matrix.size

    def forward(self, rho: Array) -> Array:
        return self.matrix @ pack(rho)

    def adjoint(self, y: Array) -> Array:
        return unpack(y @ self.matrix)

    def rows(self, index: Array) -> Array:
        return self.matrix[index]

    def dense(self) -> Array:
        return self.matrix

    def truncated(self, dim: int) -> "DenseMap":
        cut = self.matrix.reshape(-1, self.dim, self.dim)[:, :dim, :dim]
        return DenseMap(cut.reshape(self.size, -1))

    def arrays(self) -> dict[str, Array]:
        return {"form": np.array("dense"), "matrix": self.matrix}

    @classmethod
    def restored(cls, arrays: Mapping[str, Array]) -> "DenseMap":
        return cls(arrays["matrix"])
