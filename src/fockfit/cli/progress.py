"""Progress on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from fockfit.cli.summary import printable

Tell = Callable[[str], None]


@contextmanager
def progress() -> Iterator[Tell]:
    """A spinner on a terminal. In a log, a line now and then once the work proves long."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        columns = (
            SpinnerColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
        )
        with Progress(*columns, console=Console(stderr=True), transient=True) as display:
            task = display.add_task("Starting")
            yield lambda text: display.update(task, description=printable(text))
        return
    from time import monotonic

    start = last = monotonic()

    def tell(text: str) -> None:
        nonlocal last
        if monotonic() - last > 10:
            last = monotonic()
            click.echo(f"[{last - start:.0f} s] {printable(text)}", err=True)

    yield tell
