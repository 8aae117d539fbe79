"""A Gaussian frame of several modes, in which a two-mode squeezed state is the lowest level."""

from dataclasses import dataclass
from functools import lru_cache
from math import prod

import numpy as np

from fockfit.checks import Array, Json
from fockfit.limits import MAX_DIM
from fockfit.spaces.bargmann import gaussian_elements, lowered, raised

_MOST_AMPLITUDES = 60_000  # of one of the frame's states in the Fock basis


@dataclass(frozen=True)
class JointFrame:
    """The states U|n₀, n₁, …⟩ with each n below its entry of `levels`, for a Gaussian unitary U.

    With r = (x₀, p₀, x₁, p₁, …), the lab's r is ``symplectic`` times the frame's, plus ``mean``.
    """

    mean: tuple[float, ...]
    symplectic: tuple[tuple[float, ...], ...]
    levels: tuple[int, ...]

    @classmethod
    def of(cls, mean: Array, symplectic: Array) -> "JointFrame":
        """The frame of these arrays, with one level for each mode."""
        rows = tuple(map(tuple, symplectic.tolist()))
        return cls(tuple(mean.tolist()), rows, (1,) * (len(mean) // 2))

    @classmethod
    def fock(cls, modes: int) -> "JointFrame":
        """The Fock basis itself."""
        return cls.of(np.zeros(2 * modes), np.eye(2 * modes))

    def as_json(self) -> Json:
        """Its fields as lists."""
        rows = [list(row) for row in self.symplectic]
        return {"mean": list(self.mean), "symplectic": rows, "levels": list(self.levels)}

    @classmethod
    def from_json(cls, held: Json) -> "JointFrame":
        """The frame whose `as_json` this is."""
        return cls(
            tuple(held["mean"]), tuple(map(tuple, held["symplectic"])), tuple(held["levels"])
        )

    @property
    def matrix(self) -> Array:
        """`symplectic` as an array."""
        return np.array(self.symplectic)

    @property
    def displacement(self) -> Array:
        """⟨a⟩ of each mode in the lowest state."""
        return np.array(self.mean).view(complex) / np.sqrt(2)

    @property
    def squeezing(self) -> Array:
        """The r of the one-mode squeezers that make the frame, between two beam splitters."""
        return np.log(np.linalg.svd(self.matrix, compute_uv=False)[: len(self.levels)])

    def without_local_part(self) -> "JointFrame":
        """The frame with each mode centred and round by itself, which changes no entanglement."""
        rows = self.matrix.reshape(len(self.levels), 2, -1)
        variances, axes = np.linalg.eigh(rows @ rows.swapaxes(1, 2))
        shrink = (variances[:, ::-1] / variances) ** 0.25
        rounded = (axes * shrink[:, None]) @ axes.swapaxes(1, 2) @ rows
        return JointFrame.of(np.zeros(len(self.mean)), rounded.reshape(len(self.mean), -1))

    def kets(self, fock_dims: tuple[int, ...], dims: tuple[int, ...]) -> Array:
        """The frame's states on `dims` levels, as columns in the Fock basis of `fock_dims`."""
        return _kets(self.mean, self.symplectic, fock_dims, dims)

    def fock_dims(
        self, rho: Array, dims: tuple[int, ...], tail: float, most: int = _MOST_AMPLITUDES
    ) -> tuple[int, ...]:
        """The Fock levels of each mode that hold all but `tail` of the frame's state `rho`.

        Their product is at most `most`, even if that leaves out more.
        """
        count = len(dims)
        largest = min(int(_MOST_AMPLITUDES ** (1 / count)), MAX_DIM)
        size = min(24, largest)
        while True:
            kets = self.kets((size,) * count, dims)
            held = np.einsum("mk,mk->m", kets @ rho, kets.conj()).real.reshape((size,) * count)
            if held.sum() >= 1 - tail / 2 or size == largest:
                break
            size = min(2 * size, largest)
        marginals = [np.moveaxis(held, k, 0).reshape(size, -1).sum(axis=1) for k in range(count)]
        beyond = [np.cumsum(one[::-1])[::-1] for one in marginals]
        levels = [max(int((one > tail / (2 * count)).sum()), 1) for one in beyond]
        while prod(levels) > most:
            losses = [
                one[n - 1] if n > 1 else np.inf for one, n in zip(beyond, levels, strict=True)
            ]
            levels[int(np.argmin(losses))] -= 1
        return tuple(levels)


@lru_cache(maxsize=8)
def _kets(
    mean: tuple[float, ...],
    symplectic: tuple[tuple[float, ...], ...],
    fock_dims: tuple[int, ...],
    dims: tuple[int, ...],
) -> Array:
    """The state that the frame's lowering operators b annihilate, and then each b† in turn."""
    matrix, centre, count = np.array(symplectic), np.array(mean), len(dims)
    inverse = np.linalg.inv(matrix)
    forms = (inverse[0::2] + 1j * inverse[1::2]) / np.sqrt(2)
    # b = with_a · a + with_dagger · a† + shift
    with_a = (forms[:, 0::2] - 1j * forms[:, 1::2]) / np.sqrt(2)
    with_dagger = (forms[:, 0::2] + 1j * forms[:, 1::2]) / np.sqrt(2)
    shift = -forms @ centre
    blurred = (matrix @ matrix.T + np.eye(2 * count)) / 2
    vacuum = np.exp(-centre @ np.linalg.solve(blurred, centre) / 2) / np.linalg.det(blurred) ** 0.5
    padded = tuple(size + sum(dims) - count for size in fock_dims)  # each b† spoils the top level
    states = gaussian_elements(
        -np.linalg.solve(with_a, with_dagger)[..., None],
        -np.linalg.solve(with_a, shift)[..., None],
        np.sqrt([vacuum]),
        padded,
    )
    for mode, levels in enumerate(dims):
        ladder = [states]
        for n in range(1, levels):
            following = shift[mode].conj() * ladder[-1]
            for axis in range(count):
                following += with_a[mode, axis].conj() * raised(ladder[-1], axis)
                following += with_dagger[mode, axis].conj() * lowered(ladder[-1], axis)
            ladder.append(following / np.sqrt(n))
        states = np.stack(ladder, axis=-1).reshape(*padded, -1)
    kets = states[tuple(map(slice, fock_dims))].reshape(prod(fock_dims), -1)
    kets.flags.writeable = False
    return kets
