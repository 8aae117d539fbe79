"""A map whose gain and floor are unknown, as a linear map of one larger density matrix.

With X = c·ρ, the values c·Aρ + o are linear in X ⪰ 0 and o. Two more levels hold the offset as the
difference of their populations, and take up what is left of the trace:

    σ = X/limit ⊕ σ₊ ⊕ σ₋,    o = centre + span·(σ₊ − σ₋).

So the states σ are all the pairs with c/limit + |o − centre|/span ≤ 1, and every solver and the
certificate apply unchanged.
"""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.maps.base import LinearMap

SPARE = 2


@dataclass(frozen=True)
class Region:
    """The gains from 0 to `limit`, which may be negative, and the floors `centre` ± `span`."""

    limit: float
    centre: float
    span: float

    def diagonals(self, dim: int) -> Array:
        """The diagonals of the two operators whose expectations are the gain and the floor."""
        gain = np.r_[np.full(dim, self.limit), 0, 0]
        return np.array([gain, self.centre + np.r_[np.zeros(dim), self.span, -self.span]])

    def embedded(self, rho: Array, gain: float, floor: float) -> Array | None:
        """The σ of a state with this gain and floor. None if they lie outside."""
        held, lean = gain / self.limit, (floor - self.centre) / self.span if self.span else 0.0
        if held <= 0 or held + abs(lean) > 1:
            return None
        sigma = np.pad(held * rho, (0, SPARE))
        sigma[-2, -2], sigma[-1, -1] = (1 - held + lean) / 2, (1 - held - lean) / 2
        return sigma


class FreeGainMap(LinearMap):
    """The values of `inner` with a gain and a floor, and then one more for each row of `priors`.

    Such a row (a, b, c) gives the value a·gain + b·floor + c.
    """

    def __init__(self, inner: LinearMap, region: Region, priors: Array) -> None:
        self._inner, self._limit = inner, region.limit
        self.dim, self.size = inner.dim + SPARE, inner.size + len(priors)
        diagonals = region.diagonals(inner.dim)
        self._floor, self._priors = diagonals[1], priors[:, :2] @ diagonals + priors[:, 2:]

    @property
    def cost(self) -> float:
        return self._inner.cost

    def forward(self, rho: Array) -> Array:
        populations = rho.diagonal().real
        signal = self._limit * self._inner.forward(rho[:-SPARE, :-SPARE])
        return np.concatenate([signal + self._floor @ populations, self._priors @ populations])

    def adjoint(self, y: Array) -> Array:
        own, rest = y[: self._inner.size], y[self._inner.size :]
        out = np.diag(own.sum() * self._floor + rest @ self._priors).astype(complex)
        out[:-SPARE, :-SPARE] += self._limit * self._inner.adjoint(own)
        return out

    def rows(self, index: Array) -> Array:
        own, dim = index < self._inner.size, self._inner.dim
        out = np.zeros((len(index), self.dim, self.dim))
        if own.any():
            out[own, :dim, :dim] = self._limit * self._inner.rows(index[own]).reshape(-1, dim, dim)
        diagonal = out.reshape(len(index), -1)[:, :: self.dim + 1]
        diagonal[own] += self._floor
        diagonal[~own] = self._priors[index[~own] - self._inner.size]
        return out.reshape(len(index), -1)

    def truncated(self, dim: int) -> LinearMap:
        raise TypeError("Cut the inner map instead: the last levels hold the offset.")

    def arrays(self) -> dict[str, Array]:
        return {"form": np.array("dense"), "matrix": self.dense()}
