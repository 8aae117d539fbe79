"""``fockfit reconstruct``: read, fit, summarise, and only then write."""

import sys
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from functools import partial
from itertools import zip_longest
from pathlib import PurePath

import click

from fockfit import states
from fockfit.cli import NOT_CONVERGED, output, summary
from fockfit.cli.progress import Tell, progress
from fockfit.cli.request import Request
from fockfit.errors import InputError
from fockfit.estimation.options import FitOptions
from fockfit.files import references
from fockfit.lab import each, reading
from fockfit.lab.options import FileOptions
from fockfit.series.overview import Overview
from fockfit.series.reading import fitted
from fockfit.series.summary import Wanted, summarised
from fockfit.series.workers import Workers, unless_all_failed
from fockfit.states.codes import Code


def run(options: FileOptions, fitting: FitOptions, request: Request) -> int:
    """Do the work and return the exit status."""
    with progress() as tell, redirect_stdout(sys.stderr):  # a solver's chatter is no JSON
        work = _one_state if request.each is None else _series
        text, is_complete = work(options, fitting, request, tell)
    click.echo(text)
    return 0 if is_complete else NOT_CONVERGED


def _wanted(request: Request, fill: Callable[[str], str]) -> Wanted:
    """The target and the code are read here, so that a wrong one is refused before any fit."""
    text = request.target and fill(request.target)
    target = None if text is None else states.target(text)
    code = None if request.code is None else Code.of(fill(request.code))
    estimates = not request.no_intervals
    return Wanted(target, request.rotate, request.intervals, request.level, estimates, code, text)


def _one_state(
    options: FileOptions, fitting: FitOptions, request: Request, tell: Tell
) -> tuple[str, bool]:
    wanted = _wanted(request, options.fill)
    tell("Reading the files")
    held = reading.load(options, tell)
    tell("Fitting")
    fit = held.reconstruct(**dict(fitting), progress=tell)
    tell("Summarising" if request.no_intervals else "Computing the intervals")
    report = wanted.report(fit)
    if request.out:
        tell("Drawing and writing the results")
        with ExitStack() as stack:
            output.write_fit(output.Folder(request.out, stack).for_fit(), report)
    text = (
        output.as_json(report.summary()) if request.as_json else summary.text(report, request.out)
    )
    return text, fit.converged


def _series(
    options: FileOptions, fitting: FitOptions, request: Request, tell: Tell
) -> tuple[str, bool]:
    assert request.each is not None
    tell("Reading the files")
    members = each.members(options, request.each)
    by_label = {
        member.label: _wanted(request, member.fill) for member in members if member.is_readable
    }
    if request.dynamics and (texts := [k for k in by_label if references.number(k) is None]):
        raise InputError(
            f"--dynamics needs times, but {request.each} holds text such as {texts[0]!r}. Give "
            "--each an axis of numbers."
        )
    with ExitStack() as stack:
        folder = request.out and output.Folder(request.out, stack)
        with Workers(request.cores, tell) as workers:
            series = fitted(members, fitting, workers)
            wanted = [by_label[label] for label in series.labels]
            paths = folder.for_states(series.labels) if folder else []
            writers = [partial(output.write_state, own) for own in paths]
            tasks = list(zip_longest(series.fits, wanted, writers))
            doing = "Summarising" + " and drawing" * bool(folder)
            summaries = unless_all_failed(workers.map(doing, summarised, tasks))
        for own, one in zip(paths, summaries, strict=False):
            if isinstance(one, Exception):
                output.discard(own)
        whole = Overview(series, summaries, wanted)
        if request.dynamics:
            whole.add_rates(request.dynamics, request.level, tell)
        if folder:
            tell("Writing the report")
            first = PurePath(options.files[0]).name + " …" * (len(options.files) > 1)
            title = f"{first}: {options.measurement} data along {series.name}"
            output.write_series(folder, whole, title, [own["report.png"] for own in paths])
    found = whole.summary() | {"each": request.each}
    text = output.as_json(found) if request.as_json else summary.series_text(whole, request.out)
    return text, bool(found["converged"])
