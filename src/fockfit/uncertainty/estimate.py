"""A figure with its confidence interval."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from fockfit.checks import Json
from fockfit.console import html_table
from fockfit.measurements.flaws import Flaw
from fockfit.quantities.base import Range

_UNDETERMINED = "; not determined by the data"


@dataclass(frozen=True)
class Shift:
    """How far a flaw would move a figure, and how far `down` and `up` it could take its ends."""

    size: float
    down: float
    up: float


@dataclass(frozen=True)
class Estimate:
    """A `value` with its bias removed, its interval from `low` to `high`, and the `method` used.

    low ≤ value ≤ high always holds. An end may be infinite.

    error:
        The standard error of the value, or None if the interval is not that of one normal error.
    determined:
        False if the interval rests more on what a state can be than on the data.
    assumption:
        What else the interval rests on, such as the highest level, in words; or empty.

    >>> print(Estimate(9.8312, 9.5174, 10.1502, "direct"))
    9.83 [9.52, 10.15]
    """

    value: float
    low: float
    high: float
    method: str
    #: The estimate before it was held to the values that a state can have.
    unclipped: "Estimate | None" = field(default=None, repr=False, compare=False)
    error: float | None = None
    determined: bool = True
    assumption: str = ""
    #: Its error budget, if it was found with one.
    shifts: Mapping[Flaw, Shift] = field(default_factory=dict, repr=False, compare=False)

    @property
    def budget(self) -> dict[str, float]:
        """The size of each of its `shifts`, by the name of the flaw."""
        return {flaw.name: shift.size for flaw, shift in self.shifts.items()}

    def __post_init__(self) -> None:
        """`method` says in words what `determined` says, whichever of the two was given."""
        if _UNDETERMINED in self.method:
            object.__setattr__(self, "determined", False)
        elif not self.determined:
            object.__setattr__(self, "method", self.method + _UNDETERMINED)

    def undetermined(self) -> "Estimate":
        """This estimate, marked as not determined."""
        return replace(self, determined=False, error=None)

    def within(self, allowed: Range) -> "Estimate":
        """Held to `allowed`. An interval that lies mostly outside keeps a quarter of its width."""
        value, low, high = self.value, min(self.low, self.value), max(self.high, self.value)
        ordered = replace(self, value=float(value), low=float(low), high=float(high))
        if (quarter := (high - low) / 4) < float("inf"):
            low, high = min(low, allowed.high - quarter), max(high, allowed.low + quarter)
        value, low, high = map(allowed.clip, (value, low, high))
        return replace(self, value=value, low=low, high=high, unclipped=ordered)

    def as_json(self) -> Json:
        """Its entry in a summary."""
        names = ("value", "low", "high", "method", "determined")
        return {name: getattr(self, name) for name in names}

    def _error_bar(self) -> float:
        """The longer of those that are finite."""
        ends = (self.value - self.low, self.high - self.value)
        half = max((end for end in ends if end < float("inf")), default=1.0)
        return 1.0 if max(ends) == float("inf") and not half else half

    def decimals(self) -> int:
        """The places that show the two leading digits of the longer error bar, but six at most."""
        return min(max(1 - math.floor(math.log10(max(self._error_bar(), 1e-9))), 0), 6)

    def __str__(self) -> str:
        """Rounded to its `decimals`.

        A number that would then show no digit at all, or a great many, gets an exponent.
        """
        half = self._error_bar()
        size = max(abs(self.value), half)
        is_tiny = size < 1e-5 and self.low != 0 and self.high != 0
        if (is_tiny or size >= 1e7) and math.isfinite(size):
            digits = math.floor(math.log10(size)) - math.floor(math.log10(half or 1e-300)) + 1
            form = f"z.{min(max(digits, 1), 6)}e"
        else:
            form = f"z.{self.decimals()}f"
        value, low, high = (format(x, form) for x in (self.value, self.low, self.high))
        return f"{value} [{low}, {high}]"

    def _repr_html_(self) -> str:
        return html_table("Estimate", [("value [interval]", str(self)), ("method", self.method)])
