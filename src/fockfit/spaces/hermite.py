"""The Hermite functions ψ_j, blurred and integrated, by normalised recurrences.

Far from the origin a recurrence's first term underflows while later ones matter. So it starts
e^shift too large, and the result is scaled back; that covers every level below MAX_DIM.
"""

import numpy as np
from scipy.special import ndtr

from fockfit.checks import Array

FAR = 1e30  # stands in for an infinite bin edge


def lifted(log_start: Array) -> tuple[Array, Array]:
    """exp(log_start + shift), and exp(−shift)."""
    shift = np.clip(-log_start - 600, 0, 680)
    return np.exp(log_start + shift), np.exp(-shift)


def hermite(u: Array, count: int, blur: Array | float = 0.0) -> Array:
    """ψ_j(u) for j < count, convolved with a Gaussian of variance `blur`. Shape (len(u), count)."""
    u = np.clip(u, -FAR, FAR)
    out = np.empty((count, len(u)))
    out[0], scale = lifted(-(u**2) / (2 + 2 * blur) - np.log(np.pi) / 4 - np.log1p(blur) / 2)
    slope, damping = u / (1 + blur), (1 - blur) / (1 + blur)
    for j in range(count - 1):
        out[j + 1] = (2 / (j + 1)) ** 0.5 * slope * out[j]
        if j:
            out[j + 1] -= (j / (j + 1)) ** 0.5 * damping * out[j - 1]
    return np.ascontiguousarray((out * scale).T)


def hermite_integrals(edges: Array, count: int, blur: float = 0.0) -> Array:
    """The integrals of `hermite` between consecutive edges. Shape (len(edges) − 1, count)."""
    steps = np.diff(hermite(edges, count, blur), axis=0)
    return _integrated(steps, edges[:-1], edges[1:], blur)


def hermite_between(lower: Array, upper: Array, count: int, blur: Array | float = 0.0) -> Array:
    """The integrals of `hermite` from each of `lower` to each of `upper`."""
    steps = hermite(upper, count, blur) - hermite(lower, count, blur)
    return _integrated(steps, lower, upper, blur)


def _integrated(steps: Array, lower: Array, upper: Array, blur: Array | float) -> Array:
    """The integrals, from the `steps` that the functions themselves make across each bin."""
    # Each bin is measured from its own side's tail, which keeps far bins relatively accurate.
    side = np.where(lower > 0, -1.0, 1.0) / np.sqrt(1 + blur)
    mass = np.abs(ndtr(side * upper) - ndtr(side * lower))
    steps, count = steps.T, steps.shape[1]
    out = np.empty_like(steps)
    out[0] = (4 * np.pi) ** 0.25 * mass
    for j in range(count - 1):
        out[j + 1] = -((2 / (j + 1)) ** 0.5) * steps[j]
        if j:
            out[j + 1] += (j / (j + 1)) ** 0.5 * out[j - 1]
    return np.ascontiguousarray(out.T)
