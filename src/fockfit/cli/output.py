"""The JSON summary, and the files that --out writes."""

import json
import math
import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from fockfit.checks import Json
from fockfit.files.writing import atomic, unfit_for_windows
from fockfit.plots.methods import methods
from fockfit.storage.store import save_result
from fockfit.uncertainty.report import Report


def whole_summary(reports: dict[str, Report], each: str | None) -> Json:
    """The summary of the one fit, or of all the states in the column `each`."""
    fits = {label: report.summary() for label, report in reports.items()}
    if each is None:
        return fits[""]
    whole = {"each": each, "converged": all(found["converged"] for found in fits.values())}
    if fidelities := [found["fidelity"] for found in fits.values() if "fidelity" in found]:
        whole["mean_fidelity"] = float(np.mean(fidelities))
    return whole | {"fits": fits}


def as_json(held: Json) -> str:
    """A summary as strict JSON, which has no infinities, under its format's version."""

    def finite(value: object) -> object:
        if isinstance(value, dict):
            return {key: finite(inner) for key, inner in value.items()}
        if isinstance(value, list):
            return [finite(inner) for inner in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(finite({"format": "fockfit-summary", "version": 1} | held), indent=2)


def _folders(labels: list[str]) -> list[str]:
    """Folder names that stay inside --out and differ on any file system."""
    names = [re.sub(r"[^\w+=.-]|^\.", "_", label)[:80] for label in labels]
    names = [f"_{name}_" if unfit_for_windows(name) else name for name in names]
    if len({name.casefold() for name in names} - {"summary.json"}) == len(names):
        return names
    return [f"{count}_{name}" for count, name in enumerate(names, 1)]


def write(out: Path, reports: dict[str, Report], each: str | None) -> None:
    """No earlier file is replaced until all the new ones are complete."""
    from fockfit.plots.fit import report_figure
    from fockfit.plots.style import save_figure

    with ExitStack() as stack:

        def staged(*parts: str) -> Path:
            return stack.enter_context(atomic(out.joinpath(*parts)))

        for folder, report in zip(_folders(list(reports)), reports.values(), strict=True):
            np.save(staged(folder, "rho.npy"), report.result.rho)
            staged(folder, "summary.json").write_text(as_json(report.summary()) + "\n")
            staged(folder, "methods.txt").write_text(methods(report) + "\n", encoding="utf-8")
            save_result(staged(folder, "fit.npz"), report.result)
            save_figure(report_figure(report), staged(folder, "report.png"))
        if each is not None:
            staged("summary.json").write_text(as_json(whole_summary(reports, each)) + "\n")
