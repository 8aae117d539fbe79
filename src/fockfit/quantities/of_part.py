"""A figure of one part of a joint system, such as ``mean_photons:1``."""

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.quantities.base import Quantity, Range
from fockfit.spaces import Space

_TAIL = 5e-9  # of the part's state, left out of its Fock levels


class Reduction:
    """The partial trace from `whole` onto the Fock levels of one part, and its adjoint.

    In a frame, those are the levels that a state like `typical` needs.
    """

    def __init__(self, whole: Space, part: int, typical: Array) -> None:
        frame, dims = whole.frame, whole.dims
        if frame is not None:
            dims = frame.fock_dims(typical, whole.dims, _TAIL)
        kets = np.eye(whole.dim) if frame is None else frame.kets(dims, whole.dims)
        self.space = Space((dims[part],), (whole.modes[part],))
        self._whole, self._part = whole, part
        # [level of the part, levels of the others, state of the whole]
        self._kets = np.moveaxis(kets.reshape(*dims, -1), part, 0).reshape(
            dims[part], -1, whole.dim
        )

    def reduced(self, matrix: Array) -> Array:
        """The partial trace."""
        if self._whole.frame is None:
            return self._whole.ptrace(matrix, self._part)
        flat = self._kets.reshape(self.space.dim, -1)
        return (self._kets @ matrix).reshape(flat.shape) @ flat.conj().T

    def lifted(self, operator: Array) -> Array:
        """An operator of the part, as one of the whole."""
        flat = self._kets.reshape(-1, self._whole.dim)
        return flat.conj().T @ np.tensordot(operator, self._kets, 1).reshape(flat.shape)


class OfPart(Quantity):
    """The figure `inner` of the reduced state of `part`."""

    stem = "part"
    meaning = "a figure of one part"
    of_one_mode = False

    def __init__(self, inner: Quantity, part: int) -> None:
        self.inner, self.part = inner, part
        self.label = f"{inner.label} of part {part}"
        self.axis_label = f"{inner.axis_label}, part {part}"
        self.unit, self.tabulated = inner.unit, inner.stem == "mean_photons"
        self.claim = inner.claim

    @property
    def name(self) -> str:
        return f"{self.inner.name}:{self.part}"

    def formula(self, rho: Array, space: Space) -> float:
        reduction = Reduction(space, self.part, rho)
        return self.inner.formula(reduction.reduced(rho), reduction.space)

    def for_fit_on(self, space: Space) -> Quantity:
        self.require(space)
        return OfPart(self.inner.for_fit_on(space.part(self.part)), self.part)

    def range(self, space: Space) -> Range:
        return self.inner.range(space.part(self.part))

    def require(self, space: Space) -> None:
        if len(space.dims) < 2 or self.part >= len(space.dims):
            raise InputError(
                f"{self.name} is of part {self.part}, but this state is of {space}. Parts count "
                f"from 0; a state of one part has {self.inner.name}."
            )
