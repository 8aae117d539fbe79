"""--qubit: a file of displaced parity for each operator σ of a qubit, ⟨σ ⊗ W(α)⟩."""

from dataclasses import replace

from fockfit.errors import InputError, counted
from fockfit.findings import fitting, reading
from fockfit.lab.log import Log
from fockfit.lab.source import Source
from fockfit.measurements.pauli import AXES


def operators(given: list[str], files: list[Source], log: Log) -> list[str]:
    """The qubit's operator for each of `files`, such as ``-Y``, from the entries of --qubit."""
    labels = [label.strip().upper().replace("−", "-").lstrip("+") for label in given]
    if wrong := [label for label in labels if label not in AXES]:
        raise InputError(
            f"--qubit cannot have {wrong[0][:20]!r}. Give I, X, Y or Z for each file, with a minus "
            "sign where the file holds the negative, as in I,X,-Y,Z."
        )
    if len(labels) != len(files):
        raise InputError(
            f"--qubit names {counted(len(labels), 'operator')} for {counted(len(files), 'file')}. "
            "Give one for each file, in their order. FILE:DATASET picks a grid inside a file."
        )
    if absent := [axis for axis in "IXYZ" if axis not in {label[-1] for label in labels}]:
        log.warn(
            fitting.OPEN_ELEMENTS(
                f"--qubit has no grid for {' or '.join(absent)}, so that part of the state rests "
                "on positivity alone.",
                "Measure all of I, X, Y and Z.",
            )
        )
    pairs = ", ".join(f"{s.path.name} is {label}" for s, label in zip(files, labels, strict=True))
    log.assume(f"The qubit is part 0, and of its operators {pairs}.")
    return labels


def report(own: Log, source: Source, operator: str, log: Log) -> None:
    """Take over the log of one file. Only the grid of the identity has to integrate to 1."""
    own.findings = [
        replace(finding, message=f"{source.path.name}: {finding.message}")
        for finding in own.findings
        if operator == "I" or finding.code != reading.NOT_NORMALISED.name
    ]
    log.absorb(own, sentences=True)
    log.calibration |= own.calibration
