"""One study's table, its summary and its provenance."""

import json
from functools import lru_cache
from pathlib import Path
from typing import Any

from fockfit import checks
from fockfit.checks import Array
from fockfit.fit import Fit, load_fit
from fockfit.quantities import headlines, quantity
from fockfit.quantities.fidelity import best_rotation
from fockfit.spaces import Space
from fockfit.storage.store import load_data
from fockfit.studies import tables
from fockfit.studies.stages import as_keys, target_of, versions
from fockfit.studies.tickets import Ticket, write_json

_load_data = lru_cache(maxsize=256)(load_data)


def run(ticket: Ticket) -> None:
    """Write the three files that `ticket` names."""
    rows, seen = [], {}
    for index, point in enumerate(ticket["points"]):
        for number, paths in enumerate(point["rounds"], 1):
            fit = load_fit(paths["fit"])
            stored = _load_data(paths["data"])
            notes, extra = stored.notes, stored.extra
            row = {"point": index + 1, **point["cells"], "round": number}
            row |= _quantities(fit, target_of(point, extra), extra.get("truth"), point, paths)
            if "reference" in paths:
                row["agreement"] = fit.fidelity(load_fit(paths["reference"]).rho)
            row |= _account(fit)
            row["data"] = "simulated" if notes["simulated"] else "from files"
            rows.append(row | {"fit_file": paths["fit"], "data_file": paths["data"]})
            for used in (notes["versions"], fit.notes["workflow"]["versions"]):
                seen[tuple(used.items())] = used
    tables.write(rows, ticket)
    record = {"format": "fockfit-provenance", "version": 1, "study": ticket["study"]}
    record |= {"points": ticket["points"], "source": ticket["code"]}
    record |= {"versions": versions(), "versions_of_results": list(seen.values())}
    write_json(ticket["provenance"], record, indent=1)
    print(f"{len(rows)} fits, {sum(not row['converged'] for row in rows)} not converged")


def _quantities(
    fit: Fit,
    target: Array | None,
    truth: Array | None,
    point: dict[str, Any],
    paths: dict[str, str],
) -> dict[str, Any]:
    """Each quantity's estimate, with its true value and its interval where there are such."""
    settings = point["settings"]
    usual = [one.name for one in headlines(fit.space, target) if one.tabulated]
    names = [*usual, *settings["observables"], *settings["intervals"]]
    intervals = {}
    if "intervals" in paths:
        intervals = json.loads(Path(paths["intervals"]).read_bytes())["intervals"]
    row: dict[str, Any] = {}
    for name in dict.fromkeys(names):
        row[name] = _value(name, fit.rho, fit.space, target, point["rotate"])
        if truth is not None and (name != "fidelity" or point["target"] or name in intervals):
            space = fit.space if fit.space.is_fixed else fit.space.sized(len(truth))
            row[f"{name}_true"] = _value(name, truth, space, target, point["rotate"])
        if name in intervals:
            low, high = intervals[name]
            row |= {f"{name}_low": low, f"{name}_high": high, f"{name}_width": high - low}
            if truth is not None:  # up to rounding, for a true value on the edge of its range
                row[f"{name}_covered"] = low - 1e-9 <= row[f"{name}_true"] <= high + 1e-9
    if truth is not None and point["target"]:
        row["fidelity_to_truth"] = fit.fidelity(truth)
    return row


def _value(name: str, state: Array, space: Space, target: Array | None, rotate: bool) -> float:
    if name == "fidelity" and rotate and target is not None:
        return best_rotation(state, target)[0]
    wanted = quantity(name, target)
    wanted.require(space)
    return wanted.value(checks.density(state), space)


def _account(fit: Fit) -> dict[str, Any]:
    names = ("converged", "gap", "objective", "dim", "estimator", "solver", "iterations")
    row = {name: getattr(fit, name) for name in (*names, "build_seconds", "solve_seconds")}
    row |= {
        name: fit.notes["workflow"][name] for name in ("build_cpu_seconds", "solve_cpu_seconds")
    }
    row["findings"] = [finding.code for finding in fit.findings]
    return row | {"warnings": [as_keys(text) for text in fit.warnings]}
