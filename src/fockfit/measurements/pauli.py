"""Pauli measurements of several qubits."""

from typing import Any

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.maps import LinearMap, pack
from fockfit.measurements.base import Counting, Measurement

_SIGMA = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


class Pauli(Measurement):
    """Expectation values of the 4^qubits − 1 Pauli strings other than the identity.

    Strings count up in base 4 over I, X, Y, Z, first qubit first. Counts are the outcomes +1.

    >>> Pauli(1).predict([0.8, 0.6j]).round(6)
    array([0.  , 0.96, 0.28])
    """

    kind = "pauli"

    def __init__(self, qubits: int) -> None:
        self.qubits = checks.integer("qubits", qubits, 1, 9)
        self.fixed_dim = 2**self.qubits
        self.shape = (4**self.qubits - 1,)

    def settings(self) -> dict[str, Any]:
        return {"qubits": self.qubits}

    def _map(self, dim: int) -> LinearMap:
        return PauliMap(self.qubits)

    def counting(self, shots_known: bool) -> Counting:
        if not shots_known:
            raise InputError("Pauli counts are the outcomes +1 of some trials. Pass shots= too.")
        return Counting(np.arange(self.size), offset=0.5, scale=0.5)


class PauliMap(LinearMap):
    """The Pauli transform, one qubit at a time."""

    def __init__(self, qubits: int) -> None:
        self.qubits, self.dim, self.size = qubits, 2**qubits, 4**qubits - 1
        self._interleave = np.arange(2 * qubits).reshape(2, qubits).T.ravel()

    @property
    def cost(self) -> float:
        return 200.0 * self.qubits * self.size

    def _each_qubit(self, matrix: Array, tensor: Array) -> Array:
        for _ in range(self.qubits):
            tensor = tensor.reshape(4, -1).T @ matrix
        return tensor.ravel()

    def forward(self, rho: Array) -> Array:
        tensor = rho.reshape((2,) * (2 * self.qubits)).transpose(self._interleave)
        return self._each_qubit(_SIGMA.reshape(4, 4).conj().T, tensor).real[1:]

    def adjoint(self, y: Array) -> Array:
        tensor = self._each_qubit(_SIGMA.reshape(4, 4), np.concatenate([[0.0], y]))
        tensor = tensor.reshape((2,) * (2 * self.qubits)).transpose(np.argsort(self._interleave))
        return tensor.reshape(self.dim, self.dim)

    def rows(self, index: Array) -> Array:
        out = np.ones((len(index), 1, 1), complex)
        for qubit in range(self.qubits):
            factor = _SIGMA[(index + 1) // 4**qubit % 4]
            size = 2 ** (qubit + 1)
            out = np.einsum("kab,kij->kaibj", factor, out).reshape(len(index), size, size)
        return pack(out)

    def truncated(self, dim: int) -> LinearMap:
        if dim != self.dim:
            raise InputError(f"{self.qubits} qubits have dim {self.dim}, got {dim}.")
        return self

    def arrays(self) -> dict[str, Array]:
        return {"form": np.array("pauli"), "qubits": np.array(self.qubits)}
