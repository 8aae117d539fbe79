"""Keeps runs and `fockfit prune` apart.

Each leaves a mark and only then looks for the other's, so they cannot both go ahead.
"""

import atexit
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from fockfit.errors import InputError
from fockfit.studies.hashing import digest
from fockfit.studies.jobs.tickets import TICKETS, write_json

_MARKS = Path(TICKETS, "active")
_SNAKEMAKES_LOCKS = Path(".snakemake/locks")


def announce_run() -> None:
    """Mark this process as a run until it ends. Refuses while the cache is being pruned."""
    atexit.register(_unmark, _mark("run"))
    for mark in _live("prune"):
        raise InputError(
            f"fockfit prune is deleting files here. Wait for it; if it was killed, delete {mark}."
        )


@contextmanager
def pruning() -> Iterator[None]:
    """Keep runs from starting within this block. Refuses beside one."""
    own = _mark("prune")
    try:
        if any(_SNAKEMAKES_LOCKS.glob("*")):
            raise InputError(
                "A workflow is running in this folder, so nothing was deleted. Wait for it; if it "
                "was killed, let its jobs end and run `snakemake --unlock`."
            )
        for mark in _live("run"):
            raise InputError(
                "A workflow is running in this folder, so nothing was deleted. Wait for it; if it "
                f"was killed, delete {mark}."
            )
        yield
    finally:
        _unmark(own)


def _mark(role: str) -> Path:
    path = (_MARKS / f"{role}-{_machine()}-{os.getpid()}").absolute()
    write_json(path, {"host": socket.gethostname()})
    return path


def _unmark(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


def _live(role: str) -> list[Path]:
    """The marks of processes that may still run. Those of dead ones on this machine are removed."""
    found = []
    for path in _MARKS.glob(f"{role}-*-*"):
        machine, _, process = path.name.removeprefix(f"{role}-").partition("-")
        if machine == _machine() and process.isdigit() and not psutil.pid_exists(int(process)):
            _unmark(path)
        else:
            found.append(path)
    return found


def _machine() -> str:
    return digest(socket.gethostname())[:8]
