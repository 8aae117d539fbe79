"""Reasons not to take a fit at face value, in plain words."""

import numpy as np

from fockfit.checks import Array
from fockfit.estimation.goodness import misfit
from fockfit.estimation.problem import Problem, parameters, possible
from fockfit.estimation.rivals import rival_findings
from fockfit.findings import Finding, fitting
from fockfit.limits import MAX_DIM
from fockfit.measurements import Measurement
from fockfit.solvers import auto
from fockfit.solvers.base import Settings, Solution
from fockfit.solvers.certificate import Point
from fockfit.spaces import Dims, Space, occupied_levels

_TOP_POPULATION = 0.01
_MOST_LOST = 1e-4


def diagnose(
    problem: Problem, solution: Solution, dim_was_chosen: bool, larger: list[Array]
) -> list[Finding]:
    """The findings of this solution.

    `larger` holds any fits that were made with more levels.
    """
    point, rho, measurement = solution.point, solution.point.rho, problem.measurement
    cut = measurement.space.is_mode and (not dim_was_chosen or len(rho) == MAX_DIM)
    findings = []
    if found := poor_fit(problem, point):
        causes = "the fit did not converge; " * (not point.converged)
        causes += f"dim {len(rho)} is too small; " * cut + measurement.field_of_view().pitfalls()
        findings.append(
            fitting.LEAST_SQUARES_BIASED(
                f"Least squares is biased here: {found}, yet a state on the same levels fits "
                "these counts well.",
                'Use estimator="likelihood", which finds it.',
            )
            if point.converged and _likelihood_fits_well(problem, point.objective.map.dims)
            else fitting.POOR_FIT(f"Poor fit: {found}.", f"Likely causes: {causes}.")
        )
    if cut and (problem.frame is None or len(rho) > 1):
        findings += _top_level(rho)
    findings += _unknown_shots(problem, point)
    if measurement.space.is_joint:  # joint_diagnostics.py has the rest
        return findings + rival_findings(problem, solution, larger)
    space, view = problem.space(point.objective.map.dims), measurement.field_of_view()
    blind = view.blind_spots(rho, space)
    if not blind or view.misses_coherences():
        blind += _too_few_outcomes(measurement, rho)
    findings += _beyond_fock_limit(rho, space)
    return findings + blind + rival_findings(problem, solution, larger)


def poor_fit(problem: Problem, point: Point, negligible: float = 1e-6) -> str | None:
    """`misfit` at `point`, with single shots sorted into a histogram."""
    data = problem.coarse
    if data is problem.fitted:
        return misfit(data, point.p, negligible)
    return misfit(
        data, data.measurement.map_on(problem.space(point.objective.map.dims)).forward(point.rho)
    )


def _likelihood_fits_well(problem: Problem, dims: Dims) -> bool:
    """Whether a misfit is the fault of least squares alone, which neglects the rare outcomes."""
    if problem.likelihood or problem.data.counts is None:
        return False
    other = Problem(problem.data, "likelihood", frame=problem.frame)
    if not possible(objective := other.objective(dims)):
        return False
    return poor_fit(other, auto.solve(objective, Settings()).point) is None


def _unknown_shots(problem: Problem, point: Point) -> list[Finding]:
    data = problem.data
    if problem.likelihood or data.counting is None or data.shots is not None:
        return []
    if (outside := np.abs(1 - np.bincount(data.counting.groups, point.p)).max()) <= 0.01:
        return []
    return [
        fitting.LEAST_SQUARES_BIASED(
            "Least squares is biased here: it takes the counts to be all the shots, but the "
            f"fitted state leaves {outside:.0%} of them unrecorded.",
            "Give the number of shots, or use the likelihood.",
        )
    ]


def _top_level(rho: Array) -> list[Finding]:
    """Two levels count, since a state of one parity leaves every other level empty."""
    dim = len(rho)
    share = rho.diagonal().real[-2 if dim > 2 else -1 :].sum()
    if share <= _TOP_POPULATION:
        return []
    where = "two hold" if dim > 2 else "one holds"
    return [
        fitting.DIM_TOO_SMALL(
            f"dim may be too small: of the {dim} levels, the top {where} {share:.1%} of the "
            "population."
        )
    ]


def _too_few_outcomes(measurement: Measurement, rho: Array) -> list[Finding]:
    levels = max(occupied_levels(rho), min(2, len(rho)))
    needed = max(parameters(rho[:levels, :levels], 1e-3), min(levels**2 - 1, 2 * levels - 1))
    if (size := measurement.size) < needed and measurement.field_of_view().sees_only_populations():
        needed = levels
    if size >= needed:
        return []
    return [
        fitting.TOO_FEW_OUTCOMES(
            f"Too few outcomes: {size} cannot determine a state like this one, which takes at "
            f"least {needed}, so other states may fit equally well."
        )
    ]


def _beyond_fock_limit(rho: Array, space: Space) -> list[Finding]:
    if (lost := 1 - space.to_fock(rho, _MOST_LOST).array.trace().real) <= _MOST_LOST:
        return []
    return [
        fitting.BEYOND_FOCK_LIMIT(
            f"rho is cut off: {lost:.2%} of the fitted state lies above {MAX_DIM} photons."
        )
    ]
