"""Names of columns and datasets, without their case, their punctuation and their units.

>>> key("Re(α)"), bare("run1/Phase [deg]")
('realpha', 'phase')
"""

import re
import unicodedata

_GREEK = str.maketrans({"α": "alpha", "β": "beta", "θ": "theta", "φ": "phi", "σ": "sigma"})
_UNITS = (
    r"deg|degs|degrees?|°|rad|radians?|[mµμu]?v|volts?|a\.?u\.?|arb\.?(?: ?units?)?|snu|[mµμun]?s"
)
_INSTRUMENT = re.compile(r".{2,} - ")  # control software writes "AWG - Phase"
#: What instruments call the column that counts time or samples.
CLOCKS = frozenset(
    ["t", "time", "times", "second", "seconds", "s", "index", "sequence", "nr", "xaxis"]
)
_UNIT_AT_END = re.compile(rf"\s*[(\[].*[)\]]$|(?:\s+in\s+|[\s_/]+)(?:{_UNITS})$")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip().translate(_GREEK)


def key(name: str) -> str:
    """`name` without case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", _folded(name))


def bare(name: str) -> str:
    """The `key` of `name` without its unit, its HDF5 group and its instrument."""
    last = _UNIT_AT_END.sub("", _folded(name)).rpartition("/")[2]
    return key(_INSTRUMENT.sub("", last))


def is_unit(cell: str) -> bool:
    """Whether `cell` could stand in a row of units."""
    return bool(re.fullmatch(rf"|-+|[(\[].*[)\]]|{_UNITS}", _folded(cell)))


def in_decibels(name: str) -> bool:
    """Whether `name` says that its numbers are levels in dB."""
    return bool(re.search(r"(?<![a-z])db(?:m|c|w|fs|[mμu]?v)?(?![a-z])", _folded(name)))


def in_degrees(name: str) -> bool:
    """Whether `name` says that its angles are in degrees."""
    return bool(re.search(r"°|(?<![a-z])deg(?:s|rees?)?(?![a-z])", _folded(name)))
