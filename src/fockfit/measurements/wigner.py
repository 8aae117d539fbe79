"""The Wigner function, measured as displaced parity."""

from typing import Any

import numpy as np

from fockfit.errors import InputError
from fockfit.measurements.base import Counting
from fockfit.measurements.phase_space import PhaseSpacePoints


class Wigner(PhaseSpacePoints):
    """W(α) = (2/π) Tr[D(α) (−1)^n̂ D†(α) ρ] at `alphas`, a density over d²α.

    Its counts are the shots that gave even parity.

    >>> round(float(Wigner(2.0).predict([0, 1])), 7)
    0.0032034
    """

    kind = "wigner"
    pitfalls = (
        "the contrast or the offset is wrong, or varies over the grid; the axes are wrongly scaled"
    )

    def __init__(self, alphas: Any) -> None:
        super().__init__(alphas, 0.0)

    def settings(self) -> dict[str, Any]:
        return {"alphas": self.alphas}

    def counting(self, shots_known: bool) -> Counting:
        if not shots_known:
            raise InputError(
                "Wigner counts are the even-parity outcomes out of a number of shots. "
                "Pass shots= as well, or pass W itself as values=."
            )
        return Counting(np.arange(self.size), offset=0.5, scale=np.pi / 4)
