"""Iterative maximum likelihood: ρ ← RρR, normalised, with R = Σ (f_k/p_k) Π_k.

Lvovsky, J. Opt. B 6, S556 (2004). Both forms stop when two iterates are within `tolerance` (1e-6)
in the Hilbert–Schmidt norm, which does not mean that they have reached the optimum.
"""

from collections.abc import Callable

import numpy as np

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.maps import LinearMap
from fockfit.solvers.base import Settings, from_factor, maximally_mixed

TOLERANCE = 1e-6
MAX_ITERATIONS = 100_000

_TINY = 1e-30
_UNSEEN = 1e-9  # eigenvalues of G below this share of the largest are lifted to it


def plain(data: Data, linear_map: LinearMap, settings: Settings) -> tuple[Array, int]:
    """The iteration as published. It assumes Σ Π_k ∝ 1, so a finite window biases it."""
    complete = data.shots is not None and data.shots.size == data.measurement.size
    return _iterate(_ratio(data, linear_map, complete), linear_map.dim, settings)


def corrected(data: Data, linear_map: LinearMap, settings: Settings) -> tuple[Array, int]:
    """The iteration without the window's bias.

    If the shots are known, those outside the window are one more outcome, which completes the
    operators. Otherwise R becomes G⁻¹R with G = Σ Π_k, which maximises the likelihood of the
    outcomes given that they were recorded.
    """
    ratio = _ratio(data, linear_map, complete=data.shots is not None)
    if data.shots is not None or data.values is None:  # single shots have no window
        return _iterate(ratio, linear_map.dim, settings)
    groups = np.zeros(linear_map.size, int) if data.counting is None else data.counting.groups
    totals = np.bincount(groups, _frequencies(data))

    def inverse(exposures: Array) -> Array:
        values, vectors = np.linalg.eigh(linear_map.adjoint(exposures[groups]))
        return (vectors / np.maximum(values, _UNSEEN * values[-1])) @ vectors.conj().T

    fixed = inverse(totals) if len(totals) == 1 else None

    def step(rho: Array) -> Array:
        if fixed is not None:
            return fixed @ ratio(rho)
        inside = np.bincount(groups, linear_map.forward(rho))  # each angle has its own total
        return inverse(totals / np.maximum(inside, _TINY)) @ ratio(rho)

    return _iterate(step, linear_map.dim, settings)


def _iterate(step: Callable[[Array], Array], dim: int, settings: Settings) -> tuple[Array, int]:
    """Iterate on T in ρ = TT†, so that rounding cannot leave the set of states."""
    rho = maximally_mixed(dim)
    factor, limit = np.eye(dim, dtype=complex), settings.max_iterations or MAX_ITERATIONS
    for iteration in range(1, limit + 1):
        factor = step(rho) @ factor
        if not 0 < (norm := np.linalg.norm(factor)) < np.inf:
            raise InputError(
                f"No state on {dim} levels can give these data. Check their scale, or raise dim."
            )
        factor /= norm
        rho, previous = from_factor(factor), rho
        if np.linalg.norm(rho - previous) < (settings.tolerance or TOLERANCE):
            return rho, iteration
    return rho, limit


def _frequencies(data: Data) -> Array:
    if data.counts is not None:
        return data.counts.ravel()
    assert data.values is not None
    signed = not data.measurement.field_of_view().has_positive_operators()
    if signed or data.values.min() < -1e-12 * data.values.max():
        raise InputError(
            "RρR needs counts, or probabilities that cannot be negative. "
            'Pass counts= and shots=, or use estimator="least-squares".'
        )
    return np.maximum(data.values.ravel(), 0)


def _ratio(data: Data, linear_map: LinearMap, complete: bool) -> Callable[[Array], Array]:
    """ρ ↦ R. If `complete`, the shots that gave none of a group's outcomes are an outcome too."""
    seen = _frequencies(data)
    if not complete:
        return lambda rho: linear_map.adjoint(seen / np.maximum(linear_map.forward(rho), _TINY))
    assert data.counting is not None and data.shots is not None
    groups, offset, scale = data.counting.groups, data.counting.offset, data.counting.scale
    missed = np.maximum(data.shots - np.bincount(groups, seen), 0)
    identity = np.eye(linear_map.dim)

    def ratio(rho: Array) -> Array:
        chances = offset + scale * linear_map.forward(rho)
        rest = missed / np.maximum(1 - np.bincount(groups, chances), 1e-15)
        weights = seen / np.maximum(chances, _TINY) - rest[groups]
        return (
            scale * linear_map.adjoint(weights) + (offset * weights.sum() + rest.sum()) * identity
        )

    return ratio
