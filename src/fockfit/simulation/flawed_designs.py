"""Designs whose apparatus has flaws of which the fit is told nothing. None uses a fit's operators.

Each flaw is in the units that an error budget gives it, and is 0 unless it is given.
"""

from typing import Annotated, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.measurements import Clicks, Wigner
from fockfit.measurements.design import Design, GridDesign, Shots
from fockfit.options import Count, Real
from fockfit.simulation import independent
from fockfit.simulation.lab_designs import LabDesign, SingleShots

Amount = Annotated[Real, Field(gt=-1, lt=1)]
_GAIN_DRIFT = "The gain rises steadily by this share of itself over the run."


def _ramp(size: float, shots: int) -> Array:
    """A steady rise by `size`, whose mean is 0."""
    return size * np.linspace(-0.5, 0.5, shots)


class FlawedHomodyne(LabDesign):
    """Homodyne shots, one angle after the other."""

    kind: Literal["flawed-homodyne"] = Field(
        description="Single quadratures from a detector with flaws that the fit is not told of."
    )
    samples: SingleShots
    angles: Count = Field(12, ge=1, le=10_000, description="Even angles, one after the other.")
    efficiency: Real = Field(1.0, gt=0, le=1, description="The efficiency that the fit is told.")
    efficiency_error: Amount = Field(0.0, description="The true one is greater by this share.")
    vacuum_variance: Amount = Field(0.0, description="The vacuum's is 1/2 plus this share of it.")
    gain_drift: Amount = Field(0.0, description=_GAIN_DRIFT)
    phase_drift: Amount = Field(0.0, description="The phase does, by so many radians.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.efficiency * (1 + self.efficiency_error) > 1:
            raise ValueError("the true efficiency would exceed 1; lower efficiency or its error")
        return self

    def draw(self, state: Array, rng: Generator) -> Data:
        shots = np.arange(self.samples)
        angles = shots * self.angles // self.samples * (np.pi / self.angles)
        # The sampler inverts one distribution for each angle, so the phase drifts in small steps.
        drift = np.round(_ramp(self.phase_drift, self.samples), 3)
        efficiency = self.efficiency * (1 + self.efficiency_error)
        x = independent.quadratures(state, angles + drift, rng, efficiency)
        gain = np.sqrt(1 + self.vacuum_variance) * (1 + _ramp(self.gain_drift, self.samples))
        return Data.from_quadratures(angles, gain * x, self.efficiency)


class FlawedHeterodyne(LabDesign):
    """Heterodyne shots, with no record of the noise."""

    kind: Literal["flawed-heterodyne"] = Field(
        description="Single I/Q shots from an amplifier with flaws that the fit is not told of."
    )
    samples: SingleShots
    noise_photons: Real = Field(0.0, ge=0, le=1e6, description="As the fit is told them.")
    noise_power: Amount = Field(
        0.0, description="The true 1 + noise photons is greater by this share."
    )
    gain_drift: Amount = Field(0.0, description=_GAIN_DRIFT)
    iq_imbalance: Amount = Field(0.0, description="The gain of I over that of Q, less 1.")
    iq_skew: Amount = Field(0.0, description="The radians by which I and Q are not orthogonal.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if (1 + self.noise_photons) * (1 + self.noise_power) < 1:
            raise ValueError("the true noise would be negative; raise noise_photons or noise_power")
        return self

    def draw(self, state: Array, rng: Generator) -> Data:
        noise = (1 + self.noise_photons) * (1 + self.noise_power) - 1
        alphas = independent.iq_shots(state, self.samples, rng, noise)
        alphas *= 1 + _ramp(self.gain_drift, self.samples)
        ratio, turn = np.sqrt(1 + self.iq_imbalance), np.exp(0.5j * self.iq_skew)
        shots = ratio * (alphas / turn).real + 1j * (alphas * turn).imag / ratio
        return Data.from_iq(shots, self.noise_photons)


class FlawedParity(LabDesign, GridDesign):
    """Counts of even parity on a grid."""

    kind: Literal["flawed-parity"] = Field(
        description="Counts of even parity, with flaws that the fit is not told of."
    )
    samples: Shots = Field(description="Shots per point.")
    contrast: Real = Field(1.0, gt=0, le=1, description="The contrast that the fit is told.")
    contrast_error: Amount = Field(0.0, description="The true one is greater by this share.")
    axis_error: Amount = Field(0.0, description="The true displacements are greater by this share.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.contrast * (1 + self.contrast_error) > 1:
            raise ValueError("the true contrast would exceed 1; lower contrast or its error")
        return self

    def outcomes(self) -> int:
        return self.grid**2

    def draw(self, state: Array, rng: Generator) -> Data:
        alphas = self.alphas()
        parity = np.pi / 2 * independent.wigner(state, (1 + self.axis_error) * alphas[0].real)
        even = (1 + self.contrast * (1 + self.contrast_error) * parity) / 2
        counts = rng.binomial(self.samples, np.clip(even, 0, 1))
        return Data(Wigner(alphas, self.contrast), counts=counts, shots=self.samples)


class FlawedClicks(LabDesign):
    """A histogram of clicks, from detectors that the fit takes to be equal."""

    kind: Literal["flawed-clicks"] = Field(
        description="How many detectors clicked, whose unequal shares the fit is not told of."
    )
    samples: Shots = Field(description="Shots in all.")
    detectors: Count = Field(ge=2, le=12, description="The click detectors that share the mode.")
    efficiency: Real = Field(1.0, gt=0, le=1, description="Detection efficiency η.")
    shares: Real = Field(
        0.0, ge=0, le=1, description="They rise evenly from 1 − this to 1 + this times their mean."
    )

    def outcomes(self) -> int:
        return self.detectors + 1

    def draw(self, state: Array, rng: Generator) -> Data:
        shares = (1 + _ramp(2 * self.shares, self.detectors)) / self.detectors
        response = independent.unequal_click_chances(len(state), self.efficiency * shares)
        chances = np.clip(independent.density(state).diagonal().real @ response, 0, None)
        counts = rng.multinomial(self.samples, chances / chances.sum())
        return Data(Clicks(self.detectors, self.efficiency), counts=counts, shots=self.samples)


FLAWED_DESIGNS: list[type[Design]] = [FlawedClicks, FlawedHeterodyne, FlawedHomodyne, FlawedParity]
