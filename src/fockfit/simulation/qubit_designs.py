"""Designs in which a qubit reads the mode, as a lab has them. None uses a fit's operators."""

from typing import Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from fockfit.calibration import sigma_of
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.measurements import Sideband, Wigner, probes
from fockfit.measurements.clouds import Clouds
from fockfit.measurements.design import Design, GridDesign, Shots
from fockfit.measurements.number_weights import Displacements
from fockfit.measurements.sideband import HELP
from fockfit.options import Count, Real
from fockfit.simulation import independent
from fockfit.simulation.lab_designs import LabDesign


class RawParityShots(LabDesign, GridDesign):
    """A qubit's raw readings of the parity, which are parted as ``--threshold auto`` does it."""

    kind: Literal["raw-parity-shots"] = Field(
        description="Raw readings of the parity on a grid, parted as by --threshold auto."
    )
    samples: Count = Field(ge=20, le=100_000, description="Shots per point.")
    separation: Real = Field(
        4.0, ge=2.5, le=100, description="Between the two clouds, in widths of that of odd parity."
    )
    width_ratio: Real = Field(
        1.0, ge=0.5, le=2, description="The width of the cloud of even parity over the other's."
    )

    def outcomes(self) -> int:
        return self.grid**2

    def draw(self, state: Array, rng: Generator) -> Data:
        alphas = self.alphas()
        chances = (1 + np.pi / 2 * independent.wigner(state, alphas[0].real)) / 2
        is_even = rng.random((self.samples, *alphas.shape)) < chances
        readings = rng.normal(self.separation * is_even, np.where(is_even, self.width_ratio, 1))
        clouds = Clouds.of(readings.ravel())
        errors = clouds.overlap(readings.ravel()) if len(clouds.weights) > 1 else (0.0, 0.0)
        counts = (readings > clouds.threshold).sum(axis=0)
        return Data(Wigner(alphas, readout=errors), counts=counts, shots=self.samples)


class UncertainSideband(LabDesign, Displacements):
    """Counts of sideband flops, whose Rabi frequency errs anew in each round."""

    kind: Literal["uncertain-sideband"] = Field(
        description="Counts of sideband flops, with a Rabi frequency that errs anew in each round."
    )
    samples: Shots = Field(description="Shots for each point and time.")
    times: probes.Steps = Field(description=HELP["times"])
    rabi: probes.Positive = Field(
        description="As the fit is told it, such as 0.05+-0.002. The true one is drawn from that."
    )
    lamb_dicke: Real = Field(0.0, ge=0, le=1, description=HELP["lamb_dicke"])
    decay: Real = Field(0.0, ge=0, description=HELP["decay"])

    def outcomes(self) -> int:
        return self.grid**2 * len(self.times)

    def draw(self, state: Array, rng: Generator) -> Data:
        alphas, times = self.alphas(), probes.listed(self.times)
        true = abs(rng.normal(float(self.rabi), sigma_of(self.rabi)))
        chances = independent.sideband_flops(
            state, alphas, true * times, self.lamb_dicke, np.exp(-self.decay * times)
        )
        measurement = Sideband(alphas, times, self.rabi, self.lamb_dicke, self.decay)
        counts = rng.binomial(self.samples, np.clip(chances, 0, 1)).reshape(measurement.shape)
        return Data(measurement, counts=counts, shots=self.samples)


QUBIT_DESIGNS: list[type[Design]] = [RawParityShots, UncertainSideband]
