"""HDF5 files, which netCDF-4 and MATLAB v7.3 files are too: datasets, their axes, and links.

Links are followed here and not by the library, which would also look for a linked file in the
working folder, and could find that of another run there.
"""

import os
import posixpath
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import netcdf
from fockfit.files.guards import columns, guarded, lazy, text_of
from fockfit.files.item import Axes, Item, spelled_out
from fockfit.files.references import Index

_MAX_HOPS = 16  # from link to link, as in the library
_MAX_NAMES = 200_000  # links between groups can multiply a few datasets beyond all bounds
_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable"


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


def tree(path: Path, matlab: bool = False) -> Tree:
    """What `path` holds. A broken link is an item with a `fault`."""
    with ExitStack() as closing:
        walk = _Walk(closing, matlab)
        walk.visit(_Place(path, "/"), "", ())
    return Tree(walk.items, [file for file in dict.fromkeys(walk.files) if file != path])


class _Walk:
    def __init__(self, closing: ExitStack, matlab: bool) -> None:
        self.closing, self.matlab = closing, matlab
        self.opened: dict[Path, Any] = {}
        self.items: dict[str, Item] = {}
        self.files: list[Path] = []
        self.names = 0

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
        import h5py

        above = (*above, self.node(group).id)
        for key in self.node(group):
            self.names += 1
            if self.names > _MAX_NAMES:
                raise InputError(
                    f"{group.file} has more than {_MAX_NAMES:,} names, with those of its links. "
                    "Save the arrays that are needed in a file of their own."
                )
            if (name := prefix + key).startswith("#"):  # MATLAB's own
                continue
            try:
                node = self.node(place := self.follow(group, key))
                if isinstance(node, h5py.Group) and node.id not in above:
                    self.visit(place, f"{name}/", above)
                elif isinstance(node, h5py.Dataset):
                    self.items.update(self.dataset(name, place, node))
            except _Broken as target:
                fault = (
                    f"In {group.file}, {name!r} links to {target}. Put that back, or mend the link."
                )
                self.items[name] = Item.broken(fault)

    def dataset(self, name: str, place: _Place, node: Any) -> Iterator[tuple[str, Item]]:
        attributes = node.attrs
        if node.shape is None or text_of(attributes.get("NAME")).startswith(_BARE_DIMENSION):
            return
        if self.matlab and attributes.get("MATLAB_class") in (b"char", b"cell"):
            return
        self.require_sources(place, node)
        axes = _axes(node)
        known = {key: attributes[key] for key in netcdf.ATTRIBUTES if key in attributes}
        packing = netcdf.Packing.of(known) if axes else None
        shape = node.shape[::-1] if self.matlab else node.shape  # MATLAB stores the transpose
        item = lazy(shape, partial(_fetch, place, self.matlab, packing), place.file)
        unit = text_of(attributes.get("units", attributes.get("unit", "")))
        origin = f"{place.file.resolve()}:{place.name}"
        yield from columns(name, replace(item, axes=axes, unit=unit, origin=origin), node.dtype)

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


def _fetch(place: _Place, matlab: bool, packing: netcdf.Packing | None, index: Index) -> Array:
    import h5py

    with h5py.File(place.file, "r", locking=False) as file:
        node = file[place.name]
        if matlab:
            return np.asarray(node[spelled_out(index, node.ndim)[::-1]]).T
        stored = np.asarray(node[index])
    return packing.unpacked(stored) if packing else stored
