"""A measurement as a study describes it. Validating a design builds nothing and reads no file."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from fockfit.calibration import FIT
from fockfit.checks import Array
from fockfit.limits import MAX_POINTS
from fockfit.options import Count, Real, Spec

if TYPE_CHECKING:
    from fockfit.measurements.base import Measurement

Shots = Annotated[Count, Field(ge=1, le=10**15)]


class Design(Spec):
    """The ``measurement:`` section of a study."""

    #: Settings that change the data but not the operators.
    not_in_matrix: ClassVar[set[str]] = {"samples"}

    kind: str
    samples: Shots | None = Field(None, description="Shots per point. Left out: exact data.")

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self.outcomes() > MAX_POINTS:
            raise ValueError(f"it has {self.outcomes():,} outcomes; the limit is {MAX_POINTS:,}")
        return self

    @property
    def random(self) -> bool:
        """Whether the data differ from round to round."""
        return self.samples is not None

    def fits_calibration(self) -> bool:
        """Whether a fit must find a parameter of the calibration together with the state."""
        return any(isinstance(value, str) and value == FIT for _, value in self)

    @abstractmethod
    def build(self) -> "Measurement":
        """The measurement."""

    @abstractmethod
    def outcomes(self) -> int:
        """The number of rows of A (a guess, if only a file can tell)."""

    def matrix_settings(self) -> dict[str, object]:
        """All that A depends on, as JSON."""
        return self.model_dump(mode="json", exclude=self.not_in_matrix)

    def data_settings(self) -> dict[str, object]:
        """All that the data depend on, besides the state and the random stream, as JSON."""
        return self.model_dump(mode="json")

    def seconds(self, levels: int) -> float:
        """Rough CPU time to simulate data of a state on that many levels."""
        return 0.02 + 1e-7 * levels**3 + 1e-8 * self.outcomes() * levels


class GridDesign(Design):
    """A design on a square grid of phase space."""

    grid: Count = Field(ge=2, description="Points along each axis of a square grid.")
    limit: Real = Field(gt=0, le=1e4, description="Re α and Im α span ±limit.")

    def outcomes(self) -> int:
        return self.grid**2

    def alphas(self) -> Array:
        """The grid, indexed [Im, Re]."""
        axis = np.linspace(-self.limit, self.limit, self.grid)
        return axis + 1j * axis[:, None]
