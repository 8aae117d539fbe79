"""Limited-memory BFGS on a square factor, ρ = T·T†/Tr.

A step costs one pass through the map and no eigendecomposition. Steps in T also scale with the
state, as a likelihood's curvature asks, which makes this the method for counts with little loss
or noise. A factor of full rank has no false minima.
"""

import numpy as np
from scipy.linalg import blas

from fockfit.checks import Array
from fockfit.solvers.base import Settings, Solution, from_factor, leading_factor, maximally_mixed
from fockfit.solvers.certificate import Point
from fockfit.solvers.objectives import Objective

_MEMORY = 10
_CHECK_EVERY = 10


def step_cost(objective: Objective) -> float:
    """Rough floating-point operations of one step, Python's overhead included."""
    return 3e6 + 3 * objective.map.cost + 30.0 * objective.map.dim**3


def solve(objective: Objective, settings: Settings) -> Solution:
    """Iterate until certified."""
    start = maximally_mixed(objective.map.dim)
    if settings.start is not None:  # a column that starts at zero would stay there
        start = 0.99 * settings.start + 0.01 * start
    factor = np.ascontiguousarray(leading_factor(start))
    point, history = Point(objective, from_factor(factor)), _History()
    slope = _slope(point, factor)
    count, trail = 0, []
    while count < (settings.max_iterations or 20_000):
        if count % _CHECK_EVERY == 0 and point.converged:
            break
        if count.bit_count() == 1:
            trail.append(point)
        count += 1
        move = history.move(slope)
        if (found := _search(point, factor, move, float(slope @ move))) is None:
            break
        point, factor, move = found
        previous, slope = slope, _slope(point, factor)
        history.add(move, slope - previous)
    return Solution(point, "lbfgs", count, tuple(trail))


def _slope(point: Point, factor: Array) -> Array:
    """The gradient in the real coordinates of T."""
    return (point.slack @ factor).view(float).ravel() * (2 / np.vdot(factor, factor).real)


def _search(
    point: Point, factor: Array, move: Array, promised: float
) -> tuple[Point, Array, Array] | None:
    """The first of ever shorter moves that lowers the objective: its point, factor and move."""
    for _ in range(20):
        moved = factor + move.view(complex).reshape(factor.shape)
        trial = Point(point.objective, from_factor(moved))
        gain = point.change(trial.rho - point.rho, trial.p - point.p)
        if gain < 1e-4 * promised and point.objective.allows(trial.p):
            return trial, moved, move
        move, promised = 0.3 * move, 0.3 * promised
    return None


class _History:
    """The latest moves s and changes of gradient y, which stand in for the inverse Hessian."""

    def __init__(self) -> None:
        self._pairs: list[tuple[Array, Array, float]] = []

    def add(self, s: Array, y: Array) -> None:
        if (bend := float(s @ y)) > 0:
            self._pairs = [*self._pairs[1 - _MEMORY :], (s, y, bend)]

    def move(self, slope: Array) -> Array:
        """−H⁻¹·slope, by the two-loop recursion."""
        if not self._pairs:
            return slope * (-0.3 / max(float(np.linalg.norm(slope)), 1e-300))
        move, shares = -slope, []
        for s, y, bend in reversed(self._pairs):
            shares.append(blas.ddot(s, move) / bend)
            move = blas.daxpy(y, move, a=-shares[-1])
        _, y, bend = self._pairs[-1]
        move *= bend / blas.ddot(y, y)
        for s, y, bend in self._pairs:
            move = blas.daxpy(s, move, a=shares.pop() - blas.ddot(y, move) / bend)
        return move
