"""Classic netCDF files, and the conventions for packed, missing and gathered values.

netCDF-4 files, which are HDF5, share those conventions. They are those of the netCDF User's Guide
("Attribute Conventions") and of CF ("Compression by Gathering").
"""

import io
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files.guards import lazy, text_of
from fockfit.files.item import Item
from fockfit.files.references import Index

#: The attributes that `Packing` reads.
ATTRIBUTES = (
    "scale_factor",
    "add_offset",
    "_FillValue",
    "missing_value",
    "_Unsigned",
    "valid_range",
    "valid_min",
    "valid_max",
)
#: What a cell holds that was never written, by type, where a variable names no fill value. Bytes
#: have none: the guide says that their range is too small to spare one.
_NEVER_WRITTEN = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}


@dataclass(frozen=True)
class Packing:
    """value = scale · stored + offset, and NaN for the `markers` and outside the valid range."""

    scale: float
    offset: float
    markers: tuple[float, ...]
    unsigned: bool
    #: The least and the greatest valid number, or None for no limit.
    valid: tuple[float | None, float | None]

    @classmethod
    def of(cls, attributes: Mapping[str, object], dtype: np.dtype[np.generic]) -> "Packing":
        """The packing that a variable of this type states in its `attributes`."""

        def numbers(name: str) -> list[float]:
            held = np.ravel(np.asarray(attributes.get(name, "")))
            return held.tolist() if held.dtype.kind in "iuf" else []

        def first(name: str) -> float | None:
            return next(iter(numbers(name)), None)

        default = [_NEVER_WRITTEN[kind]] if (kind := dtype.str[1:]) in _NEVER_WRITTEN else []
        markers = (*(numbers("_FillValue") or default), *numbers("missing_value"))
        unsigned = text_of(attributes.get("_Unsigned")).lower() == "true"
        ends = numbers("valid_range")
        valid = (ends[0], ends[1]) if len(ends) == 2 else (first("valid_min"), first("valid_max"))
        scale = first("scale_factor")
        return cls(
            1 if scale is None else scale, first("add_offset") or 0, markers, unsigned, valid
        )

    def unpacked(self, stored: Array) -> Array:
        """The values that these stored numbers stand for."""
        if stored.dtype.kind not in "iuf":
            return stored
        absent = np.zeros(stored.shape, bool)
        for marker in self.markers:
            absent |= stored == marker
        is_reinterpreted = self.unsigned and stored.dtype.kind == "i"
        if is_reinterpreted:
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        values = stored
        if (self.scale, self.offset) != (1, 0):
            values = stored * np.float64(self.scale) + self.offset
        for limit, is_beyond in zip(self.valid, (np.less, np.greater), strict=True):
            if isinstance(limit, float):  # no limit of packed integers, which have their own type
                absent |= is_beyond(stored if stored.dtype.kind == "f" else values, limit)
            elif limit is not None:
                absent |= is_beyond(
                    stored, limit % 256**stored.itemsize if is_reinterpreted else limit
                )
        return np.where(absent, np.nan, values) if absent.any() else values


def with_gathered_points(items: dict[str, Item]) -> dict[str, Item]:
    """`items` with a coordinate for each of the scattered points that a list variable gathers.

    Such a variable has the attribute ``compress = "re im"``, and holds each point's place in the
    flattened grid of those dimensions. QCoDeS and xarray store scattered points so.
    """
    found = dict(items)
    for name, places in items.items():
        prefix = name[: name.rfind("/") + 1]
        dimensions = text_of(places.attributes.get("compress", "")).split()
        grid = [items.get(prefix + dimension) for dimension in dimensions]
        axes = [axis for axis in grid if axis is not None and len(axis.shape) == 1]
        if not dimensions or len(axes) < len(grid) or len(places.shape) != 1:
            continue
        found[name] = replace(places, hidden=1)
        for k, dimension in enumerate(dimensions):
            read = partial(_gathered, places, axes, k)
            at_points = replace(axes[k], shape=places.shape, read=read, axes=places.axes, origin="")
            users = [other for other, item in items.items() if dimension in item.axes]
            is_free = users == [prefix + dimension]
            found[prefix + dimension if is_free else f"{name}/{dimension}"] = at_points
    return found


def _gathered(places: Item, grid: list[Item], axis: int, index: Index) -> Array:
    flat, shape = places.read(index), [one.shape[0] for one in grid]
    if not ((flat >= 0) & (flat < math.prod(shape))).all():
        raise InputError(
            f"The list of gathered points on the axis {places.axes} has entries that are missing "
            f"or lie outside its grid of {shape}. Export the measurement again."
        )
    return grid[axis].read(())[np.unravel_index(flat.astype(int), shape)[axis]]


class _Bounded(io.BufferedReader):
    """A file that refuses to make room for more bytes than it has, as a damaged header asks."""

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size <= os.fstat(self.fileno()).st_size:
            raise EOFError("its header is longer than the file")
        return super().read(size)


def items(path: Path, head: bytes) -> dict[str, Item]:
    """The variables, with the names of their dimensions."""
    from scipy.io import netcdf_file

    if head[3] == 5:
        raise InputError(
            f"{path} is netCDF in its 64-bit data form (CDF-5), which is not read. Convert it: "
            f"nccopy -k nc4 {path} new.nc"
        )

    def fetch(name: str, packing: Packing, index: Index) -> Array:
        with _Bounded(io.FileIO(path)) as raw, netcdf_file(raw, mmap=True) as file:
            stored = np.array(file.variables[name].data[index])
        if stored.dtype.kind == "S" and stored.ndim:  # text has one more axis, of its characters
            return np.ascontiguousarray(stored).view(f"S{stored.shape[-1]}")[..., 0]
        return packing.unpacked(stored)

    found = {}
    with _Bounded(io.FileIO(path)) as raw, netcdf_file(raw, mmap=True) as file:
        for name in list(file.variables):
            attributes = file.variables[name]._attributes
            length = -1 if file.variables[name].typecode() == "c" else None
            shape, axes = (
                file.variables[name].shape[:length],
                file.variables[name].dimensions[:length],
            )
            packing = Packing.of(attributes, file.variables[name].data.dtype)
            item = lazy(shape, partial(fetch, name, packing), path, length is None)
            item = replace(item, attributes={"compress": attributes.get("compress", "")})
            axes = tuple(map(_utf8, axes)) if len(set(axes)) == len(axes) else ()
            found[_utf8(name)] = replace(item, axes=axes, unit=text_of(attributes.get("units", "")))
    return with_gathered_points(found)


def _utf8(name: str) -> str:
    """SciPy reads names as Latin-1, but the format has them in UTF-8."""
    try:
        return name.encode("latin1").decode()
    except UnicodeError:
        return name
