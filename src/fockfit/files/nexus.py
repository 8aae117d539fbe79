"""NeXus: an HDF5 group of the class NXdata names the axes of its signal in attributes.

``signal`` names the dataset of the readings, and ``axes`` a dataset for each of its dimensions, or
"." where there is none. ``NAME_indices`` lists the dimensions along which the dataset NAME runs.
Files from before 2014 have ``signal=1`` and ``axes="a:b"`` on the dataset of the readings instead.
"""

import re
from collections.abc import Mapping

import numpy as np

from fockfit.files.guards import text_of
from fockfit.files.item import Axes, Item


def axes_in(attributes: Mapping[str, object], members: Mapping[str, Item]) -> dict[str, Axes]:
    """The axes of those `members` of a group that the group's `attributes` describe."""
    signal, listed = text_of(attributes.get("signal", "")), attributes.get("axes")
    if signal not in members:
        marked = (k for k, one in members.items() if text_of(one.attributes.get("signal")) == "1")
        signal = next(marked, "")
    if signal not in members:
        return {}
    shape = members[signal].shape
    names = _names(members[signal].attributes.get("axes") if listed is None else listed)
    runs_along = {name: [k] for k, name in enumerate(names) if len(names) == len(shape)}
    for name in members:
        stated = np.ravel(np.asarray(attributes.get(f"{name}_indices", "")))
        if stated.dtype.kind in "iu" and set(stated.tolist()) <= set(range(len(shape))):
            runs_along[name] = stated.tolist()
    runs_along.pop(".", None)
    if not runs_along:
        return {}
    axes = tuple(
        next((name for name, own in runs_along.items() if own == [k]), f"axis {k}")
        for k in range(len(shape))
    )
    signals = [signal, "errors", *_names(attributes.get("auxiliary_signals"))]
    runs_along |= {n: list(range(len(shape))) for s in signals for n in (s, f"{s}_errors")}
    # The edges of a histogram have one entry more than their dimension, and so lie on no axis.
    return {
        name: tuple(axes[k] for k in own)
        for name, own in runs_along.items()
        if name in members and members[name].shape == tuple(shape[k] for k in own)
    }


def _names(attribute: object) -> list[str]:
    """The names in an array of texts, or in one text that separates them."""
    texts = [] if attribute is None else map(text_of, np.ravel(np.asarray(attribute)))
    return [name.strip(" []'\"") for text in texts for name in re.split("[:,]", text)]
