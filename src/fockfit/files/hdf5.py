"""HDF5 files, which netCDF-4 and MATLAB v7.3 files are too: datasets, their axes, and links.

Links are followed here and not by the library, which would also look for a linked file in the
working folder, and could find that of another run there.
"""

import os
import posixpath
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import matlab, netcdf, nexus
from fockfit.files.guards import columns, guarded, lazy, require_room, text_of
from fockfit.files.item import Axes, Item, spelled_out
from fockfit.files.references import Index

_MAX_HOPS = 16  # from link to link, as in the library
_MAX_NAMES = 200_000  # links between groups can multiply a few datasets beyond all bounds
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"
#: The attributes that Labber, NeXus and netCDF's gathering need to find on an item.
_KEPT = ("complex", "signal", "axes", "compress")
#: Compression filters that HDF5 itself lacks, by their registered number.
_FILTERS = {307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "Bitshuffle", 32015: "Zstandard"}


class _Broken(Exception):
    """A link that leads nowhere."""


@dataclass(frozen=True)
class _Place:
    """An object in a file, by a path that holds no links."""

    file: Path
    name: str


@dataclass
class Tree:
    """The datasets of a file by name, and the other `files` that its links lead to."""

    items: dict[str, Item] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)


def tree(path: Path, is_matlab: bool = False) -> Tree:
    """What `path` holds. A broken link is an item with a `fault`."""
    with ExitStack() as closing:
        walk = _Walk(closing, is_matlab)
        walk.visit(_Place(path, "/"), "", ())
    items = netcdf.with_gathered_points(walk.with_named_axes())
    return Tree(items, [file for file in dict.fromkeys(walk.files) if file != path])


class _Walk:
    def __init__(self, closing: ExitStack, is_matlab: bool) -> None:
        self.closing, self.is_matlab = closing, is_matlab
        self.opened: dict[Path, Any] = {}
        self.items: dict[str, Item] = {}
        self.files: list[Path] = []
        self.names = 0
        #: The axes that another object states for a dataset, by that dataset's origin.
        self.stated_axes: dict[str, Axes] = {}

    def node(self, place: _Place) -> Any:
        import h5py

        if place.file not in self.opened:
            with guarded(place.file):
                file = h5py.File(place.file, "r", locking=False)
            self.opened[place.file] = self.closing.enter_context(file)
        return self.opened[place.file][place.name]

    def beside(self, owner: Path, name: str) -> Path:
        """The file that `owner` calls `name`. A folder that was moved keeps its links."""
        folder = owner.resolve().parent if owner.is_symlink() else owner.parent
        ways = [folder / name]
        if PureWindowsPath(name).anchor:  # an absolute path, perhaps on another computer
            ways.append(folder / PureWindowsPath(name).name)
        if (found := next(filter(os.path.isfile, ways), None)) is None:
            raise _Broken(f"the file {ways[0]}, which is missing")
        self.files.append(found)
        return found

    def follow(self, start: _Place, path: str, hops: int = 0) -> _Place:
        """Where `path` leads from the group `start`."""
        import h5py

        if hops > _MAX_HOPS:
            raise _Broken("itself")
        place = replace(start, name="/") if path.startswith("/") else start
        for step in (step for step in path.split("/") if step not in ("", ".")):
            group = self.node(place)
            link = group.get(step, getlink=True) if isinstance(group, h5py.Group) else None
            if link is None:
                raise _Broken(f"{path} in {place.file}, which does not exist")
            if isinstance(link, h5py.ExternalLink):
                root = _Place(self.beside(place.file, link.filename), "/")
                place = self.follow(root, link.path, hops + 1)
            elif isinstance(link, h5py.SoftLink):
                place = self.follow(place, link.path, hops + 1)
            else:
                place = replace(place, name=posixpath.join(place.name, step))
        return place

    def visit(self, group: _Place, prefix: str, above: tuple[object, ...]) -> None:

        above = (*above, self.node(group).id)
        for key in self.node(group):
            self.count(group.file)
            if (name := prefix + key).startswith("#"):  # MATLAB's own
                continue
            try:
                node = self.node(place := self.follow(group, key))
                self.add(name, place, node, above)
            except _Broken as target:
                fault = (
                    f"In {group.file}, {name!r} links to {target}. Put that back, or mend the link."
                )
                self.items[name] = Item.broken(fault)

        if "NX_class" in (attributes := self.node(group).attrs) or "signal" in attributes:
            members = {
                k: self.items[prefix + k] for k in self.node(group) if prefix + k in self.items
            }
            for key, axes in nexus.axes_in(attributes, members).items():
                self.stated_axes[members[key].origin] = axes

    def count(self, file: Path) -> None:
        self.names += 1
        if self.names > _MAX_NAMES:
            raise InputError(
                f"{file} has more than {_MAX_NAMES:,} names, with those of its links. Save the "
                "arrays that are needed in a file of their own."
            )

    def with_named_axes(self) -> dict[str, Item]:
        """The items, each with the axes that were stated for it under any of its names."""
        return {
            name: replace(item, axes=self.stated_axes.get(item.origin) or item.axes)
            for name, item in self.items.items()
        }

    def add(self, name: str, place: _Place, node: Any, above: tuple[object, ...]) -> None:
        """Take in a group or a dataset, unless it is one of those `above`, which hold it."""
        import h5py

        if node.id in above or (self.is_matlab and self.add_matlab(name, place, node, above)):
            return
        if isinstance(node, h5py.Group):
            self.visit(place, f"{name}/", above)
        elif isinstance(node, h5py.Dataset):
            try:
                node.dtype  # noqa: B018
            except TypeError as error:
                fault = f"In {place.file}, {name!r} has a type that NumPy lacks ({error})."
                self.items[name] = Item.foreign(fault + " Save it as plain numbers.")
                return
            self.items.update(self.dataset(name, place, node))

    def add_matlab(self, name: str, place: _Place, node: Any, above: tuple[object, ...]) -> bool:
        """Take in what MATLAB stores in a form of its own. False for a plain array or a struct."""
        import h5py

        attributes = node.attrs
        kind = text_of(attributes.get("MATLAB_class", ""))
        if attributes.get("MATLAB_empty", 0):  # the dataset then holds the shape
            self.items[name] = matlab.empty()
        elif "MATLAB_object_decode" in attributes or kind == "function_handle":
            self.items[name] = matlab.foreign(name, kind.replace("_", " "), place.file)
        elif "MATLAB_sparse" in attributes:
            shape = (int(attributes["MATLAB_sparse"]), len(node["jc"]) - 1)
            self.items[name] = matlab.sparse(shape, partial(_sparse, place, shape), place.file)
        elif isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype):
            require_room(node.shape, place.file)
            outer, cells = self.items, []
            for number, reference in enumerate(np.ravel(node[()]), 1):
                self.count(place.file)
                self.items, cell = {}, node.file[reference]
                self.add(
                    f"{name}/{number}", replace(place, name=cell.name), cell, (*above, node.id)
                )
                cells.append(self.items)
            self.items = outer | dict(matlab.cell_array(name, cells, place.file))
        else:
            return kind == "char"
        return True

    def dataset(self, name: str, place: _Place, node: Any) -> Iterator[tuple[str, Item]]:
        attributes = node.attrs
        if node.shape is None or text_of(attributes.get("NAME")).startswith(_BARE_DIMENSION):
            return
        self.require_sources(place, node)
        axes = _axes(node)
        for axis, dimension in zip(axes, node.dims, strict=False):
            for scale in dimension.values():  # further coordinates along the same axis
                self.stated_axes.setdefault(f"{place.file.resolve()}:{scale.name}", (axis,))
        known = {key: attributes[key] for key in netcdf.ATTRIBUTES if key in attributes}
        is_netcdf = "_NCProperties" in node.file.attrs or "_Netcdf4Coordinates" in attributes
        if not is_netcdf and node.dtype.kind in "iu":  # every integer may then be a reading
            known.setdefault("_FillValue", np.nan)
        packing = netcdf.Packing.of(known, node.dtype) if axes or is_netcdf else None
        shape = node.shape[::-1] if self.is_matlab else node.shape  # MATLAB stores the transpose
        item = replace(
            lazy(shape, partial(_fetch, place, self.is_matlab, packing), place.file),
            axes=axes,
            unit=text_of(attributes.get("units", attributes.get("unit", ""))),
            origin=f"{place.file.resolve()}:{place.name}",
            attributes={key: attributes[key] for key in _KEPT if key in attributes},
        )
        yield from columns(name, item, node.dtype)

    def require_sources(self, place: _Place, node: Any) -> None:
        """The library would fill a virtual dataset's missing part with zeros, and say nothing."""
        for source in node.virtual_sources() if node.is_virtual else ():
            own = source.file_name == "."
            file = place.file if own else self.beside(place.file, source.file_name)
            self.follow(_Place(file, "/"), source.dset_name)
        for name, _, _ in node.external or ():
            self.beside(place.file, name)


def _axes(node: Any) -> Axes:
    """The names of a dataset's axes, if it has a distinct one for each."""
    if node.ndim == 1 and node.is_scale:
        return (posixpath.basename(node.name),)
    if not {"DIMENSION_LIST", "DIMENSION_LABELS"} & set(node.attrs):
        return ()
    found = [posixpath.basename(d[0].name or "") if len(d) else d.label for d in node.dims]
    found = [name or f"axis {k}" for k, name in enumerate(found)]
    return tuple(found) if len(set(found)) == len(found) else ()


def _fetch(place: _Place, is_matlab: bool, packing: netcdf.Packing | None, index: Index) -> Array:
    import h5py

    with h5py.File(place.file, "r", locking=False) as file:
        node = file[place.name]
        _require_filters(node, place)
        if is_matlab:
            return np.asarray(node[spelled_out(index, node.ndim)[::-1]]).T
        stored = np.asarray(node[index])
    return packing.unpacked(stored) if packing else stored


def _require_filters(node: Any, place: _Place) -> None:
    """Without the filter that compressed a dataset, the library fails as it does on damage."""
    import h5py

    settings = node.id.get_create_plist()
    for number, *_ in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(number):
            with suppress(ImportError):
                import_module("hdf5plugin")  # registers its filters with the library
        if not h5py.h5z.filter_avail(number):
            raise InputError(
                f"In {place.file}, {place.name.lstrip('/')!r} is compressed with "
                f"{_FILTERS.get(number, 'a plug-in')} (HDF5 filter {number}), which is not "
                "installed. Run 'pip install hdf5plugin', or save the file with gzip compression."
            )


def _sparse(place: _Place, shape: tuple[int, int]) -> Any:
    """MATLAB's sparse matrix: its entries `data`, their rows `ir`, and the columns' starts `jc`."""
    import h5py
    from scipy.sparse import csc_array

    with h5py.File(place.file, "r", locking=False) as file:
        group = file[place.name]
        if "data" not in group:
            return csc_array(shape)
        data, rows, starts = (group[name][()] for name in ("data", "ir", "jc"))
    data = data["real"] + 1j * data["imag"] if data.dtype.names else data
    return csc_array((data, rows.astype(int), starts.astype(int)), shape)
