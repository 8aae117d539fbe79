"""Products with a block-diagonal matrix, in the way that is quickest for its size."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from fockfit.checks import Array

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

Block = tuple[Array, Array, Array]  # its rows, its columns, and its entries

_IN_A_STACK = 16  # neighbouring blocks, which are of nearly one shape
_THREADED_FROM = 2e6  # entries
_MOST_THREADS = 4


class Sparse:
    """Small blocks, as one sparse matrix."""

    def __init__(self, blocks: list[Block], shape: tuple[int, int]) -> None:
        self.blocks = blocks
        self._order = np.concatenate([rows for rows, _, _ in blocks])
        self._inverse = np.argsort(self._order)
        values = np.concatenate([matrix.ravel() for _, _, matrix in blocks])
        columns = [c.astype(np.int32)[None].repeat(len(r), 0).ravel() for r, c, _ in blocks]
        lengths = np.repeat([len(c) for _, c, _ in blocks], [len(r) for r, _, _ in blocks])
        starts = np.concatenate([[0], np.cumsum(lengths)]).astype(np.int32)
        self._matrix = csr_array((values, np.concatenate(columns), starts), shape=shape)
        self._transposed = self._matrix.T

    def from_left(self, x: Array) -> Array:
        """x · M."""
        return self._transposed @ x[self._order]

    def from_right(self, y: Array) -> Array:
        """M · y."""
        return (self._matrix @ y)[self._inverse]


@dataclass(frozen=True)
class _Stack:
    """Blocks that zeros have brought to one shape. Their spare rows and columns are all −1."""

    rows: Array
    columns: Array
    matrices: Array

    @classmethod
    def of(cls, blocks: list[Block]) -> "_Stack":
        height, width = np.max([matrix.shape for _, _, matrix in blocks], axis=0)
        rows, columns = (np.full((len(blocks), size), -1) for size in (height, width))
        matrices = np.zeros((len(blocks), height, width))
        for k, (r, c, matrix) in enumerate(blocks):
            rows[k, : len(r)], columns[k, : len(c)], matrices[k, : len(r), : len(c)] = r, c, matrix
        return cls(rows, columns, matrices)


class Stacked:
    """Large blocks, as dense stacks. BLAS would give each block one thread, so we share them out.

    `blocks` is used up: its matrices become views of the stacks.
    """

    def __init__(self, blocks: list[Block], shape: tuple[int, int]) -> None:
        self.blocks, self._shape, self._stacks = blocks, shape, list[_Stack]()
        for start in range(0, len(blocks), _IN_A_STACK):
            self._stacks.append(stack := _Stack.of(blocks[start : start + _IN_A_STACK]))
            for k, matrix in enumerate(stack.matrices, start):
                rows, columns, _ = blocks[k]
                blocks[k] = rows, columns, matrix[: len(rows), : len(columns)]
        self._is_large = sum(stack.matrices.size for stack in self._stacks) > _THREADED_FROM

    def from_left(self, x: Array) -> Array:
        """x · M."""
        out = np.zeros(self._shape[1] + 1)  # the last place takes what is spare

        def multiply(stack: _Stack) -> None:
            out[stack.columns] = (x[stack.rows][:, None] @ stack.matrices)[:, 0]

        self._for_each(multiply)
        return out[:-1]

    def from_right(self, y: Array) -> Array:
        """M · y."""
        out = np.zeros(self._shape[0] + 1)

        def multiply(stack: _Stack) -> None:
            out[stack.rows] = (stack.matrices @ y[stack.columns][:, :, None])[:, :, 0]

        self._for_each(multiply)
        return out[:-1]

    def _for_each(self, work: Callable[[_Stack], None]) -> None:
        threads = _allowed_threads() if self._is_large else 1

        def share(first: int) -> None:
            for stack in self._stacks[first::threads]:
                work(stack)

        if threads == 1:
            return share(0)
        with ThreadPoolExecutor(threads - 1) as pool:
            others = pool.map(share, range(1, threads))
            share(0)
            list(others)  # raises what they raised


@cache
def _blas() -> "ThreadpoolController":
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def _allowed_threads() -> int:
    """As many as the user, or a job's limit, allows BLAS just now."""
    return min(_MOST_THREADS, min((one["num_threads"] for one in _blas().info()), default=1))
