"""Accelerated projected gradient descent over the states (FISTA), with an adaptive step.

Each step goes down the gradient from a point extrapolated by Nesterov's momentum, and projects
back onto the states. It costs one eigendecomposition and one pass through the map. The number of
steps grows with the condition number of A, so the method is best for Wigner and Pauli data.
"""

import numpy as np

from fockfit.solvers.base import Settings, Solution, nearest_state
from fockfit.solvers.certificate import Point
from fockfit.solvers.domains import require_states
from fockfit.solvers.objectives import Objective

#: Steps between tests of the certificate. A test costs about as much as a step, so testing more
#: often slows every fit, and less often overshoots. `python -m benchmarks.solvers` times both.
STEPS_PER_TEST = 5


def solve(objective: Objective, settings: Settings) -> Solution:
    """Iterate until certified."""
    require_states(objective.domain, "gradient")
    start = objective.domain.centre() if settings.start is None else settings.start
    current = extrapolated = Point(objective, start)
    lipschitz = _curvature_along_gradient(current)
    momentum, count = 1.0, 0
    while count < (settings.max_iterations or 20_000):
        if count % STEPS_PER_TEST == 0 and current.converged:
            break
        count += 1
        following, lipschitz = _projected_step(extrapolated, lipschitz)
        if following is None:
            if extrapolated is current:
                break
            extrapolated, momentum = current, 1.0
            continue
        step = following.rho - current.rho
        # The adaptive restart: drop the momentum once it points uphill.
        if np.vdot(extrapolated.rho - following.rho, step).real > 0:
            momentum = 1.0
        previous, momentum = momentum, (1 + np.sqrt(1 + 4 * momentum**2)) / 2
        share, dp = (previous - 1) / momentum, following.p - current.p
        current = extrapolated = following
        if share and objective.safe_step(current.p, share * dp) == 1:
            extrapolated = Point(objective, current.rho + share * step, current.p + share * dp)
    return Solution(current, "gradient", count)


def _curvature_along_gradient(point: Point) -> float:
    """A first estimate of the gradient's Lipschitz constant L, whose inverse is the step."""
    objective, direction = point.objective, point.reduced_gradient.copy()
    direction.flat[:: len(direction) + 1] -= direction.trace() / len(direction)
    norm = float(np.linalg.norm(direction))
    if norm == 0:
        return 1.0
    dp = objective.map.forward(direction / norm)
    return max(float(dp @ point.hessian(dp)), 1e-3 * norm)


def _projected_step(point: Point, lipschitz: float) -> tuple[Point | None, float]:
    """The state nearest to ρ − G/L, and the L to try next. None if no step makes progress.

    L is raised until the remainder of f along the step is at most L·‖step‖²/2, which guarantees
    descent. After a success it is lowered a little, so that steps can lengthen again.
    """
    objective = point.objective
    for _ in range(60):
        trial = Point(objective, nearest_state(point.rho - point.reduced_gradient / lipschitz))
        step = trial.rho - point.rho
        squared_length = float(np.vdot(step, step).real)
        if squared_length < 1e-31:  # the step is lost in rounding
            break
        curvature = 2 * objective.remainder(point.p, trial.p - point.p) / squared_length
        if curvature <= lipschitz and objective.is_finite(trial.p):
            return trial, max(0.85 * lipschitz, curvature)
        lipschitz = min(max(1.5 * lipschitz, curvature), 4 * lipschitz)
    return None, lipschitz
