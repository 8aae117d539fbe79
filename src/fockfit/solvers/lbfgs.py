"""Limited-memory BFGS on a square factor T of the unknown: for states, ρ = T·T†/Tr(T·T†).

Any T gives a point of the domain, so nothing is projected, and a step costs one pass through the
map and no eigendecomposition. Steps in T also scale with the state, as a likelihood's curvature
does. That makes this the method for counts with little loss or noise, and for large channels.
A factor of full rank has no false minima (Burer and Monteiro).
"""

import numpy as np
from scipy.linalg import blas

from fockfit.checks import Array
from fockfit.solvers.base import Settings, Solution, leading_factor
from fockfit.solvers.certificate import Point
from fockfit.solvers.objectives import Objective

#: The past steps that stand in for the Hessian. More give better steps, each of which costs more.
HISTORY = 10
#: Steps between tests of the certificate, which needs the eigenvalue that a step avoids.
#: `python -m benchmarks.likelihood` measures the time that these two give.
STEPS_PER_TEST = 10


def step_cost(objective: Objective) -> float:
    """Rough floating-point operations of one step, Python's overhead included."""
    return 3e6 + 3 * objective.map.cost + 30.0 * objective.map.dim**3


def solve(objective: Objective, settings: Settings) -> Solution:
    """Iterate until certified. The trail holds the points after 1, 2, 4, 8, … steps."""
    start = objective.domain.centre()
    if settings.start is not None:  # a column that starts at zero would stay there
        start = 0.99 * settings.start + 0.01 * start
    factor = np.ascontiguousarray(leading_factor(start))
    point, history = Point(objective, objective.domain.from_factor(factor)), _History()
    gradient = _gradient(point, factor)
    count, trail = 0, []
    while count < (settings.max_iterations or 20_000):
        if count % STEPS_PER_TEST == 0 and point.converged:
            break
        if count.bit_count() == 1:
            trail.append(point)
        count += 1
        step = history.step(gradient)
        if (accepted := _line_search(point, factor, step, float(gradient @ step))) is None:
            break
        point, factor, step = accepted
        previous, gradient = gradient, _gradient(point, factor)
        history.add(step, gradient - previous)
    return Solution(point, "lbfgs", count, tuple(trail))


def _gradient(point: Point, factor: Array) -> Array:
    """The gradient in the real and imaginary parts of T, as one real vector."""
    in_factor = point.objective.domain.factor_gradient(point.reduced_gradient, factor)
    return in_factor.view(float).ravel()


def _line_search(
    point: Point, factor: Array, step: Array, slope: float
) -> tuple[Point, Array, Array] | None:
    """Shorten `step` until it meets Armijo's condition: the new point, its factor and the step.

    `slope` is the change of the objective that the gradient predicts for the whole step.
    """
    objective = point.objective
    for _ in range(20):
        moved = factor + step.view(complex).reshape(factor.shape)
        trial = Point(objective, objective.domain.from_factor(moved))
        change = point.change(trial.rho - point.rho, trial.p - point.p)
        if change < 1e-4 * slope and objective.is_finite(trial.p):
            return trial, moved, step
        step, slope = 0.3 * step, 0.3 * slope
    return None


class _History:
    """The latest steps s and changes of gradient y, which stand in for the inverse Hessian."""

    def __init__(self) -> None:
        self._pairs: list[tuple[Array, Array, float]] = []

    def add(self, s: Array, y: Array) -> None:
        """Keep the pair if its curvature s·y is positive, which keeps the Hessian definite."""
        if (curvature := float(s @ y)) > 0:
            self._pairs = [*self._pairs[1 - HISTORY :], (s, y, curvature)]

    def step(self, gradient: Array) -> Array:
        """−H⁻¹·gradient, by Nocedal's two-loop recursion."""
        if not self._pairs:
            return gradient * (-0.3 / max(float(np.linalg.norm(gradient)), 1e-300))
        step, alphas = -gradient, []
        for s, y, curvature in reversed(self._pairs):
            alphas.append(blas.ddot(s, step) / curvature)
            step = blas.daxpy(y, step, a=-alphas[-1])
        _, y, curvature = self._pairs[-1]
        step *= curvature / blas.ddot(y, y)
        for s, y, curvature in self._pairs:
            step = blas.daxpy(s, step, a=alphas.pop() - blas.ddot(y, step) / curvature)
        return step
