"""The tasks behind each row of a table, named by what they depend on, and their rough costs."""

from dataclasses import dataclass
from functools import cache
from os.path import isfile
from typing import Any

from fockfit.errors import InputError
from fockfit.estimation.options import FitOptions
from fockfit.studies.config import Experiment, Simulation
from fockfit.studies.hashing import digest, file_digest
from fockfit.studies.streams import identity
from fockfit.studies.study import Point, Study

_FOLDERS = {
    "simulate": "data",
    "load": "data",
    "build_matrix": "matrices",
    "solve": "fits",
    "intervals": "intervals",
}
#: CPU time of a fit, relative to that of the default solver.
_SLOWNESS = {"scs": 12, "qics": 8, "rrr": 12, "rrr-corrected": 12, "cgan": 200}
_BASE_MEGABYTES = 1000


@dataclass
class Task:
    """One file to make. `settings` holds all that it depends on but source code."""

    stage: str
    path: str
    settings: dict[str, Any]
    inputs: list["Task"]
    seconds: float
    megabytes: float
    #: The studies that use it.
    users: set[str]

    @property
    def stages(self) -> list[str]:
        """Its stage and those before it."""
        return sorted({self.stage}.union(*(task.stages for task in self.inputs)))

    @property
    def files(self) -> dict[str, str]:
        """The user's files on which it depends, however indirectly, with their digests."""
        found = dict(self.settings.get("files", {}))
        for task in self.inputs:
            found |= task.files
        return found


class Tasks:
    """The tasks of all studies, each once, every one after its inputs."""

    def __init__(self) -> None:
        self.by_path: dict[str, Task] = {}
        self._file_digest = cache(file_digest)

    def add(self, study: Study, point: Point) -> list[dict[str, str]]:
        """Add the work for `point`. Returns, for each round, the paths of its results."""
        try:
            return self._add(study, point)
        except InputError as error:
            raise InputError(f"{study.place}: {error}") from None

    def target(self, point: Point) -> dict[str, Any]:
        """All that the fidelity's target depends on."""
        text = point.target or ""
        files = [name for name in (text, text.rpartition(":")[0]) if isfile(name)]  # noqa: PTH113
        return {"target": point.target, "rotate": point.spec.rotate, "files": self._digests(files)}

    def _add(self, study: Study, point: Point) -> list[dict[str, str]]:
        def task(stage: str, settings: Any, cost: tuple[float, float], **inputs: Task) -> Task:
            settings = settings | {name: one.path for name, one in inputs.items()}
            suffix = "json" if stage == "intervals" else "npz"
            path = f"results/{_FOLDERS[stage]}/{digest(settings)}.{suffix}"
            new = Task(stage, path, settings, list(inputs.values()), *cost, set())
            self.by_path.setdefault(path, new).users.add(study.name)
            return self.by_path[path]

        spec, shared = point.spec, {}
        settings: dict[str, Any]
        if isinstance(spec, Experiment):
            paths = spec.data.input_files()
            files = self._digests([str(path) for path in paths])
            size = sum(path.stat().st_size for path in paths) / 1e6
            settings = {
                "options": spec.data.model_dump(mode="json", exclude_defaults=True),
                "files": files,
            }
            sets = [task("load", settings, (0.3 + size / 20, _BASE_MEGABYTES + 12 * size))]
            cost = _fit_cost(spec.fit, 10_000, 30)
        else:
            measurement, levels = spec.measurement, spec.state.levels_needed()
            cost = _fit_cost(spec.fit, measurement.outcomes(), levels, measurement.kind == "pauli")
            simulating = measurement.seconds(levels) + 0.3 * (spec.state.kind == "emitted")
            memory = _BASE_MEGABYTES + 2e-4 * measurement.outcomes() + 2e-7 * levels**4
            sets = [
                task("simulate", settings, (simulating, min(memory, 8000)))
                for settings in self._simulations(spec, study.layout.rounds)
            ]
            settings = {"operators": measurement.matrix_settings(), "dim": spec.fit.dim}
            settings["files"] = self._digests(measurement.files())
            shared["matrix"] = task("build_matrix", settings, (cost[0] / 10, cost[1]))
            # Not part of the name: any measurement with these operators builds the same matrix.
            shared["matrix"].settings.setdefault("measurement", point.settings["measurement"])

        rounds = []
        for data in sets:
            fit = task("solve", {"fit": point.settings["fit"]}, cost, data=data, **shared)
            rounds.append({"data": data.path, "fit": fit.path})
            if spec.intervals:
                settings = {"names": spec.intervals, "level": spec.level}
                settings |= self.target(point) if "fidelity" in spec.intervals else {}
                slower = (cost[0] * 4 * (1 + len(spec.intervals)), cost[1])
                rounds[-1]["intervals"] = task(
                    "intervals", settings, slower, fit=fit, data=data
                ).path
        return rounds

    def _simulations(self, spec: Simulation, rounds: int) -> list[dict[str, Any]]:
        settings = {
            "state": identity(spec.state, spec.state.model_dump(mode="json")),
            "measurement": identity(spec.measurement, spec.measurement.data_settings()),
            "files": self._digests(spec.state.files() + spec.measurement.files()),
        }
        if not spec.measurement.random:
            return [settings] * rounds
        return [settings | {"seed": spec.seed, "round": k + 1} for k in range(rounds)]

    def _digests(self, paths: list[str]) -> dict[str, str]:
        return {path: self._file_digest(path) for path in paths}


def _fit_cost(
    fit: FitOptions, outcomes: int, levels: int, pauli: bool = False
) -> tuple[float, float]:
    """CPU seconds and megabytes of a fit, to within a factor of a few."""
    dim, fits = (levels + 4, 4) if fit.dim == "auto" else (fit.dim, 1)
    slowness = max(_SLOWNESS.get(fit.estimator, 1), _SLOWNESS.get(fit.solver, 1))
    if pauli and slowness == 1:  # no search for dim, and a fast transform in place of A
        dim, fits, outcomes = levels, 1, min(outcomes, 100)
    entries = min(outcomes, 10_000) * dim**2
    seconds = fits * slowness * (0.02 + 4e-7 * min(outcomes, 2000) * dim**2)
    megabytes = (200 if fit.solver == "scs" else 24) * entries / 1e6
    return seconds, _BASE_MEGABYTES * (2 if fit.estimator == "cgan" else 1) + megabytes
