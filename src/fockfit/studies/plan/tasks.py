"""The tasks behind each row of a table, named by what they depend on."""

from dataclasses import dataclass
from functools import cache
from os.path import isfile

from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.simulation.lab_designs import LabDesign
from fockfit.studies.config.model import Experiment, Simulation
from fockfit.studies.config.study import Point, Study
from fockfit.studies.hashing import digest, file_digest
from fockfit.studies.jobs.records import Round, Target
from fockfit.studies.plan import costs
from fockfit.studies.plan.costs import Cost
from fockfit.studies.plan.streams import identity
from fockfit.studies.stages.joint import factors

#: Where each stage's files are kept.
FOLDERS = {
    "simulate": "results/data",
    "load": "results/data",
    "build_matrix": "results/matrices",
    "solve": "results/fits",
    "intervals": "results/intervals",
}


@dataclass
class Task:
    """One file to make. `settings` holds all that it depends on but source code."""

    stage: str
    path: str
    settings: Json
    inputs: list["Task"]
    cost: Cost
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

    def add(self, study: Study, point: Point) -> list[Round]:
        """Add the work for `point`. Returns, for each round, the paths of its results."""
        try:
            return self._add(study, point)
        except InputError as error:
            raise InputError(f"{study.place}: {error}") from None

    def target(self, point: Point) -> Target:
        """All that the fidelity's target depends on."""
        text = point.target or ""
        files = [name for name in (text, text.rpartition(":")[0]) if isfile(name)]  # noqa: PTH113
        return {"target": point.target, "rotate": point.spec.rotate, "files": self._digests(files)}

    def _add(self, study: Study, point: Point) -> list[Round]:
        def task(stage: str, settings: Json, cost: Cost, **inputs: Task) -> Task:
            settings = settings | {name: one.path for name, one in inputs.items()}
            suffix = "json" if stage == "intervals" else "npz"
            path = f"{FOLDERS[stage]}/{digest(settings)}.{suffix}"
            new = Task(stage, path, settings, list(inputs.values()), cost, set())
            self.by_path.setdefault(path, new).users.add(study.name)
            return self.by_path[path]

        spec, shared = point.spec, {}
        fitting = costs.of_fit(spec)
        settings: Json
        if isinstance(spec, Experiment):
            paths = spec.data.input_files()
            settings = {
                "options": spec.data.model_dump(mode="json", exclude_defaults=True),
                "files": self._digests([str(path) for path in paths]),
            }
            sets = [task("load", settings, costs.of_loading(paths))]
        else:
            measurement, simulating = spec.measurement, costs.of_simulation(spec)
            simulations = self._simulations(spec, study.layout.rounds)
            sets = [task("simulate", settings, simulating) for settings in simulations]
            cached = factors(measurement, point.settings["fit"]["dim"])
            for name, factor in () if isinstance(measurement, LabDesign) else cached.items():
                settings = {
                    "operators": factor.design.matrix_settings(),
                    "dim": factor.dim,
                    "files": self._digests(factor.design.files()),
                }
                shared[name] = task("build_matrix", settings, costs.of_matrix(fitting))
                # Not part of the name: any measurement with these operators builds this matrix.
                shared[name].settings.setdefault(
                    "measurement", factor.design.model_dump(mode="json")
                )

        rounds: list[Round] = []
        for data in sets:
            fit = task("solve", {"fit": point.settings["fit"]}, fitting, data=data, **shared)
            rounds.append({"data": data.path, "fit": fit.path})
            if spec.intervals or spec.headlines:
                settings = {"names": spec.intervals, "level": spec.level}
                settings |= {"headlines": True} if spec.headlines else {}
                if {"fidelity", "all"} & {*spec.intervals} or spec.headlines:
                    settings |= self.target(point)
                cost = costs.of_intervals(fitting, len(spec.intervals))
                rounds[-1]["intervals"] = task("intervals", settings, cost, fit=fit, data=data).path
        return rounds

    def _simulations(self, spec: Simulation, rounds: int) -> list[Json]:
        settings: Json = {
            "state": identity(spec.state, spec.state.model_dump(mode="json")),
            "measurement": identity(spec.measurement, spec.measurement.data_settings()),
            "files": self._digests(spec.state.files() + spec.measurement.files()),
        }
        if not spec.measurement.random:
            return [settings] * rounds
        return [settings | {"seed": spec.seed, "round": k + 1} for k in range(rounds)]

    def _digests(self, paths: list[str]) -> dict[str, str]:
        return {path: self._file_digest(path) for path in paths}
