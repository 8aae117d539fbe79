"""The default solver: cheap methods first, each judged by the certificate alone.

No one method wins on all data. The first-order ones (`gradient`, `lbfgs`) take cheap steps, whose
number grows with the condition number of A. The interior-point method takes a few dozen costly
ones whatever the conditioning. So the cheap methods get a share of what the interior point would
cost, and it takes over if they have not converged by then.

The order follows counts of operations, never the clock, so a fit is the same on every run. The
constants here affect only the time, which `python -m benchmarks.solvers`, `benchmarks.likelihood`
and `benchmarks.scale` measure. `benchmarks.stress` counts the fits that end without a certificate.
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
from fockfit.solvers.domains import States
from fockfit.solvers.objectives import LeastSquares, Objective

#: Bytes. A Hessian below this is stored freely; a larger one only after the methods without one.
SMALL_MEMORY = 3e8
#: Operations, some ten minutes' worth. The interior point is not started if it would take more.
MAX_OPERATIONS = 3e13
#: The L-BFGS steps that cost as much as one Newton step by conjugate gradients.
LBFGS_STEPS_PER_NEWTON_STEP = 150
#: Newton's method seldom needs more steps than this. It goes before the interior point if they
#: cost less than that does.
USUAL_NEWTON_STEPS = 25
#: From a cold start L-BFGS gets a third of the interior point's cost. That is worth trying only if
#: the whole cost is at least this many of its steps.
MIN_COST_FOR_LBFGS = 700
#: If five gradient steps bring the gap within this factor of the tolerance, A is well conditioned,
#: and forty more are likely to finish.
NEARLY_CONVERGED = 1e4
#: L-BFGS seldom converges in fewer steps than this. If the whole interior-point solve costs less,
#: L-BFGS gets only `FEW_STEPS`, which suffice when the start is already the optimum.
MIN_USEFUL_LBFGS_STEPS, FEW_STEPS = 150, 10
#: Projected gradient steps slow down as the outcomes' weights spread. They are skipped if the
#: weights at the 95th and the 5th percentile differ by more than this factor.
MAX_WEIGHT_RATIO = 3.0
#: An exact fit is refined until its objective is this share of the tolerance. Behind strong noise
#: the state is still moving at the tolerance itself, as case 3 of `benchmarks.solvers` shows.
EXACT_FIT_TARGET = 1e-7


def solve(objective: Objective, settings: Settings, curvature: Curvature | None = None) -> Solution:
    """The first certified answer, or else the best. `max_iterations` caps all methods together.

    `curvature` lets several solves with the same Hessian share its factorisation.
    """
    run = _Run(objective, settings, curvature or Curvature(objective))
    for attempt in run.attempts():
        run.record(attempt)
        if run.best.point.converged or run.steps_left == 0:
            break
    if run.steps_left != 0 and run.best.point.converged and _is_exact_fit(run.best.point):
        run.refine_exact_fit()
    return replace(run.best, iterations=run.steps_taken, trail=run.trail)


def _is_exact_fit(point: Point) -> bool:
    """Whether the fit leaves no residual, so that more digits mean a better state."""
    objective = point.objective
    return objective.quadratic and objective.accuracy is None and point.value <= point.tolerance


def _has_uneven_weights(objective: Objective, rho: Array | None) -> bool:
    """Whether some counts weigh far more than others near `rho`, as in a histogram's tails."""
    if objective.quadratic or rho is None:
        return False
    if not objective.is_finite(p := objective.map.forward(rho)):
        return False
    weights = np.sort(objective.root_weights(p)[objective.active])
    return bool(weights[-1 - len(weights) // 20] > MAX_WEIGHT_RATIO * weights[len(weights) // 20])


class _Run:
    """The best answer so far, and the methods to try next. Each starts from that answer."""

    best: Solution

    def __init__(self, objective: Objective, settings: Settings, curvature: Curvature) -> None:
        self._objective, self._settings, self._curvature = objective, settings, curvature
        self._start = settings.start if objective.start is None else objective.start
        self._is_states = isinstance(objective.domain, States)
        self._hessian_is_small = interior.memory(objective) < SMALL_MEMORY
        self._interior_cost = interior.total_cost(objective)
        #: The L-BFGS steps that cost as much as a whole interior-point solve.
        self._break_even = int(self._interior_cost / lbfgs.step_cost(objective))
        self.steps_taken = 0
        self.trail: tuple[Point, ...] = ()

    @property
    def steps_left(self) -> int | None:
        """What remains of the user's `max_iterations`; None if there is no such cap."""
        cap = self._settings.max_iterations
        return None if cap is None else max(cap - self.steps_taken, 0)

    def record(self, attempt: Solution) -> None:
        """Count the attempt's steps, and keep it if it is the best so far."""
        self.steps_taken += attempt.iterations
        self.trail += attempt.trail
        if not hasattr(self, "best") or better(attempt.point, self.best.point) is attempt.point:
            self.best = attempt

    def attempts(self) -> Iterator[Solution]:
        """The methods' answers, each computed only if those before it were not certified."""
        return self._attempts_for_states() if self._is_states else self._attempts_for_any_domain()

    def _attempts_for_states(self) -> Iterator[Solution]:
        """In order of cost. Each number caps the steps of one method, before the next starts."""
        objective, break_even = self._objective, self._break_even
        newton_cost = USUAL_NEWTON_STEPS * LBFGS_STEPS_PER_NEWTON_STEP
        is_large = break_even > newton_cost or not self._hessian_is_small
        is_warm = self._settings.start is not None
        if is_warm and not is_large and _has_uneven_weights(objective, self._start):
            # Gradient steps would crawl, and a neighbour's optimum needs few of any other kind.
            steps = break_even // 2 if break_even > MIN_USEFUL_LBFGS_STEPS else FEW_STEPS
            yield lbfgs.solve(objective, Settings(self._capped(steps), start=self._start))
            yield self._interior()
        else:
            yield gradient.solve(objective, Settings(self._capped(5), start=self._start))
            if self.best.point.gap < NEARLY_CONVERGED * self.best.point.tolerance:
                yield gradient.solve(objective, self._from_best(40))
        if self._may_be_pure_and_exact():
            pure = self._exact_fit_of_rank(1)
            keep = replace(self.best, iterations=pure.iterations, trail=())
            yield pure if pure.point.converged else keep
        if break_even > MIN_COST_FOR_LBFGS or is_large:
            yield lbfgs.solve(objective, self._from_best(min(break_even // 3 + 1, 1000)))
        if is_large:
            yield self._newton(min(break_even // LBFGS_STEPS_PER_NEWTON_STEP, 150), None)
        if self._interior_is_affordable():
            yield self._interior()
        if self._hessian_is_small:
            yield self._newton(60, self._curvature)
        yield from self._qics()
        yield gradient.solve(objective, self._from_best(3000))
        yield self._newton(150, None)

    def _attempts_for_any_domain(self) -> Iterator[Solution]:
        """The same idea, without the two methods that take states only."""
        steps = min(max(self._break_even, FEW_STEPS), 20_000)
        yield lbfgs.solve(self._objective, Settings(self._capped(steps), start=self._start))
        if self._interior_is_affordable():
            yield self._interior()
        yield lbfgs.solve(self._objective, self._from_best(20_000))
        yield from self._qics()

    def refine_exact_fit(self) -> None:
        """Go on past the certificate, because where A is ill-conditioned the state still moves.

        Newton's method is tried at the ranks that the eigenvalues suggest: 1, the number of large
        ones, and the number before their steepest drop. Then the interior point goes on further.
        """
        point = self.best.point
        target = EXACT_FIT_TARGET * point.tolerance
        if not self._hessian_is_small or point.value < target:
            return
        if self._is_states:
            values = np.maximum(np.linalg.eigvalsh(point.rho)[::-1], 1e-9)
            before_drop = int(np.argmax(values / np.append(values[1:], 1e-4))) + 1
            for rank in sorted({1, int((values > 0.02).sum()) or 1, before_drop}):
                if self.best.point.value > target and rank * len(values) <= 400:
                    self.record(self._exact_fit_of_rank(rank))
        if self.best.point.value > target and self.trail:
            finer = self._objective.with_accuracy(10 * target)
            refined = interior.solve(finer, self._from_best(100), self._curvature)
            point = Point(self._objective, refined.point.rho)
            self.record(Solution(point, "interior", refined.iterations))

    def _may_be_pure_and_exact(self) -> bool:
        """Values without noise often come from a pure state, which a few Newton steps find."""
        objective, point = self._objective, self.best.point
        is_noiseless = isinstance(objective, LeastSquares) and objective.noiseless
        may_reach_zero = objective.tilt is None and point.gap >= point.value
        return is_noiseless and may_reach_zero and self._hessian_is_small

    def _interior_is_affordable(self) -> bool:
        return self._hessian_is_small or (
            self._interior_cost < MAX_OPERATIONS
            and interior.memory(self._objective) < available_memory()
        )

    def _capped(self, steps: int) -> int:
        return min(steps, self.steps_left or steps)

    def _from_best(self, steps: int) -> Settings:
        return Settings(self._capped(steps), start=self.best.point.rho)

    def _interior(self) -> Solution:
        return interior.solve(self._objective, self._from_best(100), self._curvature)

    def _newton(self, steps: int, curvature: Curvature | None) -> Solution:
        factor = leading_factor(self.best.point.rho, cut=1e-9)
        if factor.size > 1000:  # conjugate gradients then cost less than a factorisation
            curvature = None
        return newton.descend(self._objective, factor, self._capped(steps), curvature)

    def _exact_fit_of_rank(self, rank: int) -> Solution:
        return newton.polish(self.best.point, rank, self._curvature, self._capped(40))

    def _qics(self) -> Iterator[Solution]:
        """QICS's answer, for a small problem that needs its full accuracy. It is slow to import."""
        objective = self._objective
        is_small = self._hessian_is_small and self._interior_cost < MAX_OPERATIONS / 100
        if is_small and objective.tilt is None and objective.accuracy is None:
            from fockfit.solvers import qics

            yield qics.solve(objective, Settings(self._capped(100)))
