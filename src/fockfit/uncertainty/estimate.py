"""A figure with its confidence interval."""

import math
from dataclasses import dataclass, field, replace

from fockfit.console import html_table
from fockfit.quantities.base import Range

_UNDETERMINED = "; not determined by the data"
#: In the method of a figure that drifts with the number of levels by more than its noise.
CUT_OFF = "; depends on the cut-off"


@dataclass(frozen=True)
class Estimate:
    """A `value` with its bias removed, its interval from `low` to `high`, and the `method` used.

    low ≤ value ≤ high always holds. An end may be infinite.

    >>> print(Estimate(9.8312, 9.5174, 10.1502, "direct"))
    9.83 [9.52, 10.15]
    """

    value: float
    low: float
    high: float
    method: str
    #: The estimate before it was held to the values that a state can have.
    unclipped: "Estimate | None" = field(default=None, repr=False, compare=False)

    @property
    def determined(self) -> bool:
        """False if the interval rests more on what a state can be than on the data."""
        return _UNDETERMINED not in self.method

    def undetermined(self) -> "Estimate":
        """This estimate, marked as not determined."""
        return replace(self, method=self.method + _UNDETERMINED * self.determined)

    def within(self, allowed: Range) -> "Estimate":
        """Held to `allowed`. An interval that lies mostly outside keeps a quarter of its width."""
        value, low, high = self.value, min(self.low, self.value), max(self.high, self.value)
        ordered = Estimate(float(value), float(low), float(high), self.method)
        if (quarter := (high - low) / 4) < float("inf"):
            low, high = min(low, allowed.high - quarter), max(high, allowed.low + quarter)
        value, low, high = map(allowed.clip, (value, low, high))
        return Estimate(value, low, high, self.method, ordered)

    def as_json(self) -> dict[str, float | str]:
        """Its entry in a summary."""
        return {"value": self.value, "low": self.low, "high": self.high, "method": self.method}

    def __str__(self) -> str:
        """Rounded to the two leading digits of the longer error bar, and to six places at most."""
        ends = (self.value - self.low, self.high - self.value)
        half = max((end for end in ends if end < float("inf")), default=1.0)
        digits = min(max(1 - math.floor(math.log10(max(half, 1e-9))), 0), 6)
        value, low, high = (f"{x:z.{digits}f}" for x in (self.value, self.low, self.high))
        return f"{value} [{low}, {high}]"

    def _repr_html_(self) -> str:
        return html_table("Estimate", [("value [interval]", str(self)), ("method", self.method)])
