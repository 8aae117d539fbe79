"""What --where keeps of an array: found by the names of its axes, or else by their lengths."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files.item import Axes


@dataclass
class Condition:
    """Which entries of the column `name` have the value asked for. No axis has length 1."""

    name: str
    keep: Array
    axes: Axes

    def spread(self, shape: tuple[int, ...], axes: Axes) -> Array | None:
        """`keep`, shaped to broadcast against an array. None if it does not concern that array."""
        if self.axes and axes:
            if not set(self.axes) <= set(axes):
                return None
            places = [axes.index(name) for name in self.axes]
        elif self.keep.ndim == 1:
            places = [k for k, n in enumerate(shape) if n == len(self.keep)]
            if len(places) > 1:
                raise InputError(
                    f"--where {self.name} could run along several axes of an array of shape "
                    f"{shape}. Pick the part with a slice instead, such as [0, :, :]."
                )
        else:
            places = [k for k, n in enumerate(shape) if n > 1][: self.keep.ndim]
        if tuple(shape[k] for k in places) != self.keep.shape:
            return None
        ordered = self.keep.transpose(np.argsort(places))
        return ordered.reshape([n if k in places else 1 for k, n in enumerate(shape)])


def masks(conditions: list[Condition], shape: tuple[int, ...], axes: Axes) -> dict[str, Array]:
    """The conditions that concern an array, by name, each shaped to broadcast against it."""
    found = {one.name: one.spread(shape, axes) for one in conditions if one.keep.ndim}
    return {name: mask for name, mask in found.items() if mask is not None}


def selected(values: Array, axes: Axes, kept: list[Array]) -> tuple[Array, Axes]:
    """The entries that all masks keep. Axes stay, unless a mask is ragged across several."""
    keep = kept[0]
    for mask in kept[1:]:
        keep = keep & mask
    if not keep.any():
        raise InputError("No entry meets all the conditions of --where. Drop one of them.")
    spanned = [k for k, n in enumerate(keep.shape) if n > 1]
    along = {k: keep.any(axis=tuple(j for j in range(keep.ndim) if j != k)) for k in spanned}
    if keep.sum() == np.prod([one.sum() for one in along.values()]):
        for axis, one in along.items():
            values = values.compress(one, axis)
        return values, axes
    rest = [name for k, name in enumerate(axes) if k not in spanned]
    values = np.moveaxis(values, spanned, range(len(spanned)))[keep.squeeze()]
    return values, ("entry", *rest) if axes else ()
