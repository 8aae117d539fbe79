"""The Choi matrix that fits all the outputs best: choose the levels, solve, check."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import chdtri

from fockfit import checks, solvers
from fockfit.checks import Array, Json
from fockfit.errors import InputError
from fockfit.estimation import threads
from fockfit.estimation.goodness import FALSE_ALARM_RATE
from fockfit.estimation.problem import parameter_count
from fockfit.estimation.reconstruct import Method, fit_state
from fockfit.findings import Finding, fitting, processes, voiding
from fockfit.limits import MAX_DIM, require_memory
from fockfit.maps import pack
from fockfit.maps.channel import ChannelMap
from fockfit.processes.inputs import InputSpace
from fockfit.processes.outputs import Cells
from fockfit.processes.probing import Probing
from fockfit.solvers.certificate import Point
from fockfit.solvers.domains import Channels
from fockfit.solvers.likelihood import Likelihood
from fockfit.solvers.objectives import LeastSquares, Objective
from fockfit.spaces import resize
from fockfit.uncertainty.observations import Counts

#: The most rows of a Choi matrix. A step of its solver then takes seconds.
MAX_CHOI_ROWS = 2500
#: The bytes that a fit needs for each element of the Choi matrix, mostly for L-BFGS's history.
_BYTES_PER_ELEMENT = 640


@dataclass(eq=False, repr=False)
class ProcessResult:
    """All that a fit found. `fockfit.Process` describes the fields, and adds their uses."""

    #: The Choi matrix as it was fitted, on `input_space`.
    fitted_choi: Array
    input_space: InputSpace
    probing: Probing
    objective: float
    gap: float
    converged: bool
    estimator: str
    solver: str
    iterations: int
    findings: list[Finding] = field(default_factory=list)
    notes: Json = field(default_factory=dict)

    @property
    def dim_out(self) -> int:
        """The levels of the output."""
        return len(self.fitted_choi) // self.input_space.levels

    @property
    def warnings(self) -> list[str]:
        """The messages of `findings`."""
        return [finding.message for finding in self.findings]


def fit_process(
    probing: Probing, dim_in: int | str, dim_out: int | str, method: Method
) -> ProcessResult:
    """The work behind `fockfit.reconstruct_process`, which describes the arguments."""
    solve = solvers.solver(method.solver)
    levels_in, levels_out = _given_levels("dim_in", dim_in), _given_levels("dim_out", dim_out)
    _require_size(levels_in or 1, levels_out or 1)
    space = probing.input_space
    if levels_in is not None:
        space = InputSpace(np.eye(len(space.basis), dtype=complex), levels_in).padded(levels_in)
    most = max(output.fit.space.dim for output in probing.outputs)
    domain = Channels(space.levels, probing.outputs[0].space(levels_out or most).dim)
    _require_size(domain.levels_in, domain.levels_out)
    method.progress(f"Fitting {domain.levels_in} levels in, {domain.levels_out} out")
    cells = Cells(probing.outputs, domain.levels_out, probing.ranks)
    objective = _objective(ChannelMap(space.cut(probing.states), cells.factors), cells, domain)
    if not objective.is_finite(objective.map.forward(domain.centre())):
        raise InputError(
            f"No channel from {domain.levels_in} to {domain.levels_out} levels can give these "
            "data: some outcome that was seen has probability zero. Raise dim_in and dim_out, or "
            "leave them out."
        )
    with threads.suited_to(domain.dim):
        solution = solve(objective, method.settings)
        point = solution.point
        method.progress("Checking the fit")
        findings = _not_converged(point) + _cut_short(probing, space, domain.levels_out, most)
        findings += _of_clearest_output(probing)
        if point.converged and not findings:
            findings += _no_channel(probing, point, cells)
        findings += _unprobed(space.cut(probing.states))
    estimator = "least-squares" if objective.quadratic else "likelihood"
    certificate = point.value, float(point.gap), point.converged
    return ProcessResult(
        point.rho,
        space,
        probing,
        *certificate,
        estimator,
        solution.solver,
        solution.iterations,
        findings,
    )


def _given_levels(name: str, given: int | str) -> int | None:
    if isinstance(given, str):
        if given != "auto":
            raise InputError(f'{name} must be "auto" or a number of levels, got {given!r}.')
        return None
    return checks.integer(name, given, 1, MAX_DIM)


def _require_size(levels_in: int, levels_out: int) -> None:
    rows, remedy = (
        levels_in * levels_out,
        "Lower dim_in or dim_out, or leave out the largest inputs.",
    )
    what, size = f"A process from {levels_in} to {levels_out} levels", _BYTES_PER_ELEMENT * rows**2
    if rows > MAX_CHOI_ROWS:
        raise InputError(
            f"{what} has a Choi matrix of {rows:,} rows, and would need {size / 1e9:,.1f} GB. The "
            f"limit is {MAX_CHOI_ROWS:,} rows. {remedy}"
        )
    require_memory(size, what, remedy)


def _objective(linear_map: ChannelMap, cells: Cells, domain: Channels) -> Objective:
    """The cells of each setting hold all its shots, so counts have a multinomial likelihood."""
    seen = cells.observations
    if isinstance(seen, Counts):
        return Likelihood(linear_map, seen.counts, domain=domain)
    return LeastSquares(linear_map, seen.values, 1 / cells.deviations, domain=domain)


def _not_converged(point: Point) -> list[Finding]:
    if point.converged:
        return []
    found = f"The fit has not converged: its gap is {point.gap:.2g}, over {point.tolerance:.2g}."
    return [fitting.NOT_CONVERGED(found)]


def _cut_short(probing: Probing, space: InputSpace, levels_out: int, most: int) -> list[Finding]:
    """Whether given levels cut off some inputs or outputs. Estimates choose their own levels."""
    needed, findings = int(space.levels_needed(probing.states, probing.shots).max()), []
    for name, given, wanted in (("in", space.levels, needed), ("out", levels_out, most)):
        if given < wanted:
            found = f"The {name}puts use {wanted} levels, but dim_{name} is {given}."
            findings.append(fitting.DIM_TOO_SMALL(found, f"Raise dim_{name}, or leave it out."))
    return findings


def _of_clearest_output(probing: Probing) -> list[Finding]:
    """What the checks of a state say of the apparatus, on the output with the most signal.

    The apparatus is the same for all the outputs. Checking each would multiply the false alarms.
    """
    purities = np.array([np.linalg.norm(output.fit.rho) ** 2 for output in probing.outputs])
    sizes = np.array([output.fit.space.dim for output in probing.outputs])
    number = int(np.argmax(probing.shots * purities * (1 + (sizes > 1))))
    alone = fit_state(probing.data[number], "auto", "fock", Method())
    return [
        Finding(one.code, f"Output {number}: {one.message}", one.remedy)
        for one in voiding(alone.findings)
    ]


def _no_channel(probing: Probing, point: Point, cells: Cells) -> list[Finding]:
    """A likelihood-ratio test of the channel against a free state for each output.

    If the model is right, the free states gain a deviance of at most χ², with as many degrees of
    freedom as they have parameters. The channel's own are not taken off, which errs on the side of
    silence. An input that is a fit has errors which this test would mistake for a misfit.
    """
    if probing.fitted_inputs:
        return []
    objective, states = point.objective, [output.fit.rho for output in probing.outputs]
    levels = objective.map.dims[1]
    pairs = zip(cells.factors, states, strict=True)
    alone = objective.value(np.concatenate([a @ pack(resize(rho, levels)) for a, rho in pairs]))
    gain = (point.value - alone) * (1 if objective.quadratic else 2)
    freedom = sum(max(parameter_count(rho), 2) for rho in states)
    if not gain > chdtri(freedom, FALSE_ALARM_RATE):
        return []
    found = (
        f"No channel turns these inputs into these outputs: fitted one by one they gain "
        f"{gain:,.0f} in χ², where noise would give at most about {freedom:,}."
    )
    return [processes.NO_CHANNEL(found)]


def _unprobed(states: Array) -> list[Finding]:
    """Whether the inputs miss some operator on the levels that they occupy in earnest.

    Those are the directions that hold a tenth or more of some input. The tail of a coherent probe
    is always probed poorly, which the intervals show, and is no reason for a warning.
    """
    axes = np.linalg.eigh(states.mean(axis=0))[1]
    in_axes = axes.conj().T @ states @ axes
    occupied = np.flatnonzero(in_axes.diagonal(0, 1, 2).real.max(axis=0) >= 0.1)
    rank = np.linalg.matrix_rank(pack(in_axes[:, occupied][:, :, occupied]), 1e-6)
    if rank == len(occupied) ** 2:
        return []
    found = (
        f"The inputs occupy {len(occupied)} levels, but span only {rank} of the "
        f"{len(occupied) ** 2} operators on them."
    )
    return [processes.UNPROBED_INPUTS(found)]
