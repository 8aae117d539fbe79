"""Measurements: their operators, and their maps from ρ to probabilities."""

from collections.abc import Mapping
from typing import Any

from fockfit.checks import Array
from fockfit.maps import DenseMap, LinearMap
from fockfit.measurements.base import Measurement
from fockfit.measurements.heterodyne import BinnedHeterodyne, Heterodyne
from fockfit.measurements.homodyne import Homodyne, Quadratures
from fockfit.measurements.operators import Operators
from fockfit.measurements.pauli import Pauli, PauliMap
from fockfit.measurements.photon_number import PhotonNumber
from fockfit.measurements.separable import SeparableMap
from fockfit.measurements.wigner import Wigner

#: Every measurement by its `kind`. ``MEASUREMENTS[m.kind](**m.settings())`` rebuilds `m`.
MEASUREMENTS: dict[str, Any] = {
    cls.kind: cls
    for cls in (
        BinnedHeterodyne,
        Heterodyne,
        Homodyne,
        Operators,
        Pauli,
        PhotonNumber,
        Quadratures,
        Wigner,
    )
}

__all__ = [
    "MEASUREMENTS",
    "BinnedHeterodyne",
    "Heterodyne",
    "Homodyne",
    "Measurement",
    "Operators",
    "Pauli",
    "PhotonNumber",
    "Quadratures",
    "Wigner",
    "restore_map",
]


def restore_map(arrays: Mapping[str, Array]) -> LinearMap:
    """The map whose `arrays()` these are."""
    form = str(arrays["form"])
    if form == "dense":
        return DenseMap(arrays["matrix"])
    if form == "pauli":
        return PauliMap(int(arrays["qubits"]))
    return SeparableMap(form, arrays["left"], arrays["right"], bool(arrays["paired"]))
