"""Data, with their measurement and its calibration, as named arrays."""

import json
from collections.abc import Mapping
from dataclasses import asdict

from numpy.typing import ArrayLike

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.findings import Finding
from fockfit.measurements.stored import measurement_arrays, restore_measurement, under


def data_arrays(data: Data, prefix: str = "data.") -> dict[str, ArrayLike]:
    """All that `restore_data` needs."""
    held = ("values", "sigma") if data.counts is None else ("counts", "shots")
    arrays = {name: getattr(data, name) for name in held if getattr(data, name) is not None}
    arrays |= {"unbinned": data.values is None, "log_volume": data.log_volume}
    arrays |= measurement_arrays(data.measurement)
    if data.findings:
        arrays["findings"] = json.dumps([asdict(finding) for finding in data.findings])
    if data.background is not None:
        arrays |= data_arrays(data.background, "background.")
    return {prefix + name: value for name, value in arrays.items()}


def restore_data(arrays: Mapping[str, Array], prefix: str = "data.") -> Data:
    """The data that `data_arrays` took apart."""
    arrays = under(arrays, prefix)
    measurement = restore_measurement(arrays)
    if arrays["unbinned"]:
        data = Data.unbinned(measurement)
    else:
        values, sigma, counts, shots = map(arrays.get, ("values", "sigma", "counts", "shots"))
        data = Data(measurement, values, sigma, counts=counts, shots=shots)
    data.log_volume = float(arrays["log_volume"])
    data.findings = [Finding(**entry) for entry in json.loads(str(arrays.get("findings", "[]")))]
    if "background.kind" in arrays:
        data.background = restore_data(arrays, "background.")
    return data
