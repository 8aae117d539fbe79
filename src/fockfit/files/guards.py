"""What every binary format shares: sizes are checked first, and damage becomes an InputError."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from fockfit.checks import Array
from fockfit.dependencies import broken_install
from fockfit.errors import InputError
from fockfit.files.decoding import unreadable
from fockfit.files.item import Item
from fockfit.files.references import Index
from fockfit.limits import require_memory, require_samples

_BYTES_PER_NUMBER = 32  # the array and the copies that calibration makes


def damaged(path: object, reason: str) -> InputError:
    """The error for a file that is not whole."""
    return InputError(f"{path} is truncated or damaged ({reason}). Save or copy it again.")


@contextmanager
def guarded(path: Path) -> Iterator[None]:
    """The libraries raise almost any exception on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except (PermissionError, FileNotFoundError) as error:
        raise unreadable(path, error) from error
    except Exception as error:
        if text := broken_install(error):
            raise ImportError(text) from error
        reason = " ".join(str(error).split())[:100] or type(error).__name__
        if isinstance(error, NotImplementedError) or "password" in reason:
            raise InputError(
                f"{path} uses a feature of its format that cannot be read ({reason}). Save it "
                "again without that, or as .npz."
            ) from error
        raise damaged(path, reason) from error


def require_room(shape: tuple[int, ...], path: Path) -> None:
    """Refuse to read an array of this shape if it is too large."""
    require_samples(math.prod(shape), str(path))
    require_memory(
        _BYTES_PER_NUMBER * math.prod(shape),
        f"Reading {path}",
        "Pick a part of it with a slice, such as FILE:DATASET[:1000000], or give --temporal-mode "
        "for traces.",
    )


def lazy(
    shape: tuple[int, ...], fetch: Callable[[Index], ArrayLike], path: Path, seekable: bool = True
) -> Item:
    """An item of which `fetch` reads just the part asked for, if `seekable`, or else all."""

    def read(index: Index) -> Array:
        part = np.broadcast_to(False, shape)[index].shape
        backwards = any(isinstance(i, slice) and (i.step or 1) < 0 for i in index)
        direct = seekable and not backwards
        require_room(part if direct else shape, path)
        with guarded(path):
            return np.array(fetch(index)) if direct else np.asarray(np.asarray(fetch(()))[index])

    np.broadcast_to(False, shape)  # refuses an impossible shape
    return Item(shape, read, seekable=seekable)


def columns(name: str, item: Item, dtype: np.dtype[np.generic]) -> Iterator[tuple[str, Item]]:
    """`item`, or the columns of a record array."""

    def column(field: str, index: Index) -> Array:
        return item.read(index)[field]

    if set(dtype.names or ()) == {"real", "imag"}:
        yield (
            name,
            replace(item, read=lambda i: column("real", i) + 1j * column("imag", i), stream=None),
        )
    elif dtype.names:
        for field in dtype.names:
            origin = item.origin and f"{item.origin}/{field}"
            own = replace(item, read=partial(column, field), stream=None, origin=origin)
            yield f"{name}/{field}".lstrip("/"), own
    else:
        yield name, item


def text_of(value: object) -> str:
    """An attribute or a name as text, however it was stored."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
