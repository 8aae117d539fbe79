"""What a joint measurement shares with a selection of its outcomes."""

from dataclasses import replace
from functools import cached_property, reduce
from operator import mul

import numpy as np
from numpy.typing import ArrayLike

from fockfit.checks import Array, StateLike
from fockfit.maps import (
    LinearMap,
    SelectedMap,
    require_dense,
    unpack,
)
from fockfit.measurements import joint_forms
from fockfit.measurements.base import Counting, Measurement
from fockfit.measurements.joint_forms import GaussianParts
from fockfit.spaces import Dims, Space
from fockfit.spaces.covariance import JointMoments
from fockfit.spaces.joint_state import joint_state, require_joint_size


class Composite(Measurement):
    """Outcomes whose operators are tensor products, with one factor from each of `parts`."""

    parts: tuple[Measurement, ...]
    pitfalls = (
        "the calibration of some part is wrong; the parts are in another order; a phase drifted"
    )

    def indices(self, index: Array) -> tuple[Array, ...]:
        """For each part, which of its outcomes enter these."""
        raise NotImplementedError

    def fock_map(self, space: Space) -> LinearMap:
        """The map in the Fock basis of `space`."""
        raise NotImplementedError

    @property
    def space(self) -> Space:
        return reduce(mul, (part.space for part in self.parts))

    @cached_property
    def gaussian(self) -> GaussianParts | None:
        """The parts as Gaussian measurements, if all are."""
        return GaussianParts.of(self.parts)

    def linear_map(self, dim: Dims) -> LinearMap:
        """The map on the levels `dim` of each part."""
        return self.map_on(self.space.sized(dim))

    def _map(self, dim: int) -> LinearMap:
        return self.linear_map(dim)

    def map_on(self, space: Space) -> LinearMap:
        require_joint_size(space)
        if (frame := space.joint_frame) is None:
            return self.fock_map(space)
        if self.gaussian and self.gaussian.suits(self.size, space):
            return self.gaussian.map(self.indices(np.arange(self.size)), frame, space.dims)
        return joint_forms.through_fock(self.fock_map, space)

    def joint_moments(self, counts: Array) -> JointMoments | None:
        """The moments of the Gaussian state that fits these counts of shots best, if any does."""
        if not (self.gaussian and self.gaussian.records_shots):
            return None
        seen = np.flatnonzero(counts)
        return self.gaussian.moments(self.indices(seen), counts.ravel()[seen])

    def settings(self) -> dict[str, ArrayLike]:
        """Those of each part, under its number."""
        numbered = enumerate(self.parts)
        return {f"{k}.{name}": one for k, part in numbered for name, one in part.settings().items()}

    def operators(self, dim: Dims) -> Array:
        require_dense(self.size, self.space.sized(dim).dim, 32)
        return unpack(self.linear_map(dim).dense())

    def predict(self, state: StateLike) -> Array:
        """Tr(Π_k ρ). A Qobj brings its levels; a plain array has equally many for each mode."""
        if (space := self.space).is_fixed:
            return super().predict(state)
        held = joint_state(state, space)
        rho = held.array if held.array.ndim == 2 else np.outer(held.array, held.array.conj())
        return self.map_on(held.space).forward(rho).reshape(self.shape)


class Selection(Composite):
    """Some distinct outcomes of `whole`, in the shape of `index`. It is never stored."""

    kind = "selection"

    def __init__(self, whole: Composite, index: Array) -> None:
        self._whole, self._index = whole, index.ravel()
        self.parts, self.shape = whole.parts, index.shape

    def indices(self, index: Array) -> tuple[Array, ...]:
        return self._whole.indices(self._index[index])

    def fock_map(self, space: Space) -> LinearMap:
        return SelectedMap(self._whole.fock_map(space), self._index)

    def counting(self, shots_known: bool) -> Counting:
        whole = self._whole.counting(shots_known)
        return replace(whole, groups=whole.groups[self._index])
