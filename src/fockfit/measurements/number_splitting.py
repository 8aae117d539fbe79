"""The spectrum of a qubit that a mode shifts, with a line for each photon number."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fockfit import checks
from fockfit.calibration import Given
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import MAX_DIM
from fockfit.measurements import probes, stated
from fockfit.measurements.number_weights import NumberWeights, WeightsDesign

_WIDTHS_SEEN = 4.0  # further from its centre, a line has under 0.04% of its height

HELP = {
    "chi": "How far each photon lowers the qubit's line, in the unit of the detunings.",
    "width": "The standard deviation of a line, in the unit of the detunings.",
}


class NumberSplittingDesign(WeightsDesign):
    """A qubit's spectrum with a line for each photon number, after a displacement."""

    kind: Literal["number-splitting"] = Field(
        description="A qubit's spectrum with a line for each photon number, after a displacement."
    )
    detunings: probes.Steps = Field(
        description="From the line of n = 0: a list, or {first: …, last: …, count: …}."
    )
    chi: stated.Stated = Field(description=HELP["chi"])
    width: probes.Positive = Field(description=HELP["width"])

    def outcomes(self) -> int:
        return self.grid**2 * len(self.detunings)

    def build(self) -> "NumberSplitting":
        detunings = probes.listed(self.detunings)
        return NumberSplitting(self.alphas(), detunings, self.chi, self.width, *self.signal())


class NumberSplitting(NumberWeights):
    """The probability that a selective pulse at each detuning flips a qubit, after a move by −α.

    Each photon lowers the qubit's frequency by `chi`, so n photons have the weight
    exp(−(detuning + n·chi)²/(2·width²)). The `detunings` count from the line of the vacuum, and
    all three have one unit, which may be any.

    Both `chi` and `width` may be `Uncertain`, and are then fitted within their errors. The other
    arguments are those of `NumberWeights`. With ``alphas=0`` the data show only the populations.

    >>> NumberSplitting(0, [0, -1, -2], chi=2, width=0.1).predict([0.6, 0.8]).round(6)
    array([0.36, 0.  , 0.64])
    """

    kind = "number-splitting"
    parameters = measurable = ("chi", "width", *NumberWeights.parameters)
    is_signed = False
    setting_label = "detuning"

    def __init__(
        self,
        alphas: ArrayLike,
        detunings: ArrayLike,
        chi: Given,
        width: Given,
        contrast: Given = 1.0,
        offset: Given = 0.0,
        axis_scale: Given = 1.0,
        readout: Sequence[Given] = (0.0, 0.0),
        *,
        pairs: ArrayLike | None = None,
    ) -> None:
        self.detunings = checks.frozen(probes.vector("detunings", detunings))
        self._arrange(alphas, self.detunings, pairs)
        self.chi = self._take("chi", probes.given("chi", chi))
        self.width = self._take("width", probes.positive("width", width))
        if not self.chi:
            raise InputError("chi must not be zero. Give the distance between two lines.")
        nearest = np.clip(np.rint(-self.detunings / self.chi), 0, MAX_DIM) * self.chi
        if np.abs(self.detunings + nearest).min() > _WIDTHS_SEEN * self.width:
            raise InputError(
                f"The detunings, from {self.detunings.min():g} to {self.detunings.max():g}, miss "
                f"all the lines at 0, {-self.chi:g}, {-2 * self.chi:g}, … Count them from the "
                "qubit's frequency with no photons, in the unit of chi, and check the sign of chi."
            )
        self._calibrate(contrast, offset, axis_scale, readout)

    def weights_below(self, photons: int) -> Array:
        distances = self.detunings.reshape(-1, 1) + self.chi * np.arange(photons)
        return np.exp(-((distances / self.width) ** 2) / 2)

    def _own_settings(self) -> dict[str, ArrayLike]:
        return {name: getattr(self, name) for name in ("detunings", "chi", "width")}

    def trial_step(self, name: str, photons: float = 3.0) -> float | None:
        """A change that moves a line by its width, or widens it by a third."""
        n = probes.displaced_photons(self.points, photons)
        return {"chi": self.width / n, "width": self.width / 3}.get(name)
