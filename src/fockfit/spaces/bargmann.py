"""The Fock elements of Gaussian kets and operators, by the multivariate Hermite recurrence."""

import numpy as np

from fockfit.checks import Array


def gaussian_elements(
    quadratic: Array, linear: Array, constant: Array, shape: tuple[int, ...]
) -> Array:
    """The G_k of constant·exp(linear·z + z·quadratic·z/2) = Σ G_k z^k/√k!, for each k in `shape`.

    The last axis of each argument, and of the result, runs over many such functions.
    """
    out = np.zeros((*shape, len(constant)), complex)
    out[(0,) * len(shape)] = constant
    for axis in reversed(range(len(shape))):
        block = out[(0,) * axis]  # the later axes are complete where this one is 0
        for k in range(shape[axis] - 1):
            following = linear[axis] * block[k]
            if k:
                following += np.sqrt(k) * quadratic[axis, axis] * block[k - 1]
            for later in range(axis + 1, len(shape)):
                following += quadratic[axis, later] * raised(block[k], later - axis - 1)
            block[k + 1] = following / np.sqrt(k + 1)
    return out


def raised(amplitudes: Array, axis: int) -> Array:
    """a† applied along `axis`. What would pass the last level is lost."""
    moved, out = np.moveaxis(amplitudes, axis, -1), np.zeros_like(amplitudes)
    np.moveaxis(out, axis, -1)[..., 1:] = moved[..., :-1] * np.sqrt(np.arange(1, moved.shape[-1]))
    return out


def lowered(amplitudes: Array, axis: int) -> Array:
    """a applied along `axis`."""
    moved, out = np.moveaxis(amplitudes, axis, -1), np.zeros_like(amplitudes)
    np.moveaxis(out, axis, -1)[..., :-1] = moved[..., 1:] * np.sqrt(np.arange(1, moved.shape[-1]))
    return out
