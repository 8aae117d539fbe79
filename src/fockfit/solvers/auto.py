"""The default solver: cheap methods first, each judged by the certificate alone.

The order follows counts of operations, never the clock, so a fit is the same on every run.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fockfit.checks import Array
from fockfit.limits import available_memory
from fockfit.solvers import gradient, interior, lbfgs, newton
from fockfit.solvers.base import Settings, Solution, leading_factor
from fockfit.solvers.certificate import Point, better
from fockfit.solvers.curvature import Curvature
from fockfit.solvers.objectives import LeastSquares, Objective

_SMALL_MEMORY = 3e8  # bytes that are used without a second thought
_LONGEST = 3e13  # operations: some ten minutes
_NEWTON_STEP = 150  # L-BFGS steps that one step by conjugate gradients costs
_WORTH_LBFGS, _FEW_STEPS = 150, 10  # if the interior-point method costs fewer steps, try only a few
_EVEN = 3.0  # the spread of the outcomes' weights that gradient steps cope with


def solve(objective: Objective, settings: Settings, curvature: Curvature | None = None) -> Solution:
    """The first certified answer, or else the best. `max_iterations` caps all methods together."""
    run = _Run(objective, settings, curvature or Curvature(objective))
    for attempt in run.attempts():
        run.take(attempt)
        if run.best.point.converged or run.left == 0:
            break
    if run.left != 0 and run.best.point.converged and run.is_exact(run.best.point):
        run.sharpen()
    return replace(run.best, iterations=run.spent, trail=run.trail)


def _is_uneven(objective: Objective, rho: Array | None) -> bool:
    """Whether some counts weigh far more than others near `rho`, as in a histogram's tails."""
    if objective.quadratic or rho is None:
        return False
    if not objective.allows(p := objective.map.forward(rho)):
        return False
    weights = np.sort(objective.root_weights(p)[objective.active])
    return bool(weights[-1 - len(weights) // 20] > _EVEN * weights[len(weights) // 20])


class _Run:
    """The best answer so far, and the methods to try on it."""

    best: Solution

    def __init__(self, objective: Objective, settings: Settings, curvature: Curvature) -> None:
        self._objective, self._settings, self._curvature = objective, settings, curvature
        self._small = interior.memory(objective) < _SMALL_MEMORY
        self.spent = 0
        self.trail: tuple[Point, ...] = ()

    @property
    def left(self) -> int | None:
        cap = self._settings.max_iterations
        return None if cap is None else max(cap - self.spent, 0)

    def _steps(self, most: int) -> int:
        return min(most, self.left or most)

    def _onward(self, most: int) -> Settings:
        return Settings(self._steps(most), start=self.best.point.rho)

    def take(self, attempt: Solution) -> None:
        self.spent += attempt.iterations
        self.trail += attempt.trail
        if not hasattr(self, "best") or better(attempt.point, self.best.point) is attempt.point:
            self.best = attempt

    def attempts(self) -> Iterator[Solution]:
        objective = self._objective
        cost = interior.total_cost(objective)
        patience = int(cost / lbfgs.step_cost(objective))  # steps that cost as much
        large = patience > 25 * _NEWTON_STEP or not self._small

        start = self._settings.start if objective.start is None else objective.start
        if self._settings.start is not None and not large and _is_uneven(objective, start):
            # Gradient steps would crawl, and a neighbour's optimum needs few of any other kind.
            steps = patience // 2 if patience > _WORTH_LBFGS else _FEW_STEPS
            yield lbfgs.solve(objective, Settings(self._steps(steps), start=start))
            yield interior.solve(objective, self._onward(100), self._curvature)
        else:
            yield gradient.solve(objective, Settings(self._steps(5), start=start))
            if self.best.point.gap < 1e4 * self.best.point.tolerance:  # A is well conditioned
                yield gradient.solve(objective, self._onward(40))
        point = self.best.point
        if (
            isinstance(objective, LeastSquares)
            and objective.noiseless
            and objective.tilt is None
            and self._small
            and point.gap >= point.value
        ):
            # Values without noise often come from a pure state, which a few cheap steps find.
            pure = self._polished(1)
            yield (
                pure
                if pure.point.converged
                else replace(self.best, iterations=pure.iterations, trail=())
            )
        if patience > 700 or large:
            yield lbfgs.solve(objective, self._onward(min(patience // 3 + 1, 1000)))
        if large:
            yield self._newton(min(patience // _NEWTON_STEP, 150), None)
        if self._small or (cost < _LONGEST and interior.memory(objective) < available_memory()):
            yield interior.solve(objective, self._onward(100), self._curvature)
        if self._small:
            yield self._newton(60, self._curvature)
            if objective.tilt is None and objective.accuracy is None and cost < _LONGEST / 100:
                from fockfit.solvers import qics

                yield qics.solve(objective, Settings(self._steps(100)))
        yield gradient.solve(objective, self._onward(3000))
        yield self._newton(150, None)

    def _newton(self, steps: int, curvature: Curvature | None) -> Solution:
        factor = leading_factor(self.best.point.rho, cut=1e-9)
        if factor.size > 1000:
            curvature = None
        return newton.descend(self._objective, factor, self._steps(steps), curvature)

    def _polished(self, rank: int) -> Solution:
        return newton.polish(self.best.point, rank, self._curvature, self._steps(40))

    def is_exact(self, point: Point) -> bool:
        """Whether the fit leaves no residual, so that more digits mean a better state."""
        objective = self._objective
        return objective.quadratic and objective.accuracy is None and point.value <= point.tolerance

    def sharpen(self) -> None:
        """Go on past the certificate: where A is ill-conditioned, the state is still moving."""
        point = self.best.point
        if not self._small or point.value < 1e-7 * point.tolerance:
            return
        values = np.maximum(np.linalg.eigvalsh(point.rho)[::-1], 1e-9)
        widest = int(np.argmax(values / np.append(values[1:], 1e-4))) + 1
        for rank in sorted({int((values > 0.02).sum()) or 1, 1, widest}):
            if self.best.point.value > 1e-7 * point.tolerance and rank * len(values) <= 400:
                self.take(self._polished(rank))
        if self.best.point.value > 1e-7 * point.tolerance and self.trail:
            finer = self._objective.varied(1e-6 * point.tolerance)
            found = interior.solve(finer, self._onward(100), self._curvature)
            self.take(
                Solution(Point(self._objective, found.point.rho), "interior", found.iterations)
            )
