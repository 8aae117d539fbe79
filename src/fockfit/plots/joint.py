"""The panels of a joint fit's page that show its state."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fockfit.checks import Array
from fockfit.estimation.result import Result
from fockfit.plots import style
from fockfit.plots.state import figures_panel
from fockfit.spaces import Moments, occupied_levels
from fockfit.uncertainty.report import Report

Panel = Callable[[Axes], None]

_PEAK = 2 / np.pi
_RARE = 1e-3  # an outcome of the qubit that is less likely has no state worth drawing
_EIGENSTATES = {
    "Z = +1": [1, 0],
    "X = +1": [1, 1],
    "Y = +1": [1, 1j],
    "Z = −1": [0, 1],
    "X = −1": [1, -1],
    "Y = −1": [1, -1j],
}


def panels(report: Report) -> list[Panel]:
    """Each part's state, the populations, the covariance, the figures; then a qubit's branches."""
    fit = report.result
    found: list[Panel] = [partial(_part, fit=fit, part=part) for part in range(len(fit.dims))]
    found += [partial(_populations, fit=fit), partial(_covariance, fit=fit)]
    found.append(partial(figures_panel, report=report))
    if len(fit.dims) == 2 and sum(fit.space.modes) == 1:
        qubit = fit.space.modes.index(False)
        if fit.dims[qubit] == 2:
            found += [_blank] * (-len(found) % 3)
            found += [partial(_conditional, fit=fit, qubit=qubit, name=n) for n in _EIGENSTATES]
    return found


def _blank(axes: Axes) -> None:
    axes.set_axis_off()


def _part(axes: Axes, fit: Result, part: int) -> None:
    rho = fit.space.ptrace(fit.rho, part)
    if fit.space.modes[part]:
        style.wigner_panel(axes, rho)
        axes.set_title(f"Wigner function of part {part}")
    elif len(rho) == 2:
        bloch = [2 * rho[1, 0].real, 2 * rho[1, 0].imag, (rho[0, 0] - rho[1, 1]).real]
        axes.bar_label(axes.bar(["X", "Y", "Z"], bloch, color=style.SKY), fmt="{:z.3f}", padding=2)
        axes.axhline(0, color=style.GREY, linewidth=0.8)
        axes.set(title=f"The qubit, part {part}", ylabel="expectation value", ylim=(-1.1, 1.1))
    else:
        style.colour_bar(axes, axes.imshow(np.abs(rho), vmin=0), "|ρ|")
        axes.set(title=f"Density matrix of part {part}", xlabel="column", ylabel="row")
        _whole_ticks(axes)


def _whole_ticks(axes: Axes) -> None:
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _populations(axes: Axes, fit: Result) -> None:
    """Of the first two parts."""
    shown = [occupied_levels(fit.space.ptrace(fit.rho, part), 0.005) + 1 for part in (0, 1)]
    held = fit.space.ptrace(fit.rho, [0, 1]).diagonal().real.reshape(fit.dims[:2])
    image = axes.imshow(held[: shown[0], : shown[1]], vmin=0, origin="lower", aspect="auto")
    style.colour_bar(axes, image, "probability")
    axes.set(title="Joint populations", xlabel="level of part 1", ylabel="level of part 0")
    _whole_ticks(axes)


def _covariance(axes: Axes, fit: Result) -> None:
    covariance = Moments.of(fit.fitted_rho, fit.fitted_space).covariance
    top = float(np.abs(covariance).max())
    image = axes.imshow(covariance, cmap=style.DIVERGING, vmin=-top, vmax=top)
    style.colour_bar(axes, image, "covariance; the vacuum has 1/2")
    names = [f"${one}_{part}$" for part in np.flatnonzero(fit.space.modes) for one in "xp"]
    axes.set_xticks(range(len(names)), names)
    axes.set_yticks(range(len(names)), names)
    axes.set_title("Covariance")
    for (row, column), value in np.ndenumerate(covariance if len(names) <= 6 else []):
        colour = "white" if abs(value) > 0.6 * top else style.BLACK
        axes.text(column, row, f"{value:z.2f}", ha="center", va="center", color=colour, size=8)


def conditional_state(fit: Result, qubit: int, ket: Array) -> Array:
    """The other part's state, times the probability of finding the qubit in `ket`."""
    rho = np.moveaxis(fit.rho.reshape(fit.dims * 2), (qubit, qubit + 2), (0, 1))
    return np.einsum("a,abmn,b->mn", ket.conj(), rho, ket)


def _conditional(axes: Axes, fit: Result, qubit: int, name: str) -> None:
    ket = np.array(_EIGENSTATES[name], complex)
    state = conditional_state(fit, qubit, ket / np.linalg.norm(ket))
    chance = float(state.trace().real)
    axes.set_title(f"Given {name} (probability {chance:z.2f})")
    if chance < _RARE:
        _blank(axes)
        return
    limit = np.sqrt(occupied_levels(fit.space.ptrace(fit.rho, 1 - qubit), 0.02) - 0.5) + 1.3
    style.wigner_panel(axes, state / chance, limit, top=_PEAK)
