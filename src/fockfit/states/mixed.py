"""Mixed states: any Gaussian state, mixtures of number states, and blends of two states."""

from collections.abc import Sequence

import numpy as np

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.errors import InputError
from fockfit.limits import MAX_DIM
from fockfit.spaces import Frame, resize
from fockfit.states.finite import superposition
from fockfit.states.oscillator import thermal
from fockfit.states.shaping import too_large, trimmed, with_loss


def gaussian(
    squeezing_db: float = 0.0,
    antisqueezing_db: float | None = None,
    angle: float = 0.0,
    alpha: complex = 0.0,
    *,
    loss: float = 0.0,
    phase_diffusion: float = 0.0,
) -> Array:
    """The Gaussian state whose quadrature at `angle` is the quietest, displaced by `alpha`.

    It is pure, and returned as a ket, unless `antisqueezing_db` exceeds `squeezing_db`.
    `phase_diffusion` averages it over rotations by a normally distributed angle with this standard
    deviation σ, which multiplies ⟨m|ρ|n⟩ by exp(−σ²(m − n)²/2). It is then no longer Gaussian.

    >>> round(float(np.linalg.norm(gaussian(3, 9)) ** 2), 3)  # the purity
    0.501
    """
    least = checks.scalar("squeezing_db", squeezing_db, -20, 20)
    most = (
        least if antisqueezing_db is None else checks.scalar("antisqueezing_db", antisqueezing_db)
    )
    if most < abs(least):
        raise InputError(
            f"antisqueezing_db must be at least the size of squeezing_db, {abs(least):g}; "
            f"got {most:g}."
        )
    r, turn = (most + least) / 40 * np.log(10), np.exp(2j * checks.scalar("angle", angle))
    frame = Frame(complex(checks.numbers("alpha", alpha, real=False).item()), complex(r * turn))
    core = trimmed(thermal((10 ** ((most - least) / 20) - 1) / 2), 1e-14)
    kets = frame.kets(MAX_DIM, len(core))
    rho = kets @ core @ kets.conj().T
    if rho.trace().real < 1 - 1e-9:
        raise too_large("Gaussian")
    if (sigma := checks.scalar("phase_diffusion", phase_diffusion, 0)) > 0:
        levels = np.arange(len(rho))
        rho = rho * np.exp(-((sigma * (levels[:, None] - levels)) ** 2) / 2)
    is_pure = len(core) == 1 and sigma == 0
    return with_loss(trimmed(kets[:, 0] if is_pure else rho, 1e-14), loss)


def mixture(
    levels: Sequence[int], weights: Sequence[float] | None = None, *, loss: float = 0.0
) -> Array:
    """Σ weights[k] |levels[k]⟩⟨levels[k]|, normalised. The weights are equal unless given.

    >>> mixture([0, 2], [3, 1]).diagonal().real.round(6)
    array([0.75, 0.  , 0.25])
    """
    given = checks.vector("weights", np.ones(np.size(levels)) if weights is None else weights)
    if given.min() < 0 or given.size != np.size(levels) or not given.any():
        raise InputError(
            f"weights must be one number per level, none negative and not all zero; got {given}."
        )
    populations = np.abs(superposition(levels, np.sqrt(given).tolist())) ** 2
    return with_loss(np.diag(populations).astype(complex), loss)


def blend(state: StateLike, other: StateLike, share: float, *, loss: float = 0.0) -> Array:
    """The mixture (1 − share)·state + share·other of two states of one mode.

    >>> blend([0, 1], thermal(4), 0.1).diagonal()[:2].real.round(3)
    array([0.02 , 0.916])
    """
    first, second = checks.density(state), checks.density(other)
    share, dim = checks.scalar("share", share, 0, 1), max(len(first), len(second))
    return with_loss((1 - share) * resize(first, dim) + share * resize(second, dim), loss)
