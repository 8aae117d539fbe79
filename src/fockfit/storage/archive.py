"""The container of every stored file: a NumPy .npz with a JSON header, written atomically."""

import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fockfit.checks import Array, Json
from fockfit.errors import InputError
from fockfit.files.writing import PathLike, atomic
from fockfit.limits import require_memory
from fockfit.version import __version__

#: The version of each kind of file. docs/formats.md says what each added.
FORMAT_VERSIONS = {"data": 2, "matrix": 2, "fit": 3, "process": 1}


@dataclass(frozen=True)
class Archive:
    """What a stored file holds."""

    version: int
    header: Json
    arrays: dict[str, Array]


def write_archive(path: PathLike, kind: str, header: Json, arrays: Mapping[str, ArrayLike]) -> None:
    """Store `arrays` and a JSON `header` as a file of this `kind`, under exactly this name."""
    stamp = {
        "format": f"fockfit-{kind}",
        "version": FORMAT_VERSIONS[kind],
        "written_by": __version__,
    }
    members = {"header": json.dumps({**header, **stamp}), **arrays}
    with atomic(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        for name, value in members.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(value), allow_pickle=False)


def read_archive(path: PathLike, kind: str) -> Archive:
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
    if version > FORMAT_VERSIONS[kind]:
        raise InputError(
            f"{path} has format version {version}, and this fockfit reads up to "
            f"{FORMAT_VERSIONS[kind]}. Upgrade fockfit."
        )
    return Archive(version, header, arrays)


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
