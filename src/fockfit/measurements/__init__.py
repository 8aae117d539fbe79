"""Measurements: their operators, and their maps from ρ to probabilities."""

from fockfit.measurements.base import Measurement
from fockfit.measurements.characteristic import Characteristic
from fockfit.measurements.clicks import Clicks
from fockfit.measurements.heterodyne import BinnedHeterodyne, Heterodyne
from fockfit.measurements.homodyne import Homodyne, Quadratures
from fockfit.measurements.joint import Joint, Paired
from fockfit.measurements.operators import Operators
from fockfit.measurements.pauli import Pauli, QubitAxes
from fockfit.measurements.phase_averaged import PhaseAveraged
from fockfit.measurements.photon_number import PhotonNumber
from fockfit.measurements.wigner import Wigner

__all__ = [
    "MEASUREMENTS",
    "BinnedHeterodyne",
    "Characteristic",
    "Clicks",
    "Heterodyne",
    "Homodyne",
    "Joint",
    "Measurement",
    "Operators",
    "Pauli",
    "PhaseAveraged",
    "PhotonNumber",
    "Quadratures",
    "Wigner",
]

_REGISTERED: tuple[type[Measurement], ...] = (
    BinnedHeterodyne,
    Characteristic,
    Clicks,
    Heterodyne,
    Homodyne,
    Joint,
    Operators,
    Paired,
    Pauli,
    PhaseAveraged,
    PhotonNumber,
    Quadratures,
    QubitAxes,
    Wigner,
)

#: Every measurement by its `kind`. ``MEASUREMENTS[m.kind](**m.settings())`` rebuilds `m`.
MEASUREMENTS = {cls.kind: cls for cls in _REGISTERED}
