"""The logical Paulis of a code, and the leakage out of it."""

from typing import ClassVar, Self

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.quantities.base import Linear, Range
from fockfit.spaces import FockArray, Space
from fockfit.states.codes import Code


class OfCode(Linear):
    """A function of V†ρV, where the columns of V are the words of `code`.

    Without a code it has only its name and its labels.
    """

    of_one_mode = False
    tabulated = True

    def __init__(self, code: Code | None = None, space: Space | None = None) -> None:
        """Plain words are read as kets on `space`, which by default is one mode."""
        self._code, self._space = code, space or Space.mode()

    def for_fit_on(self, space: Space) -> Self:
        return type(self)(self._code, space)

    @property
    def _words(self) -> list[FockArray]:
        if self._code is None:
            raise InputError(
                f"{self.name} needs the words of a code. Give them with code=, or with --code."
            )
        return self._code.placed(self._space)

    def columns(self, space: Space) -> Array:
        """V, projected on to the levels of `space`."""
        return np.column_stack([space.from_fock(word) for word in self._words])

    def weight_beyond(self, space: Space) -> float:
        """The most that any logical state has."""
        return max(1 - float(np.linalg.svd(self.columns(space), compute_uv=False)[-1]) ** 2, 0.0)


class LogicalPauli(OfCode):
    """Tr(VσV†ρ). What has leaked counts as 0, so nothing is post-selected."""

    pauli: ClassVar[tuple[tuple[complex, complex], ...]]

    def operator(self, space: Space) -> Array:
        if (columns := self.columns(space)).shape[1] != 2:
            raise InputError(
                f"{self.name} is of a qubit, but this code has {columns.shape[1]} words. Give two "
                "of them, or ask for the leakage."
            )
        return columns @ np.array(self.pauli) @ columns.conj().T

    def widened(self, low: float, high: float, amplitude: float) -> tuple[float, float]:
        """V†ρV = (A + B)(A + B)†, where A has a norm of at most 1, and B of `amplitude`."""
        change = 2 * amplitude + amplitude**2
        return low - change, high + change

    def range(self, space: Space) -> Range:
        return Range(-1, 1)


class LogicalX(LogicalPauli):
    """⟨X⟩ of the logical qubit."""

    stem, pauli = "logical_x", ((0, 1), (1, 0))
    meaning = "2 Re⟨0|ρ|1⟩ between the words of a code"
    label, axis_label = "logical X", "Logical ⟨X⟩"


class LogicalY(LogicalPauli):
    """⟨Y⟩ of the logical qubit."""

    stem, pauli = "logical_y", ((0, -1j), (1j, 0))
    meaning = "2 Im⟨1|ρ|0⟩ between the words of a code"
    label, axis_label = "logical Y", "Logical ⟨Y⟩"


class LogicalZ(LogicalPauli):
    """⟨Z⟩ of the logical qubit."""

    stem, pauli = "logical_z", ((1, 0), (0, -1))
    meaning = "⟨0|ρ|0⟩ − ⟨1|ρ|1⟩ for the words of a code"
    label, axis_label = "logical Z", "Logical ⟨Z⟩"


class Leakage(OfCode):
    """1 − Tr(V†ρV), for a code of any number of words."""

    stem = "leakage"
    meaning = "the population outside the words of a code"
    label, axis_label = "leakage", "Leakage"

    def operator(self, space: Space) -> Array:
        columns = self.columns(space)
        return np.eye(space.dim) - columns @ columns.conj().T

    def widened(self, low: float, high: float, amplitude: float) -> tuple[float, float]:
        """1 − leakage is the population of the code, which grows as a fidelity does."""
        return 1 - (max(1 - low, 0) ** 0.5 + amplitude) ** 2, high

    def range(self, space: Space) -> Range:
        return Range(0, 1)


def figures_of(code: Code) -> list[OfCode]:
    """What a summary shows of a code: the leakage, and the Paulis if it is a qubit."""
    paulis: tuple[type[OfCode], ...] = (LogicalX, LogicalY, LogicalZ)
    return [*(cls(code) for cls in paulis if len(code.words) == 2), Leakage(code)]
