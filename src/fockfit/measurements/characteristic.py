"""The characteristic function, measured by a displacement that a qubit controls.

With P the parity, D(β) = D(β/2) P D†(β/2) · P. So Tr(ρ D(β)) is π/2 times the Wigner function of
Pρ at β/2, and it inherits that function's exact elements and its fast map.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fockfit import checks
from fockfit.calibration import FIT, Given
from fockfit.checks import Array
from fockfit.errors import InputError, unknown
from fockfit.findings import Finding, fitting
from fockfit.limits import require_points
from fockfit.maps import LinearMap, SeparableMap, pack, unpack
from fockfit.maps.phase_space import point_map
from fockfit.measurements.base import Counting
from fockfit.measurements.calibrated import AffineSignal
from fockfit.measurements.geometry import Points
from fockfit.measurements.phase_space import inner_radius, nearest_pairs
from fockfit.measurements.signal import ContrastDesign, WithContrast
from fockfit.measurements.view import (
    FieldOfView,
    levels_within,
)
from fockfit.spaces import Frame, Space

Part = Literal["real", "imag", "both"]

_LAYERS = {"real": ("real",), "imag": ("imag",), "both": ("real", "imag")}
_LABELS = {"real": "Re χ(β)", "imag": "Im χ(β)"}
_UNSEEN = {
    "real": "odd m − n, so the state may be displaced either way, and its purity is unknown",
    "imag": "even m − n, which include all the populations",
}


class CharacteristicDesign(ContrastDesign):
    """The characteristic function on a grid of β."""

    kind: Literal["characteristic"] = Field(description="The characteristic function Tr(ρ D(β)).")
    part: Part = Field("both", description="What is measured, each part in shots of its own.")

    def outcomes(self) -> int:
        return self.grid**2 * len(_LAYERS[self.part])

    def build(self) -> "Characteristic":
        calibration = self.contrast, self.offset, self.axis_scale, self.readout
        return Characteristic(self.alphas(), self.part, *calibration)


class Characteristic(WithContrast):
    """χ(β) = Tr(ρ D(β)) at `betas`.

    `part` is "real" or "imag", with the shape of `betas`, or "both", with the shape
    (2, *betas.shape). Counts are the shots that gave +1, whose probability is (1 + part)/2.
    The other arguments are those of `Wigner`, and act on both parts alike.

    >>> Characteristic(1j).predict([0.6, 0.8]).round(4)
    array([0.2184, 0.5823])
    """

    kind = "characteristic"
    peak = 1.0

    def __init__(
        self,
        betas: ArrayLike,
        part: str = "both",
        contrast: Given = 1.0,
        offset: Given = 0.0,
        axis_scale: Given = 1.0,
        readout: Sequence[Given] = (0.0, 0.0),
    ) -> None:
        if not isinstance(part, str) or part not in _LAYERS:
            raise unknown("part", part, _LAYERS)
        require_points(int(getattr(betas, "size", 0)), "betas")
        self.betas = checks.frozen(checks.numbers("betas", betas, real=False))
        self.part = part
        self.shape = (2, *self.betas.shape) if part == "both" else self.betas.shape
        self._calibrate(contrast, offset, axis_scale, readout)
        if part == "imag" and isinstance(contrast, str) and contrast == FIT:
            raise InputError(
                "The imaginary part alone cannot tell the contrast from the state's purity. "
                "Measure the real part too, or give the contrast as a number."
            )

    def settings(self) -> dict[str, ArrayLike]:
        return {"betas": self.betas, "part": self.part, **self._calibration_settings()}

    @property
    def points(self) -> Array:
        """The true β of the outcomes."""
        return self.axis_scale * self.betas

    def _map(self, dim: int) -> LinearMap:
        return self._detected(CharacteristicMap(point_map(self.points / 2, 0.0, dim), self.part))

    def counting(self, shots_known: bool) -> Counting:
        if not shots_known:
            raise InputError(
                "Counts of the characteristic function are the outcomes +1 of some trials. Pass "
                "shots= as well, or pass the function itself as values=."
            )
        self._require_chances()
        return Counting(np.arange(self.size), offset=0.5, scale=0.5)

    def geometry(self) -> Points:
        labels = tuple(_LABELS[layer] for layer in _LAYERS[self.part])
        return Points(self.points, labels, signed=True, symbol="β")

    def affine_signal(self) -> AffineSignal:
        signal = super().affine_signal()
        return replace(signal, shows_trace=self.part != "imag", shows_axis_scale=False)

    def field_of_view(self) -> FieldOfView:
        return _View(self)


class _View(FieldOfView):
    measurement: Characteristic

    def pitfalls(self) -> str:
        return "the contrast or the offset is wrong; the axes are wrongly scaled"

    def reach(self) -> int:
        return levels_within(np.abs(self.measurement.points).max())

    def horizon(self, frame: Frame | None = None, part: int = 0) -> int:
        """χ of level n reaches out to 2√n, and the inner part, to √(2n), is enough to show it."""
        frame = frame or Frame()  # its displacement changes only the phase of χ
        inside = frame.inside(self.measurement.points + frame.displacement)
        return int(inner_radius(inside) ** 2 / 2) + 1

    def neighbours(self) -> Array | None:
        m = self.measurement
        if (pairs := nearest_pairs(m.betas)) is None:
            return None
        return np.hstack([pairs + start for start in range(0, m.size, m.betas.size)])

    def blind_spots(self, rho: Array, space: Space) -> list[Finding]:
        if (part := self.measurement.part) == "both":
            return []
        return [
            fitting.OPEN_ELEMENTS(
                f"{_LABELS[part]} alone says nothing of the elements ⟨m|ρ|n⟩ with {_UNSEEN[part]}.",
                "Measure the other part too, or quote only figures that do not depend on them.",
            )
        ]


class CharacteristicMap(LinearMap):
    """For each part, the map of the Wigner function applied to that part of (π/2) Pρ."""

    forms = ("characteristic",)

    def __init__(self, wigner: SeparableMap, part: str) -> None:
        self._wigner, self._part = wigner, part
        signs = (-1.0) ** np.arange(wigner.dim)
        # Multiplied element by element with ρ, these give (Pρ + ρP)/2 and (Pρ − ρP)/2i.
        masks = {"real": (signs[:, None] + signs) / 2, "imag": (signs[:, None] - signs) / 2j}
        self._masks = np.pi / 2 * np.array([masks[layer] for layer in _LAYERS[part]], complex)
        self.dim, self.size = wigner.dim, wigner.size * len(self._masks)

    @property
    def cost(self) -> float:
        return self._wigner.cost * len(self._masks)

    def forward(self, rho: Array) -> Array:
        return np.concatenate([self._wigner.forward(mask * rho) for mask in self._masks])

    def adjoint(self, y: Array) -> Array:
        layers = np.array([self._wigner.adjoint(part) for part in y.reshape(len(self._masks), -1)])
        return (self._masks.conj() * layers).sum(axis=0)

    def rows(self, index: Array) -> Array:
        layer, point = np.divmod(index, self._wigner.size)
        return pack(self._masks.conj()[layer] * unpack(self._wigner.rows(point)))

    def truncated(self, dim: int) -> "CharacteristicMap":
        return CharacteristicMap(self._wigner.truncated(dim), self._part)

    def arrays(self) -> dict[str, Array]:
        own = {"form": np.array("characteristic"), "part": np.array(self._part)}
        return self._wigner.arrays() | own

    @classmethod
    def restored(cls, arrays: Mapping[str, Array]) -> "CharacteristicMap":
        wigner = SeparableMap.restored({**arrays, "form": np.array("cartesian")})
        return cls(wigner, str(arrays["part"]))
