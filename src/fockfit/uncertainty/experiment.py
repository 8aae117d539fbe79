"""A data set in the form that `Bounds` takes: cells, their noise, pilots and the calibration."""

from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np

from fockfit.calibration import Parameter
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.estimation.max_level import CUT_POPULATION
from fockfit.estimation.problem import map_of
from fockfit.estimation.sizes import occupied
from fockfit.limits import MAX_DIM, MAX_JOINT_DIM
from fockfit.measurements import Measurement
from fockfit.measurements.pooling import pooled
from fockfit.solvers.base import from_factor
from fockfit.solvers.domains import States
from fockfit.spaces import Space
from fockfit.uncertainty.bounds import Bounds, Parameters
from fockfit.uncertainty.cells import CellMap, Cells
from fockfit.uncertainty.centre import analytic_centre
from fockfit.uncertainty.metric import Metric
from fockfit.uncertainty.noise import GREATEST_SIGNAL, errors_of_values
from fockfit.uncertainty.observations import Counts, Observations, Values

#: Pilots have this many more levels than the fit, so that it does not matter whether a weak level
#: was just kept or just dropped. Two span the gap in a state of one parity.
SPARE_LEVELS = 2
#: A pilot is fitted with a barrier, which leaves its χ² about this much above the least.
_PILOT_GAP = 1.0
#: The weights are chosen as if every level held this many more shots than the fit gave it. That
#: keeps them moderate on outcomes that only such a level would give.
_SHOTS_PER_LEVEL = 4.0
#: The state at which a flaw is evaluated may lack this much of its population. For several modes it
#: is taken to the Fock basis if this many levels in all hold the rest.
_NEGLIGIBLE_TAIL, _MOST_FOCK_LEVELS = 1e-6, 900
_DIFFERENCE = 1e-3  # of a parameter's error, or of a change that matters, in a derivative


class Experiment:
    """The `data`, with their fit `rho` on `fitted`. Pilots are fitted on a few more levels.

    Levels up to `most_levels` may be asked for, if that is given. `seed` seeds the split.
    """

    def __init__(
        self, data: Data, rho: Array, fitted: Space, most_levels: Array | None = None, seed: int = 0
    ) -> None:
        self.measurement, self._cells = data.measurement, None
        if data.counts is None:
            assert data.values is not None
            values, (errors, freedom) = data.values.ravel(), errors_of_values(data, rho, fitted)
            shots = np.sum((values / errors) ** 2)
        else:
            shots = data.counts.sum()
        #: The number of shots; for values, the squared ratio of the whole signal to the noise.
        self.shots = float(shots)
        # Levels that hold less than one shot are left out, as a given `dim` may have many.
        used = occupied(fitted, rho, min(1 / shots, 1e-3)).dims
        dims = np.add(used, SPARE_LEVELS)
        if most_levels is not None:
            dims = np.minimum(
                dims, np.maximum(most_levels, occupied(fitted, rho, CUT_POPULATION).dims)
            )
        #: What the pilots live on.
        self.space = within_limits(fitted, dims)
        #: The same without the spare levels.
        self.occupied_space = self.space.sized(np.minimum(used, self.space.dims).tolist())
        self._fit = fitted.moved(rho, self.space)
        self._fit /= self._fit.trace().real
        if data.counts is None:
            self._map = CellMap(self.measurement.map_on(self.space))
            self.observations: Observations = Values(
                values, errors, freedom, self._order(values), seed
            )
        else:
            given = data.measurement, data.counting, data.counts, data.shots
            histogram = pooled(*given, self._fit, self.space)
            self.measurement, inner = (
                histogram.measurement,
                histogram.measurement.map_on(self.space),
            )
            self._cells = cells = Cells(
                histogram, inner.forward(with_spare_shots(self._fit, shots))
            )
            self._map = CellMap(inner, cells)
            self.observations = Counts(cells.counts, cells.groups, self._order(cells.counts), seed)
        self._pilots: dict[int | None, Array] = {}
        self._metric = self._metric_of(self._map, self._fit)

    def _order(self, values: Array) -> Array:
        """The cells sorted by what they are: by their mean in some generic state, then by value.

        Pooled cells are in the order of their angles and bins already.
        """
        if self._cells is not None and self._cells.is_sorted:
            return np.arange(len(values))
        means = self._map.forward(generic_state(self.space.dim))
        return np.lexsort((values, np.round(means / (np.abs(means).max() + 1e-300), 9)))

    def _metric_of(self, linear_map: CellMap, rho: Array) -> Metric:
        """The metric by which weights are chosen near the state `rho`."""
        if self._cells is not None:
            rho = with_spare_shots(rho, self._cells.counts.sum())
        means = linear_map.forward(rho)
        deviations = self.observations.deviations(means)
        excess = max(1, np.linalg.norm(means / deviations) / GREATEST_SIGNAL)
        return Metric(linear_map, excess * deviations, self.observations.probes)

    def _pilot(self, fold: int | None) -> Array:
        """The least-squares fit of one fold's training data; with None, that of all the data."""
        if fold not in self._pilots:
            values = self.observations.values if fold is None else self.observations.training[fold]
            gradient = self._metric.gradient(values - self._map.forward(self._fit))
            domain, barrier = States(self.space.dim), _PILOT_GAP / (2 * self.space.dim)
            pilot = analytic_centre(self._metric, domain, self._fit, barrier, gradient).matrix
            self._pilots[fold] = domain.repaired(pilot)
        return self._pilots[fold]

    def metric(self, space: Space) -> Metric:
        """The cells' means and deviations on `space`."""
        if space == self.space:
            return self._metric
        linear_map = CellMap(self.measurement.map_on(space), self._cells)
        return self._metric_of(linear_map, self._on(space, self._fit))

    def _on(self, space: Space, rho: Array) -> Array:
        """A state of the pilots' space, padded or cut to other levels."""
        moved = self.space.moved(rho, space)
        return moved if space.dim >= self.space.dim else moved / moved.trace().real

    def bounds(self, space: Space, metric: Metric, exact: bool = False) -> Bounds:
        """The bounds for all states on `space`. With `exact`, the calibration is taken as known."""
        known = self.measurement.inexact.values()
        parameters = Parameters(
            lambda fold: self.derivatives_at(self._pilot(fold)),
            np.array([one.sigma for one in known]),
            np.array([one.centre - one.value for one in known]),
        )
        return Bounds(
            self.observations,
            metric,
            States(space.dim),
            lambda fold: self._on(space, self._pilot(fold)),
            parameters if known and not exact else None,
        )

    def derivatives_at(self, rho: Array) -> Array:
        """How the cells' means change with each inexact parameter, for a state on `space`."""
        return np.array([one.forward(rho) for one in self._derivatives])

    @cached_property
    def _derivatives(self) -> list["Difference"]:
        """For each parameter that is not exact, the derivative of the map with respect to it."""
        known = self.measurement.inexact.values()
        return [difference_of(self.measurement, one, self._map_of) for one in known]

    def means_if(self, changes: Mapping[str, float]) -> Array:
        """The cells' means at the fit, had the measurement been `moved` by these changes."""
        space, rho = self._compact_fit
        inner = map_of(self.measurement.moved(changes), space)
        return CellMap(inner, self._cells, may_hold=False).forward(rho)

    @cached_property
    def _compact_fit(self) -> tuple[Space, Array]:
        """The fit on the space whose map is quickest to build.

        That has no spare levels. In the Fock basis a joint map is a product of small ones, whereas
        in a frame every outcome needs a matrix of its own.
        """
        space = occupied(self.space, self._fit, _NEGLIGIBLE_TAIL)
        rho = self.space.moved(self._fit, space)
        if space.is_joint and space.frame is not None:
            fock = space.to_fock(rho, _NEGLIGIBLE_TAIL, _MOST_FOCK_LEVELS)
            if fock.array.trace().real > 1 - 10 * _NEGLIGIBLE_TAIL:
                space, rho = fock.space, fock.array
        return space, rho / rho.trace().real

    def settings(self) -> tuple[Array, Array]:
        """The number of the setting that each cell belongs to, and each setting's share of the run.

        Values do not tell their shots, so their settings are taken to be equally long.
        """
        if (cells := self._cells) is not None:
            return cells.groups, np.bincount(cells.groups, cells.counts) / cells.counts.sum()
        try:
            groups = self.measurement.counting(True).groups
        except InputError:  # densities, which all come from the same shots
            groups = np.zeros(self.measurement.size, int)
        return groups, np.full(groups.max() + 1, 1 / (groups.max() + 1))

    def _map_of(self, measurement: Measurement) -> CellMap:
        return CellMap(measurement.map_on(self.space), self._cells, may_hold=False)


class Difference:
    """The difference quotient of two maps."""

    def __init__(self, ahead: CellMap, behind: CellMap, step: float) -> None:
        self._ahead, self._behind, self._step = ahead, behind, step

    def forward(self, rho: Array) -> Array:
        return (self._ahead.forward(rho) - self._behind.forward(rho)) / self._step


def difference_of(
    measurement: Measurement, one: Parameter, map_of: Callable[[Measurement], CellMap]
) -> Difference:
    """The derivative of ``map_of(measurement)`` with respect to `one` of its parameters."""
    step = _DIFFERENCE * (one.sigma or 0.02 / max(map(abs, one.effects.values())))
    ends = [t for t in (step, -step) if measurement.can_move(times(one.effects, t))]
    ends = [*(ends or [step]), 0.0][:2]
    maps = [map_of(measurement.moved(times(one.effects, t))) for t in ends]
    return Difference(maps[0], maps[1], ends[0] - ends[1])


def generic_state(levels: int) -> Array:
    """A fixed state with no symmetry, so that different operators have different means in it."""
    factor = np.random.default_rng(0).standard_normal((levels, 2 * levels))
    return from_factor(factor.view(complex))


def with_spare_shots(rho: Array, shots: float) -> Array:
    """`rho` with `_SHOTS_PER_LEVEL` of these `shots` added to every level."""
    rho = rho + np.eye(len(rho)) * min(_SHOTS_PER_LEVEL / shots, 1 / len(rho))
    return rho / rho.trace().real


def times(effects: Mapping[str, float], step: float) -> dict[str, float]:
    """The changes that these `effects` make in one `step`."""
    return {name: slope * step for name, slope in effects.items()}


def within_limits(space: Space, dims: Array) -> Space:
    """`space` with `dims` levels for its modes, as far as the limits on the size allow."""
    dims = np.where(space.modes, np.minimum(dims, MAX_DIM), space.dims).astype(int)
    while dims.prod() > max(MAX_JOINT_DIM, space.dim):
        dims[np.argmax(np.where(space.modes, dims - space.dims, -MAX_DIM))] -= 1
    return space.sized(dims.tolist())
