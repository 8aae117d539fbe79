"""The base class of all measurements."""

from dataclasses import dataclass
from functools import cached_property
from inspect import signature
from math import prod
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.errors import InputError
from fockfit.maps import DenseMap, LinearMap, pack, require_dense, unpack
from fockfit.measurements.calibrated import Calibrated
from fockfit.measurements.flaws import OF_PARAMETERS, Effects, Flaw
from fockfit.measurements.geometry import Geometry
from fockfit.measurements.through_fock import through_fock
from fockfit.measurements.view import FieldOfView
from fockfit.spaces import Dims, Frame, Space, placed_state


@dataclass(frozen=True)
class Counting:
    """How counts arise. Outcome k has the probability ``offset + scale · Tr(Π_k ρ)``.

    Outcomes with the same entry in `groups` (0, 1, ...) exclude each other and share their shots.
    So one histogram has ``groups=[0, 0, …]``, and separate yes/no trials have ``[0, 1, …]``.

    >>> Counting([0, 0, 1, 1]).groups  # two settings, with two outcomes each
    array([0, 0, 1, 1])
    """

    groups: Array
    offset: float = 0.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "groups", np.asarray(self.groups))


class _Itself:
    """A default for `Measurement.parts`. Unlike a property, it lets a subclass assign that name."""

    def __get__(self, measurement: "Measurement", owner: type) -> "tuple[Measurement, ...]":
        return (measurement,)


class Measurement(Calibrated):
    """A list of Hermitian operators Π_k, whose expectation values Tr(Π_k ρ) are measured.

    A subclass defines `operators`, and `counting` if its data may be counts. It needs `settings`
    only if it does not keep its constructor's arguments under their own names. For speed, it may
    define ``_map(dim)`` in place of `operators`, and return any `fockfit.maps.LinearMap`.
    `fockfit.check_measurement` tests a subclass.

    >>> class NoClick(Measurement):
    ...     def __init__(self, efficiencies):
    ...         self.efficiencies = np.asarray(efficiencies)
    ...
    ...     def operators(self, dim):
    ...         return [np.diag((1 - eta) ** np.arange(dim)) for eta in self.efficiencies]
    >>> NoClick([0.5, 1.0]).predict([0.6, 0.8])
    array([0.68, 0.36])
    """

    #: The name under which it is stored. By default it is the name of the class.
    kind: ClassVar[str]
    #: What a methods paragraph calls it, if not by its `kind`.
    display_name: ClassVar[str] = ""
    #: The size of the space, if the operators fix it. None for a mode, which has no last level.
    fixed_dim: int | None = None
    #: The measurements whose tensor product this is: itself alone, unless it is joint.
    parts = _Itself()
    _has_stated_kind: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "kind" in vars(cls):
            cls._has_stated_kind = True
        elif not cls._has_stated_kind:
            cls.kind = cls.__name__

    # What a subclass defines.

    def operators(self, dim: Dims) -> Array:
        """The operators on `dim` levels, complex (M, dim, dim), with outcomes in C order.

        Their elements ⟨m|Π_k|n⟩ must be those of the untruncated operators, whatever `dim` is.
        """
        space = self.space.sized(dim)
        require_dense(self.size, space.dim, 32)
        return self._operators(space)

    def counting(self, shots_known: bool) -> Counting:
        """What counts of this measurement mean. Raises InputError if they have no meaning.

        `shots_known` says whether the number of trials comes with them.
        """
        raise InputError(
            f"{type(self).__name__} does not say what its counts mean. Pass values=, or define "
            "counting(self, shots_known) to return a fockfit.Counting."
        )

    def settings(self) -> dict[str, ArrayLike]:
        """The constructor's arguments: all that the operators depend on, and all that is stored.

        By default they are the attributes that have the arguments' names.
        """
        names = list(signature(type(self)).parameters)
        if missing := [name for name in names if not hasattr(self, name)]:
            raise InputError(
                f"{type(self).__name__} cannot be stored, since it does not keep its argument "
                f"{missing[0]}. Keep it as self.{missing[0]}, or define settings(self) to return "
                "the constructor's arguments."
            )
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    # What follows from that.

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """How the outcomes are arranged. Unless a subclass sets it, they form a list."""
        self._require_operators()
        return (len(self.operators(self.space.dim)),)

    @property
    def size(self) -> int:
        """The number of outcomes."""
        return prod(self.shape)

    @property
    def space(self) -> Space:
        """The parts that the operators act on. A mode appears with one level."""
        return Space.mode() if self.fixed_dim is None else Space.fixed(self.fixed_dim)

    def part_at(self, place: int) -> "Measurement":
        """The one of `parts` that acts on this part of `space`, of which each may have several."""
        return self

    def predict(self, state: StateLike) -> Array:
        """Tr(Π_k ρ) for a ket, a density matrix or a Qobj, in this measurement's `shape`.

        For a joint system a Qobj brings its levels; a plain array has equally many for each mode.
        """
        given = placed_state(state, self.space)
        rho = given.array if given.array.ndim == 2 else np.outer(given.array, given.array.conj())
        dims = given.space.dims
        return self.linear_map(dims if len(dims) > 1 else dims[0]).forward(rho).reshape(self.shape)

    def linear_map(self, dim: Dims) -> LinearMap:
        """The map ρ ↦ Tr(Π_k ρ) on `dim` Fock levels, in its fastest form."""
        return self._map(self.space.sized(dim).dim)

    def map_on(self, space: Space) -> LinearMap:
        """That map on the levels of `space`, in its frame if it has one."""
        if space.frame is None:
            return self.linear_map(space.dim)
        return self._framed_map(space.dim, space.frame)

    # What a subclass may add, for better plots and checks or for speed.

    def geometry(self) -> Geometry:
        """Where the outcomes lie, for plots. None stands for a plain list."""
        return None

    def field_of_view(self) -> FieldOfView:
        """What these settings can see of a state."""
        return FieldOfView(self)

    def flaws(self) -> dict[Flaw, Effects]:
        """The ordinary flaws that this apparatus can have, each with what it changes in `moved`.

        By default they are errors in those of its `parameters` that have an ordinary size.
        """
        own = (flaw for flaw in OF_PARAMETERS if flaw.name in self.parameters)
        return {flaw: {flaw.name: getattr(self, flaw.name)} for flaw in own}

    def subset(self, index: Array) -> "Measurement | None":
        """Only the outcomes with these flat indices, if that is quicker than all of them."""
        return None

    def _map(self, dim: int) -> LinearMap:
        self._require_operators()
        name = f"{type(self).__name__}.operators({dim})"
        require_dense(self.size, dim, 32)
        operators = checks.hermitian(name, [checks.plain(one) for one in self.operators(dim)])
        if operators.shape != (self.size, dim, dim):
            raise InputError(
                f"{name} must have the shape {(self.size, dim, dim)}, got {operators.shape}. "
                "Return one matrix on dim levels for each outcome, or set fixed_dim."
            )
        return DenseMap(pack(operators))

    def _framed_map(self, dim: int, frame: Frame) -> LinearMap:
        return through_fock(self.map_on, Space.mode(dim).framed(frame))

    def _operators(self, space: Space) -> Array:
        return unpack(self.map_on(space).dense())

    def _require_operators(self) -> None:
        if type(self).operators is Measurement.operators:
            raise InputError(
                f"{type(self).__name__} has no operators. Define operators(self, dim), or else "
                "both shape and _map(self, dim)."
            )

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with outcomes of shape {self.shape}>"
