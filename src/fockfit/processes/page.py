"""The one-page report of a process."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.estimation.result import Result
from fockfit.maps.channel import outputs_of
from fockfit.plots import style
from fockfit.plots.comparison import compare
from fockfit.plots.sheet import Sheet
from fockfit.processes import figures
from fockfit.processes.fitting import ProcessResult
from fockfit.states.codes import CodeLike
from fockfit.uncertainty.estimate import Estimate

_OUTPUTS_SHOWN = 3
_MOST_LABELLED = 8  # rows of a matrix whose numbers are written in its cells
#: An input level is shown among the transitions if the inputs hold this much of it in all.
_PROBED = 0.05


def process_figure(
    process: ProcessResult, estimates: dict[str, Estimate], code: CodeLike | None
) -> Figure:
    """The fit's transfer matrix and transitions, the `estimates`, and some outputs beside data."""
    probing, space = process.probing, process.input_space
    shown = np.unique(np.linspace(0, len(probing.data) - 1, _OUTPUTS_SHOWN).round().astype(int))
    state = "certified" if process.converged else "NOT converged"
    title = f"A process from {len(probing.data)} inputs: {process.estimator}, {state}"
    outputs = outputs_of(space.cut(probing.states), process.fitted_choi)
    with style.styled():
        sheet = Sheet(1 + len(shown), process.warnings, title, process.converged)
        _transfer_panel(sheet.panel(0, 0), process, code)
        _transitions_panel(sheet.panel(0, 1), process)
        _figures_panel(sheet.panel(0, 2), estimates)
        for row, number in enumerate(shown, 1):
            panels = [sheet.panel(row, column) for column in range(3)]
            rho, data = outputs[number], probing.outputs[number].data
            compare(panels, Result(rho, len(rho), 0, 0, True, [], "", "", 0, data))
            panels[0].set_title(f"Output {number}: {panels[0].get_title().lower()}")
    return sheet.figure


def _of_fit(process: ProcessResult, figure: figures.Figure) -> float:
    """The figure's value in the fitted channel; NaN if most of its input was not probed."""
    space = process.input_space.padded(figure.sent.shape[1])
    if np.linalg.norm(space.cut(figure.sent)) ** 2 < 0.9 * np.linalg.norm(figure.sent) ** 2:
        return np.nan
    blocks = figure.blocks(space.basis, process.dim_out)[: space.levels, : space.levels]
    return float(np.vdot(blocks.swapaxes(1, 2), process.fitted_choi).real)


def _transfer_panel(axes: Axes, process: ProcessResult, code: CodeLike | None) -> None:
    try:
        names, rows = figures.pauli_transfer(code)
    except InputError:  # the code is not one of qubits
        axes.set_axis_off()
        return
    _matrix(axes, np.array([[_of_fit(process, one) for one in row] for row in rows]), names, names)
    axes.set(title="Pauli transfer matrix of the fit", xlabel="in", ylabel="out")
    axes.invert_yaxis()


def _transitions_panel(axes: Axes, process: ProcessResult) -> None:
    """P(M out | N in); or, if the inputs span no Fock states, each output's populations."""
    probing, space = process.probing, process.input_space
    if space.is_fock:
        held = probing.states.diagonal(0, 1, 2).real.sum(axis=0)[: space.levels]
        columns, label = np.flatnonzero(held >= _PROBED), "level in"
        table = process.fitted_choi.diagonal().real.reshape(space.levels, -1)[columns].T
    else:
        table = outputs_of(space.cut(probing.states), process.fitted_choi).diagonal(0, 1, 2).real.T
        columns, label = np.arange(len(probing.states)), "input"
    _matrix(axes, table, [*map(str, range(len(table)))], [*map(str, columns)])
    axes.set(title="Transitions of the fit", xlabel=label, ylabel="level out")


def _matrix(axes: Axes, table: Array, rows: list[str], columns: list[str]) -> None:
    x, y = np.arange(len(columns) + 1) - 0.5, np.arange(len(rows) + 1) - 0.5
    mesh = style.signed_mesh(axes, x, y, table, 1.0)
    for set_ticks, labels in ((axes.set_xticks, columns), (axes.set_yticks, rows)):
        step = len(labels) // 12 + 1
        set_ticks(range(0, len(labels), step), labels[::step])
    if max(table.shape) > _MOST_LABELLED:
        style.colour_bar(axes, mesh, "")
        return
    for (row, column), value in np.ndenumerate(table):
        text, colour = "?" if np.isnan(value) else f"{value:z.2f}", style.BLACK
        colour = "white" if abs(value) > 0.6 else colour
        axes.text(column, row, text, ha="center", va="center", size=8, color=colour)


def _figures_panel(axes: Axes, estimates: dict[str, Estimate]) -> None:
    axes.set_axis_off()
    axes.set_title("Estimates, with their intervals" if estimates else "")
    for line, (name, one) in enumerate(estimates.items()):
        height = 0.9 - line * min(0.13, 0.9 / len(estimates))
        axes.text(-0.15, height, figures.ON_A_CODE.get(name, name), transform=axes.transAxes)
        axes.text(0.4, height, f"{one}" + " ?" * (not one.determined), transform=axes.transAxes)
    if not all(one.determined for one in estimates.values()):
        axes.text(-0.15, -0.1, "? not determined by the data", transform=axes.transAxes, size=8)
