"""What every measurement provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import prod
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.findings import Finding
from fockfit.maps import FramedMap, LinearMap, require_dense, unpack
from fockfit.measurements.calibrated import Calibrated
from fockfit.measurements.design import Design
from fockfit.measurements.geometry import Geometry
from fockfit.spaces import Frame, Moments, Space

#: The most Fock levels that `through_fock` uses. Its map then takes some 0.4 GB.
MOST_THROUGH_FOCK = 256
_FRAME_TAIL = 1e-11  # of the frame's states, left out of the Fock levels


@dataclass(frozen=True)
class Counting:
    """How counts arise. Outcome k has the probability ``offset + scale · Tr(Π_k ρ)``.

    Outcomes with the same entry in `groups` (0, 1, ...) exclude each other and share their shots.
    """

    groups: Array
    offset: float = 0.0
    scale: float = 1.0


@dataclass(frozen=True)
class Continuum:
    """Densities at a few points, which stand for every shot that could have been recorded.

    A point's expected number of shots is its weight times its density.
    """

    points: "Measurement"
    weights: Array


class Measurement(Calibrated, ABC):
    """A list of Hermitian operators Π_k, arranged in `shape`: the base class of all measurements.

    A subclass sets `kind` and `shape`, and defines `settings`, `_map` and `counting`. The rest is
    optional. `fockfit.check_measurement` tests one.

    >>> import fockfit as ff
    >>> ff.Wigner([0, 1j]).operators(3).shape
    (2, 3, 3)
    """

    kind: ClassVar[str]
    shape: tuple[int, ...]
    #: The size of the space, if the operators fix it. None for a mode, which has no last level.
    fixed_dim: int | None = None
    #: How a study describes this measurement, if it can.
    design: ClassVar[type[Design] | None] = None
    #: Whether neighbouring outcomes have similar operators, so that residuals can show structure.
    smooth: bool = False
    #: Whether it sees only the populations, so that the fit is the phase-averaged state.
    diagonal: ClassVar[bool] = False
    #: What commonly makes a fit of this measurement poor.
    pitfalls = "the operators are not those measured; the errors are understated"

    @classmethod
    def examples(cls) -> Sequence["Measurement | Design"]:
        """Small, asymmetric instances and designs, for the contract test."""
        return []

    @property
    def space(self) -> Space:
        """The parts that the operators act on. A mode appears with one level."""
        return Space.mode() if self.fixed_dim is None else Space.fixed(self.fixed_dim)

    @property
    def size(self) -> int:
        """The number of outcomes."""
        return prod(self.shape)

    @abstractmethod
    def settings(self) -> dict[str, ArrayLike]:
        """The constructor's arguments: all that the operators depend on."""

    @abstractmethod
    def _map(self, dim: int) -> LinearMap: ...

    @abstractmethod
    def counting(self, shots_known: bool) -> Counting:
        """What counts of this measurement mean. Raises InputError if they have no meaning."""

    def reach(self) -> int:
        """Roughly how many levels lie inside the region measured."""
        return self.space.dim

    def geometry(self) -> Geometry:
        """Where the outcomes lie, for plots."""
        return None

    def neighbours(self) -> Array | None:
        """Pairs of outcomes with similar operators, as flat indices of shape (2, pairs)."""
        if not self.smooth:
            return None
        index = np.arange(self.size).reshape(self.shape)
        pairs = [(index[:, 1:], index[:, :-1]), (index[1:], index[:-1])]
        return np.hstack([[a.ravel(), b.ravel()] for a, b in pairs])

    def blind_spots(self, rho: Array) -> Sequence[Finding | str]:
        """Reasons why these settings cannot determine a state like `rho`."""
        return []

    def framed_blind_spots(self, rho: Array, frame: Frame) -> Sequence[Finding | str]:
        """`blind_spots` for a state in a frame."""
        return self.blind_spots(frame.to_fock(rho, 1e-3))

    def linear_map(self, dim: int) -> LinearMap:
        """The map ρ ↦ Tr(Π_k ρ) on `dim` levels, in its fastest form."""
        return self._map(self.space.sized(dim).dim)

    def map_on(self, space: Space) -> LinearMap:
        """The map on the levels of `space`, in its frame if it has one."""
        if space.frame is None:
            return self.linear_map(space.dim)
        return self._framed_map(space.dim, space.frame)

    def _framed_map(self, dim: int, frame: Frame) -> LinearMap:
        """For any measurement, through the Fock basis. A change of coordinates is faster."""
        return through_fock(self._map, dim, frame)

    def moments(self, weights: Array) -> Moments | None:
        """A quick estimate of a mode's moments from counts or values, if there is one."""
        return None

    def horizon(self, frame: Frame) -> int:
        """The levels that estimates must allow for, because noise could hide a weak one."""
        return 0

    def subset(self, index: Array) -> "Measurement | None":
        """Only these outcomes, if that is quicker than all of them."""
        return None

    def continuum(self, counts: Array, space: Space) -> Continuum | None:
        """For single shots, and for bins so fine that they are as good: see `Continuum`."""
        return None

    def operators(self, dim: int) -> Array:
        """The operators, complex (M, dim, dim), with outcomes in C order."""
        dim = self.space.sized(dim).dim
        require_dense(self.size, dim, 32)
        return self._operators(dim)

    def predict(self, state: StateLike) -> Array:
        """Tr(Π_k ρ) for a ket, a density matrix or a Qobj, in this measurement's `shape`."""
        array = checks.state(state)
        linear_map = self.linear_map(len(array))
        rho = np.outer(array, array.conj()) if array.ndim == 1 else array
        return linear_map.forward(rho).reshape(self.shape)

    def _operators(self, dim: int) -> Array:
        return unpack(self._map(dim).dense())

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with outcomes of shape {self.shape}>"


def through_fock(fock_map: Callable[[int], LinearMap], dim: int, frame: Frame) -> LinearMap:
    """The map on `dim` levels of `frame`, from one on enough Fock levels to hold them."""
    size = min(frame.fock_levels(np.eye(dim) / dim, _FRAME_TAIL), max(MOST_THROUGH_FOCK, dim))
    return FramedMap(fock_map(size), frame.kets(size, dim)).fastest()


def levels_within(radius: float, noise_photons: float = 0.0) -> int:
    """The number of levels whose ring, widened by noise, lies within `radius`; and a margin."""
    return int(np.clip(radius - noise_photons**0.5, 0, 1e3) ** 2) + 4


def outer_edge(edges: Array) -> float:
    """The largest finite |edge|."""
    return float(np.abs(edges[np.isfinite(edges)]).max(initial=0.0))
