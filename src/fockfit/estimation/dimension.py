"""The number of levels, chosen from the data. docs/method.md states the criterion."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.estimation import threads
from fockfit.estimation.diagnostics import poor_fit
from fockfit.estimation.problem import Problem, parameters, possible
from fockfit.estimation.rivals import PLAUSIBLE
from fockfit.estimation.tails import Tails, mean_level, thermal_levels
from fockfit.limits import MAX_DIM
from fockfit.solvers import auto, interior
from fockfit.solvers.base import Settings, maximally_mixed
from fockfit.solvers.certificate import Point
from fockfit.solvers.objectives import LeastSquares
from fockfit.spaces import Dims, Space, resize

_GROWTH = 1.3
_HELD = 0.97  # of the photons of a thermal state
_PER_LEVEL = 10.0  # keeps noise from buying a level
_CHEAP = 5e10  # operations
_MANY = 100  # values, from which their scatter gives their noise well
_EXACT = 1e-12  # of ‖b‖²: the certificate's own zero
_FURTHEST_SEARCH = 128  # past this, only a score that still improves carries the search on


@dataclass(frozen=True)
class Choice:
    """A number of levels in the frame of `problem`, with a rough fit there and its score."""

    problem: Problem
    levels: Dims
    #: None if no state on these levels can give the data.
    point: Point | None
    score: float
    #: Rough fits with a few more levels.
    larger: list[Array] = field(default_factory=list)
    #: For a joint system, other fits to compare with.
    rivals: list["Choice"] = field(default_factory=list)
    #: Whether more levels might have scored better, but were too many to try.
    at_limit: bool = False

    @cached_property
    def space(self) -> Space:
        """What the fit lives on."""
        return self.problem.space(self.levels)

    @property
    def dims(self) -> tuple[int, ...]:
        """The levels of each part."""
        return self.space.dims

    @property
    def dim(self) -> int:
        """The levels in all."""
        return self.space.dim

    @property
    def exact(self) -> bool:
        """Whether the fit leaves no residual."""
        return self.score == -np.inf

    def fits_as_well_as(self, other: "Choice") -> bool:
        """Whether its deviance exceeds the other's by no more than noise readily gives."""
        if self.point is None or other.point is None:
            return self.point is not None
        unit = _unit(other.problem, other.point)
        return self.point.value <= other.point.value + PLAUSIBLE * unit

    @cached_property
    def explained(self) -> bool:
        """Whether the fit is exact, or a test can be made of it and finds nothing left."""
        if self.point is None or self.exact:
            return self.exact
        data = self.problem.data
        testable = data.counts is not None or data.sigma is not None
        if not testable and data.measurement.size >= _MANY:
            testable = data.measurement.field_of_view().neighbours() is not None
        return testable and poor_fit(self.problem, self.point, _EXACT) is None


def choose_dimension(
    problem: Problem, report: Callable[[str], None], most: int = MAX_DIM
) -> Choice:
    """The dimension with the best score, up to `most`."""
    scan, most = _Scan(problem, report), min(most, MAX_DIM)
    limit = min(problem.measurement.field_of_view().reach(), _FURTHEST_SEARCH)
    dim = 1
    while True:
        scan.add(dim)
        best = scan.best()
        if dim == most or best.exact:
            break
        # Two rungs and four levels without gain end the search. But levels can be empty, so a
        # fit that is still poor carries it on to the edge of the region measured.
        past = sum(tried > best.dim for tried in scan.tried)
        if past >= 2 and dim >= best.dim + 4 and (dim >= limit or best.explained):
            break
        dim = min(max(dim + 1, round(_GROWTH * dim)), most)
    while (middle := scan.widest_gap()) is not None:
        scan.add(middle)
    best = scan.best()
    if best.point is None:
        return scan.tried[max(scan.tried)]
    points = [one.point for dim, one in sorted(scan.tried.items()) if dim > best.dim]
    return replace(best, larger=[point.rho for point in points if point is not None][:2])


def with_tails(choice: Choice) -> Choice:
    """`choice` with the levels that its score undervalues, and the fits to compare it with."""
    if choice.point is None or choice.dim == MAX_DIM:
        return choice
    if choice.exact:
        return replace(choice, larger=_most_mixed(choice.problem, min(choice.dim + 2, MAX_DIM)))
    with threads.suited_to(choice.dim):
        tails = Tails(choice.problem, choice.point, _unit(choice.problem, choice.point))
        weak = tails.weak_level()
        # A thermal state has one parameter, and so is the better model within the fit's charge.
        photons = tails.thermal_photons(_charge(choice.point.rho) - _PER_LEVEL)
    thermal = _holding(choice.problem, choice.point, photons)
    return replace(choice, levels=max(thermal, 0 if weak is None else weak + 1))


def _holding(problem: Problem, point: Point, photons: float) -> int:
    """The fewest levels, from those of `point` up, on which a fit holds a thermal state's photons.

    More would only fill with noise, which raises ⟨n̂⟩ just as a cut lowers it.
    """
    rho = point.rho
    while len(rho) < thermal_levels(photons) and mean_level(rho) < _HELD * photons:
        dim = len(rho) + 1 + len(rho) // 12
        if (larger := rough_fit(problem, dim, resize(rho, dim))) is None:
            break
        rho = larger.rho
    return len(rho)


def _unit(problem: Problem, point: Point) -> float:
    """The objective per unit of deviance. As in the score, many values give their own noise."""
    size = len(point.objective.active)
    return problem.noise(point).unit if problem.likelihood or size < _MANY else point.value / size


def _most_mixed(problem: Problem, dim: int) -> list[Array]:
    """If it is cheap, the centre of all exact fits, which shows whether there is only one."""
    with threads.suited_to(dim):
        objective = problem.objective(dim)
        if interior.total_cost(objective) > _CHEAP:
            return []
        return [interior.solve(objective, Settings()).point.rho]


def rough_fit(problem: Problem, dims: Dims, start: Array | None = None) -> Point | None:
    """A fit that is good enough for a score, which also spares exact fits their last digits."""
    dim = problem.space(dims).dim
    with threads.suited_to(dim):
        objective = problem.objective(dims)
        if not possible(objective):
            return None
        if start is not None and problem.likelihood:
            start = 0.999 * start + 0.001 * maximally_mixed(dim)
        if isinstance(objective, LeastSquares):
            share = 0.2 / max(len(objective.active), 100)
            objective = objective.varied(_EXACT * objective.scale / 2, relative=share)
        else:
            objective = objective.varied(0.2)
        return auto.solve(objective, Settings(start=start)).point


def score(problem: Problem, point: Point | None) -> float:
    """The deviance, plus a charge for the levels."""
    if point is None:
        return np.inf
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
    if problem.data.sigma is not None:
        return point.value + 2 * count
    return deviance + 2 * count * size / max(size - count - 1, 0.5)


class _Scan:
    """Rough fits at several dimensions."""

    def __init__(self, problem: Problem, report: Callable[[str], None]) -> None:
        self._problem, self._report = problem, report
        self.tried: dict[int, Choice] = {}

    def add(self, dim: int) -> None:
        self._report(f"Choosing dim: trying {dim}{' in a frame' * bool(self._problem.frame)}")
        below = [one.point for size, one in sorted(self.tried.items()) if size < dim and one.point]
        point = rough_fit(self._problem, dim, resize(below[-1].rho, dim) if below else None)
        scored = score(self._problem, point) + self._problem.surcharge(point)
        self.tried[dim] = Choice(self._problem, dim, point, scored)

    def best(self) -> Choice:
        return min(self.tried.values(), key=lambda one: (one.score, one.dim))

    def widest_gap(self) -> int | None:
        """The middle of the wider stretch of untried dimensions beside the best, if one matters."""
        tried, best = sorted(self.tried), self.best()
        at = tried.index(best.dim)
        beside = tried[max(at - 1, 0) : at + (1 if best.exact else 2)]
        other = max(beside, key=lambda dim: abs(dim - best.dim))
        is_wide = abs(other - best.dim) > max(1, best.dim // 16)
        return (best.dim + other) // 2 if is_wide else None


def _charge(rho: Array) -> float:
    """The deviance that noise alone lets these levels gain, and ten more for each.

    Akaike's 2·dim² is about the same at dim 3, but positivity leaves a nearly pure state far
    fewer than dim² free parameters, so beyond that it cuts off the tails of squeezed states.
    """
    rank = 1 / np.linalg.norm(rho) ** 2
    return float(rank * (2 * len(rho) - rank) + _PER_LEVEL * len(rho))
