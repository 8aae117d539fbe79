"""One time step of a stochastic master equation, for many trajectories at once.

Over a step dt a monitored channel L gives the record z = ΔY/√dt and acts by the Kraus operator

    K(z) = D (1 + √dt L z + dt L² (z² − 1)/2) D,    D = exp(−L†L dt/4),

rescaled so that the average of K†K over a standard normal z is exactly 1. So states stay positive.
z is drawn with the mean and the variance that K gives it, and the rest of the evolution acts for
half a step on either side. The error of averages then falls as dt².

K is a polynomial in z with fixed coefficients. With the trajectories as the columns of a real
array, one matrix product advances them all.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.maps import pack, unpack

#: Up to this size, density matrices are quicker than kets.
MAX_DENSITY_DIM = 6


@dataclass(frozen=True)
class Readout:
    """A channel's part of a step, in the real coordinates of a `Stepper`."""

    #: The channel's position, and the share of its signal that reaches the record.
    channel: int
    share: float
    #: The forms that give ⟨1⟩, ⟨z⟩ and ⟨z²⟩.
    forms: Array
    #: The coefficients of the powers of z side by side, and how many coordinates each reads.
    powers: Array
    widths: list[int]

    @classmethod
    def of(cls, channel: int, share: float, forms: Array, powers: Array) -> "Readout":
        """Without the zeros that end each coefficient: a third of the work, for a cavity."""
        used = np.logical_or.accumulate(powers[::-1].any(axis=1))[::-1]
        widths = [int(np.flatnonzero(row)[-1]) + 1 for row in used if row.any()]
        kept = [power[:, :width] for power, width in zip(powers, widths, strict=False)]
        return cls(channel, share, forms, np.hstack(kept), widths)


class Stepper(ABC):
    """Builds and takes steps of length `dt` for these jump operators and efficiencies."""

    def __init__(self, operators: Sequence[Array], efficiencies: Sequence[float], dt: float):
        self.channels = list(zip(operators, efficiencies, strict=True))
        self.dim, self.dt = len(operators[0]), dt

    @abstractmethod
    def start(self, rho: Array, count: int, rng: np.random.Generator) -> Array:
        """`count` columns whose average is ρ."""

    @abstractmethod
    def total(self, columns: Array) -> Array:
        """The sum of the columns' density matrices."""

    @abstractmethod
    def step(self, hamiltonian: Array, backwards: bool) -> list[Readout]:
        """The parts of one step. Reversing every other step keeps the error at dt²."""

    @abstractmethod
    def _moments(self, forms: Array, columns: Array) -> Array: ...

    @abstractmethod
    def _size(self, norm: Array) -> Array: ...

    def advance(self, readout: Readout, columns: Array, rng: np.random.Generator) -> Array:
        """Apply `readout` to the columns in place, and return each one's record z."""
        norm, mean, square = self._moments(readout.forms, columns)
        mean /= norm
        z = mean + np.sqrt(np.abs(square / norm - mean * mean)) * rng.standard_normal(len(norm))
        terms = np.empty((sum(readout.widths), len(z)))
        lower, factor, row = columns, 1 / self._size(norm), 0
        for width in readout.widths:
            lower = np.multiply(lower[:width], factor, out=terms[row : row + width])
            factor, row = z, row + width
        np.matmul(readout.powers, terms, out=columns)
        if readout.share in (0, 1):
            return z
        return readout.share**0.5 * z + (1 - readout.share) ** 0.5 * rng.standard_normal(len(z))


class Densities(Stepper):
    """Each column is the state given the records. What is not recorded is averaged over.

    The coordinates are those of pack(ρ), ordered from the highest levels down.
    """

    @cached_property
    def _order(self) -> Array:
        return np.argsort(-np.indices((self.dim, self.dim)).sum(axis=0).ravel(), kind="stable")

    @cached_property
    def _basis(self) -> Array:
        return unpack(np.eye(self.dim**2)[self._order])

    def _pack(self, matrices: Array) -> Array:
        return pack(matrices)[..., self._order]

    def start(self, rho: Array, count: int, rng: np.random.Generator) -> Array:
        return np.repeat(self._pack(rho)[:, None], count, axis=1)

    def total(self, columns: Array) -> Array:
        traces = self._pack(np.eye(self.dim)) @ columns
        return np.tensordot(columns @ (1 / traces), self._basis, 1)

    def step(self, hamiltonian: Array, backwards: bool) -> list[Readout]:
        from scipy.linalg import expm

        basis = self._basis
        change = -1j * (hamiltonian @ basis - basis @ hamiltonian)
        for jump, efficiency in self.channels:
            rate = jump.conj().T @ jump
            lost = jump @ basis @ jump.conj().T - (rate @ basis + basis @ rate) / 2
            change += (1 - efficiency) * lost
        half = expm(self._pack(change).T * self.dt / 2)
        monitored = [k for k, (_, efficiency) in enumerate(self.channels) if efficiency] or [0]
        readouts = []
        for k, before, after in _ordered(monitored, half, backwards):
            kraus, forms = _instrument(self.channels[k][1] ** 0.5 * self.channels[k][0], self.dt)
            images = np.zeros((5, *basis.shape), complex)
            for i, j in np.ndindex(3, 3):
                images[i + j] += kraus[i] @ basis @ kraus[j].conj().T
            powers = after @ self._pack(images).swapaxes(1, 2) @ before
            readouts.append(Readout.of(k, 1.0, self._pack(forms) @ before, powers))
        return readouts

    def _moments(self, forms: Array, columns: Array) -> Array:
        return forms @ columns

    def _size(self, norm: Array) -> Array:
        return norm


class Kets(Stepper):
    """Each column is (Re ψ, Im ψ): dim² work per step where a density matrix takes dim⁴.

    Every channel is watched perfectly, and what the real detector misses is then replaced by
    noise. That leaves the law of the records, and the average state, as they were.
    """

    def start(self, rho: Array, count: int, rng: np.random.Generator) -> Array:
        weights, vectors = np.linalg.eigh(rho)
        weights = np.maximum(weights, 0)
        kets = vectors[:, rng.choice(self.dim, count, p=weights / weights.sum())]
        return np.ascontiguousarray(np.vstack([kets.real, kets.imag]))

    def total(self, columns: Array) -> Array:
        kets = (columns[: self.dim] + 1j * columns[self.dim :]) / np.linalg.norm(columns, axis=0)
        return kets @ kets.conj().T

    def step(self, hamiltonian: Array, backwards: bool) -> list[Readout]:
        energies, vectors = np.linalg.eigh(hamiltonian)
        half = (vectors * np.exp(-0.5j * self.dt * energies)) @ vectors.conj().T
        readouts = []
        for k, before, after in _ordered(list(range(len(self.channels))), half, backwards):
            kraus, forms = _instrument(self.channels[k][0], self.dt)
            powers = _real(after @ kraus @ before)
            forms = np.vstack(list(_real(before.conj().T @ forms[1:] @ before)))
            readouts.append(Readout.of(k, self.channels[k][1], forms, powers))
        return readouts

    def _moments(self, forms: Array, columns: Array) -> Array:
        images = (forms @ columns).reshape(2, *columns.shape)
        return np.array([np.einsum("it,it->t", columns, image) for image in (columns, *images)])

    def _size(self, norm: Array) -> Array:
        return np.sqrt(norm)


def _ordered(channels: list[int], half: Array, backwards: bool) -> list[tuple[int, Array, Array]]:
    """Each channel with what acts before and after it: `half` at the two ends of the step."""
    order, nothing = channels[::-1] if backwards else channels, np.eye(len(half))
    return [
        (k, half if k == order[0] else nothing, half if k == order[-1] else nothing) for k in order
    ]


def _instrument(jump: Array, dt: float) -> tuple[Array, Array]:
    """The coefficients of 1, z and z² in K(z), and the averages of K†K times 1, z and z²."""
    rates, vectors = np.linalg.eigh(jump.conj().T @ jump)
    # The floor keeps K invertible on levels that decay within a step.
    damping = (vectors * np.exp(-np.minimum(rates * dt / 4, 4))) @ vectors.conj().T
    twice = dt / 2 * jump @ jump
    kraus = damping @ np.array([np.eye(len(jump)) - twice, dt**0.5 * jump, twice]) @ damping
    normal = np.array([1, 0, 1, 0, 3, 0, 15])[np.indices((3, 3, 3)).sum(axis=0)]  # ⟨z^(n+i+j)⟩
    forms = np.tensordot(normal, kraus.conj().swapaxes(1, 2)[:, None] @ kraus, 2)
    sizes, vectors = np.linalg.eigh(forms[0])
    scale = (vectors / np.sqrt(sizes)) @ vectors.conj().T
    return kraus @ scale, scale @ forms @ scale


def _real(matrices: Array) -> Array:
    return np.block([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])
