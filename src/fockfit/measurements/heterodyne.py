"""Heterodyne detection behind an amplifier that adds noise."""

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
from fockfit.maps.detectors import AverageMap, affine
from fockfit.maps.phase_space import framed_point_map, pixel_map, staggered_map
from fockfit.measurements import shot_moments, stated
from fockfit.measurements.amplifier import BehindAmplifier
from fockfit.measurements.base import (
    Counting,
    Measurement,
)
from fockfit.measurements.design import GridDesign, Shots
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
#: A skewed pixel is taken as rectangles side by side, each at most this many standard deviations of
#: the noise wide. That overstates the skew by width²/12, which is 3% of itself at most.
_WIDEST_STRIP, _MOST_STRIPS = 0.6, 8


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


class Heterodyne(BehindAmplifier, PhaseSpacePoints):
    """The density over d²α at `alphas`: Π = D(α) ρ_noise D†(α)/π, which is Q(α) without noise.

    The noise is thermal, with `noise_photons`. The gain of I is 1 + `imbalance` times that of Q,
    and Q is turned towards I by `skew` radians. All three may be `Uncertain`. `noise_shape` is for
    noise that is not thermal; `read_files` takes it from a record with the signal off.

    >>> round(float(Heterodyne(0.0, noise_photons=1.0).predict([1]) * np.pi), 6)
    0.5
    """

    kind = "heterodyne"
    _area = 1.0  # in α, of a unit of the plane over which the values are densities

    def __init__(
        self,
        alphas: ArrayLike,
        noise_photons: Given = 0.0,
        imbalance: Given = 0.0,
        skew: Given = 0.0,
        noise_shape: ArrayLike | None = None,
    ) -> None:
        self._take_amplifier(noise_photons, imbalance, skew, noise_shape)
        super().__init__(alphas)

    @property
    def blur(self) -> float:
        return 1 + 2 * self.noise_photons

    @property
    def points(self) -> Array:
        return self.unmixed(self.alphas)

    def moved(self, changes: Mapping[str, float]) -> Self:
        """Besides that, the points can move to (1 + stretch)·α + shift_re + i·shift_im.

        The values stay densities over the old plane, so they gain the Jacobian (1 + stretch)².
        """
        other = super().moved(changes)
        stretch = 1 + changes.get("stretch", 0.0)
        shift = complex(changes.get("shift_re", 0.0), changes.get("shift_im", 0.0))
        other.alphas, other._area = stretch * self.alphas + shift, self._area * stretch**2
        return other

    def _map(self, dim: int) -> LinearMap:
        return self._framed_map(dim, None)

    def _framed_map(self, dim: int, frame: Frame | None) -> LinearMap:
        points = self.points
        densities = self._over_the_noise(
            lambda centre, blur: framed_point_map(points - centre, blur, dim, frame)
        )
        return affine(densities, self._area / np.cos(self.skew), 0.0)

    def _operators(self, space: Space) -> Array:
        if self.noise_shape is not None:
            return Measurement._operators(self, space)
        operators = super()._operators(space)
        if (jacobian := self._area / np.cos(self.skew)) != 1:
            operators *= jacobian
        return operators

    def in_pixels(self, re_edges: ArrayLike, im_edges: ArrayLike) -> "BinnedHeterodyne":
        """The same detector, with its shots sorted into pixels."""
        return BinnedHeterodyne(re_edges, im_edges).behind_that_of(self)

    @staticmethod
    def binned(
        re_edges: ArrayLike,
        im_edges: ArrayLike,
        noise_photons: Given = 0.0,
        imbalance: Given = 0.0,
        skew: Given = 0.0,
        noise_shape: ArrayLike | None = None,
    ) -> "BinnedHeterodyne":
        """The probabilities of pixels, integrated exactly; shape (im, re)."""
        return BinnedHeterodyne(re_edges, im_edges, noise_photons, imbalance, skew, noise_shape)

    def settings(self) -> dict[str, ArrayLike]:
        return {"alphas": self.alphas} | self.amplifier

    def counting(self, shots_known: bool) -> Counting:
        raise InputError(
            "Heterodyne(alphas) gives densities at points, which have no counts. Use "
            "Heterodyne.binned(re_edges, im_edges) for a histogram, or Data.from_iq for shots."
        )

    def geometry(self) -> Points:
        return Points(self.alphas, ("Q(α)",), signed=False)

    def field_of_view(self) -> FieldOfView:
        return _PointsView(self)


class BinnedHeterodyne(BehindAmplifier):
    """Heterodyne probabilities of pixels; shape (im, re). Made by `Heterodyne.binned`."""

    kind = "binned-heterodyne"
    display_name = "heterodyne"

    def __init__(
        self,
        re_edges: ArrayLike,
        im_edges: ArrayLike,
        noise_photons: Given = 0.0,
        imbalance: Given = 0.0,
        skew: Given = 0.0,
        noise_shape: ArrayLike | None = None,
    ) -> None:
        self.re_edges = checks.frozen(checks.edges("re_edges", re_edges))
        self.im_edges = checks.frozen(checks.edges("im_edges", im_edges))
        self._take_amplifier(noise_photons, imbalance, skew, noise_shape)
        self.shape = (len(self.im_edges) - 1, len(self.re_edges) - 1)
        require_points(self.size, "This heterodyne histogram")

    def settings(self) -> dict[str, ArrayLike]:
        return {"re_edges": self.re_edges, "im_edges": self.im_edges} | self.amplifier

    def moved(self, changes: Mapping[str, float]) -> Self:
        """As for `Heterodyne`."""
        other = super().moved(changes)
        stretch = 1 + changes.get("stretch", 0.0)
        other.re_edges = stretch * self.re_edges + changes.get("shift_re", 0.0)
        other.im_edges = stretch * self.im_edges + changes.get("shift_im", 0.0)
        return other

    def _map(self, dim: int) -> LinearMap:
        return self._displaced_map(0j, dim)

    def _displaced_map(self, displacement: complex, dim: int) -> LinearMap:
        return self._over_the_noise(
            lambda centre, blur: self._thermal_map(displacement + centre, blur, dim)
        )

    def _thermal_map(self, centre: complex, blur: float, dim: int) -> LinearMap:
        """The map for one Gaussian of noise. A skew makes the pixels parallelograms in z."""
        re = self._unmixed_re(self.re_edges)
        if not self.skew:
            im = self._unmixed_im(self.im_edges, 0.0)
            return pixel_map(re - centre.real, im - centre.imag, blur, dim)
        strips = []
        for ends, middles in self._strips(re):
            im = self._unmixed_im(self.im_edges[:, None], middles)
            strips.append(staggered_map(ends - centre.real, im - centre.imag, blur, dim))
        return strips[0] if len(strips) == 1 else AverageMap(strips, np.ones(len(strips)))

    def _strips(self, edges: Array) -> list[tuple[Array, Array]]:
        """The columns between `edges`, cut into equal strips: the ends and the middle of each.

        A column without an end is taken to lie within a standard deviation of its finite one.
        """
        deviation = np.sqrt((1 + self.noise_photons) / 2)
        inner = edges[np.isfinite(edges)] if np.isfinite(edges).any() else np.zeros(1)
        finite = np.clip(edges, inner[0] - deviation, inner[-1] + deviation)
        count = np.ceil(np.median(np.diff(finite)) / (_WIDEST_STRIP * deviation))
        cuts = np.linspace(finite[:-1], finite[1:], int(min(count, _MOST_STRIPS)) + 1)
        middles = (cuts[:-1] + cuts[1:]) / 2
        cuts[0], cuts[-1] = edges[:-1], edges[1:]
        return [(cuts[k : k + 2], middle) for k, middle in enumerate(middles)]

    def _framed_map(self, dim: int, frame: Frame) -> LinearMap:
        """A displacement only moves the pixels' edges.

        Squeezing would shear them out of a grid, so that part of the frame goes through the Fock
        basis.
        """
        moved = partial(self._displaced_map, frame.displacement)
        if not frame.squeezing:
            return moved(dim)
        squeezed = Space.mode(dim).framed(Frame(0, frame.squeezing))
        return through_fock(lambda fock: moved(fock.dim), squeezed)

    def counting(self, shots_known: bool) -> Counting:
        return Counting(np.zeros(self.size, int))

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
        return shot_moments.of_iq(m.points, weights, m.noise_photons) if evenly_weighted else None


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
        return shot_moments.of_iq(m.unmixed(m.geometry().centres), weights, added)

    def blind_spots(self, rho: Array, space: Space) -> list[Finding]:
        m, fock = self.measurement, roughly_in_fock_basis(rho, space)
        blur = 1 + 2 * m.noise_photons
        return window_findings(fock, m.re_edges[[0, -1]], m.im_edges[[0, -1]], blur)
