"""One module per rule of the workflow. Each has a `run`, which `jobs.worker` calls."""

import platform
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import metadata
from typing import TYPE_CHECKING

from fockfit.checks import Array, Json
from fockfit.dependencies import broken_install
from fockfit.errors import InputError
from fockfit.studies.stages import memory
from fockfit.version import __version__

if TYPE_CHECKING:
    from fockfit.states import Target

_PACKAGES = ("numpy", "scipy", "qutip", "cvxpy", "scs", "qics", "jax", "snakemake")


@cache
def versions() -> dict[str, str]:
    """The versions of Python and of the installed packages that can affect a result."""
    found = {"fockfit": __version__, "python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def provenance(settings: Json) -> Json:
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


def reason(error: Exception) -> str:
    """Why a task failed, as one line for the table."""
    if text := broken_install(error):
        return text
    if isinstance(error, InputError):
        text = as_keys(str(error))
    elif isinstance(error, MemoryError):
        text = "Out of memory. Lower fit.dim, or run where there is more."
    else:
        text = f"{type(error).__name__}: {error}. Its log has more."
    return " ".join(text.split())


def numbered(settings: Json, stem: str) -> list[str]:
    """The files STEM.0, STEM.1, … of a task's settings, in their order."""
    count = sum(name.startswith(f"{stem}.") for name in settings)
    return [settings[f"{stem}.{k}"] for k in range(count)]


def target_of(text: str | None, extra: dict[str, Array]) -> "Target | None":
    """The state that fidelity refers to: the one named, else the true one, else None."""
    return _named_state(text) if text else extra.get("truth")


def _parse_state(text: str) -> "Target":
    from fockfit import states

    return states.target(text)


_named_state = memory.kept(_parse_state, 256)
