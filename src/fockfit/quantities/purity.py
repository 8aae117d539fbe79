"""The purity."""

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.base import Extremum, Range
from fockfit.spaces import Space


class Purity(Extremum):
    """Tr ρ², which is the greatest of 2·Tr(σρ) − Tr σ² over all σ."""

    stem = "purity"
    meaning = "Tr ρ²"
    headline = tabulated = True
    of_one_mode = False
    label, axis_label = "purity", "Purity"
    side, method = 1, "direct, by tangents"

    def formula(self, rho: Array, space: Space) -> float:
        return float(np.vdot(rho, rho).real)

    def tangent(self, rho: Array, space: Space) -> Array:
        return 2 * rho - self.formula(rho, space) * np.eye(len(rho))

    def gain_of_average(self, witnesses: Array) -> float:
        """The tangent at the average σ lies higher than the average tangent, by σ's variance."""
        dim = witnesses.shape[1]
        traces = np.trace(witnesses, axis1=1, axis2=2).real[:, None, None]
        states = (witnesses - (traces - 2) / dim * np.eye(dim)) / 2
        return float(states.var(axis=0).sum())

    def range(self, space: Space) -> Range:
        return Range(1 / space.dim if space.is_fixed else 0, 1)
