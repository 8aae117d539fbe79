"""One figure, as PNG and PDF."""

import textwrap

import pandas as pd
from matplotlib.figure import Figure

from fockfit.baselines import BASELINES
from fockfit.fit import load_fit
from fockfit.plots.coverage import claims_figure, coverage_figure, pooled_figure, scan_figure
from fockfit.plots.style import literal, new_figure, save_figure, styled
from fockfit.plots.sweep import sweep_figure
from fockfit.plots.sweep_labels import describe
from fockfit.states.families import Family
from fockfit.storage.store import load_data
from fockfit.studies.claims import NOTHING_TO_CLAIM, claimed
from fockfit.studies.config.sweep import DRAW
from fockfit.studies.coverage import along_line, judged, pooled
from fockfit.studies.jobs import records
from fockfit.studies.stages import numbered, target_of
from fockfit.studies.stages.joint import with_parts
from fockfit.studies.stages.rate_rows import stored_rates
from fockfit.uncertainty.report import report


def run(ticket: records.Figure) -> None:
    """Draw the figure that `ticket` describes."""
    points = {point["point"]: point for point in ticket["points"]}
    table = pd.read_csv(ticket["table"], encoding="utf-8", low_memory=False)
    table = table[table["point"].isin(points) & table["round"].isin(ticket["rounds"])].copy()
    for name in ticket["points"][0]["cells"]:  # as the user wrote them, not as CSV reads them
        table[name] = pd.Series({k: points[p]["cells"][name] for k, p in table["point"].items()})
    fitted, errors = table[table["fit_file"].notna()], table["error"].dropna()
    with styled():
        kinds = {"sweep": _sweep, "fit": _fit, "panels": _panels, "series": _series}
        draw = kinds.get(ticket["kind"], _coverage)
        figure = draw(fitted.copy(), points, ticket) if len(fitted) else _notice(errors.iloc[0])
        if len(errors):
            _entitle(figure, f"Errors in {len(errors)} of {len(table)} rows: see the table")
        if ticket["title"]:
            _entitle(figure, literal(ticket["title"]))
        save_figure(figure, *ticket["outputs"])


def _entitle(figure: Figure, words: str) -> None:
    """Put `words` before the figure's own title, which keeps its place and colour."""
    if own := figure.get_suptitle():
        next(text for text in figure.texts if text.get_text() == own).set_text(f"{words}. {own}")
    else:
        figure.suptitle(words)


def _coverage(
    table: pd.DataFrame, points: dict[int, records.FigurePoint], ticket: records.Figure
) -> Figure:
    level, axes = next(iter(points.values()))["level"], ticket["axes"]
    if not any(name.endswith("_covered") for name in table):
        return _notice(table["error"].iloc[0])
    if ticket["kind"] == "scan":
        return scan_figure(
            along_line(table, axes[0]), ticket["labels"].get(axes[0], axes[0]), level
        )
    if ticket["kind"] == "claims":
        fates = claimed(table, axes)
        return claims_figure(fates) if len(fates) else _notice(NOTHING_TO_CLAIM)
    if ticket["kind"] == "pooled":
        return pooled_figure(pooled(table, [axis for axis in axes if axis != DRAW]), level)
    return coverage_figure(judged(table, axes), level)


def _notice(error: str) -> Figure:
    """In place of a figure none of whose fits exist."""
    figure = new_figure(6, 2)
    text = literal(textwrap.fill(textwrap.shorten(error, 400), 80))
    figure.text(0.5, 0.45, text, ha="center", va="center")
    return figure


def _sweep(
    table: pd.DataFrame, points: dict[int, records.FigurePoint], ticket: records.Figure
) -> Figure:
    for name in {name for point in points.values() for name in point["paper"]}:
        table[f"paper_{name}"] = [
            points[k]["paper"].get(name, float("nan")) for k in table["point"]
        ]
    solvers = [points[k]["solver"] for k in table["point"]]
    methods = [
        estimator if estimator in BASELINES or solver == "auto" else solver
        for estimator, solver in zip(
            table.get("estimator", ["auto"] * len(table)), solvers, strict=True
        )
    ]
    return sweep_figure(
        table,
        ticket["axes"],
        methods,
        x=ticket["x"],
        y=ticket["y"],
        columns=ticket["columns"],
        log=ticket["log"],
        labels=ticket["labels"],
    )


def _fit(
    table: pd.DataFrame, points: dict[int, records.FigurePoint], ticket: records.Figure
) -> Figure:
    from fockfit.plots.fit import report_figure

    row = table.iloc[0]
    fit, point = load_fit(row["fit_file"]), points[row["point"]]
    target = target_of(point["target"], load_data(row["data_file"]).extra)
    aim = with_parts(target, fit.space)
    figure = report_figure(report(fit, aim, point["rotate"], code=point.get("code")))
    if row["data"] == "simulated":
        _entitle(figure, "Simulated data")
    return figure


def _series(
    table: pd.DataFrame, points: dict[int, records.FigurePoint], ticket: records.Figure
) -> Figure:
    from fockfit.series.curves import series_figure
    from fockfit.series.summary import Figures, Wanted

    row = table.iloc[0]
    (rates, settings), point = stored_rates(row["fit_file"]), points[row["point"]]
    times = dict(zip(numbered(settings, "fit"), settings["at"], strict=True))
    states = pd.read_csv(
        f"results/tables/{ticket['states']}.csv", encoding="utf-8", low_memory=False
    )
    states = states[states["fit_file"].isin(times)].drop_duplicates("fit_file")
    at, fits = states["fit_file"].map(times).to_numpy(float), [*map(load_fit, states["fit_file"])]
    figures = [
        Figures.of_row(own) for own in states.drop(columns=ticket["axis"]).to_dict("records")
    ]
    is_fixed = point["target"] and "{" not in point["target"] and not point["rotate"]
    target = point["target"] if is_fixed else None
    wanted = Wanted(target, level=point["level"], code=point.get("code"))
    figure = series_figure(ticket["axis"], at, fits, figures, wanted, rates)
    if row["data"] == "simulated":
        _entitle(figure, "Simulated data")
    return figure


def _panels(
    table: pd.DataFrame, points: dict[int, records.FigurePoint], ticket: records.Figure
) -> Figure:
    from fockfit.plots.panels import Row, panel_figure

    varying = [name for name in (*ticket["axes"], "round") if table[name].nunique(dropna=False) > 1]
    rows = []
    for row in table.to_dict("records"):
        extra = load_data(row["data_file"]).extra
        named = points[row["point"]]["target"]
        truth = extra["truth"] if "truth" in extra else target_of(named, extra)
        truth = None if isinstance(truth, Family) else truth
        label = describe({name: row[name] for name in varying}, ticket["labels"])
        if (fit := load_fit(row["fit_file"])).space.is_joint:
            return _notice("Panels show one mode. For a joint state, use a figure of kind: fit.")
        rows.append(Row(label, fit, truth, extra))
    return panel_figure(ticket["show"], rows)
