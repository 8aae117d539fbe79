"""A config as validated studies, each expanded into its points."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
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
from fockfit.studies.config.series import axis_of, states_of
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

_EXPERIMENT_KEYS = (*kinds.option_names(), *Analysis.model_fields, "each")


@dataclass(frozen=True)
class Point:
    """One combination of the swept values."""

    spec: Simulation | Experiment
    #: `spec` as JSON, laid out as in the config.
    settings: Json
    #: The labels on the named axes.
    labels: Mapping[str, str | float]
    #: For a state of a series, its place on the axis, if that is a number.
    time: float | None = None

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
    #: If its points are the states of series: each whole series, with the points of its states.
    series: list[tuple[Point, list[Point]]] = field(default_factory=list)

    def of_whole_series(self) -> "Study":
        """The study whose points are those series that have rates. It has no axis of states."""
        points = [whole for whole, _ in self.series if whole.spec.dynamics]
        return Study(f"{self.name}_rates", self.place, self.layout, self.axes[:-1], points)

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
        study = Study(self.name, self.place, self.layout, axes, points)
        study = _with_states(study) if any(axis_of(point.spec) for point in points) else study
        for point in study.points:
            _require_named(point, self.place)
        return study


def _with_states(study: Study) -> Study:
    """`study` with a point for each state of its series, on one more axis."""
    names = {axis_of(point.spec) for point in study.points}
    if len(names) > 1 or (name := names.pop()) is None:
        raise InputError(
            f"{study.place}: its points are series along different axes, or only some are series. "
            "Give them an entry each."
        )
    if name in study.swept:
        raise InputError(f"{study.place}.sweep.{name}: the series has that axis. Choose another.")
    try:
        series = [(point, states_of(point)) for point in study.points]
    except InputError as error:
        raise InputError(f"{study.place}: {as_keys(str(error))}") from None
    if any(whole.spec.dynamics and own[0].time is None for whole, own in series):
        raise InputError(
            f"{study.place}: dynamics needs times, but {name} holds text. Give numbers."
        )
    points = [point for _, own in series for point in own]
    return replace(study, axes=[*study.axes, Axis(name, [{}])], points=points, series=series)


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
    if (total := sum(len(one.points) * one.layout.rounds for one in studies)) > config.max_fits:
        raise InputError(
            f"With the states of its series, the config asks for {total:,} fits; the limit is "
            f"{config.max_fits:,}. Shorten the sweep, lower rounds, or raise max_fits."
        )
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
        analysis = {k: v for k, v in settings.items() if k in (*Analysis.model_fields, "each")}
        data = _data_options({k: v for k, v in settings.items() if k not in analysis}, place)
        spec = validated(Experiment, analysis | {"data": data}, place)
        dumped = spec.model_dump(mode="json", exclude={"data"}) | data.model_dump(mode="json")
    return Point(spec, dumped, combination.labels)


def _require_named(point: Point, place: str) -> None:
    """Refuse a target or a code that cannot be read."""
    for key, text in (("target", point.target), ("code", point.spec.code)):
        try:
            _read_named(key, text, Path.cwd())
        except InputError as error:
            raise InputError(f"{place}.{key} = {text!r}: {error}") from None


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
def _read_named(key: str, text: str | None, folder: Path) -> None:
    from fockfit import states

    if text is not None:
        (states.code if key == "code" else states.target)(text)


def _require_distinct(study: Study) -> None:
    seen = set()
    for point in study.points:
        if (cells := canonical(study.cells(point))) in seen:
            raise InputError(f"{study.place}.sweep has the point {cells} twice. Remove one.")
        seen.add(cells)


def _several(value: Value) -> list[Value]:
    return value if isinstance(value, list) else []
