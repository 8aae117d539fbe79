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
from scipy.sparse import csr_array

from fockfit.checks import Array
from fockfit.limits import require_memory
from fockfit.spaces.hermite import hermite_integrals

_MOST_SPARSE = 90  # levels

Block = tuple[Array, Array, Array]  # entries of pack(ρ), entries of T, and the matrix between them


class Core:
    """A block-diagonal map. Large blocks are multiplied one by one, small ones as one matrix."""

    def __init__(self, dim: int, blocks: list[Block]) -> None:
        self.width, self.blocks = 2 * dim - 1, blocks
        self.entries = sum(matrix.size for _, _, matrix in blocks)
        self._order = np.concatenate([entries for entries, _, _ in blocks])
        self._inverse = np.argsort(self._order)
        self._back = _sparse(blocks, (dim * dim, self.width**2)) if dim <= _MOST_SPARSE else None
        self._forth = None if self._back is None else self._back.T

    def forward(self, x: Array) -> Array:
        """The table T of the packed matrix x."""
        if self._forth is not None:
            return (self._forth @ x[self._order]).reshape(self.width, self.width)
        table = np.zeros(self.width**2)
        for entries, slots, matrix in self.blocks:
            table[slots] = x[entries].dot(matrix)
        return table.reshape(self.width, self.width)

    def forward_each(self, xs: Array) -> Array:
        """The table of each row of `xs`."""
        columns, tables = np.ascontiguousarray(xs.T), np.zeros((self.width**2, len(xs)))
        for entries, slots, matrix in self.blocks:
            tables[slots] = matrix.T @ columns[entries]
        return np.ascontiguousarray(tables.T).reshape(-1, self.width, self.width)

    def adjoint(self, table: Array) -> Array:
        """The transpose of `forward`."""
        flat = table.ravel()
        if self._back is not None:
            return (self._back @ flat)[self._inverse]
        pieces = [matrix.dot(flat[slots]) for _, slots, matrix in self.blocks]
        return np.concatenate(pieces)[self._inverse]


def _sparse(blocks: list[Block], shape: tuple[int, int]) -> csr_array:
    """The blocks' rows, one after the other."""
    values = np.concatenate([matrix.ravel() for _, _, matrix in blocks])
    slots = [s.astype(np.int32)[None].repeat(len(e), 0).ravel() for e, s, _ in blocks]
    lengths = np.repeat([len(s) for _, s, _ in blocks], [len(e) for e, _, _ in blocks])
    starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
    return csr_array((values, np.concatenate(slots), starts), shape=shape)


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
