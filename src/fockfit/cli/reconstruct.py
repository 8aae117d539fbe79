"""``fockfit reconstruct``: read, fit, summarise, and only then write."""

import json
import math
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click
import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.cli import NOT_CONVERGED, summary
from fockfit.errors import InputError, counted
from fockfit.estimation.fit import Fit
from fockfit.estimation.observables import observable, pure
from fockfit.io import reading, references
from fockfit.io.archive import atomic
from fockfit.io.options import DataOptions
from fockfit.measurements.base import occupied_levels

Report = Callable[[str], None]
Result = tuple[Fit, dict[str, Any]]

_MAX_STATES = 1000


@dataclass
class Request:
    """What the command line asks for, besides how to read the files."""

    dim: str
    estimator: str
    solver: str
    max_iterations: int | None
    tolerance: float | None
    target: str | None
    rotate: bool
    intervals: tuple[str, ...]
    level: float
    each: str | None
    out: Path | None
    as_json: bool


def run(options: DataOptions, request: Request) -> int:
    """Do the work and return the exit status."""
    dim = _checked(request)
    with _progress() as report, redirect_stdout(sys.stderr):  # a solver's chatter is no JSON
        cases = _cases(options, request.each)
        targets = {label: _target(case, request) for label, case in cases.items()}
        results = {}
        for label, case in cases.items():
            tell = _prefixed(report, label)
            results[label] = _fit(case, dim, targets[label], request, tell)
        whole = _joint_summary(results, request.each) if request.each else results[""][1]
        if request.out:
            report("Drawing and writing the results")
            _write(request.out, results, whole)
    click.echo(_json(whole) if request.as_json else summary.text(whole, request.out))
    return 0 if whole["converged"] else NOT_CONVERGED


def _checked(request: Request) -> int | str:
    """The dim. Whatever can be refused before the work starts is refused here."""
    if not 0.5 <= request.level < 1:
        raise InputError(f"--level must lie in [0.5, 1), got {request.level:g}. Give 95% as 0.95.")
    for name in set(request.intervals) - {"all", "populations", "fidelity"}:
        observable(name, 1)
    if request.target is None and (request.rotate or "fidelity" in request.intervals):
        raise InputError(
            "--rotate and --interval fidelity need a state to compare with. Give --target."
        )
    if request.out:
        folder = next(filter(os.path.exists, (request.out, *request.out.absolute().parents)))
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise InputError(
                f"Cannot write into {folder}. Give --out a folder that you can write to."
            )
    if request.dim == "auto":
        return "auto"
    number = references.number(request.dim)
    return checks.dimension(int(number) if number and number.is_integer() else request.dim)


@contextmanager
def _progress() -> Iterator[Report]:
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
            yield lambda text: display.update(task, description=summary.printable(text))
        return
    from time import monotonic

    start = last = monotonic()

    def report(text: str) -> None:
        nonlocal last
        if monotonic() - last > 10:
            last = monotonic()
            click.echo(f"[{last - start:.0f} s] {summary.printable(text)}", err=True)

    yield report


def _prefixed(report: Report, label: str) -> Report:
    return lambda text: report(f"{label}: {text}" if label else text)


def _cases(options: DataOptions, column: str | None) -> dict[str, DataOptions]:
    if column is None:
        return {"": options}
    if len(labels := reading.distinct(options, column)) > _MAX_STATES:
        raise InputError(
            f"The column {column!r} has {len(labels):,} values; the limit is {_MAX_STATES:,}. "
            "Give --each the column that names the state."
        )
    return {v: options.model_copy(update={"where": options.where | {column: v}}) for v in labels}


def _target(options: DataOptions, request: Request) -> Array | None:
    if request.target is None:
        return None
    from fockfit import states

    return states.parse(options.fill(request.target))


def _fit(
    options: DataOptions, dim: int | str, target: Array | None, request: Request, report: Report
) -> Result:
    report("Reading the files")
    held = reading.load(options)
    report("Fitting")
    fit = held.reconstruct(
        dim,
        request.estimator,
        request.solver,
        max_iterations=request.max_iterations,
        tolerance=request.tolerance,
        progress=report,
    )
    names = _interval_names(request.intervals, fit, target)
    report(f"Computing {counted(len(names), 'interval')}" if names else "Summarising")
    found = fit.summary(target, request.rotate, names, request.level)
    return fit, found | ({} if target is None else {"target": options.fill(request.target or "")})


def _interval_names(asked: tuple[str, ...], fit: Fit, target: Array | None) -> list[str]:
    populations = [f"population:{n}" for n in range(occupied_levels(fit.rho, 0.005))]
    fidelity = ["fidelity"] if target is not None and pure(target) is not None else []
    groups = {
        "populations": populations,
        "all": [*fidelity, "mean_photons", "parity", *populations],
    }
    return list(dict.fromkeys(name for word in asked for name in groups.get(word, [word])))


def _joint_summary(results: dict[str, Result], column: str) -> dict[str, Any]:
    fits = {label: found for label, (_, found) in results.items()}
    whole = {"each": column, "converged": all(found["converged"] for found in fits.values())}
    if fidelities := [found["fidelity"] for found in fits.values() if "fidelity" in found]:
        whole["mean_fidelity"] = float(np.mean(fidelities))
    return whole | {"fits": fits}


def _json(held: dict[str, Any]) -> str:
    """A summary as strict JSON, which has no infinities, under its format's version."""

    def finite(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: finite(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return [finite(inner) for inner in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps({"format": "fockfit-summary", "version": 1} | finite(held), indent=2)


def _folders(labels: list[str]) -> list[str]:
    """Folder names that stay inside --out and differ on any file system."""
    names = [re.sub(r"[^\w+=.-]|^\.", "_", label)[:80] for label in labels]
    if len({name.casefold() for name in names} - {"summary.json"}) == len(names):
        return names
    return [f"{count}_{name}" for count, name in enumerate(names, 1)]


def _write(out: Path, results: dict[str, Result], whole: dict[str, Any]) -> None:
    """No earlier file is replaced until all the new ones are complete."""
    from fockfit.plots.fit import report_figure
    from fockfit.plots.style import save_figure

    with ExitStack() as stack:

        def staged(*parts: str) -> Path:
            return stack.enter_context(atomic(out.joinpath(*parts)))

        for folder, (fit, found) in zip(_folders(list(results)), results.values(), strict=True):
            np.save(staged(folder, "rho.npy"), fit.rho)
            staged(folder, "summary.json").write_text(_json(found) + "\n")
            fit.save(staged(folder, "fit.npz"))
            save_figure(report_figure(fit, found), staged(folder, "report.png"))
        if "each" in whole:
            staged("summary.json").write_text(_json(whole) + "\n")
