"""The data of a joint fit, what it predicts, and the residuals."""

import numpy as np
from matplotlib.axes import Axes

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.estimation.result import Result
from fockfit.measurements import Measurement
from fockfit.measurements.geometry import Combinations, Histograms, Pixels, Points, QubitOperators
from fockfit.plots import comparison, style
from fockfit.plots.points import draw_layer

_TITLES = ("Data", "Fit", "Residuals")
_MOST_CELLS = 128  # along an axis of a histogram; finer bins show only their noise
_MOST_TICKS = 8


def compare(panels: list[Axes], fit: Result) -> None:
    """A grid for each operator of a qubit; else a table of part 0 against the rest; else a list."""
    data, predicted = fit.data.histogram(), fit.predicted()
    measurement = data.measurement
    for axes, title in zip(panels, _TITLES, strict=True):
        axes.set_title(title)
    match measurement.geometry(), [part.geometry() for part in measurement.parts]:
        case Combinations(indices), [QubitOperators(labels), Points(alphas, labels=[_])]:
            qubit, point = indices(np.arange(measurement.size))
            _by_operator(panels, data, predicted, labels[qubit], alphas.ravel()[point])
        case Combinations(is_table=True), _:
            _table(panels, data, predicted, measurement)
        case _:
            comparison.listed(panels, data, predicted)


def _by_operator(
    panels: list[Axes], data: Data, predicted: Array, labels: Array, alphas: Array
) -> None:
    """A picture of phase space for each of the qubit's operators. Each outcome has one of both."""
    left, residual = comparison.residuals(data, predicted)
    values = np.asarray(data.values)
    top = float(max(np.abs(values).max(), np.abs(predicted).max()))
    layers = [(values, top, "⟨σ ⊗ W(α)⟩"), (predicted, top, "⟨σ ⊗ W(α)⟩")]
    layers.append((left, float(np.abs(left).max()) or 1.0, residual))
    names = list(dict.fromkeys(labels))
    side = int(np.ceil(np.sqrt(len(names))))
    for axes, (held, end, meaning) in zip(panels, layers, strict=True):
        axes.set_axis_off()
        for place, name in enumerate(names):
            row, column = divmod(place, side)
            box = (column / side, 1 - (row + 1) / side, 0.94 / side, 0.94 / side)
            inset, own = axes.inset_axes(box), labels == name
            drawn = draw_layer(inset, alphas[own], held.ravel()[own], end)
            inset.text(0.04, 0.96, style.literal(name), transform=inset.transAxes, va="top")
            inset.set(xlim=(alphas.real.min(), alphas.real.max()), facecolor="0.8")
            inset.set(ylim=(alphas.imag.min(), alphas.imag.max()))
            is_lowest = place + side >= len(names)
            inset.tick_params(labelleft=column == 0, labelbottom=is_lowest)
            inset.set(xlabel="Re α" * is_lowest, ylabel="Im α" * (column == 0))
        style.colour_bar(axes, drawn, meaning)


def _table(panels: list[Axes], data: Data, predicted: Array, measurement: Measurement) -> None:
    """Histograms are merged along their last axis, the bins, until they show more than noise."""
    shape = (measurement.parts[0].size, -1)
    counting = data.counting
    if counting is None or counting.offset or data.counts is None:
        seen, expected = np.reshape(data.values, shape), predicted.reshape(shape)  # type: ignore[arg-type]
        left, residual = comparison.residuals(data, predicted)
        top, meaning = float(np.abs(seen).max()), "value"
        look: style.Look = {"cmap": style.DIVERGING, "vmin": -top, "vmax": top}
    else:
        totals = np.bincount(counting.groups, data.counts.ravel())
        trials = (totals if data.shots is None else data.shots)[counting.groups]
        events = (data.counts, counting.scale * predicted * trials.reshape(predicted.shape))
        seen, expected = (_merged(one, measurement) for one in events)
        left, residual = (seen - expected) / np.sqrt(np.maximum(expected, 1)), "(data − fit) / σ"
        look, meaning = {"vmin": 0, "vmax": seen.max()}, "counts"
    end = float(np.abs(left).max()) or 1.0
    signed: style.Look = {"cmap": style.DIVERGING, "vmin": -end, "vmax": end}
    layers = [(seen, look, meaning), (expected, look, meaning), (left, signed, residual)]
    for axes, (held, paint, label) in zip(panels, layers, strict=True):
        table = held.reshape(seen.shape)
        image = axes.imshow(table, origin="lower", aspect="auto", extent=(0, 1, 0, 1), **paint)
        style.colour_bar(axes, image, label)
        _label(axes, measurement)


def _merged(events: Array, measurement: Measurement) -> Array:
    first = 0
    for part in measurement.parts:
        geometry, axes = part.geometry(), range(first, first := first + len(part.shape))
        binned = axes if isinstance(geometry, Pixels) else axes[-1:]
        for axis in binned if isinstance(geometry, Histograms | Pixels) else ():
            step = int(np.ceil((part.size / _MOST_CELLS) ** (1 / len(binned))))
            step = min(step, max(events.shape[axis] // 4, 1))
            events = np.add.reduceat(events, np.arange(0, events.shape[axis], step), axis)
    return events.reshape(np.prod(events.shape[: len(measurement.parts[0].shape)], dtype=int), -1)


def _label(axes: Axes, measurement: Measurement) -> None:
    for axis, number in ((axes.yaxis, 0), (axes.xaxis, 1)):
        geometry = measurement.parts[number].geometry()
        axis.set_ticks([])
        if number and len(measurement.parts) > 2:
            axis.set_label_text("outcome of the other parts")
        elif isinstance(geometry, Histograms):
            count = len(geometry.angles)
            shown = np.arange(0, count, -(-count // _MOST_TICKS))
            degrees = [f"{angle:.3g}" for angle in np.degrees(geometry.angles[shown])]
            axis.set_ticks((shown + 0.5) / count, degrees)
            axis.set_label_text(f"part {number}: x, at each phase (degrees)")
        elif isinstance(geometry, Pixels) or len(measurement.parts[number].shape) == 2:
            axis.set_label_text(f"part {number}: Re α, at each Im α")
        else:
            axis.set_label_text(f"outcome of part {number}")
