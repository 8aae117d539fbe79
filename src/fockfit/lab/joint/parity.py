"""Joint parity at points of the phase spaces of several modes."""

from math import prod

import numpy as np

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab.calibration import markers, points
from fockfit.lab.joint import columns, options
from fockfit.lab.joint.shots import alpha_per_unit, phase_sign
from fockfit.lab.log import Log
from fockfit.lab.source import Source
from fockfit.measurements import Joint, Wigner
from fockfit.quantities.wigner import PEAK

_SHARED = ("values", "counts", "shots", "sigma")
#: For each quantity: its reading where the parity is 0, the parity per unit of it, and its name.
_QUANTITIES = {
    "parity": (0.0, 1.0, "the joint parity"),
    "even": (0.5, 2.0, "the probability of even joint parity"),
    "odd": (0.5, -2.0, "the probability of odd joint parity"),
}
_TOO_LARGE = 1.3  # no |parity| exceeds 1; the rest is room for noise


def load(files: list[Source], given: options.Wigner, log: Log) -> Data:
    """The data in `files`: on the product of the modes' points if they fill it, else paired."""
    held = columns.read(files, given.per_mode, _SHARED)
    outcomes = {name: held[name][0] for name in _SHARED if name in held}
    units = [alpha_per_unit(given, mode, log) for mode in range(given.count)]
    sign = phase_sign(given, log)
    alphas = np.column_stack(held["re"]) + 1j * sign * np.column_stack(held["im"])
    keep = markers.in_readings(outcomes["values"], log) if "values" in outcomes else slice(None)
    alphas, outcomes = (alphas * units)[keep], {k: one[keep] for k, one in outcomes.items()}
    _check(outcomes)
    measurement, place = _measurement(alphas, given)
    if measurement.size < len(place):
        log.assume(f"{len(place):,} entries fall on {measurement.size:,} points, and were pooled.")

    def pooled(weights: Array) -> Array:
        return np.bincount(place, weights)

    counted = "shots" in outcomes
    quantity = given.quantity or ("even" if counted else "wigner")
    if counted and quantity in ("wigner", "parity"):
        raise InputError(
            "--counts and --shots describe a probability. Give --quantity even or odd."
        )
    peak = PEAK**given.count
    as_density = (0.0, 1 / peak / prod(units) ** 2, "the joint Wigner function")
    zero, unit, meaning = _QUANTITIES.get(quantity, as_density)
    log.assume(f"The values are {meaning}.")
    offset = given.offset or 0.0
    log.calibration |= {"offset": offset}
    if counted:
        shots = pooled(outcomes["shots"])
        yes = pooled(outcomes.get("counts", outcomes.get("values", 0) * outcomes["shots"]))
        if not offset and abs(measurement.parts[0].calibration["contrast"].value) <= 1:
            even = yes if quantity == "even" else shots - yes
            return Data(measurement, counts=even.round(9), shots=shots)
        chance = (yes + 2) / (shots + 4)  # never quite 0 or 1
        readings, sigma = yes / shots, np.sqrt(chance * (1 - chance) / shots)
    else:
        weights = outcomes.get("sigma", np.ones(len(place))) ** -2.0
        readings = pooled(weights * outcomes["values"]) / pooled(weights)
        sigma = pooled(weights) ** -0.5 if "sigma" in outcomes else None
    parity = (readings - zero - offset) * unit
    _check_size(parity / measurement.parts[0].calibration["contrast"].value, given, log)
    return Data(measurement, peak * parity, None if sigma is None else peak * abs(unit) * sigma)


def _check(outcomes: dict[str, Array]) -> None:
    if "counts" in outcomes and "shots" not in outcomes:
        raise InputError("Counts of parity need the number of trials. Give --shots.")
    if "shots" in outcomes:
        if (outcomes["shots"] < 1).any():
            raise InputError("--shots counts trials, but some are below 1. Check the column.")
        counts = outcomes.get("counts")
        points.require_probabilities(
            outcomes["values"] if counts is None else counts / outcomes["shots"]
        )
    if "sigma" in outcomes and (outcomes["sigma"] <= 0).any():
        raise InputError("--sigma must be positive. Check the column.")


def _check_size(parity: Array, given: options.Wigner, log: Log) -> None:
    if given.quantity is None and parity.min() >= 0 and np.median(parity) > 0.4:
        found = "The values lie around 1/2, like probabilities, but were read as W."
        log.warn(reading.WRONG_QUANTITY(found, "Give --quantity even or --quantity odd."))
    elif (top := np.abs(parity).max()) > _TOO_LARGE:
        found = f"The values mean a joint parity of {top:.3g}, but no state exceeds 1."
        log.warn(reading.WRONG_QUANTITY(found, "Give --quantity parity, or --contrast."))


def _measurement(alphas: Array, given: options.Wigner) -> tuple[Joint, Array]:
    """The measurement of the distinct rows of `alphas`, and each row's outcome in it."""
    own, places = [], []
    for column in alphas.T:
        # Sorted by Im and then by Re, as a grid is.
        swapped, place = np.unique(column.imag + 1j * column.real, return_inverse=True)
        own.append(swapped.imag + 1j * swapped.real)
        places.append(place)
    rows, place = np.unique(np.column_stack(places), axis=0, return_inverse=True)
    if is_product := len(rows) == prod(map(len, own)):
        own = [_gridded(one) for one in own]
    else:
        own = [one[index] for one, index in zip(own, rows.T, strict=True)]
    parts = []
    for mode, one in enumerate(own):
        # One readout sees the product of the parities, so its contrast counts once.
        contrast = 1.0 if mode or given.contrast is None else given.contrast
        parts.append(Wigner(one, contrast, 0.0, given.of_mode("axis_scale", mode, 1.0)))
        points.require_reachable(parts[-1].points)
    return (Joint if is_product else Joint.paired)(*parts), place.ravel()


def _gridded(alphas: Array) -> Array:
    shape = (len(np.unique(alphas.imag)), len(np.unique(alphas.real)))
    return alphas.reshape(shape) if min(shape) > 1 and prod(shape) == len(alphas) else alphas
