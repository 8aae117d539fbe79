"""Which signs of a non-classical state a fit may claim.

A claim stands if the whole interval lies on the non-classical side, if it still does when any one
flaw of the budget has moved it, and if no finding says that the model is wrong. A claim about an
operator without a bound, such as a variance, must also not rest on an assumed highest level.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from fockfit.estimation.result import Result
from fockfit.findings import Finding, voiding
from fockfit.measurements.flaws import Flaw
from fockfit.quantities import quantity
from fockfit.uncertainty import consistency
from fockfit.uncertainty.estimate import Estimate


@dataclass(frozen=True)
class Verdict:
    """The names of the quantities whose intervals lie on the non-classical side, by their fate."""

    claims: list[str] = field(default_factory=list)
    #: Those that a flaw would erase, each with all such flaws, the strongest first.
    fragile: dict[str, list[Flaw]] = field(default_factory=dict)
    #: Those that hold only if no level above the highest is occupied.
    conditional: list[str] = field(default_factory=list)
    #: The findings after which nothing is claimed at all.
    voided_by: list[Finding] = field(default_factory=list)

    @property
    def fragile_claims(self) -> dict[str, str]:
        """For each fragile claim, the name of the flaw that would move it furthest."""
        return {name: flaws[0].name for name, flaws in self.fragile.items()}


def verdict_on(result: Result, estimates: Mapping[str, Estimate], level: float) -> Verdict:
    """The verdict on `estimates` of `result`, which were found with their budget at `level`."""
    verdict = Verdict(voided_by=voiding(result.findings + consistency.clashes(estimates, level)))
    for name, one in () if verdict.voided_by else estimates.items():
        claim = quantity(name).claim
        if claim is None or not claim.is_supported(one.low, one.high):
            continue
        moves = {
            flaw: shift.up if claim.rests_on_upper_end else shift.down
            for flaw, shift in one.shifts.items()
            if not claim.is_supported(one.low - shift.down, one.high + shift.up)
        }
        if claim.needs_all_levels and one.assumption:
            verdict.conditional.append(name)
        elif moves:
            verdict.fragile[name] = sorted(moves, key=moves.__getitem__, reverse=True)
        else:
            verdict.claims.append(name)
    return verdict
