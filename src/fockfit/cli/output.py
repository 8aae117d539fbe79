"""The JSON summary, and the files that --out writes."""

import gc
import json
import math
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np

from fockfit.checks import Json
from fockfit.files.writing import atomic, unfit_for_windows
from fockfit.plots.methods import methods
from fockfit.series.overview import Overview
from fockfit.storage.store import save_result
from fockfit.uncertainty.report import Report

_OF_A_SERIES = {"summary.json", "table.csv", "series.png", "series.pdf", "report.html"}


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
    if len({name.casefold() for name in names} - _OF_A_SERIES) == len(names):
        return names
    return [f"{count}_{name}" for count, name in enumerate(names, 1)]


#: The files of one fit.
_NAMES = ("rho.npy", "summary.json", "methods.txt", "fit.npz", "report.png")


class _Discarded(Exception):
    """A staged file is not there to take the place of an earlier one."""


@contextmanager
def _unless_discarded(path: Path) -> Iterator[Path]:
    with suppress(_Discarded), atomic(path) as temporary:
        yield temporary
        if not temporary.exists():
            raise _Discarded


def discard(paths: dict[str, Path]) -> None:
    """Remove whatever was staged of a state that failed."""
    for path in paths.values():
        path.unlink(missing_ok=True)


class Folder:
    """The folder of --out. No earlier file is replaced until all the new ones are complete."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._path, self._stack = path, stack

    def staged(self, *parts: str) -> Path:
        """Where to write this file for now."""
        return self._stack.enter_context(_unless_discarded(self._path.joinpath(*parts)))

    def for_fit(self, *parts: str) -> dict[str, Path]:
        """The same for each file of one fit, by its name."""
        return {name: self.staged(*parts, name) for name in _NAMES}

    def for_states(self, labels: list[str]) -> list[dict[str, Path]]:
        """The same for each state of a series, in a folder of its own."""
        return [self.for_fit(folder) for folder in _folders(labels)]


def write_fit(paths: dict[str, Path], report: Report) -> None:
    """Write the files of one fit to these `paths`."""
    from fockfit.plots.fit import report_figure
    from fockfit.plots.style import save_figure

    np.save(paths["rho.npy"], report.result.rho)
    paths["summary.json"].write_text(as_json(report.summary()) + "\n")
    paths["methods.txt"].write_text(methods(report) + "\n", encoding="utf-8")
    save_result(paths["fit.npz"], report.result)
    save_figure(report_figure(report), paths["report.png"])


def write_state(paths: dict[str, Path], report: Report) -> None:
    """`write_fit`, for one of many. A figure refers to itself, and so needs collecting."""
    write_fit(paths, report)
    gc.collect()


def write_series(folder: Folder, whole: Overview, title: str, pictures: list[Path]) -> None:
    """Write what belongs to the series as a whole. `pictures` has the page of each of its fits."""
    from fockfit.files.tables import save_csv
    from fockfit.plots.style import save_figure
    from fockfit.series.page import write_page

    folder.staged("summary.json").write_text(as_json(whole.summary()) + "\n")
    save_csv(whole.frame(), folder.staged("table.csv"))
    save_figure(whole.figure(), curves := folder.staged("series.png"), folder.staged("series.pdf"))
    write_page(folder.staged("report.html"), whole, title, curves, pictures)
