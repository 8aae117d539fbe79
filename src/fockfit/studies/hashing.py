"""Digests of settings, of files, and of the source that each stage runs."""

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from fockfit.files.decoding import unreadable

PACKAGE = Path(__file__).resolve().parents[1]

_CORE = (
    *("calibration.py", "checks.py", "errors.py", "limits.py", "options.py", "files/writing.py"),
    *("findings/*.py", "spaces/*.py", "maps/*.py", "measurements/*.py", "data/*.py"),
    "storage/*.py",
)
_STATES = ("states/*.py", "files/**/*.py")  # a user's own state is read from a file
_FITTING = ("solvers/*.py", "estimation/*.py", "baselines/*.py", "quantities/*.py", "fit.py")
_REPORTING = (*_FITTING, *_STATES, "uncertainty/*.py")

#: The source that can change what a stage writes, besides its own module.
SOURCES = {
    "simulate": (*_CORE, *_STATES, "simulation/*.py", "studies/state_specs.py"),
    "load": (*_CORE, "files/**/*.py", "lab/**/*.py"),
    "build_matrix": (*_CORE, *_STATES),
    "solve": (*_CORE, *_FITTING),
    "intervals": (*_CORE, *_REPORTING),
    "aggregate": (*_CORE, *_REPORTING, "studies/tables.py"),
    "plot": (*_CORE, *_REPORTING, "plots/*.py"),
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
