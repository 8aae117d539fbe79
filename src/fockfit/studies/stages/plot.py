"""One figure, as PNG and PDF."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from fockfit.baselines import BASELINES
from fockfit.fit import load_fit
from fockfit.plots.style import literal, save_figure, styled
from fockfit.plots.sweep import sweep_figure
from fockfit.plots.sweep_labels import describe
from fockfit.storage.store import load_data
from fockfit.studies.stages import target_of
from fockfit.studies.tickets import Ticket
from fockfit.uncertainty.report import report


def run(ticket: Ticket) -> None:
    """Draw the figure that `ticket` describes."""
    points = {point["point"]: point for point in ticket["points"]}
    table = pd.read_csv(ticket["table"], encoding="utf-8")
    table = table[table["point"].isin(points) & table["round"].isin(ticket["rounds"])].copy()
    for name in ticket["points"][0]["cells"]:  # as the user wrote them, not as CSV reads them
        table[name] = pd.Series({k: points[p]["cells"][name] for k, p in table["point"].items()})
    with styled():
        draw = {"sweep": _sweep, "fit": _fit, "panels": _panels}[ticket["kind"]]
        figure = draw(table, points, ticket)
        if ticket["title"]:
            _entitle(figure, literal(ticket["title"]))
        save_figure(figure, *ticket["outputs"])


def _entitle(figure: Figure, words: str) -> None:
    """Put `words` before the figure's own title, which keeps its place and colour."""
    if own := figure.get_suptitle():
        next(text for text in figure.texts if text.get_text() == own).set_text(f"{words}. {own}")
    else:
        figure.suptitle(words)


def _sweep(table: pd.DataFrame, points: dict[int, Any], ticket: Ticket) -> Figure:
    for name in {name for point in points.values() for name in point["paper"]}:
        table[f"paper_{name}"] = [
            points[k]["paper"].get(name, float("nan")) for k in table["point"]
        ]
    solvers = [points[k]["solver"] for k in table["point"]]
    methods = [
        estimator if estimator in BASELINES or solver == "auto" else solver
        for estimator, solver in zip(table["estimator"], solvers, strict=True)
    ]
    options = {key: ticket[key] for key in ("x", "y", "columns", "log", "labels")}
    return sweep_figure(table, ticket["axes"], methods, **options)


def _fit(table: pd.DataFrame, points: dict[int, Any], ticket: Ticket) -> Figure:
    from fockfit.plots.fit import report_figure

    row = table.iloc[0]
    fit, point = load_fit(row["fit_file"]), points[row["point"]]
    target = target_of(point, load_data(row["data_file"]).extra)
    figure = report_figure(report(fit, target, point["rotate"]))
    if row["data"] == "simulated":
        _entitle(figure, "Simulated data")
    return figure


def _panels(table: pd.DataFrame, points: dict[int, Any], ticket: Ticket) -> Figure:
    from fockfit.plots.panels import Row, panel_figure

    varying = [name for name in (*ticket["axes"], "round") if table[name].nunique(dropna=False) > 1]
    rows = []
    for row in table.to_dict("records"):
        extra = load_data(row["data_file"]).extra
        truth = extra["truth"] if "truth" in extra else target_of(points[row["point"]], extra)
        label = describe({name: row[name] for name in varying}, ticket["labels"])
        rows.append(Row(label, load_fit(row["fit_file"]), truth, extra))
    return panel_figure(ticket["show"], rows)
