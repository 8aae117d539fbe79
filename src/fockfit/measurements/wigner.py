"""The Wigner function, measured as displaced parity."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fockfit.calibration import Given
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.maps import LinearMap
from fockfit.measurements.base import Counting
from fockfit.measurements.geometry import Points
from fockfit.measurements.phase_space import PhaseSpacePoints, PointsView
from fockfit.measurements.signal import ContrastDesign, WithContrast
from fockfit.measurements.view import (
    FieldOfView,
)
from fockfit.spaces import Frame, Space


class WignerDesign(ContrastDesign):
    """Displaced parity."""

    kind: Literal["wigner"] = Field(description="The Wigner function, from displaced parity.")

    def build(self) -> "Wigner":
        return Wigner(self.alphas(), self.contrast, self.offset, self.axis_scale, self.readout)


class Wigner(WithContrast, PhaseSpacePoints):
    """W(α) = (2/π) Tr[D(α) (−1)^n̂ D†(α) ρ] at `alphas`, a density over d²α.

    The values are ``contrast · W(axis_scale · α) + offset``. Each of the three may be a number,
    `Uncertain`, or "fit". Counts are the shots that gave even parity, and `readout` is
    (P(reads even | odd), P(reads odd | even)).

    >>> round(float(Wigner(2.0).predict([0, 1])), 7)
    0.0032034
    """

    kind = "wigner"
    display_name = "Wigner"
    peak = 2 / np.pi

    def __init__(
        self,
        alphas: ArrayLike,
        contrast: Given = 1.0,
        offset: Given = 0.0,
        axis_scale: Given = 1.0,
        readout: Sequence[Given] = (0.0, 0.0),
    ) -> None:
        super().__init__(alphas)
        self._calibrate(contrast, offset, axis_scale, readout)

    def settings(self) -> dict[str, ArrayLike]:
        return {"alphas": self.alphas} | self._calibration_settings()

    @property
    def points(self) -> Array:
        return self.axis_scale * self.alphas

    def _map(self, dim: int) -> LinearMap:
        return self._detected(super()._map(dim))

    def _framed_map(self, dim: int, frame: Frame) -> LinearMap:
        return self._detected(super()._framed_map(dim, frame))

    def _operators(self, space: Space) -> Array:
        ideal = super()._operators(space)
        is_ideal = (self.gain, self.floor) == (1, 0)
        return ideal if is_ideal else self.gain * ideal + self.floor * np.eye(space.dim)

    def counting(self, shots_known: bool) -> Counting:
        if not shots_known:
            raise InputError(
                "Wigner counts are the even-parity outcomes out of a number of shots. "
                "Pass shots= as well, or pass W itself as values=."
            )
        self._require_chances()
        return Counting(np.arange(self.size), offset=0.5, scale=np.pi / 4)

    def geometry(self) -> Points:
        return Points(self.points, ("W(α)",), signed=True)

    def field_of_view(self) -> FieldOfView:
        return _View(self)


class _View(PointsView):
    def pitfalls(self) -> str:
        return (
            "the contrast or the offset is wrong, or varies over the grid; the axes are wrongly "
            "scaled"
        )
