"""What the scripts in scripts/ run: the work on one ticket.

A task that fails does not fail its job. The reason goes into the receipt, and from there into a row
of the table; `require_fits` then fails the run. So bad input is never submitted twice.
"""

import os
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import cast

from fockfit.checks import Json
from fockfit.console import SPELT
from fockfit.dependencies import broken_install
from fockfit.errors import InputError
from fockfit.limits import TooLarge
from fockfit.studies.hashing import code_digest, digest, file_digest
from fockfit.studies.jobs import receipts, tickets
from fockfit.studies.jobs.records import Batch, Figure, Table
from fockfit.studies.stages import memory, reason

#: The settings of a task that name its inputs.
_INPUTS = ("data", "matrix", "fit")
_ERRORS_SHOWN = 5


def main(stage: str) -> None:
    """Run `stage` on the ticket that the command line names. A second argument is the attempt."""
    try:
        ticket = tickets.read_ticket(sys.argv[1])
        if stage == "require_fits":
            require_fits(ticket["name"])
        elif stage in tickets.BATCHED:
            _log_to(tickets.log_path(stage, Path(sys.argv[1]).stem))
            run_batch(cast(Batch, ticket), int(sys.argv[2]))
        else:
            _log_to(tickets.log_path(stage, ticket["name"]))
            present(stage, cast(Table | Figure, ticket))
    except Exception as error:
        if not isinstance(error, InputError) and not broken_install(error):
            raise
        print(f"Error: {broken_install(error) or error}", file=sys.stderr)
        sys.exit(2)


def run_batch(ticket: Batch, attempt: int = 1) -> None:
    """Make the files of a batch, and its receipt."""
    memory.forget()
    as_planned = all(code_digest(name) == code for name, code in ticket["code"].items())
    journal = receipts.Journal(ticket)
    files, failures = journal.finished(), {}
    failed_before = receipts.failures(ticket["after"])
    short_of_memory = False
    for path, settings in ticket["tasks"].items():
        inputs = [settings[key] for key in _INPUTS if isinstance(settings.get(key), str)]
        if path in files:
            print(path, "is kept from an interrupted job", flush=True)
        elif causes := [failed_before[one] for one in inputs if one in failed_before]:
            failures[path] = causes[0]
        else:
            print(path, settings, flush=True)
            try:
                _make(ticket["stage"], path, settings)
                files[path] = receipts.fingerprint(path)
            except Exception as error:
                if not isinstance(error, InputError):
                    traceback.print_exc()
                failures[path] = reason(error)
                print(f"Error: {failures[path]}", flush=True)
                short_of_memory |= isinstance(error, TooLarge | MemoryError)
            if as_planned and path in files:
                journal.note(path, files[path])
    for path in failures:  # what an earlier run left under this name is not this run's result
        with suppress(OSError):
            Path(path).unlink()
    if short_of_memory and attempt < ticket["attempts"]:
        raise InputError("This job needs more memory, which its next attempt will ask for.")
    if not as_planned:
        print("The source was edited after this job was planned. The next run will repeat it.")
    receipts.write(
        receipts.batch_path(ticket["stage"], digest(ticket)),
        {"ticket": ticket, "files": files if as_planned else {}, "failures": failures},
    )
    with suppress(OSError):
        journal.path.unlink()


def present(stage: str, ticket: Table | Figure) -> None:
    """Make a table or a figure, and its receipt."""
    memory.forget()
    as_planned = code_digest(stage) == ticket["code"][stage]
    targets = [{"files": point["files"]} for point in ticket["points"] if point["files"]]
    for target in {digest(target): target for target in targets}.values():
        _require_unchanged(target)
    errors = import_module(f"fockfit.studies.stages.{stage}").run(ticket) or []
    files = {path: receipts.fingerprint(path) for path in ticket["outputs"] if as_planned}
    receipts.write(
        receipts.presentation_path(stage, ticket["name"]),
        {"ticket": digest(ticket), "ordered": ticket["ordered"], "files": files, "errors": errors},
    )


def require_fits(study: str) -> None:
    """Fail if the study's table has rows with an error. The table and its figures stay."""
    if (receipt := receipts.read_presentation("aggregate", study)) is None:
        raise InputError(f"The receipt of the table of {study} is damaged. Run snakemake again.")
    errors = receipt["errors"]
    verdict = f"Rows with an error in results/tables/{study}.csv: {len(errors)}."
    log = Path(tickets.log_path("require_fits", study))
    log.parent.mkdir(parents=True, exist_ok=True)
    log.write_text(verdict + "\n", encoding="locale", errors=SPELT)
    if errors:
        more = ["… its column error has the rest."] * (len(errors) > _ERRORS_SHOWN)
        raise InputError("\n  ".join([verdict, *errors[:_ERRORS_SHOWN], *more]))
    tickets.write_json(receipts.presentation_path("require_fits", study), {"errors": 0})


def _make(stage: str, path: str, settings: Json) -> None:
    _require_unchanged(settings)
    import_module(f"fockfit.studies.stages.{stage}").run(path, settings)
    _require_unchanged(settings)


def _require_unchanged(settings: Json) -> None:
    for path, planned in settings.get("files", {}).items():
        if file_digest(path) != planned:
            raise InputError(f"{path} changed after this run was planned. Run snakemake again.")


def _log_to(path: str) -> None:
    """Send all output to `path`, which holds a user's words and so stays out of shell lines."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with Path(path).open("ab") as log:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())
    # Snakemake shows logs in the system's encoding, which on Windows has no Greek.
    sys.stdout = sys.stderr = open(  # noqa: SIM115
        sys.stdout.fileno(), "w", 1, "locale", SPELT, closefd=False
    )
