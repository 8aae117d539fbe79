"""The tickets for a study's table and figures, with every name in them checked."""

from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.options import listed
from fockfit.quantities import QUANTITIES, Quantity, of_target_and_code
from fockfit.states.families import is_family
from fockfit.studies.config.model import GROUPS, STANDARD_QUANTITIES, FigureSpec
from fockfit.studies.config.study import Point, Study
from fockfit.studies.config.sweep import same
from fockfit.studies.config.validation import require_known
from fockfit.studies.hashing import canonical, code_digest
from fockfit.studies.jobs.records import Figure, FigurePoint, Table, TablePoint
from fockfit.studies.plan.tasks import Tasks

_NUMBERS = (
    *("converged", "gap", "objective", "dim", "iterations"),
    *("build_seconds", "solve_seconds", "build_cpu_seconds", "solve_cpu_seconds"),
)
_OTHERS = (
    "point",
    "round",
    "rounds",
    "estimator",
    "solver",
    "findings",
    "warnings",
    "error",
    "failed",
    "data",
    "agreement",
)
_MOST = {"fit": 1, "series": 1, "panels": 8}


def table_ticket(study: Study, tasks: Tasks) -> Table:
    """Add the study's work to `tasks`, and say how its results become a table."""
    numbers = _numeric_columns(study)
    for name in {*numbers, *_OTHERS, *STANDARD_QUANTITIES} & set(study.swept):
        raise InputError(f"{study.place}.sweep.{name}: a column has that name. Choose another.")
    for entry in study.layout.paper:
        selectors = [
            *study.swept,
            *(key for point in study.points for key in _keys(point.settings)),
        ]
        require_known(entry, dict.fromkeys([*numbers, *selectors]), f"{study.place}.paper")
    groups = [states for _, states in study.series] or [[point] for point in study.points]
    rounds = [own for states in groups for own in tasks.add(study, states)]
    points: list[TablePoint] = [
        {
            "cells": study.cells(point),
            "settings": point.settings,
            "paper": _published(study, point, numbers),
            "rounds": own,
            **tasks.target(point),
        }
        for point, own in zip(study.points, rounds, strict=True)
    ]
    if study.layout.reference:
        _add_references(study, points)
    return _table(study, points)


def rates_ticket(study: Study, of_states: Table, tasks: Tasks) -> Table:
    """Add the fits of the rates of the study's series, and say how they become a table."""
    whole, entries = study.of_whole_series(), iter(of_states["points"])
    points: list[TablePoint] = []
    for point, states in study.series:
        own = [next(entries) for _ in states]
        if point.spec.dynamics:
            rounds = zip(*(entry["rounds"] for entry in own), strict=True)
            points.append(
                {
                    "cells": whole.cells(point),
                    "settings": point.settings,
                    "paper": {},
                    "rounds": [tasks.add_rates(study, states, paths) for paths in rounds],
                    **tasks.target(point),
                }
            )
    return _table(whole, points)


def rate_columns(study: Study) -> list[str]:
    """The columns of numbers that the table of the study's rates will have."""
    names = {name: None for point in study.points for name in point.spec.dynamics}
    ends = ("estimate", "low", "high", "width", "determined", *["covered"] * study.simulated)
    return [f"{name}_{end}" for name in names for end in ends]


def _table(study: Study, points: list[TablePoint]) -> Table:
    table, summary = (f"results/tables/{study.name}{end}.csv" for end in ("", "_summary"))
    provenance = f"results/provenance/{study.name}.json"
    return {
        "name": study.name,
        "simulated": study.simulated,
        "points": points,
        "table": table,
        "summary": summary,
        "provenance": provenance,
        "outputs": [table, summary, provenance],
        "code": {"aggregate": code_digest("aggregate")},
    }


def figure_ticket(study: Study, table: Table, name: str, spec: FigureSpec, place: str) -> Figure:
    """Say what the figure results/figures/`name` shows."""
    axes = [axis.name for axis in study.axes]
    require_known(spec.where, [*study.swept, "round"], f"{place}.where", "axis")
    require_known(filter(None, [spec.x]), [*study.swept, "round"], f"{place}.x", "axis")
    require_known(filter(None, [spec.columns]), study.swept, f"{place}.columns", "axis")
    of_rates = "rates" in table["points"][0]["rounds"][0]
    numbers = rate_columns(study) if of_rates else _numeric_columns(study)
    numbers += ["infidelity"] * ("fidelity" in numbers)
    require_known(spec.y, numbers, f"{place}.y", "column")
    require_known(spec.log or [], ["x", *study.swept, *numbers], f"{place}.log", "column")
    require_known(spec.labels, [*study.swept, "round", *numbers], f"{place}.labels", "column")

    where = dict(spec.where)
    wanted = where.pop("round", None)
    everything = range(1, study.layout.rounds + 1)
    rounds = [
        k for k in everything if wanted is None or any(same(str(one), k) for one in listed(wanted))
    ]
    chosen = [k for k, point in enumerate(study.points) if point.matches(where)]
    if not chosen or not rounds:
        raise InputError(f"{place}.where = {spec.where} matches no row. Give values of the sweep.")
    kind = spec.kind
    if kind == "auto" and of_rates:
        kind = "series" if len(chosen) * len(rounds) == 1 and not spec.y else "sweep"
    if kind == "series" and not of_rates:
        raise InputError(f"{place}: kind: series shows the curves of rates. Give dynamics.")
    if kind == "auto":
        kind = "panels" if spec.show else "fit" if len(chosen) * len(rounds) == 1 else "sweep"
    if kind == "panels" and not spec.show:
        raise InputError(f"{place}.show is missing. Name the pictures, such as [data, wigner].")
    is_judged = study.simulated and (of_rates or any(one.spec.intervals for one in study.points))
    if kind in ("coverage", "scan", "pooled", "claims") and not is_judged:
        raise InputError(f"{place}: kind: {kind} needs a simulated study with intervals.")
    if kind == "scan" and len(axes) != 1:
        raise InputError(f"{place}: kind: scan follows one axis. Give the sweep exactly one.")
    if kind in _MOST:
        rounds = rounds[:1] if wanted is None else rounds
        if len(chosen) * len(rounds) > _MOST[kind]:
            raise InputError(
                f"{place} selects {len(chosen) * len(rounds)} fits, but kind: {kind} shows at most "
                f"{_MOST[kind]}. Narrow it with where."
            )
    end = "_width" if study.simulated else "_estimate"
    return {
        "name": name,
        "study": study.name,
        "table": table["table"],
        "kind": kind,
        "axes": axes,
        "rounds": rounds,
        "points": [_shown(k + 1, study.points[k], table["points"][k]) for k in chosen],
        "x": spec.x,
        "y": spec.y or [column for column in numbers if of_rates and column.endswith(end)],
        "columns": spec.columns,
        "log": spec.log,
        "labels": spec.labels,
        "show": list(spec.show),
        "title": spec.title,
        "outputs": [f"results/figures/{name}.{suffix}" for suffix in ("png", "pdf")],
        "code": {"plot": code_digest("plot")},
    }


def _shown(number: int, point: Point, entry: TablePoint) -> FigurePoint:
    shown: FigurePoint = {
        "point": number,
        "solver": point.spec.fit.solver,
        "level": point.spec.level,
        "cells": entry["cells"],
        "paper": entry["paper"],
        "target": entry["target"],
        "rotate": entry["rotate"],
        "files": entry["files"],
    }
    if "code" in entry:
        shown["code"] = entry["code"]
    return shown


def _numeric_columns(study: Study) -> list[str]:
    """The columns of numbers that the table will have."""
    names = {name: None for point in study.points for name in point.spec.observables}
    bounded = {name: None for point in study.points for name in point.spec.intervals}
    has_all = "all" in bounded
    bounded = {name: None for name in bounded if name not in GROUPS}
    if has_all or any(point.spec.headlines for point in study.points):
        bounded |= {name: None for name, cls in QUANTITIES.items() if cls.headline}
        bounded |= {one.name: None for point in study.points for one in _of_target_and_code(point)}
    if not study.simulated and not any(point.target for point in study.points):
        bounded.pop("fidelity", None)
    names = dict.fromkeys(STANDARD_QUANTITIES) | names | bounded
    if not study.simulated and not any(point.target for point in study.points):
        del names["fidelity"]
    columns = [*names, *_NUMBERS, *["agreement"] * bool(study.layout.reference)]
    if study.simulated and any(point.target for point in study.points):
        columns.append("fidelity_to_truth")
    ends = ("estimate", "low", "high", "width", "determined", *["covered"] * study.simulated)
    return columns + [f"{name}_{end}" for name in bounded for end in ends]


def _of_target_and_code(point: Point) -> list[Quantity]:
    code = point.spec.code
    return of_target_and_code(point.target if is_family(point.target) else None, code)


def _keys(settings: Json, prefix: str = "") -> list[str]:
    inner = [_keys(v, f"{prefix}{k}.") for k, v in settings.items() if isinstance(v, dict)]
    return [prefix + key for key in settings] + [key for keys in inner for key in keys]


def _published(study: Study, point: Point, numbers: list[str]) -> dict[str, float]:
    found: dict[str, float] = {}
    for entry in study.layout.paper:
        values = {key: value for key, value in entry.items() if key in numbers}
        for key, value in values.items():
            try:
                float(str(value))  # --config hands numbers over as text
            except ValueError:
                raise InputError(
                    f"{study.place}.paper: {key} = {value!r} must be a number."
                ) from None
        if point.matches({key: value for key, value in entry.items() if key not in values}):
            found |= {key: float(value) for key, value in values.items()}
    return found


def _add_references(study: Study, points: list[TablePoint]) -> None:
    """Pair each fit with the one of the same round at the reference's values of the axes."""
    reference, place = study.layout.reference, f"{study.place}.reference"
    axes = [axis.name for axis in study.axes]
    require_known(reference, axes, place, "axis")

    def rest(entry: TablePoint) -> str:
        return canonical([entry["cells"][axis] for axis in axes if axis not in reference])

    pairs = zip(study.points, points, strict=True)
    matching = [entry for point, entry in pairs if point.matches(reference)]
    partners = {rest(entry): entry for entry in matching}
    if not matching or len(partners) < len(matching):
        raise InputError(f"{place} = {reference} must give one value that the sweep has per axis.")
    for entry in points:
        for own, other in zip(entry["rounds"], partners[rest(entry)]["rounds"], strict=True):
            own["reference"] = other["fit"]
