"""The panels of a fit's page that show its state: a picture, the populations and the figures."""

from pathlib import PurePath

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fockfit.estimation.result import Result
from fockfit.plots import style
from fockfit.plots.wording import figure_rows
from fockfit.quantities.population import populations
from fockfit.spaces import occupied_levels
from fockfit.uncertainty.report import Report


def state_panel(axes: Axes, fit: Result) -> None:
    if fit.space.is_mode:
        style.wigner_panel(axes, fit.rho)
        axes.set_title("Wigner function of the state")
        return
    image = axes.imshow(np.abs(fit.rho), vmin=0)
    style.colour_bar(axes, image, "|ρ|")
    axes.set(title="Density matrix", xlabel="column", ylabel="row")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))


def populations_panel(axes: Axes, report: Report) -> None:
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


def figures_panel(axes: Axes, report: Report) -> None:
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
