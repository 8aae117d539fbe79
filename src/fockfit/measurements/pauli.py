"""Pauli measurements of several qubits."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fockfit import checks
from fockfit.errors import InputError, unknown
from fockfit.maps import DenseMap, LinearMap
from fockfit.maps.pauli import PauliMap
from fockfit.measurements.base import Counting, Measurement
from fockfit.measurements.design import Design
from fockfit.measurements.geometry import QubitOperators
from fockfit.options import Count
from fockfit.spaces import Space

AXES = ("I", "X", "Y", "Z", "-I", "-X", "-Y", "-Z")


class PauliDesign(Design):
    """Every Pauli string of some qubits."""

    kind: Literal["pauli"] = Field(description="Every Pauli string, each in shots of its own.")
    qubits: Count = Field(ge=1, le=9, description="Number of qubits; it must match the state.")
    identity: bool = Field(
        False, description="Put the identity first, as a joint measurement needs."
    )

    def outcomes(self) -> int:
        return 4**self.qubits - (not self.identity)

    def build(self) -> "Pauli":
        return Pauli(self.qubits, self.identity)


class Pauli(Measurement):
    """Expectation values of the 4^qubits − 1 Pauli strings other than the identity.

    Strings count up in base 4 over I, X, Y, Z, first qubit first. Counts are the outcomes +1.
    With `identity`, the identity comes first. In a `Joint` it stands for ignoring the qubits.

    >>> Pauli(1).predict([0.8, 0.6j]).round(6)
    array([0.  , 0.96, 0.28])
    """

    kind = "pauli"

    def __init__(self, qubits: int, identity: bool = False) -> None:
        self.qubits = checks.integer("qubits", qubits, 1, 9)
        self.fixed_dim = 2**self.qubits
        self.identity = bool(identity)
        self.shape = (4**self.qubits - (not self.identity),)

    @property
    def space(self) -> Space:
        return Space.fixed(*[2] * self.qubits)

    def settings(self) -> dict[str, ArrayLike]:
        return {"qubits": self.qubits} | ({"identity": True} if self.identity else {})

    def _map(self, dim: int) -> LinearMap:
        return PauliMap(self.qubits, self.identity)

    def counting(self, shots_known: bool) -> Counting:
        if not shots_known:
            raise InputError("Pauli counts are the outcomes +1 of some trials. Pass shots= too.")
        return Counting(np.arange(self.size), offset=0.5, scale=0.5)

    def geometry(self) -> QubitOperators | None:
        return QubitOperators(np.array(list("IXYZ"[-self.size :]))) if self.qubits == 1 else None


class QubitAxes(Measurement):
    """One of I, X, Y, Z, or its negative such as -Y, for each of `labels`: for `Joint.paired`.

    >>> QubitAxes(["Z", "-Y"]).predict([0.8, 0.6j]).round(6)
    array([ 0.28, -0.96])
    """

    kind = "qubit-axes"
    fixed_dim = 2

    def __init__(self, labels: ArrayLike) -> None:
        self.labels = checks.frozen(np.asarray(labels, str).ravel())
        self._distinct, self._which = np.unique(self.labels, return_inverse=True)
        for label in self._distinct.tolist():
            if label not in AXES:
                raise unknown("operator of a qubit", label, AXES)
        self.shape = self.labels.shape

    def _map(self, dim: int) -> LinearMap:
        paulis = dict(zip("IXYZ", PauliMap(1, identity=True).dense(), strict=True))
        rows = [(-1 if label[0] == "-" else 1) * paulis[label[-1]] for label in self._distinct]
        return DenseMap(np.array(rows)[self._which])

    def counting(self, shots_known: bool) -> Counting:
        return replace(Pauli(1).counting(shots_known), groups=np.arange(self.size))

    def geometry(self) -> QubitOperators:
        return QubitOperators(self.labels)
