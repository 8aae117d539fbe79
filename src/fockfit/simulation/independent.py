"""Simulated measurements that use nothing else of fockfit, so that no shared mistake can cancel.

A state is a ket or a density matrix in the Fock basis.
"""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Reals = NDArray[np.floating]
State = NDArray[np.complex128]

_CELLS = 2000  # of the grid on which a quadrature's distribution is inverted


def wave_functions(x: Reals, dim: int) -> Reals:
    psi = np.zeros((dim, len(x)))
    psi[0] = np.pi**-0.25 * np.exp(-(x**2) / 2)
    for n in range(1, dim):
        psi[n] = np.sqrt(2 / n) * x * psi[n - 1] - np.sqrt((n - 1) / n) * psi[n - 2]
    return psi


def quadratures(state: State, angles: Reals, rng: Generator, efficiency: float = 1.0) -> Reals:
    """One homodyne sample for each angle, by inverting its distribution on a fine grid."""
    rho = np.outer(state, state.conj()) if state.ndim == 1 else state
    dim = len(rho)
    edges = np.linspace(-1, 1, _CELLS + 1) * (np.sqrt(2 * dim) + 4)
    psi = wave_functions((edges[1:] + edges[:-1]) / 2, dim)
    harmonics = np.array([np.diagonal(rho, -k) @ (psi[k:] * psi[: dim - k]) for k in range(dim)])
    harmonics[1:] *= 2
    cumulative = np.pad(harmonics.cumsum(1), ((0, 0), (1, 0)))
    ideal, uniform = np.empty(len(angles)), rng.random(len(angles))
    order = np.argsort(angles)
    distinct, starts = np.unique(angles[order], return_index=True)
    for angle, at in zip(distinct, np.split(order, starts[1:]), strict=True):
        below = (np.exp(-1j * angle * np.arange(dim)) @ cumulative).real
        ideal[at] = np.interp(uniform[at] * below[-1], below, edges)
    vacuum = rng.normal(0, 0.5**0.5, len(angles))
    return np.sqrt(efficiency) * ideal + np.sqrt(1 - efficiency) * vacuum


def iq_shots(state: State, shots: int, rng: Generator, noise_photons: float = 0.0) -> State:
    """Heterodyne shots: draws from QuTiP's Q-function, and an amplifier's noise."""
    import qutip

    axis = np.linspace(-1, 1, 401) * (np.sqrt(len(state)) + 3)
    q = np.clip(qutip.qfunc(qutip.Qobj(state), axis, axis, g=2).ravel(), 0, None)
    points = rng.choice((axis + 1j * axis[:, None]).ravel(), shots, p=q / q.sum())
    within = (rng.random((shots, 2)) - 0.5) * (axis[1] - axis[0])
    return points + (within + rng.normal(0, np.sqrt(noise_photons / 2), (shots, 2))) @ [1, 1j]


def wigner(state: State, re: Reals, im: Reals | None = None) -> Reals:
    """QuTiP's W on a grid, indexed [Im, Re]."""
    import qutip

    return qutip.wigner(qutip.Qobj(state), re, re if im is None else im, g=2)
