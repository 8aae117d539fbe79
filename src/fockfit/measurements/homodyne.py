"""Homodyne detection of x_θ = (a e^{−iθ} + a† e^{iθ})/√2, whose vacuum variance is 1/2.

Efficiency η records √η·x plus Gaussian noise of variance (1 − η)/2, which only blurs the
one-dimensional factor of the map.
"""

from typing import Any

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import require_points
from fockfit.maps import LinearMap
from fockfit.measurements.base import (
    Counting,
    Measurement,
    levels_within,
    occupied_levels,
    outer_edge,
)
from fockfit.measurements.cores import harmonics
from fockfit.measurements.separable import SeparableMap, require_factors
from fockfit.measurements.special import hermite, hermite_integrals

_PITFALLS = (
    "the efficiency is set too low; the scale or the offset of the quadratures is wrong; "
    "the angles are wrong, or drifted"
)


class Homodyne(Measurement):
    """Probabilities of the bins `edges` at each of `angles` (radians); shape (angle, bin).

    >>> Homodyne([0.0], [-0.5, 0.5]).predict([1]).round(6)
    array([[0.5205]])
    """

    kind = "homodyne"
    pitfalls = _PITFALLS
    smooth = True

    def __init__(self, angles: Any, edges: Any, efficiency: float = 1.0) -> None:
        self.angles = checks.frozen(checks.vector("angles", angles))
        self.edges = checks.frozen(checks.edges("edges", edges))
        self.efficiency = checks.efficiency(efficiency)
        self.shape = (len(self.angles), len(self.edges) - 1)
        require_points(self.size, "This homodyne measurement")

    def settings(self) -> dict[str, Any]:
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

    def blind_spots(self, rho: Array) -> list[str]:
        window = Homodyne(self.angles, self.edges[[0, -1]], self.efficiency)
        outside = 1 - window.linear_map(len(rho)).forward(rho).min()
        notes = _too_few_angles(self.angles, rho)
        if outside > 0.05:
            notes.append(
                f"The window is too small: at one angle {outside:.0%} of the fitted distribution "
                "lies outside the bins, where the data cannot check it. Widen the window."
            )
        return notes


class Quadratures(Measurement):
    """Homodyne probability densities at single shots (angles[i], samples[i])."""

    kind = "quadratures"
    pitfalls = _PITFALLS

    def __init__(self, angles: Array, samples: Array, efficiency: float = 1.0) -> None:
        self.angles = checks.frozen(checks.vector("angles", angles))
        self.samples = checks.frozen(checks.vector("samples", samples))
        self.efficiency = checks.efficiency(efficiency)
        self.shape = self.samples.shape

    def settings(self) -> dict[str, Any]:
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

    def blind_spots(self, rho: Array) -> list[str]:
        return _too_few_angles(self.angles, rho)


def _phases(angles: Array, dim: int) -> Array:
    turns = np.outer(np.angle(np.exp(1j * angles)), harmonics(dim))
    return np.cos(turns) + np.sin(turns)


def _too_few_angles(angles: Array, rho: Array) -> list[str]:
    """N levels need N angles that differ modulo π, spread over that half circle."""
    folded = np.sort(np.mod(angles, np.pi))
    gaps = np.diff(folded, append=folded[0] + np.pi)
    distinct, needed = min(len(gaps), max(1, int((gaps > 1e-6).sum()))), occupied_levels(rho)
    needed = max(needed, min(2, len(rho)))
    if distinct < needed and gaps.max() > 0.01:
        return [
            f"Too few angles: {distinct} distinct (modulo π) cannot in general determine a state "
            f"on {needed} levels, so other states may fit equally well. Measure at least {needed} "
            "angles, and check conclusions with an interval."
        ]
    if needed > 1 and gaps.max() > 0.6 * np.pi:
        return [
            f"The angles span only {180 - np.degrees(gaps.max()):.0f}° of the 180° needed to "
            "determine the state well. Spread them over the half circle."
        ]
    return []
