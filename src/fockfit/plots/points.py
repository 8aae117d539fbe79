"""Values at points of phase space: a mesh if the points fill a grid, and dots otherwise."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable

from fockfit.checks import Array
from fockfit.measurements.geometry import Points
from fockfit.plots import style

_GAP = 0.06  # between layers, as a share of the panel


def draw_points(axes: Axes, geometry: Points, values: Array, top: float, label: str = "") -> None:
    """Draw `values` on a colour scale that ends at `top`. Several layers share the panel."""
    count = len(geometry.labels)
    layers = [axes] if count == 1 else _stacked(axes, count)
    for layer, held, name in zip(layers, values.reshape(count, -1), geometry.labels, strict=True):
        drawn = draw_layer(layer, geometry.alphas.ravel(), held, top, geometry.signed)
        layer.set(facecolor="0.8", aspect="equal", ylabel=f"Im {geometry.symbol}")
        layer.tick_params(labelbottom=layer is layers[-1])
        style.colour_bar(layer, drawn, label or name)
    layers[-1].set_xlabel(f"Re {geometry.symbol}")


def _stacked(axes: Axes, count: int) -> list[Axes]:
    axes.set_axis_off()
    height = (1 - _GAP * (count - 1)) / count
    return [axes.inset_axes((0, 1 - height - k * (height + _GAP), 1, height)) for k in range(count)]


def draw_layer(
    axes: Axes, alphas: Array, values: Array, top: float, signed: bool = True
) -> ScalarMappable:
    """One value at each of `alphas`."""
    paint: style.Look = {"vmin": -top * signed, "vmax": top, "rasterized": True}
    paint["cmap"] = style.DIVERGING if signed else style.SEQUENTIAL
    re, column = np.unique(alphas.real, return_inverse=True)
    im, row = np.unique(alphas.imag, return_inverse=True)
    if min(len(re), len(im)) > 2 and len(re) * len(im) < 2 * len(alphas):
        table = np.full((len(im), len(re)), np.nan)
        table[row, column] = values
        return axes.pcolormesh(re, im, table, **paint)
    size = float(np.clip(12_000 / len(alphas), 1, 50))
    return axes.scatter(alphas.real, alphas.imag, size, values, linewidths=0, **paint)
