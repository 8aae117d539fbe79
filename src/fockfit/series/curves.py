"""The estimates of a series against its axis, with the curves of its rates through them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from fockfit.checks import Array
from fockfit.errors import InputError, unknown
from fockfit.estimation.result import Result
from fockfit.plots import style
from fockfit.quantities import quantity
from fockfit.quantities.closest import ClosestPhase
from fockfit.series.dynamics.result import Dynamics
from fockfit.series.summary import Figures, Wanted
from fockfit.spaces import Space

_COLUMNS, _WIDTH, _HEIGHT = 3, 3.7, 2.7  # inches
#: The times of a curve: few for figures that are slow to compute, and many for a moment that turns.
_TIMES, _TIMES_OF_A_MOMENT = 48, 400
_MOST_TICKS = 25
_HIGHEST_MOMENT = 4


def series_figure(
    axis: str,
    at: Array,
    fits: Sequence[Result],
    states: Sequence[Figures],
    wanted: Wanted,
    rates: Dynamics | None,
    names: Sequence[str] = (),
) -> Figure:
    """A panel for each of `names`; by default, for every figure but the usual populations."""
    known = list({name: None for one in states for name in one.figures})
    for name in set(names) - set(known):
        raise unknown("figure", name, known)
    is_usual = [name for name in known if not name.startswith("population:")]
    shown = list(names) or is_usual + [
        n for n in wanted.intervals if n in known and n not in is_usual
    ]
    turns = rates is not None and not names and bool({"detuning", "kerr", "dephasing"} & set(rates))
    count = len(shown) + turns
    columns = min(count, _COLUMNS)
    rows = -(-count // columns)
    are_numbers = at.dtype.kind == "f"
    places = at if are_numbers else np.arange(len(at))
    with style.styled():
        figure = style.new_figure(max(_WIDTH * columns, 5.5), _HEIGHT * rows + 0.4)
        panels = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
        for axes, name in zip(panels, shown, strict=False):
            _estimates(axes, places, states, name)
        if rates is not None:
            _curves(panels, shown, rates, at, wanted)
            if turns:
                _moment(panels[-1], at, fits, rates)
        for axes in panels:
            axes.set_xlabel(style.literal(axis[:60]))
            if not are_numbers:
                step = -(-len(at) // _MOST_TICKS)
                ticks = [style.literal(label[:16]) for label in at[::step]]
                axes.set_xticks(places[::step], ticks, rotation=45, ha="right")
        figure.suptitle(_key(states, wanted, rates), size=9)
    return figure


def _key(states: Sequence[Figures], wanted: Wanted, rates: Dynamics | None) -> str:
    has_bars = any(one.estimates for one in states)
    key = f"Bars: {wanted.level * 100:g}% intervals. Hollow: not determined." * has_bars
    if rates is not None:
        key += " Lines: the model of the rates"
        key += ", which does NOT fit." if not rates.fits_the_data else "."
    return key.strip() or "The figures of each fitted state, without intervals."


def _estimates(axes: Axes, places: Array, states: Sequence[Figures], name: str) -> None:
    """The scale follows the estimates that are determined, so that no open one flattens them."""
    axes.set_ylabel(style.literal(quantity(name).axis_label))
    cells = []
    for state in states:
        one, bare = state.estimates.get(name), state.figures.get(name, np.nan)
        cells.append(
            (bare, bare, bare, 1) if one is None else (one.value, one.low, one.high, one.determined)
        )
    values, lows, highs, flags = np.array(cells, float).T
    is_solid, size = flags > 0, 4.5 if len(places) < 40 else 2
    axes.vlines(places[is_solid], lows[is_solid], highs[is_solid], style.BLUE, lw=size / 4)
    axes.plot(places[is_solid], values[is_solid], "o", color=style.BLUE, ms=size)
    axes.plot(places[~is_solid], values[~is_solid], "o", color=style.GREY, mfc="white", ms=size)
    if not is_solid.all():
        ends = np.clip([lows, highs], -1e6, 1e6)[:, ~is_solid]
        bars = [
            [(x, low), (x, high)] for x, low, high in zip(places[~is_solid], *ends, strict=True)
        ]
        lines = LineCollection(bars, colors=style.GREY, linewidths=size / 8, zorder=1)
        axes.add_collection(lines, autolim=False)


def _curves(
    panels: Sequence[Axes], names: Sequence[str], rates: Dynamics, at: Array, wanted: Wanted
) -> None:
    times = _times(rates, at, _TIMES)
    states, space = rates.states(times), Space.mode(rates.max_level + 1)
    for axes, name in zip(panels, names, strict=False):
        try:
            figure = quantity(name, wanted.target, wanted.code)
            values = np.array([figure.value(rho, space) for rho in states])
        except InputError:  # a fidelity to a target that changes along the series
            continue
        if isinstance(figure, ClosestPhase):  # no line across the jump at the end of its period
            values[1:][np.abs(np.diff(values)) > figure.period / 2] = np.nan
        axes.plot(times, values, color=style.VERMILION, lw=1.1, zorder=1)


def _times(rates: Dynamics, at: Array, count: int) -> Array:
    """About `count` times, which lie closer together where those of the series do."""
    own = np.unique(at[at >= rates.model.start])
    return np.interp(np.linspace(0, len(own) - 1, count), np.arange(len(own)), own)


def _moment(axes: Axes, at: Array, fits: Sequence[Result], rates: Dynamics) -> None:
    """The ⟨aᵏ⟩ that is greatest for its order. No other panel shows how the state turns."""

    def moment(rho: Array, k: int) -> complex:
        lowering = np.diag(np.sqrt(np.arange(1, len(rho))), 1)
        return complex(np.sum(np.linalg.matrix_power(lowering, k).T * rho))

    first = rates.model.rho
    order = max(range(1, _HIGHEST_MOMENT + 1), key=lambda k: np.abs(first.diagonal(k)).sum())
    times = _times(rates, at, _TIMES_OF_A_MOMENT)
    curve = np.array([moment(rho, order) for rho in rates.states(times)])
    points = np.array([moment(fit.rho, order) for fit in fits])
    for part, label, colour in ((np.real, "Re", style.BLUE), (np.imag, "Im", style.GREEN)):
        axes.plot(times, part(curve), color=colour, lw=1.1)
        axes.plot(at, part(points), "o", color=colour, label=label, ms=4.5 if len(at) < 40 else 2)
    axes.set_ylabel(f"⟨a{' ²³⁴'[order - 1].strip()}⟩ of each fit")
    axes.legend()
