"""Measurements of a system of several parts, each with its own detector."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise
from math import prod
from typing import Self

import numpy as np

from fockfit.calibration import Calibration
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.findings import Finding, reconciled
from fockfit.limits import require_memory, require_points
from fockfit.maps import (
    DenseMap,
    LinearMap,
    PairedMap,
    ProductMap,
)
from fockfit.measurements import joint_layout
from fockfit.measurements.base import Continuum, Counting, Measurement
from fockfit.measurements.composite import Composite, Selection
from fockfit.measurements.design import Design
from fockfit.measurements.heterodyne import Heterodyne
from fockfit.measurements.homodyne import Homodyne
from fockfit.measurements.pauli import Pauli, QubitAxes
from fockfit.measurements.phase_space import example_points
from fockfit.measurements.wigner import Wigner
from fockfit.spaces import Space
from fockfit.spaces.joint_state import levels_text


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
            f"{name}:{number}": replace(
                parameter,
                effects={f"{own}:{number}": slope for own, slope in parameter.effects.items()},
            )
            for number, part in enumerate(self.parts)
            for name, parameter in part.calibration.items()
        }
        return own | dict(self._recorded or {})

    def moved(self, changes: Mapping[str, float]) -> Self:
        """With the parameters of each part moved. Their names end in its number."""
        own: list[dict[str, float]] = [{} for _ in self.parts]
        for name, change in changes.items():
            parameter, _, number = name.rpartition(":")
            own[int(number)][parameter] = change
        other = copy(self)
        other.parts = tuple(
            part.moved(one) if one else part for part, one in zip(self.parts, own, strict=True)
        )
        vars(other).pop("gaussian", None)
        return other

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

    def subset(self, index: Array) -> Selection:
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
            if parameter.fitted and not parameter.is_exact:
                raise InputError(
                    f"Part {number} asks for its {name} to be fitted, which a joint fit cannot do. "
                    "Measure it, as on the vacuum, and give it with its error, as in 0.9+-0.02."
                )
    return parts
