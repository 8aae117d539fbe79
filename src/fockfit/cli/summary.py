"""A summary as text for people."""

import shutil
import textwrap
from pathlib import Path

import click

from fockfit.plots.wording import (
    BUDGET_TITLE,
    assumption_sentence,
    budget_table,
    claim_sentences,
    figure_rows,
    frame_sentence,
    verdict,
)
from fockfit.quantities import quantity
from fockfit.quantities.population import populations
from fockfit.series.overview import Overview
from fockfit.uncertainty import consistency
from fockfit.uncertainty.report import Report, population_names

_BAR = 30
_FILES = "rho.npy, summary.json, report.png, methods.txt and fit.npz"


def printable(text: str) -> str:
    """`text` without control characters, which a file's contents could send to the terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def text(report: Report, out: Path | None) -> str:
    """The summary of one fit."""
    last = "Add --out DIR to save the state and a figure."
    if out is not None:
        last = printable(f"Wrote {_FILES} in {out}")
    return "\n".join([*_single(report), "", last])


def series_text(whole: Overview, out: Path | None) -> str:
    """The table of a series, its rates, and what was assumed or found."""
    lines = _aligned([list(map(printable, row)) for row in whole.table()])
    lines[0] = click.style(lines[0], bold=True)
    if (fidelity := whole.mean_fidelity) is not None:
        lines += ["", f"Mean fidelity: {fidelity:.4f}"]
    for title, rows in whole.tables_of_estimates().items():
        lines += ["", click.style(printable(title), bold=True)]
        width = max(len(name) for name, _ in rows)
        lines += [f"  {name:<{width}}  {cell}" for name, cell in rows]
    lines += bulleted("Assumed or fitted", whole.assumed())
    lines += bulleted("Warnings", whole.warnings(), "yellow")
    if out is None:
        return "\n".join([*lines, "", "Add --out DIR to save the states, a table and a report."])
    wrote = f"Wrote report.html, table.csv, series.png and a folder for each state in {out}"
    return "\n".join([*lines, "", printable(wrote)])


def _single(report: Report) -> list[str]:
    fit = report.result
    lines = [click.style(verdict(report), bold=True, fg=None if fit.converged else "red")]
    if report.estimates:
        lines.append(f"In brackets: {report.level * 100:g}% confidence intervals.")
    rows = figure_rows(report)
    width = max(map(len, rows))
    notes = {quantity(name).label: _remark(report, name) for name in report.estimates}
    longest = max(map(len, rows.values()))
    rows = {k: f"{v:<{longest}}  {notes.get(k, '')}".rstrip() for k, v in rows.items()}
    lines += ["", *(f"  {printable(k):<{width}}  {printable(v)}" for k, v in rows.items())]
    lines += _claims(report) + _budget(report)
    lines += ["", click.style("Populations", bold=True), *_populations(report)]
    if remark := consistency.remark(report.estimates):
        lines += ["", *textwrap.wrap(remark, 100)]
    lines += _calibration(report)
    assumed = fit.notes["input"]["assumed"] + frame_sentence(report)
    if sentence := assumption_sentence(report):
        assumed.append(f"{sentence} --max-level sets the highest.")
    return (
        lines
        + bulleted("Assumed or fitted", assumed)
        + bulleted("Warnings", report.warnings, "yellow")
    )


def _shows_only_populations(report: Report) -> bool:
    result = report.result
    return result.space.is_mode and result.data.measurement.field_of_view().misses_coherences()


def _remark(report: Report, name: str) -> str:
    """What an error bar holds besides noise."""
    share = report.shares.get(name, 0.0)
    remarks = [f"{share:.0%} calibration"] * (share >= 0.005)
    assumption = report.estimates[name].assumption.removeprefix("for states ")
    return ", ".join(filter(None, [*remarks, assumption]))


def _calibration(report: Report) -> list[str]:
    if not (known := report.calibration):
        return []
    width = max(map(len, known))
    lines = [f"  {name:<{width}}  {one}  {one.method}" for name, one in known.items()]
    if report.shares:
        lines.append("  The percentages above are its share of each error bar's variance.")
    return ["", click.style("Calibration", bold=True), *lines]


def _claims(report: Report) -> list[str]:
    sentences = claim_sentences(report)
    if _shows_only_populations(report):
        sentences.insert(
            0, "These data show only populations: rho is diagonal, whatever the coherences were."
        )
    wrapper = textwrap.TextWrapper(100, subsequent_indent="  ", break_on_hyphens=False)
    return [""] * bool(sentences) + [wrapper.fill(sentence) for sentence in sentences]


def _budget(report: Report) -> list[str]:
    if not (rows := budget_table(report)):
        return []
    return ["", click.style(BUDGET_TITLE, bold=True), *(f"  {line}" for line in _aligned(rows))]


def _aligned(rows: list[list[str]]) -> list[str]:
    """A line for each row, with the first column flush left and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]


def _populations(report: Report) -> list[str]:
    held, names = populations(report.result.rho), population_names(report.result)
    found, shown = {n: report.estimates.get(name) for n, name in names.items()}, list(names)
    texts = {n: f"{held[n]:.4f}" if one is None else str(one) for n, one in found.items()}
    width = max(map(len, texts.values()))
    labels = {n: name.partition(":")[2] for n, name in names.items()}
    lines = [
        f"  {labels[n]:>3}  {text:<{width}}  {'#' * round(_BAR * held[n] / max(held))}".rstrip()
        for n, text in texts.items()
    ]
    if (rest := 1 - held[shown].sum()) >= 5e-4:
        lines.append(f"  all others together: {rest:.3f}")
    return lines


def bulleted(title: str, sentences: list[str], colour: str | None = None) -> list[str]:
    """The lines of a list under a title; none if it is empty."""
    wrapper = textwrap.TextWrapper(
        min(shutil.get_terminal_size((100, 24)).columns, 100),
        initial_indent="  - ",
        subsequent_indent="    ",
        break_on_hyphens=False,
        break_long_words=False,
    )
    body = [wrapper.fill(printable(sentence)) for sentence in sentences]
    return ["", click.style(title, bold=True, fg=colour), *body] if body else []
