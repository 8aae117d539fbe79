"""The Wigner function, measured as displaced parity."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fockfit.errors import InputError
from fockfit.measurements.base import Counting, Measurement
from fockfit.measurements.design import Design, GridDesign
from fockfit.measurements.geometry import Points
from fockfit.measurements.phase_space import PhaseSpacePoints, example_points


class WignerDesign(GridDesign):
    """Displaced parity."""

    kind: Literal["wigner"] = Field(description="The Wigner function, from displaced parity.")

    def build(self) -> "Wigner":
        return Wigner(self.alphas())


class Wigner(PhaseSpacePoints):
    """W(α) = (2/π) Tr[D(α) (−1)^n̂ D†(α) ρ] at `alphas`, a density over d²α.

    Its counts are the shots that gave even parity.

    >>> round(float(Wigner(2.0).predict([0, 1])), 7)
    0.0032034
    """

    kind = "wigner"
    design = WignerDesign
    pitfalls = (
        "the contrast or the offset is wrong, or varies over the grid; the axes are wrongly scaled"
    )

    def __init__(self, alphas: ArrayLike) -> None:
        super().__init__(alphas, 0.0)

    @classmethod
    def examples(cls) -> list[Measurement | Design]:
        design = WignerDesign(kind="wigner", grid=7, limit=2, samples=200)
        return [*map(cls, example_points()), design]

    def settings(self) -> dict[str, ArrayLike]:
        return {"alphas": self.alphas}

    def counting(self, shots_known: bool) -> Counting:
        if not shots_known:
            raise InputError(
                "Wigner counts are the even-parity outcomes out of a number of shots. "
                "Pass shots= as well, or pass W itself as values=."
            )
        return Counting(np.arange(self.size), offset=0.5, scale=np.pi / 4)

    def geometry(self) -> Points:
        return Points(self.alphas, ("W(α)",), signed=True)
