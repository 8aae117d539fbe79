"""Results as HTML tables, which a notebook shows. All text is escaped on its way in."""

from collections.abc import Iterable, Sequence
from html import escape

from fockfit.plots.wording import figure_rows, verdict
from fockfit.uncertainty.report import Report

_LEFT = ' style="text-align: left"'


def table(caption: str, rows: Iterable[Sequence[str]]) -> str:
    """A table whose rows each start with their heading."""
    body = "".join(
        f"<tr><th{_LEFT}>{escape(heading)}</th>"
        + "".join(f"<td{_LEFT}>{escape(cell)}</td>" for cell in cells)
        + "</tr>"
        for heading, *cells in rows
    )
    return f"<table><caption{_LEFT}>{escape(caption)}</caption>{body}</table>"


def fit_table(report: Report) -> str:
    """The figures of a fit, and its findings."""
    rows = [*figure_rows(report).items()]
    rows += [(f"warning: {found.code}", found.message) for found in report.result.findings]
    return table(f"Fit: {verdict(report)}; {report.level * 100:g}% intervals", rows)
