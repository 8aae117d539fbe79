"""Homodyne detection at a phase that is random and unknown, which sees only the populations."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fockfit import checks
from fockfit.calibration import Given
from fockfit.checks import Array
from fockfit.findings import Finding, fitting
from fockfit.maps import DenseMap, LinearMap, require_dense
from fockfit.maps.base import pack
from fockfit.measurements.base import Counting, Measurement, levels_within, outer_edge
from fockfit.measurements.design import Design
from fockfit.measurements.homodyne import Homodyne, stretched


class PhaseAveraged(Measurement):
    """Probabilities of the bins `edges` of a quadrature, averaged over its phase; shape (1, bin).

    The operators are diagonal, and so is the fit: the state averaged over its phase.

    >>> PhaseAveraged([-0.5, 0.5]).predict([0.6, 0.8]).round(4)
    array([[0.2393]])
    """

    kind = "phase-averaged"
    parameters = ("efficiency",)
    pitfalls = (
        "the phase was not uniformly random; the efficiency is set too low; the scale or the "
        "offset of the quadratures is wrong"
    )
    smooth = True
    diagonal = True

    def __init__(self, edges: ArrayLike, efficiency: Given = 1.0) -> None:
        self.edges = checks.frozen(checks.edges("edges", edges))
        self.efficiency = self._take("efficiency", efficiency)
        self.shape = (1, len(self.edges) - 1)

    @classmethod
    def examples(cls) -> list[Measurement | Design]:
        return [cls([-np.inf, -2.1, -1.0, -0.2, 0.5, 0.9, 1.3, 1.8, 2.6], 0.7)]

    def settings(self) -> dict[str, ArrayLike]:
        return {"edges": self.edges, "efficiency": self.efficiency}

    def moved(self, changes: Mapping[str, float]) -> Self:
        """As for `Homodyne`."""
        other = super().moved({"efficiency": changes.get("efficiency", 0.0)})
        other.edges = stretched(self.edges, changes)
        return other

    def _map(self, dim: int) -> LinearMap:
        require_dense(self.size, dim)
        at_zero = Homodyne([0.0], self.edges, self.efficiency).linear_map(dim)
        return DenseMap(at_zero.dense() * pack(np.eye(dim)))

    def counting(self, shots_known: bool) -> Counting:
        return Counting(np.zeros(self.size, int))

    def reach(self) -> int:
        return levels_within(outer_edge(self.edges) / np.sqrt(2 * self.efficiency))

    def blind_spots(self, rho: Array) -> list[Finding]:
        window = Homodyne([0.0], self.edges, self.efficiency).blind_spots(np.diag(rho.diagonal()))
        return [found for found in window if found.code == fitting.SMALL_WINDOW.name]
