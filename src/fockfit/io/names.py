"""What people call their columns and datasets.

>>> role_of("Phase [deg]", "homodyne"), role_of("Re(α)", "wigner"), role_of("Q (V)", "heterodyne")
('angles', 're', 'im')
"""

import re
import unicodedata

_RE = "re real realpha alphare realalpha alphareal alphar alphax rebeta betare realpart x xs xvec"
_IM = "im imag imaginary imalpha alphaim imagalpha alphaimag alphai alphay imbeta betaim imagpart"
_COUNTS = "counts count hist histogram events successes"
_VALUES = "value values probability probabilities prob density pdf"
_POINTS = {
    "re": f"{_RE} xvector xaxis reaxis reedges xedges alpha alphas beta betas i",
    "im": f"{_IM} imaginarypart y ys yvec yvector yaxis imaxis imedges yedges pvec q",
    "counts": _COUNTS,
    "sigma": "sigma std stderr err error uncertainty",
}
_SHOTS = {"shots": "shots trials repetitions"}
_WORDS = {
    "homodyne": {
        "angles": "angle angles phase phases theta thetas phi lophase loangle",
        "x": "x q xtheta quadrature quadratures quad sample samples voltage current signal "
        "edges binedges centres centers bincentre bincenter bincentres bincenters",
        "counts": _COUNTS,
        "values": _VALUES,
    },
    "heterodyne": _POINTS
    | {"re": _POINTS["re"] + " iq", "im": _POINTS["im"] + " p", "values": f"{_VALUES} husimi"},
    "wigner": _POINTS
    | _SHOTS
    | {
        "im": _POINTS["im"] + " p",
        "values": f"{_VALUES} w wigner wignerfunction parity peven podd signal z",
    },
    "photon-number": _POINTS
    | _SHOTS
    | {"n": "n photons photonnumber", "values": f"{_VALUES} p pn"},
}
_ROLES = {
    kind: {word: role for role, words in roles.items() for word in words.split()}
    for kind, roles in _WORDS.items()
}
_GREEK = str.maketrans({"α": "alpha", "β": "beta", "θ": "theta", "φ": "phi", "σ": "sigma"})
_UNITS = (
    r"deg|degs|degrees?|°|rad|radians?|[mµμu]?v|volts?|a\.?u\.?|arb\.?(?: ?units?)?|snu|[mµμun]?s"
)
_UNIT_AT_END = re.compile(rf"\s*[(\[].*[)\]]$|(?:\s+in\s+|[\s_/]+)(?:{_UNITS})$")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().strip().translate(_GREEK)


def key(name: str) -> str:
    """`name` without case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", _folded(name))


def bare(name: str) -> str:
    """The `key` of `name` without its unit and its HDF5 group."""
    return key(_UNIT_AT_END.sub("", _folded(name)).rpartition("/")[2])


def role_of(name: str, measurement: str) -> str | None:
    """The option that a column of this name stands for, if it is a usual one."""
    return _ROLES[measurement].get(key(name)) or _ROLES[measurement].get(bare(name))


def is_known(name: str) -> bool:
    """Whether `name` is usual for any measurement."""
    return any(role_of(name, measurement) for measurement in _ROLES)


def is_unit(cell: str) -> bool:
    """Whether `cell` could stand in a row of units."""
    return bool(re.fullmatch(rf"|-+|[(\[].*[)\]]|{_UNITS}", _folded(cell)))


def in_degrees(name: str) -> bool:
    """Whether `name` says that its angles are in degrees."""
    return bool(re.search(r"°|(?<![a-z])deg(?:s|rees?)?(?![a-z])", _folded(name)))
