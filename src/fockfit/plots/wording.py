"""A summary's numbers in words, the same in the figure and on the terminal."""

from typing import Any

_NAMES = {
    "purity": "purity",
    "mean_photons": "mean photons",
    "parity": "parity",
    "wigner_min": "least W",
    "negative_volume": "negative volume",
}


def quantities(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Names and values, each with its interval if the summary has one.

    >>> quantities({"parity": -0.5, "intervals": {"parity": [-0.6, -0.4]}})
    [('parity', '-0.5000  [-0.6000, -0.4000]')]
    """
    ends = {
        k: f"[{low:z.4f}, {high:z.4f}]" for k, (low, high) in summary.get("intervals", {}).items()
    }
    rows = [
        (name, f"{summary[key]:z.4f}  {ends.get(key, '')}".strip())
        for key, name in ({"fidelity": "fidelity"} | _NAMES).items()
        if key in summary
    ]
    if "rotation" in summary:
        rows.insert(1, ("target turned by", f"{summary['rotation']:z.4f} rad"))
    if "squeezing_db" in summary:
        decibels = summary["squeezing_db"]
        rows.append(("squeezing", f"{decibels:z.2f} dB" + " (none)" * (decibels <= 0)))
    for key, span in ends.items():
        kind, _, where = key.partition(":")
        if kind == "wigner":
            rows.append((f"W({where})", span))
        elif kind == "population" and int(where) >= summary["dim"]:
            rows.append((f"population {where}", span))
    return rows
