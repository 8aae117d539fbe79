"""Mixed states: any Gaussian state, and mixtures of number states."""

from collections.abc import Sequence

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import MAX_DIM
from fockfit.spaces import Frame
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
) -> Array:
    """The Gaussian state whose quadrature at `angle` is the quietest, displaced by `alpha`.

    It is pure, and returned as a ket, unless `antisqueezing_db` exceeds `squeezing_db`.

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
    return with_loss(trimmed(kets[:, 0] if len(core) == 1 else rho, 1e-14), loss)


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
