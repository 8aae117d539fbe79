"""How often 0, 1, 2, … detectors of a multiplexed click detector fired, in each mode."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field as Option

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.findings import calibration
from fockfit.lab import parts
from fockfit.lab.calibration import points
from fockfit.lab.layouts import counters
from fockfit.lab.log import Log
from fockfit.lab.options import (
    CALIBRATION,
    Column,
    FileOptions,
    IsRecord,
    Modes,
    Numeric,
    Pointer,
    Where,
)
from fockfit.lab.source import Source
from fockfit.measurements import Clicks, stated
from fockfit.measurements.clicks import MAX_DETECTORS, SHARES_HELP
from fockfit.options import Flag

_FEW = 0.01  # a last row with a greater share of the counts is where the detectors saturate


class Options(FileOptions):
    """The options of files of click statistics."""

    suspects = "--detectors, --shares, --efficiency and --dark-counts"
    also_called: ClassVar[dict[str, str]] = {"counts": "frequency occurrences", "values": "p"}
    counted = "clicks"
    per_mode_options = ("clicks", "detectors", "efficiency", "dark_counts", "shares")

    modes: Modes = None
    shots: Where = Option(None, description="The number of shots behind probabilities.")
    clicks: Annotated[Where, Column("clicks click k n multiplicity")] = Option(
        None, description="The numbers of clicks. Left out: 0, 1, 2, ... down the rows."
    )
    detectors: Annotated[
        Annotated[int, Option(ge=1, le=MAX_DETECTORS)] | None, Flag(CALIBRATION, "N")
    ] = Option(
        None, description="The number of detectors. Left out: the most clicks that are listed."
    )
    efficiency: Annotated[stated.Efficiency | None, Flag(CALIBRATION)] = Option(
        None, description=stated.HELP["efficiency"]
    )
    dark_counts: Annotated[stated.DarkCounts | None, Flag(CALIBRATION)] = Option(
        None, description=stated.HELP["dark_counts"]
    )
    shares: Annotated[Pointer, Numeric, IsRecord(), Flag(CALIBRATION, "FILE|X,...")] = Option(
        None, description=SHARES_HELP
    )


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`. Their counts are summed."""
    tally = counters.read(files, "clicks", MAX_DETECTORS)
    if "shots" in tally.held and tally.role == "values":
        points.require_probabilities(tally.held["values"])
        _require_whole_distributions(tally)
        tally.held["counts"], tally.role = tally.held["values"] * tally.held["shots"], "counts"
    elif options.shots is not None:
        raise InputError(
            "--shots would have no effect: these are counts, which sum to it. Drop it."
        )

    def detector(mode: int, own: Log) -> Clicks:
        shares = _shares(files[0].of_mode(mode, own))
        return _detector(tally, mode, shares, options.of_mode(mode), own)

    detectors = log.for_each_mode(options.mode_count, detector)
    held = tally.table([one.size for one in detectors])[0]
    if tally.role == "counts":
        return Data(parts.together(detectors), counts=held, shots=held.sum())
    if points.ranks(tally.numbers).max() + 1 < len(tally.held["n"]):
        raise InputError("Probabilities cannot be summed over repeats. Give counts, or one set.")
    _require_whole_distributions(tally)
    counters.warn_of_unknown_shots(log)
    return Data(parts.together(detectors), held)


def _require_whole_distributions(tally: counters.Tally) -> None:
    repeats = np.bincount(points.ranks(tally.numbers)).max()
    if abs((total := tally.held["values"].sum() / repeats) - 1) > counters.ROUNDING:
        raise InputError(
            f"The probabilities sum to {total:.4g}, not to 1. List every number of clicks, from 0; "
            "for numbers of events, give --counts."
        )


def _shares(source: Source) -> Array | None:
    """The numbers of --shares. In a file they may stand beside the detectors' own numbers."""
    if (given := source.options.pointer("shares")) is None:
        return None
    shares = np.atleast_1d(source.resolve(given).values if isinstance(given, str) else given)
    if shares.shape[1:] == (2,) and (np.diff(shares[:, 0]) == 1).all():
        shares = shares[:, 1]
    if shares.ndim != 1 or not np.isfinite(shares).all():
        raise InputError(
            f"--shares needs one number for each detector, but {given} has gaps or the shape "
            f"{shares.shape}. Pick a column, as in 'shares.csv[:, 1]'."
        )
    if abs((total := shares.sum()) - 1) > counters.ROUNDING:
        source.log.assume(
            f"The shares sum to {total:.4g}, and were scaled to 1. Any loss belongs in "
            "--efficiency."
        )
    return shares


def _detector(
    tally: counters.Tally, mode: int, shares: Array | None, options: Options, log: Log
) -> Clicks:
    """One mode's detector. Unless it is given, its size is the most clicks that are listed."""
    clicks = tally.numbers[mode]
    detectors = options.detectors or (int(clicks.max()) if shares is None else len(shares))
    if clicks.max() > detectors or not detectors:
        raise InputError(
            f"The rows reach {clicks.max():.0f} clicks, which {detectors} detectors cannot give. "
            f"Check --clicks and {'--detectors' if shares is None else '--shares'}."
        )
    if options.detectors is None and shares is None:
        log.assume(f"There are {detectors} detectors, as many as the most clicks listed.")
        held = np.bincount(clicks, tally.held[tally.role])
        if 0 < held[-1] < _FEW * held.sum() and held[-1] < 30 and tally.role == "counts":
            log.warn(
                calibration.DETECTORS_GUESSED(
                    f"The list ends at {detectors} clicks, with a count of {held[-1]:.0f}. That "
                    "may be only the most that occurred, and too few detectors inflate g²."
                )
            )
    measurement = Clicks(detectors, options.efficiency or 1.0, options.dark_counts or 0.0, shares)
    log.assume(
        f"The efficiency is {measurement.efficiency:g}, with {measurement.dark_counts:g} dark "
        "counts a shot."
    )
    return measurement
