"""The first step of a fit: the choice of the space. docs/method.md states the rules.

`levels` finds the best levels on a given ladder, and `frames` decides between the Fock basis and
a Gaussian frame. Both compare rough fits by their `Candidate.score`.
"""

from dataclasses import dataclass
from math import prod

from fockfit.estimation import threads
from fockfit.estimation.candidate import Candidate
from fockfit.estimation.parameters import with_best_parameters, with_rough_axis_scale
from fockfit.estimation.problem import Problem, impossible_data
from fockfit.estimation.rough import Progress
from fockfit.estimation.scan import with_scanned_parameters
from fockfit.estimation.search.frames import choose_frame
from fockfit.estimation.search.levels import choose_levels
from fockfit.estimation.sizes import enlarged, search_limit
from fockfit.estimation.tails import space_with_tails
from fockfit.limits import MAX_DIM
from fockfit.solvers import interior
from fockfit.solvers.base import Settings
from fockfit.spaces import Space

#: Operations, a few seconds' worth. An exact fit is tested for uniqueness if that costs less.
MAX_COST_OF_UNIQUENESS = 5e10
#: The most levels in all on which a joint system's axis scales are fitted. A descent makes dozens
#: of fits, and one fit of a wrong scale on 300 levels takes several seconds. With fewer, a large
#: state would be cut off and its scale biased. No benchmark varies it.
MAX_JOINT_DIM_IN_DESCENT = 100


@dataclass(frozen=True)
class Choice:
    """The space to fit on, and what the search saw on the way."""

    #: The data in the chosen frame, with any parameters that an outer descent has fitted.
    problem: Problem
    space: Space
    #: The rough fit with the best score. `space` may have more levels, for a tail. None if there
    #: was nothing to choose.
    best: Candidate | None = None
    #: Other fits that describe the data about as well, which the checks compare with the answer.
    trail: tuple[Candidate, ...] = ()


def choose_space(
    problem: Problem,
    dims: tuple[int, ...] | None = None,
    may_use_frame: bool = True,
    progress: Progress = lambda text: None,
) -> Choice:
    """The levels, unless `dims` gives them, and the frame, if one may be used and scores better."""
    parts = problem.measurement.space
    dims = parts.dims if parts.is_fixed else dims
    problem = _with_outer_parameters(problem, dims, progress)
    if may_use_frame and all(parts.modes):
        outcome = choose_frame(problem, dims, progress)
    elif dims is None:
        outcome = choose_levels(problem, progress)
    else:
        return Choice(problem, problem.space(dims))
    if outcome is None:
        raise impossible_data(prod(dims) if dims else None)
    best, trail = outcome.best, outcome.trail
    if dims is not None:
        return Choice(outcome.problem, best.space, best, trail)
    if best.is_exact:
        trail = _most_mixed_exact_fit(best)
    return Choice(outcome.problem, space_with_tails(best), best, trail)


def _with_outer_parameters(
    problem: Problem, dims: tuple[int, ...] | None, progress: Progress
) -> Problem:
    """`problem` with the parameters fitted in which it is not convex, if it has any.

    A frame would absorb some of a wrong axis scale, so they are fitted in the Fock basis. Given
    levels can be so many that they hide it too, so they are only an upper limit here.
    While a parameter is off, ever more levels improve the fit, so a joint system gets few.
    """
    most = prod(dims) if dims else MAX_DIM
    if problem.measurement.space.is_joint:
        most = min(most, MAX_JOINT_DIM_IN_DESCENT)

    def best_fit(trial: Problem) -> Candidate | None:
        outcome = choose_levels(trial, progress, most)
        return outcome.best if outcome else None

    problem = with_scanned_parameters(problem, most, progress)
    return with_best_parameters(with_rough_axis_scale(problem, progress), best_fit, progress)


def _most_mixed_exact_fit(fit: Candidate) -> tuple[Candidate, ...]:
    """The centre of all exact fits on two more levels, which is `fit` only if there is no other.

    An interior-point method ends at that centre.
    """
    space = enlarged(fit.space, 2, search_limit(fit.space))
    with threads.suited_to(space.dim):
        objective = fit.problem.objective(space.dims)
        if interior.total_cost(objective) > MAX_COST_OF_UNIQUENESS:
            return ()
        return (Candidate(fit.problem, space, interior.solve(objective, Settings()).point),)
