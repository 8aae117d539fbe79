"""A Gaussian frame: a ladder of states on which a displaced or squeezed state needs few levels."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from math import prod
from typing import Any

import numpy as np

from fockfit.checks import Array, Json
from fockfit.limits import MAX_DIM
from fockfit.spaces.ladders import many_mode_kets, one_mode_kets

#: A number of levels, or one for each part.
Dims = int | Sequence[int]

#: The most Fock amplitudes that are computed of one state of a frame. It bounds the memory, at
#: 1 MB a state, and allows 244 levels for each of two modes.
MAX_AMPLITUDES = 60_000
_FIRST_FOCK_LEVELS = 24  # where the search of `fock_dims` starts; it affects only the time taken


@dataclass(frozen=True)
class Quadrature:
    """The lab's x_θ in terms of a frame's: ``gain`` · x at ``angle`` + ``shift``, for each θ."""

    angle: Array
    gain: Array
    shift: Array


@dataclass(frozen=True, init=False, repr=False)
class Frame:
    """The states U|n₀, n₁, …⟩ of one mode or several, for a Gaussian unitary U.

    With r = (x₀, p₀, x₁, p₁, …), the lab's r is ``symplectic`` times the frame's, plus ``mean``.
    `Frame.of` takes those two. For one mode U = D(β)S(ξ), and ``Frame(β, ξ)`` builds it directly.
    S(ξ) = exp((ξ* a² − ξ a†²)/2), as in QuTiP, so the quadrature at the angle arg(ξ)/2 has the
    variance e^{−2|ξ|}/2 in the lowest state.

    >>> abs(Frame(displacement=1j).kets(3, 1)[:, 0]).round(4)
    array([0.6065, 0.6065, 0.4289])
    """

    mean: tuple[float, ...]
    symplectic: tuple[tuple[float, ...], ...]
    #: The levels of each mode on which a fit was made.
    dims: tuple[int, ...]
    #: ⟨a⟩ in the lowest state: the number β for one mode, and an array for several.
    displacement: Any = field(compare=False)
    #: The complex ξ for one mode. For several, the array of the r of the one-mode squeezers that
    #: make U between two beam splitters (the Bloch–Messiah decomposition), in decreasing order.
    squeezing: Any = field(compare=False)

    def __init__(self, displacement: complex = 0j, squeezing: complex = 0j, levels: int = 1):
        beta, xi = complex(displacement), complex(squeezing)
        mu, nu = _bogoliubov(xi)
        vars(self).update(
            mean=(2**0.5 * beta.real, 2**0.5 * beta.imag),
            symplectic=((mu - nu.real, -nu.imag), (-nu.imag, mu + nu.real)),
            dims=(levels,),
            displacement=beta,
            squeezing=xi,
        )

    @classmethod
    def of(cls, mean: Array, symplectic: Array) -> "Frame":
        """The frame of these arrays, with one level for each mode.

        For one mode any rotation in `symplectic` is dropped, as it changes only the kets' phases.
        """
        displacement, modes = (mean[0::2] + 1j * mean[1::2]) / np.sqrt(2), len(mean) // 2
        if modes == 1:
            (xx, xp), (_, pp) = symplectic @ symplectic.T
            twice = complex((pp - xx) / 2, -xp)  # sinh(2|ξ|)·e^{i arg ξ}
            return cls(displacement[0], np.arcsinh(abs(twice)) / 2 * np.exp(1j * np.angle(twice)))
        frame = cls.__new__(cls)
        vars(frame).update(
            mean=tuple(mean.tolist()),
            symplectic=tuple(map(tuple, symplectic.tolist())),
            dims=(1,) * modes,
            displacement=displacement,
            squeezing=np.log(np.linalg.svd(symplectic, compute_uv=False)[:modes]),
        )
        return frame

    @classmethod
    def fock(cls, modes: int = 1) -> "Frame":
        """The Fock basis itself."""
        return cls.of(np.zeros(2 * modes), np.eye(2 * modes))

    @property
    def modes(self) -> int:
        """The number of modes."""
        return len(self.dims)

    @property
    def levels(self) -> Any:
        """`dims` as a fit's `dim` takes them: a number for one mode, and a tuple for several."""
        return self.dims[0] if self.modes == 1 else self.dims

    @property
    def matrix(self) -> Array:
        """`symplectic` as an array."""
        return np.array(self.symplectic)

    def with_dims(self, dims: Sequence[int]) -> "Frame":
        """The same ladder, with these levels of each mode."""
        other = copy(self)
        vars(other)["dims"] = tuple(dims)
        return other

    def as_json(self) -> Json:
        """β and ξ as [Re, Im] for one mode, or the mean and the symplectic matrix for several."""
        if self.modes > 1:
            rows = [list(row) for row in self.symplectic]
            return {"mean": list(self.mean), "symplectic": rows, "levels": list(self.dims)}
        pairs = {"displacement": self.displacement, "squeezing": self.squeezing}
        return {name: [z.real, z.imag] for name, z in pairs.items()} | {"levels": self.levels}

    @classmethod
    def from_json(cls, held: Json) -> "Frame":
        """The frame whose `as_json` this is."""
        if "symplectic" in held:
            frame = cls.of(np.array(held["mean"], float), np.array(held["symplectic"], float))
            return frame.with_dims(held["levels"])
        return cls(complex(*held["displacement"]), complex(*held["squeezing"]), int(held["levels"]))

    def __repr__(self) -> str:
        names = ("displacement", "squeezing") if self.modes == 1 else ("mean", "symplectic")
        return f"Frame({', '.join(f'{n}={getattr(self, n)!r}' for n in (*names, 'levels'))})"

    def kets(self, fock_dims: Dims, dims: Dims) -> Array:
        """The frame's states on `dims` levels, as columns in the Fock basis of `fock_dims`."""
        fock, own = (tuple(np.atleast_1d(one).tolist()) for one in (fock_dims, dims))
        if self.modes == 1:
            return one_mode_kets(self.displacement, self.squeezing, fock[0], own[0])
        return many_mode_kets(self.mean, self.symplectic, fock, own)

    def fock_dims(
        self, rho: Array, dims: tuple[int, ...], tail: float, most: int = MAX_AMPLITUDES
    ) -> tuple[int, ...]:
        """The Fock levels of each mode that hold all but `tail` of the frame's state `rho`.

        The modes share that allowance equally. If the product of their levels would exceed `most`,
        the emptiest top levels are dropped until it does not, even though that leaves out more.
        """
        largest = min(int(MAX_AMPLITUDES ** (1 / self.modes)), MAX_DIM)
        size = min(_FIRST_FOCK_LEVELS, largest)
        while True:
            kets = self.kets((size,) * self.modes, dims)
            populations = np.einsum("mk,mk->m", kets @ rho, kets.conj()).real
            if (outside := 1 - populations.sum()) <= tail / 2 or size == largest:
                break
            size = min(2 * size, largest)
        tails = tail_populations(populations.reshape((size,) * self.modes))
        allowance = max(tail - outside, tail / 2) / self.modes
        levels = [max(int((one > allowance).sum()), 1) for one in tails]
        while prod(levels) > most:
            losses = [one[n - 1] if n > 1 else np.inf for one, n in zip(tails, levels, strict=True)]
            levels[int(np.argmin(losses))] -= 1
        return tuple(levels)

    def without_local_part(self) -> "Frame":
        """This frame with each mode's own displacement and squeezing undone.

        Those are local unitaries, so no entanglement changes, and fewer Fock levels are needed.
        """
        rows = self.matrix.reshape(self.modes, 2, -1)
        variances, axes = np.linalg.eigh(rows @ rows.swapaxes(1, 2))
        shrink = (variances[:, ::-1] / variances) ** 0.25
        rounded = (axes * shrink[:, None]) @ axes.swapaxes(1, 2) @ rows
        return Frame.of(np.zeros(len(self.mean)), rounded.reshape(len(self.mean), -1))

    # The closed forms for one mode. They follow from the lab's a = μ a′ − ν a′† + β.

    def inside(self, alphas: Array) -> Array:
        """The frame's coordinates α′ of the lab's points α. W has the same value at both."""
        mu, nu = _bogoliubov(self.squeezing)
        moved = alphas - self.displacement
        return mu * moved + nu * moved.conj()

    def quadrature(self, angles: Array) -> Quadrature:
        """The lab's quadratures at `angles`, in terms of the frame's."""
        mu, nu = _bogoliubov(self.squeezing)
        turn = np.exp(1j * angles)
        factor = mu * turn - nu / turn
        shift = np.sqrt(2) * (self.displacement / turn).real
        return Quadrature(np.angle(factor), np.abs(factor), shift)

    def lowering(self, levels: int) -> Array:
        """The matrix of the lab's a on the first `levels` states of the frame."""
        mu, nu = _bogoliubov(self.squeezing)
        own = np.diag(np.sqrt(np.arange(1.0, levels)), 1)
        return mu * own - nu * own.T + self.displacement * np.eye(levels)


def _bogoliubov(squeezing: complex) -> tuple[float, complex]:
    """μ = cosh|ξ| and ν = e^{i arg ξ} sinh|ξ|, for which S†(ξ) a S(ξ) = μ a − ν a†."""
    r = abs(squeezing)
    return float(np.cosh(r)), complex(np.sinh(r) * np.exp(1j * np.angle(squeezing)))


def tail_populations(populations: Array) -> list[Array]:
    """For each part, which has one axis of `populations`, the population from each level up."""
    parts = enumerate(populations.shape)
    marginals = (np.moveaxis(populations, k, 0).reshape(n, -1).sum(axis=1) for k, n in parts)
    return [np.cumsum(one[::-1])[::-1] for one in marginals]
