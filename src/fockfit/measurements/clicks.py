"""Light split over detectors that each only click or not."""

from collections.abc import Mapping
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from fockfit import checks
from fockfit.calibration import Given
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.findings import Finding
from fockfit.maps import DenseMap, LinearMap, require_dense
from fockfit.measurements import stated
from fockfit.measurements.base import Counting, Measurement
from fockfit.measurements.counters import click_response, unequal_click_response
from fockfit.measurements.design import Design, Shots
from fockfit.measurements.flaws import SHARES, Effects, Flaw
from fockfit.measurements.view import (
    FieldOfView,
)
from fockfit.options import Count, Real
from fockfit.spaces import Frame, Space

MAX_DETECTORS = 4096
#: The most detectors that may have shares of their own. The time goes with the square of it.
MAX_UNEQUAL = 512
SHARES_HELP = "Each detector's share of the light; only their ratios count. Left out: equal."
#: The most levels that intervals allow for beyond the fit's own. It keeps them under a second.
_MAX_HORIZON = 36


class ClicksDesign(Design):
    """A multiplexed click detector."""

    kind: Literal["clicks"] = Field(description="How many of several click detectors fire.")
    detectors: Count = Field(ge=1, le=MAX_DETECTORS, description="The number of detectors.")
    efficiency: stated.Efficiency = Field(1.0, description=stated.HELP["efficiency"])
    dark_counts: stated.DarkCounts = Field(0.0, description=stated.HELP["dark_counts"])
    shares: list[Real] | None = Field(None, description=SHARES_HELP)
    samples: Shots | None = Field(None, description="Shots in all. Left out: exact data.")

    @model_validator(mode="after")
    def _one_share_each(self) -> Self:
        try:
            self.build()
        except InputError as error:
            raise ValueError(str(error).rstrip(".")) from None
        return self

    def outcomes(self) -> int:
        return self.detectors + 1

    def build(self) -> "Clicks":
        return Clicks(self.detectors, self.efficiency, self.dark_counts, self.shares)


class Clicks(Measurement):
    """The probabilities that 0, 1, … `detectors` detectors click; shape (detectors + 1,).

    `dark_counts` is the mean number in a shot, of all the detectors together. It and `efficiency`
    may be `Uncertain`. Clicks show only the populations, so the fit is diagonal.

    `shares` has each detector's share of the detected light, which is equal by default. Only their
    ratios count, so count rates in weak light will do. All loss belongs in `efficiency`.

    >>> Clicks(2).predict([0, 0, 1])
    array([0. , 0.5, 0.5])
    >>> Clicks(2, shares=[0.8, 0.2]).predict([0, 0, 1])
    array([0.  , 0.68, 0.32])
    """

    kind = "clicks"
    parameters = ("efficiency", "dark_counts")

    def __init__(
        self,
        detectors: int,
        efficiency: Given = 1.0,
        dark_counts: Given = 0.0,
        shares: ArrayLike | None = None,
    ) -> None:
        self.detectors = checks.integer("detectors", detectors, 1, MAX_DETECTORS)
        self.efficiency = self._take("efficiency", efficiency)
        self.dark_counts = self._take("dark_counts", dark_counts)
        #: They sum to 1. None if they were not given.
        self.shares = None if shares is None else _checked_shares(shares, self.detectors)
        self.shape = (self.detectors + 1,)

    def moved(self, changes: Mapping[str, float]) -> Self:
        """Besides the parameters, the shares can be spread out.

        A ``share_spread`` s multiplies them by factors that rise evenly from 1 − s to 1 + s.
        """
        other = super().moved({k: v for k, v in changes.items() if k != "share_spread"})
        if spread := changes.get("share_spread"):
            shares = np.linspace(1 - spread, 1 + spread, self.detectors)
            shares *= 1.0 if self.shares is None else self.shares
            other.shares = checks.frozen(shares / shares.sum())
        return other

    def flaws(self) -> dict[Flaw, Effects]:
        may_differ = self.shares is None and 1 < self.detectors <= MAX_UNEQUAL
        return super().flaws() | ({SHARES: {"share_spread": 1.0}} if may_differ else {})

    def _map(self, dim: int) -> LinearMap:
        require_dense(self.size, dim)
        rows = np.zeros((self.size, dim**2))
        losses = self.efficiency, self.dark_counts
        if self.shares is None:
            rows[:, :: dim + 1] = click_response(self.detectors, dim, *losses)
        else:
            rows[:, :: dim + 1] = unequal_click_response(self.shares, dim, *losses)
        return DenseMap(rows)

    def counting(self, shots_known: bool) -> Counting:
        return Counting(np.zeros(self.size, int))

    def field_of_view(self) -> FieldOfView:
        return _View(self)


def _checked_shares(given: ArrayLike, detectors: int) -> Array:
    shares = np.atleast_1d(checks.numbers("shares", given))
    if shares.shape != (detectors,):
        raise InputError(
            f"shares must list one number for each of the {detectors} detectors, but has the shape "
            f"{shares.shape}. Check the shares and the number of detectors."
        )
    if detectors > MAX_UNEQUAL:
        raise InputError(
            f"shares can be given for at most {MAX_UNEQUAL} detectors. Leave them out: with so "
            "many, two photons seldom meet on one, and the shares matter little."
        )
    if shares.min() < 0 or not shares.any():
        raise InputError(
            "shares must not be negative, nor all zero. Give each detector's share of the light, "
            "or its count rate, and not decibels."
        )
    return checks.frozen(shares / shares.sum())


class _View(FieldOfView):
    measurement: Clicks

    def pitfalls(self) -> str:
        shares = "equal" if self.measurement.shares is None else "the given"
        return (
            f"the detectors do not get {shares} shares, or have crosstalk or afterpulses; their "
            "number, the efficiency or the dark counts are wrong"
        )

    def reach(self) -> int:
        """The photons that it takes to make all N detectors click: on average N(ln N + 1)/η."""
        m = self.measurement
        return int(m.detectors * (np.log(m.detectors) + 1) / m.efficiency) + 2

    def horizon(self, frame: Frame | None = None, part: int = 0) -> int:
        """Nothing bounds a weak tail of high levels but the counts themselves."""
        return min(self.reach(), _MAX_HORIZON)

    def blind_spots(self, rho: Array, space: Space) -> list[Finding]:
        """None: that clicks show only populations is their purpose, and the summary says so."""
        return []
