"""Displaced operators, by a recurrence that never truncates or forms a factorial."""

from math import lgamma

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fockfit.checks import Array
from fockfit.spaces.hermite import FAR, lifted


def displaced_power(radii: Array, q: float, dim: int) -> Array:
    """⟨m| D(r) q^n̂ D†(r) |n⟩ for real r ≥ 0. Real and symmetric, shape (len(radii), dim, dim).

    For m = n + k this is √(n!/m!) ((1−q)r)^k e^{−(1−q)r²} qⁿ L_n^{(k)}(−(1−q)²r²/q), and the
    Laguerre recurrence in n runs on that whole element.
    """
    k = np.arange(dim, dtype=float)[:, None]
    r = np.clip(radii, 1e-300, FAR)
    half_log_factorial = np.array([[lgamma(j + 1) / 2] for j in range(dim)])
    current, scale = lifted(k * np.log((1 - q) * r) - (1 - q) * r**2 - half_log_factorial)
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
