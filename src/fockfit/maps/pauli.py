"""The expectation values of all Pauli strings, without their matrices."""

from collections.abc import Mapping

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.maps.base import LinearMap, pack

_SIGMA = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


class PauliMap(LinearMap):
    """The Pauli transform, one qubit at a time."""

    forms = ("pauli",)

    def __init__(self, qubits: int, identity: bool = False) -> None:
        self._first = 0 if identity else 1
        self.qubits, self.dim, self.size = qubits, 2**qubits, 4**qubits - self._first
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
        return self._each_qubit(_SIGMA.reshape(4, 4).conj().T, tensor).real[self._first :]

    def adjoint(self, y: Array) -> Array:
        tensor = self._each_qubit(_SIGMA.reshape(4, 4), np.pad(y, (self._first, 0)))
        tensor = tensor.reshape((2,) * (2 * self.qubits)).transpose(np.argsort(self._interleave))
        return tensor.reshape(self.dim, self.dim)

    def rows(self, index: Array) -> Array:
        out = np.ones((len(index), 1, 1), complex)
        for qubit in range(self.qubits):
            factor = _SIGMA[(index + self._first) // 4**qubit % 4]
            size = 2 ** (qubit + 1)
            out = np.einsum("kab,kij->kaibj", factor, out).reshape(len(index), size, size)
        return pack(out)

    def truncated(self, dim: int) -> LinearMap:
        if dim != self.dim:
            raise InputError(f"{self.qubits} qubits have dim {self.dim}, got {dim}.")
        return self

    def arrays(self) -> dict[str, Array]:
        held = {"form": "pauli", "qubits": self.qubits, "identity": not self._first}
        return {name: np.array(value) for name, value in held.items()}

    @classmethod
    def restored(cls, arrays: Mapping[str, Array]) -> "PauliMap":
        return cls(int(arrays["qubits"]), bool(arrays.get("identity", False)))
