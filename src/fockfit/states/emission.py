"""One temporal mode of the field that a driven qubit before a mirror sends back."""

import warnings
from functools import lru_cache
from math import erfc, exp, pi, sqrt

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.states.shaping import trimmed, with_loss

_WINDOW = 5.0  # widths on either side of the filter's centre; f² outside sums to 2e-12
_TOP_POPULATION = 1e-9
_SIZES = (14, 24, 40, 64)


def emitted(width: float, rabi: float = 0.5**0.5, *, loss: float = 0.0) -> Array:
    """The mode f(t) ∝ exp(−t²/2·width²) of the steady output of a resonantly driven qubit.

    Times and the Rabi frequency are in units of the qubit's decay rate. The output is
    β + σ₋ with the drive β = rabi/2, and H = iβ(σ₋ − σ₊). At the default `rabi` the coherent
    parts of the two terms cancel. Elements are accurate to about 1e-8.

    >>> bool(emitted(1.0)[1, 1].real > emitted(1.0)[2, 2].real)
    True
    """
    width, rabi = checks.scalar("width", width, 1e-3, 100), checks.scalar("rabi", rabi, 0, 100)
    for dim in _SIZES:
        rho, top = _captured(width, rabi / 2, dim)
        if top < _TOP_POPULATION:
            return with_loss(trimmed(rho, 1e-12), loss)
    raise InputError(
        f"The emitted mode needs more than {_SIZES[-1]} levels at width {width:g} and rabi "
        f"{rabi:g}. Lower one of them."
    )


@lru_cache(maxsize=64)
def _captured(width: float, drive: float, dim: int) -> tuple[Array, float]:
    """The state of a cascaded cavity that absorbs the mode, and the most its top level held.

    The cavity's coupling is g(t) = −f(t)/√(∫ᵗf²), with which it reflects none of that mode.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # QuTiP's import-time notes on optional packages
        import qutip

    def coupling(t: float) -> float:
        u = t / width
        return -sqrt(2 * exp(-u * u) / (sqrt(pi) * width * erfc(-u)))

    lower = qutip.destroy(2)
    steady = qutip.steadystate(1j * drive * (lower - lower.dag()), [lower])
    sigma, a = lower & qutip.qeye(dim), qutip.qeye(2) & qutip.destroy(dim)
    output = sigma + drive
    # Writing the drive into the jump operator supplies half of its Hamiltonian.
    alone = qutip.liouvillian(0.5j * drive * (sigma - sigma.dag()), [output])
    cascade = qutip.spre(a.dag() * output) + qutip.spost(output.dag() * a)
    cascade = qutip.sprepost(output, a.dag()) + qutip.sprepost(a, output.dag()) - cascade
    decay = qutip.lindblad_dissipator(a)
    result = qutip.mesolve(
        [alone, [cascade, coupling], [decay, lambda t: coupling(t) ** 2]],
        steady & qutip.fock_dm(dim, 0),
        np.linspace(-_WINDOW * width, _WINDOW * width, 21),
        e_ops=[qutip.qeye(2) & qutip.fock_dm(dim, dim - 1)],
        options={"atol": 1e-11, "rtol": 1e-9, "nsteps": 10**6, "store_final_state": True},
    )
    weights, vectors = np.linalg.eigh(result.final_state.ptrace(1).full())
    weights = np.maximum(weights, 0)  # the integrator's error leaves some just below zero
    return (vectors * weights / weights.sum()) @ vectors.conj().T, float(max(result.expect[0]))
