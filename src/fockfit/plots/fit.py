"""The one-page report of a fit: data, residuals, Wigner function, populations and figures."""

from pathlib import PurePath

from matplotlib.figure import Figure

from fockfit.measurements.geometry import AveragedHistogram
from fockfit.plots import acquisition, joint, joint_data, style
from fockfit.plots.comparison import compare
from fockfit.plots.sheet import LINE_HEIGHT, SIDE, WIDTH, Sheet, height_of, wrapped
from fockfit.plots.state import figures_panel, populations_panel, state_panel
from fockfit.plots.wording import BUDGET_TITLE, budget_table, claim_sentences, verdict
from fockfit.uncertainty.report import Report

_MAX_FIGURES = 9  # of the budget


def report_figure(report: Report) -> Figure:
    """The page of a fit, with its numbers and intervals."""
    fit = report.result
    claims, budget = wrapped(claim_sentences(report)), _transposed(budget_table(report))
    # From the bottom up: the budget with its title, and the claims.
    heights = height_of(len(budget) + bool(budget)), height_of(len(claims))
    extra = acquisition.panels(fit.notes.get("input", {}).get("curves", {}))
    of_parts, extra = (joint.panels(report) + extra, []) if fit.space.is_joint else ([], extra)
    rows = 1 + -(-len(of_parts) // 3) if of_parts else 2 + bool(extra)
    with style.styled():
        sheet = Sheet(rows, report.warnings, _title(report), fit.converged, sum(heights))
        panel = sheet.panel
        top, where = [panel(0, column) for column in range(3)], fit.data.measurement.geometry()
        if isinstance(where, AveragedHistogram):
            acquisition.compare_averaged(top, fit, where.edges)
        elif of_parts:
            joint_data.compare(top, fit)
        else:
            compare(top, fit)
        for column, draw in enumerate(extra):
            draw(panel(2, column, SIDE + 0.4))
        for place, draw in enumerate(of_parts):
            draw(panel(1 + place // 3, place % 3))
        if not of_parts:
            state_panel(panel(1, 0), fit)
            populations_panel(panel(1, 1, SIDE + 0.4), report)
            figures_panel(panel(1, 2), report)
        _write_budget(sheet, budget, sheet.floor + heights[0])
        sheet.write(claims, sheet.floor + sum(heights))
    return sheet.figure


def _transposed(budget: list[list[str]]) -> list[list[str]]:
    """The budget with a row for each flaw, as the page is wide."""
    columns = zip(*budget[: 2 + _MAX_FIGURES], strict=True)
    return [[f"{flaw} {size}", *cells] for flaw, size, *cells in columns]


def _write_budget(sheet: Sheet, rows: list[list[str]], top: float) -> None:
    if not rows:
        return
    sheet.write([BUDGET_TITLE], top, weight="bold")
    flaws, *columns = ([*map(style.literal, column)] for column in zip(*rows, strict=True))
    sheet.write(flaws, top - LINE_HEIGHT, 0.4)
    step = min((WIDTH - 2) / len(columns), 1.5)
    for number, column in enumerate(columns, 1):
        sheet.write(column, top - LINE_HEIGHT, 1.6 + number * step, ha="right")


def _title(report: Report) -> str:
    title = verdict(report)
    if not (read := report.result.notes.get("input")):
        return title
    name, more = PurePath(read["files"][0]).name[:70], len(read["files"]) - 1
    where = read["options"].get("where", {})  # a comparison is a key as a whole
    rows = "".join((f", {k}" if {*"<>"} & {*k} else f", {k}={v}")[:30] for k, v in where.items())
    return style.literal(f"{name}{f' and {more} more' * bool(more)}{rows}: {title}")
