"""Homodyne detection of x_θ = (a e^{−iθ} + a† e^{iθ})/√2, whose vacuum variance is 1/2.

Efficiency η records √η·x plus Gaussian noise of variance (1 − η)/2, which only blurs the
one-dimensional factor of the map.
"""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.findings import Finding, fitting
from fockfit.limits import MAX_SAMPLES, require_points
from fockfit.maps import LinearMap
from fockfit.maps.cores import harmonics
from fockfit.maps.separable import SeparableMap, require_factors
from fockfit.maps.special import hermite, hermite_integrals
from fockfit.measurements.base import (
    Counting,
    Measurement,
    levels_within,
    outer_edge,
)
from fockfit.measurements.design import Design, Shots
from fockfit.measurements.geometry import Histograms
from fockfit.options import Count, Real
from fockfit.spaces import occupied_levels

_PITFALLS = (
    "the efficiency is set too low; the scale or the offset of the quadratures is wrong; "
    "the angles are wrong, or drifted"
)


class HomodyneDesign(Design):
    """Histograms of quadratures."""

    not_in_matrix: ClassVar[set[str]] = {"samples", "source", "time_step"}

    kind: Literal["homodyne"] = Field(description="Histograms of quadratures.")
    angles: Annotated[Count, Field(ge=1)] | Annotated[list[Real], Field(min_length=1)] = Field(
        20, description="A list in radians, or how many to spread from 0 to π, both ends included."
    )
    bins: Count = Field(20, ge=1, description="Bins per angle.")
    limit: Real = Field(5.0, gt=0, le=1e4, description="The bins span ±limit; vacuum variance ½.")
    efficiency: Real = Field(1.0, gt=0, le=1, description="Detection efficiency η.")
    samples: Shots | None = Field(None, description="Shots per angle. Left out: exact data.")
    source: Literal["exact", "sme"] = Field(
        "exact",
        description="Where shots come from: the known distribution, or the stochastic master "
        "equation of a decaying cavity.",
    )
    time_step: Real | None = Field(
        None,
        ge=1e-4,
        le=1,
        description="Step of the SME in cavity lifetimes. Left out: chosen from the state.",
    )

    @model_validator(mode="after")
    def _feasible(self) -> Self:
        if self.source == "sme" and not 0 < self._angles() * (self.samples or 0) <= MAX_SAMPLES:
            raise ValueError(
                f"source: sme needs samples, at most {MAX_SAMPLES:,} over all angles; "
                "otherwise use source: exact"
            )
        return self

    def _angles(self) -> int:
        return self.angles if isinstance(self.angles, int) else len(self.angles)

    def outcomes(self) -> int:
        return self._angles() * self.bins

    def build(self) -> "Homodyne":
        angles = np.linspace(0, np.pi, self.angles) if isinstance(self.angles, int) else self.angles
        edges = np.linspace(-self.limit, self.limit, self.bins + 1)
        return Homodyne(angles, edges, self.efficiency)

    def data_settings(self) -> dict[str, object]:
        return self.model_dump(mode="json", exclude=None if self.source == "sme" else {"time_step"})

    def seconds(self, levels: int) -> float:
        if self.source == "exact":
            return super().seconds(levels)
        steps = 10 / self.time_step if self.time_step else max(200, 50 * levels)
        return self._angles() * (self.samples or 0) * steps * (3e-8 * levels + 2e-10 * levels**2)


class Homodyne(Measurement):
    """Probabilities of the bins `edges` at each of `angles` (radians); shape (angle, bin).

    >>> Homodyne([0.0], [-0.5, 0.5]).predict([1]).round(6)
    array([[0.5205]])
    """

    kind = "homodyne"
    design = HomodyneDesign
    parameters = ("efficiency",)
    pitfalls = _PITFALLS
    smooth = True

    def __init__(self, angles: ArrayLike, edges: ArrayLike, efficiency: float = 1.0) -> None:
        self.angles = checks.frozen(checks.vector("angles", angles))
        self.edges = checks.frozen(checks.edges("edges", edges))
        self.efficiency = checks.efficiency(efficiency)
        self.shape = (len(self.angles), len(self.edges) - 1)
        require_points(self.size, "This homodyne measurement")

    @classmethod
    def examples(cls) -> list[Measurement | Design]:
        edges = [-np.inf, -2.1, -1.0, -0.2, 0.5, 1.3, 2.6]
        return [
            cls([0.1, 0.9, 1.7, 2.4, 4.0], edges, 0.7),
            HomodyneDesign(kind="homodyne", angles=5, bins=9, samples=300),
        ]

    def settings(self) -> dict[str, ArrayLike]:
        return {"angles": self.angles, "edges": self.edges, "efficiency": self.efficiency}

    def _map(self, dim: int) -> LinearMap:
        require_factors(sum(self.shape), dim)
        eta = self.efficiency
        bins = hermite_integrals(np.sqrt(2 / eta) * self.edges, 2 * dim - 1, 1 / eta - 1)
        return SeparableMap("polar", _phases(self.angles, dim), bins / np.sqrt(2))

    def counting(self, shots_known: bool) -> Counting:
        return Counting(np.repeat(np.arange(self.shape[0]), self.shape[1]))

    def reach(self) -> int:
        return levels_within(outer_edge(self.edges) / np.sqrt(2 * self.efficiency))

    def blind_spots(self, rho: Array) -> list[Finding]:
        window = Homodyne(self.angles, self.edges[[0, -1]], self.efficiency)
        outside = 1 - window.linear_map(len(rho)).forward(rho).min()
        notes = _too_few_angles(self.angles, rho)
        if outside > 0.05:
            notes.append(
                fitting.SMALL_WINDOW(
                    f"The window is too small: at one angle {outside:.0%} of the fitted "
                    "distribution lies outside the bins, where the data cannot check it."
                )
            )
        return notes

    def geometry(self) -> Histograms:
        return Histograms(self.angles, self.edges)


class Quadratures(Measurement):
    """Homodyne probability densities at single shots (angles[i], samples[i])."""

    kind = "quadratures"
    parameters = ("efficiency",)
    pitfalls = _PITFALLS

    def __init__(self, angles: ArrayLike, samples: ArrayLike, efficiency: float = 1.0) -> None:
        self.angles = checks.frozen(checks.vector("angles", angles))
        self.samples = checks.frozen(checks.vector("samples", samples))
        self.efficiency = checks.efficiency(efficiency)
        self.shape = self.samples.shape

    @classmethod
    def examples(cls) -> list[Measurement | Design]:
        return [cls(np.arange(30.0), 2 * np.sin(np.arange(30) ** 2), 0.8)]

    def settings(self) -> dict[str, ArrayLike]:
        return {"angles": self.angles, "samples": self.samples, "efficiency": self.efficiency}

    def _map(self, dim: int) -> LinearMap:
        require_factors(self.size, dim)
        stretch = np.sqrt(2 / self.efficiency)
        points = hermite(stretch * self.samples, 2 * dim - 1, 1 / self.efficiency - 1)
        points /= np.sqrt(self.efficiency)
        return SeparableMap("polar", _phases(self.angles, dim), points, paired=True)

    def counting(self, shots_known: bool) -> Counting:
        raise InputError("Single shots have no counts. Use Data.from_quadratures.")

    def reach(self) -> int:
        return levels_within(outer_edge(self.samples) / np.sqrt(2 * self.efficiency))

    def blind_spots(self, rho: Array) -> list[Finding]:
        return _too_few_angles(self.angles, rho)


def _phases(angles: Array, dim: int) -> Array:
    turns = np.outer(np.angle(np.exp(1j * angles)), harmonics(dim))
    return np.cos(turns) + np.sin(turns)


def _too_few_angles(angles: Array, rho: Array) -> list[Finding]:
    """N levels need N angles that differ modulo π, spread over that half circle."""
    folded = np.sort(np.mod(angles, np.pi))
    gaps = np.diff(folded, append=folded[0] + np.pi)
    distinct, needed = min(len(gaps), max(1, int((gaps > 1e-6).sum()))), occupied_levels(rho)
    needed = max(needed, min(2, len(rho)))
    if distinct < needed and gaps.max() > 0.01:
        return [
            fitting.TOO_FEW_ANGLES(
                f"Too few angles: {distinct} distinct (modulo π) cannot in general determine a "
                f"state on {needed} levels, so other states may fit equally well.",
                f"Measure at least {needed} angles, and check conclusions with an interval.",
            )
        ]
    if needed > 1 and gaps.max() > 0.6 * np.pi:
        return [
            fitting.NARROW_ANGLES(
                f"The angles span only {180 - np.degrees(gaps.max()):.0f}° of the 180° needed to "
                "determine the state well."
            )
        ]
    return []
