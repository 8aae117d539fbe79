"""The Fisher information that an experiment has about ρ, were the state a given one."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas
from scipy.sparse import csr_array

from fockfit.checks import Array
from fockfit.estimation.problem import Problem, trials
from fockfit.maps import LinearMap, pack
from fockfit.solvers.objectives import LeastSquares
from fockfit.spaces import Dims

_RAREST = 1e-6  # an outcome counts as expected at least this often in the whole experiment
_COMPLETE = 1e-13
_CHUNK = 2048


@dataclass(frozen=True)
class Information:
    """The form Σ weights·dp² + Σ_groups pooled·(Σ dp)², of a change dp in what `map` predicts."""

    map: LinearMap
    weights: Array
    #: For histograms: each outcome's group, and the weight on each group's total.
    groups: Array | None = None
    pooled: Array | None = None

    def bend(self, dp: Array) -> Array:
        """Half the gradient of the form."""
        if self.groups is None or self.pooled is None:
            return self.weights * dp
        return self.weights * dp + (self.pooled * np.bincount(self.groups, dp))[self.groups]

    def noise(self, rng: np.random.Generator) -> Array:
        """A random vector whose covariance is the form, as that of the score is."""
        y = np.sqrt(self.weights) * rng.standard_normal(len(self.weights))
        if self.groups is None or self.pooled is None:
            return y
        if (self.pooled >= 0).all():
            return y + (np.sqrt(self.pooled) * rng.standard_normal(len(self.pooled)))[self.groups]
        spread = np.where(self.weights > 0, 1 / np.maximum(self.weights, 1e-300), 0)
        return y + (self.pooled * np.bincount(self.groups, spread * y))[self.groups]

    def matrix(self) -> Array:
        """The form in the coordinates pack(ρ)."""
        size = self.map.dim**2
        if self.map.gram_cost is not None:
            return self.map.gram(self.weights) + self._pooled_matrix()
        upper = np.zeros((size, size), order="F")
        totals = np.zeros((0 if self.pooled is None else len(self.pooled), size))
        for start in range(0, self.map.size, _CHUNK):
            index = np.arange(start, min(start + _CHUNK, self.map.size))
            rows = self.map.rows(index)
            if self.groups is not None:
                members = (np.ones(len(index)), (self.groups[index], index - start))
                totals += csr_array(members, (len(totals), len(index))) @ rows
            rows *= np.sqrt(self.weights[index, None])
            blas.dsyrk(1.0, rows.T, 1.0, upper, overwrite_c=True)
        whole = upper + np.triu(upper, 1).T
        return whole if self.pooled is None else whole + (totals.T * self.pooled) @ totals

    def _pooled_matrix(self) -> Array | float:
        if self.groups is None or self.pooled is None:
            return 0.0
        used = np.flatnonzero(self.pooled)
        totals = np.array([pack(self.map.adjoint(1.0 * (self.groups == k))) for k in used])
        return (totals.T * self.pooled[used]) @ totals if len(used) else 0.0

    def times(self, change: Array) -> Array:
        """`matrix() @ pack(change)`, without the matrix."""
        return pack(self.map.adjoint(self.bend(self.map.forward(change))))


class Experiment:
    """What a problem's settings can give on `dim` levels, whichever outcomes were seen."""

    def __init__(self, problem: Problem, dim: Dims, unit: float) -> None:
        self._data, self._unit = problem.data, unit
        self._objective, self._continuum = problem.objective(dim), None
        space = problem.space(dim)
        if problem.likelihood and self._data.counts is not None:
            self._continuum = problem.measurement.continuum(self._data.counts, space)
        #: Whose outcomes `map` predicts.
        self.measurement = self._continuum.points if self._continuum else problem.measurement
        if self._continuum is not None:
            self.map = self._continuum.points.map_on(space)
        elif problem.fitted is self._data:
            self.map = self._objective.map
        else:
            self.map = problem.measurement.map_on(space)

    def information(self, rho: Array) -> Information:
        """The information if the state is `rho`."""
        if isinstance(self._objective, LeastSquares):
            return Information(self.map, self._objective.weights**2 / self._unit)
        p = np.maximum(self.map.forward(rho), 0 if self._continuum else -np.inf)
        if self._continuum is not None:
            shots = self._continuum.weights
            return Information(self.map, shots**2 / (shots * p + _RAREST))
        if (counting := self._data.counting) is None:  # single shots of a user's own measurement
            return Information(self.map, 1 / np.maximum(p, 1e-150) ** 2)
        groups, shots = counting.groups, trials(self._data)
        chances = np.clip(counting.offset + counting.scale * p, 0, 1)
        caught = np.maximum(np.bincount(groups, chances), 1e-300)
        if self._data.shots is None:  # the totals were fixed, and tell nothing
            shots = shots / caught
            pooled = -shots / caught
        else:
            pooled = shots**2 / (shots * np.maximum(1 - caught, 0) + _RAREST)
            # If a group catches every shot of any state, its total holds nothing but rounding.
            mixed = counting.offset + counting.scale * self.map.forward(np.eye(len(rho)) / len(rho))
            pooled[np.abs(np.bincount(groups, mixed) - 1) < _COMPLETE] *= len(shots) == len(groups)
        weights = shots[groups] ** 2 / (shots[groups] * chances + _RAREST)
        if len(shots) == len(groups) and self._data.shots is not None:
            return Information(self.map, counting.scale**2 * (weights + pooled[groups]))
        return Information(
            self.map, counting.scale**2 * weights, groups, counting.scale**2 * pooled
        )
