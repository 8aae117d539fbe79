"""The panel of a qubit's raw readings: their histogram, the fitted clouds and the threshold."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fockfit.checks import Json
from fockfit.plots import style


def clouds_panel(axes: Axes, clouds: Json) -> None:
    """Draw what reading noted of the clouds. The scale is logarithmic, to show their overlap."""
    edges, density = np.array(clouds["edges"]), np.array(clouds["density"])
    x = np.linspace(edges[0], edges[-1], 400)
    axes.stairs(density, edges, fill=True, color=style.SKY)
    weights, centres, widths = np.array(clouds["gaussians"]).T
    each = weights / widths * np.exp(-(((x[:, None] - centres) / widths) ** 2) / 2)
    axes.plot(x, each / np.sqrt(2 * np.pi), color=style.BLACK, linewidth=0.8, linestyle=":")
    axes.plot(x, each.sum(axis=1) / np.sqrt(2 * np.pi), color=style.BLACK, linewidth=1)
    axes.axvline(clouds["threshold"], color=style.VERMILION, linestyle="--")
    sides = ("yes", "no") if clouds["yes_below"] else ("no", "yes")
    for word, place, align in zip(sides, (0.03, 0.97), ("left", "right"), strict=True):
        axes.text(place, 0.97, word, ha=align, va="top", transform=axes.transAxes)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.set(title="Raw readings and threshold", xlabel=clouds["axis"], yscale="log")
    axes.set(ylabel="probability density", ylim=(density[density > 0].min() / 2, 4 * density.max()))
