"""The files that the workflow made, and that a config no longer uses."""

import json
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from fockfit.studies.jobs import receipts, tickets
from fockfit.studies.jobs.records import Figure, Table
from fockfit.studies.plan.batches import Batches, Conditions
from fockfit.studies.plan.plan import Plan
from fockfit.studies.plan.tasks import FOLDERS

_DIGEST = "[0-9a-f]{20}"
_OF_BATCH = rf"({'|'.join(tickets.BATCHED)})-{_DIGEST}\.(json|journal|log)"
_PARTIAL = r"\.partial-[0-9a-f]{32}(\.\w+)?"
_PRESENTING = ("aggregate", "plot", "require_fits")
_SHOWN_IN = ("results/tables", "results/figures", "results/provenance")


def unused_files(plans: Sequence[Plan]) -> list[Path]:
    """What none of `plans` needs. Links, and files that someone else wrote or edited, are left."""
    needed = {Path(path).resolve() for plan in plans for path in _needed(plan)}
    ours = {*_cache(), *_records(), *_presented()}
    return sorted(path for path in ours if path.resolve() not in needed)


def _needed(plan: Plan) -> Iterator[str]:
    for task in plan.tasks:
        yield task.path
        yield from task.settings.get("files", {})  # a stored fit may serve as a state
    batches = Batches(plan.tasks, 0, Conditions())
    latest = {batches.latest[task.path] for task in plan.tasks if task.path in batches.latest}
    for receipt in batches.with_earlier(latest):
        stage, _, name = Path(receipt).stem.partition("-")
        yield from (receipt, tickets.log_path(stage, name), tickets.ticket_path(name))
    unfinished = {path for ticket in batches.pending.values() for path in ticket["tasks"]}
    for journal in Path(receipts.BATCHES).glob("*.journal"):
        if any(entry["path"] in unfinished for entry in receipts.journal_entries(journal)):
            yield str(journal)
    shown: dict[str, Mapping[str, Table | Figure]] = {
        "aggregate": plan.tables,
        "require_fits": plan.tables,
        "plot": plan.figures,
    }
    for stage, named in shown.items():
        for name, ticket in named.items():
            yield from ticket["outputs"]
            yield from (path for point in ticket["points"] for path in point["files"])
            yield from (receipts.presentation_path(stage, name), tickets.log_path(stage, name))
            if made := receipts.read_presentation(stage, name):
                yield tickets.ticket_path(made["ticket"])


def _cache() -> Iterator[Path]:
    """Files named by a digest that a job was to write, or that say of themselves they are ours."""
    ordered = {path for one in receipts.read_batches().values() for path in one["ticket"]["tasks"]}
    for folder in set(FOLDERS.values()):
        for path in _files(folder, rf"{_DIGEST}\.(npz|json)"):
            if path.as_posix() in ordered or _format(path).startswith("fockfit-"):
                yield path


def _format(path: Path) -> str:
    with suppress(OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        if path.suffix == ".json":
            return str(json.loads(path.read_bytes())["format"])
        with zipfile.ZipFile(path) as archive, archive.open("header.npy") as member:
            header = np.lib.format.read_array(member, allow_pickle=False)
        return str(json.loads(str(header))["format"])
    return ""


def _records() -> Iterator[Path]:
    """The tickets, receipts, journals and logs of batches, and half-written files."""
    yield from _files(tickets.TICKETS, rf"{_DIGEST}\.json")
    for folder in (receipts.BATCHES, tickets.LOGS):
        yield from _files(folder, _OF_BATCH)
    records = (tickets.TICKETS, receipts.BATCHES, receipts.PRESENTED)
    for folder in (*FOLDERS.values(), *_SHOWN_IN, *records):
        yield from _files(folder, _PARTIAL)


def _presented() -> Iterator[Path]:
    """Tables and figures that are still as their jobs left them, with their receipts and logs."""
    for path in _files(receipts.PRESENTED, rf"({'|'.join(_PRESENTING)})-.+\.json"):
        stage, _, name = path.stem.partition("-")
        if receipt := receipts.read_presentation(stage, name):
            found = [
                file
                for file, recorded in receipt["files"].items()
                if Path(file).parent.as_posix() in _SHOWN_IN and receipts.is_intact(file, recorded)
            ]
            for step in (stage, "require_fits") if stage == "aggregate" else (stage,):
                found += [receipts.presentation_path(step, name), tickets.log_path(step, name)]
            yield from filter(_is_plain, map(Path, found))


def _files(folder: str, pattern: str) -> list[Path]:
    named = [path for path in Path(folder).glob("*") if re.fullmatch(pattern, path.name)]
    return list(filter(_is_plain, named))


def _is_plain(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()
