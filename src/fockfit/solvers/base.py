"""What solvers take and return, and the geometry of the set of states."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.solvers.certificate import Point


@dataclass(frozen=True)
class Settings:
    """Options of a solver or baseline. None stands for the method's own default.

    `tolerance` is the stopping tolerance of SCS, QICS and the baselines; the other solvers stop on
    the certificate. `start` is a point of the domain to begin from.
    """

    max_iterations: int | None = None
    tolerance: float | None = None
    seed: int = 0
    start: Array | None = None


@dataclass(frozen=True)
class Solution:
    """A point of the domain with its certificate, and how it was found."""

    point: Point
    solver: str
    iterations: int
    #: States passed on the way, which can show that the data leave the answer open.
    trail: tuple[Point, ...] = ()


def maximally_mixed(dim: int) -> Array:
    """I/dim."""
    return np.eye(dim, dtype=complex) / dim


def nearest_state(matrix: Array) -> Array:
    """The density matrix nearest to a Hermitian matrix, in the Frobenius norm.

    It has the same eigenvectors, and the eigenvalues max(λ − shift, 0), with the shift that makes
    them sum to 1.
    """
    values, vectors = np.linalg.eigh(matrix)
    values -= values[-1]
    shift = ((np.cumsum(values[::-1]) - 1) / np.arange(1, len(values) + 1)).max()
    keep = values > shift
    return from_factor(vectors[:, keep] * np.sqrt(values[keep] - shift))


def physical(matrix: Array | None, dim: int) -> Array:
    """Whatever another program returned, as a state: negative eigenvalues cut, trace restored."""
    if matrix is None or not np.isfinite(matrix).all():
        return maximally_mixed(dim)
    values, vectors = np.linalg.eigh((matrix + matrix.conj().T) / 2)
    if values[-1] <= 0:
        return maximally_mixed(dim)
    return from_factor(vectors.astype(complex) * np.sqrt(np.maximum(values, 0)))


def from_factor(factor: Array) -> Array:
    """The state T·T†/Tr(T·T†)."""
    rho = factor @ factor.conj().T
    rho += rho.conj().T
    rho /= rho.trace().real
    return rho


def leading_factor(rho: Array, rank: int | None = None, cut: float = 1e-13) -> Array:
    """T of norm 1 from the `rank` largest eigenvalues of ρ above `cut`, largest first."""
    values, vectors = np.linalg.eigh(rho)
    keep = np.flatnonzero(values > cut)[::-1][:rank]
    return vectors[:, keep] * np.sqrt(values[keep] / values[keep].sum())
