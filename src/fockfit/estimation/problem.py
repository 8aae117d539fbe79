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
from fockfit.maps.detectors import affine
from fockfit.measurements import Measurement
from fockfit.measurements.stored import is_map_of
from fockfit.solvers.certificate import Point
from fockfit.solvers.likelihood import Likelihood
from fockfit.solvers.objectives import LeastSquares, Objective
from fockfit.spaces import Dims, Frame, Moments, Space

#: The least noise variance, as a share of ‖values‖², that the solvers can resolve. Exact data are
#: treated as if they had this much.
_FINEST = 1e-13


@dataclass(frozen=True)
class Noise:
    """The change of the objective per `unit` of deviance, and the degrees of `freedom` behind it.

    The unit is 1/2 for −ln L and 1 for χ². For values without `sigma` it is their variance.
    """

    unit: float
    freedom: float = np.inf


class Problem:
    """One data set and one estimator in one frame, which give a convex objective on any levels.

    It keeps the largest map that it has built, from which smaller ones are cut. It never fits.
    """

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

    def in_frame(self, frame: Frame | None) -> "Problem":
        """The same data and estimator on the ladder of `frame`."""
        if frame == self.frame:
            return self
        other = copy(self)
        other.frame, other._largest, other.build_seconds = frame, None, 0.0
        return other

    def with_measurement(self, measurement: Measurement) -> "Problem":
        """The same outcomes, estimator and frame under another calibration."""
        data = copy(self.data)
        data.measurement = measurement
        other = Problem(data, self.estimator, frame=self.frame)
        other.sees_only_populations = self.sees_only_populations  # no calibration changes it
        return other

    def keep_map(self, linear_map: LinearMap) -> None:
        """Take this as the measurement's map on its levels, which spares building it."""
        self._largest = linear_map

    @cached_property
    def fitted_contrast_and_offset(self) -> dict[str, str]:
        """The parameters in which the fit is convex, if they are to be fitted.

        The keys are "contrast" and "offset", and the values their names in the calibration.
        """
        solved_for = self.measurement.solved_for
        signal = self.measurement.affine_signal() if solved_for else None
        names = signal.names if signal else {}
        return {
            role: names[role] for role in ("contrast", "offset") if names.get(role) in solved_for
        }

    @property
    def has_free_offset(self) -> bool:
        """Whether an offset is fitted with the state, and no stated error holds it."""
        name = self.fitted_contrast_and_offset.get("offset")
        return name is not None and not self.measurement.calibration[name].sigma

    def space(self, dim: Dims) -> Space:
        """What a state on `dim` levels lives on."""
        return self.measurement.space.sized(dim).framed(self.frame)

    def moments(self) -> Moments | None:
        """The modes' moments straight from the data, if the measurement can give them."""
        held = self.fitted.values if self.fitted.counts is None else self.fitted.counts
        return None if held is None else self.fitted.measurement.field_of_view().moments(held)

    @cached_property
    def coarse(self) -> Data:
        """The data as the test of a fit takes them."""
        return self.data.coarse()

    @cached_property
    def sees_only_populations(self) -> bool:
        """Whether all the operators are diagonal, so that N levels have only N − 1 parameters."""
        return self.measurement.field_of_view().sees_only_populations()

    @property
    def estimator(self) -> str:
        """The name of the objective."""
        return "likelihood" if self.likelihood else "least-squares"

    def linear_map(self, dim: Dims) -> LinearMap:
        """The measurement's map on `dim` levels. It is cut from a larger one if it can be."""
        start, space, kept = time.perf_counter(), self.space(dim), self._largest
        if kept is not None and self.space(kept.dims) == space:
            linear_map = kept
        elif kept is not None and space.is_mode and kept.dim > space.dim:
            linear_map = kept.truncated(space.dim)
        elif isinstance(kept, ProductMap) and kept.covers(space):
            linear_map = kept.truncated(space.dims)
        else:
            linear_map = self._largest = map_of(self.fitted.measurement, space)
        self.build_seconds += time.perf_counter() - start
        return linear_map

    def objective(self, dim: Dims) -> Objective:
        """The function to minimise on `dim` levels."""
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

    def noise(self, best: Point) -> Noise:
        """The noise of the data; for values without `sigma`, from the residuals at `best`."""
        objective = best.objective
        if not isinstance(objective, LeastSquares):
            return Noise(0.5)
        finest = _FINEST * objective.scale
        if self.data.sigma is not None:
            return Noise(max(1.0, finest))
        freedom = max(len(objective.active) - parameter_count(best.rho), 1)
        variance = best.value / freedom
        return Noise(variance, freedom) if variance > finest else Noise(finest)

    def _weights(self) -> Array | None:
        data = self.data
        if data.sigma is not None:
            return 1 / data.sigma.ravel()
        if data.counting is None:
            return None
        return (trials(data) > 0)[data.counting.groups].astype(float)  # a setting never measured


def map_of(measurement: Measurement, space: Space) -> LinearMap:
    """``measurement.map_on(space)``, by a quicker way for a joint signal in a frame.

    There only the ideal operators have a closed form, so the gain is applied afterwards.
    """
    is_joint_frame = space.is_joint and space.frame is not None
    if is_joint_frame and (signal := measurement.affine_signal()) and signal.gain != 1:
        return affine(signal.ideal.map_on(space), signal.gain, signal.floor).on_parts(space.dims)
    return measurement.map_on(space)


def trials(data: Data) -> Array:
    """For each group of counts, its shots; where they are unknown, its total count."""
    assert data.counting is not None and data.counts is not None
    if data.shots is not None:
        return data.shots
    return np.bincount(data.counting.groups, data.counts.ravel())


def is_possible(objective: Objective) -> bool:
    """Whether any state on these levels can give the data. If one can, the most mixed one can."""
    return objective.is_finite(objective.map.forward(objective.domain.centre()))


def impossible_data(dim: int | None) -> InputError:
    """The error for data that `is_possible` rejects on `dim` levels, or on all that were tried."""
    levels = f"{dim} levels" if dim else "any of the levels tried"
    return InputError(
        f"No state on {levels} can give these data: some outcome that was seen has "
        "probability zero. Check the scale of the data, remove outliers, or raise dim."
    )


def parameter_count(rho: Array, cut: float = 1e-4) -> int:
    """r·(2N − r) − 1, the real parameters of a state on N levels with r eigenvalues above `cut`."""
    rank = int((np.linalg.eigvalsh(rho) > cut).sum())
    return rank * (2 * len(rho) - rank) - 1
