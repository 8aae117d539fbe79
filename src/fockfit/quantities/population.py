"""The probability of one level."""

import numpy as np

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.errors import InputError
from fockfit.limits import MAX_DIM
from fockfit.quantities.base import Linear, Range
from fockfit.spaces import Space


class Population(Linear):
    """⟨n|ρ|n⟩. The levels of a product count in the order of its tensor product."""

    stem, argument = "population", "N"
    meaning = "the probability of level N"
    of_one_mode = False

    def __init__(self, level: int) -> None:
        self.level = level
        self.label, self.axis_label = f"population {level}", f"Population of |{level}⟩"

    @classmethod
    def named(cls, argument: str) -> "Population":
        text = argument.strip()
        if not (text.isdecimal() and len(text) < 9 and int(text) < MAX_DIM):
            raise InputError(
                f"'population:{argument}' needs a level below {MAX_DIM}, as in 'population:3'."
            )
        return cls(int(text))

    @property
    def name(self) -> str:
        return f"population:{self.level}"

    def operator(self, space: Space) -> Array:
        ket = space.from_fock(np.eye(self.level + 1)[-1])
        return np.outer(ket, ket.conj())

    def range(self, space: Space) -> Range:
        return Range(0, 0 if space.is_fixed and self.level >= space.dim else 1)

    def levels(self, space: Space) -> int:
        return 1 if space.frame else self.level + 1


def populations(state: StateLike) -> Array:
    """The probability of each level."""
    return np.maximum(checks.density(state).diagonal().real, 0.0)
