"""Families of kets with one complex parameter, and the member that is closest to a state."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError, unknown
from fockfit.limits import MAX_DIM
from fockfit.spaces import Space
from fockfit.states.shaping import LOG_FACTORIAL, sized

#: The step of the numerical derivatives. A fidelity changes over distances of about 1 in z, so they
#: are right to its square, and rounding adds less than that.
_STEP = 1e-3
_STENCIL = np.array([0, 1, -1, 1j, -1j, 1 + 1j, -1 - 1j])
#: The gradient and the Hessian in (Re z, Im z), as weights on the values at that stencil.
_GRADIENT = np.array([[0, 1, -1, 0, 0, 0, 0], [0, 0, 0, 1, -1, 0, 0]]) / (2 * _STEP)
_MIXED = [1, -0.5, -0.5, -0.5, -0.5, 0.5, 0.5]
_HESSIAN = np.array([[[-2, 1, 1, 0, 0, 0, 0], _MIXED], [_MIXED, [-2, 0, 0, 1, 1, 0, 0]]]) / _STEP**2
#: The peaks of the grid from which the fidelity is climbed.
_PEAKS = 3
_MOST_STEPS = 40  # of Newton's method, which as a rule needs four


class Family(ABC):
    """Kets ψ(z) that are smooth in the complex number z, also at 0, and differ for every z.

    A turn of phase space turns z. Users see a size, which follows from |z|, and a phase.
    """

    name: str
    #: What the size is called, and its unit.
    size_name, size_unit = "amplitude", ""
    #: The phase is arg z divided by this.
    winding = 1

    @abstractmethod
    def kets(self, z: Array, levels: int) -> Array:
        """The first amplitudes of the normalised ket of each z, as rows."""

    @abstractmethod
    def radii(self, levels: int) -> Array:
        """Rising values of |z| that cover the members within these levels.

        Neighbours have a fidelity of 0.9 or more, so that no peak lies unseen between them.
        """

    def size(self, radius: float) -> float:
        """The size at |z| = `radius`. It is odd in that, so that an estimate may be negative."""
        return radius

    def state(self, z: complex) -> Array:
        """The whole ket."""
        return sized(self.name, self.kets(np.array([z]), 2 * MAX_DIM)[0], 2)


def _powers(z: Array, exponents: Array, log_sizes: Array) -> Array:
    """z^exponent·exp(log_size), with a row for each z, and without overflow."""
    logarithms = np.log(np.maximum(np.abs(z), 1e-300)) + 1j * np.angle(z)
    return np.exp(logarithms[:, None] * exponents + log_sizes)


class _Coherent(Family):
    """|α⟩, with z = α."""

    name = "coherent"

    def kets(self, z: Array, levels: int) -> Array:
        sizes = -(LOG_FACTORIAL[:levels] + np.abs(z)[:, None] ** 2) / 2
        return _powers(z, np.arange(levels), sizes)

    def radii(self, levels: int) -> Array:
        return np.arange(0.125, np.sqrt(levels) + 1, 0.25)


class _Cat(_Coherent):
    """|α⟩ ± |−α⟩. It is the same for −α, and so z = α²."""

    winding = 2

    def __init__(self, name: str, is_odd: bool) -> None:
        self.name, self._first = name, int(is_odd)

    def kets(self, z: Array, levels: int) -> Array:
        """Σ zᵏ|n⟩/√n! over n = 2k or 2k + 1, whose squared norm is cosh|z| or sinh|z|/|z|."""
        r, n = np.maximum(np.abs(z), 1e-300), np.arange(self._first, levels, 2)
        rest = -np.expm1(-2 * r) / r if self._first else 1 + np.exp(-2 * r)
        log_norms = r + np.log(rest / 2)
        kets = np.zeros((len(z), levels), complex)
        kets[:, n] = _powers(z, n // 2, -(LOG_FACTORIAL[n] + log_norms[:, None]) / 2)
        return kets

    def radii(self, levels: int) -> Array:
        return super().radii(levels) ** 2

    def size(self, radius: float) -> float:
        return float(np.sign(radius) * np.sqrt(abs(radius)))


class _Squeezed(Family):
    """Squeezed vacuum as in `states.squeezed`, with z = r·e^{i·phase}."""

    name, size_name, size_unit = "squeezed", "squeezing_db", "dB"

    def kets(self, z: Array, levels: int) -> Array:
        r, k = np.abs(z), np.arange((levels + 1) // 2)
        sizes = LOG_FACTORIAL[2 * k] / 2 - LOG_FACTORIAL[k] - k * np.log(2)
        kets = np.zeros((len(z), levels), complex)
        ratios = -np.exp(1j * np.angle(z)) * np.tanh(r)
        kets[:, ::2] = _powers(ratios, k, sizes - np.log(np.cosh(r))[:, None] / 2)
        return kets

    def radii(self, levels: int) -> Array:
        return np.arange(0.1, np.arcsinh(np.sqrt(levels)) + 0.2, 0.2)

    def size(self, radius: float) -> float:
        return float(20 / np.log(10) * radius)


FAMILIES: dict[str, Family] = {
    one.name: one for one in (_Cat("cat", False), _Cat("odd-cat", True), _Coherent(), _Squeezed())
}


def family(name: object) -> Family:
    """The family of this name."""
    if not isinstance(name, str) or name.strip().lower() not in FAMILIES:
        raise unknown("family of states", name, FAMILIES)
    return FAMILIES[name.strip().lower()]


def is_family(text: str | None) -> bool:
    """Whether a target's text is NAME:fit, which leaves the parameters to the data."""
    return text is not None and text.partition(":")[2].strip().lower() == "fit"


@dataclass(frozen=True)
class Landscape:
    """The fidelity ⟨ψ(z)|ρ|ψ(z)⟩ as a function of z, for states ρ of one mode on `space`."""

    family: Family
    space: Space

    @cached_property
    def _basis(self) -> Array:
        """The levels of the space, as columns in the Fock basis."""
        dim, frame = self.space.dim, self.space.frame
        if frame is None:
            return np.eye(dim)
        return frame.kets(frame.fock_dims(np.eye(dim) / dim, (dim,), 1e-12), dim)

    def kets(self, z: Array) -> Array:
        """The projection of each member on to the space, as rows."""
        return self.family.kets(z, len(self._basis)) @ self._basis.conj()

    def projector(self, z: complex) -> Array:
        """|ψ(z)⟩⟨ψ(z)| on the space."""
        ket = self.kets(np.array([z]))[0]
        return np.outer(ket, ket.conj())

    def derivatives(self, z: complex) -> tuple[Array, Array]:
        """Those of the projector in (Re z, Im z): the shapes are (2, dim, dim) and (2, 2, …)."""
        kets = self.kets(z + _STEP * _STENCIL)
        projectors = kets[:, :, None] * kets[:, None, :].conj()
        return np.tensordot(_GRADIENT, projectors, 1), np.tensordot(_HESSIAN, projectors, 1)

    @cached_property
    def _grid(self) -> tuple[Array, Array]:
        """Points on rings, and their kets. No fidelity has more harmonics than there are levels."""
        levels = len(self._basis)
        turns = np.exp(2j * np.pi * np.arange(count := max(2 * levels, 16)) / count)
        points = np.outer(self.family.radii(levels), turns)
        return points, np.array([self.kets(ring) for ring in points])

    def peaks(self, rho: Array) -> list[complex]:
        """The z of the highest local maxima, the best first."""
        points, kets = self._grid
        heights = _fidelities(kets, rho)
        padded = np.pad(heights, ((1, 1), (0, 0)), constant_values=-np.inf)
        around = np.max([np.roll(padded, turn, axis=1) for turn in (-1, 0, 1)], axis=0)
        is_peak = heights >= np.max([around[:-2], around[1:-1], around[2:]], axis=0)
        starts = points[is_peak][np.argsort(-heights[is_peak], kind="stable")[:_PEAKS]]
        tops = np.array([self.climbed(rho, start) for start in starts])
        found: list[complex] = []
        for z in tops[np.argsort(-_fidelities(self.kets(tops), rho), kind="stable")]:
            if all(abs(z - other) > 10 * _STEP for other in found):
                found.append(complex(z))
        return found

    def climbed(self, rho: Array, z: complex) -> complex:
        """The local maximum above `z`, by Newton steps that are halved until they lead upwards."""
        for _ in range(_MOST_STEPS):
            heights = _fidelities(self.kets(z + _STEP * _STENCIL), rho)
            curvatures, axes = np.linalg.eigh(_HESSIAN @ heights)
            step = complex(*axes @ (_GRADIENT @ heights @ axes / (np.abs(curvatures) + 1e-9)))
            trials = z + step / max(abs(step), 1) * 0.5 ** np.arange(8)
            higher = np.flatnonzero(_fidelities(self.kets(trials), rho) > heights[0])
            if not len(higher):
                break
            z = complex(trials[higher[0]])
            if abs(step) < _STEP:
                break
        return z


def _fidelities(kets: Array, rho: Array) -> Array:
    return np.sum((kets.conj() @ rho) * kets, axis=-1).real


@lru_cache(maxsize=4)
def landscape(of: Family, space: Space) -> Landscape:
    """The landscape of a family on `space`. Its grid is kept for the next figure."""
    if len(space.dims) > 1:
        raise InputError(
            f"A {of.name} state is of one mode, but this state is of {space}. Give a ket as the "
            f"target, or name a part, as in closest_fidelity:{of.name}:1."
        )
    return Landscape(of, space)
