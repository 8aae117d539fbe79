"""The map from a channel's Choi matrix to what is measured of its outputs.

Input i gives the output Tr_in[(ρᵢᵀ ⊗ 1) J], so its outcome k has the mean Tr[(ρᵢᵀ ⊗ Πₖ) J]. That is
a product map, as for two modes, except that each input may have a measurement of its own. Only the
factors are held, and never A.
"""

from collections.abc import Sequence
from math import isqrt

import numpy as np

from fockfit.checks import Array
from fockfit.maps.base import LinearMap, pack, unpack
from fockfit.maps.dense import DenseMap
from fockfit.maps.product import ProductMap, joined_parts


def outputs_of(inputs: Array, choi: Array) -> Array:
    """E(ρ) = Σ ρ[m, n]·E(|m⟩⟨n|) for a stack of `inputs`."""
    levels = inputs.shape[1], len(choi) // inputs.shape[1]
    return np.tensordot(inputs, choi.reshape(levels * 2), ([1, 2], [0, 2]))


class ChannelMap(LinearMap):
    """`inputs` is a stack of density matrices, and `factors` has the real matrix of each output.

    Outputs whose factor is the same object are handled together, in one matrix product.
    """

    def __init__(self, inputs: Array, factors: Sequence[Array]) -> None:
        self._inputs, self._factors = inputs, list(factors)
        self._dims = inputs.shape[1], isqrt(factors[0].shape[1])
        self._transposes = pack(inputs.swapaxes(1, 2))
        self._starts = np.cumsum([0, *map(len, factors)])
        self.dim, self.size = self.dims[0] * self.dims[1], int(self._starts[-1])
        sharing: dict[int, list[int]] = {}
        for number, factor in enumerate(factors):
            sharing.setdefault(id(factor), []).append(number)
        #: Each distinct factor, the inputs that share it, and where their outcomes lie.
        self._groups = [
            (factors[own[0]], own, self._starts[own, None] + np.arange(len(factors[own[0]])))
            for own in sharing.values()
        ]

    @property
    def cost(self) -> float:
        of_outputs = sum(4.0 * factor.size for factor in self._factors)
        return of_outputs + self.dim**2 * (100 + 8.0 * len(self._inputs)) + 1e5 * len(self._groups)

    def outputs(self, choi: Array) -> Array:
        """The output of each input, as a stack of matrices."""
        return outputs_of(self._inputs, choi)

    def operators_of_outputs(self, y: Array) -> Array:
        """Σₖ yₖΠₖ over the outcomes of each output, as a stack of matrices."""
        packed = np.empty((len(self._inputs), self.dims[1] ** 2))
        for factor, members, places in self._groups:
            packed[members] = y[places] @ factor
        return unpack(packed)

    def forward(self, rho: Array) -> Array:
        outputs, means = pack(self.outputs(rho)), np.empty(self.size)
        for factor, members, places in self._groups:
            means[places] = outputs[members] @ factor.T
        return means

    def adjoint(self, y: Array) -> Array:
        blocks = np.tensordot(self._inputs.conj(), self.operators_of_outputs(y), (0, 0))
        return blocks.swapaxes(1, 2).reshape(self.dim, self.dim)

    def rows(self, index: Array) -> Array:
        owners = np.searchsorted(self._starts[1:], index, "right")
        rows = np.empty((len(index), self.dim**2))
        for owner in np.unique(owners):
            own = ProductMap([self._transposes[owner, None], self._factors[owner]])
            rows[owners == owner] = own.rows(index[owners == owner] - self._starts[owner])
        return rows

    @property
    def gram_cost(self) -> float:
        of_outputs = 2.0 * self.size * self.dims[1] ** 4
        return of_outputs + self.dim**4 * (2.0 * len(self._inputs) + 500)

    def gram(self, weights: Array) -> Array:
        """The sum over the inputs of (the input's row)² ⊗ (its output's own Gram matrix)."""
        pairs = zip(self._factors, np.split(weights, self._starts[1:-1]), strict=True)
        of_outputs = np.array([(factor.T * own) @ factor for factor, own in pairs])
        of_inputs = self._transposes[:, :, None] * self._transposes[:, None]
        by_part = np.tensordot(of_inputs, of_outputs, (0, 0)).swapaxes(1, 2)
        return joined_parts(np.ascontiguousarray(joined_parts(by_part, self.dims).T), self.dims)

    def truncated(self, dim: int) -> LinearMap:
        return DenseMap(self.dense()).truncated(dim)

    def arrays(self) -> dict[str, Array]:
        return DenseMap(self.dense()).arrays()
