"""The tasks behind each row of a table, named by what they depend on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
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
    "share_calibration": "results/intervals",
    "solve": "results/fits",
    "intervals": "results/intervals",
    "fit_rates": "results/intervals",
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

    @cached_property
    def stages(self) -> list[str]:
        """Its stage and those before it."""
        return sorted({self.stage}.union(*(task.stages for task in self.inputs)))

    @cached_property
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

    def add(self, study: Study, states: Sequence[Point]) -> list[list[Round]]:
        """Add the work for one point, or for the `states` of one series.

        Returns, for each of them and each round, the paths of its results.
        """
        try:
            sets = [self._data(study, point) for point in states]
            said: list[dict[str, Task]] = [{} for _ in sets[0]]
            if len(states) > 1 and _fits_calibration(states[0].spec):
                said = [self._said(study, states, own) for own in zip(*sets, strict=True)]
            return [
                [self._fit(study, point, *pair, place) for pair in zip(own, said, strict=True)]
                for place, (point, own) in enumerate(zip(states, sets, strict=True))
            ]
        except InputError as error:
            raise InputError(f"{study.place}: {error}") from None

    def add_rates(self, study: Study, states: Sequence[Point], paths: Sequence[Round]) -> Round:
        """Add the fit of the rates of a series, whose `states` have these `paths` in a round."""
        spec = states[0].spec
        settings = {"rates": spec.dynamics, "level": spec.level, "at": [one.time for one in states]}
        fits = {f"fit.{k}": self.by_path[own["fit"]] for k, own in enumerate(paths)}
        cost = costs.of_rates(costs.of_fit(spec), len(states))
        rates = self._task(study, "fit_rates", settings, cost, **fits)
        rates.users.add(study.of_whole_series().name)
        return {"data": paths[0]["data"], "fit": paths[0]["fit"], "rates": rates.path}

    def target(self, point: Point) -> Target:
        """All that the fidelity's target, and a code, depend on."""
        texts = [point.target or "", point.spec.code or ""]
        names = [name for text in texts for name in (text, text.rpartition(":")[0])]
        files = self._digests([name for name in names if isfile(name)])  # noqa: PTH113
        found: Target = {"target": point.target, "rotate": point.spec.rotate, "files": files}
        if point.spec.code:
            found["code"] = point.spec.code
        return found

    def _task(self, study: Study, stage: str, settings: Json, cost: Cost, **inputs: Task) -> Task:
        settings = settings | {name: one.path for name, one in inputs.items()}
        suffix = "json" if FOLDERS[stage] == FOLDERS["intervals"] else "npz"
        path = f"{FOLDERS[stage]}/{digest(settings)}.{suffix}"
        new = Task(stage, path, settings, list(inputs.values()), cost, set())
        self.by_path.setdefault(path, new).users.add(study.name)
        return self.by_path[path]

    def _data(self, study: Study, point: Point) -> list[Task]:
        """The task that makes the data of each round."""
        if isinstance(spec := point.spec, Experiment):
            paths = spec.data.input_files()
            settings = {
                "options": spec.data.model_dump(mode="json", exclude_defaults=True),
                "files": self._digests([str(path) for path in paths]),
            }
            return [self._task(study, "load", settings, costs.of_loading(paths))]
        cost, simulations = costs.of_simulation(spec), self._simulations(spec, study.layout.rounds)
        if spec.series is not None:
            rates = spec.series.model_dump(mode="json", exclude={"times"}, exclude_defaults=True)
            simulations = [one | {"evolution": rates, "time": point.time} for one in simulations]
        return [self._task(study, "simulate", settings, cost) for settings in simulations]

    def _matrices(self, study: Study, point: Point) -> dict[str, Task]:
        spec, shared = point.spec, {}
        if isinstance(spec, Experiment) or isinstance(spec.measurement, LabDesign):
            return {}
        for name, factor in factors(spec.measurement, point.settings["fit"]["dim"]).items():
            settings = {
                "operators": factor.design.matrix_settings(),
                "dim": factor.dim,
                "files": self._digests(factor.design.files()),
            }
            cost = costs.of_matrix(costs.of_fit(spec))
            shared[name] = self._task(study, "build_matrix", settings, cost)
            # Not part of the name: any measurement with these operators builds this matrix.
            shared[name].settings.setdefault("measurement", factor.design.model_dump(mode="json"))
        return shared

    def _said(self, study: Study, states: Sequence[Point], sets: Sequence[Task]) -> dict[str, Task]:
        """What each state of a series says of the calibration, by its name in a fit's settings."""
        settings, cost = {"fit": states[0].settings["fit"]}, costs.of_fit(states[0].spec)
        return {
            f"calibration.{k}": self._task(study, "share_calibration", settings, cost, data=data)
            for k, data in enumerate(sets)
        }

    def _fit(
        self, study: Study, point: Point, data: Task, said: dict[str, Task], place: int
    ) -> Round:
        spec, fitting = point.spec, costs.of_fit(point.spec)
        settings: Json = {"fit": point.settings["fit"]} | ({"place": place} if said else {})
        shared = said or self._matrices(study, point)
        fit = self._task(study, "solve", settings, fitting, data=data, **shared)
        paths: Round = {"data": data.path, "fit": fit.path}
        if spec.intervals or spec.headlines:
            settings = {"names": spec.intervals, "level": spec.level}
            settings |= {"headlines": True} if spec.headlines else {}
            if {"fidelity", "all"} & {*spec.intervals} or spec.headlines or spec.code:
                settings |= self.target(point)
            cost = costs.of_intervals(fitting, len(spec.intervals))
            found = self._task(study, "intervals", settings, cost, fit=fit, data=data)
            paths["intervals"] = found.path
        return paths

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


def _fits_calibration(spec: Simulation | Experiment) -> bool:
    return (spec.data if isinstance(spec, Experiment) else spec.measurement).fits_calibration()
