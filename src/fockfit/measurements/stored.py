"""A measurement as named arrays, and whether a stored map is a measurement's own."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict

import numpy as np
from numpy.typing import ArrayLike

from fockfit.calibration import Parameter
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.maps import DenseMap, LinearMap, PairedMap, ProductMap
from fockfit.measurements import MEASUREMENTS
from fockfit.measurements.base import Measurement
from fockfit.measurements.joint import Product

#: Stands before the kind of a user's own class, which may have the name of one of ours.
OWN = "own:"
_LEVELS_COMPARED = 3  # the fewest on which operators have coherences of more than one order


def under(arrays: Mapping[str, Array], prefix: str) -> dict[str, Array]:
    """The arrays whose names start with `prefix`, without it."""
    return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}


def measurement_arrays(measurement: Measurement) -> dict[str, ArrayLike]:
    """Its kind, its calibration, and its settings or else the arrays of each of its parts."""
    cls = type(measurement)
    ours = cls.__module__.startswith("fockfit.") or "kind" not in vars(cls)
    calibration = {name: asdict(one) for name, one in measurement.calibration.items()}
    arrays: dict[str, ArrayLike] = {
        "kind": cls.kind if ours and cls.kind in MEASUREMENTS else OWN + cls.kind,
        "calibration": json.dumps(calibration),
    }
    if not isinstance(measurement, Product):
        return arrays | {f"measurement.{k}": v for k, v in measurement.settings().items()}
    for number, part in enumerate(measurement.parts):
        arrays |= {f"part.{number}.{k}": v for k, v in measurement_arrays(part).items()}
    return arrays


def restore_measurement(arrays: Mapping[str, Array]) -> Measurement:
    """The measurement that `measurement_arrays` took apart."""
    settings = {k: v if v.ndim else v.item() for k, v in under(arrays, "measurement.").items()}
    parts: list[Measurement] = []
    while own_arrays := under(arrays, f"part.{len(parts)}."):
        parts.append(restore_measurement(own_arrays))
    measurement = _class_of(str(arrays["kind"]))(*parts, **settings)
    stored = json.loads(str(arrays.get("calibration", "{}")))
    recorded = {name: Parameter(**fields) for name, fields in stored.items()}
    own = measurement.calibration
    return measurement.recording({k: one for k, one in recorded.items() if one != own.get(k)})


def rebuilt(measurement: Measurement) -> Measurement:
    """A new instance from its `settings` alone, or from those of its parts."""
    constructor: type[Measurement] = type(measurement)
    if isinstance(measurement, Product):
        return constructor(*map(rebuilt, measurement.parts))
    return constructor(**measurement.settings())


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


def is_map_of(matrix: object, measurement: Measurement) -> bool:
    """Whether `matrix` is the map of `measurement` on some levels.

    The two must predict the same for one complex state on the lowest levels. The map of a joint
    system is compared factor by factor.
    """
    space, parts = measurement.space, measurement.parts
    if not isinstance(matrix, LinearMap) or matrix.size != measurement.size:
        return False
    if space.is_joint and isinstance(measurement, Product):
        factors = matrix.factors if isinstance(matrix, ProductMap | PairedMap) else []
        return len(factors) == len(parts) and all(map(is_map_of, map(DenseMap, factors), parts))
    if space.is_fixed and space.dim != matrix.dim:
        return False
    dim = space.dim if space.is_fixed else min(matrix.dim, _LEVELS_COMPARED)
    ket = np.exp(1j * np.arange(dim) ** 2) * np.sqrt(np.arange(1, dim + 1))
    rho = np.outer(ket, ket.conj()) / np.vdot(ket, ket)
    theirs = (matrix if dim == matrix.dim else matrix.truncated(dim)).forward(rho)
    return np.allclose(measurement.linear_map(dim).forward(rho), theirs, rtol=1e-9, atol=1e-12)
