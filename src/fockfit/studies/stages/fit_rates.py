"""The rates of one series, from the fits of its states."""

from dataclasses import asdict
from pathlib import Path

from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.fit import load_fit
from fockfit.series.series import Series
from fockfit.studies.jobs.tickets import write_json
from fockfit.studies.stages import numbered, provenance, stopwatch


def run(path: str, settings: Json) -> None:
    """Store them as JSON, with the fitted model. A state that has no fit is left out."""
    pairs = zip(numbered(settings, "fit"), settings["at"], strict=True)
    if not (kept := [(fit, time) for fit, time in pairs if Path(fit).exists()]):
        raise InputError("No state of this series has a fit. See the table of its states.")
    series = Series([load_fit(fit) for fit, _ in kept], [time for _, time in kept])
    with stopwatch() as times:
        rates = series.dynamics(*settings["rates"], level=settings["level"])
    record = {
        "format": "fockfit-rates",
        "version": 1,
        "estimates": rates.as_json(),
        "unclipped": {name: (one.unclipped or one).as_json() for name, one in rates.items()},
        "findings": [asdict(finding) for finding in rates.findings],
        "model": rates.model.as_json(),
        "states": len(kept),
        "converged": all(fit.converged for fit in series.fits),
        "times": times,
    }
    write_json(path, record | provenance(settings))
