"""Heterodyne detection behind an amplifier that adds thermal noise."""

from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.findings import Finding
from fockfit.limits import require_points
from fockfit.maps import LinearMap
from fockfit.maps.phase_space import pixel_map
from fockfit.measurements.base import Counting, Measurement, levels_within, outer_edge
from fockfit.measurements.design import Design, GridDesign, Shots
from fockfit.measurements.geometry import Pixels, Points
from fockfit.measurements.phase_space import PhaseSpacePoints, example_points, window_findings
from fockfit.options import Real

_MAX_NOISE = 1e6
_PITFALLS = "the noise photons, the gain or the offset are wrong; the gain drifted"


class HeterodyneDesign(GridDesign):
    """The Q-function behind a noisy amplifier."""

    not_in_matrix: ClassVar[set[str]] = {"samples", "background"}

    kind: Literal["heterodyne"] = Field(description="The Q-function behind a noisy amplifier.")
    noise_photons: Real = Field(0.0, ge=0, le=1e6, description="Thermal photons of the amplifier.")
    samples: Shots | None = Field(
        None,
        description="Shots in all, sorted into grid × grid pixels. Left out: exact densities at "
        "the grid's points.",
    )
    background: bool = Field(
        False, description="Also record the signal-off histogram, for the moments estimator."
    )

    def matrix_settings(self) -> dict[str, object]:
        return super().matrix_settings() | {"pixels": self.random}

    def build(self) -> Measurement:
        if not self.random:
            return Heterodyne(self.alphas(), self.noise_photons)
        edges = np.linspace(-self.limit, self.limit, self.grid + 1)
        return Heterodyne.binned(edges, edges, self.noise_photons)


class Heterodyne(PhaseSpacePoints):
    """The density over d²α at `alphas`: Π = D(α) ρ_th D†(α)/π, which is Q(α) without noise.

    >>> round(float(Heterodyne(0.0, noise_photons=1.0).predict([1]) * np.pi), 6)
    0.5
    """

    kind = "heterodyne"
    design = HeterodyneDesign
    parameters = ("noise_photons",)
    pitfalls = _PITFALLS

    def __init__(self, alphas: ArrayLike, noise_photons: float = 0.0) -> None:
        self.noise_photons = checks.scalar("noise_photons", noise_photons, 0, _MAX_NOISE)
        super().__init__(alphas, 1 + 2 * self.noise_photons)

    @staticmethod
    def binned(
        re_edges: ArrayLike, im_edges: ArrayLike, noise_photons: float = 0.0
    ) -> "BinnedHeterodyne":
        """The probabilities of pixels, integrated exactly; shape (im, re)."""
        return BinnedHeterodyne(re_edges, im_edges, noise_photons)

    @classmethod
    def examples(cls) -> list[Measurement | Design]:
        designs = [
            HeterodyneDesign(kind="heterodyne", grid=7, limit=3, samples=samples)
            for samples in (None, 2000)
        ]
        return [*(cls(points, 0.4) for points in example_points()), *designs]

    def settings(self) -> dict[str, ArrayLike]:
        return {"alphas": self.alphas, "noise_photons": self.noise_photons}

    def counting(self, shots_known: bool) -> Counting:
        raise InputError(
            "Heterodyne(alphas) gives densities at points, which have no counts. Use "
            "Heterodyne.binned(re_edges, im_edges) for a histogram, or Data.from_iq for shots."
        )

    def geometry(self) -> Points:
        return Points(self.alphas, ("Q(α)",), signed=False)


class BinnedHeterodyne(Measurement):
    """Heterodyne probabilities of pixels; shape (im, re). Made by `Heterodyne.binned`."""

    kind = "binned-heterodyne"
    parameters = ("noise_photons",)
    pitfalls = _PITFALLS
    smooth = True

    def __init__(
        self, re_edges: ArrayLike, im_edges: ArrayLike, noise_photons: float = 0.0
    ) -> None:
        self.re_edges = checks.frozen(checks.edges("re_edges", re_edges))
        self.im_edges = checks.frozen(checks.edges("im_edges", im_edges))
        self.noise_photons = checks.scalar("noise_photons", noise_photons, 0, _MAX_NOISE)
        self.shape = (len(self.im_edges) - 1, len(self.re_edges) - 1)
        require_points(self.size, "This heterodyne histogram")

    @classmethod
    def examples(cls) -> list[Measurement | Design]:
        return [cls(np.linspace(-2.2, 2.9, 9), np.linspace(-2.6, 2.0, 7), 1.3)]

    def settings(self) -> dict[str, ArrayLike]:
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

    def blind_spots(self, rho: Array) -> list[Finding]:
        blur = 1 + 2 * self.noise_photons
        return window_findings(rho, self.re_edges[[0, -1]], self.im_edges[[0, -1]], blur)

    def geometry(self) -> Pixels:
        return Pixels(self.re_edges, self.im_edges)
