"""Spaces with more or fewer levels in each mode. Parts with fixed levels keep theirs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fockfit.checks import Array
from fockfit.limits import MAX_DIM
from fockfit.spaces import Space

#: The most levels in all that a search tries for a joint system: in the Fock basis, and in a
#: frame, whose operators cost more to build. Larger fits take minutes (`python -m benchmarks.joint`
#: times one of 900), and must be asked for with `dim`.
MAX_JOINT_SEARCH, MAX_JOINT_SEARCH_IN_FRAME = 900, 64
#: The most levels in all on which a check refits a joint system. It bounds the time of the checks,
#: which make a dozen such fits.
MAX_JOINT_REFIT = 200


def refit_limit(space: Space) -> float:
    """The most levels in all that a check may use, when it adds some to those of `space`.

    A level more for each of several modes multiplies the size, so it may only about double.
    """
    return min(2 * space.dim + 8, MAX_JOINT_REFIT) if space.is_joint else np.inf


def search_limit(space: Space) -> int:
    """The most levels in all that `dim="auto"` gives these parts, in their frame."""
    if not space.is_joint:
        return MAX_DIM
    return MAX_JOINT_SEARCH if space.frame is None else MAX_JOINT_SEARCH_IN_FRAME


def modes_of(space: Space) -> list[int]:
    """The numbers of the parts that are modes."""
    return np.flatnonzero(space.modes).tolist()


def with_levels(space: Space, levels: Callable[[int, int], int]) -> Space:
    """`space` with ``levels(mode, its present levels)`` for each mode, and at least one."""
    parts = enumerate(zip(space.dims, space.modes, strict=True))
    return replace(space, dims=tuple(max(levels(k, n), 1) if mode else n for k, (n, mode) in parts))


def enlarged(space: Space, extra: int, limit: float = np.inf) -> Space:
    """`space` with `extra` more levels in each mode, or as many as keep it within `limit`."""
    larger = with_levels(space, lambda _, levels: levels + extra)
    return larger if larger.dim <= limit or extra <= 0 else enlarged(space, extra - 1, limit)


def occupied(space: Space, rho: Array, tail: float) -> Space:
    """The fewest levels of each mode that leave out less than `tail` of its population."""

    def levels(mode: int, present: int) -> int:
        return min(int(np.searchsorted(space.marginal(rho, mode).cumsum(), 1 - tail)) + 1, present)

    return with_levels(space, levels)


def contains(larger: Space, smaller: Space) -> bool:
    """Whether `larger` has at least the levels of `smaller` in every part."""
    return all(big >= small for big, small in zip(larger.dims, smaller.dims, strict=True))
