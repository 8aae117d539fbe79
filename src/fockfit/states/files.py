"""A user's own state from a file."""

import codecs
import re
from os import PathLike
from pathlib import Path
from tokenize import TokenError
from zipfile import BadZipFile
from zlib import error as ZlibError

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError, unknown
from fockfit.limits import MAX_DIM
from fockfit.states.shaping import with_loss

_MAGIC = (b"\x93NUMPY", b"PK\x03\x04")
_MAX_TEXT = 32 << 20  # bytes; a matrix at the largest dim takes 14 MB
_UNREADABLE = (ValueError, EOFError, BadZipFile, ZlibError, TokenError, MemoryError, RuntimeError)


def load(path: str | PathLike[str], key: str | None = None, *, loss: float = 0.0) -> Array:
    """A ket or a density matrix from .npy, .npz (a saved fit too) or text.

    `key` picks an array of an .npz file that holds several and none named ``rho``. Text has one
    row per line, with entries such as ``0.5`` or ``0.1-0.2j`` between spaces or commas.
    """
    array = read_array(path, key, default="rho")
    name = f"The state in {path}"
    if array.ndim:
        checks.integer(f"The number of levels in {path}", max(array.shape), 1, MAX_DIM)
    return with_loss(checks.state(array, name), loss)


def read_array(path: str | PathLike[str], key: str | None, default: str) -> Array:
    """The array in a file; of several, `key` or else `default`. Nothing is ever unpickled."""
    try:
        with Path(path).open("rb") as file:
            binary = file.read(6).startswith(_MAGIC)
            file.seek(0)
            held = np.load(file, allow_pickle=False) if binary else _table(file.read(_MAX_TEXT + 1))
            if not isinstance(held, np.ndarray):
                return np.asarray(held[_chosen(held.files, key, default)])
        if key is not None:
            raise InputError(f"It holds one unnamed array. Leave out the key {key!r}.")
        return held
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except _UNREADABLE:
        raise InputError(
            f"{path} is damaged, or holds Python objects, which are never loaded. Save a plain "
            "array with numpy.save; for a Qobj, save its .full()."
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


def _table(raw: bytes) -> Array:
    if len(raw) > _MAX_TEXT:
        raise InputError("It is too large to be a state as text. Check the path, or use .npy.")
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    rows: list[list[complex]] = []
    lines = raw.decode("utf-16" if wide else "utf-8-sig", errors="replace").splitlines()
    for count, line in enumerate(lines, 1):
        line = re.split("[#%]", line)[0]
        line = re.sub(r"(?<=[\d.])\s+([+-])\s+", r"\1", line)  # MATLAB's "0.1 + 0.2i"
        if words := re.findall(r"[^\s,]+", line):
            try:
                rows.append([number(word) for word in words])
            except ValueError:
                raise InputError(
                    f"Line {count} is not a row of numbers such as 0.5 or 0.1-0.2j. "
                    "A state file is .npy, .npz or such text."
                ) from None
            if len(words) != len(rows[0]):
                raise InputError(f"Line {count} has {len(words)} entries, not {len(rows[0])}.")
    return np.array(rows)


def number(word: str) -> complex:
    """A number as Python or a physicist writes it: 2, 1e-3, 1+0.5j, 1+0.5i. Else ValueError."""
    return complex(re.sub(r"i(?=\)?$)", "j", "".join(word.split()).replace("−", "-")))
