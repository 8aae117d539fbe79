"""Labber's logs: HDF5 files whose channels become columns, with a row for each entry.

``Data/Data`` is indexed [inner step, channel, all outer steps], and a complex channel takes two
places. A channel that returns a vector is in ``Traces``, indexed [point, real or imaginary, entry].
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fockfit.checks import Array
from fockfit.files.guards import damaged, text_of
from fockfit.files.item import Item, spelled_out
from fockfit.files.references import Index

_NAMES = "Data/Channel names/name"


def channels(items: dict[str, Item], path: Path) -> dict[str, Item]:
    """The channels of every log among `items`. Later logs of a file keep their prefix, Log_2/."""
    found: dict[str, Item] = {}
    for prefix in (name.removesuffix(_NAMES) for name in items if name.endswith(_NAMES)):
        own = {k.removeprefix(prefix): v for k, v in items.items() if k.startswith(prefix)}
        found |= {prefix + name: item for name, item in _log(own, path).items()}
    return found


def _log(items: dict[str, Item], path: Path) -> dict[str, Item]:
    def texts(name: str) -> list[str]:
        return [text_of(v) for v in items[name].read(()).ravel()] if name in items else []

    names, parts = texts(_NAMES), texts("Data/Channel names/info")
    data = items.get("Data/Data")
    if data is None or len(data.shape) != 3 or data.shape[1] != len(names):
        raise damaged(path, "its Labber channels do not match their names")
    units = dict(zip(texts("Channels/name"), texts("Channels/unitPhys"), strict=False))
    logged = texts("Log list/channel_name")
    found = {}
    for name in dict.fromkeys(names):
        places = [k for k, other in enumerate(names) if other == name]
        if len(places) > 1 and [parts[k] for k in places if parts] != ["Real", "Imaginary"]:
            raise damaged(path, f"it has the Labber channel {name!r} twice")
        shape, stepped = (data.shape[0] * data.shape[2],), bool(logged) and name not in logged
        read = partial(_column, data, places)
        found[name] = Item(shape, read, ("entry",), units.get(name, ""), stepped, seekable=False)
    for key, item in items.items():
        if key.startswith("Traces/") and len(item.shape) == 3 and item.shape[1] in (1, 2):
            name = key.removeprefix("Traces/")
            shape2 = (item.shape[2], item.shape[0])
            trace = Item(shape2, partial(_trace, item), ("entry", "point"))
            found[name] = replace(trace, unit=units.get(name, ""))
    return found


def _column(data: Item, places: list[int], index: Index) -> Array:
    real, *imaginary = (data.read((slice(None), k)).T.ravel() for k in places)
    return np.asarray((real + 1j * imaginary[0] if imaginary else real)[index])


def _trace(item: Item, index: Index) -> Array:
    entries, points = spelled_out(index, 2)
    real, *imaginary = (item.read((points, k, entries)).T for k in range(item.shape[1]))
    return real + 1j * imaginary[0] if imaginary else real
