"""A config as validated studies, each expanded into its points."""

import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.lab import kinds
from fockfit.lab.options import FileOptions
from fockfit.studies.config.model import (
    OF_STUDIES_ONLY,
    Analysis,
    Config,
    Experiment,
    Layout,
    Simulation,
)
from fockfit.studies.config.reading import filled
from fockfit.studies.config.sweep import (
    DRAW,
    Axis,
    Combination,
    cell,
    combinations,
    draw_axis,
    lookup,
    random_combinations,
    read_axes,
    same,
)
from fockfit.studies.config.validation import require_keys, validated
from fockfit.studies.hashing import canonical
from fockfit.studies.jobs.records import Cell, Value
from fockfit.studies.stages import as_keys

_EXPERIMENT_KEYS = (*kinds.option_names(), *Analysis.model_fields)


@dataclass(frozen=True)
class Point:
    """One combination of the swept values."""

    spec: Simulation | Experiment
    #: `spec` as JSON, laid out as in the config.
    settings: Json
    #: The labels on the named axes.
    labels: dict[str, str]

    def value(self, key: str) -> Value:
        """The label on an axis, or the value of a dotted setting."""
        return self.labels[key] if key in self.labels else lookup(self.settings, key)

    def matches(self, conditions: Json) -> bool:
        """Whether each key has the value given, or one of a list of them."""
        return all(
            any(same(one, self.value(key)) for one in [wanted, *_several(wanted)])
            for key, wanted in conditions.items()
        )

    @property
    def target(self) -> str | None:
        """The text that names the target."""
        spec = self.spec
        return (
            spec.data.fill(spec.target)
            if isinstance(spec, Experiment) and spec.target
            else spec.target
        )


@dataclass(frozen=True)
class Study:
    """An entry of ``studies:`` or ``experiments:``."""

    name: str
    place: str
    layout: Layout
    axes: list[Axis]
    points: list[Point]

    @property
    def simulated(self) -> bool:
        """Whether the data are simulated."""
        return isinstance(self.points[0].spec, Simulation)

    @property
    def swept(self) -> list[str]:
        """The names of the axes, and of the settings that they change."""
        return list(dict.fromkeys(k for axis in self.axes for k in (axis.name, *axis.keys)))

    def cells(self, point: Point) -> dict[str, Cell]:
        """The columns that tell this point from the others."""
        return {key: cell(point.value(key)) for key in self.swept}


@dataclass(frozen=True)
class _Entry:
    """A study before its sweep is expanded."""

    name: str
    place: str
    layout: Layout
    axes: list[Axis]
    #: The settings that the axes change.
    base: Json

    @property
    def fits(self) -> int:
        points = self.layout.draws or math.prod(len(axis.changes) for axis in self.axes)
        return self.layout.rounds * points

    def expanded(self, seed: int) -> Study:
        """The study with its points. `seed` is the config's, which its own would replace."""
        base = {"seed": seed} | self.base if self.place.startswith("studies.") else self.base
        axes, place = self.axes, f"{self.place}.sweep"
        if self.layout.draws is None:
            chosen = combinations(base, axes, place)
        else:
            axes = [draw_axis(self.layout.draws), *axes]
            seed = validated(Config, {"seed": base["seed"]}, self.place).seed
            chosen = random_combinations(base, axes, seed, place)
        points = [_point(one, self.place) for one in chosen]
        return Study(self.name, self.place, self.layout, axes, points)


def read_top_level(settings: Json) -> Config:
    """Validate all of a config but the entries of its studies and experiments."""
    sections = {k: filled(v) for k, v in settings.items() if k in _SECTIONS and isinstance(v, dict)}
    return validated(Config, filled(settings | sections), "")


def read_studies(config: Config) -> list[Study]:
    """Validate every point of a config. Too large a sweep is refused before it is expanded."""
    entries = [
        _entry(section, name, filled(settings), config.rounds)
        for section in _SECTIONS
        for name, settings in sorted(getattr(config, section).items())
    ]
    if not entries:
        raise InputError("The config has nothing under studies: or experiments:. Add an entry.")
    if (total := sum(entry.fits for entry in entries)) > config.max_fits:
        largest = max(entries, key=lambda entry: entry.fits)
        raise InputError(
            f"The config asks for {total:,} fits, {largest.fits:,} of them in {largest.place}; the "
            f"limit is {config.max_fits:,}. Shorten the sweep, lower rounds, or raise max_fits."
        )
    studies = [entry.expanded(config.seed) for entry in entries]
    for study in studies:
        _require_distinct(study)
    return studies


_SECTIONS = {"studies": tuple(Simulation.model_fields), "experiments": _EXPERIMENT_KEYS}


def _entry(section: str, name: str, settings: Json, rounds: int | None) -> _Entry:
    place = f"{section}.{name}"
    shown = [
        key for key in Layout.model_fields if key not in OF_STUDIES_ONLY or section == "studies"
    ]
    require_keys(settings, [*_SECTIONS[section], *shown], place)
    if rounds and section == "studies":
        settings = settings | {"draws" if "draws" in settings else "rounds": rounds}
    layout = validated(Layout, {k: v for k, v in settings.items() if k in shown}, place)
    base = {k: v for k, v in settings.items() if k not in shown}
    axes = read_axes(layout.sweep, f"{place}.sweep")
    if layout.draws and layout.reference:
        raise InputError(f"{place}: random points have no partner for reference. Remove that.")
    if layout.draws and DRAW in layout.sweep:
        raise InputError(f"{place}.sweep.{DRAW}: a column has that name. Choose another.")
    return _Entry(name, place, layout, axes, base)


def _point(combination: Combination, place: str) -> Point:
    settings = combination.settings
    spec: Simulation | Experiment
    if place.startswith("studies."):
        spec = validated(Simulation, settings, place)
        dumped = spec.model_dump(mode="json")
    else:
        require_keys(settings, _EXPERIMENT_KEYS, place)
        analysis = {k: v for k, v in settings.items() if k in Analysis.model_fields}
        data = _data_options({k: v for k, v in settings.items() if k not in analysis}, place)
        spec = validated(Experiment, analysis | {"data": data}, place)
        dumped = spec.model_dump(mode="json", exclude={"data"}) | data.model_dump(mode="json")
    point = Point(spec, dumped, combination.labels)
    if point.target is not None:
        try:
            _require_state(point.target, Path.cwd())
        except InputError as error:
            raise InputError(f"{place}.target = {point.target!r}: {error}") from None
    return point


def _data_options(settings: Json, place: str) -> FileOptions:
    for key in ("measurement", "files"):
        if key not in settings:
            raise InputError(
                f"{place}.{key} is missing. An experiment needs measurement and files."
            )
    try:
        return kinds.validate(settings)
    except InputError as error:
        raise InputError(f"{place}: {as_keys(str(error))}") from None


@cache
def _require_state(text: str, folder: Path) -> None:
    from fockfit import states

    states.parse(text)


def _require_distinct(study: Study) -> None:
    seen = set()
    for point in study.points:
        if (cells := canonical(study.cells(point))) in seen:
            raise InputError(f"{study.place}.sweep has the point {cells} twice. Remove one.")
        seen.add(cells)


def _several(value: Value) -> list[Value]:
    return value if isinstance(value, list) else []
