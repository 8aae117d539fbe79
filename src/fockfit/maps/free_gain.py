"""The values gain·Aρ + floor, as a linear map of the unknown of `solvers.domains.ScaledStates`."""

import numpy as np

from fockfit.checks import Array
from fockfit.maps.base import LinearMap


class FreeGainMap(LinearMap):
    """The values of `inner` with a gain and a floor, and then one more for each row of `priors`.

    The unknown X is block-diagonal, and its first block is (gain/`max_gain`)·ρ. The two rows of
    `gain_and_floor`, multiplied by the diagonal of X, give the gain and the floor. A row (a, b, c)
    of `priors` gives the value a·gain + b·floor + c.
    """

    def __init__(
        self, inner: LinearMap, max_gain: float, gain_and_floor: Array, priors: Array
    ) -> None:
        self._inner, self._max_gain = inner, max_gain
        self.dim, self.size = gain_and_floor.shape[1], inner.size + len(priors)
        self._floor = gain_and_floor[1]
        self._priors = priors[:, :2] @ gain_and_floor + priors[:, 2:]

    @property
    def cost(self) -> float:
        return self._inner.cost

    def forward(self, rho: Array) -> Array:
        diagonal, dim = rho.diagonal().real, self._inner.dim
        signal = self._max_gain * self._inner.forward(rho[:dim, :dim])
        return np.concatenate([signal + self._floor @ diagonal, self._priors @ diagonal])

    def adjoint(self, y: Array) -> Array:
        of_data, of_priors, dim = y[: self._inner.size], y[self._inner.size :], self._inner.dim
        out = np.diag(of_data.sum() * self._floor + of_priors @ self._priors).astype(complex)
        out[:dim, :dim] += self._max_gain * self._inner.adjoint(of_data)
        return out

    def rows(self, index: Array) -> Array:
        is_data, dim = index < self._inner.size, self._inner.dim
        out = np.zeros((len(index), self.dim, self.dim))
        if is_data.any():
            inner = self._inner.rows(index[is_data]).reshape(-1, dim, dim)
            out[is_data, :dim, :dim] = self._max_gain * inner
        diagonal = out.reshape(len(index), -1)[:, :: self.dim + 1]
        diagonal[is_data] += self._floor
        diagonal[~is_data] = self._priors[index[~is_data] - self._inner.size]
        return out.reshape(len(index), -1)

    def truncated(self, dim: int) -> LinearMap:
        raise TypeError("Cut the inner map instead: the last rows of the unknown are not levels.")

    def arrays(self) -> dict[str, Array]:
        return {"form": np.array("dense"), "matrix": self.dense()}
