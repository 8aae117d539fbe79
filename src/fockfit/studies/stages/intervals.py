"""Confidence intervals for one fit."""

from typing import Any

from fockfit.fit import load_fit
from fockfit.storage.store import load_data
from fockfit.studies.stages import provenance, stopwatch, target_of
from fockfit.studies.tickets import write_json


def run(path: str, settings: dict[str, Any]) -> None:
    """Store the intervals as JSON, by name."""
    fit, names = load_fit(settings["fit"]), settings["names"]
    target = target_of(settings, load_data(settings["data"]).extra) if "fidelity" in names else None
    with stopwatch() as times:
        summary = fit.summary(target, settings.get("rotate", False), names, settings["level"])
    found = {"intervals": summary["intervals"], "times": times}
    write_json(path, {"format": "fockfit-intervals", "version": 1} | found | provenance(settings))
