"""Designs whose calibration the fit does not know exactly. None uses a fit's operators."""

from typing import Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from fockfit.calibration import FIT, sigma_of
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.measurements import PhotonNumber, Wigner, records, stated
from fockfit.measurements.design import Design, GridDesign, Shots
from fockfit.options import Count, Level, Real
from fockfit.simulation import independent
from fockfit.simulation.lab_designs import LabDesign, SingleShots


class UncalibratedWigner(LabDesign, GridDesign):
    """A noisy Wigner grid whose contrast and offset are fitted."""

    kind: Literal["uncalibrated-wigner"] = Field(
        description="A noisy grid of W, whose contrast and offset the fit must find."
    )
    samples: None = Field(None, description="Not used: give noise.")
    noise: Real = Field(gt=0, le=10, description="The standard deviation of each value of W.")
    contrast: Real = Field(1.0, gt=0, description="The true contrast.")
    offset: Real = Field(0.0, description="The true offset.")

    def outcomes(self) -> int:
        return self.grid**2

    def fits_calibration(self) -> bool:
        return True

    def draw(self, state: Array, rng: Generator) -> Data:
        alphas = self.alphas()
        signal = self.contrast * independent.wigner(state, alphas[0].real) + self.offset
        return Data(Wigner(alphas, FIT, FIT), rng.normal(signal, self.noise))


class UncertainHomodyne(LabDesign):
    """Homodyne shots, whose calibration errs anew in each round."""

    kind: Literal["uncertain-homodyne"] = Field(
        description="Single quadratures, with a calibration that errs anew in each round."
    )
    samples: SingleShots
    angles: Count = Field(
        180, ge=1, le=10_000, description="Each shot takes one of this many even angles at random."
    )
    efficiency: stated.Efficiency = Field(
        1.0,
        description="As the fit is told it, such as 0.8+-0.02. The true one is drawn from that.",
    )
    vacuum_samples: SingleShots | None = Field(
        None, description="The size of the vacuum record that gives the offset and the scale."
    )

    def draw(self, state: Array, rng: Generator) -> Data:
        true = np.clip(rng.normal(float(self.efficiency), sigma_of(self.efficiency)), 1e-3, 1)
        angles = rng.integers(self.angles, size=self.samples) * (np.pi / self.angles)
        samples = independent.quadratures(state, angles, rng, true)
        if self.vacuum_samples is None:
            return Data.from_quadratures(angles, samples, self.efficiency)
        vacuum = rng.normal(0, np.sqrt(0.5), self.vacuum_samples)
        mean, variance = vacuum.mean(), vacuum.var()
        scaled = (samples - mean) * np.sqrt(0.5 / variance)
        data = Data.from_quadratures(angles, scaled, self.efficiency)
        errors = records.vacuum_record(mean, variance, self.vacuum_samples)
        data.measurement = data.measurement.recording(errors)
        return data


class LossyCounter(LabDesign, GridDesign):
    """Raw shots of a photon counter with loss and readout errors."""

    kind: Literal["lossy-counter"] = Field(
        description="Raw shots of a photon counter, with its loss and readout errors known."
    )
    samples: Shots = Field(description="Shots for each point and photon number.")
    n: list[Level] = Field(min_length=1, description="The photon numbers probed.")
    efficiency: Real = Field(1.0, gt=0, le=1, description=stated.HELP["efficiency"])
    readout: stated.Readout = Field((0.0, 0.0), description=stated.HELP["readout"])

    def outcomes(self) -> int:
        return self.grid**2 * len(self.n)

    def draw(self, state: Array, rng: Generator) -> Data:
        alphas = self.alphas()
        counted = independent.photon_numbers(state, alphas, np.array(self.n), self.efficiency)
        false_yes, false_no = map(float, self.readout)
        chances = np.clip(counted * (1 - false_no) + (1 - counted) * false_yes, 0, 1)
        measurement = PhotonNumber(alphas[:, :, None], self.n, self.efficiency, 0, self.readout)
        counts = rng.binomial(self.samples, chances).reshape(measurement.shape)
        return Data(measurement, counts=counts, shots=self.samples)


CALIBRATION_DESIGNS: list[type[Design]] = [LossyCounter, UncalibratedWigner, UncertainHomodyne]
