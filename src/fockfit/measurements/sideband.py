"""Rabi flops of a qubit on the blue sideband of a mode, as of a trapped ion or a phonon."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fockfit import checks
from fockfit.calibration import Given
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.measurements import probes
from fockfit.measurements.number_weights import NumberWeights, WeightsDesign

HELP = {
    "times": "The lengths of the pulse: a list, or {first: …, last: …, count: …}.",
    "rabi": "The angular frequency of the flops from n = 0, per unit of the times.",
    "lamb_dicke": "The Lamb-Dicke parameter η. With 0, the frequencies grow as √(n+1).",
    "decay": "The rate at which the flops fade, per unit of the times.",
}


class SidebandDesign(WeightsDesign):
    """Rabi flops on the blue sideband, after a displacement."""

    kind: Literal["sideband"] = Field(
        description="Rabi flops on the blue sideband, after a displacement."
    )
    times: probes.Steps = Field(description=HELP["times"])
    rabi: probes.Positive = Field(description=HELP["rabi"])
    lamb_dicke: probes.NotNegative = Field(0.0, description=HELP["lamb_dicke"])
    decay: probes.NotNegative = Field(0.0, description=HELP["decay"])

    def outcomes(self) -> int:
        return self.grid**2 * len(self.times)

    def build(self) -> "Sideband":
        alphas, times = self.alphas(), probes.listed(self.times)
        return Sideband(alphas, times, self.rabi, self.lamb_dicke, self.decay, *self.signal())


class Sideband(NumberWeights):
    """The probability that a blue-sideband pulse of each length flips a qubit, after a move by −α.

    The pulse couples |g, n⟩ to |e, n+1⟩ at the angular frequency Ωₙ = rabi·L¹ₙ(η²)/√(n+1), where η
    is `lamb_dicke` and L is a Laguerre polynomial. So n photons have the weight
    (1 − e^{−decay·t} cos Ωₙt)/2. The rates are per unit of `times`.

    Each of `rabi`, `lamb_dicke` and `decay` may be `Uncertain`, and is then fitted within its
    error. The other arguments are those of `NumberWeights`. With ``alphas=0`` the data show only
    the populations.

    >>> Sideband(0, [0, np.pi / 2, np.pi], rabi=1).predict([1]).round(6)
    array([0. , 0.5, 1. ])
    """

    kind = "sideband"
    parameters = measurable = ("rabi", "lamb_dicke", "decay", *NumberWeights.parameters)
    is_signed = False
    setting_label = "time"

    def __init__(
        self,
        alphas: ArrayLike,
        times: ArrayLike,
        rabi: Given,
        lamb_dicke: Given = 0.0,
        decay: Given = 0.0,
        contrast: Given = 1.0,
        offset: Given = 0.0,
        axis_scale: Given = 1.0,
        readout: Sequence[Given] = (0.0, 0.0),
        *,
        pairs: ArrayLike | None = None,
    ) -> None:
        self.times = checks.frozen(probes.vector("times", times))
        if self.times.min() < 0 or not self.times.any():
            raise InputError(
                "times are the lengths of the pulse, so none is negative and some are positive. "
                f"These run from {self.times.min():g} to {self.times.max():g}."
            )
        self._arrange(alphas, self.times, pairs)
        self.rabi = self._take("rabi", probes.positive("rabi", rabi))
        self.lamb_dicke = self._take("lamb_dicke", probes.given("lamb_dicke", lamb_dicke))
        self.decay = self._take("decay", probes.given("decay", decay))
        self._calibrate(contrast, offset, axis_scale, readout)

    def weights_below(self, photons: int) -> Array:
        from scipy.special import eval_genlaguerre

        n, times = np.arange(photons), self.times.reshape(-1, 1)
        frequencies = self.rabi * eval_genlaguerre(n, 1, self.lamb_dicke**2) / np.sqrt(n + 1)
        return (1 - np.exp(-self.decay * times) * np.cos(frequencies * times)) / 2

    def _own_settings(self) -> dict[str, ArrayLike]:
        return {name: getattr(self, name) for name in ("times", "rabi", "lamb_dicke", "decay")}

    def trial_step(self, name: str, photons: float = 3.0) -> float | None:
        """A change that shifts the last visible flop by a radian, or damps it by a third."""
        last = min(self.times.max(), 2 / self.decay if self.decay else np.inf)
        n = probes.displaced_photons(self.points, photons)
        share = float(1 / (self.rabi * last * np.sqrt(n + 1)))  # of Ωₙ, which falls by n·η²/2
        eta = self.lamb_dicke
        steps = {"rabi": share * self.rabi, "lamb_dicke": np.sqrt(eta**2 + 2 * share / n) - eta}
        return (steps | {"decay": float(0.4 / last)}).get(name)
