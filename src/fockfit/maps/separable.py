"""Maps that never form A: a core (see cores.py) between two one-dimensional factors."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fockfit.checks import Array
from fockfit.limits import require_memory
from fockfit.maps.base import LinearMap, pack, unpack
from fockfit.maps.cores import core

_CHUNK = 2048
_STACKED = 2**20  # entries of the tables that are made at once


def require_factors(points: int, dim: int) -> None:
    """Refuse one-dimensional factors that memory cannot hold."""
    require_memory(
        64.0 * points * dim, f"A map of {points:,} points at dim {dim}", "Use fewer points."
    )


class SeparableMap(LinearMap):
    """p = left · T(ρ) · rightᵀ on a grid; if `paired`, only the diagonal of that, one per point."""

    forms = ("cartesian", "polar")

    def __init__(self, name: str, left: Array, right: Array, paired: bool = False) -> None:
        self.name, self.left, self.right, self.paired = name, left, right, paired
        self.dim = (left.shape[1] + 1) // 2
        self.size = len(left) if paired else len(left) * len(right)
        self.core = core(name, self.dim)

    @property
    def cost(self) -> float:
        width = self.core.width
        outer = 20.0 if self.paired else 2.0
        return (
            30.0 * self.core.entries + 2.0 * len(self.left) * width**2 + outer * self.size * width
        )

    def forward(self, rho: Array) -> Array:
        half = self.left @ self.core.forward(pack(rho))
        if self.paired:
            return np.einsum("ij,ij->i", half, self.right)
        return (half @ self.right.T).ravel()

    def forward_each(self, matrices: Array) -> Array:
        if self.paired:
            return super().forward_each(matrices)
        out = np.empty((len(matrices), len(self.left), len(self.right)))
        step = max(1, _STACKED // self.core.width**2)
        for start in range(0, len(matrices), step):
            tables = self.core.forward_each(pack(matrices[start : start + step]))
            np.matmul(self.left @ tables, self.right.T, out=out[start : start + step])
        return out.reshape(len(matrices), -1)

    def adjoint(self, y: Array) -> Array:
        if self.paired:
            half = y[:, None] * self.right
        else:
            half = y.reshape(len(self.left), -1) @ self.right
        return unpack(self.core.adjoint(self.left.T @ half))

    def rows(self, index: Array) -> Array:
        out = np.empty((len(index), self.dim**2))
        for start in range(0, len(index), _CHUNK):
            part = index[start : start + _CHUNK]
            i, j = (part, part) if self.paired else np.divmod(part, len(self.right))
            left, right = self.left[i].T.copy(), self.right[j].T.copy()
            columns = np.empty((self.dim**2, len(part)))
            for entries, slots, matrix in self.core.blocks:
                a, b = np.divmod(slots, self.core.width)
                columns[entries] = matrix @ (left[a] * right[b])
            out[start : start + _CHUNK] = columns.T
        return out

    def applied(self, ket: Array) -> Array | None:
        dim, width = self.dim, self.core.width
        if self.name != "cartesian" or self.paired or dim > 64 or self.size * dim > 1e6:
            return None
        # The slot [k, j] pairs the level m with k + j − m alone, and is empty if k + j ≥ width.
        padded = np.concatenate([np.zeros(dim - 1), ket, np.zeros(dim - 1)])
        partners = sliding_window_view(padded, dim)[:, ::-1].copy()  # [k + j, m]
        half = np.empty((width, len(self.right), dim), complex)
        for k, out in enumerate(half.view(float)):
            table = self._by_level[k, : width - k] * partners[k:width]
            np.matmul(self.right[:, : width - k], table.view(float), out=out)
        half[1::2] *= 1j
        return (self.left @ half.view(float).reshape(width, -1)).view(complex).reshape(-1, dim)

    @cached_property
    def _by_level(self) -> Array:
        """The core's entries as [k, j, m]."""
        out = np.zeros((self.core.width**2, self.dim))
        for entries, slots, matrix in self.core.blocks:
            out[slots, entries[0] // self.dim : entries[-1] // self.dim + 1] = matrix.T
        return out.reshape(self.core.width, self.core.width, self.dim)

    def truncated(self, dim: int) -> "SeparableMap":
        left, right = (np.ascontiguousarray(f[:, : 2 * dim - 1]) for f in (self.left, self.right))
        return SeparableMap(self.name, left, right, self.paired)

    def arrays(self) -> dict[str, Array]:
        return {
            "form": np.array(self.name),
            "left": self.left,
            "right": self.right,
            "paired": np.array(self.paired),
        }

    @classmethod
    def restored(cls, arrays: Mapping[str, Array]) -> "SeparableMap":
        return cls(str(arrays["form"]), arrays["left"], arrays["right"], bool(arrays["paired"]))
