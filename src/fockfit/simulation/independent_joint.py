"""Simulated measurements of two modes that use none of a fit's operators.

A state is a ket or a density matrix, with equally many Fock levels for both modes.
"""

from math import isqrt

import numpy as np
from numpy.random import Generator

from fockfit.simulation.independent import Reals, State, wave_functions

_CELLS = 400  # along each axis of the grid from which pairs of quadratures are drawn
_ROOM = 80  # levels above the state's, on which QuTiP's displacement is built


def _by_mode(state: State) -> State:
    """ρ as a matrix [(m, n) of mode 0, (m, n) of mode 1]."""
    rho = np.outer(state, state.conj()) if state.ndim == 1 else state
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
            density = (rest * np.exp(-1j * second * harmonic_of)).real @ basis
            at = np.flatnonzero((angles == (first, second)).all(axis=1))
            below = np.cumsum(np.maximum(density, 0))
            cells = np.searchsorted(below, rng.random(len(at)) * below[-1])
            ideal[at] = x[np.transpose(np.divmod(cells, _CELLS))]
    ideal += step * (rng.random(angles.shape) - 0.5)
    vacuum = rng.normal(0, 0.5**0.5, angles.shape)
    return np.sqrt(efficiency) * ideal + np.sqrt(1 - efficiency) * vacuum


def joint_parity(state: State, points: State) -> Reals:
    """The product of two displaced parities, indexed [point of mode 0, point of mode 1]."""
    import qutip

    levels = isqrt(len(state))
    lowering = qutip.destroy(levels + _ROOM)
    values, vectors = np.linalg.eigh((1j * (lowering.dag() - lowering)).full())
    n = np.arange(levels)

    def displaced_parity(alpha: complex) -> State:
        """D(α)(−1)^n̂ D†(α) = D(2α)(−1)^n̂, transposed."""
        along_x = vectors[:levels] * np.exp(-2j * abs(alpha) * values) @ vectors[:levels].conj().T
        turn = np.exp(1j * np.angle(alpha) * n)
        return (np.outer(turn, turn.conj()) * along_x * (-1.0) ** n).T.ravel()

    operators = np.array([displaced_parity(alpha) for alpha in points.ravel()])
    return (operators @ _by_mode(state) @ operators.T).real
