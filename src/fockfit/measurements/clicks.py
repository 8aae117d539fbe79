"""Light split evenly over detectors that each only click or not."""

from typing import Literal

import numpy as np
from pydantic import Field

from fockfit import checks
from fockfit.calibration import Given
from fockfit.checks import Array
from fockfit.findings import Finding
from fockfit.maps import DenseMap, LinearMap, require_dense
from fockfit.measurements import stated
from fockfit.measurements.base import Counting, Measurement
from fockfit.measurements.counters import click_response
from fockfit.measurements.design import Design, Shots
from fockfit.measurements.view import (
    FieldOfView,
)
from fockfit.options import Count
from fockfit.spaces import Frame, Space

MAX_DETECTORS = 4096
#: The most levels that intervals allow for beyond the fit's own. It keeps them under a second.
_MAX_HORIZON = 36


class ClicksDesign(Design):
    """A multiplexed click detector."""

    kind: Literal["clicks"] = Field(description="How many of several click detectors fire.")
    detectors: Count = Field(ge=1, le=MAX_DETECTORS, description="The number of detectors.")
    efficiency: stated.Efficiency = Field(1.0, description=stated.HELP["efficiency"])
    dark_counts: stated.DarkCounts = Field(0.0, description=stated.HELP["dark_counts"])
    samples: Shots | None = Field(None, description="Shots in all. Left out: exact data.")

    def outcomes(self) -> int:
        return self.detectors + 1

    def build(self) -> "Clicks":
        return Clicks(self.detectors, self.efficiency, self.dark_counts)


class Clicks(Measurement):
    """The probabilities that 0, 1, … `detectors` detectors click; shape (detectors + 1,).

    `dark_counts` is the mean number in a shot, of all the detectors together. It and `efficiency`
    may be `Uncertain`. Clicks show only the populations, so the fit is diagonal.

    >>> Clicks(2).predict([0, 0, 1])
    array([0. , 0.5, 0.5])
    """

    kind = "clicks"
    parameters = ("efficiency", "dark_counts")

    def __init__(self, detectors: int, efficiency: Given = 1.0, dark_counts: Given = 0.0) -> None:
        self.detectors = checks.integer("detectors", detectors, 1, MAX_DETECTORS)
        self.efficiency = self._take("efficiency", efficiency)
        self.dark_counts = self._take("dark_counts", dark_counts)
        self.shape = (self.detectors + 1,)

    def _map(self, dim: int) -> LinearMap:
        require_dense(self.size, dim)
        rows = np.zeros((self.size, dim**2))
        rows[:, :: dim + 1] = click_response(self.detectors, dim, self.efficiency, self.dark_counts)
        return DenseMap(rows)

    def counting(self, shots_known: bool) -> Counting:
        return Counting(np.zeros(self.size, int))

    def field_of_view(self) -> FieldOfView:
        return _View(self)


class _View(FieldOfView):
    measurement: Clicks

    def pitfalls(self) -> str:
        return (
            "the detectors do not get equal shares, or have crosstalk or afterpulses; their "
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
