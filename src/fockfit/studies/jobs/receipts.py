"""Receipts: how a job records its work, with a fingerprint of each file that it wrote.

A file counts as done only while a receipt vouches for it. Until a batch has its receipt, it notes
each finished file in a journal, so that a job that is killed loses only the task in hand.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import cast

from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.studies.hashing import canonical, digest, file_digest
from fockfit.studies.jobs.records import Batch, BatchReceipt, Fingerprint, PresentationReceipt
from fockfit.studies.jobs.tickets import write_json

BATCHES = "results/batches"
PRESENTED = "results/receipts"


def batch_path(stage: str, name: str) -> str:
    """Where the receipt for the batch with this digest lies."""
    return f"{BATCHES}/{stage}-{name}.json"


def presentation_path(stage: str, name: str) -> str:
    """Where the receipt for the table or figure with this name lies."""
    return f"{PRESENTED}/{stage}-{name}.json"


def write(path: str, receipt: BatchReceipt | PresentationReceipt) -> None:
    """Store `receipt` with a checksum of its own."""
    write_json(path, {**receipt, "check": digest(receipt)})


def read(path: str | Path) -> Json | None:
    """The receipt at `path`, unless it is missing or damaged."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        receipt: Json = json.loads(Path(path).read_bytes())
        check = receipt.pop("check")
        if check == digest(receipt) or _is_of_first_release(receipt, check):
            return receipt
    return None


def _is_of_first_release(receipt: Json, check: str) -> bool:
    """Those have a checksum of their files only. Their name is that of their ticket."""
    return set(receipt) == {"ticket", "files"} and check == digest(receipt["files"])


def read_presentation(stage: str, name: str) -> PresentationReceipt | None:
    """The receipt of a table or a figure."""
    receipt = read(presentation_path(stage, name))
    return cast(PresentationReceipt, receipt) if receipt and "ordered" in receipt else None


def read_batches() -> dict[str, BatchReceipt]:
    """Every undamaged receipt of a batch, by its path, oldest first."""
    found: dict[str, BatchReceipt] = {}
    for path in Path(BATCHES).glob("*-*.json"):
        receipt = read(path)
        if receipt and isinstance(ticket := receipt["ticket"], dict):
            named = batch_path(ticket.get("stage", ""), digest(ticket))
            if named == path.as_posix():
                found[named] = cast(BatchReceipt, receipt)
    return dict(sorted(found.items(), key=lambda item: (item[1]["ticket"]["serial"], item[0])))


def failures(paths: Iterable[str]) -> dict[str, str]:
    """The files that these batches could not make, each with the reason.

    An old batch may be among them for the sake of its other files, so a later one overrules it.
    """
    found = []
    for path in paths:
        if (receipt := read(path)) is None:
            raise InputError(f"The receipt {path} is missing or damaged. Run snakemake again.")
        found.append(receipt)
    reasons: dict[str, str] = {}
    for receipt in sorted(found, key=lambda one: one["ticket"]["serial"]):
        for file in receipt["ticket"]["tasks"]:
            reasons.pop(file, None)
        reasons |= receipt.get("failures", {})
    return reasons


class Journal:
    """The files that a batch has finished so far, a line each."""

    def __init__(self, ticket: Batch) -> None:
        self._ticket = ticket
        self._code = digest(ticket["code"])
        self.path = Path(batch_path(ticket["stage"], digest(ticket))).with_suffix(".journal")

    def finished(self) -> dict[str, Fingerprint]:
        """The batch's files that an interrupted job made with the same source, if still intact."""
        others = self.path.parent.glob(f"{self._ticket['stage']}-*.journal")
        found = {}
        for journal in others if self._ticket["resume"] else [self.path]:
            for entry in journal_entries(journal):
                path, recorded = entry["path"], entry["fingerprint"]
                wanted = path in self._ticket["tasks"] and entry["code"] == self._code
                if wanted and is_intact(path, recorded):
                    found[path] = recorded
        return found

    def note(self, path: str, recorded: Fingerprint) -> None:
        """Add a finished file. Without a journal only time is lost, so this cannot fail."""
        entry = {"path": path, "fingerprint": recorded, "code": self._code}
        with suppress(OSError):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("a", encoding="ascii") as file:
                file.write("\n" + canonical(entry))  # after a line that a kill cut short, too


def journal_entries(journal: Path) -> list[Json]:
    """The whole lines of a journal."""
    entries = []
    with suppress(OSError):
        for line in journal.read_bytes().splitlines():
            with suppress(ValueError, TypeError):
                if set(entry := json.loads(line)) == {"path", "fingerprint", "code"}:
                    entries.append(entry)
    return entries


def fingerprint(path: str) -> Fingerprint:
    """What `is_intact` needs to recognise this file."""
    return {"stat": _stat(path), "sha256": file_digest(path)}


def is_intact(path: str, recorded: Fingerprint | None) -> bool:
    """Whether the file is as a job left it. It is read only if it was touched or copied since."""
    try:
        return recorded is not None and (
            _stat(path) == recorded["stat"] or file_digest(path) == recorded["sha256"]
        )
    except (OSError, InputError, KeyError):
        return False


def _stat(path: str) -> list[int]:
    status = Path(path).stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]
