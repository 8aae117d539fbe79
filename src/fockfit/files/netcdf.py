"""Classic netCDF files, and the conventions for packed and missing values that netCDF-4 shares."""

import io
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
ATTRIBUTES = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")
_NEVER_WRITTEN = 9.969209968386869e36  # netCDF's fill for floats where a variable names none


@dataclass(frozen=True)
class Packing:
    """value = scale · stored + offset, and NaN for the `markers`."""

    scale: float
    offset: float
    markers: tuple[float, ...]
    unsigned: bool

    @classmethod
    def of(cls, attributes: Mapping[str, object]) -> "Packing":
        def numbers(name: str, default: list[float]) -> list[float]:
            held = np.ravel(np.asarray(attributes.get(name, default)))
            return held.tolist() if held.dtype.kind in "iuf" else default

        markers = (*numbers("_FillValue", [_NEVER_WRITTEN]), *numbers("missing_value", []))
        unsigned = text_of(attributes.get("_Unsigned")).lower() == "true"
        return cls(
            numbers("scale_factor", [1])[0], numbers("add_offset", [0])[0], markers, unsigned
        )

    def unpacked(self, stored: Array) -> Array:
        if stored.dtype.kind not in "iuf":
            return stored
        absent = np.isin(stored, self.markers)
        if self.unsigned and stored.dtype.kind == "i":
            stored = stored.view(stored.dtype.str.replace("i", "u"))
        if (self.scale, self.offset) != (1, 0):
            stored = stored * np.float64(self.scale) + self.offset
        return np.where(absent, np.nan, stored) if absent.any() else stored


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
            item = lazy(shape, partial(fetch, name, Packing.of(attributes)), path, length is None)
            axes = tuple(map(_utf8, axes)) if len(set(axes)) == len(axes) else ()
            found[_utf8(name)] = replace(item, axes=axes, unit=text_of(attributes.get("units", "")))
    return found


def _utf8(name: str) -> str:
    """SciPy reads names as Latin-1, but the format has them in UTF-8."""
    try:
        return name.encode("latin1").decode()
    except UnicodeError:
        return name
