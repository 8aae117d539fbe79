"""How the outcomes of a joint measurement share their shots, and which of them are neighbours."""

from collections.abc import Sequence
from math import prod

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.measurements.base import Counting, Measurement
from fockfit.measurements.geometry import Points

_MOST_PAIRS = 500_000  # for each part; they show a pattern as well as all would
_APART = 1e3  # a distance between unequal operators, beyond any in phase space


def counting(own: Sequence[Counting], indices: Sequence[Array]) -> Counting:
    """What joint counts mean, from the parts' `own` and their outcomes `indices`."""
    groups = np.zeros(len(indices[0]), int)
    for one, index in zip(own, indices, strict=True):
        groups = groups * (one.groups.max() + 1) + one.groups[index]
        groups = np.unique(groups, return_inverse=True)[1]
    if all(one.offset == 0 for one in own):
        return Counting(groups, 0.0, prod(one.scale for one in own))
    if all(one.offset == 0.5 for one in own):  # outcomes ±1, whose mean is 2·scale·value
        return Counting(groups, 0.5, prod(2 * one.scale for one in own) / 2)
    raise InputError(
        "Joint counts need parts that all give ±1, as parity and Pauli do, or that all count "
        "events. Pass expectation values as values=, or give a qubit as Operators of projectors."
    )


def neighbours_in_product(parts: Sequence[Measurement]) -> Array | None:
    """Pairs of outcomes that are neighbours in one part and the same in all the others."""
    index = np.arange(prod(part.size for part in parts)).reshape([part.size for part in parts])
    found = []
    for axis, part in enumerate(parts):
        if (pairs := part.neighbours()) is not None:
            rows = np.moveaxis(index, axis, 0).reshape(part.size, -1)
            step = pairs.shape[1] * rows.shape[1] // _MOST_PAIRS + 1
            found.append(rows[:, ::step][pairs].reshape(2, -1))
    return np.hstack(found) if found else None


def neighbours_in_pairs(parts: Sequence[Measurement]) -> Array | None:
    """Each outcome with the nearest, for points of phase space and operators on fixed levels."""
    from scipy.spatial import KDTree

    columns = []
    for part in parts:
        geometry = part.geometry()
        if isinstance(geometry, Points) and geometry.alphas.size == part.size:
            columns.append(geometry.alphas.reshape(-1, 1).view(float))
        elif part.space.is_fixed:
            rows = part.linear_map(part.space.dim).dense()
            columns.append(_APART * np.unique(rows, axis=0, return_inverse=True)[1].reshape(-1, 1))
        else:
            return None
    if len(points := np.hstack(columns)) < 2:
        return None
    distances, nearest = KDTree(points).query(points, 2)
    pairs = np.unique(np.sort(nearest[distances[:, 1] < _APART / 2], axis=1), axis=0).T
    return pairs if pairs.size else None
