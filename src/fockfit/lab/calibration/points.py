"""Coordinates into α, and lists of points into grids."""

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.files import names
from fockfit.findings import reading
from fockfit.lab.calibration import markers, window
from fockfit.lab.layouts.plane import Plane
from fockfit.lab.log import Log
from fockfit.lab.options import PlaneOptions


def alpha_per_unit(record: Plane, options: PlaneOptions, log: Log, rescaled: bool = False) -> float:
    """Re α over the file's x: 1 for axes in α, and 1/√2 for x and p of vacuum variance 1/2."""
    axes = options.axes or ("xp" if options.vacuum_variance else None)
    if axes is None and names.bare(record.names.get("im", "")) in ("p", "pvec"):
        axes = "xp"
        log.warn(
            reading.AXES_GUESSED(
                "The columns are called x and p, so they were read as quadratures of vacuum "
                "variance 1/2."
            )
        )
    if axes != "xp":
        if options.axis_scale is None and not rescaled:
            log.assume("The coordinates are Re α and Im α.")
        return 1.0
    variance = options.vacuum_variance or 0.5
    log.assume(f"The coordinates are x and p, with the vacuum variance {variance:g}.")
    return float(0.5 / np.sqrt(variance))


def stretch(options: PlaneOptions, log: Log) -> Array:
    """The factors on the two coordinates that --axis-scale and --flip-phase ask for."""
    factors = np.ones(2) * (options.axis_scale or 1.0) * [1, -1 if options.flip_phase else 1]
    if (factors != 1).any():
        log.assume(f"The coordinates were multiplied by {factors[0]:g} and {factors[1]:g}.")
    return factors


def screened(record: Plane, log: Log, clipped: bool = False) -> dict[str, Array]:
    """What `record` holds, without the entries that are markers."""
    if record.role == "re":
        keep = markers.in_shots(record.held["re"], log, clipped)
        rows = slice(None) if keep.all() else keep.copy()
        keep[rows] = markers.in_shots(record.held["im"][rows], log, clipped)
    elif record.role == "values":
        keep = markers.in_readings(record.held["values"], log)
    else:
        return record.held
    return record.held if keep.all() else {k: array[keep] for k, array in record.held.items()}


def merged(held: dict[str, Array], log: Log) -> dict[str, Array]:
    """`held` with each setting once, sorted by im, re and n. Counts add up; values are averaged."""
    settings = [name for name in ("im", "re", "n") if name in held]
    distinct, which = np.unique(
        np.stack([held[k] for k in settings], 1), axis=0, return_inverse=True
    )
    out, which = dict(zip(settings, distinct.T, strict=True)), which.ravel()
    if len(distinct) < len(which):
        how = "averaged" if "values" in held else "summed"
        log.assume(f"{len(which):,} entries fall on {len(distinct):,} points; repeats were {how}.")
    out |= {name: np.bincount(which, held[name]) for name in ("counts", "shots") if name in held}
    if "values" in held:
        weights = (
            held["sigma"] ** -2.0 if "sigma" in held else held.get("shots", np.ones(len(which)))
        )
        total = np.bincount(which, weights)
        out["values"] = np.bincount(which, weights * held["values"]) / total
        out |= {"sigma": total**-0.5} if "sigma" in held else {}
    return out


def gridded(held: dict[str, Array]) -> dict[str, Array]:
    """What `merged` gave, as matrices [Im, Re] if the points fill a grid."""
    shape = (len(np.unique(held["im"])), len(np.unique(held["re"])))
    filled = min(shape) > 1 and shape[0] * shape[1] == len(held["re"])
    if not filled or np.ptp(held.get("n", 0)):
        return held
    return {name: array.reshape(shape) for name, array in held.items()}


def alphas_of(held: dict[str, Array]) -> Array:
    """The points, as complex numbers."""
    return held["re"] + 1j * held["im"]


def require_reachable(alphas: Array) -> None:
    """Refuse points that mostly lie beyond any dim: raw units, as a rule."""
    window.require_plausible(float(np.median(np.abs(alphas))) ** 2 / 4, "--axis-scale")


def require_probabilities(values: Array) -> None:
    """Refuse frequencies outside [0, 1]."""
    if values.min() < 0 or values.max() > 1:
        raise InputError(
            f"With --shots the outcomes must lie between none and all of the trials, but their "
            f"share runs from {values.min():.3g} to {values.max():.3g}. Check --shots, or drop it."
        )
