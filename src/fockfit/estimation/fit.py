"""The result of a reconstruction."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from fockfit import checks, metrics
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.estimation.observables import Observable, pure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(eq=False, repr=False)
class Fit:
    """A physical state `rho` on `dim` levels, with its certificate and the data behind it.

    objective:
        ‖(Aρ − values)/sigma‖² for least squares, and −ln L for the likelihood.
    gap:
        An upper bound on `objective` − optimum, computed from `rho` itself.
    converged:
        Whether gap ≤ 1e-5·objective + 1e-12·‖values/sigma‖², or gap ≤ 0.01 for the likelihood.
    warnings:
        In plain words, every reason found not to take `rho` at face value.
    notes:
        What was assumed or fitted on the way from a file to the data.
    """

    rho: Array
    dim: int
    objective: float
    gap: float
    converged: bool
    warnings: list[str]
    estimator: str
    solver: str
    iterations: int
    data: Data
    build_seconds: float = 0.0
    solve_seconds: float = 0.0
    notes: dict[str, Any] = field(default_factory=dict)

    def fidelity(self, target: Any, rotate: bool = False) -> float:
        """The squared fidelity to `target`; with `rotate`, the greatest over e^{iφn̂}·target."""
        if rotate:
            return metrics.best_rotation(self.rho, target)[0]
        return metrics.fidelity(self.rho, target)

    def interval(self, observable: Any, level: float = 0.95) -> tuple[float, float]:
        """The confidence interval (low, high) of Tr(Oρ). docs/uncertainty.md has the method.

        `observable` is a Hermitian matrix, a ket (for the fidelity to it), or one of the names
        ``mean_photons``, ``parity``, ``population:3`` and ``wigner:0.5+1j``. The interval allows
        for more levels than `dim`; a matrix counts as zero on those that it lacks.
        """
        from fockfit.estimation.intervals import interval

        if not 0.5 <= checks.scalar("level", level) < 1:
            raise InputError(f"level must lie in [0.5, 1), got {level}. Give 95% as 0.95.")
        return interval(self.data, self.rho, Observable(observable), level)

    def predicted(self) -> Array:
        """What `rho` predicts for ``data.histogram().values``."""
        data = self.data.histogram()
        p = data.measurement.linear_map(self.dim).forward(self.rho)
        if data.counting is not None and data.shots is None:  # frequencies within the window
            groups = data.counting.groups
            p = p / np.maximum(np.bincount(groups, p), 1e-300)[groups]
        return p.reshape(data.measurement.shape)

    def summary(
        self,
        target: Any = None,
        rotate: bool = False,
        intervals: Iterable[str] = (),
        level: float = 0.95,
    ) -> dict[str, Any]:
        """The fit's figures as plain numbers. `intervals` names observables, or ``fidelity``."""
        names = ("dim", "estimator", "solver", "converged", "objective", "gap", "iterations")
        out: dict[str, Any] = {name: getattr(self, name) for name in names}
        out["populations"] = metrics.populations(self.rho).tolist()
        out["purity"] = metrics.purity(self.rho)
        if self.data.measurement.fixed_dim is None:  # the levels are those of one mode
            out["mean_photons"] = metrics.mean_photons(self.rho)
            out["parity"] = metrics.parity(self.rho)
            out["wigner_min"], out["negative_volume"] = metrics.wigner_negativity(self.rho)
            out["squeezing_db"] = metrics.squeezing_db(self.rho)
        if target is not None:
            target = checks.state(target, "target")
            if rotate:
                out["rotation"] = metrics.best_rotation(self.rho, target)[1]
                turn = np.exp(1j * out["rotation"] * np.arange(len(target)))
                target = target * (turn if target.ndim == 1 else np.outer(turn, turn.conj()))
            out["fidelity"] = self.fidelity(target)
        wanted = {
            name: _pure_target(target) if name == "fidelity" else name
            for name in ([intervals] if isinstance(intervals, str) else intervals)
        }
        if wanted:
            out["level"] = level
            out["intervals"] = {k: list(self.interval(v, level)) for k, v in wanted.items()}
        out["build_seconds"], out["solve_seconds"] = self.build_seconds, self.solve_seconds
        return out | {"notes": dict(self.notes), "warnings": list(self.warnings)}

    def plot(self, target: Any = None, intervals: Iterable[str] = ()) -> "Figure":
        """One page: the data, the residuals, the Wigner function and the populations."""
        from fockfit.plots.fit import report_figure

        return report_figure(self, self.summary(target, intervals=intervals))

    def to_qobj(self) -> Any:
        """`rho` as a QuTiP operator."""
        import qutip

        qubits = getattr(self.data.measurement, "qubits", None)
        return qutip.Qobj(self.rho, dims=[[2] * qubits] * 2 if qubits else None)

    def save(self, path: str | PathLike[str]) -> None:
        """Store the fit and its data, for `load_fit`."""
        from fockfit.io.store import save_fit

        save_fit(path, self)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        head = f"<Fit: dim {self.dim}, {self.estimator}, {state}, gap {self.gap:.2g}>"
        return "\n  warning: ".join([head, *self.warnings])


def _pure_target(target: Array | None) -> Array:
    if target is None:
        raise InputError("An interval of the fidelity needs a target state. Give one.")
    if (ket := pure(target)) is None:
        raise InputError(
            "An interval of the fidelity needs a pure target: the fidelity to a mixed state is "
            "not linear in ρ. Give a ket, or ask for another observable."
        )
    return ket
