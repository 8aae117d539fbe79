"""Data, with their measurement and its calibration, as named arrays."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict

from numpy.typing import ArrayLike

from fockfit.calibration import Parameter
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.measurements import MEASUREMENTS, Joint
from fockfit.measurements.base import Measurement

#: Stands before the kind of a user's own class, which may have the name of one of ours.
OWN = "own:"


def under(arrays: Mapping[str, Array], prefix: str) -> dict[str, Array]:
    """The arrays whose names start with `prefix`, without it."""
    return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}


def data_arrays(data: Data, prefix: str = "data.") -> dict[str, ArrayLike]:
    """All that `restore_data` needs."""
    held = ("values", "sigma") if data.counts is None else ("counts", "shots")
    arrays = {name: getattr(data, name) for name in held if getattr(data, name) is not None}
    arrays |= {"unbinned": data.values is None, "log_volume": data.log_volume}
    arrays |= _measurement_arrays(data.measurement)
    if data.background is not None:
        arrays |= data_arrays(data.background, "background.")
    return {prefix + name: value for name, value in arrays.items()}


def restore_data(arrays: Mapping[str, Array], prefix: str = "data.") -> Data:
    """The data that `data_arrays` took apart."""
    arrays = under(arrays, prefix)
    measurement = _restore_measurement(arrays)
    if arrays["unbinned"]:
        data = Data.unbinned(measurement)
    else:
        values, sigma, counts, shots = map(arrays.get, ("values", "sigma", "counts", "shots"))
        data = Data(measurement, values, sigma, counts=counts, shots=shots)
    data.log_volume = float(arrays["log_volume"])
    if "background.kind" in arrays:
        data.background = restore_data(arrays, "background.")
    return data


def _measurement_arrays(measurement: Measurement) -> dict[str, ArrayLike]:
    cls = type(measurement)
    ours = cls.__module__.startswith("fockfit.") or "kind" not in vars(cls)
    calibration = {name: asdict(one) for name, one in measurement.calibration.items()}
    arrays: dict[str, ArrayLike] = {
        "kind": cls.kind if ours and cls.kind in MEASUREMENTS else OWN + cls.kind,
        "calibration": json.dumps(calibration),
    }
    if isinstance(measurement, Joint):
        for number, part in enumerate(measurement.parts):
            arrays |= {f"part.{number}.{k}": v for k, v in _measurement_arrays(part).items()}
        return arrays
    return arrays | {f"measurement.{k}": v for k, v in measurement.settings().items()}


def _restore_measurement(arrays: Mapping[str, Array]) -> Measurement:
    settings = {k: v if v.ndim else v.item() for k, v in under(arrays, "measurement.").items()}
    parts: list[Measurement] = []
    while own_arrays := under(arrays, f"part.{len(parts)}."):
        parts.append(_restore_measurement(own_arrays))
    measurement = _class_of(str(arrays["kind"]))(*parts, **settings)
    stored = json.loads(str(arrays.get("calibration", "{}")))
    recorded = {name: Parameter(**fields) for name, fields in stored.items()}
    own = measurement.calibration
    return measurement.recording({k: one for k, one in recorded.items() if one != own.get(k)})


def _class_of(kind: str) -> type[Measurement]:
    """A user's class is looked for among those that exist. A file never causes an import."""
    if not kind.startswith(OWN):
        return MEASUREMENTS[kind]
    kind = kind.removeprefix(OWN)
    theirs = [cls for cls in _descendants() if not cls.__module__.startswith("fockfit.")]
    if not (found := [cls for cls in theirs if vars(cls).get("kind") == kind]):
        raise InputError(
            f"This file holds data of a user's own measurement, of the kind {kind!r}. Define or "
            "import its class first, and load the file again."
        )
    return found[-1]


def _descendants(cls: type[Measurement] = Measurement) -> Iterator[type[Measurement]]:
    for child in cls.__subclasses__():
        yield child
        yield from _descendants(child)
