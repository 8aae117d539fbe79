"""Data and an estimator, as a convex objective at any dimension."""

import time
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.maps import LinearMap, ProductMap
from fockfit.measurements import Measurement
from fockfit.measurements.stored import is_map_of
from fockfit.solvers.base import maximally_mixed
from fockfit.solvers.certificate import Point
from fockfit.solvers.likelihood import Likelihood
from fockfit.solvers.objectives import LeastSquares, Objective
from fockfit.spaces import Dims, Frame, Moments, Space

_FINEST = 1e-13  # the least noise variance, as a share of ‖b‖², that the solvers can resolve


@dataclass(frozen=True)
class Noise:
    """The objective per `unit` of deviance, and the degrees of freedom it was estimated from."""

    unit: float
    freedom: float = np.inf


class Problem:
    """Makes the objectives of one data set in one frame, and keeps the largest map built."""

    def __init__(
        self,
        data: Data,
        estimator: str = "auto",
        matrix: LinearMap | None = None,
        frame: Frame | None = None,
    ) -> None:
        if estimator == "likelihood" and data.counts is None:
            raise InputError(
                "The likelihood needs counts or single shots, but these data hold values. Pass "
                'counts=, or use estimator="least-squares", with sigma= if you know the errors.'
            )
        self.likelihood = data.counts is not None and estimator != "least-squares"
        self.data = data if self.likelihood else data.histogram()
        self.measurement, self.frame = self.data.measurement, frame
        if matrix is not None and self.data is data and not is_map_of(matrix, self.measurement):
            raise InputError(
                "matrix is not the map of these data's measurement. Pass "
                "data.measurement.linear_map(dim), or leave it out."
            )
        #: The outcomes that enter the objective. Baselines need all of them.
        self.fitted = self.data.seen() if estimator in ("auto", "likelihood") else self.data
        self._largest = matrix if self.fitted is data and frame is None else None
        self.build_seconds = 0.0
        self._certified: tuple[Array, float] | None = None

    def in_frame(self, frame: Frame | None) -> "Problem":
        """The same data and estimator on the ladder of `frame`."""
        if frame == self.frame:
            return self
        other = copy(self)
        other.frame, other._largest, other.build_seconds = frame, None, 0.0
        other._certified = None
        return other

    def with_measurement(self, measurement: Measurement) -> "Problem":
        """The same outcomes, estimator and frame under another calibration."""
        data = copy(self.data)
        data.measurement = measurement
        return Problem(data, self.estimator, frame=self.frame)

    def use(self, linear_map: LinearMap) -> None:
        """Keep this map of the measurement, which spares building it."""
        self._largest = linear_map

    def certify(self, rho: Array, bound: float) -> None:
        """On the levels of the optimum `rho`, no calibration gives an objective below `bound`."""
        self._certified = rho, bound

    def space(self, dim: Dims) -> Space:
        """What a state on `dim` levels lives on."""
        return self.measurement.space.sized(dim).framed(self.frame)

    def moments(self) -> Moments | None:
        """A mode's moments straight from the data, if the measurement can give them."""
        held = self.fitted.values if self.fitted.counts is None else self.fitted.counts
        return None if held is None else self.fitted.measurement.field_of_view().moments(held)

    @cached_property
    def coarse(self) -> Data:
        """The data as the test of a fit takes them."""
        return self.data.coarse()

    @property
    def estimator(self) -> str:
        """The name of the objective."""
        return "likelihood" if self.likelihood else "least-squares"

    def linear_map(self, dim: Dims) -> LinearMap:
        """The measurement's map on `dim` levels. That of one mode is cut from a larger one."""
        start, space, kept = time.perf_counter(), self.space(dim), self._largest
        if kept is not None and self.space(kept.dims) == space:
            linear_map = kept
        elif kept is not None and space.is_mode and kept.dim > space.dim:
            linear_map = kept.truncated(space.dim)
        elif isinstance(kept, ProductMap) and kept.covers(space):
            linear_map = kept.truncated(space.dims)
        else:
            linear_map = self._largest = self.fitted.measurement.map_on(space)
        self.build_seconds += time.perf_counter() - start
        return linear_map

    def objective(self, dim: Dims) -> Objective:
        """The function to minimise on `dim` levels."""
        objective = self._objective(dim)
        if self._certified is not None and len(self._certified[0]) == objective.map.dim:
            objective.start, bound = self._certified
            objective.wider_bound = bound if np.isfinite(bound) else None
        return objective

    def _objective(self, dim: Dims) -> Objective:
        data, linear_map = self.fitted, self.linear_map(dim)
        if not self.likelihood:
            assert data.values is not None
            weights = self._weights()
            return LeastSquares(linear_map, data.values.ravel(), weights, noiseless=weights is None)
        assert data.counts is not None
        if (counting := data.counting) is None:
            return Likelihood(linear_map, data.counts.ravel())
        return Likelihood(
            linear_map,
            data.counts.ravel(),
            counting.groups,
            data.shots,
            counting.offset,
            counting.scale,
        )

    def surcharge(self, point: Point | None) -> float:
        """What the levels of `point` cost in score, beyond the usual charge."""
        return 0.0

    def noise(self, best: Point) -> Noise:
        """The noise of the data; for values without `sigma`, from the residuals at `best`."""
        objective = best.objective
        if not isinstance(objective, LeastSquares):
            return Noise(0.5)
        finest = _FINEST * objective.scale
        if self.data.sigma is not None:
            return Noise(max(1.0, finest))
        freedom = max(len(objective.active) - parameters(best.rho), 1)
        variance = best.value / freedom
        return Noise(variance, freedom) if variance > finest else Noise(finest)

    def _weights(self) -> Array | None:
        data = self.data
        if data.sigma is not None:
            return 1 / data.sigma.ravel()
        if data.counting is None:
            return None
        return (trials(data) > 0)[data.counting.groups].astype(float)  # a setting never measured


def trials(data: Data) -> Array:
    """For each group of counts, its shots; where they are unknown, its total count."""
    assert data.counting is not None and data.counts is not None
    if data.shots is not None:
        return data.shots
    return np.bincount(data.counting.groups, data.counts.ravel())


def possible(objective: Objective) -> bool:
    """Whether any state on these levels can give the data."""
    return objective.allows(objective.map.forward(maximally_mixed(objective.map.dim)))


def impossible(dim: int) -> InputError:
    """The error for data that `possible` rejects."""
    return InputError(
        f"No state on {dim} levels can give these data: some outcome that was seen has "
        "probability zero. Check the scale of the data, remove outliers, or raise dim."
    )


def parameters(rho: Array, cut: float = 1e-4) -> int:
    """The number of real parameters of a state with the size and the rank of `rho`."""
    rank = int((np.linalg.eigvalsh(rho) > cut).sum())
    return rank * (2 * len(rho) - rank) - 1
