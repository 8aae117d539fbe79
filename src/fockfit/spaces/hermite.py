"""The Hermite functions ψ_j, blurred and integrated, by normalised recurrences.

Far from the origin a recurrence's first term underflows while later ones matter. So it starts
e^shift too large, and the result is scaled back; that covers every level below MAX_DIM.
"""

import numpy as np
from scipy.special import ndtr

from fockfit.checks import Array

FAR = 1e30  # stands in for an infinite bin edge


def lifted(log_start: Array) -> tuple[Array, Array]:
    """exp(log_start + shift) and exp(−shift), for a shift that keeps the first from underflowing.

    Doubles reach from about e^{−708} to e^{709}. So the start is raised to e^{−600}, by at most
    e^{680}.
    """
    shift = np.clip(-log_start - 600, 0, 680)
    return np.exp(log_start + shift), np.exp(-shift)


def hermite(u: Array, count: int, blur: Array | float = 0.0) -> Array:
    """ψ_j(u) for j < count, convolved with a Gaussian of the variance `blur`; (len(u), count).

    With b for the blur, ψ_{j+1} = √(2/(j+1))·u/(1+b)·ψ_j − √(j/(j+1))·(1−b)/(1+b)·ψ_{j−1}. For b =
    0 that is the usual recurrence of the oscillator's wave functions. A blur describes loss or
    noise.
    """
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
    """The integrals I_j over each bin, from the `steps` Δψ_j that the functions make across it.

    Integrating ψ_j′ = √(j/2)·ψ_{j−1} − √((j+1)/2)·ψ_{j+1}, which a blur leaves as it is, gives
    I_{j+1} = √(j/(j+1))·I_{j−1} − √(2/(j+1))·Δψ_j. The first, I_0, is an error function.
    """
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
