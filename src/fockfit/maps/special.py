"""Normalised recurrences behind every operator. None truncates, and none forms a factorial.

Far from the origin a recurrence's first term underflows while later ones matter. So it starts
e^shift too large, and the result is scaled back; that covers every level below MAX_DIM.
"""

from math import erfc, lgamma

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fockfit.checks import Array

_FAR = 1e30  # stands in for an infinite bin edge


def _lifted(log_start: Array) -> tuple[Array, Array]:
    """exp(log_start + shift), and exp(−shift)."""
    shift = np.clip(-log_start - 600, 0, 680)
    return np.exp(log_start + shift), np.exp(-shift)


def hermite(u: Array, count: int, blur: float = 0.0) -> Array:
    """ψ_j(u) for j < count, convolved with a Gaussian of variance `blur`. Shape (len(u), count)."""
    u = np.clip(u, -_FAR, _FAR)
    out = np.empty((count, len(u)))
    out[0], scale = _lifted(-(u**2) / (2 + 2 * blur) - np.log(np.pi) / 4 - np.log1p(blur) / 2)
    slope, damping = u / (1 + blur), (1 - blur) / (1 + blur)
    for j in range(count - 1):
        out[j + 1] = (2 / (j + 1)) ** 0.5 * slope * out[j]
        if j:
            out[j + 1] -= (j / (j + 1)) ** 0.5 * damping * out[j - 1]
    return np.ascontiguousarray((out * scale).T)


def hermite_integrals(edges: Array, count: int, blur: float = 0.0) -> Array:
    """The integrals of `hermite` between consecutive edges. Shape (len(edges) − 1, count)."""
    steps = np.diff(hermite(edges, count, blur), axis=0).T
    # Each bin is measured from its own side's tail, which keeps far bins relatively accurate.
    tail = np.array([erfc(abs(z)) / 2 for z in edges / np.sqrt(2 + 2 * blur)])
    positive = (edges > 0).astype(float)
    mass = np.diff(positive) + np.diff((1 - 2 * positive) * tail)
    out = np.empty_like(steps)
    out[0] = (4 * np.pi) ** 0.25 * mass
    for j in range(count - 1):
        out[j + 1] = -((2 / (j + 1)) ** 0.5) * steps[j]
        if j:
            out[j + 1] += (j / (j + 1)) ** 0.5 * out[j - 1]
    return np.ascontiguousarray(out.T)


def displaced_power(radii: Array, q: float, dim: int) -> Array:
    """⟨m| D(r) q^n̂ D†(r) |n⟩ for real r ≥ 0. Real and symmetric, shape (len(radii), dim, dim).

    For m = n + k this is √(n!/m!) ((1−q)r)^k e^{−(1−q)r²} qⁿ L_n^{(k)}(−(1−q)²r²/q), and the
    Laguerre recurrence in n runs on that whole element.
    """
    k = np.arange(dim, dtype=float)[:, None]
    r = np.clip(radii, 1e-300, _FAR)
    half_log_factorial = np.array([[lgamma(j + 1) / 2] for j in range(dim)])
    current, scale = _lifted(k * np.log((1 - q) * r) - (1 - q) * r**2 - half_log_factorial)
    previous = np.zeros_like(current)
    n = k[:, None]
    root = np.sqrt((n + 1) * (n + 1 + k))
    lead, lag = q * (2 * n + 1 + k), q * q * np.sqrt(n * (n + k))
    y = ((1 - q) * r) ** 2
    out = np.empty((dim, dim, len(r)))
    for level in range(dim):
        left = dim - level
        out[level, level:] = out[level:, level] = current * scale[:left]
        keep = slice(left - 1)
        following = (lead[level, keep] + y) * current[keep]
        following -= lag[level, keep] * previous[keep]
        following /= root[level, keep]
        previous, current = current, following
    return np.ascontiguousarray(out.transpose(2, 0, 1))


def phase_matrices(angles: Array, dim: int) -> Array:
    """e^{i(m−n)θ}, as a read-only view of shape (len(angles), dim, dim)."""
    powers = np.ones((len(angles), 2 * dim - 1), complex)
    powers[:, dim:] = np.exp(-1j * angles)[:, None]
    np.cumprod(powers[:, dim:], axis=1, out=powers[:, dim:])
    powers[:, : dim - 1] = powers[:, : dim - 1 : -1].conj()
    return sliding_window_view(powers, dim, axis=1)[:, ::-1]
