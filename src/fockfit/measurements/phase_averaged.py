"""Homodyne detection at a phase that is random and unknown, which sees only the populations."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fockfit import checks
from fockfit.calibration import Given
from fockfit.checks import Array
from fockfit.findings import Finding
from fockfit.maps import DenseMap, LinearMap, require_dense
from fockfit.maps.base import pack
from fockfit.measurements.base import Counting, Measurement
from fockfit.measurements.flaws import Effects, Flaw, of_quadratures
from fockfit.measurements.geometry import AveragedHistogram
from fockfit.measurements.homodyne import Homodyne, HomodyneView, stretched
from fockfit.measurements.view import (
    FieldOfView,
    grid_neighbours,
    roughly_in_fock_basis,
)
from fockfit.spaces import Space


class PhaseAveraged(Measurement):
    """Probabilities of the bins `edges` of a quadrature, averaged over its phase; shape (1, bin).

    The operators are diagonal, and so is the fit: the state averaged over its phase.

    >>> PhaseAveraged([-0.5, 0.5]).predict([0.6, 0.8]).round(4)
    array([[0.2393]])
    """

    kind = "phase-averaged"
    parameters = ("efficiency",)

    def __init__(self, edges: ArrayLike, efficiency: Given = 1.0) -> None:
        self.edges = checks.frozen(checks.edges("edges", edges))
        self.efficiency = self._take("efficiency", efficiency)
        self.shape = (1, len(self.edges) - 1)

    def settings(self) -> dict[str, ArrayLike]:
        return {"edges": self.edges, "efficiency": self.efficiency}

    def moved(self, changes: Mapping[str, float]) -> Self:
        """As for `Homodyne`."""
        other = super().moved({"efficiency": changes.get("efficiency", 0.0)})
        other.edges = stretched(self.edges, changes)
        return other

    def flaws(self) -> dict[Flaw, Effects]:
        return super().flaws() | of_quadratures(has_phase=False)

    def _map(self, dim: int) -> LinearMap:
        require_dense(self.size, dim)
        at_zero = Homodyne([0.0], self.edges, self.efficiency).linear_map(dim)
        return DenseMap(at_zero.dense() * pack(np.eye(dim)))

    def counting(self, shots_known: bool) -> Counting:
        return Counting(np.zeros(self.size, int))

    def geometry(self) -> AveragedHistogram:
        return AveragedHistogram(self.edges)

    def field_of_view(self) -> FieldOfView:
        return _View(self)


class _View(FieldOfView):
    measurement: PhaseAveraged
    averages_phase = True

    def _at_one_angle(self) -> HomodyneView:
        return HomodyneView(Homodyne([0.0], self.measurement.edges, self.measurement.efficiency))

    def pitfalls(self) -> str:
        return (
            "the phase was not uniformly random; the efficiency is set too low; the scale or the "
            "offset of the quadratures is wrong"
        )

    def reach(self) -> int:
        return self._at_one_angle().reach()

    def neighbours(self) -> Array:
        return grid_neighbours(self.measurement.shape)

    def blind_spots(self, rho: Array, space: Space) -> list[Finding]:
        averaged = np.diag(roughly_in_fock_basis(rho, space).diagonal())
        return self._at_one_angle().small_window(averaged, Space.mode(len(averaged)))
