"""Simulated measurements of joint systems that use none of a fit's operators.

A state is a ket or a density matrix, with equally many Fock levels for both of two modes.
"""

from math import isqrt

import numpy as np
from numpy.random import Generator

from fockfit.simulation.independent import (
    Reals,
    State,
    density,
    displacements,
    last_remembered,
    pauli_strings,
    wave_functions,
    wigner,
)

_CELLS = 400  # along each axis of the grid from which pairs of quadratures are drawn


def _by_mode(state: State) -> State:
    """ρ as a matrix [(m, n) of mode 0, (m, n) of mode 1]."""
    rho = density(state)
    levels = isqrt(len(rho))
    return rho.reshape((levels,) * 4).transpose(0, 2, 1, 3).reshape(levels**2, levels**2)


def quadrature_pairs(state: State, angles: Reals, rng: Generator, efficiency: float = 1.0) -> Reals:
    """A pair of homodyne samples for each pair of `angles`, of which there are few distinct."""
    levels = isqrt(len(state))
    table = _by_mode(state).reshape((levels,) * 4)
    photons = max(np.arange(levels) @ np.einsum(one, table).real for one in ("mmnn->m", "mmnn->n"))
    reach = min(np.sqrt(2 * levels) + 3, 6.5 * np.sqrt(2 * photons + 0.5))
    x, step = np.linspace(-reach, reach, _CELLS, retstep=True)
    psi = wave_functions(x, levels)
    # The density is Σ e^{−ijθ₀ − ikθ₁} harmonics[j][k], where j and k are m − n of each mode.
    orders = np.arange(1 - levels, levels)
    products = [np.multiply(psi[abs(k) :], psi[: levels - abs(k)]) for k in orders.tolist()]
    half = np.array(
        [np.diagonal(table, -j, 0, 1) @ p for j, p in zip(orders, products, strict=True)]
    )
    ideal, basis = np.empty(angles.shape), np.vstack(products)
    harmonic_of = np.repeat(orders, [len(p) for p in products])
    for first in np.unique(angles[:, 0]):
        turned = np.tensordot(np.exp(-1j * first * orders), half, 1)  # [m, n of mode 1, x₀]
        rest = np.hstack([np.diagonal(turned, -k, 0, 1) for k in orders])
        for second in np.unique(angles[angles[:, 0] == first, 1]):
            heights = (rest * np.exp(-1j * second * harmonic_of)).real @ basis
            at = np.flatnonzero((angles == (first, second)).all(axis=1))
            below = np.cumsum(np.maximum(heights, 0))
            cells = np.searchsorted(below, rng.random(len(at)) * below[-1])
            ideal[at] = x[np.transpose(np.divmod(cells, _CELLS))]
    ideal += step * (rng.random(angles.shape) - 0.5)
    vacuum = rng.normal(0, 0.5**0.5, angles.shape)
    return np.sqrt(efficiency) * ideal + np.sqrt(1 - efficiency) * vacuum


@last_remembered
def joint_parity(state: State, points: State) -> Reals:
    """The product of two displaced parities, indexed [point of mode 0, point of mode 1]."""
    levels = isqrt(len(state))
    # D(α)(−1)^n̂ D†(α) = D(2α)(−1)^n̂, which is transposed here so that a dot product is a trace.
    moves, signs = displacements(2 * points, levels, levels), (-1.0) ** np.arange(levels)
    operators = np.array([(move * signs).T.ravel() for move in moves])
    return (operators @ _by_mode(state) @ operators.T).real


@last_remembered
def qubit_parity(state: State, axis: Reals) -> Reals:
    """⟨σ ⊗ displaced parity⟩ of a qubit and a mode, indexed [σ of I, X, Y, Z; Im α; Re α].

    It is π/2 times the Wigner function of the operator Tr_qubit(σρ).
    """
    rho = density(state).reshape(2, len(state) // 2, 2, -1)
    reduced = [np.einsum("ba,ambn->mn", sigma, rho) for sigma in pauli_strings(1)]
    return np.pi / 2 * np.array([wigner(operator, axis) for operator in reduced])
