"""The options of every measurement that a qubit makes: how its raw readings become yes or no."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from fockfit.checks import Array
from fockfit.lab.options import CALIBRATION, Numeric, PlaneOptions
from fockfit.options import Flag, flag

_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^\[(]*[\])])")


@dataclass(frozen=True)
class Rule:
    """A reading I + iQ says yes if it lies beyond `threshold` along a `direction` of modulus 1."""

    threshold: float
    direction: complex = 1
    yes_below: bool = False

    def says_yes(self, readings: Array) -> Array:
        """For each of `readings`. One that lies on the threshold counts as below it."""
        along = readings.real if self.direction == 1 else (readings * np.conj(self.direction)).real
        return along <= self.threshold if self.yes_below else along > self.threshold


class QubitOptions(PlaneOptions):
    """For a measurement whose every shot is a qubit's yes or no."""

    #: How readings are told apart, once `calibration.threshold` has found that.
    _rule: Rule | None = PrivateAttr(None)

    threshold: Annotated[float | Literal["auto"] | None, Numeric, Flag(CALIBRATION, "X|auto")] = (
        Field(
            None,
            description="The values are a qubit's raw readings, or I,Q: above X is yes. With auto, "
            "the clouds give X and the readout errors.",
        )
    )
    yes_below: Annotated[bool, Flag(CALIBRATION)] = Field(
        False, description="A raw reading below the threshold is yes."
    )

    @model_validator(mode="after")
    def _raw_or_counted(self) -> Self:
        if self.yes_below and self.threshold is None:
            raise ValueError("--yes-below needs raw readings. Give --threshold too.")
        for name in ("counts", "shots", "sigma") if self.reads_raw_shots() else ():
            if self.pointer(name) is not None:
                raise ValueError(
                    f"--threshold counts the raw readings in --values itself. Drop {flag(name)}."
                )
        return self

    def reads_raw_shots(self) -> bool:
        return self.threshold is not None

    @property
    def rule(self) -> Rule:
        """How a raw reading becomes yes or no."""
        assert self._rule is not None
        return self._rule

    def with_rule(self, rule: Rule, changes: dict[str, object]) -> Self:
        """These options with a `rule`, and with the `changes` that follow from it."""
        other = self.model_copy(update=changes)
        other._rule = rule
        return other

    def pointing(self) -> list[str]:
        texts = super().pointing()
        return texts + [one for text in texts if self.reads_raw_shots() for one in i_and_q(text)]


def i_and_q(text: str) -> list[str]:
    """The two references of ``I,Q``. Nothing if `text` is not such a pair."""
    found = [one.strip() for one in _COMMA_OUTSIDE_BRACKETS.split(text)]
    return found if len(found) == 2 and all(found) else []
