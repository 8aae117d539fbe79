"""``fockfit reconstruct``: read, fit, summarise, and only then write."""

import sys
from contextlib import redirect_stdout
from dataclasses import replace

import click

from fockfit.checks import Array
from fockfit.cli import NOT_CONVERGED, output, summary
from fockfit.cli.progress import Tell, progress
from fockfit.cli.request import Request
from fockfit.errors import InputError
from fockfit.estimation.options import FitOptions
from fockfit.lab import reading
from fockfit.lab.options import FileOptions
from fockfit.uncertainty.report import Report, expanded, report

_MAX_STATES = 1000


def run(options: FileOptions, fitting: FitOptions, request: Request) -> int:
    """Do the work and return the exit status."""
    with progress() as tell, redirect_stdout(sys.stderr):  # a solver's chatter is no JSON
        cases = _cases(options, request.each)
        targets = {label: _target(case, request) for label, case in cases.items()}
        reports = {
            label: _fit(case, fitting, targets[label], request, _prefixed(tell, label))
            for label, case in cases.items()
        }
        if request.out:
            tell("Drawing and writing the results")
            output.write(request.out, reports, request.each)
    if request.as_json:
        click.echo(output.as_json(output.whole_summary(reports, request.each)))
    else:
        click.echo(summary.text(reports, request.each, request.out))
    return 0 if all(one.result.converged for one in reports.values()) else NOT_CONVERGED


def _prefixed(tell: Tell, label: str) -> Tell:
    return lambda text: tell(f"{label}: {text}" if label else text)


def _cases(options: FileOptions, column: str | None) -> dict[str, FileOptions]:
    if column is None:
        return {"": options}
    if len(labels := reading.distinct(options, column)) > _MAX_STATES:
        raise InputError(
            f"The column {column!r} has {len(labels):,} values; the limit is {_MAX_STATES:,}. "
            "Give --each the column that names the state."
        )
    return {v: options.model_copy(update={"where": options.where | {column: v}}) for v in labels}


def _target(options: FileOptions, request: Request) -> Array | None:
    if request.target is None:
        return None
    from fockfit import states

    return states.parse(options.fill(request.target))


def _fit(
    options: FileOptions, fitting: FitOptions, target: Array | None, request: Request, tell: Tell
) -> Report:
    tell("Reading the files")
    held = reading.load(options, tell)
    tell("Fitting")
    fit = held.reconstruct(**dict(fitting), progress=tell)
    tell("Summarising" if request.no_intervals else "Computing the intervals")
    names = expanded(request.intervals, fit, target)
    found = report(fit, target, request.rotate, names, request.level, not request.no_intervals)
    return replace(found, target=request.target and options.fill(request.target))
