"""States of a mode that have no last level. Each is cut where its elements fall below 1e-15."""

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.limits import MAX_DIM
from fockfit.states.shaping import LEVELS, LOG_FACTORIAL, sized, too_large, with_loss


def _coherent_series(name: str, alpha: complex) -> Array:
    array = checks.numbers("alpha", alpha, real=False)
    if array.ndim:
        raise InputError(f"alpha must be one number, got shape {array.shape}.")
    if abs(array) ** 2 > MAX_DIM:
        raise too_large(name)
    ratios = array / np.sqrt(LEVELS[1:])
    return np.cumprod(np.concatenate([[np.exp(-(abs(array) ** 2) / 2)], ratios]))


def coherent(alpha: complex, *, loss: float = 0.0) -> Array:
    """The coherent state |α⟩, with ⟨a⟩ = α.

    >>> print(f"{abs(coherent(1j)[0]) ** 2:.4f}")  # 1/e
    0.3679
    """
    return with_loss(sized("coherent", _coherent_series("coherent", alpha), 2), loss)


def cat(alpha: complex, phase: float = 0.0, *, loss: float = 0.0, coherence: float = 1.0) -> Array:
    """|α⟩ + e^{i·phase}|−α⟩, normalised: even for phase 0, odd for phase π.

    `coherence` multiplies the terms |α⟩⟨−α| and |−α⟩⟨α| of ρ, and so the fringes of its Wigner
    function. At 0 the state is the even mixture of |α⟩ and |−α⟩.

    >>> abs(cat(2)[:4]).round(4)
    array([0.1914, 0.    , 0.5413, 0.    ])
    """
    turn = np.exp(1j * checks.scalar("phase", phase))
    if (coherence := checks.scalar("coherence", coherence, 0, 1)) < 1:
        plus = coherent(alpha)
        halves = np.array([plus, turn * (-1) ** np.arange(len(plus)) * plus])
        rho = halves.T @ np.array([[1, coherence], [coherence, 1]]) @ halves.conj()
        return with_loss(rho / rho.trace().real, loss)
    signs = np.round(1 + turn * (-1) ** LEVELS, 15)
    series = _coherent_series("cat", alpha) * signs
    if not series.any():
        raise InputError("An odd cat needs alpha other than 0. Its limit is fock(1).")
    return with_loss(sized("cat", series, 2), loss)


def squeezed(r: float, phase: float = 0.0, *, loss: float = 0.0) -> Array:
    """Squeezed vacuum exp((z* a² − z a†²)/2)|0⟩, z = r e^{i·phase}.

    The quadrature at the angle phase/2 has the variance e^{−2r}/2.

    >>> print(f"{abs(squeezed(1.0)[0]) ** 2:.3f}")  # 1/cosh r
    0.648
    """
    ratio = -np.exp(1j * checks.scalar("phase", phase)) * np.tanh(checks.scalar("r", r))
    pairs = LEVELS[: len(LEVELS) // 2]
    series = np.zeros(len(LEVELS), complex)
    series[::2] = ratio**pairs * np.exp(
        LOG_FACTORIAL[::2] / 2 - LOG_FACTORIAL[pairs] - pairs * np.log(2)
    )
    return with_loss(sized("squeezed", series, 2), loss)


def photon_subtracted(
    squeezing_db: float, photons: int = 1, angle: float = 0.0, *, loss: float = 0.0
) -> Array:
    """a^photons applied to vacuum that is squeezed at `angle`, normalised. The loss comes last.

    >>> rho = photon_subtracted(5, loss=0.1)
    >>> print(f"{rho.diagonal().real @ (-1) ** np.arange(len(rho)):.3f}")  # the parity
    -0.663
    """
    r = checks.scalar("squeezing_db", squeezing_db, 0.01, 12) * np.log(10) / 20
    ket = np.zeros(len(LEVELS), complex)
    before = squeezed(r, 2 * checks.scalar("angle", angle))
    ket[: len(before)] = before
    for _ in range(checks.integer("photons", photons, 1, 4)):
        ket = np.append(np.sqrt(LEVELS[1:]) * ket[1:], 0)
    return with_loss(sized("photon-subtracted", ket, 2), loss)


def thermal(photons: float, *, loss: float = 0.0) -> Array:
    """The thermal state with that mean number of photons.

    >>> thermal(1.0).diagonal()[:3].real.round(3).tolist()
    [0.5, 0.25, 0.125]
    """
    mean = checks.scalar("photons", photons, 0) * (1 - checks.scalar("loss", loss, 0, 1))
    return np.diag(sized("thermal", (mean / (1 + mean)) ** LEVELS, 1))


def gkp(delta: float, logical: int = 0, *, loss: float = 0.0) -> Array:
    """The finite-energy square GKP state e^{−Δ²n̂} Σ_s |x = (2s + logical)√π⟩, normalised.

    Its peaks have a variance near Δ²/2, and it holds about 1/(2Δ²) − 1/2 photons.

    >>> bool(abs(gkp(0.4)[1::2]).max() < 1e-9)  # only even levels
    True
    """
    from fockfit.spaces.hermite import hermite

    if (delta := checks.scalar("delta", delta, 0, 10)) < 0.1:
        raise too_large("GKP")
    peaks = (2 * np.arange(-14, 15) + checks.integer("logical", logical, 0, 1)) * np.sqrt(np.pi)
    series = hermite(peaks, len(LEVELS)).sum(axis=0) * np.exp(-(delta**2) * LEVELS)
    series[1::2] = 0  # the comb is even
    return with_loss(sized("GKP", series, 2), loss)
