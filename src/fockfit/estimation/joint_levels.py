"""The levels of each part of a joint system. docs/joint.md states the rule."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fockfit.estimation.dimension import Choice, rough_fit, score
from fockfit.estimation.problem import Problem
from fockfit.spaces import Space, levels_text

Report = Callable[[str], None]
Levels = tuple[int, ...]

MOST_SEARCHED = 900  # levels in all; a larger fit takes minutes, and must be asked for
_GROWTH = 1.25
_FULL = 2e-3  # a part whose top two levels hold less than this needs no more
_PAST_THE_GRID = 3  # levels


def choose_levels(
    problem: Problem,
    report: Report,
    most: int = MOST_SEARCHED,
    excited: list[int] | None = None,
    near: Levels | None = None,
) -> Choice:
    """The levels with the best score, up to `most` in all.

    Only the `excited` modes, if those are known, are expected to need many. A search that is told
    to stay `near` some levels starts there.
    """
    scan = Scan(problem, report)
    if near is None:
        scan.climb(most, excited)
    else:
        scan.add(near)
    if scan.best().point is None:
        return list(scan.tried.values())[-1]
    scan.settle(most, together=excited is None or len(excited) != 1)
    best = scan.best()
    best = replace(
        best, at_limit=best.space.sized(np.add(best.dims, best.space.modes).tolist()).dim > most
    )
    if problem.frame is not None:
        return best
    larger = [one for one in scan.tried.values() if one.point and one.dim > best.dim]
    larger = [one for one in larger if np.greater_equal(one.dims, best.dims).all()]
    return replace(best, rivals=larger[:2])


class Scan:
    """Rough fits on several sets of levels."""

    def __init__(self, problem: Problem, report: Report) -> None:
        self._problem, self._report = problem, report
        self._space: Space = problem.measurement.space
        self._modes = np.flatnonzero(self._space.modes).tolist()
        self.tried: dict[Levels, Choice] = {}

    def add(self, dims: Levels) -> Choice:
        """The fit on these levels."""
        if dims not in self.tried:
            where = " in a frame" * bool(self._problem.frame)
            self._report(f"Choosing dim: trying {levels_text(dims)}{where}")
            space, start = self._problem.space(dims), None
            if self.tried and (best := self.best()).point is not None:
                start = best.space.moved(best.point.rho, space)
                start = start / held if (held := start.trace().real) > 0.5 else None
            point = rough_fit(self._problem, dims, start)
            self.tried[dims] = Choice(self._problem, dims, point, score(self._problem, point))
        return self.tried[dims]

    def best(self) -> Choice:
        return min(self.tried.values(), key=lambda one: (one.score, one.dim))

    def climb(self, most: int, excited: list[int] | None) -> None:
        """Give the modes more levels together, until that gains nothing.

        Levels can be empty, so a fit that is still poor is given one more rung.
        """
        dims, idle = self._space.with_modes(1).dims, 0
        modes = self._modes if excited is None else excited
        while True:
            latest = self.add(dims)
            best = self.best()
            idle = 0 if latest is best or best.point is None else idle + 1
            if best.exact or idle > 1 or (idle and (excited is not None or best.explained)):
                return
            growing = [mode for mode in modes if self._is_full(latest, mode)]
            if not growing and (excited is not None or latest.explained):
                return
            dims = tuple(
                max(levels + 2, round(_GROWTH * levels))
                if part in (growing or self._modes)
                else levels
                for part, levels in enumerate(dims)
            )
            if np.prod(dims) > most:
                return

    def _is_full(self, choice: Choice, mode: int) -> bool:
        """Whether the mode may need more levels. Those beyond a grid only hide what is amiss."""
        if choice.point is None:
            return True
        horizon = self._problem.measurement.field_of_view().horizon(self._problem.frame, mode)
        if 0 < horizon <= choice.dims[mode] - _PAST_THE_GRID and choice.explained:
            return False
        return bool(choice.space.marginal(choice.point.rho, mode)[-2:].sum() > _FULL)

    def settle(self, most: int, together: bool) -> None:
        """Change the levels of one mode, or of all `together`, by one while that gains."""
        steps = [np.eye(len(self._space.dims), dtype=int)[mode] for mode in self._modes]
        steps = [np.sum(steps, axis=0), *steps] if together and len(steps) > 1 else steps
        while True:
            before = self.best()
            for step in steps:
                for sign in (-1,) if before.exact else (-1, 1):
                    while True:
                        best = self.best()
                        dims = best.dims + sign * step
                        if dims.min() < 1 or dims.prod() > most:
                            break
                        if sign > 0 and not any(
                            self._is_full(best, m) for m in self._modes if step[m]
                        ):
                            break
                        if self.add(tuple(dims.tolist())) is not self.best():
                            break
            if self.best() is before:
                return
