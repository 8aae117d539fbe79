"""A summary as text for people."""

import re
import shutil
import textwrap
from pathlib import Path
from typing import Any

import click

from fockfit.plots.wording import quantities

_BAR = 30
_ROWS = 16


def printable(text: str) -> str:
    """`text` without control characters, which a file's contents could send to the terminal."""
    return "".join(c if c.isprintable() else " " for c in text)


def text(summary: dict[str, Any], out: Path | None) -> str:
    """The summary of one fit, or a table of several."""
    lines = _table(summary) if "each" in summary else _single(summary)
    if out is None:
        return "\n".join([*lines, "", "Add --out DIR to save the state and a figure."])
    where = f"{out}/<{summary['each']}>" if "each" in summary else str(out)
    return "\n".join(
        [*lines, "", printable(f"Wrote rho.npy, summary.json, report.png and fit.npz in {where}")]
    )


def _single(summary: dict[str, Any]) -> list[str]:
    verdict = "converged" if summary["converged"] else "NOT CONVERGED"
    head = f"dim {summary['dim']}, {summary['estimator']}, {verdict} (gap {summary['gap']:.2g})"
    lines = [click.style(head, bold=True, fg=None if summary["converged"] else "red")]
    if "intervals" in summary:
        lines.append(f"In brackets: {summary['level'] * 100:g}% confidence intervals.")
    rows = quantities(summary)
    width = max(len(name) for name, _ in rows)
    lines += ["", *(f"  {printable(name):<{width}}  {printable(value)}" for name, value in rows)]
    lines += ["", click.style("Populations", bold=True), *_populations(summary)]
    lines += _listed("Assumed or fitted", summary["notes"]["input"]["assumed"])
    return lines + _listed("Warnings", summary["warnings"], "yellow")


def _populations(summary: dict[str, Any]) -> list[str]:
    held, intervals = summary["populations"], summary.get("intervals", {})
    largest = sorted(range(len(held)), key=lambda n: -held[n])[:_ROWS]
    last = max(n for n in largest if held[n] >= 5e-4)
    shown = set(range(last + 1) if last < _ROWS else (n for n in largest if held[n] >= 5e-4))
    shown |= {n for n in range(len(held)) if f"population:{n}" in intervals}
    lines = []
    for n in sorted(shown):
        ends = intervals.get(f"population:{n}")
        span = f"  [{ends[0]:.4f}, {ends[1]:.4f}]" if ends else ""
        lines.append(
            f"  {n:>3}  {held[n]:.4f}{span}  {'#' * round(_BAR * held[n] / max(held))}".rstrip()
        )
    if (rest := sum(p for n, p in enumerate(held) if n not in shown)) >= 5e-5:
        lines.append(f"  all others together: {rest:.4f}")
    return lines


def _table(summary: dict[str, Any]) -> list[str]:
    fits = summary["fits"]
    first = next(iter(fits.values()))
    names = [name for name in ("fidelity", "purity", "mean_photons", "parity") if name in first]
    rows = [[printable(summary["each"]), "dim", "converged", *(n.replace("_", " ") for n in names)]]
    for label, found in fits.items():
        ends = found.get("intervals", {})
        cells = [
            f"{found[n]:.4f}" + (" [{:.4f}, {:.4f}]".format(*ends[n]) if n in ends else "")
            for n in names
        ]
        rows.append(
            [printable(label), str(found["dim"]), "yes" if found["converged"] else "NO", *cells]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
    lines[0] = click.style(lines[0], bold=True)
    if "mean_fidelity" in summary:
        lines += ["", f"Mean fidelity: {summary['mean_fidelity']:.4f}"]
    assumed = {label: found["notes"]["input"]["assumed"] for label, found in fits.items()}
    warnings = {label: found["warnings"] for label, found in fits.items()}
    return (
        lines
        + _listed("Assumed or fitted", _once(assumed))
        + _listed("Warnings", _once(warnings), "yellow")
    )


def _once(sentences: dict[str, list[str]]) -> list[str]:
    """Sentences that differ only in their numbers appear once, with the states they concern."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for label, own in sentences.items():
        for sentence in own:
            kinds.setdefault(re.sub(r"[-\d.,]+", "", sentence), []).append((label, sentence))
    lines = []
    for found in kinds.values():
        (label, first), labels = found[0], list(dict.fromkeys(label for label, _ in found))
        everyone = len(labels) == len(sentences)
        if all(sentence == first for _, sentence in found):
            lines.append(first if everyone else f"{', '.join(labels)}: {first}")
        else:
            others = "all others" if everyone else ", ".join(labels[1:]) or label
            lines.append(f"{label}: {first} Likewise for {others}.")
    return lines


def _listed(title: str, sentences: list[str], colour: str | None = None) -> list[str]:
    wrapper = textwrap.TextWrapper(
        min(shutil.get_terminal_size((100, 24)).columns, 100),
        initial_indent="  - ",
        subsequent_indent="    ",
        break_on_hyphens=False,
        break_long_words=False,
    )
    body = [wrapper.fill(printable(sentence)) for sentence in sentences]
    return ["", click.style(title, bold=True, fg=colour), *body] if body else []
