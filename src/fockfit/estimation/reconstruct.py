"""Data in, the record of a certified state out."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module

from fockfit import checks, solvers
from fockfit.baselines import BASELINES
from fockfit.data import Data
from fockfit.errors import InputError, unknown
from fockfit.estimation import threads
from fockfit.estimation.calibrating import calibrated
from fockfit.estimation.diagnostics import diagnose
from fockfit.estimation.dimension import Choice, choose_dimension, with_tails
from fockfit.estimation.frames import choose_space
from fockfit.estimation.joint_diagnostics import joint_findings
from fockfit.estimation.joint_space import choose_joint
from fockfit.estimation.options import ESTIMATORS, FRAMES
from fockfit.estimation.problem import Problem, impossible, possible
from fockfit.estimation.result import Result
from fockfit.estimation.suspects import calibration_findings
from fockfit.findings import Finding, fitting
from fockfit.limits import require_memory
from fockfit.maps import LinearMap
from fockfit.solvers import SOLVERS
from fockfit.solvers.base import Settings, Solution, physical
from fockfit.solvers.certificate import Point
from fockfit.spaces import Dims, Space, fit_memory, levels_text, require_joint_size


@dataclass(frozen=True)
class Method:
    """How to fit, and where to report progress."""

    estimator: str = "auto"
    solver: str = "auto"
    settings: Settings = field(default_factory=Settings)
    report: Callable[[str], None] = lambda text: None


@dataclass(frozen=True)
class Search:
    """What went before the last fit: any choice of a frame or of levels, and when it began."""

    choice: Choice | None = None
    chose_levels: bool = False
    begun: float = field(default_factory=time.perf_counter)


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
    given = None if isinstance(dim, str) else space.sized(dim)
    if space.is_joint:
        _require_feasible(given, estimator)
    framed = _wants_frame(frame, given is None, estimator) and all(space.modes)

    begun = time.perf_counter()
    problem, choice = Problem(data, estimator, matrix), None
    if data.measurement.solved_for:
        choice = calibrated(problem, given.dim if given else None, framed, report)
        problem, data = choice.problem, choice.problem.data
    elif framed or (given is None and not space.is_fixed):
        # Counts choose by their likelihood, whatever fits them afterwards.
        by_itself = problem.likelihood or data.counts is None
        chooser = problem if by_itself else Problem(data, "auto", matrix)
        choice = choose(chooser, given, framed, report)
        problem = choice.problem if by_itself else problem.in_frame(choice.problem.frame)
    dims = (choice or given or space).dims
    how = Method(estimator, solver, settings, report)
    return fit_on(problem, dims, data, how, Search(choice, given is None, begun))


def fit_on(problem: Problem, dims: Dims, data: Data, how: Method, search: Search) -> Result:
    """The certified state on these levels of the frame of `problem`, with its findings."""
    estimator, solver, settings, report = how.estimator, how.solver, how.settings, how.report
    space, choice = problem.space(dims), search.choice
    report(f"Fitting at dim {levels_text(space.dims)}")
    with threads.suited_to(space.dim):
        objective = problem.objective(space.dims)
        if not possible(objective):
            raise impossible(space.dim)
        if estimator in BASELINES:
            rho, steps = _baseline(estimator)(data, objective.map, settings)
            solution = Solution(Point(objective, physical(rho, space.dim)), estimator, steps)
        else:
            solution = solvers.solver(solver)(objective, settings)
        point = solution.point
        converged, seconds = point.converged, time.perf_counter() - search.begun
        findings = diagnose(problem, solution, search.chose_levels, choice.larger if choice else [])
        fock = space.to_fock(point.rho)
        if space.is_joint:
            findings += joint_findings(problem, point.rho, space, fock, choice, search.chose_levels)
        rho = fock.normalised() if space.frame else point.rho
        findings += calibration_findings(problem, point, findings, report)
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
        dims=fock.space.dims,
        frame=space.frame_with_levels(),
        rho_in_frame=point.rho if problem.frame else None,
    )


def choose(
    problem: Problem, given: Space | None, framed: bool, report: Callable[[str], None]
) -> Choice:
    """The levels, unless they are `given`, and with `framed` the frame."""
    if problem.measurement.space.is_joint:
        return choose_joint(problem, given.dims if given else None, framed, report)
    if given is not None:
        return choose_space(problem, given.dim, report)
    return with_tails(
        choose_space(problem, None, report) if framed else choose_dimension(problem, report)
    )


def _require_feasible(space: Space | None, estimator: str) -> None:
    """Refuse at once a joint fit that cannot be made."""
    if estimator in BASELINES and estimator != "rrr":
        raise InputError(f"The baseline {estimator} is for one mode. Leave estimator out.")
    if space is not None:
        require_joint_size(space)
        require_memory(
            fit_memory(space), f"A fit on {levels_text(space.dims)} levels", "Lower dim."
        )


def _wants_frame(frame: str | None, chooses_dim: bool, estimator: str) -> bool:
    if frame is None:
        return chooses_dim and estimator not in BASELINES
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
