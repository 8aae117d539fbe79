"""Designs whose data are as a lab's: single shots, or a noisy grid. None uses a fit's operators."""

from abc import abstractmethod
from typing import Annotated, Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.limits import MAX_SAMPLES
from fockfit.measurements import Measurement, Wigner
from fockfit.measurements.design import Design, GridDesign
from fockfit.options import Count, Real
from fockfit.simulation import independent
from fockfit.simulation.designs import Simulated, simulate
from fockfit.states.shaping import trimmed

SingleShots = Annotated[Count, Field(ge=10, le=MAX_SAMPLES, description="Shots in all.")]


class LabDesign(Design):
    """A design that draws its own data. Its operators follow from them, and so are not cached."""

    @abstractmethod
    def draw(self, state: Array, rng: Generator) -> Data:
        """One data set."""

    def prepared(self, state: Array) -> Array:
        """`state` as `draw` takes it: for one mode, without the levels that are all but empty."""
        return trimmed(state, 1e-13)

    @property
    def random(self) -> bool:
        return True

    def outcomes(self) -> int:
        return min(self.samples or 1, 10_000)

    def build(self) -> Measurement:
        """That of one data set of the vacuum."""
        return self.draw(np.eye(1, 2, dtype=complex)[0], np.random.default_rng(0)).measurement

    def seconds(self, levels: int) -> float:
        return 0.1 + 1e-6 * (self.samples or 0)


@simulate.register
def _drawn(design: LabDesign, state: Array, rng: Generator) -> Simulated:
    return Simulated(design.draw(design.prepared(state), rng))


class HomodyneShots(LabDesign):
    """Single homodyne shots."""

    kind: Literal["homodyne-shots"] = Field(description="Single quadratures, as a lab keeps them.")
    samples: SingleShots
    angles: Count = Field(
        180, ge=1, le=10_000, description="Each shot takes one of this many even angles at random."
    )
    efficiency: Real = Field(1.0, gt=0, le=1, description="Detection efficiency η.")

    def draw(self, state: Array, rng: Generator) -> Data:
        angles = rng.integers(self.angles, size=self.samples) * (np.pi / self.angles)
        samples = independent.quadratures(state, angles, rng, self.efficiency)
        return Data.from_quadratures(angles, samples, self.efficiency)


class HeterodyneShots(LabDesign):
    """Single heterodyne shots."""

    kind: Literal["heterodyne-shots"] = Field(description="Single I/Q shots, as a lab keeps them.")
    samples: SingleShots
    noise_photons: Real = Field(0.0, ge=0, le=1e6, description="Thermal photons of the amplifier.")

    def draw(self, state: Array, rng: Generator) -> Data:
        shots = independent.iq_shots(state, self.samples, rng, self.noise_photons)
        return Data.from_iq(shots, self.noise_photons)


class NoisyWigner(LabDesign, GridDesign):
    """A Wigner grid with Gaussian noise."""

    kind: Literal["noisy-wigner"] = Field(
        description="W on a grid, with Gaussian noise whose size the fit is not told."
    )
    samples: None = Field(None, description="Not used: give noise.")
    noise: Real = Field(gt=0, le=10, description="The standard deviation of each value of W.")

    def outcomes(self) -> int:
        return self.grid**2

    def draw(self, state: Array, rng: Generator) -> Data:
        alphas = self.alphas()
        return Data(
            Wigner(alphas), rng.normal(independent.wigner(state, alphas[0].real), self.noise)
        )


LAB_DESIGNS: list[type[Design]] = [HeterodyneShots, HomodyneShots, NoisyWigner]
