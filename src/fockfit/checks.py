"""Argument checks. Each names the argument, what was expected and what came."""

from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fockfit.errors import InputError
from fockfit.limits import MAX_DIM, MAX_MAGNITUDE

Array = NDArray[Any]
#: An object as the json module reads and writes it.
Json = dict[str, Any]


class QuantumObject(Protocol):
    """What fockfit needs of a QuTiP `Qobj`."""

    def full(self) -> Array: ...


#: A ket or a matrix: a state, or an operator.
StateLike = ArrayLike | QuantumObject

_STATE_TOLERANCE = 1e-4  # admits a matrix printed with six digits


def numbers(name: str, value: object, *, real: bool = True, infinite: bool = False) -> Array:
    """`value` as a non-empty float (or complex) array of finite numbers."""
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries. Drop them, or fill them in.")
    try:
        array = np.asarray(value)
    except (TypeError, ValueError):
        array = np.asarray(None)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must be a regular array of numbers, got {_brief(value)}.")
    if array.size == 0:
        raise InputError(f"{name} is empty; it needs at least one number.")
    if real and array.dtype.kind == "c":
        if np.abs(array.imag).max() > 1e-12 * np.abs(array.real).max():
            raise InputError(f"{name} must be real, got complex numbers.")
        array = array.real
    array = array.astype(float if real else complex, copy=False)
    good = np.abs(array) <= MAX_MAGNITUDE
    if infinite:
        good |= np.isinf(array)
    if not good.all():
        first = int(np.flatnonzero(~good)[0])
        raise InputError(
            f"{name} must be finite and below {MAX_MAGNITUDE:g} in size, but entry {first} is "
            f"{array.flat[first]} ({int((~good).sum())} such entries). Drop or correct them."
        )
    return array


def vector(name: str, value: object, *, infinite: bool = False) -> Array:
    """`value` as a one-dimensional float array."""
    array = np.atleast_1d(numbers(name, value, infinite=infinite))
    if array.ndim != 1:
        raise InputError(f"{name} must be one-dimensional, got shape {array.shape}.")
    return array


def edges(name: str, value: object) -> Array:
    """Bin edges: at least two, increasing. The outer ones may be infinite."""
    array = vector(name, value, infinite=True)
    if array.size < 2 or not (array[1:] > array[:-1]).all():
        raise InputError(
            f"{name} must be two or more strictly increasing bin edges, got {_brief(array)}."
        )
    return array


def frozen(array: Array) -> Array:
    """A read-only copy, so that the caller's later edits cannot change a stored setting."""
    copy = np.array(array, order="C")
    copy.flags.writeable = False
    return copy


def scalar(name: str, value: object, low: float = -np.inf, high: float = np.inf) -> float:
    """`value` as a finite float in [low, high]."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise InputError(f"{name} must be a finite real number, got {_brief(value)}.")
    if not low <= float(value) <= high:
        raise InputError(f"{name} must lie between {low:g} and {high:g}, got {value}.")
    return float(value)


def integer(name: str, value: object, low: int = 0, high: float = np.inf) -> int:
    """`value` as an int in [low, high]."""
    if isinstance(value, Integral) or (isinstance(value, float) and value.is_integer()):
        whole = int(value)
        if not isinstance(value, bool) and low <= whole <= high:
            return whole
    span = f"from {low} to {high}" if np.isfinite(high) else f"of at least {low}"
    raise InputError(f"{name} must be a whole number {span}, got {_brief(value)}.")


def dimension(value: object) -> int:
    """A number of levels."""
    return integer("dim", value, 1, MAX_DIM)


def efficiency(value: object) -> float:
    """A detection efficiency."""
    eta = scalar("efficiency", value)
    if not 0 < eta <= 1:
        raise InputError(f"efficiency must lie in (0, 1], got {eta:g}. Give 80% as 0.8.")
    return eta


def hermitian(name: str, value: object, tolerance: float = 1e-9) -> Array:
    """`value` as Hermitian matrices along its last two axes."""
    array = numbers(name, plain(value), real=False)
    if array.ndim < 2 or array.shape[-1] != array.shape[-2]:
        raise InputError(f"{name} must be square, got shape {array.shape}.")
    dagger = array.conj().swapaxes(-1, -2)
    if (error := np.abs(array - dagger).max()) > tolerance * np.abs(array).max():
        raise InputError(
            f"{name} must be Hermitian, but differs from its conjugate transpose by {error:.3g}."
        )
    return (array + dagger) / 2


def plain(value: object) -> object:
    """The array inside a QuTiP object (a bra becomes its ket); anything else unchanged."""
    if not hasattr(value, "full"):
        return value
    array = value.full()
    return array.conj().T if getattr(value, "isbra", False) else array


def state(value: object, name: str = "state") -> Array:
    """A ket (one-dimensional) or a density matrix, checked and with its rounding removed."""
    array = numbers(name, plain(value), real=False)
    if array.ndim == 2 and 1 in array.shape:
        array = array.ravel()
    if array.ndim == 1:
        norm = float(np.vdot(array, array).real)
        if abs(norm - 1) > _STATE_TOLERANCE:
            raise InputError(f"{name} must have norm 1, got {norm**0.5:.6g}. Normalise the ket.")
        return array / np.sqrt(norm)
    if array.ndim != 2:
        raise InputError(f"{name} must be a ket or a density matrix, got shape {array.shape}.")
    is_normalised = abs(float(np.vdot(array, array).real) - 1) <= _STATE_TOLERANCE
    is_pure_matrix = (
        array.shape[0] == array.shape[1] and abs(np.trace(array) - 1) <= _STATE_TOLERANCE
    )
    if is_normalised and not is_pure_matrix:
        raise InputError(
            f"{name} is no density matrix, but its squares sum to 1, as the amplitudes ψ[m, n] of "
            "a ket of two parts do. Give that ket as one vector, ψ.ravel()."
        )
    rho = hermitian(name, array, _STATE_TOLERANCE)
    trace = float(np.trace(rho).real)
    if abs(trace - 1) > _STATE_TOLERANCE:
        raise InputError(f"{name} must have trace 1, got {trace:.6g}. Divide it by its trace.")
    if (least := np.linalg.eigvalsh(rho)[0]) < -_STATE_TOLERANCE:
        raise InputError(f"{name} is not a physical state: it has the eigenvalue {least:.3g}.")
    return rho / trace


def density(value: object, name: str = "state") -> Array:
    """A ket, a matrix or a Qobj as a density matrix."""
    array = state(value, name)
    return np.outer(array, array.conj()) if array.ndim == 1 else array


def _brief(value: object) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."
