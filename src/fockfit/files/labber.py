"""Labber's logs: HDF5 files whose channels become columns, with a row for each entry.

``Data/Data`` is indexed [inner step, channel, all outer steps], and a complex channel takes two
places. A channel that returns a vector is in ``Traces``, indexed [point, part, entry]. Its parts
are the real one, the imaginary one if the attribute ``complex`` says so, and last the points' own
coordinate if that is uneven. A measurement that was appended to a file is a further log, in a
group ``Log_2``, ``Log_3`` and so on.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from fockfit.checks import Array
from fockfit.files.guards import damaged, lazy, text_of
from fockfit.files.item import Item, spelled_out
from fockfit.files.references import Index, natural

_NAMES = "Data/Channel names/name"


def channels(items: dict[str, Item], path: Path) -> dict[str, Item]:
    """The channels among `items`.

    Several logs follow each other in one set of columns, and a stepped column ``log`` tells them
    apart. Each also keeps its own channels under its prefix, such as ``Log_2/``.
    """
    logs = {}
    prefixes = (name.removesuffix(_NAMES) for name in items if name.endswith(_NAMES))
    for prefix in sorted(prefixes, key=natural):
        own = {k.removeprefix(prefix): v for k, v in items.items() if k.startswith(prefix)}
        # A later log may leave the description of the channels to the first.
        described = {k: v for k, v in items.items() if k.startswith(("Channels/", "Log list/"))}
        logs[prefix] = _log(described | own, path)
    if len(logs) < 2:
        return {prefix + k: v for prefix, log in logs.items() for k, v in log.items()}
    first, *_ = each = list(logs.values())
    is_alike = all(
        {k: v.shape[1:] for k, v in log.items()} == {k: v.shape[1:] for k, v in first.items()}
        for log in each
    )
    found = {
        (prefix or "Log_1/") + name: replace(item, hidden=int(is_alike))
        for prefix, log in logs.items()
        for name, item in log.items()
    }
    if is_alike and first:
        found |= {name: _end_to_end([log[name] for log in each], path) for name in first}
        lengths = [next(iter(log.values())).shape[0] for log in each]
        numbers = np.repeat(np.arange(1, len(each) + 1), lengths)
        found.setdefault("log", replace(Item.of(numbers, ("entry",)), stepped=True))
    return found


def _end_to_end(parts: list[Item], path: Path) -> Item:
    def fetch(index: Index) -> Array:
        return np.concatenate([part.read(()) for part in parts])[index]

    shape = (sum(part.shape[0] for part in parts), *parts[0].shape[1:])
    return replace(parts[0], shape=shape, read=lazy(shape, fetch, path, False).read, seekable=False)


def _log(items: dict[str, Item], path: Path) -> dict[str, Item]:
    def texts(name: str) -> list[str]:
        return [text_of(v) for v in items[name].read(()).ravel()] if name in items else []

    names, parts = texts(_NAMES), texts("Data/Channel names/info")
    data = items.get("Data/Data")
    if data is None or len(data.shape) != 3 or data.shape[1] != len(names):
        raise damaged(path, "its Labber channels do not match their names")
    units = dict(zip(texts("Channels/name"), texts("Channels/unitPhys"), strict=False))
    logged, entries = texts("Log list/channel_name"), data.shape[0] * data.shape[2]
    found = {}
    for name in dict.fromkeys(names):
        places = [k for k, other in enumerate(names) if other == name]
        if len(places) > 1 and [parts[k] for k in places if parts] != ["Real", "Imaginary"]:
            raise damaged(path, f"it has the Labber channel {name!r} twice")
        read, stepped = partial(_column, data, places), bool(logged) and name not in logged
        found[name] = Item((entries,), read, ("entry",), units.get(name, ""), stepped, False)
    for key, item in items.items():
        if key.startswith("Traces/") and len(item.shape) == 3 and item.shape[1] in (1, 2, 3):
            name = key.removeprefix("Traces/")
            shape = (max(item.shape[2], entries), item.shape[0])
            read = partial(_trace, item, shape, _is_complex(item))
            found[name] = Item(shape, read, ("entry", "point"), units.get(name, ""))
    return found


def _is_complex(traces: Item) -> bool:
    stated = text_of(traces.attributes.get("complex", True)).lower() not in ("false", "0")
    return stated and traces.shape[1] > 1


def _column(data: Item, places: list[int], index: Index) -> Array:
    real, *imaginary = (data.read((slice(None), k)).T.ravel() for k in places)
    return np.asarray((real + 1j * imaginary[0] if imaginary else real)[index])


def _trace(item: Item, shape: tuple[int, int], is_complex: bool, index: Index) -> Array:
    """Traces as [entry, point]. Those that an aborted measurement never reached are NaN."""

    def stored(entries: object, points: object) -> Array:
        real, *imaginary = (item.read((points, k, entries)).T for k in range(1 + is_complex))  # type: ignore[arg-type]
        return real + 1j * imaginary[0] if imaginary else real

    entries, points = spelled_out(index, 2)
    if shape[0] == item.shape[2]:
        return stored(entries, points)
    wanted = np.arange(shape[0])[entries]
    reached = np.ravel(wanted)[np.ravel(wanted) < item.shape[2]]
    first, stop = (int(reached.min()), int(reached.max()) + 1) if len(reached) else (0, 0)
    rows = stored(slice(first, stop), points)
    rows = np.concatenate([rows, np.full((1, *rows.shape[1:]), np.nan)])
    return rows[np.where(wanted < item.shape[2], wanted - first, -1)]
