"""The probability of one level."""

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import MAX_DIM
from fockfit.quantities.base import Linear, Range
from fockfit.spaces import Space
from fockfit.spaces.joint_state import JointArray


class Population(Linear):
    """⟨n|ρ|n⟩. The levels of a product count in the order of its tensor product."""

    stem, argument = "population", "N"
    meaning = "the probability of level N, or of a level of each part: `population:1,0`"
    of_one_mode = False

    def __init__(self, level: int) -> None:
        self.level = level
        self.label, self.axis_label = f"population {level}", f"Population of |{level}⟩"

    @classmethod
    def named(cls, argument: str) -> Linear:
        if "," in argument:
            return JointPopulation(tuple(cls._level(text) for text in argument.split(",")))
        return cls(cls._level(argument))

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
        return f"population:{self.level}"

    def for_fit_on(self, space: Space) -> Linear:
        if space.is_joint:
            raise InputError(
                f"This state is of {space}, so name a level of each part, as in "
                f"population:{space.level_name(1 % space.dim)}, or one part's, as in {self.name}:0."
            )
        return self

    def operator(self, space: Space) -> Array:
        ket = space.from_fock(np.eye(self.level + 1)[-1])
        return np.outer(ket, ket.conj())

    def range(self, space: Space) -> Range:
        return Range(0, 0 if space.is_fixed and self.level >= space.dim else 1)

    def levels(self, space: Space) -> int:
        return 1 if space.frame else self.level + 1


class JointPopulation(Linear):
    """The probability that each part is in its own one of `levels`."""

    stem, meaning = Population.stem, Population.meaning
    of_one_mode = False

    def __init__(self, levels: tuple[int, ...]) -> None:
        self._levels, self._text = levels, ",".join(map(str, levels))
        self.label, self.axis_label = f"population {self._text}", f"Population of |{self._text}⟩"

    @property
    def name(self) -> str:
        return f"population:{self._text}"

    def require(self, space: Space) -> None:
        if len(self._levels) != len(space.dims):
            raise InputError(f"{self.name} must give one level for each part of {space}.")

    def operator(self, space: Space) -> Array:
        own = Space(tuple(level + 1 for level in self._levels), space.modes)
        ket = JointArray(np.eye(1, own.dim, own.dim - 1)[0], own).on(space)
        return np.outer(ket, ket.conj())

    def range(self, space: Space) -> Range:
        return Range(0, 1)

    def joint_levels(self, space: Space) -> tuple[int, ...]:
        return space.dims if space.joint_frame else tuple(level + 1 for level in self._levels)


def populations(rho: Array) -> Array:
    """The probability of each level."""
    return np.maximum(rho.diagonal().real, 0.0)
