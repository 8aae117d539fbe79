"""The panels of a fit's page that show its state: a picture, the populations and the figures."""

from pathlib import PurePath

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fockfit.estimation.result import Result
from fockfit.plots import style
from fockfit.plots.wording import UNDETERMINED, figure_rows
from fockfit.quantities import quantity
from fockfit.quantities.population import populations
from fockfit.spaces import occupied_levels
from fockfit.uncertainty.report import Report


def state_panel(axes: Axes, fit: Result) -> None:
    if fit.space.is_mode:
        style.wigner_panel(axes, fit.fitted_rho, frame=fit.fitted_space.frame)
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
    shown = min(fit.dim, max(occupied_levels(fit.rho, 0.005) + 2, 8)) if mode else fit.dim
    axes.bar(range(shown), populations(fit.rho)[:shown], color=style.SKY, label="fit")
    found = {
        int(name.partition(":")[2]): (one.value, one.value - one.low, one.high - one.value)
        for name, one in report.estimates.items()
        if name.startswith("population:") and name.partition(":")[2].isdecimal()
    }
    if found:
        values, *bars = np.transpose(list(found.values()))
        label = f"estimate, {report.level * 100:g}% interval"
        axes.errorbar(list(found), values, bars, fmt=".", color="k", linewidth=1, label=label)
        axes.margins(y=0.2)
        axes.legend(loc="upper right", ncols=2, columnspacing=1, handlelength=1.2, fontsize=8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(title="Populations", xlabel="photon number" if mode else "level", ylabel="probability")
    axes.set_ylim(bottom=0)


def figures_panel(axes: Axes, report: Report) -> None:
    rows = list(figure_rows(report).items())[:14]
    if report.target:
        rows.insert(0, ("target", PurePath(report.target).name[:32]))
    if any(UNDETERMINED in value for _, value in rows):
        rows = [(name, value.replace(UNDETERMINED, " *")) for name, value in rows]
        rows.append(("", "* not determined by the data"))
    if resting := {
        quantity(n).label: e.assumption for n, e in report.estimates.items() if e.assumption
    }:
        rows = [(name, value + " †" * (name in resting)) for name, value in rows]
        rows.append(("", f"† {next(iter(resting.values()))}"))
    axes.set_axis_off()
    level = f", with {report.level * 100:g}% intervals" if report.estimates else ""
    axes.set_title(f"Summary{level}")
    for count, (name, value) in enumerate(rows):
        height = 0.93 - count * min(0.1, 1 / len(rows))
        for place, text in ((-0.15, name), (0.5 if report.result.space.is_joint else 0.32, value)):
            axes.text(place, height, style.literal(text), va="center", size=8.5)
