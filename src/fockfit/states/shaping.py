"""The last steps of building any state: its size, its norm and its loss."""

from math import lgamma

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import MAX_DIM

#: Infinite series are worked out on these levels, so that what lies past MAX_DIM is known.
LEVELS = np.arange(2 * MAX_DIM)
LOG_FACTORIAL = np.array([lgamma(n + 1) for n in LEVELS])

_NEGLIGIBLE = 1e-15  # the largest element of ρ that may be dropped
_MOST_CUT = 1e-9  # the population that may lie past MAX_DIM


def too_large(name: str) -> InputError:
    """The error for a state that does not fit below MAX_DIM."""
    return InputError(
        f"This {name} state needs more than the limit of {MAX_DIM} levels. "
        "Choose one with fewer photons."
    )


def sized(name: str, weights: Array, power: int) -> Array:
    """Amplitudes (`power` 2) or populations (1) on LEVELS, normalised and without their tail."""
    sizes = np.abs(weights) / np.abs(weights).max()
    if (sizes[MAX_DIM:] ** power).sum() > _MOST_CUT * (sizes**power).sum():
        raise too_large(name)
    kept = weights[: min(np.flatnonzero(sizes > _NEGLIGIBLE)[-1] + 1, MAX_DIM)]
    kept = kept / np.abs(kept).max()
    return (kept / np.linalg.norm(kept, power)).astype(complex)


def trimmed(state: Array, tail: float) -> Array:
    """`state` without the top levels that together hold less than `tail`, renormalised."""
    populations = np.abs(state) ** 2 if state.ndim == 1 else state.diagonal().real
    dim = int(np.flatnonzero(np.cumsum(populations[::-1])[::-1] >= tail)[-1]) + 1
    kept = populations[:dim].sum()
    return state[:dim] / np.sqrt(kept) if state.ndim == 1 else state[:dim, :dim] / kept


def loss_amplitudes(dim: int, lost: int, loss: float) -> Array:
    """⟨n|K|n + lost⟩ of the Kraus operator K that loses `lost` photons, for n + lost < dim."""
    n = LEVELS[: dim - lost]
    if loss == 1:
        return (n == 0).astype(float)
    ways = LOG_FACTORIAL[n + lost] - LOG_FACTORIAL[n] - LOG_FACTORIAL[lost]
    return np.exp((ways + n * np.log1p(-loss) + lost * np.log(loss)) / 2)


def with_loss(state: Array, loss: float) -> Array:
    """`state` behind a beam splitter that removes each photon with probability `loss`."""
    if (loss := checks.scalar("loss", loss, 0, 1)) == 0:
        return state
    rho = np.outer(state, state.conj()) if state.ndim == 1 else state
    dim = len(rho)
    out = np.zeros((dim, dim), complex)
    if loss == 1:
        out[0, 0] = 1
        return out
    for lost in range(dim):
        kraus = loss_amplitudes(dim, lost, loss)
        out[: dim - lost, : dim - lost] += np.outer(kraus, kraus) * rho[lost:, lost:]
    return out
