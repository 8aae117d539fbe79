"""The tickets for a study's table and figures, with every name in them checked."""

from typing import Any

from fockfit.errors import InputError
from fockfit.studies.config import STANDARD_QUANTITIES, FigureSpec
from fockfit.studies.hashing import canonical, code_digest
from fockfit.studies.study import Point, Study
from fockfit.studies.tasks import Tasks
from fockfit.studies.tickets import Ticket
from fockfit.studies.validation import require_known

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
    "data",
    "agreement",
)
_MOST = {"fit": 1, "panels": 8}


def table_ticket(study: Study, tasks: Tasks) -> Ticket:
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
    points = [
        {
            "cells": study.cells(point),
            "settings": point.settings,
            "paper": _published(study, point, numbers),
            "rounds": tasks.add(study, point),
        }
        | tasks.target(point)
        for point in study.points
    ]
    if study.layout.reference:
        _add_references(study, points)
    return {
        "study": study.name,
        "swept": study.swept,
        "points": points,
        "table": f"results/tables/{study.name}.csv",
        "summary": f"results/tables/{study.name}_summary.csv",
        "provenance": f"results/provenance/{study.name}.json",
        "code": {"aggregate": code_digest("aggregate")},
    }


def figure_ticket(study: Study, table: Ticket, name: str, spec: FigureSpec, place: str) -> Ticket:
    """Say what the figure results/figures/`name` shows."""
    axes = [axis.name for axis in study.axes]
    require_known(spec.where, [*study.swept, "round"], f"{place}.where", "axis")
    require_known(filter(None, [spec.x]), [*study.swept, "round"], f"{place}.x", "axis")
    require_known(filter(None, [spec.columns]), study.swept, f"{place}.columns", "axis")
    numbers = _numeric_columns(study)
    numbers += ["infidelity"] * ("fidelity" in numbers)
    require_known(spec.y, numbers, f"{place}.y", "column")
    require_known(spec.log or [], ["x", *study.swept, *numbers], f"{place}.log", "column")
    require_known(spec.labels, [*study.swept, "round", *numbers], f"{place}.labels", "column")

    where = dict(spec.where)
    wanted = where.pop("round", None)
    everything = range(1, study.layout.rounds + 1)
    listed = wanted if isinstance(wanted, list) else [wanted]
    rounds = [k for k in everything if wanted is None or k in listed]
    chosen = [k for k, point in enumerate(study.points) if point.matches(where)]
    if not chosen or not rounds:
        raise InputError(f"{place}.where = {spec.where} matches no row. Give values of the sweep.")
    kind = spec.kind
    if kind == "auto":
        kind = "panels" if spec.show else "fit" if len(chosen) * len(rounds) == 1 else "sweep"
    if kind == "panels" and not spec.show:
        raise InputError(f"{place}.show is missing. Name the pictures, such as [data, wigner].")
    if kind != "sweep":
        rounds = rounds[:1] if wanted is None else rounds
        if len(chosen) * len(rounds) > _MOST[kind]:
            raise InputError(
                f"{place} selects {len(chosen) * len(rounds)} fits, but kind: {kind} shows at most "
                f"{_MOST[kind]}. Narrow it with where."
            )
    return spec.model_dump(mode="json", exclude={"caption", "where"}) | {
        "kind": kind,
        "axes": axes,
        "table": table["table"],
        "rounds": rounds,
        "points": [
            {"point": k + 1, "solver": study.points[k].spec.fit.solver}
            | {key: table["points"][k][key] for key in ("cells", "paper", "target", "rotate")}
            for k in chosen
        ],
        "outputs": [f"results/figures/{name}.{suffix}" for suffix in ("png", "pdf")],
        "code": {"plot": code_digest("plot")},
    }


def _numeric_columns(study: Study) -> list[str]:
    """The columns of numbers that the table will have."""
    names = {name: None for point in study.points for name in point.spec.observables}
    bounded = {name: None for point in study.points for name in point.spec.intervals}
    names = dict.fromkeys(STANDARD_QUANTITIES) | names | bounded
    if not study.simulated and not any(point.target for point in study.points):
        del names["fidelity"]
    columns = [*names, *_NUMBERS, *["agreement"] * bool(study.layout.reference)]
    if study.simulated and any(point.target for point in study.points):
        columns.append("fidelity_to_truth")
    ends = ("low", "high", "width", *["covered"] * study.simulated)
    return columns + [f"{name}_{end}" for name in bounded for end in ends]


def _keys(settings: dict[str, Any], prefix: str = "") -> list[str]:
    inner = [_keys(v, f"{prefix}{k}.") for k, v in settings.items() if isinstance(v, dict)]
    return [prefix + key for key in settings] + [key for keys in inner for key in keys]


def _published(study: Study, point: Point, numbers: list[str]) -> dict[str, float]:
    found: dict[str, float] = {}
    for entry in study.layout.paper:
        values = {key: value for key, value in entry.items() if key in numbers}
        for key, value in values.items():
            if type(value) not in (int, float):
                raise InputError(f"{study.place}.paper: {key} = {value!r} must be a number.")
        if point.matches({key: value for key, value in entry.items() if key not in values}):
            found |= {key: float(value) for key, value in values.items()}
    return found


def _add_references(study: Study, points: list[dict[str, Any]]) -> None:
    """Pair each fit with the one of the same round at the reference's values of the axes."""
    reference, place = study.layout.reference, f"{study.place}.reference"
    axes = [axis.name for axis in study.axes]
    require_known(reference, axes, place, "axis")

    def rest(entry: dict[str, Any]) -> str:
        return canonical([entry["cells"][axis] for axis in axes if axis not in reference])

    pairs = zip(study.points, points, strict=True)
    matching = [entry for point, entry in pairs if point.matches(reference)]
    partners = {rest(entry): entry for entry in matching}
    if not matching or len(partners) < len(matching):
        raise InputError(f"{place} = {reference} must give one value that the sweep has per axis.")
    for entry in points:
        for own, other in zip(entry["rounds"], partners[rest(entry)]["rounds"], strict=True):
            own["reference"] = other["fit"]
