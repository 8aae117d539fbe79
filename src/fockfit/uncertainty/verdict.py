"""The last step of an estimate: its range, and whether the data determine it."""

from dataclasses import replace

from fockfit.quantities.base import Range
from fockfit.uncertainty.estimate import Estimate

#: Elements that the data miss were taken to err independently, but a whole lobe of a state can
#: move at once. So an interval that rests on them is widened by this factor.
_TOGETHER = 2.0


def settled(found: Estimate, allowed: Range) -> Estimate:
    """`found` within `allowed`. An interval over most of that range determines nothing."""
    rests_on_room = not found.determined
    if rests_on_room:
        below, above = found.value - found.low, found.high - found.value
        found = replace(
            found, low=found.value - _TOGETHER * below, high=found.value + _TOGETHER * above
        )
    found = found.within(allowed)
    if not found.high - found.low > (allowed.high - allowed.low) / 2:
        return found
    if rests_on_room:
        found = replace(found, low=float(allowed.low), high=float(allowed.high))
    return found.undetermined()
