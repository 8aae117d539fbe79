"""A plan against what is on disk: the jobs that are done, and those that are due."""

import time
from typing import TypeVar

from fockfit.studies.hashing import digest
from fockfit.studies.jobs import receipts
from fockfit.studies.jobs.records import Figure, Table
from fockfit.studies.plan.batches import Batches, Conditions
from fockfit.studies.plan.plan import Plan

#: Estimated CPU seconds in a batch. A job itself costs about 1 s locally and 10 s on a cluster.
_LOCAL_SECONDS, _CLUSTER_SECONDS = 15, 300

Shown = TypeVar("Shown", Table, Figure)


class Schedule:
    """The tickets of all the jobs of `plan`."""

    def __init__(self, plan: Plan, conditions: Conditions) -> None:
        if (seconds := plan.batch_seconds) is None:
            seconds = _CLUSTER_SECONDS if conditions.cluster else _LOCAL_SECONDS
        self.batches = Batches(plan.tasks, seconds, conditions)
        #: The receipts of the tables and figures that have to be made.
        self.due: set[str] = set()
        self.tables: dict[str, Table] = {}
        self.figures: dict[str, Figure] = {}
        for name, table in plan.tables.items():
            rounds = [paths for point in table["points"] for paths in point["rounds"]]
            files = {str(file) for paths in rounds for file in paths.values()}
            after = sorted({self.batches.receipts[file] for file in files})
            waiting = not self.batches.pending.keys().isdisjoint(after)
            table = table.copy()
            table["after"] = after
            self.tables[name] = self._order("aggregate", table, waiting)
        sources = {name: digest(table) for name, table in self.tables.items()}
        for name, figure in plan.figures.items():
            figure = figure.copy()
            figure["source"] = sources[figure["study"]]
            if "states" in figure:
                figure["source"] += sources[figure["states"]]
            self.figures[name] = self._order("plot", figure)

    def _order(self, stage: str, ticket: Shown, waiting: bool = False) -> Shown:
        """`ticket` as it was last carried out, if its outputs still stand; else a new order."""
        receipt = receipts.read_presentation(stage, ticket["name"])
        if receipt and not waiting:
            ticket["ordered"] = receipt["ordered"]
            intact = (receipts.is_intact(p, receipt["files"].get(p)) for p in ticket["outputs"])
            if receipt["ticket"] == digest(ticket) and all(intact):
                return ticket
        ticket["ordered"] = time.time_ns()
        self.due.add(receipts.presentation_path(stage, ticket["name"]))
        return ticket
