"""The parts of a system with their levels, and how a state moves between such spaces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError, counted
from fockfit.limits import MAX_JOINT_DIM, TooLarge
from fockfit.spaces.frame import Dims, Frame

#: The population that `Space.to_fock` leaves out by default. Several modes are allowed more, since
#: the size of their ρ grows as a power of the levels of each.
_FOCK_TAIL, _JOINT_FOCK_TAIL = 1e-9, 5e-8
#: The most rows that it gives by default. They take 40 MB, and hold 11 dB of two-mode squeezing.
_MAX_FOCK_ROWS = 1600
#: Copies of ρ that a fit holds at its peak, measured on joint parity at 30 × 30 levels.
_COPIES_IN_A_FIT = 45


@dataclass(frozen=True)
class Space:
    """Parts in QuTiP's tensor order, each with its number of levels.

    A part is a mode, which has no last level and may be cut anywhere, or it has fixed levels, as
    a qubit does.

    >>> space = Space.fixed(2) * Space.mode(5)
    >>> space.dims, space.dim, str(space)
    ((2, 5), 10, 'a qubit and a mode')
    """

    dims: tuple[int, ...]
    modes: tuple[bool, ...]
    #: The frame whose ladder the levels are, if all parts are modes. None is the Fock basis.
    frame: Frame | None = None

    @classmethod
    def mode(cls, levels: int = 1) -> "Space":
        """One mode, cut after this many levels."""
        return cls((levels,), (True,))

    @classmethod
    def fixed(cls, *dims: int) -> "Space":
        """Parts that have exactly these numbers of levels."""
        return cls(dims, (False,) * len(dims))

    def __mul__(self, other: "Space") -> "Space":
        return Space(self.dims + other.dims, self.modes + other.modes)

    def __str__(self) -> str:
        if len(self.dims) > 1 and self == Space.fixed(*[2] * len(self.dims)):
            return counted(len(self.dims), "qubit")
        return " and ".join(
            "a mode" if is_mode else "a qubit" if levels == 2 else f"{levels} fixed levels"
            for levels, is_mode in zip(self.dims, self.modes, strict=True)
        )

    @property
    def dim(self) -> int:
        """The size of a density matrix."""
        return prod(self.dims)

    @property
    def is_mode(self) -> bool:
        """Whether this is one mode and nothing else."""
        return self.modes == (True,)

    @property
    def is_fixed(self) -> bool:
        """Whether no part has levels to choose."""
        return not any(self.modes)

    @property
    def is_joint(self) -> bool:
        """Whether there are several parts, of which one at least is a mode."""
        return len(self.dims) > 1 and not self.is_fixed

    @property
    def qutip_dims(self) -> list[list[int]]:
        """The `dims` of a density matrix in QuTiP."""
        return [list(self.dims), list(self.dims)]

    def sized(self, dim: Dims) -> "Space":
        """These parts with `dim` levels: one number for each, or the total if that is enough."""
        if isinstance(dim, tuple | list):
            dims = tuple(checks.dimension(levels) for levels in dim)
        else:
            dims = (checks.dimension(dim),)
        if self.is_fixed:
            if dims not in (self.dims, (self.dim,)):
                raise InputError(
                    f"These operators act on {self.dim} levels, so dim (or the state's size) "
                    f"must be {self.dim}, got {dim}."
                )
            return self
        if len(dims) != len(self.dims):
            example = ",".join(map(str, self.with_modes(dims[0] if dims else 7).dims))
            raise InputError(
                f"dim must give one number for each part of {self}, as in {example}; got {dim}."
            )
        for part, (levels, is_mode) in enumerate(zip(self.dims, self.modes, strict=True)):
            if not is_mode and dims[part] != levels:
                raise InputError(f"Part {part} has {levels} levels, but dim gives it {dims[part]}.")
        return replace(self, dims=dims)

    def with_modes(self, levels: int) -> "Space":
        """These parts, with the same number of levels for every mode."""
        parts = zip(self.dims, self.modes, strict=True)
        return replace(self, dims=tuple(levels if is_mode else own for own, is_mode in parts))

    def part(self, number: int) -> "Space":
        """One part by itself, in the Fock basis."""
        return Space((self.dims[number],), (self.modes[number],))

    def framed(self, frame: Frame | None) -> "Space":
        """This space on the ladder of `frame`."""
        return replace(self, frame=frame)

    def frame_with_levels(self) -> Frame | None:
        """The frame, if there is one, as a fit on these levels reports it."""
        return self.frame and self.frame.with_dims(self.dims)

    def from_fock(self, given: "FockArray | Array") -> Array:
        """The projection of a ket or matrix in the Fock basis on to this space's levels.

        With this space's states as the columns of V, it is V†ψ or V†ρV, and is not renormalised.
        A plain array is taken to have one part, whose levels count through all of this space's.
        """
        if not isinstance(given, FockArray):
            given = FockArray(given, Space.mode(len(given)))
        array, source = given.array, given.space
        if self.frame is None:
            return source.moved(array, self if len(source.dims) > 1 else Space.mode(self.dim))
        bras = self.frame.kets(source.dims, self.dims).conj().T
        return bras @ array if array.ndim == 1 else bras @ array @ bras.conj().T

    def to_fock(
        self, rho: Array, tail: float | None = None, most: int = _MAX_FOCK_ROWS
    ) -> "FockArray":
        """VρV†: a state of this space in the Fock basis, where it is not renormalised.

        It gets the levels that hold all but `tail` of its population, but `most` at most in all.
        """
        if self.frame is None:
            return FockArray(rho, self)
        tail = tail or (_JOINT_FOCK_TAIL if self.is_joint else _FOCK_TAIL)
        dims = self.frame.fock_dims(rho, self.dims, tail, most)
        kets = self.frame.kets(dims, self.dims)
        fock = kets @ rho @ kets.conj().T
        return FockArray((fock + fock.conj().T) / 2, Space(dims, self.modes))

    def lowering(self, spare: int) -> Array:
        """The lab's a of one mode, on these levels and `spare` more.

        A product of k ladder operators is exact on this space's levels if it is formed with k spare
        ones and cut afterwards.
        """
        return (self.frame or Frame()).lowering(self.dim + spare)

    def moved(self, state: Array, onto: "Space") -> Array:
        """A ket or matrix of this space, with each part padded or cut to the levels of `onto`."""
        padded = np.zeros(onto.dims * state.ndim, complex)
        shared = tuple(slice(min(pair)) for pair in zip(self.dims, onto.dims, strict=True))
        padded[shared * state.ndim] = state.reshape(self.dims * state.ndim)[shared * state.ndim]
        return padded.reshape((onto.dim,) * state.ndim)

    def marginal(self, rho: Array, part: int) -> Array:
        """The populations of the levels of one part."""
        others = tuple(k for k in range(len(self.dims)) if k != part)
        return rho.diagonal().real.reshape(self.dims).sum(axis=others)

    def level_name(self, index: int) -> str:
        """What follows ``population:`` for a row of ρ. With modes, it is the level of each part."""
        levels = np.unravel_index(index, self.dims) if self.is_joint else [index]
        return ",".join(map(str, levels))

    def parts(self, keep: int | Sequence[int]) -> list[int]:
        """The checked numbers of some parts, in increasing order."""
        given = list(keep) if isinstance(keep, Sequence | np.ndarray) else [keep]
        last = len(self.dims) - 1
        numbers = [checks.integer(f"A part of {self}", part, 0, last) for part in given]
        if not numbers or len(set(numbers)) < len(numbers):
            raise InputError(f"Name one or more parts to keep, each once; got {given}.")
        return sorted(numbers)

    def ptrace(self, rho: Array, keep: int | Sequence[int]) -> Array:
        """The reduced density matrix of the parts `keep`. They stay in their order, as in QuTiP."""
        kept, count = self.parts(keep), len(self.dims)
        rows = list(range(count))
        columns = [part + count if part in kept else part for part in rows]
        reduced = np.einsum(
            rho.reshape(self.dims * 2), rows + columns, kept + [part + count for part in kept]
        )
        return reduced.reshape((prod(self.dims[part] for part in kept),) * 2).copy()


@dataclass(frozen=True, eq=False)
class FockArray:
    """A ket or a matrix in the Fock basis of `space`. It passes for a QuTiP `Qobj`."""

    array: Array
    space: Space

    @property
    def dims(self) -> list[list[int]]:
        """The levels of the rows' and the columns' parts, as in QuTiP."""
        return self.space.qutip_dims

    def full(self) -> Array:
        """The array, as in QuTiP."""
        return self.array

    def normalised(self) -> Array:
        """The matrix divided by its trace."""
        return self.array / self.array.trace().real


def resize(array: Array, dim: int) -> Array:
    """A ket or matrix of one part, padded with zeros or cut. Nothing is renormalised."""
    return Space.mode(len(array)).moved(array, Space.mode(dim))


def occupied_levels(rho: Array, tail: float = 0.01) -> int:
    """The fewest levels that leave out less than `tail` of the population."""
    return min(int(np.searchsorted(np.cumsum(rho.diagonal().real), 1 - tail)) + 1, len(rho))


def levels_text(dims: tuple[int, ...]) -> str:
    """Such as "2 × 15"."""
    return " × ".join(map(str, dims))


def fit_memory(space: Space) -> float:
    """Roughly the bytes that the matrices of a fit on `space` take."""
    return 16.0 * _COPIES_IN_A_FIT * space.dim**2


def require_joint_size(space: Space) -> None:
    """Refuse more levels in all than the limit."""
    if space.dim > MAX_JOINT_DIM:
        raise TooLarge(
            f"{levels_text(space.dims)} levels are {space.dim:,} in all, and a fit would need "
            f"about {fit_memory(space) / 1e9:.3g} GB. The limit is {MAX_JOINT_DIM:,} levels. "
            "Lower dim, or leave it out, so that a frame can make a squeezed state small."
        )


def partial_transpose(matrix: Array, dims: tuple[int, ...]) -> Array:
    """`matrix` with the row and the column of part 0 exchanged."""
    rest = len(matrix) // dims[0]
    return np.swapaxes(matrix.reshape(dims[0], rest, dims[0], rest), 0, 2).reshape(matrix.shape)
