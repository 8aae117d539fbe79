"""One study's table, its summary and its provenance."""

import json
import traceback
from pathlib import Path

from fockfit import checks
from fockfit.checks import Array, Json
from fockfit.fit import Fit, load_fit
from fockfit.quantities import headlines, quantity
from fockfit.quantities.fidelity import best_rotation, require_rotatable
from fockfit.spaces import FockArray, Space, levels_text
from fockfit.states import Target
from fockfit.states.families import Family
from fockfit.storage.store import load_data
from fockfit.studies.config.model import GROUPS
from fockfit.studies.hashing import canonical
from fockfit.studies.jobs import receipts
from fockfit.studies.jobs.records import Cell, Round, Table, TablePoint
from fockfit.studies.jobs.tickets import write_json
from fockfit.studies.stages import as_keys, memory, rate_rows, reason, tables, target_of, versions
from fockfit.studies.stages.joint import with_parts
from fockfit.studies.stages.tables import Row

_load_data = memory.kept(load_data, 256)
_TRUE_VALUES: dict[tuple[object, ...], "TrueValues"] = {}
_EDGE = 1e-9  # rounding, for a true value on the edge of its range
#: A true state is cut where a population of 1e-14 is left. That amplitude of 1e-7 puts ripples into
#: a Wigner function that is truly positive, so a negativity below this is taken to be none.
_RIPPLES = 1e-6


def run(ticket: Table) -> list[str]:
    """Write the three files that `ticket` names. Returns a line for each row with an error."""
    failures = receipts.failures(ticket["after"])
    rows, errors = [], []
    used: dict[str, dict[str, str]] = {}
    for index, point in enumerate(ticket["points"], 1):
        for number, paths in enumerate(point["rounds"], 1):
            row = Row(index, number)
            try:
                for found in _fill(row, point, paths, failures):
                    used[canonical(found)] = found
            except Exception as error:
                traceback.print_exc()
                row.error = reason(error)
            rows.append(row)
            if row.error:
                where = "".join(f", {key} = {value}" for key, value in point["cells"].items())
                errors.append(f"point {index}{where}, round {number}: {row.error}")
    tables.write(rows, ticket)
    record = {
        "format": "fockfit-provenance",
        "version": 1,
        "study": ticket["name"],
        "points": ticket["points"],
        "source": ticket["code"],
        "versions": versions(),
        "versions_of_results": list(used.values()),
    }
    write_json(ticket["provenance"], record, indent=1)
    certified = sum(bool(row.results.get("converged")) for row in rows)
    print(f"{len(rows)} rows: {certified} certified, {len(errors)} with an error")
    return errors


def _fill(
    row: Row, point: TablePoint, paths: Round, failures: dict[str, str]
) -> list[dict[str, str]]:
    """Put into `row` what there is. Returns the versions of the packages that made it."""
    if "rates" in paths:
        row.error = failures.get(paths["rates"], "")
        return (
            []
            if row.error
            else [rate_rows.fill(row, paths["rates"], point["settings"].get("series"))]
        )
    if paths["data"] not in failures:
        row.data_file = paths["data"]
    if row_error := failures.get(paths["data"]) or failures.get(paths["fit"]):
        row.error = row_error
        return []
    fit, stored = load_fit(paths["fit"]), _load_data(paths["data"])
    intervals = {}
    if "intervals" in paths and paths["intervals"] in failures:
        row.error = f"No intervals: {failures[paths['intervals']]}"
    elif "intervals" in paths:
        intervals = json.loads(Path(paths["intervals"]).read_bytes())
    target = target_of(point["target"], stored.extra)
    results = _quantities(fit, target, stored.extra.get("truth"), point, intervals)
    if "reference" in paths and paths["reference"] in failures:
        row.error = row.error or f"No reference: {failures[paths['reference']]}"
    elif "reference" in paths:
        other = load_fit(paths["reference"])
        results["agreement"] = fit.fidelity(FockArray(other.rho, other.space))
    row.results = results | _account(fit)
    row.findings = [finding.code for finding in fit.findings]
    row.warnings = [as_keys(text) for text in fit.warnings]
    row.fit_file = paths["fit"]
    return [stored.notes["versions"], fit.notes["workflow"]["versions"]]


def _quantities(
    fit: Fit, target: Target | None, truth: Array | None, point: TablePoint, intervals: Json
) -> dict[str, Cell]:
    """Each quantity of `rho`, with its true value and its estimate where there are such."""
    settings, estimates = point["settings"], intervals.get("estimates", {})
    code = point.get("code")
    usual = [one.name for one in headlines(fit.space, target, code) if one.tabulated]
    truths = (
        None if truth is None else _true_values(truth, fit.space, target, point["rotate"], code)
    )
    row: dict[str, Cell] = {}
    asked = [name for name in settings["intervals"] if name not in GROUPS]
    for name in dict.fromkeys([*usual, *settings["observables"], *asked, *estimates]):
        if name == "fidelity":
            row[name] = _value(name, fit.rho, fit.space, target, point["rotate"])
        else:
            row[name] = _value(name, fit.fitted_rho, fit.fitted_space, target, False, code)
        if truths is not None and (name != "fidelity" or point["target"] or name in estimates):
            row[f"{name}_true"] = true = truths[name]
        if name in estimates:
            found = estimates[name]
            row[f"{name}_estimate"] = found["value"]
            row |= {f"{name}_{key}": found[key] for key in ("low", "high", "method")}
            row[f"{name}_width"] = found["high"] - found["low"]
            row[f"{name}_determined"] = intervals["determined"][name]
        if name in estimates and quantity(name).claim and "claims" in intervals:
            row[f"{name}_claimed"] = name in intervals["claims"]
            row[f"{name}_erased_by"] = intervals["fragile_claims"].get(name, "")
        if name in estimates and truth is not None:
            row[f"{name}_covered"] = found["low"] - _EDGE <= true <= found["high"] + _EDGE
            raw = intervals["unclipped"][name]
            row |= {f"{name}_unclipped": raw["value"], f"{name}_span": raw["high"] - raw["low"]}
    if truth is not None and point["target"]:
        row["fidelity_to_truth"] = _value("fidelity", fit.rho, fit.space, truth, False)
    return row


def _space_of(truth: Array, fitted: Space) -> Space:
    if isinstance(placed := with_parts(truth, fitted), FockArray):
        return placed.space
    return fitted if fitted.is_fixed else fitted.sized(len(truth))


class TrueValues(dict[str, float]):
    """The figures of a true state by name, each computed when it is first asked for."""

    def __init__(
        self, truth: Array, fitted: Space, target: Target | None, rotate: bool, code: str | None
    ) -> None:
        self._state, self._space = checks.density(truth), _space_of(truth, fitted)
        self._target, self._rotate, self._code = target, rotate, code

    def __missing__(self, name: str) -> float:
        value = _value(name, self._state, self._space, self._target, self._rotate, self._code)
        is_negativity = name.partition(":")[0] in ("wigner_min", "negative_volume")
        self[name] = 0.0 if is_negativity and abs(value) < _RIPPLES else value
        return self[name]


def _true_values(
    truth: Array, fitted: Space, target: Target | None, rotate: bool, code: str | None
) -> TrueValues:
    """Those of the last row if it had the same state: for a large one they take seconds."""
    aim = target if target is None or isinstance(target, Family) else target.tobytes()
    key = (truth.shape, truth.tobytes(), _space_of(truth, fitted), aim, rotate, code)
    if key not in _TRUE_VALUES:
        _TRUE_VALUES.clear()
        _TRUE_VALUES[key] = TrueValues(truth, fitted, target, rotate, code)
    return _TRUE_VALUES[key]


def _value(
    name: str,
    rho: Array,
    space: Space,
    target: Target | None,
    rotate: bool,
    code: str | None = None,
) -> float:
    if name == "fidelity" and rotate and target is not None and not isinstance(target, Family):
        require_rotatable(space)
        return best_rotation(rho, target)[0]
    wanted = quantity(name, with_parts(target, space) if name == "fidelity" else None, code)
    wanted.require(space)
    return wanted.for_fit_on(space).value(rho, space)


def _account(fit: Fit) -> dict[str, Cell]:
    names = ("converged", "gap", "objective", "dim", "estimator", "solver", "iterations")
    row = {name: getattr(fit, name) for name in (*names, "build_seconds", "solve_seconds")}
    times = ("build_cpu_seconds", "solve_cpu_seconds")
    if fit.space.is_joint:
        row["dims"] = levels_text(fit.dims)
    return row | {name: fit.notes["workflow"][name] for name in times}
