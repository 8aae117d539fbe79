"""States and simulated data for the tests of the core. Nothing here is real or symmetric."""

import numpy as np

import fockfit as ff

QUBIT = np.array([0.8, 0.6j])
TWO_PHOTONS = np.array([1, 0, 1j]) / np.sqrt(2)
MIXED = 0.7 * np.pad(np.outer(TWO_PHOTONS, TWO_PHOTONS.conj()), (0, 1))
MIXED += np.diag([0.1, 0.12, 0.05, 0.03])


def random_state(dim, rank, seed):
    factor = np.random.default_rng(seed).normal(size=(dim, rank, 2)) @ [1, 1j]
    return factor @ factor.conj().T / np.linalg.norm(factor) ** 2


def homodyne(efficiency=1.0, angles=20, bins=20, limit=5):
    edges = np.linspace(-limit, limit, bins + 1)
    return ff.Homodyne(np.arange(angles) * np.pi / angles, edges, efficiency)


def exact(measurement, state):
    return ff.Data(measurement, measurement.predict(state))


def measurements():
    """One of each kind and form, none of them square or centred."""
    re, im = np.linspace(-2.2, 2.9, 9), np.linspace(-2.6, 2.0, 7)
    points = np.random.default_rng(3).normal(size=(40, 2)) @ [0.9, 0.8j]
    return {
        "homodyne": ff.Homodyne([0.1, 0.9, 1.7, 2.4, 4.0], [-np.inf, *re, np.inf], 0.7),
        "heterodyne grid": ff.Heterodyne(re + 1j * im[:, None], 0.4),
        "heterodyne points": ff.Heterodyne(points),
        "pixels": ff.Heterodyne.binned(re, im, 1.3),
        "wigner grid": ff.Wigner(0.6 * (re + 1j * im[:, None])),
        "wigner points": ff.Wigner(points),
        "photon number": ff.PhotonNumber(points, np.arange(40) % 4),
    }


def warned(fit, opening):
    return any(warning.startswith(opening) for warning in fit.warnings)
