"""The levels, the frame and the calibration together. docs/calibration.md has the method."""

from dataclasses import replace

import numpy as np

from fockfit.estimation.contrast import CONVEX, FINAL, ROUGH, ContrastFit, Effort, Settled
from fockfit.estimation.dimension import Choice, choose_dimension, score, with_tails
from fockfit.estimation.frames import choose_space
from fockfit.estimation.parameter_search import Report, descended, rough_scale, searched
from fockfit.estimation.problem import Problem, impossible, parameters
from fockfit.limits import MAX_DIM
from fockfit.solvers.certificate import Point
from fockfit.solvers.objectives import Objective
from fockfit.spaces import Dims, Frame, occupied_levels

_USUAL_CHARGE = 12.0  # for each level of a pure state, in the score of dimension.py
PER_LEVEL = 10.0  # as in the choice of levels
_HALOS = (0.05, 0.25)  # populations that high levels may hold only because a parameter is wrong
_SETTLED = 4.0  # a descent that gains less deviance than this is the last
_ROUNDS = 4  # of choosing the levels and descending, which as a rule agree after two


class _Profiled(Problem):
    """A problem whose objective on any levels has the contrast and offset that are best there.

    So the rules that choose levels and frames serve unchanged.
    """

    def __init__(self, problem: Problem, signs: tuple[int, ...]) -> None:
        vars(self).update(vars(problem))
        self._plain, self._signs = problem, signs
        self._fits = ContrastFit(problem, signs)
        self._found: dict[int, Settled] = {}

    def in_frame(self, frame: Frame | None) -> "_Profiled":
        return self if frame == self.frame else _Profiled(self._plain.in_frame(frame), self._signs)

    def settled(self, dim: int, effort: Effort = ROUGH) -> Settled | None:
        if effort is ROUGH and dim in self._found:
            return self._found[dim]
        near = self._found.get(max((size for size in self._found if size <= dim), default=0))
        if (found := self._fits.at(dim, effort, near)) is not None:
            self._found[dim] = found
        return found

    def surcharge(self, point: Point | None) -> float:
        """What raises the usual charge for the levels to Akaike's, if it is less.

        An even population of all levels looks like an offset, or lies outside the grid. With the
        trace free it costs nothing, and lifts ρ clear of positivity, so all elements fit noise.
        """
        if point is None or not set(CONVEX) & set(self.measurement.solved_for):
            return 0.0
        return max(0.0, 2 * parameters(point.rho) - _USUAL_CHARGE * len(point.rho))

    def objective(self, dim: Dims) -> Objective:
        if (found := self.settled(self.space(dim).dim)) is None:
            return self._plain.objective(dim)
        return found.point.objective.starting_at(found.point.rho)


def akaike(fit: Settled) -> float:
    """The deviance with Akaike's charge and the price of the levels, to compare calibrations."""
    return fit.deviance + 2 * parameters(fit.point.rho) + PER_LEVEL * len(fit.point.rho)


def calibrated(
    problem: Problem,
    dim: int | None,
    framed: bool,
    report: Report,
    effort: Effort = FINAL,
    signs: tuple[int, ...] = (1, -1),
    most: int = MAX_DIM,
    anywhere: bool = True,
) -> Choice:
    """The best levels, unless `dim` gives them, in a problem that has the best calibration there.

    Without `anywhere`, a fitted axis scale is only looked for near its present value.
    """
    scale = problem.measurement.inexact.get("axis_scale")
    if anywhere and scale is not None and scale.fitted:
        problem = rough_scale(problem, signs, report)
    names, is_first = searched(problem.measurement), True
    for _ in range(_ROUNDS if names else 0):
        # A frame would absorb some of a wrong scale, so the descent is in the Fock basis. Levels
        # that were given can be so many that they hide it, so it chooses its own as well.
        profiled = _Profiled(problem, signs)
        choice = choose_dimension(profiled, report, min(dim or most, most))
        # High levels can stand in for a wrong parameter, so it also descends without them.
        levels = {with_own_tails(choice, dim).dim}
        if choice.point is not None and is_first:
            levels |= {occupied_levels(choice.point.rho, halo) for halo in _HALOS}
        elif choice.dim > 1:
            levels.add(choice.dim - 1)
        descents = [descended(problem, size, signs, report, names) for size in sorted(levels)]
        if (found := min(filter(None, descents), key=akaike, default=None)) is None:
            break
        is_first, before = False, profiled.settled(choice.dim)
        gained = np.inf if before is None else akaike(before) - akaike(found)
        values = {name: found.problem.measurement.calibration[name].value for name in names}
        problem = problem.with_measurement(problem.measurement.tuned(values))
        if not gained > _SETTLED:
            break
    profiled = _Profiled(problem, signs)
    if framed:
        choice = choose_space(profiled, dim, report)
    elif dim is None:
        choice = choose_dimension(profiled, report, most)
    else:
        choice = Choice(profiled, dim, None, 0.0)
    assert isinstance(choice.problem, _Profiled)
    final = with_own_tails(choice, dim)
    if (found := choice.problem.settled(final.dim, effort)) is None:
        raise impossible(final.dim)
    found.problem.certify(found.point.rho, found.bound)
    return Choice(
        found.problem, final.dim, found.point, score(found.problem, found.point), final.larger
    )


def with_own_tails(choice: Choice, dim: int | None) -> Choice:
    """`with_tails`, with the calibration held: more levels would inflate the contrast."""
    assert isinstance(choice.problem, _Profiled)
    if dim is not None or (found := choice.problem.settled(choice.dim)) is None:
        return choice
    return with_tails(replace(choice, problem=found.problem))
