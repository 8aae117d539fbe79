"""The words of a code: orthonormal kets that span the logical states.

>>> Code.of("binomial").words.real.round(3)
array([[0.707, 0.   , 0.   , 0.   , 0.707],
       [0.   , 0.   , 1.   , 0.   , 0.   ]])
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike, fspath

import numpy as np

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.errors import InputError
from fockfit.limits import MAX_JOINT_DIM
from fockfit.spaces import FockArray, Space, own_dims, placed, resize
from fockfit.states.files import read_array
from fockfit.states.finite import binomial, fock
from fockfit.states.oscillator import coherent, gkp
from fockfit.states.text import from_text

#: Words may miss being orthonormal by this much, as those of a file with four digits do. Making
#: them exactly so then moves no logical figure by more than that.
_TOLERANCE = 1e-3
#: Words are taken as linearly dependent if their Gram matrix has an eigenvalue below this. The
#: orthonormal words would then magnify rounding errors by over 10⁴.
_DEPENDENT = 1e-8


@dataclass(frozen=True, eq=False)
class Code:
    """Orthonormal `words`, one in each row, in the Fock basis."""

    words: Array
    #: The levels of each part, if the words came as QuTiP kets of several parts.
    dims: tuple[int, ...] | None = None

    @classmethod
    def of(cls, given: "CodeLike") -> "Code":
        """The code of a list of kets, an array with a word in each row, a file of one, or a name.

        The names are ``cat:ALPHA``, ``cat:ALPHA,legs=4``, ``binomial``,
        ``binomial:order=2,spacing=2``, ``gkp:DELTA`` and ``fock:0,1``.
        """
        if isinstance(given, Code):
            return given
        if isinstance(given, str | PathLike):
            name = fspath(given)
            return cls(_checked(from_text(name, CODES, "code", _read), f"the code {name}"))
        if not isinstance(given, list | tuple):
            return cls(_checked(_stacked(_rows(given)), "the code"))
        if len(dims := {own_dims(word) for word in given}) > 1:
            raise InputError(
                "The words of the code have different parts or levels. Build them all with the "
                "same dims."
            )
        return cls(_checked(_stacked(given), "the code"), dims.pop())

    def placed(self, space: Space) -> list[FockArray]:
        """Each word with the levels of its parts. Plain words are read as kets on `space`."""
        if space.is_fixed and self.words.shape[1] > space.dim:
            raise InputError(
                f"The words of the code have {self.words.shape[1]} entries, but this state is of "
                f"{space}. Give words with {space.dim} entries."
            )
        parts = None if self.dims is None else FockArray(self.words[0], Space.fixed(*self.dims))
        return [placed(parts, word, space, "code") for word in self.words]


#: What `Code.of` takes.
CodeLike = Code | str | PathLike[str] | Sequence[StateLike] | Array


def orthonormal(words: Sequence[StateLike] | Array) -> Array:
    """The orthonormal kets that are nearest to `words`, one in each row.

    This is Löwdin's symmetric choice, S^(−1/2) times the normalised words, where S holds their
    overlaps. It keeps their span, and favours none of them.

    >>> words = orthonormal([coherent(1), coherent(-1)])
    >>> bool(abs(np.vdot(*words)) < 1e-12)
    True
    """
    rows = _stacked(words)
    rows = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    values, vectors = np.linalg.eigh(rows @ rows.conj().T)
    if values[0] < _DEPENDENT:
        raise InputError(
            "The words of the code are linearly dependent, so they span too few states. Give "
            "words that differ."
        )
    return (vectors / np.sqrt(values)) @ vectors.conj().T @ rows


def _rows(given: object) -> Array:
    array = checks.numbers("The code", checks.plain(given), real=False)
    if array.ndim != 2 or 1 in array.shape:
        raise InputError(
            f"A code needs two words or more, one in each row, but has the shape {array.shape}."
        )
    return array


def _read(path: str, key: str | None) -> Array:
    return _rows(read_array(path, key, default="code"))


def _stacked(words: Sequence[StateLike] | Array) -> Array:
    """Kets as the rows of one array. The shorter ones are padded with zeros."""
    kets = [checks.numbers("A word of the code", checks.plain(one), real=False) for one in words]
    if len(kets) < 2:
        raise InputError(f"A code needs two words or more, got {len(kets)}.")
    for ket in kets:
        if not ket.ndim or ket.size != max(ket.shape):
            raise InputError(
                f"Each word of a code must be a ket, but one has the shape {ket.shape}. Give a "
                "list of kets, without loss."
            )
    size = checks.integer("The levels of a code", max(ket.size for ket in kets), 1, MAX_JOINT_DIM)
    return np.array([resize(ket.ravel(), size) for ket in kets])


def _checked(words: Array, name: str) -> Array:
    """`words` with their rounding removed, if they are orthonormal."""
    count, levels = words.shape
    if count > levels:
        raise InputError(
            f"There are {count} words of {levels} entries in {name}, which cannot be orthogonal. "
            "Give one word in each row; these may be its columns."
        )
    overlaps = np.abs(words @ words.conj().T)
    norms = np.sqrt(overlaps.diagonal())
    if abs(norms[worst := int(np.abs(norms - 1).argmax())] - 1) > _TOLERANCE:
        raise InputError(
            f"Word {worst} of {name} must have norm 1, got {norms[worst]:.6g}. Normalise each row."
        )
    first, second = np.unravel_index(np.triu(overlaps, 1).argmax(), overlaps.shape)
    if first != second and overlaps[first, second] > _TOLERANCE:
        raise InputError(
            f"The words of {name} must be orthogonal, but words {first} and {second} overlap by "
            f"{overlaps[first, second]:.3g}. ff.states.orthonormal(words) gives the nearest ones "
            "that are."
        )
    return orthonormal(words)


def _cat_code(alpha: complex, legs: int = 2) -> Array:
    """The parts of |α⟩ with n ≡ 0 and with n ≡ legs/2 (mod legs): for two, the even and odd cat."""
    if (legs := checks.integer("legs", legs, 2, 16)) % 2:
        raise InputError(f"legs must be even, got {legs}.")
    ket = coherent(alpha)
    words = np.array([ket * (np.arange(len(ket)) % legs == k) for k in (0, legs // 2)])
    if not words.any(axis=1).all():
        raise InputError("A cat code needs alpha other than 0. Its limit is the code fock:0,1.")
    return orthonormal(words)


def _binomial_code(order: int = 1, spacing: int = 1) -> Array:
    return _stacked([binomial(order, spacing, logical) for logical in (0, 1)])


def _gkp_code(delta: float) -> Array:
    """The two finite-energy states overlap a little, so the nearest orthonormal pair is taken."""
    return orthonormal([gkp(delta, logical) for logical in (0, 1)])


def _fock_code(levels: Sequence[int] = (0, 1)) -> Array:
    return _stacked([fock(n) for n in checks.vector("levels", levels)])


#: Every named code. Each gives its words as rows.
CODES: dict[str, Callable[..., Array]] = {
    "binomial": _binomial_code,
    "cat": _cat_code,
    "fock": _fock_code,
    "gkp": _gkp_code,
}
