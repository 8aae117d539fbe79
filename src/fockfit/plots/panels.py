"""Pictures of fits side by side: a row per fit, and a column per kind of picture."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import unknown
from fockfit.estimation.result import Result
from fockfit.measurements import Heterodyne, Measurement
from fockfit.measurements.geometry import Histograms, Pixels, Points
from fockfit.plots import style
from fockfit.plots.points import draw_points
from fockfit.quantities.fidelity import fidelity
from fockfit.quantities.population import populations
from fockfit.spaces import occupied_levels, resize


@dataclass(frozen=True)
class Row:
    """A fit, the state that it should give if that is known, and the simulation's other arrays."""

    label: str
    fit: Result
    truth: Array | None = None
    extra: Mapping[str, Array] = field(default_factory=dict)

    @property
    def simulated(self) -> bool:
        """Whether the data were simulated."""
        return "truth" in self.extra

    @property
    def known(self) -> str:
        """What to call `truth`."""
        return "True state" if self.simulated else "Target"


def panel_figure(show: Sequence[str], rows: Sequence[Row]) -> Figure:
    """The pictures named in `show`, for each of `rows`."""
    for name in show:
        if name not in PANELS:
            raise unknown("panel", name, PANELS)
    figure = style.new_figure(3.3 * len(show), 2.75 * len(rows))
    for part, row in zip(figure.subfigures(len(rows), squeeze=False).flat, rows, strict=True):
        if row.label:
            part.suptitle(style.literal(row.label), x=0.005, ha="left", weight="bold", size=10)
        for axes, name in zip(part.subplots(1, len(show), squeeze=False).flat, show, strict=True):
            PANELS[name](axes, row)
    return figure


def _absent(axes: Axes, reason: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", va="center", color=style.GREY)


def _with_truth(draw: Callable[[Axes, Row, Array], None]) -> Callable[[Axes, Row], None]:
    def panel(axes: Axes, row: Row) -> None:
        if row.truth is None:
            _absent(axes, "This picture needs a target")
        else:
            draw(axes, row, checks.density(row.truth))

    return panel


def _outcomes(axes: Axes, m: Measurement, values: Array) -> None:
    """`values` over the measurement's own coordinates, or else in the order of its outcomes."""
    where = m.geometry()
    if isinstance(where, Points):
        draw_points(axes, where, values, float(np.abs(values).max()))
        return
    if isinstance(where, Histograms) and len(where.angles) > 1:
        order, inside = np.argsort(where.angles), np.isfinite(np.diff(where.edges))
        x, y = where.angles[order], ((where.edges[1:] + where.edges[:-1]) / 2)[inside]
        values, label = values[order][:, inside].T, "Probability per bin"
        axes.set(xlabel="Angle θ (rad)", ylabel="Quadrature x", box_aspect=1)
    elif isinstance(where, Pixels) and np.isfinite([*where.re_edges, *where.im_edges]).all():
        x, y, label = where.re_edges, where.im_edges, "Probability per pixel"
        axes.set(xlabel="Re α", ylabel="Im α", aspect="equal")
    else:
        axes.plot(values.ravel(), ".", markersize=3, rasterized=True)
        axes.set(xlabel="Outcome", ylabel="Value")
        return
    style.colour_bar(axes, axes.pcolormesh(x, y, values, vmin=0, rasterized=True), label)


def _current(axes: Axes, row: Row) -> None:
    if "current" not in row.extra:
        _absent(axes, "Only source: sme has a current")
        return
    axes.plot(row.extra["times"], row.extra["current"], linewidth=0.7)
    axes.set(xlabel="Time (cavity lifetimes)", ylabel="dY/dt", title="One simulated current")


def _data(axes: Axes, row: Row) -> None:
    data = row.fit.data.histogram()
    assert data.values is not None
    _outcomes(axes, data.measurement, data.values)
    axes.set_title("Simulated data" if row.simulated else "Data")


def _expected(axes: Axes, row: Row, truth: Array) -> None:
    m = row.fit.data.histogram().measurement
    linear_map = m.linear_map(m.space.dim if m.space.is_fixed else len(truth))
    _outcomes(axes, m, linear_map.forward(resize(truth, linear_map.dim)).reshape(m.shape))
    axes.set_title(f"{row.known}: exact data")


def _true_q(axes: Axes, row: Row, truth: Array) -> None:
    where = row.fit.data.measurement.geometry()
    if isinstance(where, Points) and where.is_grid and not where.signed:
        m = Heterodyne(where.alphas)
    else:
        axis = np.linspace(-1, 1, 101) * (np.sqrt(occupied_levels(truth)) + 2)
        m = Heterodyne(axis + 1j * axis[:, None])
    _outcomes(axes, m, m.predict(truth))
    axes.set_title(f"{row.known}: ideal Q")


def _limit(row: Row) -> float | None:
    """The half-width of a row's Wigner functions: that of Wigner data, or of the known state."""
    where = row.fit.data.measurement.geometry()
    if isinstance(where, Points) and where.is_grid and where.signed and where.symbol == "α":
        return float(max(np.abs(where.alphas.real).max(), np.abs(where.alphas.imag).max()))
    if row.truth is None:
        return None
    return float(np.sqrt(occupied_levels(checks.density(row.truth), 0.02)) + 1)


def _true_wigner(axes: Axes, row: Row, truth: Array) -> None:
    style.wigner_panel(axes, truth, _limit(row), top=2 / np.pi)
    axes.set_title(row.known)


def _verdict(row: Row) -> str:
    """The title of a picture of the fit."""
    title = "Fit" if row.fit.converged else "Uncertified fit"
    if row.truth is None:
        return title
    known = "truth" if row.simulated else "target"
    return f"{title}: F = {fidelity(row.fit.rho, row.truth):.4f} to {known}"


def _wigner(axes: Axes, row: Row) -> None:
    style.wigner_panel(
        axes, row.fit.fitted_rho, _limit(row), top=2 / np.pi, frame=row.fit.fitted_space.frame
    )
    axes.set_title(_verdict(row))


def _populations(axes: Axes, row: Row) -> None:
    fitted = populations(row.fit.rho)
    axes.bar(np.arange(len(fitted)), fitted, color=style.SKY, label="Fit")
    if row.truth is not None:
        truth = checks.density(row.truth)
        known = populations(checks.density(truth))[: max(len(fitted), occupied_levels(truth))]
        axes.plot(known, "_", color=style.BLACK, markersize=9, label=row.known)
        axes.margins(y=0.2)
        axes.legend(loc="upper right", ncols=2, columnspacing=1, handlelength=1.2)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Photon number", ylabel="Population", title=_verdict(row))
    axes.set_ylim(bottom=0)


def _matrix(axes: Axes, row: Row) -> None:
    style.colour_bar(axes, axes.imshow(np.abs(row.fit.rho), vmin=0), "|ρₘₙ|")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="n", ylabel="m", title=_verdict(row))


#: Each picture, by its name in a figure's ``show``.
PANELS: dict[str, Callable[[Axes, Row], None]] = {
    "current": _current,
    "data": _data,
    "expected": _with_truth(_expected),
    "true_q": _with_truth(_true_q),
    "true_wigner": _with_truth(_true_wigner),
    "wigner": _wigner,
    "populations": _populations,
    "matrix": _matrix,
}
