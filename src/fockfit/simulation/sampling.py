"""Finite numbers of shots."""

import numpy as np

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.measurements import Measurement

MAX_SHOTS = 10**15  # counts stay exact as floats

Seed = int | np.random.Generator | None


def generator(seed: Seed) -> np.random.Generator:
    """The random stream for `seed`: a whole number, a Generator, or None for a fresh one."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(checks.integer("seed", seed))


def sample(measurement: Measurement, state: StateLike, shots: int, seed: Seed = None) -> Data:
    """Simulated counts of `measurement` on `state`.

    `shots` is the number of trials per homodyne angle, in a whole heterodyne histogram, or per
    point of any other measurement. Shots that fall outside the bins are lost, as in a lab.

    >>> from fockfit import Wigner
    >>> sample(Wigner([0.0]), [1], shots=100, seed=1).counts
    array([100.])
    """
    if not isinstance(measurement, Measurement):
        raise InputError(
            "The first argument of sample must be a measurement such as fockfit.Homodyne(...), "
            f"got {type(measurement).__name__}."
        )
    return draw(measurement, measurement.predict(state), shots, generator(seed))


def draw(measurement: Measurement, values: Array, shots: int, rng: np.random.Generator) -> Data:
    """Counts whose expectation is what the noiseless `values` of `measurement` give."""
    shots = checks.integer("shots", shots, 1, MAX_SHOTS)
    counting = measurement.counting(True)
    chances = np.clip(counting.offset + counting.scale * values.ravel(), 0, 1)
    # One row per group of exclusive outcomes; the last column takes what none of them catches.
    table = np.zeros((counting.groups.max() + 1, np.bincount(counting.groups).max() + 1))
    order = np.argsort(counting.groups, kind="stable")
    rows = counting.groups[order]
    columns = np.arange(len(rows)) - np.searchsorted(rows, rows)
    table[rows, columns] = chances[order]
    table /= np.maximum(table.sum(axis=1, keepdims=True), 1)
    counts = np.empty(len(rows))
    counts[order] = rng.multinomial(shots, table)[rows, columns]
    return Data(measurement, counts=counts.reshape(measurement.shape), shots=shots)
