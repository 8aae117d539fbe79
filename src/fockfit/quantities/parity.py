"""The parity of the photon number."""

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.base import Linear, Range
from fockfit.quantities.wigner import PEAK, WignerAt
from fockfit.spaces import Space


class Parity(Linear):
    """⟨(−1)^n̂⟩."""

    stem = "parity"
    meaning = "⟨(−1)^n̂⟩"
    headline = tabulated = True
    label, axis_label = "parity", "Parity"

    def operator(self, space: Space) -> Array:
        if space.frame is None:
            return np.diag((-1.0) ** np.arange(space.dim)).astype(complex)
        return WignerAt(0, "0").operator(space) / PEAK

    def range(self, space: Space) -> Range:
        return Range(-1, 1)
