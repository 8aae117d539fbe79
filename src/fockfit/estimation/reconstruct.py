"""Data in, the record of a certified state out."""

import time
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module

from fockfit import checks, solvers
from fockfit.baselines import BASELINES
from fockfit.data import Data
from fockfit.errors import InputError, unknown
from fockfit.estimation import threads
from fockfit.estimation.diagnostics import diagnose
from fockfit.estimation.dimension import choose_dimension, with_tails
from fockfit.estimation.frames import choose_space
from fockfit.estimation.options import ESTIMATORS, FRAMES
from fockfit.estimation.problem import Problem, impossible, possible
from fockfit.estimation.result import Result
from fockfit.findings import Finding, fitting
from fockfit.maps import LinearMap
from fockfit.solvers import SOLVERS
from fockfit.solvers.base import Settings, Solution, physical
from fockfit.solvers.certificate import Point
from fockfit.spaces import Dims


def fit_state(
    data: Data,
    dim: Dims | str,
    frame: str | None,
    estimator: str,
    solver: str,
    settings: Settings,
    matrix: LinearMap | None,
    report: Callable[[str], None],
) -> Result:
    """The work behind `fockfit.reconstruct`, which describes the arguments."""
    if not isinstance(data, Data):
        raise InputError(f"reconstruct needs fockfit.Data, got {type(data).__name__}.")
    if isinstance(dim, str) and dim != "auto":
        raise InputError(f'dim must be "auto" or a number of levels, got {dim!r}.')
    preload(estimator, solver)
    space = data.measurement.space
    given = None if isinstance(dim, str) else space.sized(dim).dim
    framed = _wants_frame(frame, given, estimator) and space.is_mode

    begun = time.perf_counter()
    problem, size = Problem(data, estimator, matrix), given or space.dim
    larger: list[checks.Array] = []
    if framed or (given is None and not space.is_fixed):
        # Counts choose by their likelihood, whatever fits them afterwards.
        by_itself = problem.likelihood or data.counts is None
        chooser = problem if by_itself else Problem(data, "auto", matrix)
        choice = (
            choose_space(chooser, given, report) if framed else choose_dimension(chooser, report)
        )
        choice = with_tails(choice) if given is None else choice
        size, larger = choice.dim, choice.larger
        problem = choice.problem if by_itself else problem.in_frame(choice.problem.frame)

    report(f"Fitting at dim {size}")
    with threads.suited_to(size):
        objective = problem.objective(size)
        if not possible(objective):
            raise impossible(size)
        if estimator in BASELINES:
            rho, steps = _baseline(estimator)(data, objective.map, settings)
            solution = Solution(Point(objective, physical(rho, size)), estimator, steps)
        else:
            solution = solvers.solver(solver)(objective, settings)
        point = solution.point
        converged, seconds = point.converged, time.perf_counter() - begun
        findings = diagnose(problem, solution, given is None, larger)
        rho = problem.space(size).to_fock(point.rho)
    if not converged:
        cap = settings.max_iterations
        findings.insert(0, _unconverged(point, problem.estimator, estimator, solver, cap))
    return Result(
        rho=rho,
        dim=len(rho),
        objective=point.value + (data.log_volume if problem.likelihood else 0.0),
        gap=float(point.gap),
        converged=converged,
        warnings=[],
        findings=findings,
        estimator=problem.estimator if estimator == "auto" else estimator,
        solver=solution.solver,
        iterations=int(solution.iterations),
        data=data,
        build_seconds=problem.build_seconds,
        solve_seconds=seconds - problem.build_seconds,
        frame=problem.frame and replace(problem.frame, levels=size),
        rho_in_frame=point.rho if problem.frame else None,
    )


def _wants_frame(frame: str | None, dim: int | None, estimator: str) -> bool:
    if frame is None:
        return dim is None and estimator not in BASELINES
    if not isinstance(frame, str) or frame not in FRAMES:
        raise unknown("frame", frame, FRAMES)
    if frame == "auto" and estimator in BASELINES:
        raise InputError(f"The baseline {estimator} works in the Fock basis. Leave frame out.")
    return frame == "auto"


def preload(estimator: str, solver: str) -> None:
    """Check the names and import the solver or baseline, so that timings leave the import out."""
    if estimator not in ESTIMATORS:
        raise unknown("estimator", estimator, ESTIMATORS)
    if solver not in SOLVERS:
        raise unknown("solver", solver, SOLVERS)
    threads.controller()
    if estimator in BASELINES:
        _baseline(estimator)
    else:
        solvers.solver(solver)


def _baseline(estimator: str) -> Callable[[Data, LinearMap, Settings], tuple[checks.Array, int]]:
    module, function = BASELINES[estimator]
    return getattr(import_module(f"fockfit.baselines.{module}"), function)


def checked_settings(cap: int | None, tolerance: float | None, seed: int) -> Settings:
    """The solver's settings from a user's arguments."""
    return Settings(
        None if cap is None else checks.integer("max_iterations", cap, 1),
        None if tolerance is None else checks.scalar("tolerance", tolerance, 1e-300, 1),
        checks.integer("seed", seed),
    )


def _unconverged(
    point: Point, objective: str, estimator: str, solver: str, cap: int | None
) -> Finding:
    if estimator in BASELINES:
        remedy = f'The baseline {estimator} need not reach it; estimator="auto" does.'
    elif solver != "auto":
        remedy = 'Use solver="auto".'
    else:
        remedy = "Raise max_iterations." if cap else "Lower dim, and check the data's scale."
    return fitting.NOT_CONVERGED(
        f"The fit did not converge: its {objective} objective may lie {point.gap:.2g} above the "
        f"optimum, where {point.tolerance:.2g} is allowed, so the state may be wrong.",
        remedy,
    )
