"""One call of Snakemake, as the rules see it."""

import atexit
import json
import os
import shutil
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, cast

from fockfit.dependencies import broken_install
from fockfit.errors import InputError
from fockfit.studies.hashing import digest
from fockfit.studies.jobs import receipts, tickets
from fockfit.studies.jobs.records import Batch, Figure, Table
from fockfit.studies.rules.invocation import Execution, execution_of, launch_of
from fockfit.studies.rules.stage import Unrecorded, Wildcards, as_rst

if TYPE_CHECKING:
    from snakemake.workflow import Workflow

    from fockfit.studies.plan.schedule import Schedule

#: Holds the targets of each study, for the jobs of a run.
_TARGETS = "FOCKFIT_TARGETS"
_OLDER = 2  # seconds by which times on the coarsest file systems must differ


class JobRun:
    """The view of a job on a cluster, which parses the Snakefile again.

    The config may have been edited by then, so a job makes no plan: it goes by its ticket.
    """

    def __init__(self) -> None:
        self._targets: dict[str, list[str]] = json.loads(os.environ.get(_TARGETS, "{}"))
        self.figures: list[str] = []

    @property
    def studies(self) -> list[str]:
        """The names of the studies and experiments."""
        return list(self._targets)

    def targets(self, study: str) -> list[str]:
        """The files that building `study` leaves."""
        return self._targets[study]

    def batch(self, stage: str, name: str) -> Batch:
        """The ticket with this digest."""
        return cast(Batch, tickets.read_ticket(tickets.ticket_path(name)))

    def cached(self) -> dict[tuple[str, ...], list[str]]:
        """The files of the cache that Snakemake is to own, by the studies that use them."""
        return {}


class MainRun(JobRun):
    """The view of the process that plans. A bad config ends it, with exit status 2."""

    def __init__(self, config: Mapping[str, object], workflow: "Workflow", guest: bool) -> None:
        self._workflow, self._launch = workflow, launch_of(workflow)
        with _refusing("Error in the config"):
            from fockfit.estimation.threads import ENVIRONMENT
            from fockfit.studies.plan.plan import Plan
            from fockfit.studies.rules import handover

            home = Path(workflow.basedir)
            self._plan = Plan(handover.settings_in_force(config, self._launch, home, guest))
        self._config, self._planned = config, handover.own_part(config)
        self._targets = {study: self._plan.targets(study) for study in self._plan.tables}
        self.figures = list(self._plan.figures)
        self._issued: dict[str, list[str]] = {}
        os.environ[_TARGETS] = json.dumps(self._targets)
        for name, value in ENVIRONMENT.items():
            os.environ.setdefault(name, value)

    def batch(self, stage: str, name: str) -> Batch:
        ticket = self._schedule.batches.tickets[receipts.batch_path(stage, name)]
        if not self._execution.dry:
            with _refusing("Error"):
                tickets.issue(ticket)
        return ticket

    def cached(self) -> dict[tuple[str, ...], list[str]]:
        """Only for --delete-all-output: as outputs, the files of 10,000 fits slow every plan."""
        found = defaultdict(list)
        for task in self._plan.tasks if self._launch.deleting else ():
            if Path(task.path).exists():
                found[tuple(sorted(task.users))].append(task.path)
        return found

    def table_order(self, wildcards: Wildcards) -> list[str]:
        """The table's ticket, as an input."""
        return self._issue("aggregate", self._schedule.tables[wildcards.study])

    def table_receipts(self, wildcards: Wildcards) -> list[str]:
        """The receipts of the batches whose results the table shows."""
        owned = [files[0] for users, files in self._cached.items() if wildcards.study in users]
        return [*self._schedule.tables[wildcards.study]["after"], *owned]

    def table_ticket(self, wildcards: Wildcards) -> str:
        """The path of the table's ticket."""
        return tickets.ticket_path(digest(self._schedule.tables[wildcards.study]))

    def figure_order(self, wildcards: Wildcards) -> list[str]:
        """The figure's ticket, as an input."""
        return self._issue("plot", self._schedule.figures[wildcards.figure])

    def figure_table(self, wildcards: Wildcards) -> list[str]:
        """The table that the figure shows, and for the curves of a series that of its states."""
        figure = self._plan.figures[wildcards.figure]
        states = [self._plan.tables[figure["states"]]["table"]] if "states" in figure else []
        return [figure["table"], *states]

    def figure_study(self, wildcards: Wildcards) -> str:
        """The study that the figure belongs to."""
        return self._plan.figures[wildcards.figure]["study"]

    def figure_caption(self, wildcards: Wildcards) -> Unrecorded:
        """The figure's text in the report."""
        return as_rst(self._plan.captions[wildcards.figure])

    @cached_property
    def _cached(self) -> dict[tuple[str, ...], list[str]]:
        return self.cached()

    @cached_property
    def _execution(self) -> Execution:
        """Known when Snakemake first asks about a job. A real run then checks that it may start."""
        from fockfit.studies.rules import activity, cluster

        execution = execution_of(self._workflow, self._launch)
        if not execution.dry:
            with _refusing("Error"):
                cluster.require_status_command(execution)
                activity.announce_run()
        return execution

    @cached_property
    def _schedule(self) -> "Schedule":
        """Made when Snakemake first asks about a job, and so after it has read every Snakefile."""
        from fockfit.studies.plan.batches import Conditions
        from fockfit.studies.plan.schedule import Schedule
        from fockfit.studies.rules import handover

        run = self._execution
        if handover.own_part(self._config) != self._planned:
            with _refusing("Error in the Snakefile"):
                raise InputError(
                    "the config changed after fockfit's rules had read it. Move the configfile: "
                    "line, or whatever else sets config, above the lines that include them."
                )
        attempts = 1 + run.retries if run.cluster else 1
        cores = 1 if run.cluster else run.cores
        return Schedule(self._plan, Conditions(run.cluster, cores, attempts, self._forced()))

    def _forced(self) -> frozenset[str]:
        """The studies and stages that -R or -F name. A module's rules may have a prefix."""
        if self._execution.force_all:
            return frozenset(tickets.BATCHED)
        names = sorted([*self.studies, *tickets.BATCHED], key=len, reverse=True)
        words = [word for word in self._execution.forced if "/" not in word]
        meant = (next((n for n in names if f"_{word}".endswith(f"_{n}")), "") for word in words)
        return frozenset(filter(None, meant))

    def _issue(self, stage: str, ticket: Table | Figure) -> list[str]:
        """The ticket as an input: newer than the outputs if they are due, and otherwise ancient.

        So Snakemake runs the job exactly when it is due, whatever its --rerun-triggers are.
        """
        receipt = receipts.presentation_path(stage, ticket["name"])
        if receipt not in self._issued:
            due = receipt in self._schedule.due
            with _refusing("Error"):
                self._issued[receipt] = [self._order(ticket)] if due else self._recall(ticket)
        return self._issued[receipt]

    def _order(self, ticket: Table | Figure) -> str:
        if self._execution.dry:
            return tickets.issue(ticket, self._scratch)
        path = tickets.issue(ticket)
        before = Path(path).stat().st_mtime - _OLDER
        for output in ticket["outputs"]:  # it may come from a machine whose clock is ahead
            with suppress(OSError):
                if Path(output).stat().st_mtime > before:
                    os.utime(output, (before, before))
        return path

    def _recall(self, ticket: Table | Figure) -> list[str]:
        from snakemake.io import ancient

        path = tickets.ticket_path(digest(ticket)) if self._execution.dry else tickets.issue(ticket)
        return [ancient(path)] if Path(path).exists() else []

    @cached_property
    def _scratch(self) -> str:
        """A folder outside the project, for the tickets of a dry run."""
        folder = tempfile.mkdtemp(prefix="fockfit-")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        return Path(folder).as_posix()


def require_own_paths(declared: str) -> None:
    """Refuse a module whose outputs were moved. `declared` is where Snakemake expects a table."""
    if declared != "results/tables/{study}.csv":
        with _refusing("Error in the Snakefile"):
            raise InputError(
                f"fockfit writes to results/, not to {declared}. Remove prefix: or replace_prefix: "
                "from the module; to move everything, use workdir: or --directory."
            )


@contextmanager
def _refusing(heading: str) -> Iterator[None]:
    """End the process with a message, where Snakemake would show a traceback."""
    try:
        yield
    except Exception as error:
        if text := broken_install(error):
            print(f"Error: {text}", file=sys.stderr)
        elif isinstance(error, InputError):
            print(f"{heading}: {error}", file=sys.stderr)
        else:
            raise
        sys.exit(2)
