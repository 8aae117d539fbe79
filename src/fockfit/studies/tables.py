"""Rows of results as the two CSV files of a study."""

import re
from typing import Any

import numpy as np
import pandas as pd

from fockfit.files.writing import atomic
from fockfit.studies.tickets import Ticket

_NOT_AVERAGED = ("round", "objective", "gap")


def write(rows: list[dict[str, Any]], ticket: Ticket) -> None:
    """Write the table, a row per fit, and the summary, a row per point."""
    by_point: dict[int, list[dict[str, Any]]] = {}
    for row in rows:
        by_point.setdefault(row["point"], []).append(row)
    summary = _frame(
        [
            {"point": number, **point["cells"]} | _summary(by_point[number], point)
            for number, point in enumerate(ticket["points"], 1)
        ]
    )
    shares = [name for name in summary if name.startswith(("warning: ", "finding: "))]
    summary[shares] = summary[shares].fillna(0.0)
    joined = [
        row | {"findings": " ".join(row["findings"]), "warnings": " | ".join(row["warnings"])}
        for row in rows
    ]
    _save(_frame(joined), ticket["table"])
    _save(summary, ticket["summary"])


def _summary(rows: list[dict[str, Any]], point: dict[str, Any]) -> dict[str, Any]:
    out: dict[str, Any] = {"rounds": len(rows)}
    for name, first in rows[0].items():
        if name in ("point", *point["cells"], *_NOT_AVERAGED) or isinstance(first, str | list):
            continue
        values = np.array([row[name] for row in rows], float)
        stem, _, suffix = name.rpartition("_")
        if name == "converged":
            out |= {"converged": values.mean(), "gap_max": max(row["gap"] for row in rows)}
        elif suffix == "true":
            out[name] = first
        elif suffix == "covered":
            out[f"{stem}_coverage"] = values.mean()
        elif suffix == "width":
            out[f"{name}_mean"] = values.mean()
            ends = np.percentile([row[stem] for row in rows], [2.5, 97.5])
            out[f"{stem}_scatter"] = ends[1] - ends[0] if len(rows) > 1 else np.nan
        elif suffix not in ("low", "high"):
            out[f"{name}_mean"] = values.mean()
            out[f"{name}_std"] = values.std(ddof=1) if len(rows) > 1 else np.nan
        if name in point["paper"]:
            out[f"paper_{name}"] = point["paper"][name]
    out["data"] = rows[0]["data"]
    for code in sorted({code for row in rows for code in row["findings"]}):
        out[f"finding: {code}"] = np.mean([code in row["findings"] for row in rows])
    kinds = [{warning_kind(text) for text in row["warnings"]} for row in rows]
    for kind in sorted(set().union(*kinds)):
        out[f"warning: {kind}"] = np.mean([kind in found for found in kinds])
    return out


def warning_kind(text: str) -> str:
    """The opening words of a warning, without their numbers, as the heading of a column.

    >>> warning_kind("Poor fit: χ² is 3.2 per point."), warning_kind("12 of 90 samples lie outside")
    ('Poor fit', 'N of N samples lie outside')
    """
    opening = re.split(r"[:,;.] |\.$", text)[0]
    return " ".join(re.sub(r"-?\d[\d.,]*(e[-+]?\d+)?", "N", opening).split()[:8])


def _frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    """A frame in which a column that only some rows have stays beside its neighbour."""
    columns: list[str] = []
    for names in dict.fromkeys(tuple(row) for row in rows):
        for before, name in zip((None, *names), names, strict=False):
            if name not in columns:
                columns.insert(columns.index(before) + 1 if before else 0, name)
    return pd.DataFrame(rows, columns=columns, dtype=object)


def _inert(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value


def _save(frame: pd.DataFrame, path: str) -> None:
    texts = {name: [_inert(value) for value in column] for name, column in frame.items()}
    with atomic(path) as temporary:
        inert = pd.DataFrame(texts, dtype=object).rename(columns=_inert)
        inert.to_csv(temporary, index=False, encoding="utf-8", lineterminator="\n")
