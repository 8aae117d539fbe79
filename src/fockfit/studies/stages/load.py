"""Read and calibrate one experiment's files."""

from dataclasses import asdict

from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.lab.kinds import validate
from fockfit.lab.reading import load
from fockfit.storage.store import save_data
from fockfit.studies.stages import provenance


def run(path: str, settings: Json) -> None:
    """Store the data with what the reader assumed, and its warnings."""
    options = validate(settings["options"])
    reading = load(options)
    for file in {str(file) for file in options.input_files()} ^ set(settings["files"]):
        raise InputError(f"{file} came or went after this run was planned. Run snakemake again.")
    notes = {"simulated": False, "notes": reading.notes, "warnings": reading.warnings}
    notes["findings"] = [asdict(finding) for finding in reading.findings]
    save_data(path, reading.data, provenance(settings) | notes)
