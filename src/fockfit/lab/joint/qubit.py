"""A qubit with a mode: a Wigner grid for each of the qubit's operators, ⟨σ ⊗ W(α)⟩."""

from dataclasses import replace

import numpy as np

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError, counted
from fockfit.findings import fitting, reading
from fockfit.lab import wigner
from fockfit.lab.log import Log
from fockfit.lab.source import Source
from fockfit.measurements import Joint, Wigner
from fockfit.measurements.pauli import AXES, QubitAxes
from fockfit.options import flag

#: Options whose meaning for one grid does not carry over to a product with the qubit's outcome.
_OF_ONE_GRID = ("vacuum", "rescale_axes", "readout")


def load(files: list[Source], options: wigner.Options, log: Log) -> Data:
    """The grids in `files`, each read as any Wigner file is."""
    labels = _labels(options, len(files))
    _require_plain(options)
    grids = [
        _grid(source, label, options, log) for source, label in zip(files, labels, strict=True)
    ]
    first = grids[0].measurement
    assert isinstance(first, Wigner)
    if len({(grid.counts is None, grid.sigma is None) for grid in grids}) > 1:
        raise InputError("These files do not all hold the same columns. Give files of one kind.")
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

    def together(name: str) -> Array | None:
        held = [getattr(grid, name) for grid in grids]
        return None if held[0] is None else np.concatenate([one.ravel() for one in held])

    alphas = np.concatenate([np.ravel(grid.measurement.settings()["alphas"]) for grid in grids])
    mode = Wigner(alphas, first.contrast, 0.0, first.axis_scale).calibrated_as(first)
    operators = QubitAxes(np.repeat(labels, [grid.measurement.size for grid in grids]))
    measurement = Joint.paired(operators, mode)
    if (counts := together("counts")) is not None:
        return Data(measurement, counts=counts, shots=together("shots"))
    return Data(measurement, together("values"), together("sigma"))


def _labels(options: wigner.Options, files: int) -> list[str]:
    labels = [label.strip().upper().replace("−", "-").lstrip("+") for label in options.qubit or ()]
    if wrong := [label for label in labels if label not in AXES]:
        raise InputError(
            f"--qubit cannot have {wrong[0][:20]!r}. Give I, X, Y or Z for each file, with a minus "
            "sign where the file holds the negative, as in I,X,-Y,Z."
        )
    if len(labels) != files:
        raise InputError(
            f"--qubit names {counted(len(labels), 'operator')} for {counted(files, 'file')}. Give "
            "one for each file, in their order. FILE:DATASET picks a grid inside a file."
        )
    return labels


def _require_plain(options: wigner.Options) -> None:
    for name in _OF_ONE_GRID:
        if getattr(options, name, None):
            raise InputError(
                f"{flag(name)} does not apply with --qubit. Give --contrast, --offset and "
                "--axis-scale as numbers."
            )
    if options.offset is not None and not isinstance(options.offset, float):
        raise InputError("With --qubit, --offset must be a plain number. Give one.")


def _grid(source: Source, label: str, options: wigner.Options, log: Log) -> Data:
    """One file's data. Only the grid of the identity integrates to 1."""
    source.log = own = Log(progress=log.progress, used=log.used)
    data = wigner.load([source], options, own)
    for sentence in own.assumed:
        log.assume(sentence)
    for finding in own.findings:
        if label == "I" or finding.code != reading.NOT_NORMALISED.name:
            log.warn(replace(finding, message=f"{source.path.name}: {finding.message}"))
    log.dropped += own.dropped
    log.calibration |= own.calibration
    return data
