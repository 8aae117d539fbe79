"""What users hold: `reconstruct`, and the `Fit` that it returns."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from os import PathLike
from typing import TYPE_CHECKING, TypedDict

from fockfit.checks import Array, Json, StateLike
from fockfit.console import for_stdout
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.estimation.max_level import checked_max_level, max_level_findings
from fockfit.estimation.reconstruct import Method, checked_settings, fit_state
from fockfit.estimation.result import Result
from fockfit.maps import LinearMap
from fockfit.measurements.flaws import checked_sizes
from fockfit.quantities import TargetLike
from fockfit.quantities.fidelity import best_rotation, fidelity_on, require_rotatable
from fockfit.spaces import Dims, Moments
from fockfit.states.codes import CodeLike
from fockfit.storage import store
from fockfit.uncertainty.calibration import calibration_of
from fockfit.uncertainty.closest import Closest, closest_of
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.estimator import leaves_all_open
from fockfit.uncertainty.report import estimate_of, report

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from qutip import Qobj


@dataclass(eq=False, repr=False)
class Fit(Result):
    """A physical state `rho` on `dim` levels, with its certificate and the data behind it.

    objective:
        ‖(Aρ − values)/sigma‖² for least squares, and −ln L for the likelihood.
    gap:
        An upper bound on `objective` − optimum, computed from `rho` itself.
    converged:
        Whether gap ≤ 1e-5·objective + 1e-12·‖values/sigma‖², or gap ≤ 0.01 for the likelihood.
    dims:
        The levels of each part, whose product is `dim`.
    frame, rho_in_frame:
        None, or the ladder on which the state was fitted, and the state there. `rho` is in the Fock
        basis either way. The certificate is for all the states on that ladder's levels.
    max_level:
        The highest level of each part that intervals allow for, if one was given. A summary has
        the one that was used.
    flaws:
        The sizes of flaws that were given in place of the ordinary ones.
    findings, warnings:
        Every reason found not to take `rho` at face value, and their messages.
    notes:
        What was assumed or fitted on the way from a file to the data.

    >>> import fockfit as ff
    >>> m = ff.Wigner([0, 0.5, 0.5j, -0.5, -0.5j])
    >>> fit = ff.reconstruct(ff.Data(m, m.predict([0.8, 0.6j]), sigma=0.01), dim=2)
    >>> fit.rho.shape, round(fit.fidelity([0.8, 0.6j]), 3)
    ((2, 2), 1.0)
    """

    @classmethod
    def _of(cls, result: Result) -> "Fit":
        return cls(**{field.name: getattr(result, field.name) for field in fields(result)})

    def fidelity(self, target: StateLike, rotate: bool = False) -> float:
        """The squared fidelity to `target`; with `rotate`, the greatest over e^{iφn̂}·target."""
        if not rotate:
            return fidelity_on(self.space, self.rho, target)
        require_rotatable(self.space)
        return best_rotation(self.rho, target)[0]

    def covariance(self) -> Array:
        """The covariance of x₀, p₀, x₁, p₁, … over the modes of `rho`. The vacuum's is 1/2."""
        space = self.fitted_space
        if space.is_fixed:
            raise InputError(f"This state is of {space}, and has no x and p. Use fit.ptrace.")
        return Moments.of(self.fitted_rho, space).covariance

    def ptrace(self, parts: int | Sequence[int]) -> Array:
        """The reduced density matrix of a part, or of a list of parts. They count from 0."""
        return self.space.ptrace(self.rho, parts)

    def estimate(
        self,
        name: str | StateLike,
        level: float = 0.95,
        target: TargetLike | None = None,
        code: CodeLike | None = None,
    ) -> Estimate:
        """A figure with its bias removed, and its confidence interval at `level`.

        `name` is a quantity of docs/reference.md, such as ``purity``, ``squeezing_db`` or
        ``population:3``; a ket, for the fidelity to it; or a Hermitian matrix O, for Tr(Oρ).
        ``parity:1`` is of part 1 of a joint system.
        ``logical_x``, ``logical_y``, ``logical_z`` and ``leakage`` need a `code` (`states.code`).
        ``fidelity`` needs a `target`, pure or mixed. The estimate allows for more levels than the
        fit has, and a matrix that does not cover them draws a warning.
        """
        return estimate_of(self, name, level, target, code=code)

    def budget(
        self,
        name: str | StateLike,
        level: float = 0.95,
        target: TargetLike | None = None,
        code: CodeLike | None = None,
    ) -> dict[str, float]:
        """How far each ordinary flaw of the apparatus would move a figure, in the figure's units.

        The arguments are those of `estimate`. A flaw is left out if its error was stated or fitted,
        since the interval then includes it. docs/reporting.md lists the flaws and their sizes.
        """
        return estimate_of(self, name, level, target, budget=True, code=code).budget

    def claims(self, level: float = 0.95) -> list[str]:
        """The names of the quantities that show a non-classical state, such as ``squeezing_db``.

        The whole interval lies on that side, and still would after any one flaw of the `budget`.
        After a finding that says that the model is wrong, there are none.
        """
        return [] if leaves_all_open(self) else report(self, level=level).verdict.claims

    def closest(self, family: str, level: float = 0.95) -> Closest:
        """The closest state of a `family`: "cat", "odd-cat", "coherent" or "squeezed".

        The result has that ket as its `state`, and its `fidelity` and `parameters` as estimates.
        """
        return closest_of(self, family, level)

    @property
    def calibration(self) -> dict[str, Estimate]:
        """Each parameter that was uncertain or fitted, with its 95% interval."""
        return calibration_of(self)

    def interval(
        self,
        observable: str | StateLike,
        level: float = 0.95,
        target: TargetLike | None = None,
        code: CodeLike | None = None,
    ) -> tuple[float, float]:
        """The ends (low, high) of that `estimate`."""
        estimate = estimate_of(self, observable, level, target, code=code)
        return estimate.low, estimate.high

    def summary(
        self,
        target: TargetLike | None = None,
        rotate: bool = False,
        intervals: Iterable[str] = (),
        level: float = 0.95,
        estimates: bool = True,
        code: CodeLike | None = None,
    ) -> Json:
        """The figures of `rho` and their `estimates`, as plain numbers.

        `intervals` names further quantities to estimate. A `code` adds its logical figures.
        """
        return report(self, target, rotate, intervals, level, estimates, code).summary()

    def plot(self, target: TargetLike | None = None, intervals: Iterable[str] = ()) -> "Figure":
        """One page: the data, the residuals, the Wigner function and the populations."""
        from fockfit.plots.fit import report_figure

        return report_figure(report(self, target, intervals=intervals))

    def methods(self, target: TargetLike | None = None, level: float = 0.95) -> str:
        """A draft of a paper's methods paragraph, from this fit's own record."""
        from fockfit.plots.methods import methods

        return methods(report(self, target, level=level))

    def to_qobj(self) -> "Qobj":
        """`rho` as a QuTiP operator, with its `dims`."""
        import qutip

        return qutip.Qobj(self.rho, dims=self.space.qutip_dims)

    def save(self, path: str | PathLike[str]) -> None:
        """Store the fit and its data, for `load_fit`."""
        store.save_result(path, self)

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        head = f"<Fit: dim {self.dim}, {self.estimator}, {state}, gap {self.gap:.2g}>"
        return for_stdout("\n  warning: ".join([head, *self.warnings]))

    def _repr_html_(self) -> str:
        from fockfit.plots.notebook import fit_table

        return fit_table(report(self))


class Keywords(TypedDict, total=False):
    """The keyword arguments of `reconstruct`, for functions that pass them on."""

    max_iterations: int | None
    tolerance: float | None
    seed: int
    matrix: LinearMap | None
    progress: Callable[[str], None] | None
    frame: str | None
    max_level: Dims | None
    flaws: Mapping[str, float] | None


def reconstruct(
    data: Data,
    dim: Dims | str = "auto",
    estimator: str = "auto",
    solver: str = "auto",
    *,
    max_iterations: int | None = None,
    tolerance: float | None = None,
    seed: int = 0,
    matrix: LinearMap | None = None,
    progress: Callable[[str], None] | None = None,
    frame: str | None = None,
    max_level: Dims | None = None,
    flaws: Mapping[str, float] | None = None,
) -> Fit:
    """The density matrix on `dim` levels that fits `data` best.

    dim:
        The number of Fock levels, or "auto" to choose it from the data. A joint system takes one
        number for each part, such as (2, 15).
    frame:
        "auto" lets the data choose a displaced and squeezed ladder, whose levels `dim` then counts.
        "fock" does not. Left out: "auto", unless `dim` is a number.
    max_level:
        The highest level that intervals allow for, counted as `dim` is: one number for all the
        modes, or one for each part. Left out, it is as high as the data leave possible, or the
        highest within a grid. It does not change `rho`.
    flaws:
        The real sizes of flaws, such as ``{"gain_drift": 0.01}``, in place of the ordinary ones
        that a claim must survive. They change neither `rho` nor any interval.
    estimator:
        "least-squares", "likelihood", or "auto": the likelihood for counts and single shots.
        The baselines are "rrr", "rrr-corrected", "moments" and "cgan".
    solver:
        "auto", or one method alone: "gradient", "lbfgs", "newton", "interior", "qics" or "scs".
    max_iterations, tolerance, seed:
        A cap on the steps; the stopping tolerance of SCS, QICS and the baselines; the CGAN's seed.
        None of them changes what `converged` means.
    matrix:
        ``data.measurement.linear_map(n)``, to reuse it between fits.
    progress:
        Called with a line of text as the work goes on.

    >>> import fockfit as ff
    >>> m = ff.Wigner([0, 0.5, 0.5j, -0.5, -0.5j])
    >>> fit = reconstruct(ff.Data(m, m.predict([0.8, 0.6j])), dim=2)
    >>> fit.converged, round(float(fit.rho[0, 1].imag), 4)
    (True, -0.48)
    """
    settings = checked_settings(max_iterations, tolerance, seed)
    method = Method(estimator, solver, settings, progress or (lambda text: None))
    highest = checked_max_level(max_level, data)
    has_sizes = flaws is not None and isinstance(data, Data)
    sizes = checked_sizes(flaws, data.measurement) if has_sizes else {}
    fit = Fit._of(fit_state(data, dim, frame, method, matrix))
    fit.max_level, fit.flaws = highest, sizes
    fit.add_findings(data.findings + max_level_findings(fit))
    return fit


def load_fit(path: str | PathLike[str]) -> Fit:
    """The fit that `Fit.save` or the workflow stored at `path`.

    >>> import fockfit as ff
    >>> m = ff.Wigner([0, 0.5, 0.5j, -0.5, -0.5j])
    >>> fit = ff.reconstruct(ff.Data(m, m.predict([0.8, 0.6j]), sigma=0.01), dim=2)
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/fit.npz")
    ...     load_fit(f"{folder}/fit.npz").dim
    2
    """
    return Fit._of(store.load_result(path))
