"""How far apart two matrices are, as the data see them.

The cells of the data have the means μ(X), which are linear in the matrix X, and the standard
deviations σ. So B = μ/σ maps a change ΔX to a vector whose length counts standard errors, and
G = BᵀB is the Fisher information.

A parameter θ of the calibration that is known only to ±s adds the covariance s²·DDᵀ, where
D = (∂μ/∂θ)/σ. The precision of the cells is then (1 + Σ s²DDᵀ)⁻¹ in place of 1, and for a fitted
parameter s is infinite.
"""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from fockfit.checks import Array
from fockfit.maps import pack, unpack
from fockfit.uncertainty.cells import CellMap


def are_diagonal(matrices: Array) -> Array:
    """For each matrix of a stack, whether all but rounding errors lie on its diagonal."""
    squares = matrices.real**2 + matrices.imag**2
    diagonal = squares.diagonal(0, 1, 2).sum(axis=1)
    return squares.sum(axis=(1, 2)) - diagonal <= 1e-14 * diagonal


class Metric:
    """The map B from a linear map of the cells' `means` and their standard `deviations`.

    The rows of `noise` are a few vectors of standard normal numbers, with one for each cell.
    """

    def __init__(self, means: CellMap, deviations: Array, noise: Array) -> None:
        self.map, self.deviations, self._noise = means, deviations, noise
        self._exact = self
        #: Orthonormal directions of the data, and the share of the precision that each loses.
        self._directions, self._losses = np.zeros((0, means.size)), np.zeros(0)

    def with_calibration(self, shifts: Array) -> Self:
        """The metric if the means may be off by the rows of `shifts`, each one standard error."""
        other = copy(self)
        _, lengths, other._directions = np.linalg.svd(shifts / self.deviations, False)
        other._losses = lengths**2 / (1 + lengths**2)
        for name in ("information", "probes", "diagonal_root"):
            vars(other).pop(name, None)
        return other

    def forward(self, changes: Array) -> Array:
        """B·ΔX for a stack of matrices, without the calibration's effect on the precision."""
        return self.map.forward_each(changes) / self.deviations

    def adjoint(self, weights: Array) -> Array:
        """The Hermitian matrices Bᵀu for a stack of vectors u."""
        return self.map.adjoint_each(weights / self.deviations)

    def precision(self, vectors: Array, power: float = 1.0) -> Array:
        """The rows of `vectors`, each multiplied by this power of the cells' precision."""
        losses = 1 - (1 - self._losses) ** power
        return vectors - (vectors @ self._directions.T * losses) @ self._directions

    def times(self, changes: Array) -> Array:
        """G·ΔX for a stack of matrices."""
        if "information" in vars(self):
            return unpack(pack(changes) @ self.information)
        return self.adjoint(self.precision(self.forward(changes)))

    def gradient(self, residuals: Array) -> Array:
        """The gradient of ln L with respect to X, where the cells have these residuals."""
        return self.adjoint(self.precision(residuals[None] / self.deviations))[0]

    @cached_property
    def probes(self) -> Array:
        """The gradients that the noise vectors give. Their covariance is G."""
        return self.adjoint(self.precision(self._noise, 0.5))

    @cached_property
    def is_diagonal(self) -> bool:
        """Whether the data see only populations. The probes are random sums of their operators."""
        return bool(are_diagonal(self.probes).all())

    @cached_property
    def diagonal_root(self) -> Array:
        """The columns of `root` that belong to the diagonal of X."""
        if self._exact is not self:
            return self.precision(self._exact.diagonal_root.T, 0.5).T
        rows = (self.adjoint(np.eye(1, self.map.size, k))[0] for k in range(self.map.size))
        return np.array([row.diagonal().real for row in rows])

    def root(self) -> Array:
        """A matrix R with a row for each cell and RᵀR = G, in the coordinates pack(X)."""
        return self.precision(self.map.dense().T / self.deviations, 0.5).T

    @cached_property
    def information(self) -> Array:
        """G as a real matrix in the coordinates pack(X), as it acts on changes without a trace."""
        if self._exact is self:
            return self.map.gram(self.deviations**-2.0)
        lost = pack(self.adjoint(self._directions))
        rest = self._exact.information - (lost.T * self._losses) @ lost
        # Along the identity the two terms need not match, so their difference could be negative.
        unit = pack(np.eye(self.map.dim)) / np.sqrt(self.map.dim)
        rest -= np.outer(rest @ unit, unit)
        return rest - np.outer(unit, unit @ rest)
