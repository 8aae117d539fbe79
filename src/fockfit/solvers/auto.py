"""The default solver: cheap methods first, each judged by the certificate alone."""

from dataclasses import replace

from fockfit.solvers import gradient, interior, newton
from fockfit.solvers.base import Settings, Solution
from fockfit.solvers.curvature import Curvature
from fockfit.solvers.objectives import Objective


def solve(objective: Objective, settings: Settings) -> Solution:
    patience = int(interior.total_cost(objective) / gradient.step_cost(objective))
    first = gradient.solve(objective, settings, patience)
    if first.point.converged:
        return first
    curvature = Curvature(objective)
    second = interior.solve(objective, replace(settings, start=first.point.rho), curvature)
    if objective.quadratic:
        third = newton.polish(second.point, 1, curvature)
        if third.point.converged and third.point.value < second.point.value:
            return third
    return second
