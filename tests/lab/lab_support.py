"""What the tests of lab files share. Nothing here uses fockfit's own simulation or figures."""

import numpy as np
import qutip as qt


def codes(result):
    """The codes of the findings of a reading, a fit or a summary."""
    if isinstance(result, dict):
        return [finding["code"] for finding in result["findings"]]
    return [finding.code for finding in result.findings]


def padded(state, dim):
    rho = (state.proj() if state.isket else state).full() if isinstance(state, qt.Qobj) else state
    return qt.Qobj(np.pad(rho, (0, dim - len(rho))))


def fidelity(rho, state, rotate=False):
    """The squared fidelity, by QuTiP; with `rotate`, the best over the phase's origin."""
    dim = max(len(rho), state.shape[0])
    root = padded(state, dim).sqrtm().full()
    rho, best = padded(rho, dim).full(), 0.0
    for angle in np.linspace(0, 2 * np.pi, 240) if rotate else [0]:
        turn = np.exp(1j * angle * np.arange(dim))
        inner = root @ (turn[:, None] * rho * turn.conj()) @ root
        best = max(best, np.sqrt(np.linalg.eigvalsh(inner).clip(0)).sum() ** 2)
    return best


def decibels(rho):
    """Squeezing and anti-squeezing, from QuTiP's moments."""
    state, a = padded(rho, len(rho) + 2), qt.destroy(len(rho) + 2)
    mean = qt.expect(a, state)
    photons = qt.expect(a.dag() * a, state) - abs(mean) ** 2
    swing = abs(qt.expect(a * a, state) - mean**2)
    return -10 * np.log10(1 + 2 * (photons - swing)), 10 * np.log10(1 + 2 * (photons + swing))
