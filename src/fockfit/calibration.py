"""Calibration: the named numbers that tie a measurement's operators to an instrument."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from fockfit import checks
from fockfit.errors import InputError

FIT: Literal["fit"] = "fit"

_PLUS_MINUS = re.compile(r"\+/?-|±")


@dataclass(frozen=True)
class Uncertain:
    """A calibration's `value` with its standard deviation `sigma`. As text it is ``0.8+-0.02``.

    >>> Uncertain.parse("0.80 ± 0.02")
    Uncertain(value=0.8, sigma=0.02)
    """

    value: float
    sigma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", checks.scalar("An uncertain value", self.value))
        object.__setattr__(self, "sigma", checks.scalar("Its standard deviation", self.sigma, 0))

    @classmethod
    def parse(cls, text: str) -> "Uncertain":
        """From VALUE+-SIGMA, or from a bare number, which is exact."""
        try:
            value, sigma = map(float, _PLUS_MINUS.split(text + "+-0" * (not is_uncertain(text))))
        except ValueError:
            raise InputError(
                f"{text[:60]!r} is not a number, or a number with its standard deviation. Write "
                "it as 0.8 or as 0.8+-0.02."
            ) from None
        return cls(value, sigma)

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        return f"{self.value!r}+-{self.sigma!r}"


#: A parameter as a user gives it: exact, uncertain, the text of either, or "fit".
Given = float | Uncertain | str


def is_uncertain(text: str) -> bool:
    """Whether `text` has a plus-minus sign."""
    return _PLUS_MINUS.search(text) is not None


def sigma_of(given: Given | None) -> float:
    """The standard deviation of a parameter that has been parsed; 0 if it has none."""
    return given.sigma if isinstance(given, Uncertain) else 0.0


@dataclass(frozen=True)
class Parameter:
    """One number of a calibration.

    value:
        In the units in which it was given, which for a lab file are the file's.
    sigma:
        The standard deviation that was stated for it; 0 if none was.
    fitted:
        Whether it is fitted to the same data as the state.
    effects:
        By how much each of the measurement's own parameters changes if `value` rises by 1. It is
        empty for a number that only served to convert readings and is taken as exact.
    stated:
        The value that `sigma` belongs to, if a fit has since moved `value` within that error.
    """

    value: float
    sigma: float = 0.0
    fitted: bool = False
    effects: Mapping[str, float] = field(default_factory=dict)
    stated: float | None = None

    @classmethod
    def of(cls, name: str, given: object, start: float | None = None) -> "Parameter":
        """The measurement's own parameter `name`. With a value to `start` from, it may be "fit"."""
        if isinstance(given, str) and given == FIT:
            if start is None:
                raise InputError(
                    f"{name} cannot be fitted, since another state could make up for it. Measure "
                    "it separately, and give it with its error, as in 0.8+-0.02."
                )
            return cls(start, fitted=True, effects={name: 1.0})
        if isinstance(given, str):
            try:
                given = Uncertain.parse(given)
            except InputError as error:
                raise InputError(f"{name} must be a finite real number: {error}") from None
        if isinstance(given, Uncertain):
            return cls(given.value, given.sigma, effects={name: 1.0})
        return cls(checks.scalar(name, given), effects={name: 1.0})

    @property
    def is_exact(self) -> bool:
        """Whether the estimates of a fit may take it as known."""
        return not (self.effects and (self.fitted or self.sigma))

    @property
    def centre(self) -> float:
        """The value that was given."""
        return self.value if self.stated is None else self.stated


#: Parameters by the names of their options.
Calibration = Mapping[str, Parameter]
