"""The part of a phase-space or homodyne map that does not depend on the measurement's settings.

A core turns pack(ρ) into a (2N−1) × (2N−1) table T of expansion coefficients:

- ``cartesian``: W(α) = (2/√π) Σ T[k, j] ψ_k(2 Im α) ψ_j(2 Re α).
- ``polar``: the density of x_θ is Σ T[d, j] (cos dθ + sin dθ) ψ_j(√2 x), with the rows in the
  order d = 0, 1, −1, 2, −2, ...

Both come from the 50:50 beam splitter, and both are block diagonal: in m + n and in m − n.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from fockfit.checks import Array
from fockfit.limits import require_memory
from fockfit.maps.blocks import Block, Sparse, Stacked
from fockfit.spaces.hermite import hermite_integrals

_MOST_SPARSE = 90  # levels


class Core:
    """Each of its `blocks` joins some entries of pack(ρ) to some entries of T."""

    def __init__(self, dim: int, blocks: list[Block]) -> None:
        self.width = 2 * dim - 1
        form = Sparse if dim <= _MOST_SPARSE else Stacked
        self._matrix = form(blocks, (dim * dim, self.width**2))
        self.blocks = self._matrix.blocks
        self.entries = sum(matrix.size for _, _, matrix in blocks)

    def forward(self, x: Array) -> Array:
        """The table T of the packed matrix x."""
        return self._matrix.from_left(x).reshape(self.width, self.width)

    def forward_each(self, xs: Array) -> Array:
        """The table of each row of `xs`."""
        columns, tables = np.ascontiguousarray(xs.T), np.zeros((self.width**2, len(xs)))
        for entries, slots, matrix in self.blocks:
            tables[slots] = matrix.T @ columns[entries]
        return np.ascontiguousarray(tables.T).reshape(-1, self.width, self.width)

    def adjoint(self, table: Array) -> Array:
        """The transpose of `forward`."""
        return self._matrix.from_right(table.ravel())


def harmonics(dim: int) -> Array:
    """The d of each row of the polar core's table."""
    row = np.arange(2 * dim - 1)
    return (row + 1) // 2 * np.where(row % 2, 1, -1)


@lru_cache(maxsize=32)
def _small_core(name: str, dim: int) -> Core:
    return Core(dim, _BLOCKS[name](dim))


@lru_cache(maxsize=1)
def _large_core(name: str, dim: int) -> Core:
    require_memory(24.0 * dim**3, f"The measurement map at dim {dim}", "Lower dim.")
    return Core(dim, _BLOCKS[name](dim))


def core(name: str, dim: int) -> Core:
    """The ``cartesian`` or ``polar`` core on `dim` levels."""
    return (_small_core if dim <= 64 else _large_core)(name, dim)


def forget_cores() -> None:
    """Empty the caches, so that a benchmark pays for building."""
    _small_core.cache_clear()
    _large_core.cache_clear()


def _beam_splitters(dim: int) -> Iterator[tuple[int, Array, Array]]:
    """For each total t: the levels m with m, t − m < dim, and U[m, j] = ⟨j, t−j|B|m, t−m⟩.

    Each matrix is the average of the two ways to add a photon to the one before. Either way
    alone amplifies rounding errors; the average does not.
    """
    roots = np.sqrt(np.arange(2 * dim))
    framed = np.zeros((dim + 1, 2 * dim + 1))  # the last U, with zeros above and to either side
    framed[1, 1] = 1
    yield 0, np.arange(1), np.ones((1, 1))
    for total in range(1, 2 * dim - 1):
        low, high = max(0, total - dim + 1), min(total, dim - 1) + 1
        up = roots[: total + 1] / (total * 2**0.5) ** 0.5
        down = up[::-1]
        first = framed[low : high + 1, : total + 1] * up
        second = framed[low : high + 1, 1 : total + 2] * down
        u = up[low:high, None] * (first + second)[:-1]
        u += down[low:high, None] * (first - second)[1:]
        framed[low + 1 : high + 1, 1 : total + 2] = u
        yield total, np.arange(low, high), u


def _signs(k: Array) -> Array:
    """What (−i)^k becomes in real coordinates."""
    return 1.0 - (k & 2)


def _cartesian_blocks(dim: int) -> list[Block]:
    blocks = []
    for total, m, u in _beam_splitters(dim):
        j = np.arange(total + 1)
        blocks.append((m * dim + total - m, (total - j) * (2 * dim - 1) + j, u * _signs(total - j)))
    return blocks


def _polar_blocks(dim: int) -> list[Block]:
    width = 2 * dim - 1
    # Integrating W over Im α leaves the even k, so j has the parity of m + n.
    area = hermite_integrals(np.array([-np.inf, np.inf]), width)[0] / np.sqrt(2 * np.pi)
    table = np.zeros((dim, dim, dim))
    for total, m, u in _beam_splitters(dim):
        j = np.arange(total % 2, total + 1, 2)
        table[m, total - m, : len(j)] = u[:, j] * (_signs(total - j) * area[total - j])
    blocks = []
    for row, d in enumerate(harmonics(dim)):
        m = np.arange(max(0, d), min(dim, dim + d))
        j = np.arange(d % 2, width - abs(d), 2)
        blocks.append((m * dim + m - d, row * width + j, table[m, m - d, : len(j)]))
    return blocks


_BLOCKS = {"cartesian": _cartesian_blocks, "polar": _polar_blocks}
