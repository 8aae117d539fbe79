"""Accelerated projected gradient, with adaptive step and restarts.

One eigendecomposition and one pass through the map per step. Best where A is well conditioned:
Wigner and Pauli data.
"""

import numpy as np

from fockfit.solvers.base import Settings, Solution, maximally_mixed, nearest_state
from fockfit.solvers.certificate import Point
from fockfit.solvers.objectives import Objective

_CHECK_EVERY = 5


def solve(objective: Objective, settings: Settings) -> Solution:
    """Iterate until certified."""
    start = maximally_mixed(objective.map.dim) if settings.start is None else settings.start
    current = ahead = Point(objective, start)
    stiffness = _first_stiffness(current)
    momentum, count = 1.0, 0
    while count < (settings.max_iterations or 20_000):
        if count % _CHECK_EVERY == 0 and current.converged:
            break
        count += 1
        following, stiffness = _descend(ahead, stiffness)
        if following is None:
            if ahead is current:
                break
            ahead, momentum = current, 1.0
            continue
        stride = following.rho - current.rho
        if np.vdot(ahead.rho - following.rho, stride).real > 0:
            momentum = 1.0
        previous, momentum = momentum, (1 + np.sqrt(1 + 4 * momentum**2)) / 2
        push, dp = (previous - 1) / momentum, following.p - current.p
        current = ahead = following
        if push and objective.safe_step(current.p, push * dp) == 1:
            ahead = Point(objective, current.rho + push * stride, current.p + push * dp)
    return Solution(current, "gradient", count)


def _first_stiffness(point: Point) -> float:
    """The curvature along the gradient."""
    objective, direction = point.objective, point.slack.copy()
    direction.flat[:: len(direction) + 1] -= direction.trace() / len(direction)
    norm = float(np.linalg.norm(direction))
    if norm == 0:
        return 1.0
    dp = objective.map.forward(direction / norm)
    return max(float(dp @ point.bend(dp)), 1e-3 * norm)


def _descend(point: Point, stiffness: float) -> tuple[Point | None, float]:
    """One projected step of length 1/stiffness, shortened until the quadratic bound holds."""
    objective = point.objective
    for _ in range(60):
        trial = Point(objective, nearest_state(point.rho - point.slack / stiffness))
        step = trial.rho - point.rho
        length = float(np.vdot(step, step).real)
        if length < 1e-31:
            break
        met = 2 * objective.excess(point.p, trial.p - point.p) / length
        if met <= stiffness and objective.allows(trial.p):
            return trial, max(0.85 * stiffness, met)
        stiffness = min(max(1.5 * stiffness, met), 4 * stiffness)
    return None, stiffness
