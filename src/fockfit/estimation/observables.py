"""The quantities Tr(Oρ) that can be given an interval."""

from typing import Any

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError, unknown
from fockfit.limits import MAX_DIM
from fockfit.maps import resize
from fockfit.measurements import Wigner

NAMES = ("mean_photons", "parity", "population:N", "wigner:ALPHA")

_TAIL = 1e-6  # a ket is cut where less than this lies beyond


def observable(name: str, dim: int) -> Array:
    """The matrix of ``mean_photons``, ``parity``, ``population:3`` or ``wigner:0.5+1j``.

    >>> observable("population:1", 3).diagonal().real
    array([0., 1., 0.])
    """
    kind, _, argument = name.partition(":")
    levels = np.arange(dim)
    if name == "mean_photons":
        return np.diag(levels).astype(complex)
    if name == "parity":
        return np.diag((-1.0) ** levels).astype(complex)
    if kind == "population":
        return np.diag(levels == _level(name)).astype(complex)
    if kind == "wigner":
        try:
            alpha = complex(argument.replace(" ", "").replace("i", "j"))
        except ValueError:
            raise InputError(f"{name!r} needs a point α, as in 'wigner:0.5+1j'.") from None
        return Wigner(alpha).operators(dim)[0]
    raise unknown("observable", name, NAMES)


def _level(name: str) -> int:
    text = name.partition(":")[2].strip()
    if not (text.isdecimal() and len(text) < 9 and int(text) < MAX_DIM):
        raise InputError(f"{name!r} needs a level below {MAX_DIM}, as in 'population:3'.")
    return int(text)


class Observable:
    """A name, a ket (for its projector) or a Hermitian matrix, at whatever size is asked for."""

    def __init__(self, given: Any) -> None:
        self._given = given if isinstance(given, str) else _ket_or_matrix(given)
        #: The levels that a space needs to hold the state or level that this observable is about.
        self.levels = 1
        if isinstance(self._given, str):
            observable(self._given, 1)
            if self._given.startswith("population"):
                self.levels = _level(self._given) + 1
        elif self._given.ndim == 1:
            self.levels = int((np.cumsum(np.abs(self._given[::-1]) ** 2) > _TAIL).sum())

    @property
    def size(self) -> int | None:
        """The size of the array given."""
        return None if isinstance(self._given, str) else len(self._given)

    def matrix(self, dim: int) -> Array:
        """O on `dim` levels. An array is cut, or padded with zeros."""
        if isinstance(self._given, str):
            return observable(self._given, dim)
        array = resize(self._given, dim)
        if array.ndim == 2:
            return array
        if dim >= self.levels:  # so that a fidelity of 1 stays within reach
            array /= np.linalg.norm(array)
        return np.outer(array, array.conj())


def _ket_or_matrix(given: Any) -> Array:
    array = checks.numbers("observable", checks.plain(given), real=False)
    if array.ndim == 1 or (array.ndim == 2 and 1 in array.shape and array.size > 1):
        return checks.state(array, "observable")
    if array.ndim != 2:
        raise InputError(f"observable must be a name, a ket or a matrix, got shape {array.shape}.")
    matrix = checks.hermitian("observable", array)
    ket = pure(matrix)
    return matrix if ket is None else ket


def pure(state: Array) -> Array | None:
    """The ket, if `state` is a ket or the projector on one."""
    if state.ndim == 1:
        return state
    values, vectors = np.linalg.eigh(state)
    return vectors[:, -1] if abs(values[-1] - 1) + np.abs(values[:-1]).sum() < 1e-9 else None
