"""What users hold: `reconstruct_process`, and the `Process` that it returns."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np

from fockfit import checks
from fockfit.checks import Array, Json, StateLike
from fockfit.console import for_stdout
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.estimation.reconstruct import Method, checked_settings, preload
from fockfit.findings import voiding
from fockfit.maps.channel import outputs_of
from fockfit.processes import figures, storing
from fockfit.processes.fitting import ProcessResult, fit_process
from fockfit.processes.inputs import InputLike
from fockfit.processes.intervals import ProcessEstimator
from fockfit.processes.probing import Probing
from fockfit.spaces import resize
from fockfit.states.codes import CodeLike
from fockfit.uncertainty.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from qutip import Qobj

#: A Kraus operator is listed if it carries this share of the Choi matrix's trace.
_LEAST_KRAUS_WEIGHT = 1e-12
#: `apply` warns if this much of a state lies outside the input space.
_UNPROBED = 1e-3


@dataclass(eq=False, repr=False)
class Process(ProcessResult):
    """A channel E that is completely positive and preserves the trace, with its certificate.

    choi:
        J = Σ |m⟩⟨n| ⊗ E(|m⟩⟨n|) on `dim_in` × `dim_out` Fock levels, as QuTiP's `to_choi` has it.
    objective, gap, converged:
        As for a `Fit`. The certificate is for all channels between these levels.
    findings, warnings:
        Every reason found not to take the channel at face value, and their messages.

    >>> import fockfit as ff
    >>> m = ff.Pauli(1)
    >>> inputs = [[1, 0], [0, 1], [0.6, 0.8], [0.6, 0.8j]]
    >>> process = reconstruct_process(inputs, [ff.Data(m, m.predict(ket[::-1])) for ket in inputs])
    >>> flip = process.estimate("process_fidelity", gate=[[0, 1], [1, 0]])
    >>> process.converged, round(flip.value, 3), process.apply([1, 0]).real.diagonal().round(3)
    (True, 1.0, array([0., 1.]))
    """

    @classmethod
    def _of(cls, result: ProcessResult) -> "Process":
        return cls(**{field.name: getattr(result, field.name) for field in fields(result)})

    @cached_property
    def choi(self) -> Array:
        """The Choi matrix, with the input first."""
        return self.input_space.choi_in_fock_basis(self.fitted_choi)

    @property
    def dim_in(self) -> int:
        """The Fock levels of the input."""
        return len(self.choi) // self.dim_out

    @property
    def kraus(self) -> list[Array]:
        """Operators K of shape (dim_out, dim_in) with E(ρ) = Σ KρK†, the strongest first."""
        values, vectors = np.linalg.eigh(self.choi)
        kept = np.flatnonzero(values > _LEAST_KRAUS_WEIGHT * self.dim_in)[::-1]
        return [values[k] ** 0.5 * vectors[:, k].reshape(self.dim_in, -1).T for k in kept]

    def apply(self, state: StateLike) -> Array:
        """The density matrix E(state). A state beyond what the inputs span draws a warning."""
        rho = checks.density(state)
        probed = self.input_space.padded(len(rho)).cut(rho[None])[0].trace().real
        if (within := (rho := resize(rho, self.dim_in)).trace().real) < 0.5:
            raise InputError(
                f"Only {within:.0%} of this state lies on the {self.dim_in} levels of the process. "
                "Probe the channel with larger inputs."
            )
        if probed < 1 - _UNPROBED:
            warnings.warn(
                f"{1 - probed:.1%} of this state lies outside what the inputs span, so the data do "
                "not say what becomes of that part.",
                stacklevel=2,
            )
        return outputs_of(rho[None] / within, self.choi)[0]

    def estimate(
        self, name: str, level: float = 0.95, gate: object = None, code: CodeLike | None = None
    ) -> Estimate:
        """A figure with its bias removed, and its confidence interval at `level`.

        name:
            ``process_fidelity``, ``average_fidelity`` or ``leakage`` of the code; or
            ``transition:M,N``, the chance that N photons come out as M.
        gate:
            The unitary that was meant, as it acts on the words. Left out: the identity.
        code:
            Orthonormal kets, or a name such as "binomial". Left out: the lowest levels.
        """
        return self._estimates([figures.figure(name, gate, code)], level)[0]

    def transfer_matrix(
        self, code: CodeLike | None = None, level: float = 0.95
    ) -> list[list[Estimate]]:
        """R[a][b] = Tr[σ_a·E(σ_b)]/d for the code's Paulis I, X, Y, Z, as estimates."""
        rows = figures.pauli_transfer(code)[1]
        found = iter(self._estimates([figure for row in rows for figure in row], level))
        return [[next(found) for _ in row] for row in rows]

    def summary(
        self,
        gate: object = None,
        code: CodeLike | None = None,
        intervals: Iterable[str] = (),
        level: float = 0.95,
        estimates: bool = True,
    ) -> Json:
        """The certificate, the findings and the `estimates`, as plain numbers.

        These are the two fidelities and the leakage, and the figures that `intervals` names.
        """
        found = self.named_estimates(gate, code, intervals, level, estimates)
        return self.summary_with(found, level)

    def summary_with(self, found: dict[str, Estimate], level: float) -> Json:
        """The `summary`, with estimates that have been `found` already."""
        names = ("dim_in", "dim_out", "estimator", "solver", "converged", "objective", "gap")
        out: Json = {name: getattr(self, name) for name in (*names, "iterations")}
        out |= {"inputs": len(self.probing.inputs), "level": level}
        out["estimates"] = {name: one.as_json() for name, one in found.items()}
        out |= {"notes": dict(self.notes), "warnings": self.warnings}
        return out | {"findings": [{"code": f.code, "message": f.message} for f in self.findings]}

    def named_estimates(
        self,
        gate: object = None,
        code: CodeLike | None = None,
        intervals: Iterable[str] = (),
        level: float = 0.95,
        usual: bool = True,
    ) -> dict[str, Estimate]:
        """The estimates that a summary lists, found together. Without `usual`, only `intervals`."""
        asked = [intervals] if isinstance(intervals, str) else [*intervals]
        names = list(dict.fromkeys([*figures.ON_A_CODE] * usual + asked))
        wanted = [figures.figure(name, gate, code) for name in names]
        return dict(zip(names, self._estimates(wanted, level), strict=True))

    def plot(self, gate: object = None, code: CodeLike | None = None) -> "Figure":
        """One page: the figures, the transfer matrix, the transitions, and outputs beside data."""
        from fockfit.processes.page import process_figure

        return process_figure(self, self.named_estimates(gate, code), code)

    def to_qobj(self) -> "Qobj":
        """The channel as a QuTiP superoperator, in the Choi representation."""
        import qutip

        levels = [[self.dim_in], [self.dim_out]]
        return qutip.Qobj(self.choi, dims=[levels, levels], superrep="choi")

    def save(self, path: str | PathLike[str]) -> None:
        """Store the process with its inputs and data, for `load_process`."""
        storing.save(path, self)

    @cached_property
    def _estimators(self) -> dict[int, ProcessEstimator]:
        return {}

    def _estimates(self, wanted: list[figures.Figure], level: float) -> list[Estimate]:
        """A figure of an output level above the usual ones gets an estimator that allows for it."""
        found: dict[int, Estimate] = {}
        usual = self._estimator(1).domain.levels_out if wanted else 0
        needs = [max(figure.least_levels_out, usual) for figure in wanted]
        for levels in set(needs):
            places = [place for place, own in enumerate(needs) if own == levels]
            estimator = self._estimator(1 if levels == usual else levels)
            own = estimator.estimates([wanted[place] for place in places], level)
            found |= dict(zip(places, own, strict=True))
        is_void = bool(voiding(self.findings))
        return [found[k].undetermined() if is_void else found[k] for k in range(len(wanted))]

    def _estimator(self, least_levels_out: int) -> ProcessEstimator:
        if least_levels_out not in self._estimators:
            self._estimators[least_levels_out] = ProcessEstimator(self.probing, least_levels_out)
        return self._estimators[least_levels_out]

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        head = (
            f"<Process: {self.dim_in} levels in, {self.dim_out} out, {state}, gap {self.gap:.2g}>"
        )
        return for_stdout("\n  warning: ".join([head, *self.warnings]))


def reconstruct_process(
    inputs: Sequence[InputLike],
    data: Sequence[Data],
    dim_in: int | str = "auto",
    dim_out: int | str = "auto",
    solver: str = "auto",
    *,
    max_iterations: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> Process:
    """The channel that best explains the `data` of its outputs, one for each of the `inputs`.

    inputs:
        Kets, density matrices or Qobjs, which are taken as exact; or `Fit`s, whose errors count.
    data:
        A `Data` for each input, of any measurement of one mode or of qubits.
    dim_in, dim_out:
        The Fock levels, or "auto" to choose them from the inputs and the data.
    solver, max_iterations, progress:
        As for `reconstruct`. The solvers are "auto", "lbfgs", "interior", "qics" and "scs".

    >>> import fockfit as ff
    >>> m = ff.Pauli(1)
    >>> inputs = [[1, 0], [0, 1], [0.6, 0.8], [0.6, 0.8j]]
    >>> process = reconstruct_process(inputs, [ff.Data(m, m.predict(ket)) for ket in inputs])
    >>> process.choi.real.round(2)[0] + 0
    array([1., 0., 0., 1.])
    """
    preload("auto", solver)
    tell = progress or (lambda text: None)
    method = Method("auto", solver, checked_settings(max_iterations, None, 0), tell)
    return Process._of(fit_process(Probing(inputs, data, tell), dim_in, dim_out, method))


def load_process(path: str | PathLike[str]) -> Process:
    """The process that `Process.save` stored at `path`.

    >>> import fockfit as ff, tempfile
    >>> m = ff.Pauli(1)
    >>> inputs = [[1, 0], [0, 1], [0.6, 0.8], [0.6, 0.8j]]
    >>> process = reconstruct_process(inputs, [ff.Data(m, m.predict(ket)) for ket in inputs])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     process.save(f"{folder}/process.npz")
    ...     load_process(f"{folder}/process.npz").dim_out
    2
    """
    return Process._of(storing.load(path))
