"""The second-order coherence at zero delay."""

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.base import Claim, Range, Ratio
from fockfit.spaces import Space


class G2(Ratio):
    """⟨a†²a²⟩/⟨a†a⟩²: 2 for thermal light, 1 for coherent light, 0 for a single photon."""

    stem = "g2"
    meaning = "g²(0) = ⟨a†²a²⟩/⟨a†a⟩²; 1 for the vacuum, as for any coherent state"
    headline = True
    label, axis_label = "g²(0)", "g²(0)"
    claim = Claim(Range(low=1), "antibunching", needs_all_levels=True)

    def operators(self, space: Space) -> tuple[Array, Array]:
        """a†a and a†²a²."""
        a = space.lowering(spare=2)
        once, twice = a[:, : space.dim], (a @ a)[:, : space.dim]
        return once.conj().T @ once, twice.conj().T @ twice

    def formula(self, rho: Array, space: Space) -> float:
        photons, pairs = (float(np.vdot(one, rho).real) for one in self.operators(space))
        return pairs / photons**2 if photons > 1e-9 else 1.0

    def range(self, space: Space) -> Range:
        return Range(0)
