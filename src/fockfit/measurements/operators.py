"""Any list of Hermitian operators."""

from collections.abc import Sequence
from math import prod
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fockfit import checks
from fockfit.checks import StateLike
from fockfit.errors import InputError
from fockfit.maps import DenseMap, LinearMap, pack
from fockfit.measurements.base import Counting, Measurement
from fockfit.measurements.design import Design
from fockfit.options import Count
from fockfit.spaces import Space
from fockfit.states.files import read_array


class OperatorsDesign(Design):
    """A user's own operators."""

    kind: Literal["operators"] = Field(description="Hermitian operators from a file.")
    path: str = Field(min_length=1, description="An .npy or .npz file of shape (M, N, N).")
    key: str | None = Field(None, description="The array to take from an .npz file.")
    dims: list[Annotated[Count, Field(ge=1)]] | None = Field(
        None, description="The levels of each part, such as [2, 5]. Left out: one part."
    )

    def files(self) -> list[str]:
        return [self.path]

    def outcomes(self) -> int:
        return 4096

    def build(self) -> "Operators":
        return Operators(read_array(self.path, self.key, default="operators"), self.dims)


class Operators(Measurement):
    """Expectation values of Hermitian `operators`, (M, N, N) or a list of Qobj. It fixes dim = N.

    `dims` gives the levels of each part, whose product is N. A list of Qobj brings its own.
    Counts with `shots` are each operator's successes; without, they form one histogram.

    >>> Operators([[[1, 0], [0, -1]]]).predict([0.8, 0.6j]).round(6)
    array([0.28])
    """

    kind = "operators"

    def __init__(
        self, operators: ArrayLike | Sequence[StateLike], dims: Sequence[int] | None = None
    ) -> None:
        given: object = operators
        if isinstance(operators, list | tuple):
            dims = _dims_of(operators) if dims is None else dims
            given = [checks.plain(operator) for operator in operators]
        array = checks.hermitian("operators", given)
        if array.ndim != 3:
            raise InputError(f"operators must have shape (M, N, N), got {array.shape}.")
        self.fixed_dim = checks.dimension(array.shape[1])
        self.dims = _checked_dims(dims, self.fixed_dim)
        self.shape = (len(array),)
        self._array = array

    @property
    def space(self) -> Space:
        return Space.fixed(*self.dims)

    def settings(self) -> dict[str, ArrayLike]:
        return {"operators": self._array, "dims": self.dims}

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


def _dims_of(operators: Sequence[object]) -> Sequence[int] | None:
    """The parts that the Qobj among `operators` agree on. One without parts agrees with any."""
    found = {
        tuple(one.dims[0]) for one in operators if hasattr(one, "dims") and hasattr(one, "full")
    }
    if len(split := sorted(dims for dims in found if len(dims) > 1)) > 1:
        raise InputError(
            f"The operators disagree on their parts: {split[0]} and {split[1]}. Build all with "
            "the same tensor order, or give dims=."
        )
    return split[0] if split else None


def _checked_dims(dims: Sequence[int] | None, size: int) -> tuple[int, ...]:
    if dims is None:
        return (size,)
    levels = tuple(checks.integer("dims", one, 1) for one in checks.vector("dims", dims))
    if prod(levels) != size:
        raise InputError(
            f"dims must give the levels of each part, whose product is the operators' size {size}; "
            f"got {levels}."
        )
    return levels
