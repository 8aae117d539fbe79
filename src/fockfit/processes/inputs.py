"""The states that were sent into a channel, and the input space that they probe.

A coherent probe has no last level, so the input space must be cut. The cut is placed where each
input leaves less than one shot beyond it. Intervals do not rely on that: `worst_case_beyond` gives
the most that any channel can make of what was cut off.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.estimation.result import Result
from fockfit.spaces import occupied_levels, resize

#: Levels that hold less than this of every input are dropped for good. Their amplitude is 10⁻⁸.
_ROUNDING = 1e-16
#: A block with a smaller norm than this is charged its Frobenius norm, which is greater than its
#: spectral norm and needs no singular values.
_SMALL_BLOCK = 1e-5

#: A state that is known, or a fit of one.
InputLike = StateLike | Result


def density_matrices(given: Sequence[InputLike]) -> Array:
    """The inputs as one stack of density matrices, on the levels that any of them uses."""
    states = [
        one.rho if isinstance(one, Result) else checks.density(one, f"Input {number}")
        for number, one in enumerate(given)
    ]
    levels = max(occupied_levels(rho, _ROUNDING) for rho in states)
    return np.array([resize(rho, levels) for rho in states], complex)


@dataclass(frozen=True)
class InputSpace:
    """The span of the first `levels` columns of the unitary `basis`."""

    basis: Array
    levels: int

    @classmethod
    def of(cls, states: Array, shots: Array) -> "InputSpace":
        """The lowest Fock levels that hold all of each state but 1/`shots`, or the states' span.

        The span is taken if it is at most half the size, as for the states of a code. Otherwise
        it saves little, and the Fock states that figures ask about would not lie quite within it.
        """
        axes = np.linalg.eigh(np.tensordot(shots, states, 1))[1][:, ::-1]
        fock, span = (
            cls(basis, int(cls(basis, 0).levels_needed(states, shots).max()))
            for basis in (np.eye(len(axes), dtype=complex), axes)
        )
        return span if 2 * span.levels <= fock.levels else fock

    @property
    def is_fock(self) -> bool:
        """Whether its basis is that of the Fock states."""
        return np.array_equal(self.basis, np.eye(len(self.basis)))

    def levels_needed(self, states: Array, shots: Array) -> Array:
        """For each state, the basis vectors that leave less than 1/`shots` of it out."""
        populations = self.in_basis(states).diagonal(0, 1, 2).real
        tails = np.cumsum(populations[:, ::-1], axis=1)
        return np.maximum((tails * shots[:, None] > 1).sum(axis=1), 1)

    def padded(self, size: int) -> "InputSpace":
        """The same space within at least `size` Fock levels."""
        basis = np.eye(max(size, len(self.basis)), dtype=complex)
        basis[: len(self.basis), : len(self.basis)] = self.basis
        return InputSpace(basis, self.levels)

    def in_basis(self, states: Array) -> Array:
        """A stack of matrices in the Fock basis, as matrices in the whole of `basis`."""
        rows = self.basis[: states.shape[1]]
        return rows.conj().T @ states @ rows

    def cut(self, states: Array) -> Array:
        """Their blocks within the space, which are not normalised again."""
        return self.in_basis(states)[:, : self.levels, : self.levels]

    def choi_in_fock_basis(self, choi: Array) -> Array:
        """A channel on this space, as one on Fock levels.

        What lies outside a span was never probed, and is sent to the maximally mixed state.
        """
        if self.is_fock:
            return choi
        kept, out = self.basis[:, : self.levels].conj(), np.eye(len(choi) // self.levels)
        lift, rest = np.kron(kept, out), np.eye(len(kept)) - kept @ kept.conj().T
        return lift @ choi @ lift.conj().T + np.kron(rest, out / len(out))


def worst_case_beyond(blocks: Array, slack: Array) -> float:
    """The most that a bound on Tr(GJ) must be lowered to hold on all the input levels.

    G has the `blocks` G[m, n], which act on the output. On the first input levels it exceeds the
    bound by the positive matrix S, the `slack`. Let C be its part between those and the others, and
    D its part on the others. For any t > 0, Schur's complement gives

        [[S, C], [C†, D]] ⪰ [[−t, 0], [0, D − C†(S + t)⁻¹C]].

    The first term costs t for each level, and `_least` bounds the second. The best t is taken.
    """
    out = blocks.shape[2]
    levels, others = len(slack) // out, len(blocks) - len(slack) // out
    if not others:
        return 0.0
    values, vectors = np.linalg.eigh(slack)
    between = vectors.conj().T @ blocks[:levels, levels:].swapaxes(1, 2).reshape(len(slack), -1)

    def loss(log_t: float) -> float:
        complement = (between.conj().T / (np.maximum(values, 0) + np.exp(log_t))) @ between
        complement = complement.reshape(others, out, others, out).swapaxes(1, 2)
        return levels * np.exp(log_t) - _least(blocks[levels:, levels:] - complement)

    return float(
        minimize_scalar(loss, bounds=(-25, 0), method="bounded", options={"xatol": 0.2}).fun
    )


def _least(blocks: Array) -> float:
    """A lower bound on Σ Tr[M[n, m]·E(|m⟩⟨n|)] over all channels E, for these blocks of M.

    A term with m = n is at least λ_min(M[m, m]). Any other is at least −‖M[n, m]‖, since no channel
    increases the trace norm.
    """
    diagonal, others = blocks[np.diag_indices(len(blocks))], blocks[np.triu_indices(len(blocks), 1)]
    norms = np.linalg.norm(others, axis=(1, 2))
    norms[norms > _SMALL_BLOCK] = np.linalg.norm(others[norms > _SMALL_BLOCK], 2, axis=(1, 2))
    return float(np.linalg.eigvalsh(diagonal)[:, 0].sum() - 2 * norms.sum())
