"""What a series keeps of each state's report.

A `Report` holds on to the matrices behind its intervals, which take tens of megabytes. So it is
reduced to plain numbers at once, and a long series needs no more memory than its data.
"""

import copy
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from fockfit.checks import Json
from fockfit.estimation.result import Result
from fockfit.findings import Finding
from fockfit.plots.wording import assumption_sentence, figure_text
from fockfit.quantities import QUANTITIES, TargetLike, quantity
from fockfit.states.codes import CodeLike
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.report import Report, expanded, report

#: What follows a name with an argument, in the other columns of its figure.
_SUFFIX = re.compile(r":.*_[a-z]+$")


@dataclass(frozen=True)
class Wanted:
    """What to report of one fit. The fields are the arguments of `Fit.summary`."""

    target: TargetLike | None = None
    rotate: bool = False
    intervals: Sequence[str] = ()
    level: float = 0.95
    estimates: bool = True
    code: CodeLike | None = None
    #: The text that named the target, if any did.
    target_text: str | None = None

    def report(self, fit: Result) -> Report:
        """The report of `fit`."""
        names = expanded(self.intervals, fit, self.target)
        found = report(fit, self.target, self.rotate, names, self.level, self.estimates, self.code)
        return replace(found, target=self.target_text)


@dataclass(frozen=True)
class Figures:
    """Each figure of one state's `rho`, and their estimates."""

    figures: dict[str, float]
    estimates: dict[str, Estimate]

    @classmethod
    def of_row(cls, row: Json) -> "Figures":
        """Those in a row of one of the workflow's tables, where NaN marks an empty cell."""
        figures, estimates = {}, {}
        for name, value in row.items():
            if name.partition(":")[0] in QUANTITIES and not _SUFFIX.search(name) and value == value:
                figures[name] = value
                if isinstance(method := row.get(f"{name}_method"), str):
                    ends = (row[f"{name}_{end}"] for end in ("estimate", "low", "high"))
                    estimates[name] = Estimate(next(ends), next(ends), next(ends), method)
        return cls(figures, estimates)


@dataclass(frozen=True)
class StateSummary(Figures):
    """One state's figures, without the work behind them."""

    summary: Json
    #: The text of each figure that the terminal's table shows, by its label.
    texts: dict[str, str]
    assumed: list[str]
    findings: list[Finding]

    def row(self) -> Json:
        """Its columns, which are named as those of the workflow's tables."""
        row: Json = {}
        for name, value in self.figures.items():
            row[name] = value
            if (one := self.estimates.get(name)) is not None:
                row |= _columns(name, one.as_json())
        for name, known in self.summary["calibration"].items():
            row |= _columns(name, known)
        row |= {name: self.summary[name] for name in ("converged", "gap", "dim")}
        row["claims"] = " ".join(self.summary["claims"])
        row["findings"] = " ".join(finding.code for finding in self.findings)
        return row | {"warnings": " | ".join(self.summary["warnings"]), "error": ""}


def _columns(name: str, estimate: Json) -> Json:
    ends = {f"{name}_{key}": estimate[key] for key in ("low", "high", "determined")}
    return {f"{name}_estimate": estimate["value"], **ends}


def summarised(
    fit: Result, wanted: Wanted, also: Callable[[Report], None] | None = None
) -> StateSummary:
    """The summary of `fit`. `also` is called with its report, as to draw its page."""
    found = wanted.report(copy.copy(fit))  # what is kept for the copy goes when it does
    if also is not None:
        also(found)
    figures = dict(found.figures)
    for name in found.estimates.keys() - figures:
        one = quantity(name, wanted.target, wanted.code).for_fit_on(fit.space)
        figures[name] = one.value(fit.fitted_rho, fit.fitted_space)
    figures = {name: figures[name] for name in [*found.figures, *found.estimates]}
    shown = [name for name in figures if quantity(name).tabulated or name in wanted.intervals]
    texts = {quantity(name).label: figure_text(found, name) for name in shown}
    assumed = [*fit.notes.get("input", {}).get("assumed", []), assumption_sentence(found)]
    sentences = list(filter(None, assumed))
    return StateSummary(figures, found.estimates, found.summary(), texts, sentences, found.findings)
