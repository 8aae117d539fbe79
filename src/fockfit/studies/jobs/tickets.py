"""Tickets: how a plan tells a job its work.

A ticket is JSON, named by its own digest, so that nothing can change the work of a queued job.
Paths are written with / on every system, as Snakemake wants them.
"""

import json
from contextlib import suppress
from pathlib import Path

from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.files.writing import atomic
from fockfit.studies.hashing import canonical, digest
from fockfit.studies.jobs.records import Ticket

#: The stages whose tasks are batched, in the order in which they run.
BATCHED = (
    *("simulate", "load", "build_matrix", "share_calibration"),
    *("solve", "intervals", "fit_rates"),
)
TICKETS = ".snakemake/fockfit"
LOGS = "results/logs"


def write_json(path: str | Path, content: object, indent: int | None = None) -> None:
    """Write `content` atomically."""
    text = json.dumps(content, indent=indent, sort_keys=True) if indent else canonical(content)
    with atomic(path) as temporary:
        temporary.write_bytes(f"{text}\n".encode("ascii"))


def ticket_path(name: str, folder: str = TICKETS) -> str:
    """Where the ticket with this digest lies."""
    return f"{folder}/{name}.json"


def log_path(stage: str, name: str) -> str:
    """The log of the batch with this digest, or of the table or figure with this name."""
    return f"{LOGS}/{stage}-{name}.log"


def issue(ticket: Ticket, folder: str = TICKETS) -> str:
    """Store `ticket`, unless it is there already, and return its path."""
    path = ticket_path(digest(ticket), folder)
    try:
        read_ticket(path)
    except InputError:
        write_json(path, ticket)
    return path


def read_ticket(path: str) -> Json:
    """The ticket at `path`, checked against its name."""
    with suppress(OSError, ValueError):
        ticket: Json = json.loads(Path(path).read_bytes())
        if digest(ticket) == Path(path).stem:
            return ticket
    raise InputError(f"The job's ticket {path} is missing or damaged. Run snakemake again.")
