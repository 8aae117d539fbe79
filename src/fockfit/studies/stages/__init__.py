"""One module per rule of the workflow. Each has a `run`, which `studies.worker` calls."""

import platform
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from typing import Any

from fockfit.version import __version__

_PACKAGES = ("numpy", "scipy", "qutip", "cvxpy", "scs", "qics", "jax", "snakemake")


@cache
def versions() -> dict[str, str]:
    """The versions of Python and of the installed packages that can affect a result."""
    found = {"fockfit": __version__, "python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def provenance(settings: dict[str, Any]) -> dict[str, Any]:
    """The notes that every stored result carries."""
    return {"settings": settings, "versions": versions()}


@contextmanager
def stopwatch() -> Iterator[dict[str, float]]:
    """Gives a dictionary that holds the block's `wall` and `cpu` seconds once it has ended."""
    wall, cpu = time.perf_counter(), time.process_time()
    times: dict[str, float] = {}
    yield times
    times |= {"wall": time.perf_counter() - wall, "cpu": time.process_time() - cpu}


def as_keys(message: str) -> str:
    """`message` with the command line's options spelt as the config's keys."""
    return re.sub(r"(?<![\w-])--([a-z][a-z-]*)", lambda m: m[1].replace("-", "_"), message)


def target_of(settings: dict[str, Any], extra: dict[str, Any]) -> Any:
    """The state that fidelity refers to: the one named, else the true one, else None."""
    return _named_state(settings["target"]) if settings.get("target") else extra.get("truth")


@cache
def _named_state(text: str) -> Any:
    from fockfit import states

    return states.parse(text)
