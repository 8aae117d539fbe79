"""Data in, the record of a certified state out: choose the space, solve, check."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module

from fockfit import checks, solvers
from fockfit.baselines import BASELINES
from fockfit.data import Data
from fockfit.errors import InputError, unknown
from fockfit.estimation import threads
from fockfit.estimation.candidate import Candidate
from fockfit.estimation.contrast import FINAL, ContrastFit
from fockfit.estimation.diagnostics import run_checks
from fockfit.estimation.diagnostics.finished import FinishedFit
from fockfit.estimation.options import ESTIMATORS, FRAMES
from fockfit.estimation.problem import Problem, impossible_data, is_possible
from fockfit.estimation.result import Result
from fockfit.estimation.rough import Progress
from fockfit.estimation.search import Choice, choose_space
from fockfit.limits import require_memory
from fockfit.maps import LinearMap
from fockfit.solvers import SOLVERS
from fockfit.solvers.base import Settings, Solution, physical
from fockfit.solvers.certificate import Point
from fockfit.spaces import Dims, fit_memory, levels_text, require_joint_size


@dataclass(frozen=True)
class Method:
    """How to fit, and where to report progress."""

    estimator: str = "auto"
    solver: str = "auto"
    settings: Settings = field(default_factory=Settings)
    progress: Progress = lambda text: None


def fit_state(
    data: Data, dim: Dims | str, frame: str | None, method: Method, matrix: LinearMap | None = None
) -> Result:
    """The work behind `fockfit.reconstruct`, which describes the arguments."""
    dims = _checked_dims(data, dim, method)
    may_use_frame = _may_use_frame(frame, dims is None, method.estimator)
    begun = time.perf_counter()
    problem = Problem(data, method.estimator, matrix)
    has_choice = (dims is None or may_use_frame) and not data.measurement.space.is_fixed
    ignores_counts = data.counts is not None and not problem.likelihood
    if has_choice and ignores_counts and not data.measurement.solved_for:
        # Counts choose by their likelihood, even if least squares is to fit them.
        choice = choose_space(Problem(data, "auto", matrix), dims, may_use_frame, method.progress)
        choice = Choice(problem.in_frame(choice.space.frame), choice.space, None, choice.trail)
    else:
        choice = choose_space(problem, dims, may_use_frame, method.progress)
    return solve_and_check(data, choice, method, dims is None, begun)


def solve_and_check(
    data: Data, choice: Choice, method: Method, levels_were_chosen: bool, begun: float
) -> Result:
    """The second and third steps, on the space of `choice`. The fit began at the time `begun`."""
    space = choice.space
    method.progress(f"Fitting at dim {levels_text(space.dims)}")
    with threads.suited_to(space.dim):
        problem, solution = solve(choice, method)
        point = solution.point
        converged, seconds = point.converged, time.perf_counter() - begun
        fock = space.to_fock(point.rho)
        finished = FinishedFit(
            answer=Candidate(problem, space, point),
            in_fock_basis=fock,
            levels_were_chosen=levels_were_chosen,
            search_trail=choice.trail,
            solver_trail=solution.trail,
            advice_if_not_converged=_advice_if_not_converged(method),
            progress=method.progress,
        )
        findings = run_checks(finished)
    data = problem.data if data.measurement.solved_for else data
    return Result(
        rho=fock.normalised() if space.frame else point.rho,
        dim=fock.space.dim,
        objective=point.value + (data.log_volume if problem.likelihood else 0.0),
        gap=float(point.gap),
        converged=converged,
        warnings=[],
        findings=findings,
        estimator=problem.estimator if method.estimator == "auto" else method.estimator,
        solver=solution.solver,
        iterations=int(solution.iterations),
        data=data,
        build_seconds=problem.build_seconds,
        solve_seconds=seconds - problem.build_seconds,
        dims=fock.space.dims,
        frame=space.frame_with_levels(),
        rho_in_frame=point.rho if space.frame else None,
    )


def solve(choice: Choice, method: Method) -> tuple[Problem, Solution]:
    """The optimum on the chosen space, and the problem with the calibration that goes with it.

    A contrast or an offset that is to be fitted is found first, together with the state. The
    user's solver then starts from that state, and its gap is measured from the lower bound of the
    wider problem. So the certificate covers the contrast and the offset too.
    """
    problem, space, free = choice.problem, choice.space, None
    if problem.fitted_contrast_and_offset:
        if (free := ContrastFit(problem).fit(space.dims, FINAL, choice.best)) is None:
            raise impossible_data(space.dim)
        problem = free.problem
    objective = problem.objective(space.dims)
    if free is not None:
        objective.start, objective.wider_bound = free.rho, free.lower_bound
    if not is_possible(objective):
        raise impossible_data(space.dim)
    if method.estimator not in BASELINES:
        return problem, solvers.solver(method.solver)(objective, method.settings)
    rho, steps = _baseline(method.estimator)(problem.data, objective.map, method.settings)
    return problem, Solution(Point(objective, physical(rho, space.dim)), method.estimator, steps)


def _checked_dims(data: Data, dim: Dims | str, method: Method) -> tuple[int, ...] | None:
    """The levels of each part, or None for "auto". Refuses at once a fit that cannot be made."""
    if not isinstance(data, Data):
        raise InputError(f"reconstruct needs fockfit.Data, got {type(data).__name__}.")
    if isinstance(dim, str) and dim != "auto":
        raise InputError(f'dim must be "auto" or a number of levels, got {dim!r}.')
    preload(method.estimator, method.solver)
    parts = data.measurement.space
    space = None if isinstance(dim, str) else parts.sized(dim)
    if parts.is_joint and method.estimator in BASELINES and method.estimator != "rrr":
        raise InputError(f"The baseline {method.estimator} is for one mode. Leave estimator out.")
    if parts.is_joint and space is not None:
        require_joint_size(space)
        what = f"A fit on {levels_text(space.dims)} levels"
        require_memory(fit_memory(space), what, "Lower dim.")
    return space.dims if space else None


def _may_use_frame(frame: str | None, chooses_dim: bool, estimator: str) -> bool:
    if frame is None:
        return chooses_dim and estimator not in BASELINES
    if not isinstance(frame, str) or frame not in FRAMES:
        raise unknown("frame", frame, FRAMES)
    if frame == "auto" and estimator in BASELINES:
        raise InputError(f"The baseline {estimator} works in the Fock basis. Leave frame out.")
    return frame == "auto"


def _advice_if_not_converged(method: Method) -> str:
    if method.estimator in BASELINES:
        return f'The baseline {method.estimator} need not reach it; estimator="auto" does.'
    if method.solver != "auto":
        return 'Use solver="auto".'
    if method.settings.max_iterations:
        return "Raise max_iterations."
    return "Lower dim, and check the data's scale."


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
