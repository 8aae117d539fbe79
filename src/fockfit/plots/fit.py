"""The one-page report of a fit: data, residuals, Wigner function, populations and figures."""

import textwrap
from pathlib import PurePath

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fockfit.measurements.geometry import AveragedHistogram
from fockfit.plots import acquisition, joint, joint_data, style
from fockfit.plots.comparison import compare
from fockfit.plots.state import figures_panel, populations_panel, state_panel
from fockfit.plots.wording import verdict
from fockfit.uncertainty.report import Report

# In inches. The layout is fixed: automatic ones clip the labels of square panels.
_WIDTH, _COLUMN, _ROW, _SIDE, _LINE_HEIGHT = 12.5, 4.05, 3.45, 2.55, 0.15
_WRAP, _MAX_LINES = 175, 14
_WARNING = "#9C3D00"


def report_figure(report: Report) -> Figure:
    """The page of a fit, with its numbers and intervals."""
    fit = report.result
    warnings = [line for text in report.warnings for line in _wrapped(text)]
    if len(warnings) > _MAX_LINES:
        warnings[_MAX_LINES:] = ["More warnings are in the summary."]
    below = _LINE_HEIGHT * len(warnings) + 0.1 * bool(warnings)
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
        text = "\n".join(warnings)
        figure.text(0.02, (below - 0.03) / height, text, va="top", size=8.5, color=_WARNING)
    return figure


def _wrapped(warning: str) -> list[str]:
    lines = textwrap.wrap(f"• {warning}", _WRAP, subsequent_indent="   ", break_on_hyphens=False)
    return [style.literal(line) for line in lines]


def _title(report: Report) -> str:
    title = verdict(report)
    if not (read := report.result.notes.get("input")):
        return title
    name, more = PurePath(read["files"][0]).name[:70], len(read["files"]) - 1
    rows = "".join(f", {k}={v}"[:30] for k, v in read["options"].get("where", {}).items())
    return style.literal(f"{name}{f' and {more} more' * bool(more)}{rows}: {title}")
