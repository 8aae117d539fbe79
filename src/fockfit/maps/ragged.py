"""Homodyne outcomes whose bins differ from angle to angle, as they do in a frame."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array

from fockfit.checks import Array
from fockfit.maps.base import LinearMap, pack, unpack
from fockfit.maps.cores import core
from fockfit.maps.separable import SeparableMap


class RaggedMap(LinearMap):
    """p[k] = left[owner[k]] · T(ρ) · right[k], with the polar core's table T."""

    forms = ("ragged",)

    def __init__(self, left: Array, right: Array, owner: Array) -> None:
        self._left, self._right, self._owner = left, np.ascontiguousarray(right), owner
        self.size, width = right.shape
        self.dim = (width + 1) // 2
        self._core = core("polar", self.dim)
        columns = (owner[:, None] * width + np.arange(width)).astype(np.int32).ravel()
        starts = np.arange(0, right.size + 1, width, dtype=np.int32)
        self._spread = csr_array((self._right.ravel(), columns, starts), (self.size, left.size))

    @property
    def cost(self) -> float:
        return 30.0 * (self._core.entries + self._right.size) + 2.0 * self._left.size * self.dim

    def forward(self, rho: Array) -> Array:
        return self._spread @ (self._left @ self._core.forward(pack(rho))).ravel()

    def adjoint(self, y: Array) -> Array:
        half = (self._spread.T @ y).reshape(self._left.shape)
        return unpack(self._core.adjoint(self._left.T @ half))

    def rows(self, index: Array) -> Array:
        left, right = self._left[self._owner[index]], self._right[index]
        return SeparableMap("polar", left, right, paired=True).rows(np.arange(len(index)))

    def truncated(self, dim: int) -> "RaggedMap":
        width = 2 * dim - 1
        return RaggedMap(self._left[:, :width].copy(), self._right[:, :width], self._owner)

    def arrays(self) -> dict[str, Array]:
        held = {"left": self._left, "right": self._right, "owner": self._owner}
        return held | {"form": np.array("ragged")}

    @classmethod
    def restored(cls, arrays: Mapping[str, Array]) -> "RaggedMap":
        return cls(arrays["left"], arrays["right"], arrays["owner"])
