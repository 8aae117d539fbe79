"""A ket or a matrix that knows the levels of its parts, and how a plain array comes by them."""

from dataclasses import dataclass
from math import prod

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import MAX_JOINT_DIM, TooLarge
from fockfit.spaces.space import Space

#: Copies of ρ that a fit holds at its peak, measured on joint parity at 30 × 30 levels.
_COPIES_IN_A_FIT = 45
_MOST_IN_FOCK = 1600  # rows of `rho` for a state that was fitted in a frame
_FOCK_TAIL = 1e-7
_SAY_DIMS = "Pass a Qobj with its dims, or the same number of levels for every mode."


@dataclass(frozen=True, eq=False)
class JointArray:
    """A ket or a matrix in the Fock basis of `space`. It passes for a QuTiP `Qobj`."""

    array: Array
    space: Space

    @property
    def dims(self) -> list[list[int]]:
        """As in QuTiP."""
        return self.space.qutip_dims

    def full(self) -> Array:
        """As in QuTiP."""
        return self.array

    def on(self, space: Space) -> Array:
        """The part of it that lies on the levels of `space`, in the frame of that."""
        if space.joint_frame is None:
            return self.space.moved(self.array, space)
        bras = space.joint_frame.kets(self.space.dims, space.dims).conj().T
        return bras @ self.array if self.array.ndim == 1 else bras @ self.array @ bras.conj().T


def own_dims(given: object) -> tuple[int, ...] | None:
    """The levels of the parts of a Qobj that has several."""
    if not (hasattr(given, "full") and hasattr(given, "dims")):
        return None
    dims = tuple(max(given.dims, key=prod))
    return dims if len(dims) > 1 else None


def placed(given: object, array: Array, space: Space, name: str = "state") -> JointArray:
    """`array`, which came as `given`, on the parts of `space`.

    A Qobj brings its levels. A plain array has those of `space`, or equally many for each mode.
    """
    space, size = space.framed(None), len(array)
    if (dims := own_dims(given)) is not None:
        try:
            return JointArray(array, space.sized(dims))
        except InputError:
            raise InputError(
                f"The {name} has the dims {list(dims)}, which do not suit {space}. Build it with "
                "the same parts in the same order."
            ) from None
    even = space.with_modes(round((size / space.with_modes(1).dim) ** (1 / sum(space.modes))))
    readings = {one.dims for one in (space, even) if one.dim == size}
    if not readings:
        raise InputError(
            f"The {name} has the size {size}, which does not suit {space}. {_SAY_DIMS}"
        )
    if len(readings) > 1:
        first, second = map(levels_text, sorted(readings))
        raise InputError(
            f"The {name} of size {size} may be on {first} or on {second} levels. Pass a Qobj with "
            "its dims, or pad it to other levels, equally many for every mode."
        )
    return JointArray(array, space.sized(readings.pop()))


def joint_state(given: object, space: Space, name: str = "state") -> JointArray:
    """A checked ket or density matrix, `placed` on the parts of `space`."""
    if isinstance(given, JointArray):
        return given
    return placed(given, checks.state(given, name), space, name)


def in_fock_basis(rho: Array, space: Space, most: int = _MOST_IN_FOCK) -> JointArray:
    """A matrix on `space`, on at most `most` Fock levels in all. It is not renormalised."""
    if (frame := space.joint_frame) is None:
        return JointArray(rho, space)
    dims = frame.fock_dims(rho, space.dims, _FOCK_TAIL, most)
    kets = frame.kets(dims, space.dims)
    fock = kets @ rho @ kets.conj().T
    return JointArray((fock + fock.conj().T) / 2, space.framed(None).sized(dims))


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
