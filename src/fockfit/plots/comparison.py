"""Three panels side by side: the data, what the fit predicts, and the residuals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.estimation.fit import Fit
from fockfit.measurements import BinnedHeterodyne, Heterodyne, Homodyne, Wigner
from fockfit.plots import style

_TITLES = ("Data", "Fit", "Residuals")
_CELLS = 48  # along an axis, at most: finer bins show only their noise
_PHASES = 30  # more are grouped
_PLANE = {"xlabel": "Re α", "ylabel": "Im α", "aspect": "equal"}


def compare(panels: list[Axes], fit: Fit) -> None:
    """Draw on the three `panels`, in the way that suits the measurement."""
    data, predicted = fit.data.histogram(), fit.predicted()
    measurement = data.measurement
    for axes, title in zip(panels, _TITLES, strict=True):
        axes.set_title(title)
    if isinstance(measurement, Homodyne):
        _homodyne(panels, data, predicted, measurement)
    elif isinstance(measurement, BinnedHeterodyne):
        _pixels(panels, data, predicted, measurement)
    elif isinstance(measurement, Wigner | Heterodyne):
        _points(panels, data, predicted, measurement)
    else:
        _listed(panels, data, predicted)


def _residuals(data: Data, predicted: Array) -> tuple[Array, str]:
    """Residuals point by point, in standard deviations where those are known."""
    left = data.values - predicted
    if data.sigma is not None:
        return left / data.sigma, "(data − fit) / σ"
    if data.counting is None or data.shots is None:
        return left, "data − fit"
    shots = np.maximum(data.shots[data.counting.groups], 1).reshape(left.shape)
    p = np.clip(data.counting.offset + data.counting.scale * predicted, 0, 1)
    return left * data.counting.scale / np.sqrt(
        (p * (1 - p) + 0.5 / shots) / shots
    ), "(data − fit) / σ"


def _events(data: Data, predicted: Array) -> tuple[Array, Array, Array]:
    """Observed and expected events, and the trials behind each row. Values count as one trial."""
    if data.counts is None:
        return np.asarray(data.values), predicted, np.ones(len(predicted))
    assert data.counting is not None
    groups = data.counting.groups
    totals = np.bincount(groups, data.counts.ravel()) if data.shots is None else data.shots
    trials = totals[groups].reshape(predicted.shape)
    return data.counts, predicted * trials, trials[:, 0]


def _cells(data: Data) -> int:
    """Cells along an axis, few enough that each holds some events."""
    return (
        _CELLS if data.counts is None else int(np.clip((data.counts.sum() / 8) ** 0.5, 12, _CELLS))
    )


def _coarser(edges: Array, weights: Array, cells: int) -> tuple[Array, Array]:
    """New edges around the occupied bins, and the matrix that sums old bins into new ones."""
    kept = np.flatnonzero(np.isfinite(np.diff(edges)))
    if len(kept) > cells:
        share = np.cumsum(np.abs(weights[kept])) / (np.abs(weights[kept]).sum() or 1)
        kept = kept[np.searchsorted(share, [1e-4, 1 - 1e-4]).clip(0, len(kept) - 1)]
    first, end = kept[0], kept[-1] + 1
    cuts = np.unique(np.r_[first : end : max(1, round((end - first) / cells)), end])
    old = np.arange(len(edges) - 1)[:, None]
    return edges[cuts], ((old >= cuts[:-1]) & (old < cuts[1:])).astype(float)


def _meshes(
    panels: list[Axes], x: Array, y: Array, events: tuple[Array, Array], size: Array, counted: bool
) -> None:
    """Histograms `events[y, x]`, shown as densities once divided by `size`."""
    seen, expected = events
    size = np.where(size > 0, size, np.nan)
    left = (
        (seen - expected) / np.sqrt(np.maximum(expected, 1))
        if counted
        else (seen - expected) / size
    )
    top = float(np.nanmax([seen / size, expected / size]))
    for axes, table in zip(panels, events, strict=False):
        mesh = axes.pcolormesh(x, y, table / size, vmin=0, vmax=top, rasterized=True)
        _colorbar(axes, mesh, "probability density")
    left = np.where(np.isnan(size), np.nan, left)
    mesh = style.signed_mesh(
        panels[2], x, y, left, max(4.0, np.nanmax(np.abs(left))) if counted else None
    )
    _colorbar(panels[2], mesh, "(data − fit) / σ" if counted else "data − fit")


def _colorbar(axes: Axes, drawn: Any, label: str) -> None:
    axes.figure.colorbar(drawn, cax=axes.inset_axes((1.04, 0, 0.05, 1)), label=label)


def _homodyne(panels: list[Axes], data: Data, predicted: Array, measurement: Homodyne) -> None:
    if not np.isfinite(np.diff(measurement.edges)).any():
        _listed(panels, data, predicted)
        return
    seen, expected, trials = _events(data, predicted)
    edges, merge = _coarser(measurement.edges, seen.sum(axis=0), _cells(data))
    degrees = np.degrees(measurement.angles)
    degrees = degrees % 360 if np.ptp(degrees) > 360 else degrees
    distinct, column = np.unique(degrees.round(6), return_inverse=True)
    if len(distinct) > _PHASES:
        across = np.linspace(distinct[0], distinct[-1], _cells(data) // 2 + 1)
        column = np.searchsorted(across[1:-1], degrees)
    else:
        gaps = np.diff(distinct) / 2 if len(distinct) > 1 else np.array([5.0])
        across = np.r_[
            distinct[0] - gaps[0], (distinct[1:] + distinct[:-1]) / 2, distinct[-1] + gaps[-1]
        ]
    group = (column[:, None] == np.arange(len(across) - 1)).astype(float)
    events = ((seen @ merge).T @ group, (expected @ merge).T @ group)
    _meshes(
        panels,
        across,
        edges,
        events,
        np.outer(np.diff(edges), trials @ group),
        data.counts is not None,
    )
    for axes in panels:
        axes.set(xlabel="phase θ (degrees)", ylabel="quadrature x")
        if len(distinct) <= 8:
            axes.set_xticks(distinct.round(1))


def _pixels(
    panels: list[Axes], data: Data, predicted: Array, measurement: BinnedHeterodyne
) -> None:
    if not all(np.isfinite(np.diff(e)).any() for e in (measurement.re_edges, measurement.im_edges)):
        _listed(panels, data, predicted)
        return
    seen, expected, trials = _events(data, predicted)
    re, across = _coarser(measurement.re_edges, seen.sum(axis=0), _cells(data))
    im, up = _coarser(measurement.im_edges, seen.sum(axis=1), _cells(data))
    events = (up.T @ seen @ across, up.T @ expected @ across)
    _meshes(
        panels,
        re,
        im,
        events,
        trials[0] * np.outer(np.diff(im), np.diff(re)),
        data.counts is not None,
    )
    for axes in panels:
        axes.set(**_PLANE)


def _points(
    panels: list[Axes], data: Data, predicted: Array, measurement: Wigner | Heterodyne
) -> None:
    alphas, values = measurement.alphas.ravel(), np.asarray(data.values)
    left, label = _residuals(data, predicted)
    signed = isinstance(measurement, Wigner)
    top = float(max(np.abs(values).max(), np.abs(predicted).max()))
    shared = (
        -top * signed,
        top,
        style.DIVERGING if signed else style.SEQUENTIAL,
        "W(α)" if signed else "density",
    )
    reach = float(np.abs(left).max()) or 1.0
    scales = (shared, shared, (-reach, reach, style.DIVERGING, label))
    (re, column), (im, row) = (
        np.unique(part, return_inverse=True) for part in (alphas.real, alphas.imag)
    )
    on_grid = min(len(re), len(im)) > 2 and len(re) * len(im) < 2 * len(alphas)
    for axes, held, (low, high, colours, name) in zip(
        panels, (values, predicted, left), scales, strict=True
    ):
        paint: Any = {"vmin": low, "vmax": high, "cmap": colours, "rasterized": True}
        if on_grid:
            table = np.full((len(im), len(re)), np.nan)
            table[row, column] = held.ravel()
            drawn: Any = axes.pcolormesh(re, im, table, **paint)
        else:
            size = float(np.clip(12_000 / len(alphas), 1, 50))
            drawn = axes.scatter(
                alphas.real, alphas.imag, size, held.ravel(), linewidths=0, **paint
            )
        axes.set(facecolor="0.8", **_PLANE)
        _colorbar(axes, drawn, name)


def _listed(panels: list[Axes], data: Data, predicted: Array) -> None:
    """For outcomes with no geometry of their own."""
    left, label = _residuals(data, predicted)
    values, predicted = np.asarray(data.values).ravel(), predicted.ravel()
    dots: Any = {
        "linestyle": "none",
        "markersize": 4 if len(values) < 200 else 1.5,
        "rasterized": True,
    }
    panels[0].plot(values, marker="o", label="data", **dots)
    panels[0].plot(predicted, marker="x", label="fit", **dots)
    panels[0].set(xlabel="outcome", ylabel="value")
    panels[0].legend(loc="best" if len(values) < 2000 else "upper right")
    panels[1].plot(predicted, values, marker="o", **dots)
    panels[1].axline((predicted.mean(),) * 2, slope=1, color=style.GREY, linewidth=0.8)
    panels[1].set(title="Data against fit", xlabel="fit", ylabel="data")
    panels[2].plot(left.ravel(), marker="o", **dots)
    panels[2].axhline(0, color=style.GREY, linewidth=0.8)
    panels[2].set(xlabel="outcome", ylabel=label)
