"""The number of levels, chosen from the data. docs/method.md states the criterion."""

from collections.abc import Callable

import numpy as np

from fockfit.checks import Array
from fockfit.estimation import threads
from fockfit.estimation.diagnostics import poor_fit
from fockfit.estimation.problem import Problem, impossible, parameters, possible
from fockfit.limits import MAX_DIM
from fockfit.solvers import auto, interior
from fockfit.solvers.base import Settings, maximally_mixed
from fockfit.solvers.certificate import Point
from fockfit.solvers.objectives import LeastSquares
from fockfit.spaces import resize

_GROWTH = 1.3
_CHEAP = 5e10  # operations
_MANY = 100  # values, from which their scatter gives their noise well
_EXACT = 1e-12  # of ‖b‖²: the certificate's own zero
_FURTHEST_SEARCH = 128  # past this, only a score that still improves carries the search on


def choose_dimension(problem: Problem, report: Callable[[str], None]) -> tuple[int, list[Array]]:
    """The dimension with the best score, and rough fits with a few more levels."""
    scan = _Scan(problem, report)
    limit = min(problem.measurement.reach(), _FURTHEST_SEARCH)
    dim = 1
    while True:
        scan.add(dim)
        best = scan.best()
        if dim == MAX_DIM or scan.exact(best):
            break
        # Two rungs and four levels without gain end the search. But levels can be empty, so a
        # fit that is still poor carries it on to the edge of the region measured.
        past = sum(tried > best for tried in scan.scores)
        if past >= 2 and dim >= best + 4 and (dim >= limit or scan.explained(best)):
            break
        dim = min(max(dim + 1, round(_GROWTH * dim)), MAX_DIM)
    while (middle := scan.widest_gap()) is not None:
        scan.add(middle)
    if scan.best() not in scan.points:
        raise impossible(max(scan.scores))
    if scan.exact(scan.best()):
        return scan.best(), _most_mixed(problem, min(scan.best() + 2, MAX_DIM))
    larger = sorted(dim for dim in scan.points if dim > scan.best())
    return scan.best(), [scan.points[dim].rho for dim in larger[:2]]


def _most_mixed(problem: Problem, dim: int) -> list[Array]:
    """If it is cheap, the centre of all exact fits, which shows whether there is only one."""
    with threads.suited_to(dim):
        objective = problem.objective(dim)
        if interior.total_cost(objective) > _CHEAP:
            return []
        return [interior.solve(objective, Settings()).point.rho]


class _Scan:
    """Rough fits at several dimensions, and their scores."""

    def __init__(self, problem: Problem, report: Callable[[str], None]) -> None:
        self._problem, self._report = problem, report
        self.points: dict[int, Point] = {}
        self.scores: dict[int, float] = {}

    def add(self, dim: int) -> None:
        self._report(f"Choosing dim: trying {dim}")
        self.scores[dim] = np.inf
        with threads.suited_to(dim):
            objective = self._problem.objective(dim)
            if not possible(objective):
                return
            start = None
            if below := [size for size in self.points if size < dim]:
                start = resize(self.points[max(below)].rho, dim)
                if self._problem.likelihood:
                    start = 0.999 * start + 0.001 * maximally_mixed(dim)
            # The score needs only a rough optimum, which also spares exact fits their last digits.
            if isinstance(objective, LeastSquares):
                share = 0.2 / max(len(objective.active), 100)
                objective = objective.varied(_EXACT * objective.scale / 2, relative=share)
            else:
                objective = objective.varied(0.2)
            self.points[dim] = auto.solve(objective, Settings(start=start)).point
            self.scores[dim] = self._score(self.points[dim])

    def _score(self, point: Point) -> float:
        """The deviance, plus a charge for the levels."""
        objective, count = point.objective, parameters(point.rho)
        if not isinstance(objective, LeastSquares):
            return 2 * point.value + _charge(point.rho)
        size = len(objective.active)
        if point.value <= _EXACT * objective.scale and count < size:
            return -np.inf  # no chance fit is exact with fewer parameters than values
        # With the noise read off the residuals, `sigma` need be right only up to a factor.
        deviance = size * np.log(max(point.value, _EXACT * objective.scale))
        if size >= _MANY:
            return deviance + _charge(point.rho) * size / max(size - count - 1, 0.5)
        if self._problem.data.sigma is not None:
            return point.value + 2 * count
        return deviance + 2 * count * size / max(size - count - 1, 0.5)

    def best(self) -> int:
        return min(sorted(self.scores), key=self.scores.__getitem__)

    def exact(self, dim: int) -> bool:
        return self.scores[dim] == -np.inf

    def explained(self, dim: int) -> bool:
        """Whether a test of the fit can be made, and finds nothing left."""
        data = self._problem.data
        testable = data.counts is not None or data.sigma is not None
        if not testable and data.measurement.size >= _MANY:
            testable = data.measurement.neighbours() is not None
        if dim not in self.points or not testable:
            return False
        return poor_fit(self._problem, self.points[dim], _EXACT) is None

    def widest_gap(self) -> int | None:
        """The middle of the wider stretch of untried dimensions beside the best, if one matters."""
        tried, best = sorted(self.scores), self.best()
        at = tried.index(best)
        beside = tried[max(at - 1, 0) : at + (1 if self.exact(best) else 2)]
        other = max(beside, key=lambda dim: abs(dim - best))
        return (best + other) // 2 if abs(other - best) > max(1, best // 16) else None


def _charge(rho: Array) -> float:
    """The deviance that noise alone lets these levels gain, and ten more for each.

    Akaike's 2·dim² is about the same at dim 3, but positivity leaves a nearly pure state far
    fewer than dim² free parameters, so beyond that it cuts off the tails of squeezed states.
    """
    rank = 1 / np.linalg.norm(rho) ** 2
    return float(rank * (2 * len(rho) - rank) + 10 * len(rho))
