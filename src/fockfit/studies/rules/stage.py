"""What the rules ask about a batch, and the words of their shell lines."""

import html
import math
import shlex
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import PurePath
from typing import Protocol

from fockfit.files import writing
from fockfit.studies.assets import HOME
from fockfit.studies.jobs import receipts, tickets
from fockfit.studies.jobs.records import Batch

_LEAST_MINUTES = 5
_SAFETY = 6  # the estimates are good to a factor of a few


class Wildcards(Protocol):
    """Snakemake's wildcards, of which each rule has one."""

    batch: str
    study: str
    figure: str


@dataclass(frozen=True)
class Unrecorded:
    """Text for params. Snakemake records only built-in types, so a change reruns nothing."""

    text: str

    def __str__(self) -> str:
        return self.text


class Stage:
    """The functions of `wildcards` for the rule that runs this stage's batches."""

    def __init__(self, name: str, find: Callable[[str, str], Batch]) -> None:
        self.name = name
        self.receipt = receipts.batch_path(name, "{batch}")
        self.log = tickets.log_path(name, "{batch}")
        self._ticket = cache(lambda batch: find(name, batch))

    def after(self, wildcards: Wildcards) -> list[str]:
        """The receipts that the job waits for."""
        return list(self._ticket(wildcards.batch)["after"])

    def ticket(self, wildcards: Wildcards) -> str:
        """The path of the job's ticket."""
        self._ticket(wildcards.batch)
        return tickets.ticket_path(wildcards.batch)

    def work(self, wildcards: Wildcards) -> str:
        """What the job does, for the log."""
        ticket = self._ticket(wildcards.batch)
        return f"{len(ticket['tasks'])} for {', '.join(ticket['studies'])}"

    def on_threads(self, wildcards: Wildcards, threads: int) -> Unrecorded:
        """For the log, the threads that Snakemake granted."""
        return Unrecorded(f", on {threads} threads" if threads > 1 else "")

    def threads(self, wildcards: Wildcards) -> int:
        """Threads to ask for. Snakemake lowers them to --cores and --max-threads."""
        return self._ticket(wildcards.batch).get("threads", 1)

    def mem_mb(self, wildcards: Wildcards, attempt: int) -> int:
        """Megabytes to ask for. Each retry doubles them."""
        return int(self._ticket(wildcards.batch)["megabytes"] * 2 ** (attempt - 1))

    def runtime(self, wildcards: Wildcards, attempt: int) -> int:
        """Minutes to ask for. Each retry triples them."""
        minutes = _LEAST_MINUTES + _SAFETY * self._ticket(wildcards.batch)["seconds"] / 60
        return int(math.ceil(minutes) * 3 ** (attempt - 1))

    def attempt(self, wildcards: Wildcards, attempt: int) -> int:
        """Which attempt this is. Snakemake tells only resources."""
        return attempt


def script(stage: str) -> Unrecorded:
    """The command that runs a stage with this Python. Moving the installation reruns nothing."""
    words = (PurePath(sys.executable), HOME / "scripts" / f"{stage}.py")
    return Unrecorded(" ".join(quoted(word) for word in words))


def quoted(path: PurePath) -> str:
    """A path as one word for this system's shell: bash, or on Windows cmd.exe or bash."""
    return f'"{path.as_posix()}"' if writing.on_windows() else shlex.quote(str(path))


def as_rst(text: str) -> Unrecorded:
    """reStructuredText that shows `text` as it is, whatever markup it holds."""
    return Unrecorded(".. raw:: html\n\n   <p>" + html.escape(" ".join(text.split())) + "</p>\n")
