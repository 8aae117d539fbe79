"""One angle per file: from a list, or from the files' names.

>>> from_names([Path("run7_-22p5deg.txt"), Path("run8_45deg.txt")], "filename")
([-22.5, 45.0], True)
"""

import math
import re
from pathlib import Path

from fockfit.errors import InputError
from fockfit.files import names, references

_NUMBER = r"(?:[-+]|minus|neg|m)?[0-9]+(?:[.p][0-9]+)?"
_BEFORE = re.compile(r"(?:angle|phase|theta|phi|θ|φ)[\s_=-]*$", re.I)
_AFTER = re.compile(r"[\s_]*(?:deg|°|rad|pi(?![a-z])|π)", re.I)


def from_names(
    paths: list[Path], given: str, mode: int = 0, modes: int = 1
) -> tuple[list[float], bool]:
    """The angle in each name, and whether the names say that it is in degrees.

    `given` is ``filename``, or ``filename:PATTERN`` with ``{}`` in the angle's place. Names
    that mark an angle for each of several `modes`, as ``a30deg_b60deg`` does, give that of `mode`.
    """
    if pattern := given.partition(":")[2]:
        found = [by_pattern(path, pattern) for path in paths]
    else:
        found = _by_comparison(paths, mode, modes)
    angles = [
        x * (math.pi if re.match(r"[\s_]*(pi(?![a-z])|π)", after) else 1) for x, after in found
    ]
    return angles, all(re.match(r"[\s_]*(deg|°)", after, re.I) for _, after in found)


def say_degrees(paths: list[Path]) -> bool:
    """Whether every name holds an angle such as ``30deg``."""
    return all(
        names.in_degrees(p.stem) and re.search(r"\d[\s_]*(deg|°)", p.stem, re.I) for p in paths
    )


def numbered_alike(paths: list[Path]) -> bool:
    """Whether the names differ only in their numbers."""
    return len({tuple(references.split_numbers(str(path))[::2]) for path in paths}) == 1


def number_after(path: Path, words: list[str]) -> float | None:
    """The number that follows one of `words` in the name of a file, if just one does."""
    labels = "|".join(map(re.escape, words))
    other = "" if "im" in words else "(?!im)"  # im3 is not I = −3
    found = re.findall(f"(?<![a-z]){other}(?:{labels})[\\s_=]?({_NUMBER})", path.stem.lower())
    return _value(found[0]) if len(found) == 1 else None


def _value(text: str) -> float:
    return float(re.sub(r"^(minus|neg|m)", "-", text).replace("p", "."))


def by_pattern(path: Path, pattern: str, option: str = "angles") -> tuple[float, str]:
    """The number at the place of ``{}`` in the name of a file, and the text that follows it."""
    before, braces, after = pattern.partition("{}")
    found = re.search(f"{re.escape(before)}({_NUMBER})(?={re.escape(after)})", path.as_posix())
    if not braces or not found:
        what, label = ("angle", "phase") if option == "angles" else ("number", option)
        raise InputError(
            f"The name {path} does not match {pattern!r}. Write the text around the {what}, with "
            f"{{}} in its place: --{option} 'filename:{label}{{}}_'."
        )
    return _value(found[1]), path.as_posix()[found.end() :]


def _by_comparison(paths: list[Path], mode: int, modes: int) -> list[tuple[float, str]]:
    """The number that is marked as an angle, or else the only one that varies."""
    same = len(paths) > 1 and len({path.name for path in paths}) == 1
    texts = [
        path.parent.as_posix() if same else re.sub(r"\.[a-zA-Z]\w*$", "", path.name)
        for path in paths
    ]
    texts = [re.sub(r"(?<![^\W_])(?:minus|neg|m)(?=\d)", "-", text) for text in texts]
    split = [references.split_numbers(re.sub(r"(?<=\d)p(?=\d)", ".", text)) for text in texts]
    marked = [
        [k for k in range(1, len(p), 2) if _BEFORE.search(p[k - 1]) or _AFTER.match(p[k + 1])]
        for p in split
    ]
    if all(len(places) == modes for places in marked):
        marked = [places[mode : mode + 1] for places in marked]
    elif modes > 1:  # one number could be any mode's angle, or that of all
        marked = [[]]
    else:
        alike = len(set(map(len, split))) == 1
        places = list(range(1, len(split[0]), 2)) if alike else []
        marked = [[k for k in places if len({p[k] for p in split}) > 1] or places] * len(paths)
    if len(marked[0]) != 1:
        raise InputError(
            f"It is not clear which number in {paths[0].name} is the angle. Show its place, as in "
            "--angles 'filename:phase{}_', or list the angles."
            + " Give one pattern for all the modes, or one for each."
            * (modes > 1)
        )
    chosen = list(zip(split, (places[0] for places in marked), strict=True))
    dashed = {p[k - 1].endswith("-") for p, k in chosen}  # in some names only, so it is a sign
    return [
        (float(p[k]) * (-1 if len(dashed) > 1 and p[k - 1].endswith("-") else 1), p[k + 1])
        for p, k in chosen
    ]
