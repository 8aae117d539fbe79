"""The parity of the photon number."""

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.base import Linear, Range
from fockfit.spaces import Space


class Parity(Linear):
    """⟨(−1)^n̂⟩."""

    stem = "parity"
    meaning = "⟨(−1)^n̂⟩"
    headline = tabulated = True
    label, axis_label = "parity", "Parity"

    def operator(self, space: Space) -> Array:
        return np.diag((-1.0) ** np.arange(space.dim)).astype(complex)

    def range(self, space: Space) -> Range:
        return Range(-1, 1)
