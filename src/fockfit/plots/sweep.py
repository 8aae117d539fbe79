"""Columns of a table against a swept setting, with error bars over rounds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullFormatter

from fockfit.plots import style
from fockfit.plots.style import literal
from fockfit.plots.sweep_labels import axis_label, describe, value_text

_LINES = ("-", "--", "-.", ":")
_FLOOR = 1e-16  # of the infidelity: the rounding of F
_MOST_IN_LEGEND = 16
_TRUE: style.Look = {
    "color": style.GREY,
    "linestyle": ":",
    "marker": "_",
    "markersize": 9,
    "zorder": 1,
}
_PAPER: style.Look = {
    "color": style.GREY,
    "linestyle": "",
    "marker": "x",
    "markersize": 8,
    "zorder": 1.5,
}
_HOLLOW: style.Look = {"linestyle": "", "markerfacecolor": "white"}


@dataclass
class _Series:
    label: str
    rows: pd.Index
    look: style.Look
    #: From −1/2 to 1/2: its place beside the others, where x is not a number.
    offset: float


def sweep_figure(
    table: pd.DataFrame,
    axes: Sequence[str],
    methods: Sequence[str],
    *,
    x: str | None = None,
    y: Sequence[str] = (),
    columns: str | None = None,
    log: Sequence[str] | None = None,
    labels: Mapping[str, str] | None = None,
) -> Figure:
    """A panel for each of `y` against `x`, and for each value of `columns`.

    `table` has a row per fit, `axes` names its swept columns, and `methods` gives each row's
    estimator or solver, which decides its colour. The other axes make separate curves.
    """
    labels, table = labels or {}, table.assign(_method=list(methods))
    if "fidelity" in table:
        table["infidelity"] = np.maximum(1 - table["fidelity"], _FLOOR)
    if "paper_fidelity" in table:
        table["paper_infidelity"] = (1 - table["paper_fidelity"]).where(lambda v: v > 0)
    varying = [name for name in axes if table[name].nunique(dropna=False) > 1 and name != columns]
    x = x or _longest(table, varying) or "round"
    y = list(y) or _default_y(table)
    ticks = None if _numeric(table[x]) else list(dict.fromkeys(map(value_text, table[x])))
    table["_x"] = [ticks.index(value_text(v)) if ticks else float(v) for v in table[x]]
    # An axis that moves in step with x, or with the columns, makes no curves of its own.
    groups = table.groupby([x, *([columns] if columns else [])], dropna=False, sort=False)
    series = _series(
        table, [n for n in varying if groups[n].nunique(dropna=False).max() > 1], labels
    )
    facets = _groups(table, columns) if columns else [(None, table)]

    figure, grid = _grid(len(y), len(facets), len(series))
    for name, row in zip(y, grid, strict=True):
        for (value, part), panel in zip(facets, row, strict=True):
            logarithmic = _is_log(table, name, name, log)
            if name in part:
                _draw(panel, part, name, series, ticks is not None, logarithmic)
            _scale_x(panel, table["_x"], ticks, _is_log(table, "_x", x, log))
            _scale_y(panel, logarithmic)
            if not columns or name == y[-1]:
                panel.set_xlabel(literal(axis_label(x, labels)))
            if columns and name == y[0]:
                panel.set_title(literal(describe({columns: value}, labels)))
        row[0].set_ylabel(literal(axis_label(name, labels)))
    _legend(figure, table, y, series)
    return figure


def _groups(table: pd.DataFrame, by: str | list[str]) -> list[tuple[Any, pd.DataFrame]]:
    """Without `iter`, `list` asks for a length, which pandas 2 cannot give if a key is null."""
    return list(iter(table.groupby(by, dropna=False, sort=False)))


def _numeric(values: pd.Series) -> bool:
    return all(isinstance(v, Real) and not isinstance(v, bool) and v == v for v in values)


def _longest(table: pd.DataFrame, names: Sequence[str]) -> str | None:
    return max(names, key=lambda n: (_numeric(table[n]), table[n].nunique()), default=None)


def _default_y(table: pd.DataFrame) -> list[str]:
    if "fidelity" not in table:
        return [
            *(name for name in ("mean_photons", "purity") if name in table),
            "solve_cpu_seconds",
        ]
    return ["infidelity" if table["fidelity"].min() > 0.999 else "fidelity", "solve_cpu_seconds"]


def _is_log(table: pd.DataFrame, column: str, name: str, log: Sequence[str] | None) -> bool:
    if column not in table or not (table[column] > 0).any():
        return False
    if log is not None:
        return name in log or (column == "_x" and "x" in log)
    values = table[column].astype(float)
    if column == "_x":
        return bool(values.min() > 0 and values.max() >= 30 * values.min())
    return name in ("infidelity", "gap") or name.endswith("seconds")


def _series(table: pd.DataFrame, names: list[str], labels: Mapping[str, str]) -> list[_Series]:
    """A curve for each combination of `names`; several, if its rows differ in their method."""
    groups = _groups(table, names) if names else [((), table)]
    shaded = len(groups) > 1 and table["_method"].nunique() == 1  # colour is free for the setting
    found = []
    for k, (values, group) in enumerate(groups):
        place = k / (len(groups) - 1) if len(groups) > 1 else 0.5
        look: style.Look = {
            "marker": style.MARKERS[k % len(style.MARKERS)],
            "markersize": 6.5 - 2.5 * place,  # so that curves that coincide all stay visible
            "linestyle": "-" if shaded else _LINES[k % len(_LINES)],
        }
        words = describe(dict(zip(names, values, strict=True)), labels)
        for method, part in group.groupby("_method", sort=False):
            shade = mpl.colormaps[style.SEQUENTIAL](0.85 * place)
            colour = {"color": shade if shaded else style.method_colour(method)}
            label = words if len(part) == len(group) else f"{words}, {method}".removeprefix(", ")
            found.append(_Series(label, part.index, look | colour, place - 0.5))
    return found


def _grid(quantities: int, facets: int, series: int) -> tuple[Figure, list[list[Axes]]]:
    """A figure, and for each quantity its panels."""
    across = facets if facets > 1 else 2 if quantities == 4 else min(quantities, 3)
    down = math.ceil(quantities * facets / across)
    legend = 0.2 * math.ceil(min(series + 1, _MOST_IN_LEGEND) / across)
    figure = style.new_figure(max(3.3 * across + 0.3, 4.4), 2.6 * down + 0.2 + legend)
    share: style.Look = {"sharex": True, "sharey": "row"} if facets > 1 else {}
    panels = list(figure.subplots(down, across, squeeze=False, **share).flat)
    for unused in panels[quantities * facets :]:
        unused.remove()
    return figure, [panels[k * facets : (k + 1) * facets] for k in range(quantities)]


def _draw(
    panel: Axes, table: pd.DataFrame, name: str, series: list[_Series], named: bool, log: bool
) -> None:
    for k, one in enumerate(series):
        rows = table.loc[table.index.intersection(one.rows)].astype({name: float})
        groups = rows.groupby("_x")
        mean, spread = groups[name].mean(), groups[name].std()
        if name == "converged" or name.endswith("_covered"):  # a share: its standard error
            spread = spread / np.sqrt(groups[name].count())
        at = mean.index.to_numpy(float)
        if named:  # side by side, and not joined
            at = at + 0.35 * one.offset
        look: style.Look = one.look | ({"linestyle": ""} if named else {})
        below, above = spread, spread
        if log:  # a bar that would cross zero ends at the least value
            below = spread.where(spread < mean, np.maximum(mean - groups[name].min(), 0))
        if name in ("fidelity", "agreement"):
            above = np.minimum(spread, np.maximum(1 - mean, 0))
        bars = np.nan_to_num([below, above]) if spread.notna().any() else None
        panel.errorbar(at, mean, bars, linewidth=1.2, elinewidth=0.8, zorder=2 + k, **look)
        flagged = ~groups["converged"].all().to_numpy(bool)
        panel.plot(at[flagged], mean[flagged], zorder=2.5 + k, **look | _HOLLOW)
        if f"{name}_true" in rows and name != "fidelity":
            true: style.Look = _TRUE | ({"linestyle": ""} if named else {})
            panel.plot(at, groups[f"{name}_true"].mean(), **true)
    if f"paper_{name}" in table:
        published = table[["_x", f"paper_{name}"]].dropna().drop_duplicates()
        panel.plot(published["_x"], published[f"paper_{name}"], **_PAPER)


def _scale_x(panel: Axes, values: pd.Series, ticks: list[str] | None, log: bool) -> None:
    if ticks:
        slanted: style.Look = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
        crowded = len(ticks) * max(map(len, ticks)) > 36
        panel.set_xticks(range(len(ticks)), map(literal, ticks), **(slanted if crowded else {}))
        panel.set_xlim(-0.6, len(ticks) - 0.4)
    elif log:
        panel.set_xscale("log")
    elif (values == values.round()).all():
        panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _scale_y(panel: Axes, log: bool) -> None:
    if log:
        panel.set_yscale("log")
        panel.yaxis.set_minor_formatter(NullFormatter())
        low, high = panel.get_ylim()
        if high < 10 * low:  # too narrow to be sure of a labelled power of ten
            panel.set_ylim(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high)))
    else:
        panel.ticklabel_format(axis="y", useOffset=False)
    panel.grid(axis="y", color="0.92", linewidth=0.6)
    panel.set_axisbelow(True)


def _legend(figure: Figure, table: pd.DataFrame, y: list[str], series: list[_Series]) -> None:
    shown = series[:: math.ceil(len(series) / _MOST_IN_LEGEND)]
    entries = [(one.label, one.look) for one in shown if one.label]
    if any(f"{name}_true" in table and name != "fidelity" for name in y):
        entries.append(("true value", _TRUE))
    if any(f"paper_{name}" in table for name in y):
        entries.append(("paper", _PAPER))
    if not table["converged"].all():
        entries.append(("not certified", _HOLLOW | {"color": style.GREY, "marker": "o"}))
    simulated = (table["data"] == "simulated").any()
    if entries or simulated:
        longest = max((len(label) for label, _ in entries), default=1)
        across = max(1, int(figure.get_figwidth() / (0.65 + 0.07 * longest)))
        figure.legend(
            [Line2D([], [], linewidth=1.2, **look) for _, look in entries],
            [literal(label) for label, _ in entries],
            loc="outside lower center",
            ncols=math.ceil(len(entries) / math.ceil(len(entries) / across)) if entries else 1,
            title="Simulated data" if simulated else None,
            title_fontproperties={"size": 8, "style": "italic"},
            handlelength=2.8,
        )
