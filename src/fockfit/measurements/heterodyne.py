"""Heterodyne detection behind an amplifier that adds thermal noise."""

from typing import Any

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import require_points
from fockfit.maps import LinearMap
from fockfit.measurements.base import Counting, Measurement, levels_within, outer_edge
from fockfit.measurements.phase_space import PhaseSpacePoints, pixel_map, window_notes

_MAX_NOISE = 1e6
_PITFALLS = "the noise photons, the gain or the offset are wrong; the gain drifted"


class Heterodyne(PhaseSpacePoints):
    """The density over d²α at `alphas`: Π = D(α) ρ_th D†(α)/π, which is Q(α) without noise.

    >>> round(float(Heterodyne(0.0, noise_photons=1.0).predict([1]) * np.pi), 6)
    0.5
    """

    kind = "heterodyne"
    pitfalls = _PITFALLS

    def __init__(self, alphas: Any, noise_photons: float = 0.0) -> None:
        self.noise_photons = checks.scalar("noise_photons", noise_photons, 0, _MAX_NOISE)
        super().__init__(alphas, 1 + 2 * self.noise_photons)

    @staticmethod
    def binned(re_edges: Any, im_edges: Any, noise_photons: float = 0.0) -> "BinnedHeterodyne":
        """The probabilities of pixels, integrated exactly; shape (im, re)."""
        return BinnedHeterodyne(re_edges, im_edges, noise_photons)

    def settings(self) -> dict[str, Any]:
        return {"alphas": self.alphas, "noise_photons": self.noise_photons}

    def counting(self, shots_known: bool) -> Counting:
        raise InputError(
            "Heterodyne(alphas) gives densities at points, which have no counts. Use "
            "Heterodyne.binned(re_edges, im_edges) for a histogram, or Data.from_iq for shots."
        )


class BinnedHeterodyne(Measurement):
    """Heterodyne probabilities of pixels; shape (im, re). Made by `Heterodyne.binned`."""

    kind = "binned-heterodyne"
    pitfalls = _PITFALLS
    smooth = True

    def __init__(self, re_edges: Any, im_edges: Any, noise_photons: float = 0.0) -> None:
        self.re_edges = checks.frozen(checks.edges("re_edges", re_edges))
        self.im_edges = checks.frozen(checks.edges("im_edges", im_edges))
        self.noise_photons = checks.scalar("noise_photons", noise_photons, 0, _MAX_NOISE)
        self.shape = (len(self.im_edges) - 1, len(self.re_edges) - 1)
        require_points(self.size, "This heterodyne histogram")

    def settings(self) -> dict[str, Any]:
        return {
            "re_edges": self.re_edges,
            "im_edges": self.im_edges,
            "noise_photons": self.noise_photons,
        }

    def _map(self, dim: int) -> LinearMap:
        return pixel_map(self.re_edges, self.im_edges, 1 + 2 * self.noise_photons, dim)

    def counting(self, shots_known: bool) -> Counting:
        return Counting(np.zeros(self.size, int))

    def reach(self) -> int:
        radius = max(outer_edge(self.re_edges), outer_edge(self.im_edges))
        return levels_within(radius, self.noise_photons)

    def blind_spots(self, rho: Array) -> list[str]:
        blur = 1 + 2 * self.noise_photons
        return window_notes(rho, self.re_edges[[0, -1]], self.im_edges[[0, -1]], blur)
