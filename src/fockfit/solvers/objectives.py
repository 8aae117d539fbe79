"""Convex objectives f(p) of the predictions p = Aρ: the common form, and least squares."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from copy import copy
from typing import Self

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.maps import LinearMap
from fockfit.solvers.certificate import Point
from fockfit.solvers.domains import Domain, States

#: Least squares has converged when its gap is below this share of its value. For M values with
#: Gaussian noise, that is a χ² of M/100,000, far below the statistical scatter.
RELATIVE_GAP = 1e-5
#: A sum of squares below this share of ‖weights·values‖² counts as zero. It lets exact data
#: converge, and lies a few digits above the rounding of the gradient.
ZERO_RESIDUAL = 1e-12


class Objective(ABC):
    """The function f(Aρ), plus Tr(tilt·ρ) if there is a tilt, to be minimised over a domain."""

    #: The outcomes that contribute to the Hessian.
    active: Array
    #: Whether the Hessian is the same everywhere.
    quadratic = False
    #: A value that f cannot go below, which gives a second bound on the gap.
    least_value = -np.inf
    #: A Hermitian matrix that adds a linear term.
    tilt: Array | None = None
    #: Replaces the usual tolerance, where a rough optimum will do.
    accuracy: float | None = None
    #: With `accuracy`, the share of f that is tolerated too.
    relative = 0.0
    #: If this problem is a wider convex one with some unknowns held fixed, a lower bound on that
    #: one's optimum. The gap is then measured from there, and so covers those unknowns too.
    wider_bound: float | None = None
    #: A point that is known to lie near the optimum.
    start: Array | None = None

    def __init__(self, linear_map: LinearMap, domain: Domain | None = None) -> None:
        self.map = linear_map
        #: The matrices to minimise over: the states, unless another domain was given.
        self.domain = States(linear_map.dim) if domain is None else domain
        if self.domain.dim != linear_map.dim:
            raise InputError(
                f"The map takes matrices of {linear_map.dim} rows, but those of {self.domain} have "
                f"{self.domain.dim}. Build both for the same levels."
            )

    @abstractmethod
    def value(self, p: Array) -> float:
        """f(p)."""

    @abstractmethod
    def gradient(self, p: Array) -> Array:
        """df/dp."""

    @abstractmethod
    def remainder(self, p: Array, dp: Array) -> float:
        """The Taylor remainder f(p + dp) − f(p) − gradient·dp, computed without cancellation.

        It is infinite where f(p + dp) is.
        """

    @abstractmethod
    def hessian(self, p: Array) -> Callable[[Array], Array]:
        """The Hessian H of f at p, as the function dp ↦ H·dp."""

    @abstractmethod
    def root_weights(self, p: Array) -> Array:
        """The square root of the Hessian's diagonal part, for each outcome."""

    @abstractmethod
    def _tolerance(self, point: Point) -> float:
        """The gap that counts as converged, unless `accuracy` replaces it."""

    def tolerance(self, point: Point) -> float:
        """The gap at which `point` counts as converged."""
        if self.accuracy is None:
            return self._tolerance(point)
        return self.accuracy + self.relative * abs(point.value)

    def is_finite(self, p: Array) -> bool:
        """Whether f(p) is finite."""
        return True

    def safe_step(self, p: Array, dp: Array) -> float:
        """The fraction of dp, at most 1, over which a quadratic model of f is of use."""
        return 1.0

    def root_rows(self, p: Array) -> Iterator[Array]:
        """A matrix R for which RᵀR is the Hessian in the coordinates pack(ρ).

        It comes in blocks of rows, so that the whole of it need never be in memory.
        """
        weights = self.root_weights(p)
        block = 2048 if self.map.dim <= 64 else 512
        for start in range(0, len(self.active), block):
            index = self.active[start : start + block]
            rows = self.map.rows(index)
            rows *= weights[index, None]
            yield rows

    def starting_at(self, rho: Array) -> Self:
        """This objective, with the hint that `rho` lies near its optimum."""
        other = copy(self)
        other.start = rho
        return other

    def with_accuracy(
        self, accuracy: float, tilt: Array | None = None, relative: float = 0.0
    ) -> Self:
        """This objective with the tolerance accuracy + relative·|f|, and the term Tr(tilt·ρ)."""
        other = copy(self)
        other.accuracy, other.tilt, other.relative = accuracy, tilt, relative
        other.wider_bound = None
        if tilt is not None:
            other.least_value, other.start = -np.inf, None
        return other


class LeastSquares(Objective):
    """‖weights · (Aρ − values)‖², which is χ² if the weights are 1/σ.

    `noiseless` hints that some state may fit exactly, which `auto` then looks for first.
    """

    quadratic = True
    least_value = 0.0

    def __init__(
        self,
        linear_map: LinearMap,
        values: Array,
        weights: Array | None = None,
        noiseless: bool = False,
        domain: Domain | None = None,
    ) -> None:
        super().__init__(linear_map, domain)
        self.values, self.noiseless = values, noiseless
        self.weights = np.ones_like(values) if weights is None else weights
        self.active = np.flatnonzero(self.weights)
        self._squares = self.weights**2
        #: ‖weights·values‖², the scale against which an objective counts as zero.
        self.scale = float(self._squares @ values**2)

    def value(self, p: Array) -> float:
        return float(self._squares @ (p - self.values) ** 2)

    def gradient(self, p: Array) -> Array:
        return 2 * self._squares * (p - self.values)

    def remainder(self, p: Array, dp: Array) -> float:
        return float(self._squares @ dp**2)

    def hessian(self, p: Array) -> Callable[[Array], Array]:
        return lambda dp: 2 * self._squares * dp

    def root_weights(self, p: Array) -> Array:
        return np.sqrt(2) * self.weights

    def _tolerance(self, point: Point) -> float:
        return RELATIVE_GAP * point.value + ZERO_RESIDUAL * self.scale
