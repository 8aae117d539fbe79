"""The Fock elements of Gaussian kets and operators, by the multivariate Hermite recurrence."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array


@dataclass(frozen=True)
class _Coupling:
    """A coefficient times a† along one axis: `factors` take the `lower` levels to the `upper`."""

    factors: Array
    lower: tuple[slice, ...]
    upper: tuple[slice, ...]

    @classmethod
    def of(cls, coefficient: Array, from_axis_on: tuple[int, ...], axis: int) -> "_Coupling":
        roots = np.sqrt(np.arange(1, from_axis_on[0])).reshape(-1, *[1] * len(from_axis_on))
        before = (slice(None),) * axis
        return cls(roots * coefficient, (*before, slice(-1)), (*before, slice(1, None)))


def gaussian_elements(
    quadratic: Array, linear: Array, constant: Array, shape: tuple[int, ...]
) -> Array:
    """The coefficients G_k of constant·exp(b·z + z·A·z/2) = Σ G_k z^k/√k!, for each k in `shape`.

    A is `quadratic`, b is `linear`, and k has one entry for each variable z_i. Differentiating by
    z_i gives the recurrence √(k_i + 1)·G_{k+1_i} = b_i G_k + Σ_j A_ij √k_j·G_{k−1_j}. For a
    Gaussian ket or operator in the Bargmann representation, the G_k are its Fock elements.

    The last axis of each argument, and of the result, runs over many such functions.
    """
    out = np.zeros((*shape, len(constant)), complex)
    out[(0,) * len(shape)] = constant
    for axis in reversed(range(len(shape))):
        block = out[(0,) * axis]  # the later axes are complete where this one is 0
        couplings = [
            _Coupling.of(quadratic[axis, later], shape[later:], later - axis - 1)
            for later in range(axis + 1, len(shape))
            if shape[later] > 1
        ]
        for k in range(shape[axis] - 1):
            following = np.multiply(linear[axis], block[k], out=block[k + 1])
            if k:
                following += k**0.5 * quadratic[axis, axis] * block[k - 1]
            for coupling in couplings:
                following[coupling.upper] += coupling.factors * block[k][coupling.lower]
            following *= (k + 1) ** -0.5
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
