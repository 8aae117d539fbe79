"""A row of a table of rates, and the figure of one series with the curves of its rates."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from fockfit.checks import Json
from fockfit.findings import Finding
from fockfit.studies.jobs.records import Cell
from fockfit.studies.stages import as_keys
from fockfit.studies.stages.tables import Row

if TYPE_CHECKING:
    from fockfit.series.dynamics.result import Dynamics


def fill(row: Row, path: str, truth: Json | None) -> dict[str, str]:
    """Put the rates stored at `path` into `row`. Returns the versions of what made them.

    `truth` has the true rates of a simulated series.
    """
    held = json.loads(Path(path).read_bytes())
    results: dict[str, Cell] = {}
    for name in held["settings"]["rates"]:
        found, raw = held["estimates"][name], held["unclipped"][name]
        results[f"{name}_estimate"] = found["value"]
        results |= {f"{name}_{key}": found[key] for key in ("low", "high", "method", "determined")}
        results[f"{name}_width"] = found["high"] - found["low"]
        if truth is not None:
            results[f"{name}_true"] = true = truth[name]
            results[f"{name}_covered"] = found["low"] <= true <= found["high"]
            results |= {f"{name}_unclipped": raw["value"], f"{name}_span": raw["high"] - raw["low"]}
    row.results = results | {"states": held["states"], "converged": held["converged"]}
    row.results["rates_cpu_seconds"] = held["times"]["cpu"]
    row.findings = [finding["code"] for finding in held["findings"]]
    row.warnings = [as_keys(finding["message"]) for finding in held["findings"]]
    row.fit_file = path
    return dict(held["versions"])


def stored_rates(path: str) -> tuple["Dynamics", Json]:
    """The rates stored at `path`, and the settings of their task."""
    from fockfit.series.dynamics.result import Dynamics, Model
    from fockfit.uncertainty.estimate import Estimate

    held = json.loads(Path(path).read_bytes())
    estimates = {name: Estimate(**held["estimates"][name]) for name in held["settings"]["rates"]}
    findings = [Finding(**entry) for entry in held["findings"]]
    return Dynamics(estimates, findings, Model.from_json(held["model"])), held["settings"]
