"""The Wigner function at one point."""

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.maps.phase_space import framed_point_map
from fockfit.quantities.base import Linear, Range
from fockfit.spaces import Space

PEAK = 2 / np.pi  # no |W| exceeds this


class WignerAt(Linear):
    """W(α)."""

    stem, argument = "wigner", "ALPHA"
    meaning = "W at the point α, such as `wigner:0.5+1j`"

    def __init__(self, alpha: complex, text: str) -> None:
        self.alpha, self._text = checks.numbers("alpha", alpha, real=False), text
        self.label = self.axis_label = f"W({text})"

    @classmethod
    def named(cls, argument: str) -> "WignerAt":
        try:
            alpha = complex(argument.replace(" ", "").replace("i", "j"))
        except ValueError:
            raise InputError(
                f"'wigner:{argument}' needs a point α, as in 'wigner:0.5+1j'."
            ) from None
        return cls(alpha, argument)

    @property
    def name(self) -> str:
        return f"wigner:{self._text}"

    def operator(self, space: Space) -> Array:
        return framed_point_map(self.alpha, 0.0, space.dim, space.frame).adjoint(np.ones(1))

    def range(self, space: Space) -> Range:
        return Range(-PEAK, PEAK)
