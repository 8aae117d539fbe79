"""Tasks gathered into jobs. Only unfinished tasks enter a new batch; the rest keep their old one.

So the size of batches has no effect on what runs again, and a second run finds the very jobs
that the first one finished.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from fockfit.studies.hashing import code_digest, digest
from fockfit.studies.jobs import receipts
from fockfit.studies.jobs.records import Batch
from fockfit.studies.jobs.tickets import BATCHED
from fockfit.studies.plan.tasks import Task


@dataclass(frozen=True)
class Conditions:
    """How a run was asked for. None of it changes a name or a setting."""

    cluster: bool = False
    #: The cores that local jobs share.
    cores: int = 1
    #: How often a job on a cluster may be submitted.
    attempts: int = 1
    #: The studies and the stages to compute afresh.
    forced: frozenset[str] = frozenset()


@dataclass(frozen=True, order=True)
class _Group:
    """What the tasks of one batch have in common.

    Studies share a job only for work that they share, so that building one builds nothing else.
    """

    step: int
    studies: tuple[str, ...]
    files: str
    threads: int


class Batches:
    """Which batch makes each of `tasks`."""

    def __init__(self, tasks: Sequence[Task], seconds: float, conditions: Conditions) -> None:
        #: The ticket behind each receipt, whether that exists yet or not.
        self.tickets: dict[str, Batch] = {}
        #: The receipt for each task's file.
        self.receipts: dict[str, str] = {}
        #: The receipts that do not exist yet, in an order in which their batches can run.
        self.pending: dict[str, Batch] = {}
        #: For each file, the last receipt that tells of it, even if that no longer holds.
        self.latest: dict[str, str] = {}
        self._conditions, self._serial = conditions, 1
        self._recall(tasks)
        groups = defaultdict(list)
        for task in tasks:
            if task.path not in self.receipts:
                step, studies = BATCHED.index(task.stage), tuple(sorted(task.users))
                groups[_Group(step, studies, digest(task.files), task.cost.threads)].append(task)
        split = {group: list(_split(groups[group], seconds)) for group in sorted(groups)}
        for group, batches in split.items():
            threads = group.threads
            if threads > 1 and not conditions.cluster:
                # Two fits side by side beat one on two threads, so only spare cores are threads.
                alike = [one for one in split if one.step == group.step and one.threads > 1]
                jobs = sum(len(split[one]) for one in alike if one.studies == group.studies)
                threads = max(1, min(threads, conditions.cores // jobs))
            for batch in batches:
                self._add(batch, threads)

    def with_earlier(self, paths: set[str]) -> set[str]:
        """These receipts, and all that they wait for, however indirectly."""
        earlier = {one for path in paths for one in self.tickets[path]["after"]}
        return paths | self.with_earlier(earlier) if earlier else paths

    def _recall(self, tasks: Sequence[Task]) -> None:
        stored = receipts.read_batches()
        latest = self.latest
        for path, receipt in stored.items():
            ticket = receipt["ticket"]
            self._serial = ticket["serial"] + 1
            if all(earlier in self.tickets for earlier in ticket["after"]):
                self.tickets[path] = ticket
                latest |= dict.fromkeys(ticket["tasks"], path)
        for task in tasks:
            if task.path in latest and not self._is_forced(task):
                receipt = stored[latest[task.path]]
                current = receipt["ticket"]["code"] == _code(task)
                if current and receipts.is_intact(task.path, receipt["files"].get(task.path)):
                    self.receipts[task.path] = latest[task.path]

    def _is_forced(self, task: Task) -> bool:
        forced = self._conditions.forced
        return bool(forced) and not forced.isdisjoint([*task.users, *task.stages])

    def _add(self, batch: list[Task], threads: int) -> None:
        first = batch[0]
        ticket: Batch = {
            "stage": first.stage,
            "studies": sorted(first.users),
            "tasks": {task.path: task.settings for task in batch},
            "after": sorted({self.receipts[one.path] for task in batch for one in task.inputs}),
            "code": _code(first),
            "serial": self._serial,
            "seconds": round(sum(task.cost.seconds for task in batch), 1),
            "megabytes": round(max(task.cost.megabytes for task in batch)),
            "threads": threads,
            "attempts": self._conditions.attempts,
            "resume": not self._is_forced(first),
        }
        # A damaged receipt must not pass for this batch's.
        while Path(path := receipts.batch_path(first.stage, digest(ticket))).exists():
            ticket["serial"] += 1
        self._serial = ticket["serial"] + 1
        self.tickets[path] = self.pending[path] = ticket
        self.receipts |= {task.path: path for task in batch}


def _code(task: Task) -> dict[str, str]:
    return {stage: code_digest(stage) for stage in task.stages}


def _split(tasks: list[Task], seconds: float) -> Iterator[list[Task]]:
    """`tasks` in runs of about equal cost, none much above `seconds` unless it is one task."""
    total = sum(task.cost.seconds for task in tasks)
    share = total / math.ceil(total / max(seconds, 1e-6))
    batch: list[Task] = []
    cost = 0.0
    for task in tasks:
        if batch and cost + task.cost.seconds / 2 > share:
            yield batch
            batch, cost = [], 0.0
        batch.append(task)
        cost += task.cost.seconds
    yield batch
