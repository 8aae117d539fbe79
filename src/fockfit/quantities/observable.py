"""A user's own observable: a Hermitian matrix, or a ket for its projector."""

import numpy as np

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.errors import InputError
from fockfit.quantities.base import Linear, Range
from fockfit.quantities.fidelity import pure
from fockfit.spaces import Space, resize

_TAIL = 1e-6  # a ket is cut where less than this lies beyond


class Observable(Linear):
    """Tr(Oρ). A ket stands for its projector, which is zero on every other state."""

    stem = "observable"
    meaning = "Tr(Oρ)"
    of_one_mode = False
    label, axis_label = "observable", "Observable"

    def __init__(self, given: StateLike) -> None:
        self._given = _ket_or_matrix(given)

    def levels(self, space: Space) -> int:
        if self._given.ndim == 2:
            return 1
        return int((np.cumsum(np.abs(self._given[::-1]) ** 2) > _TAIL).sum())

    def require(self, space: Space) -> None:
        if space.is_fixed and len(self._given) != space.dim:
            raise InputError(f"observable must have the size {space.dim}, got {len(self._given)}.")

    def operator(self, space: Space) -> Array:
        array = resize(self._given, space.dim)
        if array.ndim == 2:
            return array
        if space.dim >= self.levels(space):  # so that a fidelity of 1 stays within reach
            array /= np.linalg.norm(array)
        return np.outer(array, array.conj())

    def range(self, space: Space) -> Range:
        return Range(0, 1) if self._given.ndim == 1 else Range()


def _ket_or_matrix(given: StateLike) -> Array:
    array = checks.numbers("observable", checks.plain(given), real=False)
    if array.ndim == 1 or (array.ndim == 2 and 1 in array.shape and array.size > 1):
        return checks.state(array, "observable")
    if array.ndim != 2:
        raise InputError(f"observable must be a name, a ket or a matrix, got shape {array.shape}.")
    matrix = checks.hermitian("observable", array)
    ket = pure(matrix)
    return matrix if ket is None else ket
