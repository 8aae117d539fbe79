"""Histograms: made from samples on request, or normalised on the way in."""

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab.log import Log
from fockfit.limits import MAX_DIM

_DEFAULT_BINS = 50


def requested_edges(bins: int | None, limit: float | None, log: Log, *axes: Array) -> Array | None:
    """The edges that --bins and --limit ask for, with a warning if samples lie outside them."""
    if bins is None and limit is None:
        return None
    reach = max(float(np.abs(axis).max()) for axis in axes)
    limit, bins = limit or reach * (1 + 1e-9) or 1.0, bins or _DEFAULT_BINS
    log.assume(f"The samples were sorted into {bins} bins over ±{limit:.6g}.")
    if outside := int(np.any([np.abs(axis) > limit for axis in axes], axis=0).sum()):
        log.warn(
            reading.OUTSIDE_WINDOW(
                f"{outside:,} of {len(axes[0]):,} samples lie outside the window ±{limit:g}; they "
                f"reach {reach:.3g}."
            )
        )
    return np.linspace(-limit, limit, bins + 1)


def refuse_rebinning(bins: int | None, limit: float | None) -> None:
    """--bins and --limit apply to single shots only."""
    if bins is not None or limit is not None:
        raise InputError(
            "--bins and --limit sort single shots, but these data are binned. Drop them."
        )


def refuse_for_histograms(**given: object) -> None:
    """Options that need the shots in their order."""
    for name in (name for name, value in given.items() if value):
        raise InputError(f"--{name} acts on single shots, but these data are binned. Drop it.")


def probabilities(table: Array, sizes: Array, log: Log) -> Array:
    """Each row of `table` as probabilities of bins, whose `sizes` are in the file's units."""
    readings = {"probabilities": table, "densities": table * sizes}
    errors = {name: np.abs(held.sum(axis=1) - 1).max() for name, held in readings.items()}
    name = min(errors, key=lambda name: errors[name])
    if errors[name] < 0.1 and readings[name].sum(axis=1).max() < 1.01:
        log.assume(f"The values are {name}.")
        return readings[name]
    if (totals := table.sum(axis=1, keepdims=True)).min() <= 0:
        raise InputError(
            "A histogram sums to zero or less, so it cannot be normalised. Check --values."
        )
    log.assume("Each histogram was normalised to 1 over its window.")
    return table / totals


def require_plausible(photons: float, remedy: str) -> None:
    """Refuse readings that no dim can hold: raw units, as a rule."""
    if not photons < MAX_DIM:
        raise InputError(
            f"These readings would mean {photons:.3g} photons, and the limit of dim is {MAX_DIM}. "
            f"They are probably not calibrated: give {remedy}."
        )
