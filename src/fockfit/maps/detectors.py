"""Maps that a real detector makes of ideal ones: with a gain and a floor, or as an average."""

from collections.abc import Mapping, Sequence

import numpy as np

from fockfit.checks import Array
from fockfit.maps.base import LinearMap, pack
from fockfit.maps.dense import DenseMap

_MOST_DENSE = 2e7  # entries, up to which an average is held as one matrix


def _arrays_under(prefix: str, linear_map: LinearMap) -> dict[str, Array]:
    return {prefix + name: array for name, array in linear_map.arrays().items()}


def _map_under(prefix: str, arrays: Mapping[str, Array]) -> LinearMap:
    return LinearMap.restored(
        {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}
    )


def affine(inner: LinearMap, gain: float, floor: float) -> LinearMap:
    """`AffineMap`, unless it would change nothing."""
    return inner if (gain, floor) == (1, 0) else AffineMap(inner, gain, floor)


class AffineMap(LinearMap):
    """The operators gain·Π_k + floor·1."""

    forms = ("affine",)

    def __init__(self, inner: LinearMap, gain: float, floor: float) -> None:
        self._inner, self._gain, self._floor = inner, gain, floor
        self.dim, self.size = inner.dim, inner.size

    @property
    def cost(self) -> float:
        return self._inner.cost

    def forward(self, rho: Array) -> Array:
        return self._gain * self._inner.forward(rho) + self._floor * rho.trace().real

    def adjoint(self, y: Array) -> Array:
        return self._gain * self._inner.adjoint(y) + self._floor * y.sum() * np.eye(self.dim)

    def rows(self, index: Array) -> Array:
        return self._gain * self._inner.rows(index) + self._floor * pack(np.eye(self.dim))

    def truncated(self, dim: int) -> "AffineMap":
        return AffineMap(self._inner.truncated(dim), self._gain, self._floor)

    def arrays(self) -> dict[str, Array]:
        own = {"form": np.array("affine"), "response": np.array([self._gain, self._floor])}
        return _arrays_under("inner.", self._inner) | own

    @classmethod
    def restored(cls, arrays: Mapping[str, Array]) -> "AffineMap":
        return cls(_map_under("inner.", arrays), *map(float, arrays["response"]))


class AverageMap(LinearMap):
    """Σ weights[j]·A_j, for maps of one size."""

    forms = ("average",)

    def __init__(self, terms: Sequence[LinearMap], weights: Array) -> None:
        self._terms, self._weights = terms, weights
        self.dim, self.size = terms[0].dim, terms[0].size

    def fastest(self) -> LinearMap:
        """Its matrix, if that is small and quicker to apply."""
        entries = self.size * self.dim**2
        is_better = entries <= _MOST_DENSE and 10 * entries < self.cost
        return DenseMap(self.dense()) if is_better else self

    @property
    def cost(self) -> float:
        return sum(term.cost for term in self._terms)

    def forward(self, rho: Array) -> Array:
        return self._weights @ np.array([term.forward(rho) for term in self._terms])

    def adjoint(self, y: Array) -> Array:
        return np.tensordot(self._weights, [term.adjoint(y) for term in self._terms], 1)

    def rows(self, index: Array) -> Array:
        total = np.zeros((len(index), self.dim**2))
        for weight, term in zip(self._weights, self._terms, strict=True):
            total += weight * term.rows(index)
        return total

    def truncated(self, dim: int) -> LinearMap:
        return AverageMap([term.truncated(dim) for term in self._terms], self._weights).fastest()

    def arrays(self) -> dict[str, Array]:
        held = {"form": np.array("average"), "weights": self._weights}
        for k, term in enumerate(self._terms):
            held |= _arrays_under(f"{k}.", term)
        return held

    @classmethod
    def restored(cls, arrays: Mapping[str, Array]) -> "AverageMap":
        weights = arrays["weights"]
        return cls([_map_under(f"{k}.", arrays) for k in range(len(weights))], weights)
