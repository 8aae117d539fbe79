"""The container of every stored file: a NumPy .npz with a JSON header, written atomically."""

import json
import os
import uuid
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from fockfit import __version__
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import require_memory

FORMAT_VERSION = 1

PathLike = str | os.PathLike[str]


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """A temporary path beside `path` that replaces it only if the block succeeds."""
    target = Path(path)
    temporary = target.parent / f".partial-{uuid.uuid4().hex}{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}. Choose another place, or make room."
        ) from error


def write_archive(
    path: PathLike, kind: str, header: Mapping[str, Any], arrays: Mapping[str, Any]
) -> None:
    """Store `arrays` and a JSON `header` as a file of this `kind`, under exactly this name."""
    stamp = {"format": f"fockfit-{kind}", "version": FORMAT_VERSION, "written_by": __version__}
    members = {"header": json.dumps({**header, **stamp}), **arrays}
    with atomic(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, value in members.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(value), allow_pickle=False)


def read_archive(path: PathLike, kind: str) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and arrays of a file of this `kind`. Every member's checksum is verified."""
    try:
        arrays = _members(path)
        header = json.loads(str(arrays.pop("header")))
        found, version = header["format"], int(header["version"])
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except _DAMAGE as error:
        raise damaged(path, kind) from error
    if found != f"fockfit-{kind}":
        raise InputError(f"{path} holds {found!r}, not 'fockfit-{kind}'. Check the path.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this fockfit reads up to "
            f"{FORMAT_VERSION}. Upgrade fockfit."
        )
    return header, arrays


def damaged(path: PathLike, kind: str) -> InputError:
    """The error for a file that cannot be trusted."""
    return InputError(
        f"{path} is truncated, corrupt or not a fockfit {kind} file. "
        "Delete it and run again what made it."
    )


_DAMAGE = (
    OSError,
    EOFError,
    KeyError,
    TypeError,
    ValueError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


def _members(path: PathLike) -> dict[str, Array]:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        size = sum(info.file_size for info in archive.infolist())
        require_memory(size, f"Reading {path}", "Use a machine with more memory.")
        if archive.testzip() is not None:
            raise zipfile.BadZipFile("wrong checksum")
        for name in archive.namelist():
            with archive.open(name) as member:
                array = np.lib.format.read_array(member, allow_pickle=False)
            arrays[name.removesuffix(".npy")] = array
    return arrays
