"""What heterodyne points and pixels share: the amplifier's noise, and the mixer's I and Q."""

from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fockfit import checks
from fockfit.calibration import Given
from fockfit.checks import Array
from fockfit.maps import LinearMap
from fockfit.maps.detectors import AverageMap
from fockfit.measurements.base import Measurement
from fockfit.measurements.flaws import Effects, Flaw, of_amplifier
from fockfit.measurements.noise_shape import MOMENTS, THERMAL, checked_shape

#: The greatest imbalance and skew. Beyond them, a channel is dead or the number is in other units.
MAX_IMBALANCE, MAX_SKEW = 0.9, np.pi / 4
_OWN = ("noise_photons", "imbalance", "skew")


class BehindAmplifier(Measurement):
    """A measurement of z = α + noise, where ⟨|noise|²⟩ = 1 + `noise_photons`.

    The noise is thermal unless it has a `noise_shape` (see `fockfit.measurements.noise_shape`). The
    mixer records I = g·Re z and Q = (Im z·cos `skew` + Re z·sin `skew`)/g, where g² is
    1 + `imbalance`. So I is the reference of the phase, and the skew is in radians.
    """

    parameters = ("noise_photons",)

    def _take_amplifier(
        self, noise_photons: Given, imbalance: Given, skew: Given, noise_shape: ArrayLike | None
    ) -> None:
        self.noise_photons = self._take("noise_photons", noise_photons)
        imbalance, skew = self._take("imbalance", imbalance), self._take("skew", skew)
        self.imbalance = checks.scalar("imbalance", imbalance, -MAX_IMBALANCE, MAX_IMBALANCE)
        self.skew = checks.scalar("skew (in radians)", skew, -MAX_SKEW, MAX_SKEW)
        self.noise_shape = None
        if noise_shape is not None:
            self.noise_shape = checked_shape(noise_shape, self.noise_photons)

    @property
    def amplifier(self) -> dict[str, Any]:
        """The constructor's arguments that describe the detector, but for those that are ideal."""
        flaws = {"imbalance": self.imbalance, "skew": self.skew, "noise_shape": self.noise_shape}
        return {"noise_photons": self.noise_photons} | {k: v for k, v in flaws.items() if np.any(v)}

    def with_amplifier(self, **changes: object) -> Self:
        """The same points or pixels, with other values of the constructor's other arguments."""
        arguments: dict[str, Any] = {**self.settings(), **changes}
        return type(self)(**arguments).calibrated_as(self)

    def behind_that_of(self, other: "BehindAmplifier") -> Self:
        """These points or pixels, with the amplifier and the calibration of `other`."""
        same = self.calibrated_as(other)
        vars(same).update(other.amplifier)
        return same

    def moved(self, changes: Mapping[str, float]) -> Self:
        """The noise photons, the imbalance, the skew and each moment of the noise can move."""
        other = super().moved({name: changes[name] for name in _OWN if name in changes})
        if rows := [one.raised_by(changes[k]) for k, one in MOMENTS.items() if changes.get(k)]:
            other.noise_shape = np.concatenate([self._shape, *rows])
        return other

    def flaws(self) -> dict[Flaw, Effects]:
        return of_amplifier(self.noise_photons)

    @property
    def _shape(self) -> Array:
        return THERMAL if self.noise_shape is None else self.noise_shape

    def _unmixed_re(self, i: Array) -> Array:
        """The Re z that gives the reading I."""
        return i / np.sqrt(1 + self.imbalance)

    def _unmixed_im(self, q: Array, re: Array | float) -> Array:
        """The Im z that gives the reading Q, at this Re z."""
        return (q * np.sqrt(1 + self.imbalance) - re * np.sin(self.skew)) / np.cos(self.skew)

    def unmixed(self, readings: Array) -> Array:
        """The z that give the `readings` I + iQ."""
        if not (self.imbalance or self.skew):
            return readings
        re = self._unmixed_re(readings.real)
        return re + 1j * self._unmixed_im(readings.imag, re)

    def _over_the_noise(self, thermal: Callable[[complex, float], LinearMap]) -> LinearMap:
        """The map, from ``thermal(centre, blur)``, the one for a single Gaussian of noise."""
        if self.noise_shape is None:
            return thermal(0j, 1 + 2 * self.noise_photons)
        power, (weights, re, im, variances) = 1 + self.noise_photons, self.noise_shape.T
        terms = map(thermal, (re + 1j * im) * np.sqrt(power), 2 * power * variances - 1)
        average = AverageMap(list(terms), weights)
        # Negative weights come from a derivative, whose map is applied only a few times.
        return average.fastest() if weights.min() >= 0 else average
