"""Measurements of a system of several parts, each with its own detector."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce
from itertools import pairwise
from math import prod
from operator import mul

import numpy as np
from numpy.typing import ArrayLike

from fockfit.calibration import Calibration
from fockfit.checks import Array, StateLike
from fockfit.errors import InputError
from fockfit.findings import Finding, reconciled
from fockfit.limits import require_memory, require_points
from fockfit.maps import (
    DenseMap,
    LinearMap,
    PairedMap,
    ProductMap,
    SelectedMap,
    require_dense,
    unpack,
)
from fockfit.measurements import joint_forms, joint_layout
from fockfit.measurements.base import Continuum, Counting, Measurement
from fockfit.measurements.design import Design
from fockfit.measurements.heterodyne import Heterodyne
from fockfit.measurements.homodyne import Homodyne
from fockfit.measurements.joint_forms import GaussianParts
from fockfit.measurements.pauli import Pauli, QubitAxes
from fockfit.measurements.phase_space import example_points
from fockfit.measurements.wigner import Wigner
from fockfit.spaces import Dims, Space
from fockfit.spaces.covariance import JointMoments
from fockfit.spaces.joint_state import joint_state, levels_text, require_joint_size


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


class Joint(Composite):
    """Every combination of the outcomes of `parts`, whose shapes follow each other.

    The operators are tensor products in QuTiP's order. Counts are of the parts' outcomes together;
    where every part gives ±1, as parity and Pauli do, they are of the product +1.

    >>> import fockfit as ff
    >>> m = Joint(ff.Pauli(1, identity=True), ff.Wigner([0.0]))
    >>> (m.predict([0.6, 0, 0, 0.8]) * np.pi / 2).round(6).ravel()  # 0.6|0,0⟩ + 0.8|1,1⟩
    array([-0.28,  0.  ,  0.  ,  1.  ])
    """

    kind = "joint"

    def __init__(self, *parts: Measurement) -> None:
        self.parts = _checked(parts)
        self.shape = sum((part.shape for part in parts), ())
        require_points(self.size, "This joint measurement")

    @staticmethod
    def paired(*parts: Measurement) -> "Paired":
        """Outcome k of each of `parts` together, in their common shape: for scattered settings."""
        return Paired(*parts)

    @classmethod
    def examples(cls) -> Sequence[Measurement | Design]:
        grid = example_points()[0]
        edges = np.linspace(-3.1, 2.9, 9)
        quadratures = Homodyne(np.arange(5) * 0.63, np.r_[-np.inf, edges], 0.9)
        return [
            Joint(Pauli(1, identity=True), Wigner(grid)),
            Joint(quadratures, Heterodyne.binned(edges, edges[1:], 0.1)),
        ]

    @property
    def calibration(self) -> Calibration:
        """Each part's, as ``efficiency:1``, and those by which a lab's readings were converted."""
        own = {
            f"{name}:{number}": parameter
            for number, part in enumerate(self.parts)
            for name, parameter in part.calibration.items()
        }
        return own | dict(self._recorded or {})

    def indices(self, index: Array) -> tuple[Array, ...]:
        return np.unravel_index(index, [part.size for part in self.parts])

    def part_dims(self, space: Space) -> list[tuple[int, ...]]:
        """The levels of `space` that belong to each of `parts`, which may have several."""
        ends = np.cumsum([0, *(len(part.space.dims) for part in self.parts)])
        return [space.dims[start:end] for start, end in pairwise(ends)]

    def part_at(self, place: int) -> Measurement:
        """The measurement that acts on this part of the space."""
        return [part for part in self.parts for _ in part.space.dims][place]

    def _factors(self, space: Space) -> list[Array]:
        levels = [prod(dims) for dims in self.part_dims(space)]
        size = sum(8.0 * part.size * n**2 for part, n in zip(self.parts, levels, strict=True))
        what = f"The map of {self.size:,} outcomes on {levels_text(space.dims)} levels"
        require_memory(size, what, "Lower dim, or use fewer points.")
        return [part.linear_map(n).dense() for part, n in zip(self.parts, levels, strict=True)]

    def fock_map(self, space: Space) -> LinearMap:
        return ProductMap(self._factors(space)).on_parts(space.dims)

    def has_map(self, matrix: LinearMap) -> bool:
        """Whether `matrix` is this measurement's map on some levels."""
        if not isinstance(matrix, ProductMap | PairedMap) or len(matrix.factors) != len(self.parts):
            return False
        for part, factor in zip(self.parts, matrix.factors, strict=True):
            theirs = DenseMap(factor)
            levels = part.space.dim if part.space.is_fixed else min(theirs.dim, 3)
            if theirs.size != part.size or theirs.dim < levels:
                return False
            if not np.allclose(theirs.truncated(levels).matrix, part.linear_map(levels).dense()):
                return False
        return matrix.size == self.size

    def counting(self, shots_known: bool) -> Counting:
        own = [part.counting(shots_known) for part in self.parts]
        return joint_layout.counting(own, self.indices(np.arange(self.size)))

    def reach(self) -> int:
        return max(part.reach() for part in self.parts)

    def neighbours(self) -> Array | None:
        return joint_layout.neighbours_in_product(self.parts)

    def subset(self, index: Array) -> "Selection":
        return Selection(self, index)

    def continuum(self, counts: Array, space: Space) -> Continuum | None:
        """In the Fock basis a product is quicker as it is."""
        if space.joint_frame is None or not (self.gaussian and self.gaussian.resolves(space)):
            return None
        return self._continuum(counts)

    def _continuum(self, counts: Array) -> Continuum | None:
        if self.gaussian is None or (moments := self.joint_moments(counts)) is None:
            return None
        seen = np.flatnonzero(counts)
        nodes = self.gaussian.nodes(self.indices(seen), counts.ravel()[seen], moments)
        return Continuum(Paired(*nodes.parts), nodes.weights)

    def joint_blind_spots(self, rho: Array, space: Space) -> list[Finding]:
        """The blind spots of each part's settings for its own state, of `rho` in the Fock basis."""
        found, first = [], 0
        for part in self.parts:
            own = list(range(first, first := first + len(part.space.dims)))
            for spot in reconciled(part.blind_spots(space.ptrace(rho, own))):
                found.append(replace(spot, message=f"Part {own[0]}: {spot.message}"))
        return found

    def __repr__(self) -> str:
        names = ", ".join(type(part).__name__ for part in self.parts)
        return f"<{type(self).__name__}({names}) with outcomes of shape {self.shape}>"


class Paired(Joint):
    """Outcome k of each part together. Made by `Joint.paired`."""

    kind = "paired"

    def __init__(self, *parts: Measurement) -> None:
        self.parts = _checked(parts)
        self.shape = parts[0].shape
        if any(part.shape != self.shape for part in parts):
            raise InputError(
                f"Paired measurements need one shape, got {[part.shape for part in parts]}. Give "
                "each part one setting for each outcome, or use Joint(...) for every combination."
            )

    @classmethod
    def examples(cls) -> Sequence[Measurement | Design]:
        points = example_points()[1].repeat(4)
        return [Paired(QubitAxes(["I", "X", "-Y", "Z"] * 40), Wigner(points))]

    def indices(self, index: Array) -> tuple[Array, ...]:
        return (index,) * len(self.parts)

    def fock_map(self, space: Space) -> LinearMap:
        return PairedMap(self._factors(space)).on_parts(space.dims)

    def neighbours(self) -> Array | None:
        return joint_layout.neighbours_in_pairs(self.parts)

    def continuum(self, counts: Array, space: Space) -> Continuum | None:
        are_shots = self.gaussian is not None and not any(self.gaussian.widths)
        return self._continuum(counts) if are_shots else None


class Selection(Composite):
    """Some distinct outcomes of `whole`, in the shape of `index`. It is never stored."""

    kind = "selection"

    def __init__(self, whole: Joint, index: Array) -> None:
        self._whole, self._index = whole, index.ravel()
        self.parts, self.shape = whole.parts, index.shape

    def indices(self, index: Array) -> tuple[Array, ...]:
        return self._whole.indices(self._index[index])

    def fock_map(self, space: Space) -> LinearMap:
        return SelectedMap(self._whole.fock_map(space), self._index)

    def counting(self, shots_known: bool) -> Counting:
        whole = self._whole.counting(shots_known)
        return replace(whole, groups=whole.groups[self._index])


def _checked(parts: tuple[Measurement, ...]) -> tuple[Measurement, ...]:
    if len(parts) < 2 or not all(isinstance(part, Measurement) for part in parts):
        raise InputError(
            "A joint measurement takes two or more measurements, one for each part, as in "
            f"Joint(Pauli(1, identity=True), Wigner(alphas)); got {parts!r:.80}."
        )
    for number, part in enumerate(parts):
        if isinstance(part, Composite):
            raise InputError(
                f"Part {number} is itself a joint measurement. List all the parts in one Joint, "
                "or repeat the settings of each and use Joint.paired."
            )
        for name, parameter in part.calibration.items():
            if parameter.sigma or parameter.fitted:
                raise InputError(
                    f"Part {number} has an uncertain or fitted {name}, which a joint fit cannot "
                    "allow for. Give it as a number, and repeat the fit at the ends of its range."
                )
    return parts
