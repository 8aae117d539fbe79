"""Designs of joint measurements: any product of designs, and two whose data are as a lab's."""

from functools import reduce
from math import isqrt, prod
from operator import or_
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Field, model_validator

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.measurements import DESIGNS, Joint, Measurement, Wigner
from fockfit.measurements.design import Design, GridDesign, Shots
from fockfit.options import Count, Real
from fockfit.simulation import independent_joint
from fockfit.simulation.lab_designs import LabDesign, SingleShots

if TYPE_CHECKING:
    PartDesign = Design
else:
    PartDesign = Annotated[reduce(or_, DESIGNS), Field(discriminator="kind")]


class JointDesign(Design):
    """Every combination of the outcomes of several measurements."""

    kind: Literal["joint"] = Field(description="Every combination of the parts' outcomes.")
    parts: list[PartDesign] = Field(
        min_length=2, description="A measurement for each part, without samples of its own."
    )
    samples: Shots | None = Field(
        None, description="Shots for each combination of settings. Left out: exact data."
    )

    @model_validator(mode="after")
    def _plain_parts(self) -> Self:
        for number, part in enumerate(self.parts):
            if own := sorted(part.not_in_matrix & set(part.model_dump(exclude_defaults=True))):
                raise ValueError(
                    f"part {number} sets {own[0]}, but joint data are drawn from the product of "
                    "the operators. Remove it; samples belongs beside parts"
                )
        return self

    def part_designs(self) -> list[Design]:
        """The parts, which know whether shots are taken."""
        return [part.model_copy(update={"samples": self.samples}) for part in self.parts]

    def files(self) -> list[str]:
        return [path for part in self.parts for path in part.files()]

    def outcomes(self) -> int:
        return prod(part.outcomes() for part in self.parts)

    def matrix_settings(self) -> dict[str, object]:
        return {"kind": self.kind, "parts": [p.matrix_settings() for p in self.part_designs()]}

    def seconds(self, levels: int) -> float:
        return 0.1 + 1e-9 * levels**3 + 1e-7 * self.outcomes()

    def build(self) -> Joint:
        return Joint(*(part.build() for part in self.part_designs()))


class JointLabDesign(LabDesign):
    """A design of a joint system that draws its own data."""

    def build(self) -> Measurement:
        """That of one data set of the ground state, on two levels for each part."""
        return self.draw(np.eye(1, 4, dtype=complex)[0], np.random.default_rng(0)).measurement


class TwoModeDesign(JointLabDesign):
    """A design of two modes that draws its own data."""

    def seconds(self, levels: int) -> float:
        return 0.5 + 1e-6 * (self.samples or 0)

    def prepared(self, state: Array) -> Array:
        if isqrt(len(state)) ** 2 != len(state):
            raise InputError(
                f"{self.kind} needs a state of two modes with equally many levels, but this one "
                f"has the size {len(state)}. Use a joint state such as two-mode-squeezed."
            )
        return state


class TwoModeHomodyneShots(TwoModeDesign):
    """Pairs of homodyne shots."""

    kind: Literal["two-mode-shots"] = Field(description="Pairs of quadratures, as a lab has them.")
    samples: SingleShots
    angles: Count = Field(
        8, ge=1, le=24, description="Each mode takes one of this many even angles at random."
    )
    efficiency: Real = Field(1.0, gt=0, le=1, description="Detection efficiency η of both.")

    def draw(self, state: Array, rng: Generator) -> Data:
        angles = rng.integers(self.angles, size=(self.samples, 2)) * (np.pi / self.angles)
        samples = independent_joint.quadrature_pairs(state, angles, rng, self.efficiency)
        return Data.from_quadratures(angles, samples, self.efficiency, modes=2)


class NoisyJointParity(TwoModeDesign, GridDesign):
    """Joint parity on the product of two grids, with Gaussian noise."""

    kind: Literal["noisy-joint-parity"] = Field(
        description="Joint parity of two modes, with Gaussian noise whose size the fit is not told."
    )
    samples: None = Field(None, description="Not used: give noise.")
    noise: Real = Field(gt=0, le=10, description="The standard deviation of each parity.")

    def outcomes(self) -> int:
        return self.grid**4

    def draw(self, state: Array, rng: Generator) -> Data:
        alphas = self.alphas()
        parity = rng.normal(independent_joint.joint_parity(state, alphas), self.noise)
        return Data(Joint(Wigner(alphas), Wigner(alphas)), (2 / np.pi) ** 2 * parity.ravel())


JOINT_DESIGNS: list[type[Design]] = [JointDesign, NoisyJointParity, TwoModeHomodyneShots]
