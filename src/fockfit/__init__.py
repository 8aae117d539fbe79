"""Certified quantum state tomography by convex optimisation.

The names in ``__all__`` are the supported interface, with the few that docs/python.md lists for a
measurement of your own. They load on first use, so that ``import fockfit`` and ``fockfit --help``
stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from fockfit.console import tolerate_any_text
from fockfit.version import __version__

if TYPE_CHECKING:  # for editors and type checkers
    from fockfit import simulation, states
    from fockfit.calibration import Uncertain
    from fockfit.contract import check_measurement
    from fockfit.data import Data
    from fockfit.errors import InputError
    from fockfit.findings import Finding
    from fockfit.fit import Fit, load_fit, reconstruct
    from fockfit.lab.reading import Reading, read_files
    from fockfit.measurements import *
    from fockfit.processes.process import Process, load_process, reconstruct_process
    from fockfit.quantities.fidelity import fidelity
    from fockfit.series.reading import read_series
    from fockfit.series.series import Series
    from fockfit.uncertainty.estimate import Estimate

#: The module that holds each name.
_HOMES = {
    "Characteristic": "measurements",
    "Clicks": "measurements",
    "Counting": "measurements",
    "Data": "data",
    "Estimate": "uncertainty.estimate",
    "Finding": "findings",
    "Fit": "fit",
    "Heterodyne": "measurements",
    "Homodyne": "measurements",
    "InputError": "errors",
    "Joint": "measurements",
    "Measurement": "measurements",
    "NumberSplitting": "measurements",
    "NumberWeights": "measurements",
    "Operators": "measurements",
    "Pauli": "measurements",
    "PhotonNumber": "measurements",
    "Process": "processes.process",
    "Reading": "lab.reading",
    "Sideband": "measurements",
    "Series": "series.series",
    "Uncertain": "calibration",
    "Wigner": "measurements",
    "check_measurement": "contract",
    "fidelity": "quantities.fidelity",
    "load_fit": "fit",
    "load_process": "processes.process",
    "read_files": "lab.reading",
    "read_series": "series.reading",
    "reconstruct": "fit",
    "reconstruct_process": "processes.process",
}

__all__ = [*_HOMES, "simulation", "states"]

tolerate_any_text()


def __getattr__(name: str) -> object:
    if name in _HOMES:
        return getattr(import_module(f"fockfit.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"fockfit.{name}")
    raise AttributeError(f"module 'fockfit' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
