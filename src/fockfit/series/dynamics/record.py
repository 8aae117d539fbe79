"""The data of all the times as one vector of cells, whose means are linear in the first state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from fockfit.calibration import Parameter
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.estimation.problem import parameter_count
from fockfit.estimation.result import Result
from fockfit.limits import require_memory
from fockfit.maps import pack, unpack
from fockfit.measurements import Measurement
from fockfit.measurements.pooling import pooled
from fockfit.series.dynamics.model import Propagator
from fockfit.spaces import Space, resize
from fockfit.uncertainty.cells import CellMap, Cells
from fockfit.uncertainty.experiment import (
    Difference,
    difference_of,
    generic_state,
    with_spare_shots,
)
from fockfit.uncertainty.metric import Metric
from fockfit.uncertainty.noise import GREATEST_SIGNAL, errors_of_values
from fockfit.uncertainty.observations import Counts, Observations, Values

#: The most numbers that are held of the snapshots' information matrices. They take 0.25 GB. Beyond
#: that each is computed when it is needed.
_MOST_HELD = 3e7


class Snapshot:
    """The data of one `fit` as cells, for states on `levels` Fock levels.

    `measurement` is the fit's own, with the calibration that the series shares.
    """

    def __init__(self, fit: Result, measurement: Measurement, levels: int) -> None:
        data, rho, space = fit.data, fit.fitted_rho, fit.fitted_space
        self._space, self.cells = Space.mode(levels), None
        state = resize(fit.rho, levels)
        #: The free fit, on those levels.
        self.state = state / state.trace().real
        if data.counts is None:
            assert data.values is not None
            self.values = data.values.ravel()
            self.errors, self.freedom = errors_of_values(data, rho, space)
            inner = measurement.map_on(self._space)
        else:
            histogram = pooled(measurement, data.counting, data.counts, data.shots, rho, space)
            measurement = histogram.measurement
            inner = measurement.map_on(self._space)
            self.cells = Cells(histogram, inner.forward(self.with_spare_shots(self.state, fit)))
            self.values = self.cells.counts
        self.fit, self.measurement = fit, measurement
        self._differences: dict[str, Difference] = {}
        self.map = CellMap(inner, self.cells, may_hold=False)
        #: The cells' means in the free fit.
        self.free_means = self._map_of(measurement, space).forward(rho)

    @staticmethod
    def with_spare_shots(rho: Array, fit: Result) -> Array:
        """The state whose counts set the weights. Values have their errors whatever the state."""
        counts = fit.data.counts
        return rho if counts is None else with_spare_shots(rho, counts.sum())

    def _map_of(self, measurement: Measurement, space: Space) -> CellMap:
        return CellMap(measurement.map_on(space), self.cells, may_hold=False)

    def derivative(self, name: str, rho: Array) -> Array:
        """That of the cells' means with respect to a parameter of the calibration."""
        if name not in self._differences:
            one = self.measurement.calibration[name]
            one = replace(one, effects=one.effects or {name: 1.0})
            self._differences[name] = difference_of(
                self.measurement, one, lambda moved: self._map_of(moved, self._space)
            )
        return self._differences[name].forward(rho)


@dataclass(frozen=True)
class Nuisance:
    """A parameter of the calibration that is not exact, and the snapshots that it belongs to."""

    name: str
    parameter: Parameter
    members: list[int]


def _nuisances(known: list[dict[str, Parameter]]) -> list[Nuisance]:
    """One for all the snapshots if it is fitted freely, or stated alike. Otherwise one for each."""
    members: dict[tuple[str, float, float], list[int]] = {}
    for k, own in enumerate(known):
        for name, one in own.items():
            members.setdefault((name, one.centre * bool(one.sigma), one.sigma), []).append(k)
    found = []
    for (name, centre, sigma), those in members.items():
        value = float(np.median([known[k][name].value for k in those]))
        found.append(
            Nuisance(name, Parameter(value, sigma, stated=centre if sigma else None), those)
        )
    return found


class Record:
    """The `fits` of a series at rising `times`, for states on `levels` Fock levels.

    `freed` names parameters that were fitted to these same data, whatever the fits now say of them.
    """

    def __init__(
        self, fits: Sequence[Result], times: Array, levels: int, freed: Sequence[str]
    ) -> None:
        if len({fit.data.counts is None for fit in fits}) > 1:
            raise InputError(
                "Some states of this series are counts and some are values. Give them all as "
                "counts, or all as values with sigma."
            )
        self.times, self.levels = times, levels
        known = [dict(fit.data.measurement.inexact) for fit in fits]
        for own in known:
            own |= {name: Parameter(own[name].value, fitted=True) for name in own.keys() & freed}
        self.nuisances = _nuisances(known)
        size = sum(fit.data.measurement.size for fit in fits)
        require_memory(
            16.0 * (8 * len(fits) * levels**3 + 6 * size * (len(self.nuisances) + 12)),
            f"A fit of rates to {len(fits)} states on {levels} levels",
            "Use fewer of the times.",
        )
        self.snapshots = []
        for k, fit in enumerate(fits):
            common = {one.name: one.parameter.value for one in self.nuisances if k in one.members}
            self.snapshots.append(Snapshot(fit, fit.data.measurement.tuned(common), levels))
        ends = np.cumsum([0, *(one.map.size for one in self.snapshots)])
        self.slices = list(map(slice, ends[:-1], ends[1:]))
        generic = generic_state(levels)
        #: The cells' means in some generic state, by which cells and maps are told apart.
        self._generic = [one.map.forward(generic) for one in self.snapshots]
        self.observations = self._observations()
        self.weigh_for(np.array([one.state for one in self.snapshots]))

    def _observations(self) -> Observations:
        values = np.concatenate([one.values for one in self.snapshots])
        order = np.concatenate(
            [
                own.start + np.lexsort((values[own], np.round(means / np.abs(means).max(), 9)))
                for own, means in zip(self.slices, self._generic, strict=True)
            ]
        )
        cells = [one.cells for one in self.snapshots if one.cells is not None]
        if not cells:
            errors = np.concatenate([one.errors for one in self.snapshots])
            # Beyond this precision, a misfit would only show the rounding of simulated values.
            errors *= max(1, np.linalg.norm(values / errors) / GREATEST_SIGNAL)
            return Values(values, errors, sum(one.freedom for one in self.snapshots), order, 0)
        firsts = np.cumsum([0, *(one.groups.max() + 1 for one in cells)])
        groups = [one.groups + first for one, first in zip(cells, firsts, strict=False)]
        return Counts(values, np.concatenate(groups), order, 0)

    def weigh_for(self, states: Array) -> None:
        """Take the cells' deviations to be those that these states give, one at each time."""
        pairs = zip(self.snapshots, states, strict=True)
        means = self.means(np.array([one.with_spare_shots(rho, one.fit) for one, rho in pairs]))
        self.deviations = self.observations.deviations(means)
        self._informations: dict[bytes, Array] = {}

    def means(self, states: Array) -> Array:
        """The cells' means, from one matrix for each time."""
        pairs = zip(self.snapshots, states, strict=True)
        return np.concatenate([one.map.forward(rho) for one, rho in pairs])

    def nuisance_derivatives(self, states: Array) -> Array:
        """Those of `means`, with a row for each of the `nuisances`."""
        rows = np.zeros((len(self.nuisances), len(self.deviations)))
        for row, one in zip(rows, self.nuisances, strict=True):
            for k in one.members:
                row[self.slices[k]] = self.snapshots[k].derivative(one.name, states[k])
        return rows

    def taken_as_exact(self, names: Sequence[str], states: Array) -> dict[str, Array]:
        """The derivative of `means` for each of `names` that the fits could free, and do not."""
        own = [one.measurement for one in self.snapshots]
        pairs = list(zip(self.snapshots, states, strict=True))
        return {
            name: np.concatenate([one.derivative(name, rho) for one, rho in pairs])
            for name in names
            if all(name in one.measurable and name not in one.inexact for one in own)
        }

    def information(self, time: int, weights: Array) -> tuple[float, Array]:
        """AᵀWA of one snapshot, as a factor and a matrix that snapshots of one grid share."""
        pattern = self._generic[time] * np.sqrt(weights)
        factor = float(pattern @ pattern)
        key = np.round(pattern / np.sqrt(factor), 10).tobytes()
        if (matrix := self._informations.get(key)) is None:
            matrix = self.snapshots[time].map.gram(weights / factor)
            if (len(self._informations) + 1) * matrix.size <= _MOST_HELD:
                self._informations[key] = matrix
        return factor, matrix

    def metric(self, rates: Array) -> Metric:
        """How far apart two first states are, as all the data see them at these rates."""
        evolved = EvolvedMap(self, Propagator.of(rates, self.times, self.levels))
        return Metric(evolved, self.deviations, self.observations.probes)

    def deviance(self, means: Array) -> float:
        """−2 ln L of cells with these means, up to a constant."""
        values = self.observations.values
        if self.snapshots[0].cells is None:
            return float(np.sum(((values - means) / self.deviations) ** 2))
        counts = np.concatenate([one.values for one in self.snapshots])
        return -2 * float(xlogy(counts, np.maximum(means, 1e-12)).sum())

    def free_fits(self) -> tuple[float, int]:
        """The `deviance` of the free fits, and the number of their parameters."""
        means = np.concatenate([one.free_means for one in self.snapshots])
        count = sum(parameter_count(one.fit.fitted_rho) for one in self.snapshots)
        return self.deviance(means), count


class EvolvedMap(CellMap):
    """From the first state to the cells of all the times."""

    def __init__(self, record: Record, propagator: Propagator) -> None:
        self._record, self.propagator = record, propagator
        self.dim, self.size = record.levels, len(record.deviations)

    @property
    def cost(self) -> float:
        return sum(one.map.cost + 8.0 * self.dim**3 for one in self._record.snapshots)

    def forward_each(self, matrices: Array) -> Array:
        pairs = zip(self._record.snapshots, self.propagator.forward(matrices), strict=True)
        return np.hstack([one.map.forward_each(evolved) for one, evolved in pairs])

    def adjoint_each(self, weights: Array) -> Array:
        pairs = zip(self._record.snapshots, self._record.slices, strict=True)
        operators = [one.map.adjoint_each(weights[:, own]) for one, own in pairs]
        return self.propagator.adjoint(np.array(operators))

    def rows(self, index: Array) -> Array:
        return self._all_rows[index]

    @cached_property
    def _all_rows(self) -> Array:
        rows = []
        for one, blocks in zip(self._record.snapshots, self.propagator.blocks, strict=True):
            rows.append(pack(Propagator(blocks[None]).adjoint(unpack(one.map.dense())[None])))
        return np.concatenate(rows)

    @property
    def gram_cost(self) -> float:
        """The snapshots' own matrices are kept, so only carrying them back costs anything."""
        return 6.0 * len(self._record.snapshots) * self.dim**5

    def gram(self, weights: Array) -> Array:
        total = np.zeros((self.dim**2,) * 2)
        for time, own in enumerate(self._record.slices):
            factor, matrix = self._record.information(time, weights[own])
            total += factor * self.propagator.pulled_back(time, matrix)
        return total
