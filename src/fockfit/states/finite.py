"""States on a finite number of levels."""

from collections.abc import Sequence
from functools import reduce
from math import comb

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import MAX_DIM
from fockfit.states.shaping import too_large, with_loss


def fock(n: int, *, loss: float = 0.0) -> Array:
    """The number state |n⟩.

    >>> fock(1, loss=0.25).diagonal().real.round(2).tolist()
    [0.25, 0.75]
    """
    return superposition([checks.integer("n", n, 0, MAX_DIM - 1)], loss=loss)


def superposition(
    levels: Sequence[int], amplitudes: Sequence[complex] | None = None, *, loss: float = 0.0
) -> Array:
    """Σ amplitudes[k] |levels[k]⟩, normalised. The amplitudes are equal unless given.

    >>> superposition([0, 1], [4, 3j])
    array([0.8+0.j , 0. +0.6j])
    """
    index = [checks.integer("levels", n, 0, MAX_DIM - 1) for n in checks.vector("levels", levels)]
    if len(set(index)) < len(index):
        raise InputError(f"levels must all differ, got {index}.")
    given = np.ones(len(index)) if amplitudes is None else amplitudes
    weights = np.atleast_1d(checks.numbers("amplitudes", given, real=False))
    if weights.shape != (len(index),) or np.abs(weights).max() < 1e-100:
        raise InputError(
            f"amplitudes must be {len(index)} numbers, one per level and not all zero, "
            f"got {weights.tolist()}."
        )
    ket = np.zeros(max(index) + 1, complex)
    ket[index] = weights / np.linalg.norm(weights)
    return with_loss(ket, loss)


def binomial(order: int = 1, spacing: int = 1, logical: int = 0, *, loss: float = 0.0) -> Array:
    """A binomial code word: Σ √C(order + 1, p) |p·(spacing + 1)⟩ over p ≡ logical (mod 2).

    The default is (|0⟩ + |4⟩)/√2.

    >>> (abs(binomial()) ** 2).round(2).tolist()
    [0.5, 0.0, 0.0, 0.0, 0.5]
    """
    top, step = checks.integer("order", order) + 1, checks.integer("spacing", spacing) + 1
    if top * step >= MAX_DIM:
        raise too_large("binomial")
    terms = range(checks.integer("logical", logical, 0, 1), top + 1, 2)
    return superposition([p * step for p in terms], [comb(top, p) ** 0.5 for p in terms], loss=loss)


def random(dim: int, rank: int = 1, seed: int = 0, *, loss: float = 0.0) -> Array:
    """GG†/Tr for a complex Gaussian G of shape (dim, rank); a Haar-random ket for rank 1.

    >>> int(np.linalg.matrix_rank(random(5, rank=2)))
    2
    """
    dim = checks.dimension(dim)
    shape = (2, dim, checks.integer("rank", rank, 1, dim))
    re, im = np.random.default_rng(checks.integer("seed", seed)).standard_normal(shape)
    root = (re + 1j * im) / np.linalg.norm([re, im])
    return with_loss(root[:, 0] if rank == 1 else root @ root.conj().T, loss)


def ghz(qubits: int, phase: float = 0.0, *, loss: float = 0.0) -> Array:
    """(|0…0⟩ + e^{i·phase}|1…1⟩)/√2. Here `loss` is each qubit's probability to decay.

    >>> (abs(ghz(2)) ** 2).round(2).tolist()
    [0.5, 0.0, 0.0, 0.5]
    """
    qubits = checks.integer("qubits", qubits, 1, MAX_DIM.bit_length() - 1)
    ket = superposition([0, 2**qubits - 1], [1, np.exp(1j * checks.scalar("phase", phase))])
    if (loss := checks.scalar("loss", loss, 0, 1)) == 0:
        return ket
    rho = np.outer(ket, ket.conj())
    rho[[0, -1], [-1, 0]] *= (1 - loss) ** (qubits / 2)
    populations = reduce(np.kron, [np.array([loss, 1 - loss])] * qubits) / 2
    populations[0] += 0.5
    np.fill_diagonal(rho, populations)
    return rho
