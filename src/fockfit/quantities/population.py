"""The probability of one level."""

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import MAX_DIM
from fockfit.quantities.base import Linear, Range
from fockfit.spaces import FockArray, Space


class Population(Linear):
    """⟨n|ρ|n⟩, for a level of each part, or one that counts through a product of fixed parts."""

    stem, argument = "population", "N"
    meaning = "the probability of level N, or of a level of each part: `population:1,0`"
    of_one_mode = False

    def __init__(self, *levels: int) -> None:
        self._levels, self._text = levels, ",".join(map(str, levels))
        self.label, self.axis_label = f"population {self._text}", f"Population of |{self._text}⟩"

    @classmethod
    def named(cls, argument: str) -> Linear:
        return cls(*map(cls._level, argument.split(",")))

    @staticmethod
    def _level(argument: str) -> int:
        text = argument.strip()
        if not (text.isdecimal() and len(text) < 9 and int(text) < MAX_DIM):
            raise InputError(
                f"'population:{argument}' needs a level below {MAX_DIM}, as in 'population:3'."
            )
        return int(text)

    @property
    def name(self) -> str:
        return f"population:{self._text}"

    def for_fit_on(self, space: Space) -> Linear:
        if space.is_joint and len(self._levels) == 1:
            raise InputError(
                f"This state is of {space}, so name a level of each part, as in "
                f"population:{space.level_name(1 % space.dim)}, or one part's, as in {self.name}:0."
            )
        return self

    def operator(self, space: Space) -> Array:
        own = Space.fixed(*(level + 1 for level in self._levels))
        ket = space.from_fock(FockArray(np.eye(1, own.dim, own.dim - 1)[0], own))
        return np.outer(ket, ket.conj())

    def range(self, space: Space) -> Range:
        is_absent = space.is_fixed and len(self._levels) == 1 and self._levels[0] >= space.dim
        return Range(0, 0 if is_absent else 1)

    def require(self, space: Space) -> None:
        if len(self._levels) not in (1, len(space.dims)):
            raise InputError(f"{self.name} must give one level for each part of {space}.")

    def weight_beyond(self, space: Space) -> float:
        """A frame's levels hold a part of every Fock state, and never all of one."""
        return (
            0.0 if space.frame or space.is_fixed else 1 - float(self.operator(space).trace().real)
        )


def populations(rho: Array) -> Array:
    """The probability of each level."""
    return np.maximum(rho.diagonal().real, 0.0)
