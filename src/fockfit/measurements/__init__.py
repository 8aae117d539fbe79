"""Measurements: their operators, and their maps from ρ to probabilities."""

from fockfit.measurements.base import Counting, Measurement
from fockfit.measurements.characteristic import Characteristic, CharacteristicDesign
from fockfit.measurements.clicks import Clicks, ClicksDesign
from fockfit.measurements.design import Design
from fockfit.measurements.heterodyne import BinnedHeterodyne, Heterodyne, HeterodyneDesign
from fockfit.measurements.homodyne import Homodyne, HomodyneDesign, Quadratures
from fockfit.measurements.joint import Joint, Paired
from fockfit.measurements.number_splitting import NumberSplitting, NumberSplittingDesign
from fockfit.measurements.number_weights import NumberWeights, NumberWeightsDesign
from fockfit.measurements.operators import Operators, OperatorsDesign
from fockfit.measurements.pauli import Pauli, PauliDesign, QubitAxes
from fockfit.measurements.phase_averaged import PhaseAveraged
from fockfit.measurements.photon_number import PhotonNumber, PhotonNumberDesign
from fockfit.measurements.sideband import Sideband, SidebandDesign
from fockfit.measurements.wigner import Wigner, WignerDesign

__all__ = [
    "DESIGNS",
    "MEASUREMENTS",
    "BinnedHeterodyne",
    "Characteristic",
    "Clicks",
    "Counting",
    "Heterodyne",
    "Homodyne",
    "Joint",
    "Measurement",
    "NumberSplitting",
    "NumberWeights",
    "Operators",
    "Pauli",
    "PhaseAveraged",
    "PhotonNumber",
    "Quadratures",
    "Sideband",
    "Wigner",
]

_REGISTERED: tuple[type[Measurement], ...] = (
    BinnedHeterodyne,
    Characteristic,
    Clicks,
    Heterodyne,
    Homodyne,
    Joint,
    NumberSplitting,
    NumberWeights,
    Operators,
    Paired,
    Pauli,
    PhaseAveraged,
    PhotonNumber,
    Quadratures,
    QubitAxes,
    Sideband,
    Wigner,
)

#: Every measurement by its `kind`. ``MEASUREMENTS[m.kind](**m.settings())`` rebuilds `m`.
MEASUREMENTS = {cls.kind: cls for cls in _REGISTERED}

#: How a study may describe a measurement of one part.
DESIGNS: tuple[type[Design], ...] = (
    CharacteristicDesign,
    ClicksDesign,
    HeterodyneDesign,
    HomodyneDesign,
    NumberSplittingDesign,
    NumberWeightsDesign,
    OperatorsDesign,
    PauliDesign,
    PhotonNumberDesign,
    SidebandDesign,
    WignerDesign,
)
