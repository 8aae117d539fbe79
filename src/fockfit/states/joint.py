"""Named states of joint systems. All the modes of one have the same number of levels."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.errors import InputError
from fockfit.limits import MAX_JOINT_DIM
from fockfit.spaces import resize
from fockfit.states.oscillator import coherent
from fockfit.states.shaping import loss_amplitudes, trimmed

_TAIL = 1e-10  # the population of a mode that is left out
_MOST_CUT = 1e-6  # the same, for a state that the limit on its size cuts short


def two_mode_squeezed(r: float, phase: float = 0.0, *, loss: float = 0.0) -> Array:
    """Σ (e^{i·phase} tanh r)^n |n, n⟩, normalised. Its log-negativity is 2r / ln 2.

    >>> two_mode_squeezed(0.5)[0].real.round(4)
    np.float64(0.8868)
    """
    ratio = np.tanh(checks.scalar("r", r, -5, 5)) * np.exp(1j * checks.scalar("phase", phase))
    weights = ratio ** np.arange(MAX_JOINT_DIM)
    (diagonal,) = _on_equal_levels([weights / np.linalg.norm(weights)], modes=2)
    return _with_loss(np.diag(diagonal), loss, modes=(0, 1))


def entangled_cat(
    alpha: complex, beta: complex | None = None, phase: float = 0.0, *, loss: float = 0.0
) -> Array:
    """|α, β⟩ + e^{i·phase}|−α, −β⟩, normalised. Left out, β is α.

    >>> print(f"{abs(entangled_cat(1.0)[0]) ** 2:.3f}")  # 1/cosh 2
    0.266
    """
    first, second = _on_equal_levels([coherent(alpha), coherent(alpha if beta is None else beta)])
    signs, turn = (-1.0) ** np.arange(len(first)), np.exp(1j * checks.scalar("phase", phase))
    amplitudes = np.outer(first, second) + turn * np.outer(signs * first, signs * second)
    if (norm := np.linalg.norm(amplitudes)) < 1e-6:
        raise InputError("The two halves of this entangled cat cancel. Give a larger alpha.")
    return _with_loss(amplitudes / norm, loss, modes=(0, 1))


def two_mode_photon(phase: float = 0.0, coherence: float = 1.0, *, loss: float = 0.0) -> Array:
    """(|1, 0⟩ + e^{i·phase}|0, 1⟩)/√2, as a density matrix: one photon behind a beam splitter.

    `coherence` multiplies the terms |1, 0⟩⟨0, 1| and |0, 1⟩⟨1, 0|. Without loss the log-negativity
    is log₂(1 + coherence).

    >>> two_mode_photon(coherence=0.5)[1:3, 1:3].real
    array([[0.5 , 0.25],
           [0.25, 0.5 ]])
    """
    turn, loss = np.exp(1j * checks.scalar("phase", phase)), checks.scalar("loss", loss, 0, 1)
    cross = checks.scalar("coherence", coherence, 0, 1) * turn
    rho = np.zeros((4, 4), complex)
    rho[0, 0] = loss
    rho[1:3, 1:3] = (1 - loss) / 2 * np.array([[1, cross], [cross.conjugate(), 1]])
    return rho


def qubit_cat(alpha: complex, phase: float = 0.0, *, loss: float = 0.0) -> Array:
    """(|0⟩|α⟩ + e^{i·phase}|1⟩|−α⟩)/√2, of a qubit and a mode. Only the mode has `loss`.

    >>> print(f"{abs(qubit_cat(1.0)[0]) ** 2:.3f}")  # 1/2e
    0.184
    """
    ket, turn = trimmed(coherent(alpha), _TAIL), np.exp(1j * checks.scalar("phase", phase))
    amplitudes = np.array([ket, turn * (-1.0) ** np.arange(len(ket)) * ket])
    return _with_loss(amplitudes / np.sqrt(2), loss, modes=(1,))


def product(*modes: StateLike) -> Array:
    """The tensor product of states of one mode each.

    >>> product([0, 1], [1]).real
    array([0., 0., 1., 0.])
    """
    if len(modes) < 2:
        raise InputError(f"A product takes the states of two or more modes, got {len(modes)}.")
    parts = _on_equal_levels([checks.state(one) for one in modes])
    if any(part.ndim == 2 for part in parts):
        parts = [checks.density(part) for part in parts]
    return reduce(np.kron, parts)


def _on_equal_levels(states: Sequence[Array], modes: int | None = None) -> list[Array]:
    """States of one mode, on the levels that the largest needs."""
    most = int((MAX_JOINT_DIM + 0.5) ** (1 / (modes or len(states))))
    if max(len(trimmed(state, _MOST_CUT)) for state in states) > most:
        raise InputError(
            f"This joint state needs more than the limit of {most} levels for each mode. Choose "
            "one with fewer photons."
        )
    levels = min(max(len(trimmed(state, _TAIL)) for state in states), most)
    cut = [resize(state, levels) for state in states]
    return [one / (np.linalg.norm(one) if one.ndim == 1 else one.trace().real) for one in cut]


def _with_loss(amplitudes: Array, loss: float, modes: tuple[int, ...]) -> Array:
    """The ket of `amplitudes`, which has an axis for each part, after `loss` in its `modes`."""
    if (loss := checks.scalar("loss", loss, 0, 1)) == 0:
        return amplitudes.ravel().astype(complex)
    rho = np.multiply.outer(amplitudes, amplitudes.conj())
    for mode in modes:
        axes, levels = (mode, mode + amplitudes.ndim), amplitudes.shape[mode]
        before = np.moveaxis(rho, axes, (-2, -1))
        after = np.zeros_like(before)
        for lost in range(levels):
            kraus = loss_amplitudes(levels, lost, loss)
            kept = slice(levels - lost)
            after[..., kept, kept] += np.outer(kraus, kraus) * before[..., lost:, lost:]
        rho = np.moveaxis(after, (-2, -1), axes)
    return rho.reshape(amplitudes.size, amplitudes.size)
