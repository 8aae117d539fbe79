"""Coordinates into α, and lists of points into grids."""

from math import prod

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab import per_mode
from fockfit.lab.calibration import markers, window
from fockfit.lab.layouts.plane import Plane
from fockfit.lab.log import Log
from fockfit.lab.options import PlaneOptions
from fockfit.options import flag

_OUTCOMES = ("values", "sigma", "counts", "shots")


def alpha_per_unit(im_name: str, options: PlaneOptions, log: Log, rescaled: bool = False) -> float:
    """Re α over the file's x: 1 for axes in α, and 1/√2 for x and p of vacuum variance 1/2.

    `im_name` is what the file calls the second coordinate.
    """
    axes = options.axes or ("xp" if options.vacuum_variance else None)
    if axes is None and per_mode.split_number(im_name)[0] in ("p", "pvec"):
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
        pairs = per_mode.coordinates(record.held)

        def of_mode(mode: int, own: Log) -> Array:
            re, im = (record.held[name] for name in pairs[mode])
            keep = markers.in_shots(re, own, clipped)
            rows = slice(None) if keep.all() else keep.copy()
            keep[rows] = markers.in_shots(im[rows], own, clipped)
            return keep

        keep = np.logical_and.reduce(log.for_each_mode(len(pairs), of_mode))
    elif record.role == "values":
        keep = markers.in_readings(record.held["values"], log)
    else:
        return record.held
    return record.held if keep.all() else {k: array[keep] for k, array in record.held.items()}


def ranks(columns: list[Array]) -> Array:
    """For each row, its place among the distinct rows, sorted by the first column first."""
    ranks = np.zeros(len(columns[0]), int)
    for column in columns:
        distinct, place = np.unique(column, return_inverse=True)
        ranks = np.unique(ranks * len(distinct) + place, return_inverse=True)[1]
    return ranks


def merged(held: dict[str, Array], log: Log) -> dict[str, Array]:
    """`held` with each setting once. Counts add up, and values are averaged by their weights.

    The settings are sorted by im and re of each mode in turn, and then by any other, such as n.
    """
    settings = [name for re, im in per_mode.coordinates(held) for name in (im, re)]
    settings += [name for name in held if name not in (*settings, *_OUTCOMES)]
    which = ranks([held[name] for name in settings])
    distinct = np.unique(which, return_index=True)[1]
    out = {name: held[name][distinct] for name in settings}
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


def product_shapes(held: dict[str, Array]) -> list[tuple[int, ...]] | None:
    """The shape of each mode's own points, if `merged` gave every combination of them; else None.

    It is (Im, Re) for points that fill a grid, and else their number.
    """
    shapes: list[tuple[int, ...]] = []
    for re, im in per_mode.coordinates(held):
        count = int(ranks([held[im].ravel(), held[re].ravel()]).max()) + 1
        grid = (len(np.unique(held[im])), len(np.unique(held[re])))
        shapes.append(grid if min(grid) > 1 and prod(grid) == count else (count,))
    return shapes if prod(map(prod, shapes)) == held["re"].size else None


def gridded(held: dict[str, Array]) -> dict[str, Array]:
    """What `merged` gave, with the axes of each mode in turn if its points fill those."""
    if np.ptp(held.get("n", 0)) or (shapes := product_shapes(held)) is None:
        return held
    return {name: array.reshape(sum(shapes, ())) for name, array in held.items()}


def alphas_of(held: dict[str, Array], mode: int = 0) -> Array:
    """A mode's point at each outcome, as complex numbers."""
    return held[per_mode.key("re", mode)] + 1j * held[per_mode.key("im", mode)]


def own_points(held: dict[str, Array]) -> list[Array] | None:
    """Each mode's distinct points, if what `gridded` gave is their product; else None."""
    if (shapes := product_shapes(held)) is None:
        return None
    sizes, found = [prod(shape) for shape in shapes], []
    for mode, shape in enumerate(shapes):
        index = tuple(slice(None) if other == mode else 0 for other in range(len(shapes)))
        found.append(alphas_of(held, mode).reshape(sizes)[index].reshape(shape))
    return found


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


def require_no_axes(options: PlaneOptions) -> None:
    """Refuse the options of the displacements, for data that have none."""
    for name in ("axes", "axis_scale", "vacuum_variance", "flip_phase"):
        if getattr(options, name):
            raise InputError(
                f"{flag(name)} would have no effect: these data have no displacement. Drop it, or "
                "give --re and --im."
            )
