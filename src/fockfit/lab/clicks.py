"""How often 0, 1, 2, … detectors of a multiplexed click detector fired."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field as Option

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.files.field import Field
from fockfit.findings import calibration
from fockfit.lab.layouts import common
from fockfit.lab.log import Log
from fockfit.lab.options import CALIBRATION, Column, FileOptions, Where
from fockfit.lab.source import Source
from fockfit.measurements import Clicks, stated
from fockfit.measurements.clicks import MAX_DETECTORS
from fockfit.options import Flag

_FEW = 0.01  # a last row with a greater share of the counts is where the detectors saturate


class Options(FileOptions):
    """The options of files of click statistics."""

    suspects = "--detectors, --efficiency and --dark-counts"
    also_called: ClassVar[dict[str, str]] = {"counts": "frequency occurrences", "values": "p"}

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


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`. Their counts are summed."""
    tables = [_table(source) for source in files]
    clicks, weights = (np.concatenate([table[k] for table in tables]) for k in ("clicks", "counts"))
    are_counts = all("are_values" not in table for table in tables)
    if not are_counts and len(np.unique(clicks)) < len(clicks):
        raise InputError("Probabilities cannot be summed over repeats. Give counts, or one set.")
    detectors = options.detectors or int(clicks.max())
    if clicks.max() > detectors or not detectors:
        raise InputError(
            f"The rows reach {clicks.max():.0f} clicks, which {detectors} detectors cannot give. "
            "Check --clicks and --detectors."
        )
    held = np.bincount(clicks.astype(int), weights, detectors + 1)
    if options.detectors is None:
        log.assume(f"There are {detectors} detectors, as many as the most clicks listed.")
        if 0 < held[-1] < _FEW * held.sum() and held[-1] < 30 and are_counts:
            log.warn(
                calibration.DETECTORS_GUESSED(
                    f"The list ends at {detectors} clicks, with a count of {held[-1]:.0f}. That "
                    "may be only the most that occurred, and too few detectors inflate g²."
                )
            )
    measurement = Clicks(detectors, options.efficiency or 1.0, options.dark_counts or 0.0)
    log.assume(
        f"The efficiency is {measurement.efficiency:g}, with {measurement.dark_counts:g} dark "
        "counts a shot."
    )
    if are_counts:
        return Data(measurement, counts=held, shots=held.sum())
    if abs(held.sum() - 1) > 0.01:
        raise InputError(
            f"The probabilities sum to {held.sum():.4g}, not to 1. List every number of clicks, "
            "from 0; for numbers of events, give --counts."
        )
    return Data(measurement, held)


def _table(source: Source) -> dict[str, Array]:
    """The vectors `clicks` and `counts` of one file, and a mark if these are probabilities."""
    (held, are_counts), clicks = common.outcomes(source), source.field("clicks")
    if held is None:
        is_pair = clicks is None and source.table is not None and not source.is_part
        if is_pair and source.table is not None and source.table.values.shape[1] > 1:
            clicks, held = common.by_position(source, ["clicks", "counts"])
        else:
            (held,) = common.by_position(source, ["counts"])
        are_counts = common.are_whole(held)
    held = common.real(held)
    if np.squeeze(held.values).ndim > 1:
        raise source.refuse(
            f"the counts have the shape {held.values.shape}, but one list is needed",
            "Pick one column, as in --counts '[:, 0]'.",
        )
    if are_counts:
        common.require_counts(held)
    if clicks is None:
        source.log.assume("The rows are for 0, 1, 2, ... clicks.")
        clicks = Field(np.arange(held.values.size, dtype=float).reshape(held.values.shape))
    numbers = common.real(clicks).values
    is_bad = (numbers < 0) | (numbers > MAX_DETECTORS) | (np.abs(numbers - numbers.round()) > 0)
    clicks.require(is_bad, f"clicks are whole numbers from 0 to {MAX_DETECTORS}. Check --clicks.")
    held.require(np.isnan(held.values), "every count is needed. Write 0 where there was none.")
    clicks.require(np.isnan(numbers), "every row needs its number of clicks. Check --clicks.")
    table = common.flattened(source, {"clicks": common.real(clicks), "counts": held})
    return table if are_counts else table | {"are_values": np.ones(1)}
