"""The purity."""

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.base import Quantity, Range
from fockfit.spaces import Space


class Purity(Quantity):
    """Tr ρ²."""

    stem = "purity"
    meaning = "Tr ρ²"
    headline = tabulated = True
    of_one_mode = False
    label, axis_label = "purity", "Purity"

    def value(self, rho: Array, space: Space) -> float:
        return min(1.0, float(np.linalg.norm(rho) ** 2))

    def range(self, space: Space) -> Range:
        return Range(1 / space.dim if space.is_fixed else 0, 1)
