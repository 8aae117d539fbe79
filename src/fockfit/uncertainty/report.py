"""The figures of a fit that a summary, a page and the terminal show."""

from collections.abc import Iterable
from dataclasses import dataclass

from fockfit import checks
from fockfit.checks import Json, StateLike
from fockfit.errors import InputError
from fockfit.estimation.result import Result
from fockfit.quantities import Linear, headlines, quantity
from fockfit.quantities.fidelity import Fidelity, best_rotation, pure, rotated
from fockfit.quantities.observable import Observable
from fockfit.quantities.population import populations
from fockfit.uncertainty.intervals import interval


@dataclass(frozen=True)
class Report:
    """A fit with its figures."""

    result: Result
    #: The headline figures of `rho`, by name.
    figures: dict[str, float]
    intervals: dict[str, tuple[float, float]]
    level: float
    #: The angle by which the target was turned, if that was asked for.
    rotation: float | None = None
    #: The text that named the target, if there was one.
    target: str | None = None

    def summary(self) -> Json:
        """All of it as plain numbers."""
        result = self.result
        names = ("dim", "estimator", "solver", "converged", "objective", "gap", "iterations")
        out: Json = {name: getattr(result, name) for name in names}
        out |= {"dims": list(result.dims), "populations": populations(result.rho).tolist()}
        out |= self.figures
        if self.rotation is not None:
            out["rotation"] = self.rotation
        if self.intervals:
            out["level"] = self.level
            out["intervals"] = {name: list(ends) for name, ends in self.intervals.items()}
        out["build_seconds"], out["solve_seconds"] = result.build_seconds, result.solve_seconds
        out |= {"notes": dict(result.notes), "warnings": list(result.warnings)}
        out["findings"] = [{"code": f.code, "message": f.message} for f in result.findings]
        return out | ({} if self.target is None else {"target": self.target})


def report(
    result: Result,
    target: StateLike | None = None,
    rotate: bool = False,
    intervals: Iterable[str] = (),
    level: float = 0.95,
) -> Report:
    """The headline figures of `result`, and the intervals of the quantities named."""
    rotation = None
    if target is not None and rotate:
        rotation = best_rotation(result.rho, target)[1]
        target = rotated(checks.state(target, "target"), rotation)
    space = result.space
    figures = {one.name: one.value(result.rho, space) for one in headlines(space, target)}
    names = [intervals] if isinstance(intervals, str) else intervals
    ends = {name: interval_of(result, name, level, target) for name in names}
    return Report(result, figures, ends, level, rotation)


def interval_of(
    result: Result, asked: str | StateLike, level: float, target: StateLike | None = None
) -> tuple[float, float]:
    """The interval of a quantity's name, a ket or a matrix."""
    if not 0.5 <= checks.scalar("level", level) < 1:
        raise InputError(f"level must lie in [0.5, 1), got {level}. Give 95% as 0.95.")
    wanted = quantity(asked, target) if isinstance(asked, str) else Observable(asked)
    if isinstance(wanted, Fidelity) and (ket := pure(wanted.target)) is not None:
        wanted = Observable(ket)
    wanted.require(result.space)
    if not isinstance(wanted, Linear):
        raise InputError(
            f"{wanted.name} is not linear in ρ, and has no interval. Ask for another observable, "
            "or for the fidelity to a pure target."
        )
    return interval(result.data, result.rho, wanted, level)
