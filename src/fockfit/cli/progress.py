"""Progress on standard error."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from fockfit.cli.summary import printable

Tell = Callable[[str], None]

_PERCENT = re.compile(r" (\d+)%$")


@contextmanager
def progress() -> Iterator[Tell]:
    """A spinner on a terminal, and a bar for text that ends in a percentage.

    In a log, a line now and then once the work proves long.
    """
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = (
            SpinnerColumn(),
            TimeElapsedColumn(),
            BarColumn(20),
            TextColumn("{task.description}", markup=False),
        )
        with Progress(*columns, console=Console(stderr=True), transient=True) as display:
            task = display.add_task("Starting", total=None)

            def show(text: str) -> None:
                found = _PERCENT.search(text)
                # Without a total the bar pulses. 101 keeps the clock running at 100%.
                display.tasks[0].total = 101 if found else None
                display.update(
                    task, description=printable(text), completed=int(found[1]) if found else 0
                )

            yield show
        return
    from time import monotonic

    start = last = monotonic()

    def tell(text: str) -> None:
        nonlocal last
        if monotonic() - last > 10:
            last = monotonic()
            click.echo(f"[{last - start:.0f} s] {printable(text)}", err=True)

    yield tell
