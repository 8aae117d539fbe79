"""A user's own state from a file."""

from os import PathLike
from pathlib import Path
from tokenize import TokenError
from zipfile import BadZipFile
from zlib import error as ZlibError

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError, unknown
from fockfit.files.decoding import head_of, unreadable
from fockfit.limits import MAX_JOINT_DIM
from fockfit.states.shaping import with_loss

_NPY, _ZIP = b"\x93NUMPY", b"PK\x03\x04"
_MAX_TEXT = 32 << 20  # bytes; a matrix at the largest dim takes 14 MB
_UNREADABLE = (ValueError, EOFError, BadZipFile, ZlibError, TokenError, MemoryError, RuntimeError)


def load(path: str | PathLike[str], key: str | None = None, *, loss: float = 0.0) -> Array:
    """A ket or a density matrix from .npy, .npz (a saved fit too) or text.

    `key` picks an array of an .npz file that holds several and none named ``rho``. Text has one
    row per line, with entries such as ``0.5`` or ``0.1-0.2j``, delimited as in any lab file.

    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/ket.npy", [0.6, 0.8j])
    ...     abs(load(f"{folder}/ket.npy")).round(2).tolist()
    [0.6, 0.8]
    """
    array = read_array(path, key, default="rho")
    name = f"The state in {path}"
    if array.ndim:
        checks.integer(f"The number of levels in {path}", max(array.shape), 1, MAX_JOINT_DIM)
    return with_loss(checks.state(array, name), loss)


def read_array(path: str | PathLike[str], key: str | None, default: str) -> Array:
    """The array in a file; of several, `key` or else `default`. Nothing is ever unpickled."""
    head = head_of(path)
    if key is not None and not head.startswith(_ZIP):
        raise InputError(f"{path} holds one unnamed array. Leave out the key {key!r}.")
    return _from_numpy(path, key, default) if head.startswith((_NPY, _ZIP)) else _from_text(path)


def _from_numpy(path: str | PathLike[str], key: str | None, default: str) -> Array:
    try:
        with Path(path).open("rb") as file:
            held = np.load(file, allow_pickle=False)
            if isinstance(held, np.ndarray):
                return held
            return np.asarray(held[_chosen(held.files, key, default)])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise unreadable(path, error) from None
    except _UNREADABLE as error:
        fault = "is damaged, or is no NumPy file"
        if "Object arrays" in str(error):
            fault = "holds Python objects, which are never loaded"
        raise InputError(
            f"{path} {fault}. Save a plain array with numpy.save; for a Qobj, save its .full()."
        ) from None


def _chosen(names: list[str], key: str | None, default: str) -> str:
    if key is not None:
        if key not in names:
            raise unknown("key", key, names)
        return key
    if len(names) == 1:
        return names[0]
    if default not in names:
        raise InputError(f"It holds the arrays {', '.join(names)}. Name one as the key (FILE:KEY).")
    return default


def _from_text(path: str | PathLike[str]) -> Array:
    from fockfit.files.text import read_table

    if Path(path).stat().st_size > _MAX_TEXT:
        raise InputError(f"{path} is too large to be a state as text. Check the path, or use .npy.")
    try:
        table = read_table(path)
    except InputError:  # "1,0" is two entries here; any other fault is raised again
        table = read_table(path, "point")
    if table.findings:
        raise InputError(table.findings[0].message)
    if (gaps := np.isnan(table.values).any(axis=1)).any():
        raise InputError(
            f"{path}, line {table.lines[gaps][0]}: an entry is missing, or is not a number such as "
            "0.5 or 0.1-0.2j. Correct it."
        )
    return table.values
