"""The purity."""

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.base import Range, Smooth
from fockfit.spaces import Space


class Purity(Smooth):
    """Tr ρ²."""

    stem = "purity"
    meaning = "Tr ρ²"
    headline = tabulated = True
    of_one_mode = False
    label, axis_label = "purity", "Purity"

    def formula(self, rho: Array, space: Space) -> float:
        return float(np.vdot(rho, rho).real)

    def gradient(self, rho: Array, space: Space) -> Array:
        return 2 * rho

    def range(self, space: Space) -> Range:
        return Range(1 / space.dim if space.is_fixed else 0, 1)
