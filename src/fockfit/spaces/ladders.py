"""The Fock amplitudes ⟨m|U|n⟩ of the ladder that a Gaussian unitary U makes of the Fock states.

`Frame.kets` is the way in. Neither kernel exponentiates a truncated generator, so every amplitude
is exact to rounding however few levels are asked for.
"""

from functools import lru_cache
from math import prod

import numpy as np

from fockfit.checks import Array
from fockfit.spaces.bargmann import gaussian_elements, lowered, raised
from fockfit.spaces.hermite import hermite

#: How far beyond its classical turning point √(2n) a Hermite function is followed. There it has
#: fallen below e^{−32}. tests/spaces/test_frame.py compares the result with QuTiP's to 1e-9.
_BEYOND_TURNING_POINT = 8


@lru_cache(maxsize=32)
def one_mode_kets(
    displacement: complex, squeezing: complex, fock_levels: int, levels: int
) -> Array:
    """⟨m|D(β)S(ξ)|n⟩ for m < `fock_levels` and n < `levels`.

    The axes are turned so that x is the squeezed quadrature. The wave function of D S|n⟩ is then a
    shifted and stretched ψ_n, and its overlap with ψ_m is an integral over x. Their product has a
    bounded spectrum, so a sum in steps of 2π/bandwidth gives that integral exactly.
    """
    angle, stretch = np.angle(squeezing) / 2, np.exp(abs(squeezing))
    centre = np.sqrt(2) * displacement * np.exp(-1j * angle)
    extent = np.sqrt(2 * levels) + _BEYOND_TURNING_POINT  # of ψ_n, and also of its spectrum
    band = np.sqrt(2 * fock_levels) + _BEYOND_TURNING_POINT + abs(centre.imag) + stretch * extent
    step = 2 * np.pi / band
    offsets = np.arange(-extent / stretch, extent / stretch + step, step)
    phases = np.exp(1j * centre.imag * (offsets + centre.real / 2))
    own = np.sqrt(stretch) * phases[:, None] * hermite(stretch * offsets, levels)
    overlaps = step * hermite(centre.real + offsets, fock_levels).T @ own
    overlaps *= np.exp(1j * angle * np.subtract.outer(np.arange(fock_levels), np.arange(levels)))
    overlaps.flags.writeable = False
    return overlaps


@lru_cache(maxsize=8)
def many_mode_kets(
    mean: tuple[float, ...],
    symplectic: tuple[tuple[float, ...], ...],
    fock_dims: tuple[int, ...],
    dims: tuple[int, ...],
) -> Array:
    """⟨m₀, m₁, …|U|n₀, n₁, …⟩, with a row for each m in `fock_dims` and a column for each n.

    The frame's lowering operators b = U a U† are linear in a and a†. The state that they annihilate
    is Gaussian, with amplitudes from `gaussian_elements`, and each b† in turn raises it.
    """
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
