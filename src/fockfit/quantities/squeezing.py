"""The least and the greatest variance of a quadrature, in decibels."""

from typing import ClassVar

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.base import Quantity, Range
from fockfit.spaces import Moments, Space


class ExtremeVariance(Quantity):
    """A quadrature's variance over the vacuum's, at the angle where `sign` times it is least."""

    sign: ClassVar[int]
    headline = True
    unit = "dB"

    def decibels(self, variance: float) -> float:
        """The figure of this variance. Noise can give an estimate that is not positive."""
        return -self.sign * (10 * float(np.log10(2 * variance)) if variance > 0 else -np.inf)

    def formula(self, rho: Array, space: Space) -> float:
        moments = Moments.of(rho, Space.mode(len(rho)).framed(space.frame))
        return self.decibels(moments.mean_variance - self.sign * abs(moments.central_square))


class Squeezing(ExtremeVariance):
    """Positive if some quadrature is quieter than the vacuum."""

    stem, sign = "squeezing_db", 1
    meaning = "−10 log₁₀ of the least quadrature variance over the vacuum's; positive if squeezed"
    label, axis_label = "squeezing", "Squeezing (dB)"

    def range(self, space: Space) -> Range:
        return Range()


class Antisqueezing(ExtremeVariance):
    """Never negative, by the uncertainty principle."""

    stem, sign = "antisqueezing_db", -1
    meaning = "10 log₁₀ of the greatest quadrature variance over the vacuum's"
    label, axis_label = "anti-squeezing", "Anti-squeezing (dB)"

    def range(self, space: Space) -> Range:
        return Range(0)
