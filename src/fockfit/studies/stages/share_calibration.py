"""What one state of a series says of the calibration that all its states share."""

from dataclasses import asdict

from fockfit.checks import Json
from fockfit.series.calibration import testimony_of
from fockfit.storage.store import load_data
from fockfit.studies.jobs.tickets import write_json
from fockfit.studies.stages import provenance
from fockfit.studies.stages.fitting import fit_of


def run(path: str, settings: Json) -> None:
    """Fit the state with a calibration of its own, and store the bounds on that as JSON."""
    fit = fit_of(load_data(settings["data"]), **settings["fit"])
    said = {name: asdict(one) for name, one in testimony_of(fit).items()}
    record = {"format": "fockfit-calibration", "version": 1, "parameters": said}
    write_json(path, record | provenance(settings))
