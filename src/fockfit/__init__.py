"""Certified quantum state tomography by convex optimisation.

The names in ``__all__`` are the supported interface; every other module is internal. They load
on first use, so that ``import fockfit`` and ``fockfit --help`` stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fockfit import simulation, states
    from fockfit.data import Data
    from fockfit.errors import InputError
    from fockfit.estimation.fit import Fit
    from fockfit.estimation.reconstruct import reconstruct
    from fockfit.io.reading import Reading, read_files
    from fockfit.io.store import load_fit
    from fockfit.measurements import Heterodyne, Homodyne, Operators, Pauli, PhotonNumber, Wigner
    from fockfit.metrics import fidelity

__version__ = "0.1.0"

__all__ = [
    "Data",
    "Fit",
    "Heterodyne",
    "Homodyne",
    "InputError",
    "Operators",
    "Pauli",
    "PhotonNumber",
    "Reading",
    "Wigner",
    "fidelity",
    "load_fit",
    "read_files",
    "reconstruct",
    "simulation",
    "states",
]

_HOMES = {
    "Data": "data",
    "Fit": "estimation.fit",
    "Heterodyne": "measurements",
    "Homodyne": "measurements",
    "InputError": "errors",
    "Operators": "measurements",
    "Pauli": "measurements",
    "PhotonNumber": "measurements",
    "Reading": "io.reading",
    "Wigner": "measurements",
    "fidelity": "metrics",
    "load_fit": "io.store",
    "read_files": "io.reading",
    "reconstruct": "estimation.reconstruct",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"fockfit.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"fockfit.{name}")
    raise AttributeError(f"module 'fockfit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
