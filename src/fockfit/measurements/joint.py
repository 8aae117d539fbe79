"""Measurements of a system of several parts, each with its own detector."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, reduce
from itertools import pairwise
from math import prod
from operator import mul
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fockfit.calibration import Calibration, Parameter
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import require_memory, require_points
from fockfit.maps import LinearMap, PairedMap, ProductMap, SelectedMap, pack
from fockfit.measurements.base import Counting, Measurement
from fockfit.measurements.calibrated import AffineSignal
from fockfit.measurements.gaussian_parts import GaussianParts
from fockfit.measurements.geometry import Combinations
from fockfit.measurements.product_view import ProductView, neighbours_in_pairs, neighbours_in_table
from fockfit.measurements.through_fock import through_fock
from fockfit.spaces import Dims, Space, levels_text, require_joint_size


class Product(Measurement):
    """Outcomes whose operators are tensor products Π₀ ⊗ Π₁ ⊗ …, of one from each of `parts`.

    A subclass says which combinations there are, by `indices` and `fock_map`. The calibration is
    that of the parts, with each name followed by its part's number, as in ``efficiency:1``.
    """

    def __init__(self, parts: tuple[Measurement, ...], shape: tuple[int, ...]) -> None:
        self.parts, self.shape = parts, shape
        self.measurable = tuple(f"{n}:{k}" for k, one in enumerate(parts) for n in one.measurable)

    def indices(self, index: Array) -> tuple[Array, ...]:
        """For each part, which of its outcomes enter the outcomes with these flat indices."""
        raise NotImplementedError

    def fock_map(self, space: Space) -> LinearMap:
        """The map in the Fock basis of `space`."""
        raise NotImplementedError

    def part_at(self, place: int) -> Measurement:
        return [part for part in self.parts for _ in part.space.dims][place]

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

    def map_on(self, space: Space) -> LinearMap:
        require_joint_size(space)
        if space.frame is None:
            return self.fock_map(space)
        if self.gaussian and self.gaussian.suits(self.size, space):
            return self.gaussian.map(self.indices(np.arange(self.size)), space.frame, space.dims)
        return through_fock(self.fock_map, space)

    def settings(self) -> dict[str, ArrayLike]:
        """Those of each part, under its number."""
        numbered = enumerate(self.parts)
        return {f"{k}.{name}": one for k, part in numbered for name, one in part.settings().items()}

    def counting(self, shots_known: bool) -> Counting:
        own = [part.counting(shots_known) for part in self.parts]
        return _joint_counting(own, self.indices(np.arange(self.size)))

    def geometry(self) -> Combinations:
        return Combinations(self.indices, is_table=False)

    def field_of_view(self) -> ProductView:
        return ProductView(self)

    @property
    def calibration(self) -> Calibration:
        """Each part's, and the parameters by which a lab's readings were converted."""
        own = {
            f"{name}:{number}": replace(
                parameter,
                effects={f"{own}:{number}": slope for own, slope in parameter.effects.items()},
            )
            for number, part in enumerate(self.parts)
            for name, parameter in part.calibration.items()
        }
        return own | dict(self._recorded or {})

    @property
    def solved_for(self) -> list[str]:
        """The parameters that are to be fitted. Uncertain ones only widen the intervals.

        The data see the product of the parts' contrasts, and could not share a change among them.
        """
        return [name for name in super().solved_for if self.calibration[name].fitted]

    def recording(self, calibration: Calibration) -> Self:
        """A parameter that a part already has is recorded on that part, so that both agree."""
        own: list[dict[str, Parameter]] = [{} for _ in self.parts]
        shared = {}
        for name, one in calibration.items():
            stem, _, number = name.rpartition(":")
            effects = {k.removesuffix(f":{number}"): slope for k, slope in one.effects.items()}
            is_of_part = (
                number in map(str, range(len(own)))
                and stem in self.parts[int(number)].calibration
                and all(k.endswith(f":{number}") for k in one.effects)
                and name not in (self._recorded or {})
            )
            if is_of_part:
                own[int(number)][stem] = replace(one, effects=effects)
            else:
                shared[name] = one
        parts = [p.recording(one) if one else p for p, one in zip(self.parts, own, strict=True)]
        other = super().recording(shared)
        return other._with_parts(parts) if any(own) else other

    def moved(self, changes: Mapping[str, float]) -> Self:
        pairs = zip(self.parts, self._by_part(changes), strict=True)
        return self._with_parts([part.moved(own) if own else part for part, own in pairs])

    def can_move(self, changes: Mapping[str, float]) -> bool:
        pairs = zip(self.parts, self._by_part(changes), strict=True)
        return all(part.can_move(own) for part, own in pairs)

    def affine_signal(self) -> AffineSignal | None:
        """The parts' gains multiply, so the contrast of one of them scales all the values.

        That one is the fitted contrast if there is one, and otherwise the first. An offset of one
        part is multiplied by the others' values, and so is no floor: with one, this is None.
        """
        signals = {k: one for k, part in enumerate(self.parts) if (one := part.affine_signal())}
        solved_for = self.solved_for
        has_floor = any(one.floor or one.offset for one in signals.values())
        if not signals or has_floor or any(name.startswith("offset:") for name in solved_for):
            return None
        number = next((k for k in signals if f"contrast:{k}" in solved_for), min(signals))
        own, others = signals[number], [one for k, one in signals.items() if k != number]
        ideal = self._with_parts(
            [signals[k].ideal if k in signals else part for k, part in enumerate(self.parts)]
        )
        ideal._recorded = None
        return replace(
            own,
            ideal=ideal,
            visibility=own.visibility * prod(one.gain for one in others),
            peak=prod(one.peak for one in signals.values()),
            names={name: f"{name}:{number}" for name in ("contrast", "axis_scale")},
            shows_trace=all(map(_shows_trace, self.parts)),
        )

    def trial_step(self, name: str, photons: float = 3.0) -> float | None:
        parameter, _, number = name.rpartition(":")
        return self.parts[int(number)].trial_step(parameter, photons) if parameter else None

    def _by_part(self, changes: Mapping[str, float]) -> list[dict[str, float]]:
        own: list[dict[str, float]] = [{} for _ in self.parts]
        for name, change in changes.items():
            parameter, _, number = name.rpartition(":")
            own[int(number)][parameter] = change
        return own

    def _with_parts(self, parts: Sequence[Measurement]) -> Self:
        other = copy(self)
        other.parts = tuple(parts)
        vars(other).pop("gaussian", None)
        return other

    def __repr__(self) -> str:
        names = ", ".join(type(part).__name__ for part in self.parts)
        return f"<{type(self).__name__}({names}) with outcomes of shape {self.shape}>"


class Joint(Product):
    """Every combination of the outcomes of `parts`, whose shapes follow each other.

    The operators are tensor products in QuTiP's order. Counts are of the parts' outcomes together;
    where every part gives ±1, as parity and Pauli do, they are of the product +1. The contrast of
    one part may be "fit", and then stands for that of the whole measurement.

    >>> import fockfit as ff
    >>> m = Joint(ff.Pauli(1, identity=True), ff.Wigner([0.0]))
    >>> (m.predict([0.6, 0, 0, 0.8]) * np.pi / 2).round(6).ravel()  # 0.6|0,0⟩ + 0.8|1,1⟩
    array([-0.28,  0.  ,  0.  ,  1.  ])
    """

    kind = "joint"

    def __init__(self, *parts: Measurement) -> None:
        super().__init__(_checked(parts), sum((part.shape for part in parts), ()))
        require_points(self.size, "This joint measurement")

    @staticmethod
    def paired(*parts: Measurement) -> "Paired":
        """Outcome k of each of `parts` together, in their common shape: for scattered settings."""
        return Paired(*parts)

    def indices(self, index: Array) -> tuple[Array, ...]:
        return np.unravel_index(index, [part.size for part in self.parts])

    def part_dims(self, space: Space) -> list[tuple[int, ...]]:
        """The levels of `space` that belong to each of `parts`, which may have several."""
        ends = np.cumsum([0, *(len(part.space.dims) for part in self.parts)])
        return [space.dims[start:end] for start, end in pairwise(ends)]

    def _factors(self, space: Space) -> list[Array]:
        """The real matrix of each part's own map."""
        levels = [prod(dims) for dims in self.part_dims(space)]
        size = sum(8.0 * part.size * n**2 for part, n in zip(self.parts, levels, strict=True))
        what = f"The map of {self.size:,} outcomes on {levels_text(space.dims)} levels"
        require_memory(size, what, "Lower dim, or use fewer points.")
        return [part.linear_map(n).dense() for part, n in zip(self.parts, levels, strict=True)]

    def fock_map(self, space: Space) -> LinearMap:
        return ProductMap(self._factors(space)).on_parts(space.dims)

    def geometry(self) -> Combinations:
        return Combinations(self.indices, is_table=True)

    def field_of_view(self) -> ProductView:
        return ProductView(self, neighbours_in_table)

    def subset(self, index: Array) -> "Selection":
        return Selection(self, index)


class Paired(Joint):
    """Outcome k of each part together. Made by `Joint.paired`."""

    kind = "paired"

    def __init__(self, *parts: Measurement) -> None:
        Product.__init__(self, _checked(parts), parts[0].shape)
        if any(part.shape != self.shape for part in parts):
            raise InputError(
                f"Paired measurements need one shape, got {[part.shape for part in parts]}. Give "
                "each part one setting for each outcome, or use Joint(...) for every combination."
            )

    def indices(self, index: Array) -> tuple[Array, ...]:
        return (index,) * len(self.parts)

    def fock_map(self, space: Space) -> LinearMap:
        return PairedMap(self._factors(space)).on_parts(space.dims)

    def geometry(self) -> Combinations:
        return Combinations(self.indices, is_table=False)

    def field_of_view(self) -> ProductView:
        return ProductView(self, neighbours_in_pairs)


class Selection(Product):
    """Some distinct outcomes of `whole`, in the shape of `index`. It is never stored."""

    kind = "selection"

    def __init__(self, whole: Product, index: Array) -> None:
        super().__init__(whole.parts, index.shape)
        self._whole, self._index, self._recorded = whole, index.ravel(), whole._recorded

    def indices(self, index: Array) -> tuple[Array, ...]:
        return self._whole.indices(self._index[index])

    def fock_map(self, space: Space) -> LinearMap:
        return SelectedMap(self._whole._with_parts(self.parts).fock_map(space), self._index)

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
        if isinstance(part, Product):
            raise InputError(
                f"Part {number} is itself a joint measurement. List all the parts in one Joint, "
                "or repeat the settings of each and use Joint.paired."
            )
    fitted = [
        k
        for k, part in enumerate(parts)
        if (one := part.inexact.get("contrast")) and one.fitted and not one.sigma
    ]
    if len(fitted) > 1:
        raise InputError(
            f"Parts {fitted[0]} and {fitted[1]} both ask for their contrast to be fitted, but the "
            'data show only the product of the two. Give contrast="fit" to one part, where it '
            "then stands for that product, and leave the other's out."
        )
    for number, part in enumerate(parts if fitted else ()):
        if not _shows_trace(part):
            raise InputError(
                f"The contrast cannot be told from the state's purity, since no outcomes of part "
                f"{number} add up to the identity. Measure that too, as Pauli(1, identity=True) "
                "does, or give the contrast as a number."
            )
    return parts


def _shows_trace(part: Measurement) -> bool:
    """Whether the identity is a combination of the operators of `part`.

    Settings that cover a mode give it, unless the part's own signal says otherwise.
    """
    if not part.space.is_fixed:
        signal = part.affine_signal()
        return signal is None or signal.shows_trace
    rows, identity = part.linear_map(part.space.dim).dense(), pack(np.eye(part.space.dim))
    gram = rows.T @ rows
    return np.allclose(gram @ np.linalg.lstsq(gram, identity, rcond=1e-12)[0], identity, atol=1e-6)


def _joint_counting(own: Sequence[Counting], indices: Sequence[Array]) -> Counting:
    """What joint counts mean, from the parts' `own` and their outcomes `indices`.

    Two joint outcomes share their shots if they do so in every part. Where all parts count events,
    the probabilities multiply. Where all give ±1, the counts are of the product +1, whose
    probability is (1 + the mean of the product)/2.
    """
    groups = np.zeros(len(indices[0]), int)
    for one, index in zip(own, indices, strict=True):
        groups = groups * (one.groups.max() + 1) + one.groups[index]
        groups = np.unique(groups, return_inverse=True)[1]
    if all(one.offset == 0 for one in own):
        return Counting(groups, 0.0, prod(one.scale for one in own))
    if all(one.offset == 0.5 for one in own):  # outcomes ±1, whose mean is 2·scale·value
        return Counting(groups, 0.5, prod(2 * one.scale for one in own) / 2)
    raise InputError(
        "Joint counts need parts that all give ±1, as parity and Pauli do, or that all count "
        "events. Pass expectation values as values=, or give a qubit as Operators of projectors."
    )
