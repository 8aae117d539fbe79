"""The least variance of a quadrature, in decibels."""

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.base import Quantity, Range
from fockfit.spaces import Space, resize


class Squeezing(Quantity):
    """−10 log₁₀ of the least quadrature variance over the vacuum's. Positive if squeezed."""

    stem = "squeezing_db"
    meaning = "−10 log₁₀ of the least quadrature variance over the vacuum's; positive if squeezed"
    headline = True
    unit = "dB"
    label, axis_label = "squeezing", "Squeezing (dB)"

    def value(self, rho: Array, space: Space) -> float:
        rho = resize(rho, len(rho) + 2)
        n = np.arange(1, len(rho))
        a = np.sqrt(n) @ rho.diagonal(-1)
        a_squared = np.sqrt(n[:-1] * n[1:]) @ rho.diagonal(-2)
        photons = n @ rho.diagonal()[1:].real
        return float(-10 * np.log10(1 + 2 * (photons - abs(a) ** 2 - abs(a_squared - a * a))))

    def range(self, space: Space) -> Range:
        return Range()
