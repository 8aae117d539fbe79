"""Tasks gathered into jobs. Only unfinished tasks enter a new batch; the rest keep their old one.

So the size of batches has no effect on what runs again, and a second run finds the very jobs
that the first one finished.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from fockfit.studies import tickets
from fockfit.studies.hashing import code_digest, digest
from fockfit.studies.tasks import Task


class Batches:
    """Which batch makes each of `tasks`."""

    def __init__(self, tasks: Sequence[Task], seconds: float) -> None:
        #: The ticket behind each receipt, whether that exists yet or not.
        self.tickets: dict[str, tickets.Ticket] = {}
        #: The receipt for each task's file.
        self.receipts: dict[str, str] = {}
        self._serial = 1
        self._recall(tasks)
        groups = defaultdict(list)
        for task in tasks:
            if task.path not in self.receipts:
                # Studies share a job only for work that they share, so that a failure in one
                # cannot hold up another, and building one builds nothing else.
                groups[
                    tickets.BATCHED.index(task.stage), *sorted(task.users), digest(task.files)
                ].append(task)
        for group in sorted(groups):
            for batch in _split(groups[group], seconds):
                self._add(batch)

    def _recall(self, tasks: Sequence[Task]) -> None:
        latest: dict[str, tuple[str, Any]] = {}
        for path, receipt in tickets.read_receipts().items():
            ticket = receipt["ticket"]
            self._serial = ticket["serial"] + 1
            if all(earlier in self.tickets for earlier in ticket["after"]):
                self.tickets[path] = ticket
                latest |= {file: (path, receipt["files"].get(file)) for file in ticket["tasks"]}
        for task in tasks:
            if task.path in latest:
                path, recorded = latest[task.path]
                current = self.tickets[path]["code"] == _code(task)
                if current and tickets.is_intact(task.path, recorded):
                    self.receipts[task.path] = path

    def _add(self, batch: list[Task]) -> None:
        first = batch[0]
        ticket = {
            "stage": first.stage,
            "studies": sorted(first.users),
            "tasks": {task.path: task.settings for task in batch},
            "after": sorted({self.receipts[one.path] for task in batch for one in task.inputs}),
            "code": _code(first),
            "seconds": round(sum(task.seconds for task in batch), 1),
            "megabytes": round(max(task.megabytes for task in batch)),
        }
        while True:  # a damaged receipt must not pass for this batch's
            ticket["serial"] = self._serial
            self._serial += 1
            if not Path(path := tickets.receipt_path(first.stage, digest(ticket))).exists():
                break
        self.tickets[path] = ticket
        self.receipts |= {task.path: path for task in batch}


def _code(task: Task) -> dict[str, str]:
    return {stage: code_digest(stage) for stage in task.stages}


def _split(tasks: list[Task], seconds: float) -> Iterator[list[Task]]:
    """`tasks` in runs of about equal cost, none much above `seconds` unless it is one task."""
    total = sum(task.seconds for task in tasks)
    share = total / math.ceil(total / max(seconds, 1e-6))
    batch: list[Task] = []
    cost = 0.0
    for task in tasks:
        if batch and cost + task.seconds / 2 > share:
            yield batch
            batch, cost = [], 0.0
        batch.append(task)
        cost += task.seconds
    yield batch
