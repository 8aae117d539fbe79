"""From lab files to data and a state: the one way in for Python, the command line and workflow."""

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Unpack

import numpy as np

from fockfit.checks import Json
from fockfit.console import for_stdout, html_table
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.files import names
from fockfit.files.writing import PathLike
from fockfit.findings import Finding, fitting, reading, reconciled
from fockfit.fit import Fit, Keywords, reconstruct
from fockfit.lab import contrast
from fockfit.lab.calibration import threshold
from fockfit.lab.kinds import reader, validate
from fockfit.lab.layouts.mode_columns import require_one_mode
from fockfit.lab.log import Log
from fockfit.lab.options import FileOptions
from fockfit.lab.source import Source, sources
from fockfit.options import flag
from fockfit.plots.methods import described
from fockfit.spaces import Dims


@dataclass(repr=False)
class Reading:
    """Calibrated `data`, with `notes` of all that was assumed or fitted.

    `findings` holds what looked suspicious, and `warnings` their messages.

    >>> import fockfit as ff
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = ff.simulation.example_files("photon", folder) / "homodyne.csv"
    ...     reading = ff.read_files("homodyne", file, efficiency=0.8)
    >>> reading.warnings, reading.reconstruct(dim=3).converged
    ([], True)
    """

    data: Data
    notes: Json
    warnings: list[str]
    findings: list[Finding] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.findings = reconciled(self.warnings, self.findings)
        self.warnings = [finding.message for finding in self.findings]

    def reconstruct(
        self,
        dim: Dims | str = "auto",
        estimator: str = "auto",
        solver: str = "auto",
        **more: Unpack[Keywords],
    ) -> Fit:
        """`fockfit.reconstruct` on these data. The fit keeps the notes and the findings.

        Parameters that were given as "fit" are fitted here, together with the state.
        """
        data, notes = copy.copy(self.data), copy.deepcopy(self.notes)
        options = notes["options"]
        data.measurement = contrast.with_stored_options(data.measurement, notes)
        fit = reconstruct(data, dim, estimator, solver, **more)
        contrast.note_fitted(fit.data.measurement, notes)
        advice = f"Check {reader(options['measurement']).Options.suspects}."
        advice += " Check --threshold and --yes-below too." * ("threshold" in options)
        advice += " Check the order of the modes' columns too." * (options.get("modes", 1) > 1)
        own = [f.advising(advice) if f.code == fitting.POOR_FIT.name else f for f in fit.findings]
        if any(f.code == reading.BELOW_VACUUM.name for f in self.findings):  # said once is enough
            own = [f for f in own if f.code != reading.BELOW_VACUUM.name]
        findings = reconciled(self.warnings, self.findings) + own
        return replace(fit, findings=findings, warnings=[], notes=fit.notes | {"input": notes})

    def _rows(self) -> list[tuple[str, str]]:
        assumed = [("assumed", text) for text in self.notes.get("assumed", [])]
        return assumed + [("warning", text) for text in self.warnings]

    def __repr__(self) -> str:
        lines = [f"<Reading: {described(self.data)}>", *map(": ".join, self._rows())]
        return for_stdout("\n  ".join(lines))

    def _repr_html_(self) -> str:
        return html_table(f"Reading: {described(self.data)}", self._rows())


def read_files(
    measurement: str,
    files: PathLike | Iterable[PathLike],
    *,
    progress: Callable[[str], None] | None = None,
    **options: object,
) -> Reading:
    """Read and calibrate lab files. docs/your-own-data.md describes the options.

    measurement:
        As on the command line: "homodyne", "heterodyne", "wigner", "photon-number", ...
    files:
        A path or a pattern, or a list of them. ``FILE:DATASET[SLICE]`` picks a part of a file.
    progress:
        Called with a line of text as long files are read.
    options:
        Those of the command line, with ``flip_phase=True`` for ``--flip-phase``.

    >>> import fockfit as ff
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = ff.simulation.example_files("photon", folder) / "homodyne.csv"
    ...     reading = ff.read_files("homodyne", file, efficiency=0.8)
    >>> int(reading.data.counts.sum())
    20000
    """
    return load(validate({"measurement": measurement, "files": files} | options), progress)


def load(options: FileOptions, progress: Callable[[str], None] | None = None) -> Reading:
    """The data that `options` describe."""
    log = Log(progress=progress) if progress else Log()
    try:
        with np.errstate(all="ignore"):  # what is not finite in the end, Data refuses
            files = sources(options.files, options, log)
            paths = [str(source.path) for source in files]
            conditions = {s.use_of(column): s.path for s in files for column in options.where}
            for source in files:
                _require_one_state(source)
                require_one_mode(source)
            del source  # no name may keep a file alive: its reader releases it
            calibrated = threshold.calibrated(files, options, log)
            data = reader(options.measurement).load(files, calibrated, log)
    except MemoryError:
        raise InputError("These files do not fit in memory. Pick a part with a slice.") from None
    _require_used(options, conditions, log)
    data.measurement = data.measurement.recording(log.parameters())
    notes = {
        "files": paths,
        "options": options.model_dump(mode="json", exclude_defaults=True),
        "assumed": log.assumed,
        "calibration": log.calibration,
        "dropped": log.dropped,
        **log.shots,
    }
    return Reading(data, notes | ({"curves": log.curves} if log.curves else {}), [], log.findings)


def distinct(options: FileOptions, column: str) -> list[str]:
    """The values of `column` in the rows that `options` keep, in the order of the files."""
    found: dict[str, None] = {}
    for source in sources(options.files, options, Log()):
        found |= dict.fromkeys(source.kept_labels(column))
    return list(found)


def _require_used(options: FileOptions, conditions: dict[str, Path], log: Log) -> None:
    """Refuse an option of the layout that these files gave no occasion to apply."""
    given = options.model_dump(exclude_defaults=True)
    reasons = dict.fromkeys(options.columns(), "these data have no place for it") | {
        "transpose": "these files hold no matrix whose order is open",
        "sum_axis": "these data have no axis of repeats",
        "decimal": "none of these files is text",
    }
    for name, reason in reasons.items():
        if name in given and name not in log.used:
            raise InputError(f"{flag(name)} would have no effect: {reason}. Drop it.")
    for use, path in conditions.items():
        if use not in log.used:
            raise InputError(
                f"{path}: a column of --where matches no axis of the data, so it cannot select "
                "from them. Name a column with an entry for each row or shot, or pick a slice."
            )


def _require_one_state(source: Source) -> None:
    """A column of repeated labels suggests several states, which must not be mixed unawares."""
    for name in source.spare():
        certain = names.key(name) in ("state", "states", "statename", "target")
        if certain or (source.table and source.names.index(name) in source.table.words):
            labels, found = source.labels(name), list(dict.fromkeys(source.kept_labels(name)))
            if not 1 < len(found) <= len(labels) / 4 or source.options.role_of(name):
                continue
            if source.is_summed(name):
                continue
            listed = ", ".join(label[:20] for label in found[:6]) + ", ..." * (len(found) > 6)
            finding = reading.SEVERAL_STATES(
                f"{source.path}: the column {name!r} has {len(found)} values ({listed}).",
                f"If they are different states, pick one with --where '{name}={found[0][:40]}', "
                f"or fit each with --each '{name}'.",
            )
            if certain:
                raise InputError(finding.message)
            source.log.warn(finding)
