"""Digests of settings, of files, and of the source that each stage runs."""

import hashlib
import json
from functools import cache
from pathlib import Path

from fockfit.files.decoding import unreadable

PACKAGE = Path(__file__).resolve().parents[1]

#: These lists name a folder or a module without its ".py". Outside studies/ they name only whole
#: layers, so that moving or renaming code within a layer needs no change here.
#: First the source that writes no result: the fronts, and the planning, which acts on a result only
#: through the settings in its ticket.
_PLUMBING = (
    *("__init__", "version", "contract", "console", "dependencies", "cli"),
    *("studies/__init__", "studies/assets", "studies/hashing"),
    *("studies/config", "studies/plan", "studies/rules", "studies/jobs"),
)
_FITTING = ("solvers", "baselines", "estimation", "uncertainty", "fit", "series")
_DRAWING = ("plots", "studies/coverage", "studies/claims")
_SHOWING = (*_DRAWING, "studies/stages/tables")

#: What each stage does not run. All other source counts, so a new or renamed layer can cause a
#: needless rerun but never a stale result. A result also depends on the source of the stages before
#: it. tests/studies/test_tables.py traces each stage, and fails if it runs anything listed here.
NOT_RUN_BY = {
    "simulate": (*_SHOWING, *_FITTING, "lab"),
    "load": (*_SHOWING, "series"),
    "build_matrix": (*_SHOWING, *_FITTING, "lab", "simulation"),
    "share_calibration": (*_SHOWING, "lab"),
    "solve": (*_SHOWING, "lab", "uncertainty", "series"),
    "intervals": (*_SHOWING, "lab", "series"),
    "fit_rates": (*_SHOWING, "lab"),
    "aggregate": (*_DRAWING, "lab", "series"),
    "plot": ("lab",),
}


def canonical(settings: object) -> str:
    """Validated `settings` as JSON in which the order of keys leaves no trace."""
    return json.dumps(settings, sort_keys=True, separators=(",", ":"))


def digest(settings: object) -> str:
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
    other_stages = [f"studies/stages/{name}" for name in NOT_RUN_BY if name != stage]
    left_out = (*_PLUMBING, *NOT_RUN_BY[stage], *other_stages)
    prefixes = tuple(name + ending for name in left_out for ending in ("/", ".py"))
    return [PACKAGE / name for name in _sources() if not name.startswith(prefixes)]


@cache
def code_digest(stage: str) -> str:
    """A digest of `source_files`, the same wherever and whenever the package was installed."""
    names = [path.relative_to(PACKAGE).as_posix() for path in source_files(stage)]
    return digest({name: _sources()[name] for name in names})


@cache
def _sources() -> dict[str, str]:
    """The digest of each module. Editors' lock files and a wheel's scripts are none."""
    modules = [path for path in sorted(PACKAGE.rglob("*.py")) if not path.name.startswith(".")]
    names = [path.relative_to(PACKAGE).as_posix() for path in modules]
    return {
        name: file_digest(PACKAGE / name) for name in names if not name.startswith("_workflow/")
    }
