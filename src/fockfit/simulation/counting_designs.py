"""Designs whose data are counts, drawn from chances that use none of a fit's operators."""

from math import isqrt
from typing import Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.limits import MAX_DIM
from fockfit.measurements import (
    Characteristic,
    Clicks,
    Joint,
    Measurement,
    Pauli,
    PhotonNumber,
    Wigner,
)
from fockfit.measurements.design import Design, GridDesign, Shots
from fockfit.options import Count, Real
from fockfit.simulation import independent, independent_joint
from fockfit.simulation.joint_designs import JointLabDesign, TwoModeDesign
from fockfit.simulation.lab_designs import LabDesign


def _signs(measurement: Measurement, means: Array, shots: int, rng: Generator) -> Data:
    """How often outcomes ±1 with these `means` are +1, each in `shots` of its own."""
    counts = rng.binomial(shots, np.clip((1 + means) / 2, 0, 1))
    return Data(measurement, counts=counts.ravel(), shots=shots)


def _histogram(chances: Array, shots: int, rng: Generator) -> Array:
    """The counts of exclusive outcomes. A shot that gives none of them is lost."""
    chances = np.clip(chances.ravel(), 0, 1)
    return rng.multinomial(shots, np.append(chances / max(chances.sum(), 1), 0))[:-1]


class ParityShots(LabDesign, GridDesign):
    """Counts of even parity on a grid."""

    kind: Literal["parity-shots"] = Field(description="Counts of even parity on a Wigner grid.")
    samples: Shots = Field(description="Shots per point.")

    def outcomes(self) -> int:
        return self.grid**2

    def draw(self, state: Array, rng: Generator) -> Data:
        alphas = self.alphas()
        parity = np.pi / 2 * independent.wigner(state, alphas[0].real)
        return _signs(Wigner(alphas), parity, self.samples, rng)


class CharacteristicShots(LabDesign, GridDesign):
    """Counts of a qubit that measures both parts of χ(β)."""

    kind: Literal["characteristic-shots"] = Field(
        description="Counts of both parts of the characteristic function on a grid."
    )
    samples: Shots = Field(description="Shots for each point and part.")

    def outcomes(self) -> int:
        return 2 * self.grid**2

    def draw(self, state: Array, rng: Generator) -> Data:
        betas = self.alphas()
        chi = independent.characteristic(state, betas)
        return _signs(Characteristic(betas), np.array([chi.real, chi.imag]), self.samples, rng)


class NumberShots(LabDesign):
    """The histogram of a detector that resolves the number of photons."""

    kind: Literal["number-shots"] = Field(
        description="A histogram of photon numbers, with no displacement."
    )
    samples: Shots = Field(description="Shots in all. Those beyond the histogram are not recorded.")
    levels: Count = Field(ge=2, le=MAX_DIM, description="It counts 0 … levels − 1 photons.")
    efficiency: Real = Field(1.0, gt=0, le=1, description="Detection efficiency η.")

    def outcomes(self) -> int:
        return self.levels

    def draw(self, state: Array, rng: Generator) -> Data:
        counted = np.arange(self.levels)
        chances = independent.photon_numbers(state, np.zeros(1, complex), counted, self.efficiency)
        measurement = PhotonNumber(np.zeros(self.levels), counted, self.efficiency)
        return Data(measurement, counts=_histogram(chances, self.samples, rng))


class _ClickDesign(LabDesign):
    samples: Shots = Field(description="Shots in all.")
    detectors: Count = Field(ge=1, le=256, description="The click detectors that share a mode.")
    efficiency: Real = Field(1.0, gt=0, le=1, description="Detection efficiency η.")


class ClickShots(_ClickDesign):
    """A histogram of how many detectors clicked."""

    kind: Literal["click-shots"] = Field(description="A histogram of how many detectors clicked.")

    def outcomes(self) -> int:
        return self.detectors + 1

    def draw(self, state: Array, rng: Generator) -> Data:
        response = independent.click_chances(len(state), self.detectors, self.efficiency)
        chances = independent.density(state).diagonal().real @ response
        counts = _histogram(chances, self.samples, rng)
        return Data(Clicks(self.detectors, self.efficiency), counts=counts, shots=self.samples)


class TwoModeClickShots(TwoModeDesign, _ClickDesign):
    """A histogram of the pairs of clicks of two modes."""

    kind: Literal["two-mode-clicks"] = Field(
        description="A histogram of how many detectors clicked in each of two modes."
    )
    samples: Shots = Field(description="Shots in all.")

    def outcomes(self) -> int:
        return (self.detectors + 1) ** 2

    def draw(self, state: Array, rng: Generator) -> Data:
        levels = isqrt(len(state))
        response = independent.click_chances(levels, self.detectors, self.efficiency)
        populations = independent.density(state).diagonal().real.reshape(levels, levels)
        counts = _histogram(response.T @ populations @ response, self.samples, rng)
        parts = [Clicks(self.detectors, self.efficiency) for _ in range(2)]
        return Data(Joint(*parts), counts=counts, shots=self.samples)


class PauliShots(LabDesign):
    """Counts of every Pauli string."""

    kind: Literal["pauli-shots"] = Field(description="Counts of every Pauli string.")
    samples: Shots = Field(description="Shots per string.")
    qubits: Count = Field(ge=1, le=6, description="Number of qubits; it must match the state.")

    def outcomes(self) -> int:
        return 4**self.qubits - 1

    def build(self) -> Pauli:
        return Pauli(self.qubits)

    def prepared(self, state: Array) -> Array:
        if len(state) != 2**self.qubits:
            raise InputError(
                f"{self.qubits} qubits have {2**self.qubits} levels, but this state has "
                f"{len(state)}. Change qubits, or use a state such as ghz."
            )
        return state

    def draw(self, state: Array, rng: Generator) -> Data:
        rho = independent.density(state)
        means = [np.vdot(string, rho).real for string in independent.pauli_strings(self.qubits)]
        return _signs(self.build(), np.array(means[1:]), self.samples, rng)


class QubitParityShots(JointLabDesign, GridDesign):
    """Counts of the product of a qubit's I, X, Y or Z with a mode's displaced parity."""

    kind: Literal["qubit-parity-shots"] = Field(
        description="Counts of a qubit's I, X, Y and Z times a mode's parity, on a grid."
    )
    samples: Shots = Field(description="Shots for each point and each of I, X, Y and Z.")

    def outcomes(self) -> int:
        return 4 * self.grid**2

    def prepared(self, state: Array) -> Array:
        if len(state) % 2:
            raise InputError(
                f"{self.kind} needs a state of a qubit and a mode, but this one has the odd size "
                f"{len(state)}. Use a joint state such as qubit-cat."
            )
        return state

    def draw(self, state: Array, rng: Generator) -> Data:
        alphas = self.alphas()
        means = independent_joint.qubit_parity(state, alphas[0].real)
        return _signs(Joint(Pauli(1, identity=True), Wigner(alphas)), means, self.samples, rng)


COUNTING_DESIGNS: list[type[Design]] = [
    *(CharacteristicShots, ClickShots, NumberShots, ParityShots, PauliShots),
    *(QubitParityShots, TwoModeClickShots),
]
