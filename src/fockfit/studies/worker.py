"""What the scripts in scripts/ run: the work on one ticket."""

import sys
from importlib import import_module
from typing import Any

from fockfit.errors import InputError
from fockfit.studies import tickets
from fockfit.studies.hashing import code_digest, file_digest
from fockfit.studies.stages import as_keys


def main(stage: str) -> None:
    """Run `stage` on the ticket that the command line names. Bad input gives exit status 2."""
    try:
        run(stage, tickets.read_ticket(sys.argv[1]))
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)


def run(stage: str, ticket: tickets.Ticket) -> None:
    """Do the work on `ticket`, in this process."""
    module = import_module(f"fockfit.studies.stages.{stage}")
    if "tasks" not in ticket:
        module.run(ticket)
        return
    as_planned = all(code_digest(name) == code for name, code in ticket["code"].items())
    files = {}
    for path, settings in ticket["tasks"].items():
        print(path, settings, flush=True)
        try:
            _require_unchanged(settings)
            module.run(path, settings)
            _require_unchanged(settings)
        except InputError as error:
            raise InputError(f"In {', '.join(ticket['studies'])}: {as_keys(str(error))}") from None
        files[path] = tickets.fingerprint(path)
    if not as_planned:
        print("The source was edited after this job was planned. The next run will repeat it.")
    tickets.write_receipt(ticket, files if as_planned else {})


def _require_unchanged(settings: dict[str, Any]) -> None:
    for path, planned in settings.get("files", {}).items():
        if file_digest(path) != planned:
            raise InputError(f"{path} changed after this run was planned. Run snakemake again.")
