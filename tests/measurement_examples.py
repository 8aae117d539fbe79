"""Small, asymmetric instances of every measurement, and designs, for the contract test."""

import numpy as np

import fockfit as ff
from fockfit.measurements import DESIGNS, PhaseAveraged, Quadratures, QubitAxes

GRID = np.linspace(-1.7, 2.1, 9) + 1j * np.linspace(-1.9, 1.5, 7)[:, None]
SPIRAL = 0.3 * np.sqrt(np.arange(40)) * np.exp(2.4j * np.arange(40))

_ANGLES, _EDGES = [0.1, 0.9, 1.7, 2.4, 4.0], [-np.inf, -2.1, -1.0, -0.2, 0.5, 1.3, 2.6]
_EVEN = np.linspace(-3.1, 2.9, 9)
_TIMES, _DETUNINGS = np.linspace(0, 14, 13), np.linspace(-7, 1, 17)
_SHOTS = np.arange(30.0), 2 * np.sin(np.arange(30) ** 2)
_KETS = np.exp(1j * np.outer(np.arange(1, 41), np.arange(6)) ** 1.5) * np.arange(1, 7) / 10


def design(kind, **options):
    (cls,) = [one for one in DESIGNS if one.model_fields["kind"].annotation.__args__ == (kind,)]
    return cls(kind=kind, **options)


EXAMPLES = [
    ff.Characteristic(GRID),
    ff.Characteristic(GRID, "imag"),
    ff.Characteristic(SPIRAL, "real", 0.8, -0.05, 0.9, (0.03, 0.01)),
    design("characteristic", grid=7, limit=2, samples=200),
    ff.Clicks(6, efficiency=ff.Uncertain(0.7, 0.02), dark_counts=0.01),
    design("clicks", detectors=8, efficiency=0.6, samples=1000),
    ff.Heterodyne(GRID, 0.4),
    ff.Heterodyne(SPIRAL, 0.4),
    ff.Heterodyne.binned(np.linspace(-2.2, 2.9, 9), np.linspace(-2.6, 2.0, 7), 1.3),
    design("heterodyne", grid=7, limit=3),
    design("heterodyne", grid=7, limit=3, samples=2000),
    ff.Homodyne(_ANGLES, _EDGES, 0.7),
    ff.Homodyne(_ANGLES, _EDGES, ff.Uncertain(0.9, 0.02), phase_noise=0.2),
    design("homodyne", angles=5, bins=9, samples=300),
    Quadratures(*_SHOTS, 0.8),
    Quadratures(*_SHOTS, phase_noise=0.1),
    PhaseAveraged([-np.inf, -2.1, -1.0, -0.2, 0.5, 0.9, 1.3, 1.8, 2.6], 0.7),
    ff.Joint(ff.Pauli(1, identity=True), ff.Wigner(GRID)),
    ff.Joint(
        ff.Homodyne(np.arange(5) * 0.63, np.r_[-np.inf, _EVEN], 0.9),
        ff.Heterodyne.binned(_EVEN, _EVEN[1:], 0.1),
    ),
    ff.Joint.paired(QubitAxes(["I", "X", "-Y", "Z"] * 40), ff.Wigner(SPIRAL.repeat(4))),
    ff.Joint(ff.Pauli(1, identity=True), ff.Sideband(SPIRAL[1:8], _TIMES, 1.1)),
    ff.NumberSplitting(0, _DETUNINGS, ff.Uncertain(1.3, 0.02), 0.4, 0.8, 0.05),
    design("number-splitting", grid=3, detunings=[0, -1, -2, -3], chi=1, width=0.3, samples=200),
    ff.NumberWeights(GRID, [1], ff.Uncertain(0.8, 0.02)),
    ff.NumberWeights(SPIRAL, np.cos(np.outer([2.1, 2.9], np.arange(60))), readout=(0.02, 0.05)),
    design("number-weights", grid=4, weights=[[1, 0.5], [0, 1]], samples=200),
    ff.Operators(_KETS[:, :, None] * _KETS[:, None].conj(), dims=(2, 3)),
    ff.Pauli(2),
    ff.Pauli(1, identity=True),
    design("pauli", qubits=1, samples=100),
    QubitAxes(["X", "-Y", "Z", "I", "X"]),
    ff.PhotonNumber(SPIRAL, np.arange(40) % 4),
    ff.PhotonNumber(SPIRAL, np.arange(40) % 4, 0.7, 0.05, (0.03, ff.Uncertain(0.1, 0.01))),
    design("photon-number", grid=4, limit=1, n=[0, 2], samples=200),
    ff.Sideband(
        SPIRAL[:9], _TIMES, ff.Uncertain(1.1, 0.01), 0.2, 0.03, 0.9, 0.02, 1.1, (0.02, 0.07)
    ),
    ff.Sideband(SPIRAL, _TIMES, 1.1, pairs=np.c_[np.arange(80) % 40, np.arange(80) % 13]),
    design("sideband", grid=3, times={"first": 0, "last": 12, "count": 13}, rabi=1, samples=200),
    ff.Wigner(GRID),
    ff.Wigner(SPIRAL),
    ff.Wigner(GRID, ff.Uncertain(0.85, 0.02), 0.02, 1.1, (0.02, 0.07)),
    design("wigner", grid=7, limit=2, samples=200),
]
