"""Linear maps A from Hermitian matrices to real vectors, in each of their forms."""

from fockfit.maps.base import LinearMap, pack, require_dense, unpack
from fockfit.maps.dense import DenseMap
from fockfit.maps.detectors import AffineMap, AverageMap
from fockfit.maps.framed import FramedMap, MaskedMap
from fockfit.maps.pauli import PauliMap
from fockfit.maps.product import PairedMap, ProductMap, SelectedMap
from fockfit.maps.ragged import RaggedMap
from fockfit.maps.separable import SeparableMap

__all__ = [
    "AffineMap",
    "AverageMap",
    "DenseMap",
    "FramedMap",
    "LinearMap",
    "MaskedMap",
    "PairedMap",
    "PauliMap",
    "ProductMap",
    "RaggedMap",
    "SelectedMap",
    "SeparableMap",
    "pack",
    "require_dense",
    "restore_map",
    "unpack",
]


restore_map = LinearMap.restored
