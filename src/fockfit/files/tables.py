"""Rows of results as a table, and as a CSV file in which users' text stays text."""

from collections.abc import Mapping, Sequence

import pandas as pd

from fockfit.files.writing import PathLike, atomic


def frame_of(rows: Sequence[Mapping[str, object]]) -> pd.DataFrame:
    """A frame in which a column that only some rows have stays beside its neighbour."""
    columns: list[str] = []
    placed: set[str] = set()
    layouts = dict.fromkeys(tuple(row) for row in rows)
    for names in sorted(layouts, key=len, reverse=True):  # a row without a fit sets no order
        for before, name in zip((None, *names), names, strict=False):
            if name not in placed:
                placed.add(name)
                columns.insert(columns.index(before) + 1 if before else 0, name)
    return pd.DataFrame(rows, columns=columns, dtype=object)


def _inert(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return value


def save_csv(frame: pd.DataFrame, path: PathLike) -> None:
    """Write `frame`, atomically."""
    texts = {name: [_inert(value) for value in column] for name, column in frame.items()}
    with atomic(path) as temporary:
        inert = pd.DataFrame(texts, dtype=object).rename(columns=_inert)
        inert.to_csv(temporary, index=False, encoding="utf-8", lineterminator="\n")
