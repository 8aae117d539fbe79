"""The fit of stored data, simulated or measured, by itself or as one state of a series."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fockfit.checks import Json
from fockfit.findings import Finding
from fockfit.fit import Fit, reconstruct
from fockfit.storage.store import StoredData

if TYPE_CHECKING:
    from fockfit.lab.reading import Reading


def fit_of(stored: StoredData, **options: Any) -> Fit:
    """The fit with these `options` of `reconstruct`."""
    if stored.notes["simulated"]:
        return reconstruct(stored.data, **options)
    return _reading(stored).reconstruct(**options)


def fit_in_series(stored: StoredData, said: list[str], place: int, **options: Any) -> Fit:
    """The fit of the state at `place`, with the calibration that the files `said` give together.

    A state that could not be fitted has left no such file, and has no say.
    """
    from fockfit.series.calibration import Sharing, Testimony, shared

    held: list[Json] = [
        json.loads(Path(p).read_bytes())["parameters"] if Path(p).exists() else {} for p in said
    ]
    states = [{name: Testimony(**one) for name, one in own.items()} for own in held]
    whole, findings = shared(states)
    if not whole:
        fit = fit_of(stored, **options)
        fit.add_findings(findings)
        return fit
    sharing = Sharing.for_state(place, states, whole)
    if stored.notes["simulated"]:
        return sharing.stated(reconstruct(sharing.held(stored.data), **options))
    return sharing.fit(_reading(stored), options)


def _reading(stored: StoredData) -> "Reading":
    from fockfit.lab.reading import Reading

    notes = stored.notes
    findings = [Finding(**entry) for entry in notes.get("findings", [])]
    return Reading(stored.data, notes["notes"], notes["warnings"], findings)
