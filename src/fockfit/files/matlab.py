"""MATLAB's variables: files up to v7 through SciPy, and what v7.3 adds to plain HDF5.

A struct's fields are named ``s/field`` and the cells of a cell array ``c/1``, ``c/2`` and so on. A
cell array of vectors is also a matrix with a row for each cell, which is how samples at several
angles are often kept. Sparse matrices are read as full ones. Objects, such as tables and strings,
are listed by name but cannot be read.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fockfit.checks import Array
from fockfit.files.guards import lazy, require_room
from fockfit.files.item import Item
from fockfit.files.references import Index

Named = Iterator[tuple[str, Item]]


def items(path: Path) -> dict[str, Item]:
    """The variables of a file of version 4 to 7."""
    from scipy.io import loadmat, whosmat

    try:
        variables = whosmat(path, appendmat=False)
    except TypeError:  # SciPy cannot list an object, which has no shape, though it loads the rest
        variables = []
    full = (math.prod(shape) for _, shape, kind in variables if kind != "sparse")
    require_room((sum(full),), path)
    held = loadmat(path, appendmat=False, simplify_cells=True)
    named = ((name, value) for name, value in held.items() if not name.startswith("__"))
    return dict(pair for name, value in named for pair in _arrays_in(name, value, path))


def _arrays_in(name: str, value: Any, path: Path) -> Named:
    from scipy.io.matlab import MatlabFunction, MatlabOpaque
    from scipy.sparse import issparse

    if isinstance(value, MatlabOpaque):
        if name == "None" and "s0" in (value.dtype.names or ()):  # where SciPy leaves the name
            name = value["s0"].ravel()[0].decode(errors="replace")
        yield name, foreign(name, "object", path)
    elif isinstance(value, MatlabFunction):
        yield name, foreign(name, "function", path)
    elif issparse(value):
        yield name, sparse(value.shape, lambda: value, path)
    elif isinstance(value, dict):
        for field, inner in value.items():
            yield from _arrays_in(f"{name}/{field}", inner, path)
    elif isinstance(value, list) or (np.asarray(value).dtype.hasobject and np.ndim(value)):
        if len(value) and all(isinstance(inner, str) for inner in value):
            yield name, Item.of(np.array(list(value), str))
        else:
            cells = [_arrays_in(f"{name}/{k}", inner, path) for k, inner in enumerate(value, 1)]
            yield from cell_array(name, [dict(cell) for cell in cells], path)
    elif np.asarray(value).dtype.kind in "biufc":
        yield name, Item.of(np.asarray(value)) if np.size(value) else empty()


def empty() -> Item:
    """MATLAB's ``[]``. It holds nothing, so it is never taken for the data."""
    return replace(Item.of(np.zeros(0)), hidden=1)


def foreign(name: str, kind: str, path: Path) -> Item:
    """A variable that only MATLAB can read."""
    return Item.foreign(
        f"In {path}, {name!r} is a MATLAB {kind}, which only MATLAB can read. Save its numbers as "
        "a plain array, as table2array or double gives them."
    )


def sparse(shape: tuple[int, ...], load: Callable[[], Any], path: Path) -> Item:
    """The matrix that `load` gives in one of SciPy's sparse forms, with its zeros filled in."""

    def fetch(index: Index) -> Array:
        (matrix := load().tocsc()).check_format(full_check=True)
        return matrix.toarray()[index]

    return lazy(shape, fetch, path, seekable=False)


def cell_array(name: str, cells: list[dict[str, Item]], path: Path) -> Named:
    """The arrays in each of the `cells`, and if each is one vector, a matrix of these as rows."""
    rows = [cell.get(f"{name}/{k}") for k, cell in enumerate(cells, 1)]
    vectors = [row.squeezed() for row in rows if row is not None and not row.fault]
    lengths = [math.prod(vector.shape) for vector in vectors]
    is_matrix = 1 < len(vectors) == len(cells) and all(len(v.shape) <= 1 for v in vectors)
    is_matrix = is_matrix and max(lengths) > 0

    def fetch(index: Index) -> Array:
        held = [np.ravel(vector.read(())) for vector in vectors]
        matrix = np.full((len(held), max(lengths)), np.nan, np.result_type(float, *held))
        for row, values in zip(matrix, held, strict=True):
            row[: len(values)] = values
        return matrix[index]

    if is_matrix:
        whole = lazy((len(vectors), max(lengths)), fetch, path, seekable=False)
        yield name, replace(whole, ragged=len(set(lengths)) > 1)
    for cell in cells:
        for own, item in cell.items():
            yield own, replace(item, hidden=1) if is_matrix else item
