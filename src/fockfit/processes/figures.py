"""The figures of a channel. Each is linear in its Choi matrix J, and so is Tr(OJ) for some O.

An operator is held as a sum of products Σ Aᵀ ⊗ B, whose value is Σ Tr[B·E(A)]. So A is sent through
the channel, and B is measured.
"""

import re
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError, unknown
from fockfit.limits import MAX_DIM
from fockfit.quantities.base import Range
from fockfit.spaces import resize
from fockfit.states.codes import Code, CodeLike

#: A gate may miss being unitary by this much, as one from a file with four digits does.
_TOLERANCE = 1e-3
_PAULIS = {
    "I": np.eye(2),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.diag([1, -1]),
}
#: The figures that need a code, and what a summary calls them.
ON_A_CODE = {
    "process_fidelity": "process fidelity",
    "average_fidelity": "average fidelity",
    "leakage": "leakage",
}


@dataclass(frozen=True)
class Figure:
    """Σ Tr[B·E(A)] over the stacks `sent` of the A and `measured` of the B, plus a `constant`."""

    sent: Array
    measured: Array
    allowed: Range
    constant: float = 0.0
    #: The output levels that its interval must allow for, whatever the data show.
    least_levels_out: int = 1

    def blocks(self, basis: Array, levels_out: int) -> Array:
        """O[m, n, a, b] for inputs in `basis`, which must have as many levels as `sent`."""
        rows = basis[: self.sent.shape[1]]
        measured = np.array([resize(one, levels_out) for one in self.measured])
        return np.einsum("knm,kab->mnab", rows.conj().T @ self.sent @ rows, measured)


def figure(name: str, gate: object = None, code: CodeLike | None = None) -> Figure:
    """The figure of this name. The `gate` is the identity, and the `code` the lowest levels."""
    if isinstance(name, str) and name.partition(":")[0] == "transition":
        return _transition(name)
    if not isinstance(name, str) or name not in ON_A_CODE:
        raise unknown("figure of a process", name, [*ON_A_CODE, "transition:M,N"])
    words, unitary = words_and_gate(code, gate)
    count, images = len(words), unitary.T @ words
    # With |j⟩ the words and U|j⟩ their images, F = Σ ⟨j|U†·E(|j⟩⟨k|)·U|k⟩/d².
    sent = np.einsum("jm,kn->jkmn", words, words.conj()).reshape(count**2, *words.shape[1:] * 2)
    measured = np.einsum("km,jn->jkmn", images, images.conj()).reshape(sent.shape) / count**2
    projector = (words.T @ words.conj())[None]
    if name == "process_fidelity":
        return Figure(sent, measured, Range(0, 1))
    if name == "leakage":
        return Figure(projector, -projector / count, Range(0, 1), constant=1.0)
    # The mean over the code's pure states is (d·F + 1 − leakage)/(d + 1).
    measured = np.r_[count * measured, projector / count] / (count + 1)
    return Figure(np.r_[sent, projector], measured, Range(0, 1))


def _transition(name: str) -> Figure:
    if not (match := re.fullmatch(r"transition:\s*(\d{1,9})\s*,\s*(\d{1,9})\s*", name)):
        raise InputError(
            f"Cannot read {name!r}. Write transition:M,N for the chance of M photons out of N, "
            "as in transition:1,1."
        )
    out, into = (checks.integer("A level", int(n), 0, MAX_DIM - 1) for n in match.groups())
    sent, measured = (np.diag(np.eye(level + 1)[level])[None] for level in (into, out))
    return Figure(sent, measured, Range(0, 1), least_levels_out=out + 1)


def pauli_transfer(code: CodeLike | None) -> tuple[list[str], list[list[Figure]]]:
    """The names of the code's Paulis σ, and the figures R[a][b] = Tr[σ_a·E(σ_b)]/d."""
    words = words_and_gate(code, None)[0]
    if len(words).bit_count() != 1:
        raise InputError(
            f"A Pauli transfer matrix needs 2, 4, 8, … words, but the code has {len(words)}. Use "
            "the fidelities and the leakage."
        )
    names = ["".join(one) for one in product(_PAULIS, repeat=len(words).bit_length() - 1)]
    logical = [reduce(np.kron, map(_PAULIS.__getitem__, name)) for name in names]
    paulis = [(words.T @ one @ words.conj())[None] for one in logical]
    return names, [[Figure(b, a / len(words), Range(-1, 1)) for b in paulis] for a in paulis]


def words_and_gate(code: CodeLike | None, gate: object) -> tuple[Array, Array]:
    """The orthonormal words as rows, and the unitary gate that acts on them."""
    words = None if code is None else Code.of(code).words
    if gate is None:
        words = np.eye(2) if words is None else words
        return words, np.eye(len(words))
    matrix = checks.numbers("gate", checks.plain(gate), real=False)
    if matrix.ndim != 2 or not 2 <= len(matrix) == matrix.shape[1]:
        raise InputError(f"gate must be a square matrix, 2 × 2 or more, got shape {matrix.shape}.")
    if words is not None and len(words) != len(matrix):
        raise InputError(
            f"The gate has {len(matrix)} rows, but the code has {len(words)} words. Give the gate "
            "as it acts on the words, with a row and a column for each."
        )
    left, values, right = np.linalg.svd(matrix)
    if np.abs(values - 1).max() > _TOLERANCE:
        raise InputError(
            f"The gate is not unitary: its singular values run from {values[-1]:.4g} to "
            f"{values[0]:.4g}, and must all be 1. Check its elements, and its factor such as 1/√2."
        )
    return np.eye(len(matrix)) if words is None else words, left @ right
