"""The entry point: data in, certified state out."""

import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

from fockfit import checks, solvers
from fockfit.data import Data
from fockfit.errors import InputError, unknown
from fockfit.estimation import threads
from fockfit.estimation.choices import BASELINES, ESTIMATORS, SOLVERS
from fockfit.estimation.diagnostics import diagnose
from fockfit.estimation.dimension import choose_dimension
from fockfit.estimation.fit import Fit
from fockfit.estimation.problem import Problem, impossible, possible
from fockfit.maps import LinearMap
from fockfit.solvers.base import Settings, Solution, physical
from fockfit.solvers.certificate import Point


def reconstruct(
    data: Data,
    dim: int | str = "auto",
    estimator: str = "auto",
    solver: str = "auto",
    *,
    max_iterations: int | None = None,
    tolerance: float | None = None,
    seed: int = 0,
    matrix: LinearMap | None = None,
    progress: Callable[[str], None] | None = None,
) -> Fit:
    """The density matrix on `dim` levels that fits `data` best.

    dim:
        The number of Fock levels, or "auto" to choose it from the data.
    estimator:
        "least-squares", "likelihood", or "auto": the likelihood for counts and single shots.
        The baselines are "rrr", "rrr-corrected", "moments" and "cgan".
    solver:
        "auto", or one method alone: "gradient", "lbfgs", "newton", "interior", "qics" or "scs".
    max_iterations, tolerance, seed:
        A cap on the steps; the stopping tolerance of SCS, QICS and the baselines; the CGAN's seed.
        None of them changes what `converged` means.
    matrix:
        ``data.measurement.linear_map(n)``, to reuse it between fits.
    progress:
        Called with a line of text as the work goes on.

    >>> import fockfit as ff
    >>> m = ff.Wigner([0, 0.5, 0.5j, -0.5, -0.5j])
    >>> fit = reconstruct(ff.Data(m, m.predict([0.8, 0.6j])), dim=2)
    >>> fit.converged, round(float(fit.rho[0, 1].imag), 4)
    (True, -0.48)
    """
    if not isinstance(data, Data):
        raise InputError(f"reconstruct needs fockfit.Data, got {type(data).__name__}.")
    if isinstance(dim, str) and dim != "auto":
        raise InputError(f'dim must be "auto" or a number of levels, got {dim!r}.')
    method = preload(estimator, solver)
    cap, tolerance = _checked(max_iterations, tolerance)
    seed = checks.integer("seed", seed)
    report = progress or (lambda text: None)

    begun = time.perf_counter()
    problem = Problem(data, estimator, matrix)
    chosen, larger = isinstance(dim, str), list[checks.Array]()
    if chosen and data.measurement.fixed_dim is None:
        # Counts choose by their likelihood, whatever fits them afterwards.
        chooser = (
            problem if problem.likelihood or data.counts is None else Problem(data, "auto", matrix)
        )
        size, larger = choose_dimension(chooser, report)
    else:
        size = checks.dimension(data.measurement.fixed_dim if chosen else dim)

    report(f"Fitting at dim {size}")
    with threads.suited_to(size):
        objective = problem.objective(size)
        if not possible(objective):
            raise impossible(size)
        if estimator in BASELINES:
            rho, steps = method(data, objective.map, Settings(cap, tolerance, seed))
            solution = Solution(Point(objective, physical(rho, size)), estimator, steps)
        else:
            solution = method(objective, Settings(cap, tolerance, seed))
        point = solution.point
        converged, seconds = point.converged, time.perf_counter() - begun
        warnings = diagnose(problem, solution, chosen, larger)
    if not converged:
        warnings.insert(0, _unconverged(point, problem.estimator, estimator, solver, cap))
    return Fit(
        rho=point.rho,
        dim=size,
        objective=point.value + (data.log_volume if problem.likelihood else 0.0),
        gap=float(point.gap),
        converged=converged,
        warnings=warnings,
        estimator=problem.estimator if estimator == "auto" else estimator,
        solver=solution.solver,
        iterations=int(solution.iterations),
        data=data,
        build_seconds=problem.build_seconds,
        solve_seconds=seconds - problem.build_seconds,
    )


def preload(estimator: str, solver: str) -> Callable[..., Any]:
    """Import the solver or baseline and return it, so that timings leave the import out."""
    if estimator not in ESTIMATORS:
        raise unknown("estimator", estimator, ESTIMATORS)
    if solver not in SOLVERS:
        raise unknown("solver", solver, SOLVERS)
    threads.controller()
    if estimator not in BASELINES:
        return solvers.solver(solver)
    module, function = BASELINES[estimator]
    return getattr(import_module(f"fockfit.baselines.{module}"), function)


def _checked(cap: int | None, tolerance: float | None) -> tuple[int | None, float | None]:
    return (
        None if cap is None else checks.integer("max_iterations", cap, 1),
        None if tolerance is None else checks.scalar("tolerance", tolerance, 1e-300, 1),
    )


def _unconverged(point: Point, objective: str, estimator: str, solver: str, cap: int | None) -> str:
    if estimator in BASELINES:
        remedy = f'The baseline {estimator} need not reach it; estimator="auto" does.'
    elif solver != "auto":
        remedy = 'Use solver="auto".'
    else:
        remedy = "Raise max_iterations." if cap else "Lower dim, and check the data's scale."
    return (
        f"The fit did not converge: its {objective} objective may lie {point.gap:.2g} above the "
        f"optimum, where {point.tolerance:.2g} is allowed, so the state may be wrong. {remedy}"
    )
