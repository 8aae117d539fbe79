"""Convex objectives f(p) of the predictions p = Aρ: the common form, and least squares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from copy import copy
from typing import Self

import numpy as np

from fockfit.checks import Array
from fockfit.maps import LinearMap
from fockfit.solvers.certificate import Point


class Objective(ABC):
    """f(Aρ), plus Tr(tilt·ρ) if there is a tilt."""

    map: LinearMap
    #: The outcomes that carry curvature.
    active: Array
    #: Whether the curvature is the same everywhere.
    quadratic = False
    #: A value that f cannot go below.
    floor = -np.inf
    tilt: Array | None = None
    #: Replaces the usual tolerance, where a rough optimum will do.
    accuracy: float | None = None
    #: With `accuracy`, the share of f that is tolerated too.
    relative = 0.0
    #: If this is a slice of a wider convex problem, a lower bound on that one's optimum. The gap is
    #: then measured from there.
    wider_bound: float | None = None
    #: A state that is known to lie near the optimum.
    start: Array | None = None

    @abstractmethod
    def value(self, p: Array) -> float:
        """f(p)."""

    @abstractmethod
    def slope(self, p: Array) -> Array:
        """df/dp."""

    @abstractmethod
    def excess(self, p: Array, dp: Array) -> float:
        """f(p + dp) − f(p) − slope·dp, without cancellation. Infinite outside f's domain."""

    @abstractmethod
    def hessian(self, p: Array) -> Callable[[Array], Array]:
        """The Hessian of f at p, as a function of dp."""

    @abstractmethod
    def root_weights(self, p: Array) -> Array:
        """The square root of the Hessian's diagonal part."""

    @abstractmethod
    def _tolerance(self, point: Point) -> float: ...

    def tolerance(self, point: Point) -> float:
        """The gap at which `point` counts as converged."""
        if self.accuracy is None:
            return self._tolerance(point)
        return self.accuracy + self.relative * abs(point.value)

    def allows(self, p: Array) -> bool:
        """Whether f(p) is finite."""
        return True

    def safe_step(self, p: Array, dp: Array) -> float:
        """The fraction of dp, at most 1, over which a quadratic model of f is of use."""
        return 1.0

    def root_rows(self, p: Array) -> Iterator[Array]:
        """In pieces, a matrix R for which RᵀR is the Hessian in the coordinates pack(ρ)."""
        weights = self.root_weights(p)
        for index in self._pieces():
            rows = self.map.rows(index)
            rows *= weights[index, None]
            yield rows

    def _pieces(self) -> list[Array]:
        step = 2048 if self.map.dim <= 64 else 512
        return [self.active[start : start + step] for start in range(0, len(self.active), step)]

    def starting_at(self, rho: Array) -> Self:
        """This objective, with the hint that `rho` lies near its optimum."""
        other = copy(self)
        other.start = rho
        return other

    def varied(self, accuracy: float, tilt: Array | None = None, relative: float = 0.0) -> Self:
        """This objective with another tolerance, and the linear term Tr(tilt·ρ)."""
        other = copy(self)
        other.accuracy, other.tilt, other.relative = accuracy, tilt, relative
        other.wider_bound = None
        if tilt is not None:
            other.floor, other.start = -np.inf, None
        return other


class LeastSquares(Objective):
    """‖weights · (Aρ − values)‖². `noiseless` hints that some state may fit exactly."""

    quadratic = True
    floor = 0.0

    def __init__(
        self,
        linear_map: LinearMap,
        values: Array,
        weights: Array | None = None,
        noiseless: bool = False,
    ) -> None:
        self.map, self.values, self.noiseless = linear_map, values, noiseless
        self.weights = np.ones_like(values) if weights is None else weights
        self.active = np.flatnonzero(self.weights)
        self._squares = self.weights**2
        #: ‖b‖², the scale against which an objective counts as zero.
        self.scale = float(self._squares @ values**2)

    def value(self, p: Array) -> float:
        return float(self._squares @ (p - self.values) ** 2)

    def slope(self, p: Array) -> Array:
        return 2 * self._squares * (p - self.values)

    def excess(self, p: Array, dp: Array) -> float:
        return float(self._squares @ dp**2)

    def hessian(self, p: Array) -> Callable[[Array], Array]:
        return lambda dp: 2 * self._squares * dp

    def root_weights(self, p: Array) -> Array:
        return np.sqrt(2) * self.weights

    def _tolerance(self, point: Point) -> float:
        return 1e-5 * point.value + 1e-12 * self.scale
