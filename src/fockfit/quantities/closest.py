"""The member of a family that is closest to a state: its fidelity, its size and its phase."""

from abc import abstractmethod
from typing import Self

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.base import Extremum, Quantity, Range
from fockfit.spaces import Space
from fockfit.states.families import FAMILIES, Family, landscape
from fockfit.states.families import family as family_named


class OfFamily(Quantity):
    """A figure of the member of `family` whose fidelity to the state is greatest."""

    argument = "FAMILY"
    tabulated = True

    def __init__(self, family: Family) -> None:
        self.family = family
        self.label = f"{family.name} {self.what}"
        self.axis_label = f"Closest {family.name} state: {self.what}"
        self.axis_label += f" ({self.unit})" * bool(self.unit)

    @property
    @abstractmethod
    def what(self) -> str:
        """The last word of its label."""

    @classmethod
    def named(cls, argument: str) -> Self:
        return cls(family_named(argument))

    @property
    def name(self) -> str:
        return f"{self.stem}:{self.family.name}"

    def require(self, space: Space) -> None:
        landscape(self.family, space)

    def is_usual_on(self, space: Space) -> bool:
        """It is shown only if its family was asked for."""
        return True

    def best(self, rho: Array, space: Space) -> complex:
        """The z of that member."""
        return landscape(self.family, space).peaks(rho)[0]


class ClosestFidelity(OfFamily, Extremum):
    """The greatest ⟨ψ|ρ|ψ⟩ over the family. As for any extremum, choosing ψ costs no allowance."""

    stem, what = "closest_fidelity", "fidelity"
    meaning = f"the greatest fidelity to any state of a family: {', '.join(FAMILIES)}"
    side, method = 1, "direct, searched over the family"

    def __init__(self, family: Family, name: str | None = None) -> None:
        """It has another `name` where the family stands in for the target of ``fidelity``."""
        super().__init__(family)
        self._name = name

    @property
    def name(self) -> str:
        return self._name or super().name

    def tangent(self, rho: Array, space: Space) -> Array:
        return landscape(self.family, space).projector(self.best(rho, space))

    def formula(self, rho: Array, space: Space) -> float:
        return float(np.vdot(self.tangent(rho, space), rho).real)

    def candidates(self, estimate: Array, errors: Array, space: Space) -> list[Array]:
        fidelities = landscape(self.family, space)
        return [fidelities.projector(z) for z in fidelities.peaks(estimate)]

    def range(self, space: Space) -> Range:
        return Range(0, 1)


class Coordinate(OfFamily):
    """A function of the place z of the greatest fidelity, and not of its height."""

    method = "direct, from the slope of the fidelity"
    has_bounded_operators = True

    def formula(self, rho: Array, space: Space) -> float:
        return self.at(self.best(rho, space))

    @abstractmethod
    def at(self, z: complex) -> float:
        """The figure of the member z."""

    @abstractmethod
    def within(self, direction: complex, along: Array, across: Array) -> Array:
        """The figure as (low, value, high), from those of z's components along and across.

        `direction` has the modulus 1, and points to the best member of the fit.
        """


class ClosestSize(Coordinate):
    """|α| of a coherent state or a cat, or the squeezing in decibels."""

    stem = "closest_size"
    meaning = "the amplitude of that state, or its squeezing in dB"

    def __init__(self, family: Family) -> None:
        self.unit = family.size_unit
        super().__init__(family)

    @property
    def what(self) -> str:
        return "size" if self.family.size_unit else "|α|"

    def at(self, z: complex) -> float:
        return self.family.size(abs(z))

    def within(self, direction: complex, along: Array, across: Array) -> Array:
        radii = along[0], along[1], np.hypot(np.abs(along).max(), np.abs(across).max())
        return np.array([self.family.size(radius) for radius in radii])

    def range(self, space: Space) -> Range:
        return Range(0)


class ClosestPhase(Coordinate):
    """arg α, which for a cat is known modulo π; or the `phase` of `states.squeezed`."""

    stem, what, unit = "closest_phase", "phase", "rad"
    meaning = "arg α of that state (modulo π for a cat), or twice the angle of its squeezing"

    @property
    def period(self) -> float:
        """Phases that differ by this are the same."""
        return 2 * np.pi / self.family.winding

    def at(self, z: complex) -> float:
        return float(np.angle(z)) / self.family.winding

    def within(self, direction: complex, along: Array, across: Array) -> Array:
        if not along[0] > 0:
            return np.array([-np.inf, self.at(direction), np.inf])
        turns = np.arctan2(across[:, None], along)
        ends = np.array([turns[0].min(), turns[1, 1], turns[2].max()])
        return self.at(direction) + ends / self.family.winding

    def range(self, space: Space) -> Range:
        """Two periods, since an interval may reach across the end of one."""
        return Range(-self.period, self.period)
