"""Single shots, drawn from wave functions and from Q rather than from a fit's operators."""

import numpy as np
from numpy.typing import ArrayLike

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.limits import require_samples
from fockfit.simulation.noisy_q import husimi
from fockfit.simulation.sampling import Seed, generator
from fockfit.spaces.hermite import hermite
from fockfit.states.shaping import trimmed

_CELLS = 2**13  # along x; a power of two, for bisection
_IQ_CELL = 0.02
_FEW_ANGLES = 512


def quadratures(
    state: StateLike, angles: ArrayLike, efficiency: float = 1.0, seed: Seed = None
) -> Array:
    """One simulated homodyne shot for each of `angles`; the vacuum's variance is 1/2.

    >>> round(float(quadratures([0, 1], np.zeros(20_000), seed=1).var()), 1)
    1.5
    """
    require_samples(int(getattr(angles, "size", 0)), "angles")
    rho = checks.density(trimmed(checks.state(state), 1e-14))
    angles, eta = checks.numbers("angles", angles), checks.efficiency(efficiency)
    rng, radius = generator(seed), np.sqrt(2 * len(rho)) + 5
    edges = np.linspace(-radius, radius, _CELLS + 1)
    table = _cumulative_harmonics(rho, edges)
    chances, x = rng.random(angles.size), np.empty(angles.size)
    distinct, which = np.unique(angles.ravel(), return_inverse=True)
    if len(distinct) <= _FEW_ANGLES:
        groups = np.split(np.argsort(which, kind="stable"), np.cumsum(np.bincount(which))[:-1])
        for angle, group in zip(distinct, groups, strict=True):
            below = (table @ np.exp(-1j * angle * np.arange(len(rho)))).real
            x[group] = np.interp(chances[group], np.maximum.accumulate(below), edges)
    else:
        for start in range(0, len(x), 4096):
            part = slice(start, start + 4096)
            x[part] = _bisected(table, edges, angles.ravel()[part], chances[part])
    return (np.sqrt(eta) * x + rng.normal(0, np.sqrt((1 - eta) / 2), len(x))).reshape(angles.shape)


def _cumulative_harmonics(rho: Array, edges: Array) -> Array:
    """c[j, d] such that x_θ < edges[j] has the probability Re Σ_d c[j, d] e^{−idθ}."""
    dim = len(rho)
    psi = hermite((edges[1:] + edges[:-1]) / 2, dim)
    table = np.zeros((len(edges), dim), complex)
    for d in range(dim):
        table[1:, d] = (psi[:, d:] * psi[:, : dim - d]) @ rho.diagonal(-d) * (2 if d else 1)
    table = np.cumsum(table, axis=0)
    return table / table[-1, 0].real


def _bisected(table: Array, edges: Array, angles: Array, chances: Array) -> Array:
    phases = np.exp(-1j * np.outer(angles, np.arange(table.shape[1])))

    def below(cell: Array) -> Array:
        return np.einsum("sd,sd->s", table[cell], phases).real

    cell = np.zeros(len(angles), int)
    for stride in _CELLS >> np.arange(1, _CELLS.bit_length()):
        cell += stride * (below(cell + stride) <= chances)
    low, high = below(cell), below(cell + 1)
    inside = np.clip((chances - low) / np.maximum(high - low, 1e-300), 0, 1)
    return edges[cell] + inside * (edges[1] - edges[0])


def iq_shots(state: StateLike, shots: int, noise_photons: float = 0.0, seed: Seed = None) -> Array:
    """Simulated heterodyne shots α: draws from Q, in cells of side 0.02, plus amplifier noise.

    >>> round(float(np.mean(abs(iq_shots([0, 1], 50_000, noise_photons=1, seed=1)) ** 2)), 1)
    3.0
    """
    state, shots = trimmed(checks.state(state), 1e-12), checks.integer("shots", shots, 1)
    require_samples(shots, "This simulation")
    spread, rng = np.sqrt(checks.scalar("noise_photons", noise_photons, 0) / 2), generator(seed)
    radius = np.sqrt(len(state)) + 4
    axis = np.arange(-radius, radius, _IQ_CELL)
    below = np.cumsum(husimi(state, axis, axis))
    im, re = np.divmod(np.searchsorted(below, below[-1] * rng.random(shots)), len(axis))
    blur = _IQ_CELL * rng.uniform(-0.5, 0.5, (2, shots)) + rng.normal(0, spread, (2, shots))
    return axis[re] + blur[0] + 1j * (axis[im] + blur[1])
