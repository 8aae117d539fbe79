"""The one-page report of a fit: data, residuals, Wigner function, populations and figures."""

import textwrap
from pathlib import PurePath

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fockfit.estimation.result import Result
from fockfit.plots import style
from fockfit.plots.comparison import compare
from fockfit.plots.wording import figure_rows, verdict
from fockfit.quantities.population import populations
from fockfit.spaces import occupied_levels
from fockfit.uncertainty.report import Report

# In inches. The layout is fixed: automatic ones clip the labels of square panels.
_WIDTH, _COLUMN, _ROW, _SIDE, _LINE_HEIGHT = 12.5, 4.05, 3.45, 2.55, 0.15
_WRAP, _MAX_LINES = 175, 14
_WARNING = "#9C3D00"


def report_figure(report: Report) -> Figure:
    """The page of a fit, with its numbers and intervals."""
    fit = report.result
    warnings = [line for text in fit.warnings for line in _wrapped(text)]
    if len(warnings) > _MAX_LINES:
        warnings[_MAX_LINES:] = ["More warnings are in the summary."]
    below = _LINE_HEIGHT * len(warnings) + 0.1 * bool(warnings)
    height = below + 2 * _ROW + 0.3
    with style.styled():
        figure = Figure(figsize=(_WIDTH, height))
        figure.set_layout_engine("none")

        def panel(row: int, column: int, width: float = _SIDE) -> Axes:
            left, bottom = 0.75 + column * _COLUMN, below + 0.55 + (1 - row) * _ROW
            return figure.add_axes((left / _WIDTH, bottom / height, width / _WIDTH, _SIDE / height))

        colour = style.BLACK if fit.converged else style.VERMILION
        figure.suptitle(_title(report), y=1 - 0.1 / height, color=colour)
        compare([panel(0, column) for column in range(3)], fit)
        _state(panel(1, 0), fit)
        _populations(panel(1, 1, _SIDE + 0.4), report)
        _numbers(panel(1, 2), report)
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


def _state(axes: Axes, fit: Result) -> None:
    if fit.space.is_mode:
        style.wigner_panel(axes, fit.rho)
        axes.set_title("Wigner function of the state")
        return
    image = axes.imshow(np.abs(fit.rho), vmin=0)
    style.colour_bar(axes, image, "|ρ|")
    axes.set(title="Density matrix", xlabel="column", ylabel="row")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))


def _populations(axes: Axes, report: Report) -> None:
    fit = report.result
    mode = fit.space.is_mode
    shown = min(fit.dim, max(occupied_levels(fit.rho, 1e-3) + 2, 8)) if mode else fit.dim
    axes.bar(range(shown), populations(fit.rho)[:shown], color=style.SKY)
    spans = {
        int(name.partition(":")[2]): ends
        for name, ends in report.intervals.items()
        if name.startswith("population:")
    }
    if spans:
        low, high = np.transpose(list(spans.values()))
        label = f"{report.level * 100:g}% interval"
        axes.errorbar(
            list(spans), (low + high) / 2, (high - low) / 2, fmt="none", color="k", label=label
        )
        axes.legend()
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(title="Populations", xlabel="photon number" if mode else "level", ylabel="probability")
    axes.set_ylim(bottom=0)


def _numbers(axes: Axes, report: Report) -> None:
    rows = list(figure_rows(report).items())[:14]
    if report.target:
        rows.insert(0, ("target", PurePath(report.target).name[:32]))
    axes.set_axis_off()
    level = f", with {report.level * 100:g}% intervals" if report.intervals else ""
    axes.set_title(f"Summary{level}")
    for count, (name, value) in enumerate(rows):
        height = 0.93 - count * min(0.1, 1 / len(rows))
        for place, text in ((-0.1, name), (0.4, value)):
            axes.text(place, height, style.literal(text), va="center")
