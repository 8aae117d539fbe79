"""A Gaussian frame: the ladder D(β)S(ξ)|n⟩, on which a displaced or squeezed state is small."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fockfit.checks import Array, Json
from fockfit.limits import MAX_DIM
from fockfit.spaces.hermite import hermite


@dataclass(frozen=True)
class Quadrature:
    """x_θ seen from a frame: ``gain`` · x at ``angle`` + ``shift``, for each θ."""

    angle: Array
    gain: Array
    shift: Array


@dataclass(frozen=True)
class Frame:
    """The states D(displacement) S(squeezing) |n⟩ for n < `levels`.

    S(ξ) = exp((ξ* a² − ξ a†²)/2), as in QuTiP. So the quadrature at the angle arg(ξ)/2 has the
    variance e^{−2|ξ|}/2 in the lowest state.

    >>> abs(Frame(displacement=1j).kets(3, 1)[:, 0]).round(4)
    array([0.6065, 0.6065, 0.4289])
    """

    displacement: complex = 0j
    squeezing: complex = 0j
    levels: int = 1

    def as_json(self) -> Json:
        """With each complex number as [Re, Im]."""
        pairs = {"displacement": self.displacement, "squeezing": self.squeezing}
        return {name: [z.real, z.imag] for name, z in pairs.items()} | {"levels": self.levels}

    @classmethod
    def from_json(cls, held: Json) -> "Frame":
        """The frame whose `as_json` this is."""
        return cls(complex(*held["displacement"]), complex(*held["squeezing"]), int(held["levels"]))

    @property
    def _mixing(self) -> tuple[float, complex]:
        """μ and ν of the lab's a = μ a′ − ν a′† + β."""
        r = abs(self.squeezing)
        return float(np.cosh(r)), complex(np.sinh(r) * np.exp(1j * np.angle(self.squeezing)))

    def inside(self, alphas: Array) -> Array:
        """The frame's coordinates of the lab's points: W is the same at both."""
        mu, nu = self._mixing
        moved = alphas - self.displacement
        return mu * moved + nu * moved.conj()

    def quadrature(self, angles: Array) -> Quadrature:
        """The lab's quadratures in terms of the frame's."""
        mu, nu = self._mixing
        turn = np.exp(1j * angles)
        factor = mu * turn - nu / turn
        shift = np.sqrt(2) * (self.displacement / turn).real
        return Quadrature(np.angle(factor), np.abs(factor), shift)

    def lowering(self, levels: int) -> Array:
        """The lab's a on the first `levels` states of the frame."""
        mu, nu = self._mixing
        own = np.diag(np.sqrt(np.arange(1.0, levels)), 1)
        return mu * own - nu * own.T + self.displacement * np.eye(levels)

    def kets(self, fock_levels: int, levels: int) -> Array:
        """The first `levels` states of the frame, as columns in the Fock basis."""
        return _kets(self.displacement, self.squeezing, fock_levels, levels)

    def fock_levels(self, rho: Array, tail: float) -> int:
        """The Fock levels that hold all but `tail` of the frame's state `rho`; at most MAX_DIM."""
        size = 32
        while True:
            kets = self.kets(size, len(rho))
            held = np.cumsum(np.einsum("mk,mk->m", kets @ rho, kets.conj()).real)
            if held[-1] >= 1 - tail or size == MAX_DIM:
                return min(int(np.searchsorted(held, 1 - tail)) + 1, size)
            size = min(4 * size, MAX_DIM)

    def to_fock(self, rho: Array, tail: float) -> Array:
        """The frame's state `rho` in the Fock basis, cut at `tail` and not renormalised."""
        kets = self.kets(self.fock_levels(rho, tail), len(rho))
        fock = kets @ rho @ kets.conj().T
        return (fock + fock.conj().T) / 2


@lru_cache(maxsize=16)
def _kets(displacement: complex, squeezing: complex, fock_levels: int, levels: int) -> Array:
    """Overlaps of wave functions, summed on a grid that is fine enough to be exact to rounding.

    The axes are first turned so that x is the squeezed quadrature.
    """
    angle, stretch = np.angle(squeezing) / 2, np.exp(abs(squeezing))
    centre = np.sqrt(2) * displacement * np.exp(-1j * angle)
    extent = np.sqrt(2 * levels) + 8  # of the frame's wave functions, and of their spectra
    band = np.sqrt(2 * fock_levels) + 8 + abs(centre.imag) + stretch * extent
    step = 2 * np.pi / band
    offsets = np.arange(-extent / stretch, extent / stretch + step, step)
    phases = np.exp(1j * centre.imag * (offsets + centre.real / 2))
    own = np.sqrt(stretch) * phases[:, None] * hermite(stretch * offsets, levels)
    overlaps = step * hermite(centre.real + offsets, fock_levels).T @ own
    overlaps *= np.exp(1j * angle * np.subtract.outer(np.arange(fock_levels), np.arange(levels)))
    overlaps.flags.writeable = False
    return overlaps
