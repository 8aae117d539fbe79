"""What every measurement provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import prod
from typing import Any, ClassVar

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.maps import LinearMap, require_dense, unpack


@dataclass(frozen=True)
class Counting:
    """How counts arise. Outcome k has the probability ``offset + scale · Tr(Π_k ρ)``.

    Outcomes with the same entry in `groups` (0, 1, ...) exclude each other and share their shots.
    """

    groups: Array
    offset: float = 0.0
    scale: float = 1.0


class Measurement(ABC):
    """A list of Hermitian operators Π_k, arranged in `shape`."""

    kind: ClassVar[str]
    shape: tuple[int, ...]
    #: The size of the space, if the operators fix it. None for a mode, which has no last level.
    fixed_dim: int | None = None
    #: Whether neighbouring outcomes have similar operators, so that residuals can show structure.
    smooth: bool = False
    #: What commonly makes a fit of this measurement poor.
    pitfalls = "the operators are not those measured; the errors are understated"

    @property
    def size(self) -> int:
        """The number of outcomes."""
        return prod(self.shape)

    @abstractmethod
    def settings(self) -> dict[str, Any]:
        """The constructor's arguments: all that the operators depend on."""

    @abstractmethod
    def _map(self, dim: int) -> LinearMap: ...

    @abstractmethod
    def counting(self, shots_known: bool) -> Counting:
        """What counts of this measurement mean. Raises InputError if they have no meaning."""

    def reach(self) -> int:
        """Roughly how many levels lie inside the region measured."""
        return self.fixed_dim or 1

    def neighbours(self) -> Array | None:
        """Pairs of outcomes with similar operators, as flat indices of shape (2, pairs)."""
        if not self.smooth:
            return None
        index = np.arange(self.size).reshape(self.shape)
        pairs = [(index[:, 1:], index[:, :-1]), (index[1:], index[:-1])]
        return np.hstack([[a.ravel(), b.ravel()] for a, b in pairs])

    def blind_spots(self, rho: Array) -> list[str]:
        """Reasons, in plain words, why these settings cannot determine a state like `rho`."""
        return []

    def linear_map(self, dim: int) -> LinearMap:
        """The map ρ ↦ Tr(Π_k ρ) on `dim` levels, in its fastest form."""
        return self._map(self._checked(dim))

    def operators(self, dim: int) -> Array:
        """The operators, complex (M, dim, dim), with outcomes in C order."""
        dim = self._checked(dim)
        require_dense(self.size, dim, 32)
        return self._operators(dim)

    def predict(self, state: Any) -> Array:
        """Tr(Π_k ρ) for a ket, a density matrix or a Qobj, in this measurement's `shape`."""
        array = checks.state(state)
        linear_map = self.linear_map(len(array))
        rho = np.outer(array, array.conj()) if array.ndim == 1 else array
        return linear_map.forward(rho).reshape(self.shape)

    def _operators(self, dim: int) -> Array:
        return unpack(self._map(dim).dense())

    def _checked(self, dim: int) -> int:
        dim = checks.dimension(dim)
        if self.fixed_dim not in (None, dim):
            raise InputError(
                f"These operators act on {self.fixed_dim} levels, so dim (or the state's size) "
                f"must be {self.fixed_dim}, got {dim}."
            )
        return dim

    def __repr__(self) -> str:
        return f"<{type(self).__name__} with outcomes of shape {self.shape}>"


def levels_within(radius: float, noise_photons: float = 0.0) -> int:
    """The number of levels whose ring, widened by noise, lies within `radius`; and a margin."""
    return int(np.clip(radius - noise_photons**0.5, 0, 1e3) ** 2) + 4


def occupied_levels(rho: Array, tail: float = 0.01) -> int:
    """The fewest levels that leave out less than `tail` of the population."""
    return min(int(np.searchsorted(np.cumsum(rho.diagonal().real), 1 - tail)) + 1, len(rho))


def outer_edge(edges: Array) -> float:
    """The largest finite |edge|."""
    return float(np.abs(edges[np.isfinite(edges)]).max(initial=0.0))
