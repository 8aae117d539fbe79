"""The figures of a fit that a summary, a page and the terminal show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from fockfit import checks
from fockfit.checks import Json, StateLike
from fockfit.estimation.result import Result
from fockfit.findings import Finding
from fockfit.measurements.flaws import Flaw
from fockfit.quantities import TargetLike, headlines, named_target, quantity
from fockfit.quantities.closest import ClosestPhase, ClosestSize
from fockfit.quantities.fidelity import best_rotation, fidelity_on, require_rotatable, rotated
from fockfit.quantities.observable import Observable
from fockfit.quantities.population import populations
from fockfit.spaces import occupied_levels
from fockfit.states.codes import Code, CodeLike
from fockfit.states.families import Family
from fockfit.uncertainty import calibration, consistency
from fockfit.uncertainty.claims import Verdict, verdict_on
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.estimator import estimator_of

_MOST_POPULATIONS = 16
_LEAST_JOINT_POPULATION = 0.01  # as a share of the greatest


@dataclass(frozen=True)
class Report:
    """A fit with its figures."""

    result: Result
    #: The headline figures of `rho`, by name.
    figures: dict[str, float]
    estimates: dict[str, Estimate]
    #: The names whose intervals were asked for.
    asked: tuple[str, ...]
    level: float
    #: The angle by which the target was turned, if that was asked for.
    rotation: float | None = None
    #: The text that named the target, if there was one.
    target: str | None = None
    #: The parameters that were uncertain or fitted.
    calibration: dict[str, Estimate] = field(default_factory=dict)
    #: For each estimate, the share of its variance that they give.
    shares: dict[str, float] = field(default_factory=dict)
    #: The family whose closest member was the target, if there was one.
    family: Family | None = None

    @property
    def highest_levels(self) -> tuple[int, ...] | None:
        """The highest level of each part that the estimates allow for, if there are any."""
        if not self.estimates:
            return self.result.max_level
        return tuple(levels - 1 for levels in estimator_of(self.result).levels.space.dims)

    @property
    def findings(self) -> list[Finding]:
        """Those of the fit, and those that only its estimates show."""
        return self.result.findings + consistency.clashes(self.estimates, self.level)

    @property
    def warnings(self) -> list[str]:
        """The messages of `findings`."""
        return [finding.message for finding in self.findings]

    @cached_property
    def verdict(self) -> Verdict:
        """What may be claimed, and why the other signs of a non-classical state may not."""
        return verdict_on(self.result, self.estimates, self.level)

    @property
    def flaws(self) -> list[Flaw]:
        """Those of the error budget. There are none without estimates."""
        return next((list(one.shifts) for one in self.estimates.values()), [])

    @property
    def target_parameters(self) -> dict[str, Estimate]:
        """The size and the phase of the closest member of `family`, if they were estimated."""
        if (family := self.family) is None:
            return {}
        names = {family.size_name: ClosestSize(family).name, "phase": ClosestPhase(family).name}
        return {key: self.estimates[name] for key, name in names.items() if name in self.estimates}

    def summary(self) -> Json:
        """All of it as plain numbers."""
        result = self.result
        names = ("dim", "estimator", "solver", "converged", "objective", "gap", "iterations")
        out: Json = {name: getattr(result, name) for name in names}
        out |= {"dims": list(result.dims), "populations": populations(result.rho).tolist()}
        out |= self.figures
        if self.rotation is not None:
            out["rotation"] = self.rotation
        if self.family is not None:
            out["target_parameters"] = {k: v.as_json() for k, v in self.target_parameters.items()}
        out["frame"] = result.frame and result.frame.as_json()
        out["level"], highest = self.level, self.highest_levels
        out["max_level"] = highest and (list(highest) if len(highest) > 1 else highest[0])
        out["estimates"] = {name: one.as_json() for name, one in self.estimates.items()}
        out["calibration"] = {name: one.as_json() for name, one in self.calibration.items()}
        out["calibration_share"] = dict(self.shares)
        out["claims"], out["fragile_claims"] = self.verdict.claims, self.verdict.fragile_claims
        out["flaws"] = {flaw.name: flaw.size for flaw in self.flaws}
        out["budget"] = {name: one.budget for name, one in self.estimates.items()}
        if asked := {name: self.estimates[name] for name in self.asked}:
            out["intervals"] = {name: [one.low, one.high] for name, one in asked.items()}
        out["build_seconds"], out["solve_seconds"] = result.build_seconds, result.solve_seconds
        out |= {"notes": dict(result.notes), "warnings": self.warnings}
        out["findings"] = [{"code": f.code, "message": f.message} for f in self.findings]
        return out | ({} if self.target is None else {"target": self.target})


def report(
    result: Result,
    target: TargetLike | None = None,
    rotate: bool = False,
    intervals: Iterable[str] = (),
    level: float = 0.95,
    estimates: bool = True,
    code: CodeLike | None = None,
) -> Report:
    """The headline figures of `result`, with their `estimates` and those of `intervals`."""
    rotation, target, code = None, named_target(target), None if code is None else Code.of(code)
    family, state = (target, None) if isinstance(target, Family) else (None, target)
    if state is not None and rotate:  # a family has every rotation of its members already
        require_rotatable(result.space)
        rotation = best_rotation(result.rho, state)[1]
        target = state = rotated(checks.state(state, "target"), rotation)
    space, asked = result.fitted_space, [intervals] if isinstance(intervals, str) else [*intervals]
    shown = headlines(space, target, code)
    figures = {
        one.name: one.for_fit_on(result.space).value(result.fitted_rho, space) for one in shown
    }
    if state is not None:  # to the last digit what `Fit.fidelity` gives
        figures["fidelity"] = fidelity_on(result.space, result.rho, state)
    usual = [*figures, *population_names(result).values()] if estimates else []
    names = list(dict.fromkeys(usual + asked))
    found = estimates_of(result, names, level, target, budget=True, code=code)
    known, shares = calibration.calibration_of(result, level), {}
    if known:
        exact = estimates_of(result, names, level, target, exact=True, code=code)
        shares = {name: calibration.calibration_share(found[name], exact[name]) for name in names}
    return Report(
        result, figures, found, tuple(asked), level, rotation, None, known, shares, family
    )


def expanded(names: Iterable[str], result: Result, target: TargetLike | None) -> list[str]:
    """`names`, with the words ``populations`` and ``all`` replaced by what they stand for."""
    levels = list(population_names(result).values())
    usual = [one.name for one in headlines(result.space, target)]
    groups = {"populations": levels, "all": usual + levels}
    return list(dict.fromkeys(name for word in names for name in groups.get(word, [word])))


def population_names(result: Result) -> dict[int, str]:
    """The name of the population of each of `shown_levels`."""
    return {n: f"population:{result.space.level_name(n)}" for n in shown_levels(result)}


def shown_levels(result: Result) -> list[int]:
    """The levels whose populations are listed: all the low ones, or else the fullest."""
    held = populations(result.rho)
    if result.space.is_joint:
        held = np.where(held > _LEAST_JOINT_POPULATION * held.max(), held, 0)
        return sorted(n for n in np.argsort(-held)[:_MOST_POPULATIONS].tolist() if held[n])
    last = occupied_levels(result.rho, 5e-4) if result.space.is_mode else result.dim
    return sorted(np.argsort(-held[:last], kind="stable")[:_MOST_POPULATIONS].tolist())


def estimates_of(
    result: Result,
    names: Sequence[str],
    level: float,
    target: TargetLike | None = None,
    exact: bool = False,
    budget: bool = False,
    code: CodeLike | None = None,
) -> dict[str, Estimate]:
    """The estimates of the quantities with these names, found together.

    With `exact`, the calibration is taken as known. With `budget`, each has its error budget. If
    they clash with each other, the model is wrong, and none is determined.
    """
    wanted = [quantity(name, target, code) for name in names]
    listed = estimator_of(result).estimates(wanted, level, exact, budget) if wanted else []
    found = dict(zip(names, listed, strict=True))
    if consistency.clashes(found, level):
        return {name: one.undetermined() for name, one in found.items()}
    return found


def estimate_of(
    result: Result,
    asked: str | StateLike,
    level: float,
    target: TargetLike | None = None,
    budget: bool = False,
    code: CodeLike | None = None,
) -> Estimate:
    """The estimate of a quantity's name, a ket or a matrix; with its `budget`, if asked for."""
    wanted = quantity(asked, target, code) if isinstance(asked, str) else Observable(asked)
    return estimator_of(result).estimates([wanted], level, budget=budget)[0]
