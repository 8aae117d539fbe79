"""A user's own observable: a Hermitian matrix, or a ket for its projector."""

import warnings

import numpy as np

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.errors import InputError
from fockfit.quantities.base import Linear, Range
from fockfit.quantities.fidelity import pure
from fockfit.quantities.mean_photons import MeanPhotons
from fockfit.quantities.parity import Parity
from fockfit.spaces import Space, levels_text, placed

_UNCOVERED = 1e-4  # the population in a frame that a matrix may miss


class Observable(Linear):
    """Tr(Oρ). A ket stands for its projector, which is zero on every other state."""

    stem = "observable"
    meaning = "Tr(Oρ)"
    of_one_mode = False
    label, axis_label = "observable", "Observable"

    def __init__(self, given: StateLike, space: Space | None = None) -> None:
        """A plain array is read as one on `space`, which by default is one mode."""
        self._given, self._as_given = _ket_or_matrix(given), given
        self._placed = placed(given, self._given, space or Space.mode(), "observable")

    def for_fit_on(self, space: Space) -> "Observable":
        return Observable(self._as_given, space)

    def weight_beyond(self, space: Space) -> float:
        if self._given.ndim == 2:
            return 0.0
        return max(1 - float(np.linalg.norm(space.from_fock(self._placed))) ** 2, 0.0)

    def require(self, space: Space) -> None:
        if space.is_fixed and len(self._given) != space.dim:
            raise InputError(f"observable must have the size {space.dim}, got {len(self._given)}.")

    def operator(self, space: Space) -> Array:
        if self._given.ndim == 2:
            known = self._known() if space.is_mode else None
            return space.from_fock(self._placed) if known is None else known.operator(space)
        ket = space.from_fock(self._placed)
        return np.outer(ket, ket.conj())

    def _known(self) -> Linear | None:
        """The quantity of which the matrix is a corner, and which says how it goes on."""
        size = len(self._given)
        for known in (MeanPhotons(), Parity()) if size > 2 else ():
            if np.allclose(self._given, known.operator(Space.mode(size)), rtol=0, atol=1e-12):
                return known
        return None

    def caveat(self, space: Space, typical: Array) -> str:
        """Warn if the matrix ends below the levels of `space` that a state like `typical` needs."""
        own, needed = self._placed.space.dims, space.dims
        is_whole = space.is_fixed or len(own) != len(needed) or self._given.ndim == 1
        if is_whole or (space.is_mode and self._known()):
            return ""
        if space.frame is not None:
            needed = space.frame.fock_dims(typical, needed, _UNCOVERED)
        if np.greater_equal(own, needed).all():
            return ""
        form = " as a Qobj" if space.is_joint else ""
        warnings.warn(
            f"The observable covers {levels_text(own)} levels and was taken as zero above them, "
            f"but the state may reach {levels_text(needed)}. Build it{form} on "
            f"{levels_text(needed)} levels or more, or ask for it by name.",
            stacklevel=5,
        )
        if space.is_joint:
            return f"; taken as zero beyond {levels_text(own)} levels"
        return f"; taken as zero from level {own[0]} on"

    def range(self, space: Space) -> Range:
        if self._given.ndim == 1:
            return Range(0, 1)
        if space.is_joint:
            return Range()
        if space.is_mode:
            return known.range(space) if (known := self._known()) else Range()
        spectrum = np.linalg.eigvalsh(self._given)
        return Range(float(spectrum[0]), float(spectrum[-1]))


def _ket_or_matrix(given: StateLike) -> Array:
    array = checks.numbers("observable", checks.plain(given), real=False)
    if array.ndim == 1 or (array.ndim == 2 and 1 in array.shape and array.size > 1):
        return checks.state(array, "observable")
    if array.ndim != 2:
        raise InputError(f"observable must be a name, a ket or a matrix, got shape {array.shape}.")
    matrix = checks.hermitian("observable", array)
    is_number_operator = matrix.shape == (2, 2) and np.allclose(matrix, np.diag([0, 1]))
    ket = None if is_number_operator else pure(matrix)  # that one is a projector only by chance
    return matrix if ket is None else ket
