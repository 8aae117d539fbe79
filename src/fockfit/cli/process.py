"""``fockfit process``: read each output and its input, fit the channel, summarise, and write."""

import os
import sys
import zipfile
from contextlib import ExitStack, redirect_stdout
from pathlib import Path
from typing import Annotated, Literal, Self

import click
import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from fockfit import states
from fockfit.checks import Array
from fockfit.cli import NOT_CONVERGED, output, summary
from fockfit.cli.progress import Tell, progress
from fockfit.cli.request import require_writable
from fockfit.errors import InputError
from fockfit.fit import load_fit
from fockfit.lab import each, reading
from fockfit.lab.options import FileOptions
from fockfit.options import Flag, Real, Spec, listed
from fockfit.processes import figures
from fockfit.processes.inputs import InputLike
from fockfit.processes.process import Process, reconstruct_process
from fockfit.states.codes import Code
from fockfit.states.files import read_array
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.options import RESULTS

_PROCESS = "The process"
_FILES = ("choi.npy", "summary.json", "report.png", "process.npz")
_Levels = Annotated[int | Literal["auto"], Flag(_PROCESS, "N")]


class ProcessRequest(Spec):
    """Whatever can be refused before the work starts is refused here."""

    each: Annotated[str | None, Flag(_PROCESS, "AXIS")] = Field(
        None, description="The column or axis that tells the outputs apart, as for a series."
    )
    input: Annotated[str | None, Flag(_PROCESS, "STATE")] = Field(
        None,
        description="The input of each output, with {AXIS} for its value: 'inputs.npz:{state}', "
        "'coherent:{alpha}', or a saved fit, whose errors then count. Or one array of them all.",
    )
    dim_in: _Levels = Field("auto", description="The Fock levels of the input.")
    dim_out: _Levels = Field("auto", description="The Fock levels of the output.")
    code: Annotated[str | None, Flag(RESULTS, "CODE")] = Field(
        None,
        description="A FILE with a word in each row, or a name such as binomial or cat:2. Left "
        "out: the lowest levels.",
    )
    gate: Annotated[str | None, Flag(RESULTS, "FILE")] = Field(
        None, description="The unitary that was meant, on the words. Left out: the identity."
    )
    intervals: Annotated[
        list[str],
        BeforeValidator(listed),
        Flag(RESULTS, "NAME", repeated=True, spelling="--interval"),
    ] = Field([], description="Also estimate transition:M,N, the chance of M photons out of N.")
    no_intervals: Annotated[bool, Flag(RESULTS)] = Field(
        False, description="Skip the estimates of the fidelities and the leakage."
    )
    level: Annotated[Real, Flag(RESULTS)] = Field(
        0.95, ge=0.5, lt=1, description="Confidence level of the intervals. Give 95% as 0.95."
    )
    out: Annotated[Path | None, Flag(RESULTS, "DIR")] = Field(
        None, description="Write choi.npy, summary.json, report.png and process.npz here."
    )
    as_json: Annotated[bool, Flag(RESULTS, spelling="--json")] = Field(
        False, description="Print only the summary, as JSON."
    )

    @model_validator(mode="after")
    def _is_paired(self) -> Self:
        if self.each is None or self.input is None:
            raise ValueError(
                "A process needs --each, for the column or axis that tells its outputs apart, and "
                "--input, for their inputs. For example: --each state --input 'inputs.npz:{state}'"
            )
        require_writable(self.out)
        return self


def run(options: FileOptions, request: ProcessRequest) -> int:
    """Do the work and return the exit status."""
    code = None if request.code is None else Code.of(request.code)
    gate = None if request.gate is None else _array(request.gate, "gate")
    for name in ["process_fidelity", *request.intervals]:
        figures.figure(name, gate, code)
    with progress() as tell, redirect_stdout(sys.stderr):
        process = _fitted(options, request, tell)
        tell("Computing the intervals")
        asked = gate, code, request.intervals, request.level, not request.no_intervals
        estimates = process.named_estimates(*asked)
        as_json = output.as_json(process.summary_with(estimates, request.level))
        if request.out:
            from fockfit.plots.style import save_figure
            from fockfit.processes.page import process_figure

            tell("Drawing and writing the results")
            with ExitStack() as stack:
                paths = [*map(output.Folder(request.out, stack).staged, _FILES)]
                np.save(paths[0], process.choi)
                paths[1].write_text(as_json + "\n")
                save_figure(process_figure(process, estimates, code), paths[2])
                process.save(paths[3])
    click.echo(as_json if request.as_json else _text(process, estimates, request))
    return 0 if process.converged else NOT_CONVERGED


def _fitted(options: FileOptions, request: ProcessRequest, tell: Tell) -> Process:
    """The process, with what the readings assumed and found. A finding is listed once per kind."""
    assert request.each is not None and request.input is not None
    tell("Reading the files")
    members = each.members(options, request.each)
    inputs = _inputs(request.input, members)
    readings = [reading.load(member.options, tell) for member in members]
    data = [one.data for one in readings]
    process = reconstruct_process(inputs, data, request.dim_in, request.dim_out, progress=tell)
    findings = {f.code: f for one in reversed(readings) for f in one.findings}
    process.findings = [*findings.values(), *process.findings]
    process.notes = {"labels": [member.label for member in members], "input": readings[0].notes}
    return process


def _inputs(template: str, members: list[each.Member]) -> list[InputLike]:
    """The input of each member, from its own name or from one stack of them all."""
    texts = [member.fill(template) for member in members]
    if len(set(texts)) > 1:
        return [load_fit(text) if _is_saved_fit(text) else states.parse(text) for text in texts]
    stack = _array(texts[0], "inputs") if _names_a_file(texts[0]) else np.empty(0)
    if stack.ndim < 2 or len(stack) != len(members):
        raise InputError(
            f"There are {len(members)} outputs along {members[0].each}, but --input {template} "
            f"does not name an input for each. Put {{{members[0].each}}} where its value belongs, "
            f"or give an array of {len(members)} kets or density matrices."
        )
    return list(stack)


def _names_a_file(text: str) -> bool:
    return os.path.isfile(text) or os.path.isfile(text.rpartition(":")[0])  # noqa: PTH113


def _array(text: str, default: str) -> Array:
    """The array of FILE or FILE:KEY."""
    path, _, key = text.rpartition(":")
    if _names_a_file(path) and not os.path.isfile(text):  # noqa: PTH113
        return read_array(path, key, default)
    return read_array(text, None, default)


def _is_saved_fit(text: str) -> bool:
    if not zipfile.is_zipfile(text):
        return False
    with zipfile.ZipFile(text) as archive:
        return "header.npy" in archive.namelist()


def _text(process: Process, estimates: dict[str, Estimate], request: ProcessRequest) -> str:
    state = "converged" if process.converged else "NOT converged"
    lines = [
        f"{len(process.probing.inputs)} inputs, {process.dim_in} levels in and {process.dim_out} "
        f"out, {process.estimator}, {state} (gap {process.gap:.2g})"
    ]
    if estimates:
        assumption = next(iter(estimates.values())).assumption
        lines += [
            f"In brackets: {request.level:.0%} confidence intervals {assumption}".strip() + ".",
            "",
        ]
    for name, one in estimates.items():
        mark = "  not determined by the data" * (not one.determined)
        lines.append(f"  {figures.ON_A_CODE.get(name, name):<18}{one}{mark}")
    if not request.no_intervals:
        code = "the lowest levels" if request.code is None else f"the code {request.code}"
        gate = "the identity" if request.gate is None else f"the gate {request.gate}"
        lines += ["", summary.printable(f"The fidelities are to {gate}, on {code}.")]
    lines += summary.bulleted("Assumed or fitted", process.notes["input"]["assumed"])
    lines += summary.bulleted("Warnings", process.warnings, "yellow")
    last = "Add --out DIR to save the process and a figure."
    if request.out:
        last = summary.printable(
            f"Wrote {', '.join(_FILES[:-1])} and {_FILES[-1]} in {request.out}"
        )
    return "\n".join([*lines, "", last])
