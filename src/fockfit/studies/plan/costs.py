"""What a task will cost, to within a factor of a few. It sizes batches and what they ask for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fockfit.estimation.options import FitOptions
from fockfit.estimation.threads import threads_for
from fockfit.studies.config.model import Experiment, Simulation

#: CPU time of a fit, relative to that of the default solver.
_SLOWNESS = {"scs": 12, "qics": 8, "rrr": 12, "rrr-corrected": 12, "cgan": 200}
#: Bytes per entry of A, for the measurements and methods that form it.
_DENSE_BYTES = {"operators": 40, "scs": 200, "qics": 24, "cgan": 24, "moments": 80}
_MOST_OPERATIONS = 3e13  # beyond which solvers/auto.py leaves out the interior-point method
_BASE_MEGABYTES = 1000  # Python with its libraries, and Snakemake beside it on a cluster
#: Guesses for lab files, which planning does not read.
_LAB_OUTCOMES, _LAB_LEVELS = 10_000, 30
_AUTO_PART = 12  # a guess for a part of a joint system whose levels the fit will choose


@dataclass(frozen=True)
class Cost:
    """CPU time, peak memory, and the number of threads that are of use."""

    seconds: float
    megabytes: float
    threads: int = 1


def of_loading(files: Sequence[Path]) -> Cost:
    """Reading and calibrating these lab files."""
    megabytes = sum(path.stat().st_size for path in files) / 1e6
    return Cost(0.3 + megabytes / 20, _BASE_MEGABYTES + 12 * megabytes)


def of_simulation(spec: Simulation) -> Cost:
    """Simulating one data set."""
    levels = spec.state.levels_needed()
    seconds = spec.measurement.seconds(levels) + 0.3 * (spec.state.kind == "emitted")
    megabytes = _BASE_MEGABYTES + 2e-4 * spec.measurement.outcomes() + 2e-7 * levels**4
    return Cost(seconds, min(megabytes, 8000))


def of_fit(spec: Simulation | Experiment) -> Cost:
    """One fit, with its search for dim."""
    fit = spec.fit
    outcomes, levels, kind = _LAB_OUTCOMES, _LAB_LEVELS, ""
    if isinstance(spec, Simulation):
        outcomes, levels = spec.measurement.outcomes(), spec.state.levels_needed()
        kind = spec.measurement.kind
    dim, fits = (levels + 4, 4) if fit.dim == "auto" else (total_levels(fit.dim), 1)
    slowness = max(_SLOWNESS.get(fit.estimator, 1), _SLOWNESS.get(fit.solver, 1))
    if kind == "pauli" and slowness == 1:  # no search for dim, and a fast transform in place of A
        dim, fits, outcomes = levels, 1, min(outcomes, 100)
    seconds = fits * slowness * (0.02 + 4e-7 * min(outcomes, 2000) * dim**2)
    base = _BASE_MEGABYTES * (2 if fit.estimator == "cgan" else 1)
    return Cost(seconds, base + _fit_bytes(fit, kind, outcomes, dim) / 1e6, threads_for(dim))


def _fit_bytes(fit: FitOptions, kind: str, outcomes: int, dim: int) -> float:
    """The sizes that the maps and solvers themselves check before they allocate."""
    the_map = 24.0 * dim**3 + 64.0 * outcomes * dim
    per_entry = max(_DENSE_BYTES.get(name, 0) for name in (kind, fit.estimator, fit.solver))
    rows = min(outcomes, dim**2)
    # `auto` tries the interior-point method only if memory allows. Ask for it, so that a fit takes
    # the same steps on a node as on a workstation.
    within_reach = 12.0 * rows**2 * dim**2 < _MOST_OPERATIONS
    interior = fit.solver in ("interior", "qics") or (fit.solver == "auto" and within_reach)
    return the_map + (per_entry * outcomes + 48.0 * rows * interior) * dim**2


def of_matrix(fit: Cost) -> Cost:
    """Building A for a fit of this cost."""
    return Cost(fit.seconds / 10, fit.megabytes)


def of_intervals(fit: Cost, count: int) -> Cost:
    """`count` intervals of a fit of this cost."""
    return replace(fit, seconds=fit.seconds * (0.5 + 0.2 * count))


def of_rates(fit: Cost, states: int) -> Cost:
    """The rates of a series of this many `states`, each of whose fits has this cost."""
    return Cost(1 + fit.seconds * states, fit.megabytes + 1000)


def total_levels(dim: int | Sequence[int | str]) -> int:
    """The size of ρ: for a joint system, the product of its parts' levels.

    >>> total_levels(30), total_levels([12, 12])
    (30, 144)
    """
    parts = [dim] if isinstance(dim, int) else dim
    return math.prod(part if isinstance(part, int) else _AUTO_PART for part in parts)
