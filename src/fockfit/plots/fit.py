"""The one-page report of a fit: data, residuals, Wigner function, populations and figures."""

import textwrap
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fockfit.estimation.fit import Fit
from fockfit.measurements.base import occupied_levels
from fockfit.plots import style
from fockfit.plots.comparison import compare
from fockfit.plots.wording import quantities

_PANELS_HEIGHT, _LINE_HEIGHT, _WRAP, _MAX_LINES = 6.6, 0.16, 165, 14


def report_figure(fit: Fit, summary: dict[str, Any]) -> Figure:
    """The page for `fit`, with the numbers and intervals of its `summary`."""
    warnings = [line for text in summary["warnings"] for line in _wrapped(text)]
    if len(warnings) > _MAX_LINES:
        warnings[_MAX_LINES:] = ["More warnings are in the summary."]
    below = _LINE_HEIGHT * len(warnings)
    with style.styled():
        figure = style.new_figure(11.5, _PANELS_HEIGHT + below)
        heights = [_PANELS_HEIGHT / 2] * 2 + [below] * bool(warnings)
        grid = figure.add_gridspec(len(heights), 3, height_ratios=heights)
        figure.suptitle(_title(summary), color=style.BLACK if fit.converged else style.VERMILION)
        compare([figure.add_subplot(grid[0, k]) for k in range(3)], fit)
        _state(figure.add_subplot(grid[1, 0]), fit)
        _populations(figure.add_subplot(grid[1, 1]), fit, summary)
        _numbers(figure.add_subplot(grid[1, 2]), summary)
        if warnings:
            axes = figure.add_subplot(grid[2, :])
            axes.set_axis_off()
            note = axes.text(0, 1, "\n".join(warnings), va="top", size=8, color=style.VERMILION)
            note.set_in_layout(False)
    return figure


def _wrapped(warning: str) -> list[str]:
    lines = textwrap.wrap(f"• {warning}", _WRAP, subsequent_indent="   ", break_on_hyphens=False)
    return [style.literal(line) for line in lines]


def _title(summary: dict[str, Any]) -> str:
    verdict = "converged" if summary["converged"] else "NOT CONVERGED"
    title = f"dim {summary['dim']}, {summary['estimator']}, {verdict} (gap {summary['gap']:.2g})"
    if not (read := summary.get("notes", {}).get("input")):
        return title
    name, more = PurePath(read["files"][0]).name[:70], len(read["files"]) - 1
    rows = "".join(f", {k}={v}"[:30] for k, v in read["options"].get("where", {}).items())
    return style.literal(f"{name}{f' and {more} more' * bool(more)}{rows}: {title}")


def _state(axes: Axes, fit: Fit) -> None:
    if fit.data.measurement.fixed_dim is None:
        style.wigner_panel(axes, fit.rho)
        axes.set_title("Wigner function of the state")
        return
    image = axes.imshow(np.abs(fit.rho), vmin=0)
    axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label="|ρ|")
    axes.set(title="Density matrix", xlabel="column", ylabel="row")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))


def _populations(axes: Axes, fit: Fit, summary: dict[str, Any]) -> None:
    mode = fit.data.measurement.fixed_dim is None
    shown = min(fit.dim, max(occupied_levels(fit.rho, 1e-3) + 2, 8)) if mode else fit.dim
    axes.bar(range(shown), summary["populations"][:shown], color=style.SKY)
    spans = {
        int(name.partition(":")[2]): ends
        for name, ends in summary.get("intervals", {}).items()
        if name.startswith("population:")
    }
    if spans:
        low, high = np.transpose(list(spans.values()))
        label = f"{summary['level'] * 100:g}% interval"
        axes.errorbar(
            list(spans), (low + high) / 2, (high - low) / 2, fmt="none", color="k", label=label
        )
        axes.legend()
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(title="Populations", xlabel="photon number" if mode else "level", ylabel="probability")
    axes.set_ylim(bottom=0)


def _numbers(axes: Axes, summary: dict[str, Any]) -> None:
    rows = quantities(summary)[:14]
    if "target" in summary:
        rows.insert(0, ("target", "..." * (len(summary["target"]) > 28) + summary["target"][-28:]))
    axes.set_axis_off()
    level = f", with {summary['level'] * 100:g}% intervals" if "intervals" in summary else ""
    axes.set_title(f"Summary{level}")
    for count, (name, value) in enumerate(rows):
        height = 0.93 - count * min(0.1, 1 / len(rows))
        for place, text in ((-0.05, name), (0.4, value)):
            axes.text(place, height, style.literal(text), va="center").set_in_layout(False)
