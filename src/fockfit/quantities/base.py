"""What every figure of a state provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.spaces import Space

#: A true state that is cut off somewhere, or a fit, meets a classical limit only to this much.
_ROUNDING = 1e-6
#: Witnesses leave out what is not this many standard errors from zero. Any witness is valid, so
#: this only trades the noise that it takes in against the weak signal that it leaves out.
CLEAR = 2.0


@dataclass(frozen=True)
class Range:
    """The least and the greatest value that any state gives."""

    low: float = -np.inf
    high: float = np.inf

    def clip(self, value: float) -> float:
        """The nearest value within the range."""
        return float(min(max(value, self.low), self.high))


@dataclass(frozen=True)
class Claim:
    """The values of a quantity that `classical` states have, and `words` for all others."""

    classical: Range
    words: str
    #: Whether a little population above the highest level could undo it.
    needs_all_levels: bool = False

    @property
    def rests_on_upper_end(self) -> bool:
        """Whether the non-classical values lie below the classical ones."""
        return bool(np.isfinite(self.classical.low))

    def is_supported(self, low: float, high: float, rounding: float = _ROUNDING) -> bool:
        """Whether the interval lies wholly on the non-classical side."""
        return high < self.classical.low - rounding or low > self.classical.high + rounding


class Quantity(ABC):
    """A real function of a state, with its name and its label."""

    #: Its name, up to any colon.
    stem: ClassVar[str]
    #: What stands after the colon, as the help shows it. Empty if the name has no colon.
    argument: ClassVar[str] = ""
    #: Its definition, for the manual.
    meaning: ClassVar[str]
    #: Whether a summary shows it unasked, and whether a study's table does.
    headline: ClassVar[bool] = False
    tabulated: bool = False
    #: Whether it is about the ladder of one oscillator, and so means nothing for a product.
    of_one_mode: ClassVar[bool] = True
    unit: str = ""
    #: Whether it follows from bounded operators, so that a little population on high levels can
    #: move it only a little, although its own range has no end.
    has_bounded_operators: ClassVar[bool] = False
    #: How its interval is found, in the words of an estimate's `method`.
    method: ClassVar[str]
    #: What its interval must exclude for the state to be called non-classical, if it can show that.
    claim: Claim | None = None

    #: In a line of a summary, and on an axis.
    label: str
    axis_label: str

    @classmethod
    def named(cls, argument: str) -> "Quantity":
        """The quantity whose name has `argument` after the colon."""
        return cls()

    @property
    def name(self) -> str:
        """What users call it."""
        return self.stem

    @abstractmethod
    def formula(self, rho: Array, space: Space) -> float:
        """The figure of a matrix on `space`. Rounding or noise may take it outside `range`."""

    def value(self, rho: Array, space: Space) -> float:
        """The figure of the state `rho` on `space`."""
        return self.range(space).clip(self.formula(rho, space))

    @abstractmethod
    def range(self, space: Space) -> Range:
        """The values that it can take, with any number of levels for a mode."""

    def weight_beyond(self, space: Space) -> float:
        """The population of the state that this figure is about, if any, outside `space`."""
        return 0.0

    def widened(self, low: float, high: float, amplitude: float) -> tuple[float, float]:
        """Its ends, if the levels beyond add up to `amplitude` to the overlap with that state."""
        return low, (max(high, 0) ** 0.5 + amplitude) ** 2

    def caveat(self, space: Space, typical: Array) -> str:
        """Words for the estimate's method, if the figure is not defined on all of `space`."""
        return ""

    def simplified(self) -> "Quantity":
        """The same figure in the form whose interval is simplest."""
        return self

    def for_fit_on(self, space: Space) -> "Quantity":
        """This figure, with any plain array or index in it read as one of a `rho` on `space`."""
        return self

    def is_usual_on(self, space: Space) -> bool:
        """Whether to show it unasked. Fixed levels may be an oscillator's, but need not be."""
        return space.is_mode or not self.of_one_mode

    def require(self, space: Space) -> None:
        """Refuse a space on which this figure means nothing."""
        if self.of_one_mode and len(space.dims) > 1:
            raise InputError(
                f"{self.name} is a figure of one mode, but this state is of {space}. Name the "
                f"part, as in {self.name}:1, or give an observable as a matrix."
            )


class Linear(Quantity):
    """An expectation value Tr(Oρ)."""

    method = "direct"

    @abstractmethod
    def operator(self, space: Space) -> Array:
        """O on the levels of `space`, which is also the gradient."""

    def formula(self, rho: Array, space: Space) -> float:
        return float(np.vdot(self.operator(space), rho).real)


class Extremum(Quantity):
    """The greatest, or the least, of a family of expectation values Tr(Oρ), or a function of it.

    That is so for every convex or concave figure. Take the greatest. Any one O of the family is a
    witness: a lower bound on its expectation value is one on the figure. The upper end must allow
    for the whole family, and is found by a search over it.

    `errors` is a stack of random matrices, of the size of those by which a fit may be off.
    """

    #: 1 if the figure follows the greatest of the family, and −1 if it follows the least.
    side: ClassVar[int]
    #: The weight of the tangent at the fit in the figure's value. The witnesses have the rest.
    share_of_tangent: ClassVar[float] = 0.5

    @abstractmethod
    def tangent(self, rho: Array, space: Space) -> Array:
        """The O of the family whose expectation value is the extreme one in the state `rho`."""

    def searched_tangent(self, rho: Array, fit: Array, space: Space) -> Array:
        """The member to which a search from `fit` moves once it has reached the state `rho`."""
        return self.tangent(rho, space)

    def witnesses(self, pilots: Array, errors: Array, space: Space) -> Array:
        """For each of a stack of rough fits, an O that should come near the true extreme."""
        return np.array([self.tangent(rho, space) for rho in pilots])

    def candidates(self, estimate: Array, errors: Array, space: Space) -> list[Array]:
        """Members of the family that a search from the fit might miss.

        `estimate` is an unbiased estimate of ρ, which need not be positive.
        """
        return []

    def squared_terms(self, pilots: Array, errors: Array, space: Space) -> list[Array]:
        """For each witness, an operator L if it is a witness only once ⟨L⟩² is taken off it."""
        return []

    def gain_of_average(self, witnesses: Array) -> float:
        """What may be added to the average of these witnesses, with the result still a witness."""
        return 0.0

    def omitted(self, rho: Array, space: Space) -> float:
        """By how much the extreme may exceed that of `tangent`, which is computed to a cut-off."""
        return 0.0

    @property
    def rises(self) -> bool:
        """Whether the figure rises with the expectation value."""
        return self.from_expectation(2.0) > self.from_expectation(1.0)

    def from_expectation(self, expectation: float) -> float:
        """The figure, as a monotone function of the extreme expectation value."""
        return expectation


class Ratio(Quantity):
    """The ratio Tr(Nρ)/Tr(Dρ)² of two positive operators."""

    method = "direct, ratio"

    @abstractmethod
    def operators(self, space: Space) -> tuple[Array, Array]:
        """D and N."""


def expectation(operator: Array, matrices: Array) -> Array:
    """Tr(O·X) for a Hermitian matrix X, or for each of a stack."""
    return np.tensordot(matrices, operator.conj(), 2).real


def standard_error(operator: Array, errors: Array) -> float:
    """That of Tr(Oρ), from a stack of random errors of ρ."""
    return float(np.sqrt(np.mean(expectation(operator, errors) ** 2)))
