"""The contrast, offset and readout errors of a signal that a qubit reads out in phase space."""

from collections.abc import Sequence
from copy import copy
from typing import ClassVar, Self

from numpy.typing import ArrayLike
from pydantic import Field

from fockfit.calibration import Given
from fockfit.errors import InputError
from fockfit.maps import LinearMap
from fockfit.maps.detectors import affine
from fockfit.measurements import stated
from fockfit.measurements.base import Measurement
from fockfit.measurements.calibrated import READOUT, AffineSignal
from fockfit.measurements.design import GridDesign


class ContrastDesign(GridDesign):
    """A grid with the calibration of `WithContrast`. What is to be fitted is simulated as ideal."""

    contrast: stated.Factor = Field(1.0, description="The factor on the signal, or fit.")
    offset: stated.Fittable = Field(0.0, description="What is added to the signal, or fit.")
    axis_scale: stated.Factor = Field(1.0, description="The factor on the grid's points, or fit.")
    readout: stated.Readout = Field((0.0, 0.0), description=stated.HELP["readout"])


class WithContrast(Measurement):
    """The values are ``contrast · signal(axis_scale · point) + offset``, and then read out.

    Before the errors of the readout, a shot says yes with the probability (1 + value/`peak`)/2 if
    the signal `is_signed`, and otherwise with value/`peak`.
    """

    parameters: ClassVar[tuple[str, ...]] = ("contrast", "offset", "axis_scale", *READOUT)
    measurable = parameters
    #: The greatest ideal signal.
    peak: ClassVar[float]
    #: Whether the least is −`peak`, and not 0.
    is_signed = True

    def _calibrate(
        self, contrast: Given, offset: Given, axis_scale: Given, readout: Sequence[Given]
    ) -> None:
        self.contrast = self._take("contrast", contrast, start=1.0)
        self.offset = self._take("offset", offset, start=0.0)
        self.axis_scale = self._take("axis_scale", axis_scale, start=1.0)
        self.readout_false_yes, self.readout_false_no = self._take_readout(readout)
        if not self.contrast or not self.axis_scale:
            raise InputError('contrast and axis_scale must not be zero. Give a number, or "fit".')

    @property
    def readout(self) -> tuple[float, float]:
        """P(reads yes | no) and P(reads no | yes)."""
        return self.readout_false_yes, self.readout_false_no

    @property
    def visibility(self) -> float:
        """The share of the signal that the readout leaves."""
        return 1 - self.readout_false_yes - self.readout_false_no

    @property
    def gain(self) -> float:
        """The factor on the ideal signal, in all."""
        return self.visibility * self.contrast

    @property
    def floor(self) -> float:
        """The value where the ideal signal is zero.

        Readout errors e₀ = P(yes | no) and e₁ = P(no | yes) turn a probability p into e₀ + (1 − e₀
        − e₁)p. With p = (1 + value/peak)/2, a value becomes (1 − e₀ − e₁)·value + (e₀ − e₁)·peak.
        With p = value/peak, the last term is e₀·peak.
        """
        bias = self.readout_false_yes - self.is_signed * self.readout_false_no
        return self.visibility * self.offset + self.peak * bias

    def ideal(self) -> Self:
        """The same points, with full contrast, no offset and a perfect readout."""
        ideal = {"contrast": 1.0, "offset": 0.0} | dict.fromkeys(READOUT, 0.0)
        other = copy(self)
        vars(other).update(ideal, _recorded=None)
        return other

    def affine_signal(self) -> AffineSignal:
        names = {name: name for name in ("contrast", "offset", "axis_scale")}
        own = self.contrast, self.offset, self.axis_scale, self.visibility, self.floor, self.peak
        return AffineSignal(self.ideal(), *own, names, is_signed=self.is_signed)

    def _detected(self, ideal: LinearMap) -> LinearMap:
        return affine(ideal, self.gain, self.floor)

    def _calibration_settings(self) -> dict[str, ArrayLike]:
        """The arguments of the calibration that differ from their ideal defaults."""
        ideal = {"contrast": 1, "offset": 0, "axis_scale": 1, "readout": (0, 0)}
        return {name: getattr(self, name) for name in ideal if getattr(self, name) != ideal[name]}

    def _require_chances(self) -> None:
        """Refuse counts if a probability could leave [0, 1]. A fit bounds a free contrast."""
        signal = self.affine_signal()
        is_open = signal.trough <= self.offset and signal.largest_contrast(1) > 0
        if not (signal.gives_chances or (is_open and self.calibration["contrast"].fitted)):
            raise InputError(
                f"With the contrast {self.contrast:g} and the offset {self.offset:g}, a shot could "
                "have a probability outside [0, 1]. Lower them, or pass values= and sigma=."
            )
