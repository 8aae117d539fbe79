"""What the pulses that probe photon numbers share: their settings and their parameters."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import AfterValidator, Field

from fockfit import checks
from fockfit.calibration import FIT, Given, Parameter, Uncertain
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import MAX_POINTS
from fockfit.measurements import stated
from fockfit.options import Count, Real, Spec


class EvenSteps(Spec):
    """Evenly spaced numbers."""

    first: Real = Field(description="The first of them.")
    last: Real = Field(description="The last of them.")
    count: Count = Field(ge=2, le=MAX_POINTS, description="How many there are.")

    def __len__(self) -> int:
        return self.count


def listed(steps: EvenSteps | list[float]) -> Array:
    """The numbers that a design's `Steps` stand for."""
    if isinstance(steps, EvenSteps):
        return np.linspace(steps.first, steps.last, steps.count)
    return np.array(steps)


def _positive(number: float | Uncertain) -> float | Uncertain:
    if float(number) <= 0:
        raise ValueError("it must be positive")
    return number


def _not_negative(number: float | Uncertain) -> float | Uncertain:
    if float(number) < 0:
        raise ValueError("it must not be negative")
    return number


Steps = EvenSteps | Annotated[list[Real], Field(min_length=1)]
Positive = Annotated[stated.Stated, AfterValidator(_positive)]
NotNegative = Annotated[stated.Stated, AfterValidator(_not_negative)]


def vector(name: str, settings: ArrayLike) -> Array:
    """`settings` as one number, or a vector of them."""
    array = checks.numbers(name, settings)
    if array.ndim > 1:
        raise InputError(
            f"{name} must be a vector, which every α shares; got the shape {array.shape}. If only "
            "some combinations were measured, list them with pairs=."
        )
    return array


def given(name: str, parameter: Given) -> Given:
    """`parameter`, which must have a value: its unit is the user's, so no search can guess it."""
    if isinstance(parameter, str) and parameter == FIT:
        raise InputError(
            f"A fit of {name} needs a value to start from. Give a rough one with a generous error, "
            "as in 0.05+-0.005."
        )
    return parameter


def positive(name: str, parameter: Given) -> Given:
    """`given`, for a parameter that must be above zero."""
    if (value := Parameter.of(name, given(name, parameter)).value) <= 0:
        raise InputError(f"{name} must be positive, got {value:g}.")
    return parameter


def displaced_photons(alphas: Array, photons: float) -> float:
    """About how many photons a state of so many has, once it is moved by these displacements."""
    return float(np.mean(np.abs(alphas) ** 2)) + photons
