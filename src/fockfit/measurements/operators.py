"""Any list of Hermitian operators."""

from typing import Any

import numpy as np

from fockfit import checks
from fockfit.errors import InputError
from fockfit.maps import DenseMap, LinearMap, pack
from fockfit.measurements.base import Counting, Measurement


class Operators(Measurement):
    """Expectation values of Hermitian `operators`, (M, N, N) or a list of Qobj. It fixes dim = N.

    Counts with `shots` are each operator's successes; without, they form one histogram.

    >>> Operators([[[1, 0], [0, -1]]]).predict([0.8, 0.6j]).round(6)
    array([0.28])
    """

    kind = "operators"

    def __init__(self, operators: Any) -> None:
        if isinstance(operators, list | tuple):
            operators = [checks.plain(operator) for operator in operators]
        array = checks.hermitian("operators", operators)
        if array.ndim != 3:
            raise InputError(f"operators must have shape (M, N, N), got {array.shape}.")
        self.fixed_dim = checks.dimension(array.shape[1])
        self.shape = (len(array),)
        self._array = array

    def settings(self) -> dict[str, Any]:
        return {"operators": self._array}

    def _map(self, dim: int) -> LinearMap:
        return DenseMap(pack(self._array))

    def counting(self, shots_known: bool) -> Counting:
        spectra = np.linalg.eigvalsh(self._array)
        if spectra.min() < -1e-9 or (shots_known and spectra.max() > 1 + 1e-9):
            raise InputError(
                "Counts need operators that give probabilities, with eigenvalues from 0 to 1; "
                f"these range from {spectra.min():.3g} to {spectra.max():.3g}. Pass projectors, "
                "or pass expectation values as values=."
            )
        return Counting(np.arange(self.size) if shots_known else np.zeros(self.size, int))
