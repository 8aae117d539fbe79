"""The master equation of one mode, solved in closed form.

    H = detuning·a†a − kerr·a†²a²/2,
    jumps √(loss·(1 + heating))·a, √(loss·heating)·a† and √(2·dephasing)·a†a.

Each term keeps k = m − n of an element ρ_mn. So each diagonal of ρ evolves by itself, and the
propagator is one small matrix for each k.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import expm

from fockfit.checks import Array
from fockfit.series.options import RATES
from fockfit.states.shaping import LOG_FACTORIAL

#: The place of each of `RATES` in an array of them.
LOSS, HEATING, DEPHASING, DETUNING, KERR = range(5)
#: Those that have a sign, and aliases.
FREQUENCIES = (DETUNING, KERR)


def rates_array(named: Mapping[str, float]) -> Array:
    """The rates in the order of `RATES`. Those that are not named are 0."""
    return np.array([named.get(name, 0.0) for name in RATES], float)


def diagonals(matrices: Array) -> Array:
    """The elements ρ[n + k, n] of a stack of matrices as [..., k, n], padded with zeros."""
    k, n, inside = _places(matrices.shape[-1])
    return matrices[..., (n + k) * inside, n] * inside


def from_diagonals(held: Array) -> Array:
    """The Hermitian matrices whose `diagonals` these are."""
    m, n = np.indices(held.shape[-2:])
    elements = held[..., np.abs(m - n), np.minimum(m, n)]
    return np.where(m >= n, elements, elements.conj())


@cache
def _places(levels: int) -> tuple[Array, Array, Array]:
    k, n = np.indices((levels, levels))
    return k, n, n + k < levels


def frequencies(detuning: float, kerr: float, levels: int) -> Array:
    """The angular frequency E_m − E_n of each element, as `diagonals` arranges them."""
    k, n, _ = _places(levels)
    return k * (detuning - kerr * (2 * n + k - 1) / 2)


@cache
def _lowering(levels: int) -> tuple[Array, Array]:
    """As [k, n, n + j]: the element of ρ ↦ aʲρa†ʲ/j!, and j."""
    k, n, source = np.indices((levels,) * 3)
    j, f = np.maximum(source - n, 0), LOG_FACTORIAL
    logarithm = (f[source] - f[n] + f[source + k] - f[n + k]) / 2 - f[j]
    return np.exp(logarithm) * ((source >= n) & (source + k < levels)), j[0]


@dataclass(frozen=True)
class Propagator:
    """ρ ↦ ρ(t) for several times, as matrices `blocks`[time, k] that act on the `diagonals`."""

    blocks: Array

    @classmethod
    def of(cls, rates: Array, times: Array, levels: int) -> "Propagator":
        """The exact elements between these levels, however far heating reaches beyond them.

        On the diagonal k the generator is g₋K₋ + g₊K₊ + g₀K₀ + c, with K₋ρ = aρa†, K₊ρ = a†ρa and
        K₀ = (m + n + 1)/2. These three obey the algebra su(1,1), whose exponential factorises as

            exp(ct)·exp(g₊·s/b·K₊)·(b·e^{φt})^{−2K₀}·exp(g₋·s/b·K₋),

        with φ² = g₀²/4 − g₊g₋, s = (1 − e^{−2φt})/2φ and b = 1 − (φ + g₀/2)·s.
        """
        loss, heating, dephasing, detuning, kerr = rates
        t, k = np.asarray(times, float)[:, None], np.arange(levels)
        down, up = loss * (1 + heating), loss * heating
        g0 = 1j * kerr * k - down - up
        c = loss / 2 - dephasing * k**2 - 1j * (detuning + kerr) * k
        phi = np.sqrt(g0**2 / 4 - up * down)
        phi = np.where((phi * g0.conj()).real > 0, -phi, phi)  # the root near −g₀/2
        phi = np.where(phi == 0, 1e-100, phi)
        s = -np.expm1(-2 * phi * t) / (2 * phi)
        b = 1 - (phi + g0 / 2) * s
        exponents = 2 * k + k[:, None] + 1  # 2K₀, as [k, n]
        middle = np.exp((c * t)[..., None] - exponents * (phi * t + np.log(b))[..., None])
        elements, steps = _lowering(levels)

        def ladder(rate: float) -> Array:
            return elements * ((rate * s / b)[..., None] ** k)[..., steps]

        blocks = middle[..., None] * ladder(down)
        return cls(ladder(up).swapaxes(-1, -2) @ blocks if up else blocks)

    def forward(self, matrices: Array) -> Array:
        """Each of a stack of matrices at each time, as [time, matrix, m, n]."""
        evolved = self.blocks @ diagonals(matrices).transpose(1, 2, 0)
        return from_diagonals(evolved.transpose(0, 3, 1, 2))

    def adjoint(self, operators: Array) -> Array:
        """For operators [time, which, m, n]: their sum over time, in the Heisenberg picture."""
        columns = diagonals(operators).transpose(0, 2, 3, 1)
        summed = (self.blocks.swapaxes(-1, -2) @ columns.conj()).sum(axis=0).conj()
        return from_diagonals(summed.transpose(2, 0, 1))

    def pulled_back(self, time: int, form: Array) -> Array:
        """EᵀGE for a symmetric real matrix G in the coordinates pack(ρ), and the E of one time.

        There a block P + iQ acts on the elements below and above the diagonal as [[P, Q], [−Q, P]].
        """
        levels = self.blocks.shape[-1]
        for _ in range(2):
            result = np.empty(form.shape)
            for k, block in enumerate(self.blocks[time]):
                n = np.arange(levels - k)
                p, q = (part[: len(n), : len(n)] for part in (block.real, block.imag))
                below, above = (n + k) * levels + n, n * levels + n + k
                if k:
                    lower, upper = form[below], form[above]
                    result[below] = p.T @ lower - q.T @ upper
                    result[above] = q.T @ lower + p.T @ upper
                else:
                    result[below] = p.T @ form[below]
            form = np.ascontiguousarray(result.T)
        return form


def _generator(rates: Array, k: int, levels: int) -> Array:
    """The right-hand side of the master equation on the diagonal k, cut at these levels."""
    loss, heating, dephasing, detuning, kerr = rates
    n = np.arange(levels - k)
    down, up, ladder = loss * (1 + heating), loss * heating, np.sqrt(n * (n + k))[1:]
    decay = down * (n + k / 2) + up * (n + k / 2 + 1) + dephasing * k**2
    own = -decay - 1j * frequencies(detuning, kerr, levels)[k, n]
    return np.diag(own) + np.diag(down * ladder, 1) + np.diag(up * ladder, -1)


def two_photon_loss(k: int, levels: int) -> Array:
    """What the jump a² adds to the generator of the diagonal k."""
    n = np.arange(levels - k)
    pairs, other = n * (n - 1), (n + k) * (n + k - 1)
    return np.diag(-(pairs + other) / 2) + np.sqrt(pairs * other) * np.eye(len(n), k=2)


def second_order_kerr(k: int, levels: int) -> Array:
    """What the Hamiltonian a†³a³/6 adds to it."""
    n = np.arange(levels - k)
    return np.diag(-1j * ((n + k) * (n + k - 1) * (n + k - 2) - n * (n - 1) * (n - 2)) / 6)


def first_order_change(rates: Array, times: Array, rho: Array, extra: list[Array]) -> Array:
    """dρ(t)/dε at rising `times`, if ε times `extra`[k] is added to the generator of each diagonal.

    The pair (dρ/dε, ρ) obeys a linear equation with the generator [[L, extra], [0, L]].
    """
    levels = len(rho)
    gaps, which = np.unique(np.diff(times, prepend=0).round(12), return_inverse=True)
    changes = np.zeros((len(times), levels, levels), complex)
    for k, added in enumerate(extra):
        own = _generator(rates, k, levels)
        steps = expm(gaps[:, None, None] * np.block([[own, added], [0 * own, own]]))
        pair = np.r_[np.zeros(len(own)), rho.diagonal(-k)]
        for time, gap in enumerate(which):
            pair = steps[gap] @ pair
            changes[time, k, : len(own)] = pair[: len(own)]
    return from_diagonals(changes)
