"""What the rules ask about a job.

A job on a cluster parses the Snakefile again. It then has no plan and reads no config: all that it
knows is its ticket.
"""

import html
import math
from functools import cache
from typing import TYPE_CHECKING, Any

from fockfit.studies import tickets

if TYPE_CHECKING:
    from fockfit.studies.plan import Plan

_LEAST_MINUTES = 5
_SAFETY = 6  # the estimates are good to a factor of a few


class Stage:
    """The functions of `wildcards` for the rule that runs this stage's batches."""

    def __init__(self, name: str, plan: "Plan | None") -> None:
        self.name, self._plan = name, plan
        self.receipt = tickets.receipt_path(name, "{batch}")
        self.log = f"results/logs/{name}-{{batch}}.log"
        self._ticket = cache(self._find)

    def _find(self, batch: str) -> tickets.Ticket:
        if self._plan is None:
            return tickets.read_ticket(tickets.ticket_path(batch))
        ticket = self._plan.batches.tickets[tickets.receipt_path(self.name, batch)]
        tickets.issue(ticket)
        return ticket

    def after(self, wildcards: Any) -> list[str]:
        """The receipts that the job waits for."""
        return list(self._ticket(wildcards.batch)["after"])

    def ticket(self, wildcards: Any) -> str:
        """The path of the job's ticket."""
        self._ticket(wildcards.batch)
        return tickets.ticket_path(wildcards.batch)

    def work(self, wildcards: Any) -> str:
        """What the job does, for the log."""
        ticket = self._ticket(wildcards.batch)
        return f"{len(ticket['tasks'])} for {', '.join(ticket['studies'])}"

    def mem_mb(self, wildcards: Any, attempt: int) -> int:
        """Megabytes to ask for. Each retry doubles them."""
        return int(self._ticket(wildcards.batch)["megabytes"] * 2 ** (attempt - 1))

    def runtime(self, wildcards: Any, attempt: int) -> int:
        """Minutes to ask for. Each retry triples them."""
        minutes = _LEAST_MINUTES + _SAFETY * self._ticket(wildcards.batch)["seconds"] / 60
        return int(math.ceil(minutes) * 3 ** (attempt - 1))


def as_rst(text: str) -> str:
    """reStructuredText that shows `text` as it is, whatever markup it holds."""
    return ".. raw:: html\n\n   <p>" + html.escape(" ".join(text.split())) + "</p>\n"
