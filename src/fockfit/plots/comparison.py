"""Three panels side by side: the data, what the fit predicts, and the residuals."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.estimation.result import Result
from fockfit.measurements.geometry import Histograms, Pixels, Points, Traces
from fockfit.plots import style
from fockfit.plots.points import draw_points
from fockfit.plots.traces import compare_traces

_TITLES = ("Data", "Fit", "Residuals")
_CELLS = 48  # along an axis, at most: finer bins show only their noise
_PHASES = 30  # more are grouped
_PLANE = {"xlabel": "Re α", "ylabel": "Im α", "aspect": "equal"}


def compare(panels: list[Axes], fit: Result) -> None:
    """Draw on the three `panels`, in the way that suits the measurement."""
    data, predicted = fit.data.histogram(), fit.predicted()
    geometry = data.measurement.geometry()
    for axes, title in zip(panels, _TITLES, strict=True):
        axes.set_title(title)
    if isinstance(geometry, Histograms):
        _homodyne(panels, data, predicted, geometry)
    elif isinstance(geometry, Pixels):
        _pixels(panels, data, predicted, geometry)
    elif isinstance(geometry, Points):
        _points(panels, data, predicted, geometry)
    elif isinstance(geometry, Traces):
        values = np.asarray(data.values)
        compare_traces(panels, geometry, values, predicted, *residuals(data, predicted))
    else:
        listed(panels, data, predicted)


def residuals(data: Data, predicted: Array) -> tuple[Array, str]:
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
        style.colour_bar(axes, mesh, "probability density")
    left = np.where(np.isnan(size), np.nan, left)
    mesh = style.signed_mesh(
        panels[2], x, y, left, max(4.0, np.nanmax(np.abs(left))) if counted else None
    )
    style.colour_bar(panels[2], mesh, "(data − fit) / σ" if counted else "data − fit")


def _homodyne(panels: list[Axes], data: Data, predicted: Array, geometry: Histograms) -> None:
    if not np.isfinite(np.diff(geometry.edges)).any():
        listed(panels, data, predicted)
        return
    seen, expected, trials = _events(data, predicted)
    edges, merge = _coarser(geometry.edges, seen.sum(axis=0), _cells(data))
    degrees = np.degrees(geometry.angles)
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


def _pixels(panels: list[Axes], data: Data, predicted: Array, geometry: Pixels) -> None:
    if not all(np.isfinite(np.diff(e)).any() for e in (geometry.re_edges, geometry.im_edges)):
        listed(panels, data, predicted)
        return
    seen, expected, trials = _events(data, predicted)
    re, across = _coarser(geometry.re_edges, seen.sum(axis=0), _cells(data))
    im, up = _coarser(geometry.im_edges, seen.sum(axis=1), _cells(data))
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


def _points(panels: list[Axes], data: Data, predicted: Array, geometry: Points) -> None:
    values = np.asarray(data.values)
    left, label = residuals(data, predicted)
    top = float(max(np.abs(values).max(), np.abs(predicted).max()))
    for axes, held in zip(panels, (values, predicted), strict=False):
        draw_points(axes, geometry, held, top)
    draw_points(
        panels[2], replace(geometry, signed=True), left, float(np.abs(left).max()) or 1.0, label
    )


def listed(panels: list[Axes], data: Data, predicted: Array) -> None:
    """For outcomes with no geometry of their own."""
    left, label = residuals(data, predicted)
    values, predicted = np.asarray(data.values).ravel(), predicted.ravel()
    dots: style.Look = {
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
