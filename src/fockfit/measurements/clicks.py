"""Light split evenly over detectors that each only click or not."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fockfit import checks
from fockfit.calibration import Given, Uncertain
from fockfit.maps import DenseMap, LinearMap, require_dense
from fockfit.measurements import stated
from fockfit.measurements.base import Counting, Measurement
from fockfit.measurements.counters import click_response
from fockfit.measurements.design import Design, Shots
from fockfit.options import Count
from fockfit.spaces import Frame

MAX_DETECTORS = 4096
_FURTHEST = (
    36  # levels that estimates allow for, if the fit has fewer: it keeps them under a second
)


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
    design = ClicksDesign
    parameters = ("efficiency", "dark_counts")
    diagonal = True
    pitfalls = (
        "the detectors do not get equal shares, or have crosstalk or afterpulses; their number, "
        "the efficiency or the dark counts are wrong"
    )

    def __init__(self, detectors: int, efficiency: Given = 1.0, dark_counts: Given = 0.0) -> None:
        self.detectors = checks.integer("detectors", detectors, 1, MAX_DETECTORS)
        self.efficiency = self._take("efficiency", efficiency)
        self.dark_counts = self._take("dark_counts", dark_counts)
        self.shape = (self.detectors + 1,)

    @classmethod
    def examples(cls) -> list[Measurement | Design]:
        design = ClicksDesign(kind="clicks", detectors=8, efficiency=0.6, samples=1000)
        return [cls(6, Uncertain(0.7, 0.02), 0.01), design]

    def settings(self) -> dict[str, ArrayLike]:
        return {name: getattr(self, name) for name in ("detectors", *self.parameters)}

    def _map(self, dim: int) -> LinearMap:
        require_dense(self.size, dim)
        rows = np.zeros((self.size, dim**2))
        rows[:, :: dim + 1] = click_response(self.detectors, dim, self.efficiency, self.dark_counts)
        return DenseMap(rows)

    def counting(self, shots_known: bool) -> Counting:
        return Counting(np.zeros(self.size, int))

    def reach(self) -> int:
        """The photons that it takes, on average, to make all the detectors click."""
        return int(self.detectors * (np.log(self.detectors) + 1) / self.efficiency) + 2

    def horizon(self, frame: Frame) -> int:
        """Nothing bounds a weak tail of high levels but the counts themselves."""
        return min(self.reach(), _FURTHEST)
