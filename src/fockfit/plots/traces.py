"""Signals against a time, a detuning or another setting, with a trace for each displacement."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fockfit.checks import Array
from fockfit.measurements.geometry import Traces
from fockfit.plots import style


def compare_traces(
    panels: list[Axes], where: Traces, values: Array, predicted: Array, left: Array, label: str
) -> None:
    """The data, the fit and the residuals `left`, which are called `label`.

    One displacement gives curves. Several give a picture with a row for each, in the order of |α|.
    """
    values, predicted, left = values.ravel(), predicted.ravel(), left.ravel()
    alphas, row = np.unique(where.alphas, return_inverse=True)
    for axes in panels:
        axes.set_xlabel(where.label)
    if len(alphas) == 1:
        _curves(panels, where.settings, values, predicted, left, label)
        return
    row = np.argsort(np.lexsort((np.angle(alphas), np.abs(alphas).round(9))))[row]
    shared: style.Look = {"vmin": min(values.min(), predicted.min()), "cmap": style.SEQUENTIAL}
    shared["vmax"] = max(values.max(), predicted.max())
    end = float(np.abs(left).max()) or 1.0
    signed: style.Look = {"vmin": -end, "vmax": end, "cmap": style.DIVERGING}
    layers = [(values, shared, "signal"), (predicted, shared, "signal"), (left, signed, label)]
    settings, column = np.unique(where.settings, return_inverse=True)
    for axes, (held, paint, meaning) in zip(panels, layers, strict=True):
        if 1 < len(settings) < 2 * len(held) / len(alphas):
            table = np.full((len(alphas), len(settings)), np.nan)
            table[row, column] = held
            drawn = axes.pcolormesh(settings, range(len(alphas)), table, rasterized=True, **paint)
        else:  # each displacement has settings of its own
            drawn = axes.scatter(where.settings, row, 6, held, linewidths=0, **paint)  # type: ignore[assignment]
        axes.set(ylabel="displacement, in the order of |α|", facecolor="0.8")
        axes.yaxis.set_major_locator(MaxNLocator(integer=True))
        style.colour_bar(axes, drawn, meaning)


def _curves(
    panels: list[Axes], settings: Array, values: Array, predicted: Array, left: Array, label: str
) -> None:
    order = np.argsort(settings)
    for axes in panels[:2]:
        axes.set_ylabel("signal")
    panels[0].plot(settings, values, ".")
    panels[1].plot(settings, values, ".", color=style.SKY)
    panels[1].plot(settings[order], predicted[order], color=style.BLACK)
    panels[2].axhline(0, color=style.GREY, linewidth=0.8)
    panels[2].plot(settings, left, ".")
    panels[2].set_ylabel(label)
