"""All that a check is told."""

from dataclasses import dataclass

from fockfit.estimation.candidate import Candidate
from fockfit.estimation.rough import Progress
from fockfit.estimation.sizes import enlarged, search_limit
from fockfit.findings import Finding
from fockfit.findings.base import Code
from fockfit.solvers.certificate import Point
from fockfit.spaces import FockArray


@dataclass(frozen=True)
class FinishedFit:
    """The `answer` of a fit, with what was seen on the way to it."""

    answer: Candidate
    #: Its state in the Fock basis, not renormalised.
    in_fock_basis: FockArray
    levels_were_chosen: bool
    #: Fits of the search, on other levels or in another frame, that describe the data as well.
    search_trail: tuple[Candidate, ...]
    #: States that the solver passed.
    solver_trail: tuple[Point, ...]
    advice_if_not_converged: str
    progress: Progress
    #: Those of the checks so far.
    findings: tuple[Finding, ...] = ()

    def has(self, *codes: Code) -> bool:
        """Whether an earlier check made a finding with any of these codes."""
        return any(finding.code == code.name for finding in self.findings for code in codes)

    @property
    def may_need_more_levels(self) -> bool:
        """Whether a mode was cut off by the user or by the search's limit, and not by the score."""
        space = self.answer.space
        is_at_limit = enlarged(space, 1).dim > search_limit(space)
        return not space.is_fixed and (is_at_limit or not self.levels_were_chosen)
