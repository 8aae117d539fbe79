"""From lab files to data and a state: the one way in for Python, the command line and workflow."""

import copy
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from fockfit import checks
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.io import names
from fockfit.io.log import Log
from fockfit.io.options import DataOptions, validate
from fockfit.io.source import Source, sources

if TYPE_CHECKING:
    from fockfit.estimation.fit import Fit

#: The options that most often explain a poor fit.
_SUSPECTS = {
    "homodyne": "--efficiency, --vacuum-variance, --degrees and --offset",
    "heterodyne": "--noise-photons, --gain, --signal-off and --axes",
    "wigner": "--contrast, --offset, --axes and --quantity",
    "photon-number": "--axis-scale, --axes and --n",
}


@dataclass
class Reading:
    """Calibrated `data`, with `notes` of all that was assumed or fitted, and `warnings`."""

    data: Data
    notes: dict[str, Any]
    warnings: list[str]

    def reconstruct(
        self, dim: int | str = "auto", estimator: str = "auto", solver: str = "auto", **more: Any
    ) -> "Fit":
        """`fockfit.reconstruct` on these data. The fit keeps the notes and the warnings.

        A Wigner contrast or offset given as "fit" is fitted here, together with the state.
        """
        from fockfit.estimation.reconstruct import reconstruct

        data, notes = self.data, copy.deepcopy(self.notes)
        options = notes["options"]
        free = [name for name in ("contrast", "offset") if options.get(name) == "fit"]
        if free and options["measurement"] == "wigner":
            data = _fitted_with_state(data, dim, free, notes)
        fit = reconstruct(data, dim, estimator, solver, **more)
        hint = f" Check {_SUSPECTS[options['measurement']]}."
        own = [text + hint * text.startswith("Poor fit") for text in fit.warnings]
        fit.warnings = self.warnings + own
        fit.notes = fit.notes | {"input": notes}
        return fit


def read_files(measurement: str, files: Any, **options: Any) -> Reading:
    """Read and calibrate lab files. docs/your-own-data.md describes the options.

    measurement:
        "homodyne", "heterodyne", "wigner" or "photon-number".
    files:
        A path or a pattern, or a list of them. ``FILE:DATASET[SLICE]`` picks a part of a file.
    options:
        Those of the command line, with ``flip_phase=True`` for ``--flip-phase``.
    """
    return load(validate({"measurement": measurement, "files": files} | options))


def load(options: DataOptions) -> Reading:
    """The data that `options` describe."""
    log = Log()
    module = import_module(f"fockfit.io.calibration.{options.measurement.replace('-', '_')}")
    try:
        with np.errstate(all="ignore"):  # what is not finite in the end, Data refuses
            files = sources(options.files, options, log)
            paths = [str(source.path) for source in files]
            for source in files:
                _require_one_state(source)
            del source
            data = module.load(files, options, log)
    except MemoryError:
        raise InputError("These files do not fit in memory. Pick a part with a slice.") from None
    notes = {
        "files": paths,
        "options": options.model_dump(mode="json", exclude_defaults=True),
        "assumed": log.assumed,
        "calibration": log.calibration,
        "dropped": log.dropped,
    }
    return Reading(data, notes, log.warnings)


def distinct(options: DataOptions, column: str) -> list[str]:
    """The values of `column` in the rows that `options` keep, in the order of the files."""
    found: dict[str, None] = {}
    for source in sources(options.files, options, Log()):
        labels, rows = source.labels(column), source.rows()
        found |= dict.fromkeys(labels if rows is None else labels[rows])
    return list(found)


def _require_one_state(source: Source) -> None:
    """A column of repeated labels suggests several states, which must not be mixed unawares."""
    for name in source.spare():
        certain = names.key(name) in ("state", "states", "statename", "target")
        if certain or (source.table and source.names.index(name) in source.table.words):
            labels, rows = source.labels(name), source.rows()
            found = list(dict.fromkeys(labels if rows is None else labels[rows]))
            if not 1 < len(found) <= len(labels) / 4 or names.role_of(
                name, source.options.measurement
            ):
                continue
            listed = ", ".join(label[:20] for label in found[:6]) + ", ..." * (len(found) > 6)
            text = (
                f"{source.path}: the column {name!r} has {len(found)} values ({listed}). If they "
                f"are different states, pick one with --where '{name}={found[0][:40]}', or fit "
                f"each with --each '{name}'."
            )
            if certain:
                raise InputError(text)
            source.log.warn(text)


def _fitted_with_state(data: Data, dim: int | str, free: list[str], notes: dict[str, Any]) -> Data:
    """`data` with the best contrast and offset taken out, which `notes` then record."""
    from fockfit.io.calibration import joint

    found = joint.fit(data, None if dim == "auto" else checks.dimension(dim), free)
    held = notes["calibration"]
    held["offset"] += found.offset / held["wigner_per_reading"]
    held["contrast"] *= found.contrast
    held["wigner_per_reading"] /= found.contrast
    fitted = " and ".join(f"the {name} {held[name]:.6g}" for name in free)
    notes["assumed"].append(
        f"Fitted with the state at dim {found.dim}: {fitted}. Intervals take that as exact."
    )
    return found.applied(data)
