"""Heterodyne detection behind an amplifier that adds thermal noise."""

from collections.abc import Mapping
from functools import partial
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fockfit import checks
from fockfit.calibration import Given
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.findings import Finding
from fockfit.limits import require_points
from fockfit.maps import LinearMap
from fockfit.maps.detectors import affine
from fockfit.maps.phase_space import pixel_map
from fockfit.measurements import shot_moments, stated
from fockfit.measurements.base import (
    Counting,
    Measurement,
)
from fockfit.measurements.design import GridDesign, Shots
from fockfit.measurements.flaws import Effects, Flaw, of_amplifier
from fockfit.measurements.geometry import Pixels, Points
from fockfit.measurements.phase_space import PhaseSpacePoints, PointsView, window_findings
from fockfit.measurements.through_fock import through_fock
from fockfit.measurements.view import (
    FieldOfView,
    grid_neighbours,
    levels_within,
    outer_edge,
    roughly_in_fock_basis,
)
from fockfit.spaces import Frame, Moments, Space

_PITFALLS = "the noise photons, the gain or the offset are wrong; the gain drifted"


class HeterodyneDesign(GridDesign):
    """The Q-function behind a noisy amplifier."""

    not_in_matrix: ClassVar[set[str]] = {"samples", "background"}

    kind: Literal["heterodyne"] = Field(description="The Q-function behind a noisy amplifier.")
    noise_photons: stated.NoisePhotons = Field(0.0, description="Thermal photons of the amplifier.")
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
    parameters = ("noise_photons",)
    _area = 1.0  # in α, of a unit of the plane over which the values are densities

    def __init__(self, alphas: ArrayLike, noise_photons: Given = 0.0) -> None:
        self.noise_photons = self._take("noise_photons", noise_photons)
        super().__init__(alphas)

    @property
    def blur(self) -> float:
        return 1 + 2 * self.noise_photons

    def moved(self, changes: Mapping[str, float]) -> Self:
        """Besides the noise, the points can move to (1 + stretch)·α + shift_re + i·shift_im.

        The values stay densities over the old plane, so they gain the Jacobian (1 + stretch)².
        """
        other = super().moved({"noise_photons": changes.get("noise_photons", 0.0)})
        stretch = 1 + changes.get("stretch", 0.0)
        shift = complex(changes.get("shift_re", 0.0), changes.get("shift_im", 0.0))
        other.alphas, other._area = stretch * self.alphas + shift, self._area * stretch**2
        return other

    def _map(self, dim: int) -> LinearMap:
        return affine(super()._map(dim), self._area, 0.0)

    def _framed_map(self, dim: int, frame: Frame) -> LinearMap:
        return affine(super()._framed_map(dim, frame), self._area, 0.0)

    def flaws(self) -> dict[Flaw, Effects]:
        return of_amplifier(self.noise_photons)

    def in_pixels(self, re_edges: ArrayLike, im_edges: ArrayLike) -> "BinnedHeterodyne":
        """The same detector, with its shots sorted into pixels."""
        return BinnedHeterodyne(re_edges, im_edges, self.noise_photons).calibrated_as(self)

    @staticmethod
    def binned(
        re_edges: ArrayLike, im_edges: ArrayLike, noise_photons: Given = 0.0
    ) -> "BinnedHeterodyne":
        """The probabilities of pixels, integrated exactly; shape (im, re)."""
        return BinnedHeterodyne(re_edges, im_edges, noise_photons)

    def settings(self) -> dict[str, ArrayLike]:
        return {"alphas": self.alphas, "noise_photons": self.noise_photons}

    def counting(self, shots_known: bool) -> Counting:
        raise InputError(
            "Heterodyne(alphas) gives densities at points, which have no counts. Use "
            "Heterodyne.binned(re_edges, im_edges) for a histogram, or Data.from_iq for shots."
        )

    def geometry(self) -> Points:
        return Points(self.alphas, ("Q(α)",), signed=False)

    def field_of_view(self) -> FieldOfView:
        return _PointsView(self)


class BinnedHeterodyne(Measurement):
    """Heterodyne probabilities of pixels; shape (im, re). Made by `Heterodyne.binned`."""

    kind = "binned-heterodyne"
    display_name = "heterodyne"
    parameters = ("noise_photons",)

    def __init__(
        self, re_edges: ArrayLike, im_edges: ArrayLike, noise_photons: Given = 0.0
    ) -> None:
        self.re_edges = checks.frozen(checks.edges("re_edges", re_edges))
        self.im_edges = checks.frozen(checks.edges("im_edges", im_edges))
        self.noise_photons = self._take("noise_photons", noise_photons)
        self.shape = (len(self.im_edges) - 1, len(self.re_edges) - 1)
        require_points(self.size, "This heterodyne histogram")

    def settings(self) -> dict[str, ArrayLike]:
        return {
            "re_edges": self.re_edges,
            "im_edges": self.im_edges,
            "noise_photons": self.noise_photons,
        }

    def moved(self, changes: Mapping[str, float]) -> Self:
        """As for `Heterodyne`."""
        other = super().moved({"noise_photons": changes.get("noise_photons", 0.0)})
        stretch = 1 + changes.get("stretch", 0.0)
        other.re_edges = stretch * self.re_edges + changes.get("shift_re", 0.0)
        other.im_edges = stretch * self.im_edges + changes.get("shift_im", 0.0)
        return other

    def _map(self, dim: int) -> LinearMap:
        return pixel_map(self.re_edges, self.im_edges, 1 + 2 * self.noise_photons, dim)

    def _framed_map(self, dim: int, frame: Frame) -> LinearMap:
        """A displacement only moves the pixels' edges.

        Squeezing would shear them out of a grid, so that part of the frame goes through the Fock
        basis.
        """
        centre, blur = frame.displacement, 1 + 2 * self.noise_photons
        moved = partial(pixel_map, self.re_edges - centre.real, self.im_edges - centre.imag, blur)
        if not frame.squeezing:
            return moved(dim)
        squeezed = Space.mode(dim).framed(Frame(0, frame.squeezing))
        return through_fock(lambda fock: moved(fock.dim), squeezed)

    def counting(self, shots_known: bool) -> Counting:
        return Counting(np.zeros(self.size, int))

    def flaws(self) -> dict[Flaw, Effects]:
        return of_amplifier(self.noise_photons)

    def geometry(self) -> Pixels:
        return Pixels(self.re_edges, self.im_edges)

    def field_of_view(self) -> FieldOfView:
        return _PixelsView(self)


class _PointsView(PointsView):
    measurement: Heterodyne

    def pitfalls(self) -> str:
        return _PITFALLS

    def moments(self, weights: Array) -> Moments | None:
        m = self.measurement
        evenly_weighted = m.is_grid or np.ptp(weights) == 0  # a grid of densities, or shots
        return shot_moments.of_iq(m.alphas, weights, m.noise_photons) if evenly_weighted else None


class _PixelsView(FieldOfView):
    measurement: BinnedHeterodyne

    def pitfalls(self) -> str:
        return _PITFALLS

    def reach(self) -> int:
        m = self.measurement
        return levels_within(max(outer_edge(m.re_edges), outer_edge(m.im_edges)), m.noise_photons)

    def neighbours(self) -> Array:
        return grid_neighbours(self.measurement.shape)

    def moments(self, weights: Array) -> Moments | None:
        m = self.measurement
        widths = np.r_[np.diff(m.re_edges), np.diff(m.im_edges)]
        if not np.isfinite(widths).all():
            return None
        added = m.noise_photons + np.median(widths) ** 2 / 6  # width²/12 on each axis (Sheppard)
        return shot_moments.of_iq(m.geometry().centres, weights, added)

    def blind_spots(self, rho: Array, space: Space) -> list[Finding]:
        m, fock = self.measurement, roughly_in_fock_basis(rho, space)
        blur = 1 + 2 * m.noise_photons
        return window_findings(fock, m.re_edges[[0, -1]], m.im_edges[[0, -1]], blur)
