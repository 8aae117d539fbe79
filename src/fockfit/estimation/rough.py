"""Rough fits: accurate to a fraction of a unit of deviance, which is all that a score needs."""

from collections.abc import Callable

from fockfit.estimation import threads
from fockfit.estimation.candidate import Candidate
from fockfit.estimation.contrast import ROUGH, ContrastFit
from fockfit.estimation.problem import Problem, is_possible
from fockfit.estimation.sizes import contains
from fockfit.solvers import auto
from fockfit.solvers.base import Settings
from fockfit.spaces import Dims

#: Takes a line of text that tells the user what is going on.
Progress = Callable[[str], None]


def rough_fit(problem: Problem, dims: Dims, near: Candidate | None = None) -> Candidate | None:
    """A quick fit on the levels `dims`, with the calibration held as it is.

    It starts from `near`, a fit in the same frame. None if no state there can give the data.
    """
    space = problem.space(dims)
    with threads.suited_to(space.dim):
        objective = problem.objective(dims)
        if not is_possible(objective):
            return None
        start = ROUGH.start_from(near.state_on(space) if near else None, objective)
        point = auto.solve(ROUGH.applied_to(objective), Settings(start=start)).point
    return Candidate(problem, space, point)


class RoughFits:
    """Rough fits of one problem on several sets of levels, each started from a smaller one.

    A contrast and an offset that are to be fitted are fitted anew on each set of levels. The
    contrast may have any of `signs`.
    """

    def __init__(self, problem: Problem, signs: tuple[int, ...] = (1, -1)) -> None:
        self.problem, self._contrast_fit = problem, ContrastFit(problem, signs)
        #: By their levels, in the order tried. None stands for levels that cannot give the data.
        self.tried: dict[tuple[int, ...], Candidate | None] = {}

    def fit(self, dims: Dims, near: Candidate | None = None) -> Candidate | None:
        """Fit on these levels, unless that has been done, and return the result."""
        space = self.problem.space(dims)
        if space.dims not in self.tried:
            smaller = [one for one in self.candidates() if contains(space, one.space)]
            near = near or max(smaller, key=lambda one: one.space.dim, default=None)
            if not self.problem.fitted_contrast_and_offset:
                self.tried[space.dims] = rough_fit(self.problem, dims, near)
            else:  # its steps are limited, so the state is finished at the contrast found
                free = self._contrast_fit.fit(dims, ROUGH, near)
                self.tried[space.dims] = rough_fit(free.problem, dims, free) if free else None
        return self.tried[space.dims]

    def candidates(self) -> list[Candidate]:
        """The fits made so far."""
        return [one for one in self.tried.values() if one is not None]

    def best(self) -> Candidate | None:
        """The fit with the lowest score, and of equals the smallest."""
        return min(self.candidates(), key=lambda one: (one.score, one.space.dim), default=None)
