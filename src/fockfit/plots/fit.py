"""The one-page report of a fit: data, residuals, Wigner function, populations and figures."""

import textwrap
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fockfit.measurements.geometry import AveragedHistogram
from fockfit.plots import acquisition, joint, joint_data, style
from fockfit.plots.comparison import compare
from fockfit.plots.state import figures_panel, populations_panel, state_panel
from fockfit.plots.wording import BUDGET_TITLE, budget_table, claim_sentences, verdict
from fockfit.uncertainty.report import Report

# In inches. The layout is fixed: automatic ones clip the labels of square panels.
_WIDTH, _COLUMN, _ROW, _SIDE, _LINE_HEIGHT = 12.5, 4.05, 3.45, 2.55, 0.15
_WRAP, _MAX_LINES, _MAX_FIGURES = 175, 14, 9
_WARNING = "#9C3D00"


def report_figure(report: Report) -> Figure:
    """The page of a fit, with its numbers and intervals."""
    fit = report.result
    warnings = [line for text in report.warnings for line in _wrapped(text)]
    if len(warnings) > _MAX_LINES:
        warnings[_MAX_LINES:] = ["More warnings are in the summary."]
    claims = [line for text in claim_sentences(report) for line in _wrapped(text)]
    budget = _transposed(budget_table(report))
    # From the bottom up: the warnings, the budget with its title, and the claims.
    tops = np.cumsum([*map(_height, (len(warnings), len(budget) + bool(budget), len(claims)))])
    below = float(tops[-1])
    extra = acquisition.panels(fit.notes.get("input", {}).get("curves", {}))
    of_parts, extra = (joint.panels(report) + extra, []) if fit.space.is_joint else ([], extra)
    rows = 1 + -(-len(of_parts) // 3) if of_parts else 2 + bool(extra)
    height = below + rows * _ROW + 0.3
    with style.styled():
        figure = style.Page(figsize=(_WIDTH, height))
        figure.set_layout_engine("none")

        def panel(row: int, column: int, width: float = _SIDE) -> Axes:
            left, bottom = 0.75 + column * _COLUMN, below + 0.55 + (rows - 1 - row) * _ROW
            return figure.add_axes((left / _WIDTH, bottom / height, width / _WIDTH, _SIDE / height))

        colour = style.BLACK if fit.converged else style.VERMILION
        figure.suptitle(_title(report), y=1 - 0.1 / height, color=colour)
        top, where = [panel(0, column) for column in range(3)], fit.data.measurement.geometry()
        if isinstance(where, AveragedHistogram):
            acquisition.compare_averaged(top, fit, where.edges)
        elif of_parts:
            joint_data.compare(top, fit)
        else:
            compare(top, fit)
        for column, draw in enumerate(extra):
            draw(panel(2, column, _SIDE + 0.4))
        for place, draw in enumerate(of_parts):
            draw(panel(1 + place // 3, place % 3))
        if not of_parts:
            state_panel(panel(1, 0), fit)
            populations_panel(panel(1, 1, _SIDE + 0.4), report)
            figures_panel(panel(1, 2), report)
        _write(figure, warnings, tops[0], color=_WARNING)
        _write_budget(figure, budget, tops[1])
        _write(figure, claims, tops[2])
    return figure


def _height(lines: int) -> float:
    return _LINE_HEIGHT * lines + 0.1 * bool(lines)


def _write(figure: Figure, lines: list[str], top: float, left: float = 0.25, **look: Any) -> None:
    """Lines of text that hang from `top`. Both it and `left` are in inches."""
    for number, line in enumerate(lines):
        height = (top - 0.13 - number * _LINE_HEIGHT) / figure.get_figheight()
        figure.text(left / _WIDTH, height, line, size=8.5, **look)


def _transposed(budget: list[list[str]]) -> list[list[str]]:
    """The budget with a row for each flaw, as the page is wide."""
    columns = zip(*budget[: 2 + _MAX_FIGURES], strict=True)
    return [[f"{flaw} {size}", *cells] for flaw, size, *cells in columns]


def _write_budget(figure: Figure, rows: list[list[str]], top: float) -> None:
    if not rows:
        return
    _write(figure, [BUDGET_TITLE], top, weight="bold")
    flaws, *columns = ([*map(style.literal, column)] for column in zip(*rows, strict=True))
    _write(figure, flaws, top - _LINE_HEIGHT, 0.4)
    step = min((_WIDTH - 2) / len(columns), 1.5)
    for number, column in enumerate(columns, 1):
        _write(figure, column, top - _LINE_HEIGHT, 1.6 + number * step, ha="right")


def _wrapped(sentence: str) -> list[str]:
    lines = textwrap.wrap(f"• {sentence}", _WRAP, subsequent_indent="   ", break_on_hyphens=False)
    return [style.literal(line) for line in lines]


def _title(report: Report) -> str:
    title = verdict(report)
    if not (read := report.result.notes.get("input")):
        return title
    name, more = PurePath(read["files"][0]).name[:70], len(read["files"]) - 1
    where = read["options"].get("where", {})  # a comparison is a key as a whole
    rows = "".join((f", {k}" if {*"<>"} & {*k} else f", {k}={v}")[:30] for k, v in where.items())
    return style.literal(f"{name}{f' and {more} more' * bool(more)}{rows}: {title}")
