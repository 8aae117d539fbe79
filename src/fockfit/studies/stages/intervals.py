"""Confidence intervals for one fit."""

from fockfit.checks import Json
from fockfit.fit import load_fit
from fockfit.storage.store import load_data
from fockfit.studies.stages import provenance, stopwatch, target_of
from fockfit.studies.tickets import write_json


def run(path: str, settings: Json) -> None:
    """Store the intervals as JSON, by name."""
    fit, names = load_fit(settings["fit"]), settings["names"]
    target = None
    if "fidelity" in names:
        target = target_of(settings["target"], load_data(settings["data"]).extra)
    with stopwatch() as times:
        summary = fit.summary(target, settings.get("rotate", False), names, settings["level"])
    found = {"intervals": summary["intervals"], "times": times}
    write_json(path, {"format": "fockfit-intervals", "version": 1} | found | provenance(settings))
