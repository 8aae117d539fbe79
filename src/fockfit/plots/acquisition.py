"""Panels of what reading found: the temporal mode with its spectrum, and a fitted sweep."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fockfit.checks import Array, Json
from fockfit.estimation.result import Result
from fockfit.plots import style
from fockfit.plots.clouds import clouds_panel

Panel = Callable[[Axes], None]

_BARS = 60  # of a phase-averaged histogram: finer ones show only their noise


def panels(curves: Json) -> list[Panel]:
    """A panel for each of the `curves` in a reading's notes. Those of mode K are named ``…:K``."""
    found: list[Panel] = []
    for key, curve in sorted(
        curves.items(), key=lambda item: (item[0].startswith("sweep"), item[0])
    ):
        name, _, part = key.partition(":")
        of_part = f" of part {part}" if part else ""
        if name == "temporal_mode" and curve:
            found.append(partial(_mode, modes=curve, of_part=of_part))
            if "spectrum" in curve:
                found.append(partial(_spectrum, variances=curve["spectrum"], of_part=of_part))
        elif name == "sweep" and curve:
            found.append(partial(_sweep, sweep=curve, of_part=of_part))
        elif name == "clouds":
            found.append(partial(clouds_panel, clouds=curve))
    return found


def _mode(axes: Axes, modes: Json, of_part: str) -> None:
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    axes.plot(modes["mode"], label="reconstructed", zorder=3)
    if "second" in modes:
        axes.plot(modes["second"], label="also occupied")
        axes.legend()
    axes.set(title=f"Temporal mode{of_part}", xlabel="time step", ylabel="amplitude")


def _spectrum(axes: Axes, variances: list[float], of_part: str) -> None:
    axes.axhline(1, color=style.GREY, linewidth=0.8)
    axes.plot(np.arange(1, len(variances) + 1), variances, "o")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(title=f"Variance spectrum{of_part}", xlabel="mode", ylabel="variance / vacuum's")


def _sweep(axes: Axes, sweep: Json, of_part: str) -> None:
    axes.plot(sweep["sample"], sweep["degrees"], ".", markersize=2, rasterized=True)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.set(
        title=f"Fitted phase{of_part}",
        xlabel="sample",
        ylabel="θ (degrees)",
        yticks=range(0, 361, 90),
    )


def compare_averaged(axes: list[Axes], fit: Result, all_edges: Array) -> None:
    """Data, fit and residuals of a quadrature at a random phase."""
    data, finite = fit.data, np.flatnonzero(np.isfinite(np.diff(all_edges)))
    if not len(finite):
        return
    trials = (
        1.0 if data.counts is None else (data.counts if data.shots is None else data.shots).sum()
    )
    starts = np.arange(0, len(finite), 1 + len(finite) // _BARS)
    edges = all_edges[np.r_[finite[starts], finite[-1] + 1]]
    seen, expected = (
        np.add.reduceat(np.ravel(p)[finite], starts)
        for p in (np.asarray(data.values), fit.predicted())
    )
    for one, title in zip(axes, ("Data and fit", "Their tails", "Residuals"), strict=True):
        one.set(title=title, xlabel="quadrature x", ylabel="probability density")
    for one in axes[:2]:
        one.stairs(seen / np.diff(edges), edges, fill=True, color=style.SKY, label="data")
        one.plot(
            (edges[1:] + edges[:-1]) / 2, expected / np.diff(edges), color=style.BLACK, label="fit"
        )
    axes[0].legend()
    density = seen / np.diff(edges)
    if (density > 0).any():
        axes[1].set(yscale="log", ylim=(density[density > 0].min() / 3, 2 * density.max()))
    counted = data.counts is not None
    error = np.sqrt(np.maximum(expected * trials, 1)) / trials if counted else 1.0
    axes[2].axhline(0, color=style.GREY, linewidth=0.8)
    axes[2].stairs((seen - expected) / error, edges)
    axes[2].set_ylabel("(data − fit) / σ" if counted else "data − fit")
