"""Reasons not to take a fit at face value, in plain words."""

import numpy as np

from fockfit.checks import Array
from fockfit.estimation.goodness import misfit
from fockfit.estimation.problem import Problem, parameters
from fockfit.limits import MAX_DIM
from fockfit.measurements.base import occupied_levels
from fockfit.solvers.certificate import Point

_TOP_POPULATION = 0.01


def diagnose(problem: Problem, point: Point, dim_was_chosen: bool) -> list[str]:
    """The warnings for the state at `point`."""
    rho, measurement = point.rho, problem.measurement
    cut = measurement.fixed_dim is None and (not dim_was_chosen or len(rho) == MAX_DIM)
    warnings = []
    if found := poor_fit(problem, point):
        causes = f"dim {len(rho)} is too small; " * cut + measurement.pitfalls
        warnings.append(f"Poor fit: {found}. Likely causes: {causes}.")
    if cut:
        warnings += _top_level(rho)
    return warnings + (measurement.blind_spots(rho) or _too_few_outcomes(measurement.size, rho))


def poor_fit(problem: Problem, point: Point, negligible: float = 1e-6) -> str | None:
    """`misfit` at `point`, with single shots sorted into a histogram."""
    data = problem.data.histogram()
    if data is problem.data:
        return misfit(data, point.p, negligible)
    return misfit(data, data.measurement.linear_map(len(point.rho)).forward(point.rho))


def _top_level(rho: Array) -> list[str]:
    """Two levels count, since a state of one parity leaves every other level empty."""
    dim = len(rho)
    share = rho.diagonal().real[-2 if dim > 2 else -1 :].sum()
    if share <= _TOP_POPULATION:
        return []
    where = "two levels hold" if dim > 2 else "level holds"
    return [
        f"dim {dim} may be too small: the top {where} {share:.1%} of the population. "
        'Raise dim, or use dim="auto".'
    ]


def _too_few_outcomes(size: int, rho: Array) -> list[str]:
    levels = max(occupied_levels(rho), min(2, len(rho)))
    needed = max(
        parameters(rho[:levels, :levels], 1e-3), int(np.minimum(levels**2 - 1, 2 * levels - 1))
    )
    if size >= needed:
        return []
    return [
        f"Too few outcomes: {size} cannot determine a state like this one, which takes at least "
        f"{needed}, so other states may fit equally well. Measure more settings, and check "
        "conclusions with an interval."
    ]
