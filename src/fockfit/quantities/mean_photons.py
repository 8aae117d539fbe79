"""The mean number of photons."""

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.base import Linear, Range
from fockfit.spaces import Space


class MeanPhotons(Linear):
    """⟨n̂⟩."""

    stem = "mean_photons"
    meaning = "⟨n̂⟩"
    headline = tabulated = True
    label, axis_label = "mean photons", "Mean photon number"

    def operator(self, space: Space) -> Array:
        if space.frame is None:
            return np.diag(np.arange(space.dim)).astype(complex)
        a = space.lowering(spare=1)[:, : space.dim]
        return a.conj().T @ a

    def range(self, space: Space) -> Range:
        return Range(0, space.dim - 1 if space.is_fixed else np.inf)
