"""The levels of each mode that give the best score, on a given ladder.

The search first climbs in growing steps until more levels stop helping, and then refines around
the best fit. Its constants trade the time against the chance of missing a better score further
on. `python -m benchmarks.default_path` measures the time, workflow/configs/dimension.yaml the
fidelity, and tests/estimation/test_dimension.py has states with long runs of empty levels.
"""

from dataclasses import dataclass

import numpy as np

from fockfit.estimation.candidate import Candidate
from fockfit.estimation.problem import Problem
from fockfit.estimation.rough import Progress, RoughFits
from fockfit.estimation.sizes import contains, modes_of, search_limit, with_levels
from fockfit.spaces import Space, levels_text

#: The factor by which a mode's levels grow in each step of the climb.
GROWTH = 1.3
#: The climb looks this far past the best fit, as a factor on its size and as a number of levels.
#: For one mode the factor means two steps.
LOOK_AHEAD_FACTOR, LOOK_AHEAD_LEVELS = 1.5, 4
#: Beyond this size, only a score that still improves carries the climb on.
MAX_SPECULATIVE_DIM = 128
#: If no state so far can give the data at all, it also goes on while A has fewer entries than this.
MAX_MAP_ENTRIES = 1e7
#: A mode needs no more levels if its top two hold less than this. Two count, since a state of
#: one parity leaves every other level empty.
EMPTY_TOP = 2e-3
#: Nor does it if it has this many levels beyond the edge of its grid, and the fit is good. Levels
#: out there only absorb what the model lacks, such as a contrast.
LEVELS_PAST_GRID = 3
#: The refinement ends when the best number of levels is known to one part in this many.
RESOLUTION = 16


@dataclass(frozen=True)
class Outcome:
    """The `best` rough fit of `problem`, and a `trail` of others that fit about as well."""

    problem: Problem
    best: Candidate
    trail: tuple[Candidate, ...] = ()


def choose_levels(
    problem: Problem, progress: Progress, most: int | None = None, excited: list[int] | None = None
) -> Outcome | None:
    """The best levels, up to `most` in all. None if no state on those tried can give the data.

    If it is known which modes are `excited`, only those climb. The trail has the next two larger
    fits.
    """
    search = _Search(problem, progress, most)
    search.climb(excited)
    search.refine(excited)
    if (best := search.fits.best()) is None:
        return None
    larger = [one for one in search.fits.candidates() if contains(one.space, best.space)]
    larger.sort(key=lambda one: one.space.dim)
    return Outcome(problem, best, tuple(larger[1:3]))


class _Search:
    """The rough fits made so far, and the rules for which to make next."""

    def __init__(self, problem: Problem, progress: Progress, most: int | None) -> None:
        self.fits, self._progress = RoughFits(problem), progress
        self._smallest = problem.measurement.space.with_modes(1).framed(problem.frame)
        self._modes, self._view = modes_of(self._smallest), problem.measurement.field_of_view()
        limit = search_limit(self._smallest)
        self._most = min(most or limit, limit)

    def climb(self, excited: list[int] | None) -> None:
        """From one level up, give more to the modes that are full, or to all if none is."""
        space, modes = self._smallest, excited or self._modes
        while True:
            latest = self._fit(space)
            full = [mode for mode in modes if latest is None or self._is_full(latest, mode)]
            larger = self._next_step(space, full or modes)
            if larger == space or self._has_climbed_enough(space, bool(full)):
                return
            space = larger

    def _has_climbed_enough(self, space: Space, is_full: bool) -> bool:
        """Whether the levels of `space` lie far enough past the best fit.

        Levels can be empty, as in a cat or in |10⟩. So while the best fit is still poor, the climb
        goes on to the edge of the region that was measured. A frame that mixes modes has no such
        edge for each of them.
        """
        is_large = space.dim >= MAX_SPECULATIVE_DIM
        if (best := self.fits.best()) is None:  # some outcome that was seen needs more levels
            return is_large and self.fits.problem.measurement.size * space.dim**2 > MAX_MAP_ENTRIES
        is_at_edge = is_large or min(space.dims[k] for k in self._modes) >= self._view.reach()
        is_at_edge |= space.is_joint and space.frame is not None
        # Where a further step is costly, a good fit whose top levels are empty is enough.
        if best.is_exact or ((is_large or space.is_joint) and not is_full and best.explains_data):
            return True
        size = best.space.dim
        is_past = space.dim >= max(LOOK_AHEAD_FACTOR * size, size + LOOK_AHEAD_LEVELS)
        return is_past and (is_at_edge or best.explains_data)

    def _next_step(self, space: Space, growing: list[int]) -> Space:
        """`space` with the `growing` modes enlarged, as far as the limit allows."""
        dims = np.array(space.dims)
        dims[growing] = [max(levels + 1, round(GROWTH * levels)) for levels in dims[growing]]
        while dims.prod() > self._most and (dims > space.dims).any():
            dims[np.argmax(dims - space.dims)] -= 1
        return with_levels(space, lambda mode, _: int(dims[mode]))

    def refine(self, excited: list[int] | None) -> None:
        """Try the untried levels beside the best fit: for all modes together, then for each."""
        directions = [excited or self._modes, *([mode] for mode in self._modes)]
        while (best := self.fits.best()) is not None:
            untried = (self._untried_neighbour(best, modes) for modes in directions)
            if (space := next(filter(None, untried), None)) is None:
                return
            self._fit(space)

    def _untried_neighbour(self, best: Candidate, modes: list[int]) -> Space | None:
        """The next levels to try on the line through `best` along which `modes` change together.

        That is the middle of the wider gap between `best` and the fits on either side of it. On a
        side that has no fit yet, it is the nearest point.
        """

        def shifted(steps: int) -> Space:
            return with_levels(best.space, lambda k, levels: levels + steps * (k in modes))

        fewest = min(best.space.dims[mode] for mode in modes)
        offsets = (dims[modes[0]] - best.space.dims[modes[0]] for dims in self.fits.tried)
        on_line = [t for t in offsets if t > -fewest and shifted(t).dims in self.fits.tried]
        below, above = [t for t in on_line if t < 0], [t for t in on_line if t > 0]
        if not below and fewest > 1:
            return shifted(-1)
        may_grow = not best.is_exact and shifted(1).dim <= self._most
        if not above and may_grow and all(self._is_full(best, mode) for mode in modes):
            return shifted(1)
        gap = max(max(below, default=0), min(above, default=0) if may_grow else 0, key=abs)
        return shifted(gap // 2) if abs(gap) > max(1, fewest // RESOLUTION) else None

    def _is_full(self, fit: Candidate, mode: int) -> bool:
        """Whether the mode may need more levels than `fit` gives it."""
        if fit.space.marginal(fit.rho, mode)[-2:].sum() <= EMPTY_TOP:
            return False
        horizon = self._view.horizon(fit.space.frame, mode)
        return not (0 < horizon <= fit.space.dims[mode] - LEVELS_PAST_GRID and fit.explains_data)

    def _fit(self, space: Space) -> Candidate | None:
        where = " in a frame" if space.frame else ""
        self._progress(f"Choosing dim: trying {levels_text(space.dims)}{where}")
        return self.fits.fit(space.dims)
