"""The arrays in binary files, told by their content. Nothing is read before its size is checked."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import decoding, hdf5, labber, lecroy, matlab, netcdf
from fockfit.files.guards import columns, guarded, lazy, require_room
from fockfit.files.item import Item
from fockfit.files.references import Index

_HDF5 = b"\x89HDF\r\n\x1a\n"
_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a Python pickle, which is never loaded "
    "because it can run code. Save the arrays with numpy.savez",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ"): "compressed. Unpack it first",
    (b"\xd0\xcf\x11\xe0",): "an old or encrypted spreadsheet. Save the sheet as .xlsx or CSV",
}


def open_items(path: Path) -> dict[str, Item] | None:
    """The arrays of a binary file by name; None if it is text. The suffix plays no part."""
    head = decoding.head_of(path)
    for marks, what in _REFUSED.items():
        if head.startswith(marks):
            raise InputError(f"{path} is {what}.")
    with guarded(path):
        if head.startswith(b"\x93NUMPY"):
            return dict(_numpy("", lambda: path.open("rb"), path, mapped=True))
        if head.startswith(b"PK"):
            return _npz(path)
        if _is_hdf5(path):
            items = hdf5.tree(path, is_matlab=head.startswith(b"MATLAB")).items
            channels = labber.channels(items, path)
            # The datasets behind the channels stay within reach of their full names.
            behind = {k: replace(v, hidden=2) for k, v in items.items()} if channels else items
            return channels | behind
        if head[:4] in (b"CDF\1", b"CDF\2", b"CDF\5"):
            return netcdf.items(path, head)
        if (
            b"LECROY_" in head[: lecroy.LATEST_START + 24]
            and lecroy.MARK in head[: lecroy.LATEST_START]
        ):
            return lecroy.items(path, head)
        if head[124:128] in (b"\0\1IM", b"\1\0MI") or (
            path.suffix.lower() == ".mat" and 0 in head[:4]
        ):
            return matlab.items(path)
    return None


def _is_hdf5(path: Path) -> bool:
    """Whether HDF5's signature stands at the start, or after a user block of 512 · 2ᵏ bytes."""
    if not path.is_file():  # a pipe cannot be read twice
        return False
    start, size = 0, path.stat().st_size
    with path.open("rb") as file:
        while start < size:
            file.seek(start)
            if file.read(len(_HDF5)) == _HDF5:
                return True
            start = max(2 * start, 512)
    return False


def linked_files(path: Path) -> list[Path]:
    """The other files that reading `path` may open. What is wrong with it, reading reports."""
    with suppress(InputError), guarded(path):
        if _is_hdf5(path):
            return hdf5.tree(path).files
    return []


def _numpy(
    name: str, opener: Callable[[], IO[bytes]], path: Path, mapped: bool
) -> Iterator[tuple[str, Item]]:
    def header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[np.generic]]:
        if np.lib.format.read_magic(file) == (1, 0):
            return np.lib.format.read_array_header_1_0(file)
        return np.lib.format.read_array_header_2_0(file)

    def fetch(index: Index) -> Array:
        if dtype.hasobject:
            raise InputError(
                f"{path} holds pickled Python objects, which are never loaded because they can run "
                "code. Save plain arrays, with numpy.savez."
            )
        if mapped and 0 not in shape:
            return np.load(path, mmap_mode="r", allow_pickle=False)[index]
        with opener() as file:
            return np.lib.format.read_array(file, allow_pickle=False)[index]

    def stream(count: int) -> Iterator[Array]:
        require_room((count, shape[-1]), path)
        with guarded(path):
            file = opener()
            header(file)
        with file:
            for start in range(0, total := math.prod(shape[:-1]), count):
                rows = min(count, total - start)
                with guarded(path):
                    raw = file.read(rows * shape[-1] * dtype.itemsize)
                    block = np.frombuffer(raw, dtype).reshape(rows, shape[-1])
                yield block

    with opener() as file:
        shape, by_column, dtype = header(file)
    item = lazy(shape, fetch, path, mapped)
    if not mapped and not by_column and dtype.kind in "iuf":
        item = replace(item, stream=stream)
    yield from columns(name, item, dtype)


def _npz(path: Path) -> dict[str, Item]:
    def opener(member: str) -> IO[bytes]:
        with zipfile.ZipFile(path) as archive:
            return archive.open(member)

    with zipfile.ZipFile(path) as archive:
        members = [name for name in archive.namelist() if name.endswith(".npy")]
    if not members:
        raise InputError(
            f"{path} is a spreadsheet or a zip archive without arrays. Save the sheet as CSV, or "
            "unpack the archive."
        )
    return dict(pair for m in members for pair in _numpy(m[:-4], partial(opener, m), path, False))
