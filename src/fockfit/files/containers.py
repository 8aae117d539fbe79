"""The arrays in .npy, .npz, HDF5 and MATLAB files. Nothing is read before its size is checked."""

import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import decoding
from fockfit.files.item import Item
from fockfit.files.references import Index
from fockfit.limits import require_memory, require_samples

_HDF5 = b"\x89HDF\r\n\x1a\n"
_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a Python pickle, which is never loaded "
    "because it can run code. Save the arrays with numpy.savez",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ"): "compressed. Unpack it first",
    (b"\xd0\xcf\x11\xe0",): "a spreadsheet. Save the sheet as CSV",
}
_BYTES_PER_NUMBER = 32  # the array and the copies that calibration makes


def open_items(path: Path) -> dict[str, Item] | None:
    """The arrays of a binary file by name; None if it is text. The suffix plays no part."""
    head = decoding.head_of(path)
    for marks, what in _REFUSED.items():
        if head.startswith(marks):
            raise InputError(f"{path} is {what}.")
    with _guarded(path):
        if head.startswith(b"\x93NUMPY"):
            return dict(_numpy("", lambda: path.open("rb"), path, mapped=True))
        if head.startswith(b"PK"):
            return _npz(path)
        if any(head[start:].startswith(_HDF5) for start in (0, 512, 1024, 2048)):
            return _hdf5(path, matlab=head.startswith(b"MATLAB"))
        if head[124:128] in (b"\0\1IM", b"\1\0MI") or (
            path.suffix.lower() == ".mat" and 0 in head[:4]
        ):
            return _matlab(path)
    return None


@contextmanager
def _guarded(path: Path) -> Iterator[None]:
    """The libraries raise almost any exception on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:100] or type(error).__name__
        raise InputError(
            f"{path} is truncated or damaged ({reason}). Save or copy it again."
        ) from error


def _require_room(shape: tuple[int, ...], path: Path) -> None:
    require_samples(math.prod(shape), str(path))
    require_memory(
        _BYTES_PER_NUMBER * math.prod(shape),
        f"Reading {path}",
        "Pick a part of it with a slice, such as FILE:DATASET[:1000000].",
    )


def _lazy(
    shape: tuple[int, ...], fetch: Callable[[Index], ArrayLike], path: Path, sliced: bool
) -> Item:
    """An item of which `fetch` reads just the part asked for, if `sliced`, or else all."""

    def read(index: Index) -> Array:
        part = np.broadcast_to(False, shape)[index].shape
        backwards = any(isinstance(i, slice) and (i.step or 1) < 0 for i in index)
        direct = sliced and not backwards
        _require_room(part if direct else shape, path)
        with _guarded(path):
            return np.array(fetch(index)) if direct else np.asarray(np.asarray(fetch(()))[index])

    return Item(shape, read, seekable=sliced)


def _fields(name: str, item: Item, dtype: np.dtype[np.generic]) -> Iterator[tuple[str, Item]]:
    """`item`, or the columns of a record array."""

    def column(field: str, index: Index) -> Array:
        return item.read(index)[field]

    if set(dtype.names or ()) == {"real", "imag"}:
        yield name, Item(item.shape, lambda i: column("real", i) + 1j * column("imag", i))
    elif dtype.names:
        for field in dtype.names:
            yield f"{name}/{field}".lstrip("/"), Item(item.shape, partial(column, field))
    else:
        yield name, item


def _numpy(
    name: str, opener: Callable[[], IO[bytes]], path: Path, mapped: bool
) -> Iterator[tuple[str, Item]]:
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

    shape: tuple[int, ...]
    with opener() as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
        shape, _, dtype = header(file)
    np.broadcast_to(False, shape)  # refuses an impossible shape
    yield from _fields(name, _lazy(shape, fetch, path, mapped), dtype)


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


def _hdf5(path: Path, matlab: bool) -> dict[str, Item]:
    import h5py

    def fetch(name: str, index: Index) -> ArrayLike:
        with h5py.File(path, "r", locking=False) as file:
            return np.asarray(file[name][()]).T if matlab else file[name][index]

    def visit(name: str, node: object) -> None:
        if not isinstance(node, h5py.Dataset) or node.shape is None or name.startswith("#"):
            return
        if matlab and node.attrs.get("MATLAB_class") in (b"char", b"cell"):
            return
        shape = node.shape[::-1] if matlab else node.shape  # MATLAB stores the transpose
        items.update(
            _fields(name, _lazy(shape, partial(fetch, name), path, not matlab), node.dtype)
        )

    items: dict[str, Item] = {}
    with h5py.File(path, "r", locking=False) as file:
        file.visititems(visit)
    return items


def _matlab(path: Path) -> dict[str, Item]:
    from scipy.io import loadmat, whosmat

    def flattened(name: str, value: Any) -> Iterator[tuple[str, Item]]:
        if isinstance(value, dict):
            for field, inner in value.items():
                yield from flattened(f"{name}/{field}", inner)
        elif isinstance(value, list) or (np.asarray(value).dtype.hasobject and np.ndim(value)):
            if all(isinstance(inner, str) for inner in value):
                yield name, Item.of(np.array(list(value), str))
            else:
                for count, inner in enumerate(value, 1):
                    yield from flattened(f"{name}/{count}", inner)
        elif np.asarray(value).dtype.kind in "biufc":
            yield name, Item.of(np.asarray(value))

    variables = whosmat(path, appendmat=False)
    _require_room((sum(math.prod(shape) for _, shape, _ in variables),), path)
    held = loadmat(path, appendmat=False, simplify_cells=True)
    return dict(p for k, v in held.items() if not k.startswith("__") for p in flattened(k, v))
