"""Digests of settings, of files, and of the source that each stage runs."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from fockfit.io.decoding import unreadable

PACKAGE = Path(__file__).resolve().parents[1]

_CORE = ("[!_]*.py", "measurements/*.py", "io/archive.py", "io/store.py")
_FITTING = ("solvers/*.py", "estimation/*.py", "baselines/*.py")
_FILES = ("io/decoding.py", "io/names.py", "io/text/*.py")  # which read a user's own state
_STATES = ("states/*.py", *_FILES)

#: The source that can change what a stage writes, besides its own module.
SOURCES = {
    "simulate": (*_CORE, "studies/*_specs.py", *_STATES, "simulation/*.py"),
    "load": (*_CORE, "io/**/*.py"),
    "build_matrix": (*_CORE, "studies/*_specs.py", "states/files.py", *_FILES),
    "solve": (*_CORE, *_FITTING),
    "intervals": (*_CORE, *_FITTING, *_STATES, "simulation/sampling.py"),
    "aggregate": (*_CORE, "estimation/*.py", *_STATES, "studies/tables.py"),
    "plot": (*_CORE, "estimation/*.py", *_STATES, "plots/*.py"),
}


def canonical(settings: Any) -> str:
    """Validated `settings` as JSON in which the order of keys leaves no trace."""
    return json.dumps(settings, sort_keys=True, separators=(",", ":"))


def digest(settings: Any) -> str:
    """An 80-bit name for `settings`.

    >>> digest({"a": 1, "b": 2}) == digest({"b": 2, "a": 1}) != digest({"a": 2, "b": 1})
    True
    """
    return hashlib.sha256(canonical(settings).encode()).hexdigest()[:20]


def file_digest(path: str | Path) -> str:
    """The SHA-256 of a file's content."""
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise unreadable(path, error) from error


def source_files(stage: str) -> list[Path]:
    """The files of the library on which this stage's results depend."""
    patterns = (*SOURCES[stage], f"studies/stages/{stage}.py", "studies/stages/__init__.py")
    return sorted({path for pattern in patterns for path in PACKAGE.glob(pattern)})


@cache
def code_digest(stage: str) -> str:
    """A digest of `source_files`, the same wherever and whenever the package was installed."""
    return digest({p.relative_to(PACKAGE).as_posix(): file_digest(p) for p in source_files(stage)})
