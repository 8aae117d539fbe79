"""Rows of results as the two CSV files of a study."""

import re
from dataclasses import dataclass, field

import numpy as np

from fockfit.checks import Array
from fockfit.files.tables import frame_of, save_csv
from fockfit.studies.jobs.records import Cell, Table, TablePoint

_NOT_AVERAGED = ("objective", "gap")


@dataclass
class Row:
    """What became of one round at one point."""

    point: int
    round: int
    #: The columns that the fit gave, in their order. Without a fit there are none.
    results: dict[str, Cell] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: Why the fit, or some of its columns, are missing.
    error: str = ""
    fit_file: str = ""
    data_file: str = ""


def write(rows: list[Row], ticket: Table) -> None:
    """Write the table, a row per fit, and the summary, a row per point."""
    points = dict(enumerate(ticket["points"], 1))
    origin = "simulated" if ticket["simulated"] else "from files"
    by_point: dict[int, list[Row]] = {number: [] for number in points}
    for row in rows:
        by_point[row.point].append(row)
    summary = frame_of([_summary(by_point[k], point, origin) for k, point in points.items()])
    shares = [name for name in summary if name.startswith(("warning: ", "finding: "))]
    summary[shares] = summary[shares].astype(float).fillna(0.0)
    save_csv(frame_of([_cells(row, points[row.point], origin) for row in rows]), ticket["table"])
    save_csv(summary, ticket["summary"])


def _cells(row: Row, point: TablePoint, origin: str) -> dict[str, Cell]:
    return {
        "point": row.point,
        **point["cells"],
        "round": row.round,
        **(row.results or {"converged": False}),
        "findings": " ".join(row.findings),
        "warnings": " | ".join(row.warnings),
        "error": row.error,
        "data": origin,
        "fit_file": row.fit_file,
        "data_file": row.data_file,
    }


def _summary(rows: list[Row], point: TablePoint, origin: str) -> dict[str, Cell]:
    """Each column over the rounds that have it. `failed` counts those that lack any."""
    out: dict[str, Cell] = {"point": rows[0].point, **point["cells"], "rounds": len(rows)}
    out["failed"] = sum(bool(row.error) for row in rows)

    def column(name: str) -> Array:
        return np.array([row.results[name] for row in rows if name in row.results], float)

    samples = {name: value for row in rows for name, value in row.results.items()}
    for name, sample in (samples or {"converged": False}).items():
        if name in (*point["cells"], *_NOT_AVERAGED) or isinstance(sample, str):
            continue
        values = column(name)
        stem, _, suffix = name.rpartition("_")
        if name == "converged":
            out["converged"] = values.sum() / len(rows)
            out["gap_max"] = max(column("gap"), default=np.nan)
        elif suffix == "true":
            out[name] = values[0]
        elif suffix == "covered":
            out[f"{stem}_coverage"] = values.mean()
        elif suffix in ("determined", "claimed"):
            out[name] = values.mean()
        elif suffix == "width":
            out[f"{name}_mean"] = values.mean()
            low, high = np.percentile(column(f"{stem}_estimate"), [2.5, 97.5])
            out[f"{stem}_scatter"] = high - low if len(values) > 1 else np.nan
        elif suffix not in ("low", "high", "unclipped", "span"):
            out[f"{name}_mean"] = values.mean()
            out[f"{name}_std"] = values.std(ddof=1) if len(values) > 1 else np.nan
        if name in point["paper"]:
            out[f"paper_{name}"] = point["paper"][name]
    out["data"] = origin
    for code in sorted({code for row in rows for code in row.findings}):
        out[f"finding: {code}"] = sum(code in row.findings for row in rows) / len(rows)
    kinds = [{warning_kind(text) for text in row.warnings} for row in rows]
    for kind in sorted(set().union(*kinds)):
        out[f"warning: {kind}"] = sum(kind in found for found in kinds) / len(rows)
    return out


def warning_kind(text: str) -> str:
    """The opening words of a warning, without their numbers, as the heading of a column.

    >>> warning_kind("Poor fit: χ² is 3.2 per point."), warning_kind("12 of 90 samples lie outside")
    ('Poor fit', 'N of N samples lie outside')
    """
    opening = re.split(r"[:,;.] |\.$", text)[0]
    return " ".join(re.sub(r"-?\d[\d.,]*(e[-+]?\d+)?", "N", opening).split()[:8])
