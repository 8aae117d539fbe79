"""What every figure of a state provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.spaces import FockArray, Space
from fockfit.spaces.frame import tail_populations

#: The levels of each mode of a frame on which a state is looked for: of one mode, and of several.
_MOST_IN_FRAME, _MOST_IN_JOINT_FRAME = 64, 6


@dataclass(frozen=True)
class Range:
    """The least and the greatest value that any state gives."""

    low: float = -np.inf
    high: float = np.inf

    def clip(self, value: float) -> float:
        """The nearest value within the range."""
        return float(min(max(value, self.low), self.high))


def levels_holding(state: FockArray, space: Space, tail: float) -> tuple[int, ...]:
    """The levels of each part, in the frame of `space`, that hold all but `tail` of `state`."""
    most = _MOST_IN_JOINT_FRAME if space.is_joint else _MOST_IN_FRAME
    where = space.with_modes(most) if space.frame else state.space
    moved = where.from_fock(state)
    populations = np.abs(moved) ** 2 if moved.ndim == 1 else moved.diagonal().real
    tails = tail_populations(populations.reshape(where.dims))
    return tuple(max(int((one > tail).sum()), 1) for one in tails)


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

    def levels(self, space: Space) -> tuple[int, ...]:
        """The levels that each part needs to hold the state or the level that this is about."""
        return (1,) * len(space.dims)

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

    @abstractmethod
    def operator(self, space: Space) -> Array:
        """O on the levels of `space`, which is also the gradient."""

    def formula(self, rho: Array, space: Space) -> float:
        return float(np.vdot(self.operator(space), rho).real)


class Smooth(Quantity):
    """A figure whose `formula` is smooth, also for matrices that are not positive."""

    @abstractmethod
    def gradient(self, rho: Array, space: Space) -> Array:
        """The Hermitian G by which a small change δρ changes the figure by Tr(G δρ)."""
