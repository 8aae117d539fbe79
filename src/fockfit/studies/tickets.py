"""Tickets and receipts: how a plan tells a job its work, and how the job records it.

A ticket is JSON, named by its own digest, so that nothing can change the work of a queued job. A
receipt is the ticket of a finished batch with the checksums of the files that it wrote.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from fockfit.errors import InputError
from fockfit.files.writing import atomic
from fockfit.studies.hashing import canonical, digest, file_digest

Ticket = dict[str, Any]

#: The stages whose tasks are batched, in the order in which they run.
BATCHED = ("simulate", "load", "build_matrix", "solve", "intervals")
RECEIPTS = Path("results/batches")
_TICKETS = Path(".snakemake/fockfit")


def write_json(path: str | Path, content: Any, indent: int | None = None) -> None:
    """Write `content` atomically."""
    text = json.dumps(content, indent=indent, sort_keys=True) if indent else canonical(content)
    with atomic(path) as temporary:
        temporary.write_text(text + "\n", encoding="ascii")


def ticket_path(name: str) -> str:
    """Where the ticket with this digest lies."""
    return f"{_TICKETS}/{name}.json"


def receipt_path(stage: str, name: str) -> str:
    """Where the receipt for the ticket with this digest lies."""
    return f"{RECEIPTS}/{stage}-{name}.json"


def issue(ticket: Ticket) -> str:
    """Store `ticket`, unless it is there already, and return its path."""
    path = ticket_path(digest(ticket))
    try:
        read_ticket(path)
    except InputError:
        write_json(path, ticket)
    return path


def read_ticket(path: str) -> Ticket:
    """The ticket at `path`, checked against its name."""
    with suppress(OSError, ValueError):
        ticket: Ticket = json.loads(Path(path).read_bytes())
        if digest(ticket) == Path(path).stem:
            return ticket
    raise InputError(f"The job's ticket {path} is missing or damaged. Run snakemake again.")


def read_receipts() -> dict[str, dict[str, Any]]:
    """Every undamaged receipt, by its path, oldest first."""
    found = {}
    for path in RECEIPTS.glob("*-*.json"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            receipt = json.loads(path.read_bytes())
            ticket = receipt["ticket"]
            named = path == Path(receipt_path(ticket["stage"], digest(ticket)))
            if named and receipt["check"] == digest(receipt["files"]):
                found[receipt_path(ticket["stage"], digest(ticket))] = receipt
    return dict(sorted(found.items(), key=lambda item: (item[1]["ticket"]["serial"], item[0])))


def write_receipt(ticket: Ticket, files: dict[str, Any]) -> None:
    """Record a finished batch, with the `fingerprint` of each file that later runs may use."""
    receipt = {"ticket": ticket, "files": files, "check": digest(files)}
    write_json(receipt_path(ticket["stage"], digest(ticket)), receipt)


def fingerprint(path: str) -> dict[str, Any]:
    """What `is_intact` needs to recognise this file."""
    return {"stat": _stat(path), "sha256": file_digest(path)}


def is_intact(path: str, recorded: dict[str, Any] | None) -> bool:
    """Whether the file is as a job left it. It is read only if it was touched or copied since."""
    try:
        return recorded is not None and (
            _stat(path) == recorded["stat"] or file_digest(path) == recorded["sha256"]
        )
    except (OSError, InputError):
        return False


def _stat(path: str) -> list[int]:
    status = Path(path).stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
