"""The linear system behind each step of the search for weights.

A matrix is written as X = F·X̃·F†, with a factor F that is large where X has room to move and small
where positivity confines it. In these scaled coordinates the system is

    (1 + G̃)·Δ̃ = r̃ + C̃ᵀΛ,    C̃·Δ̃ = 0,

where G is the information of `Metric` and C holds the constraints of the domain. One system serves
all the figures of a fit, so it is factorised if that is affordable, and iterated otherwise. An
inexact solution gives wider intervals, and never wrong ones.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from fockfit.checks import Array
from fockfit.maps import pack, unpack
from fockfit.solvers.domains import Domain
from fockfit.uncertainty.metric import Metric, are_diagonal

#: The most unknowns of a factorised system. Its matrices then take some 0.5 GB in all.
_MOST_UNKNOWNS = 64**2
#: For comparing costs: the factorisations that a summary needs, and the passes through the map
#: that it needs instead if the system is iterated. Both were counted on `benchmarks.intervals`.
_FACTORISATIONS, _PASSES = 30, 12_000
#: Conjugate gradients stop after so many steps, or at this residual. The weights are scaled to a
#: norm near 2, and a residual widens an interval by about its own share of that.
_MOST_STEPS, _RESIDUAL = 60, 0.05
#: From this many levels on it saves time to look whether matrices are diagonal.
MANY_LEVELS = 32


def dagger(matrices: Array) -> Array:
    """The conjugate transpose of each matrix of a stack."""
    return matrices.conj().swapaxes(-1, -2)


def inner(first: Array, second: Array) -> Array:
    """Tr(AB) of Hermitian matrices, for each pair of two stacks."""
    return np.einsum("...ij,...ij->...", first.conj(), second).real


@dataclass(frozen=True)
class Step:
    """A stack of solutions Δ̃, and for each the `image` G̃·Δ̃ up to a multiple of the constraints."""

    change: Array
    image: Array


class NewtonSystem(ABC):
    """The system for one `factor` F. The `constraints` are a stack of Hermitian matrices."""

    def __init__(self, metric: Metric, factor: Array, constraints: Array) -> None:
        self.metric, self.factor, self.inverse = metric, factor, np.linalg.inv(factor)
        self._constraints = pack(self.scaled_operator(constraints))

    def scaled_state(self, matrices: Array) -> Array:
        """X̃ = F⁻¹·X·F⁻†."""
        return self.inverse @ matrices @ dagger(self.inverse)

    def state(self, scaled: Array) -> Array:
        """X = F·X̃·F†."""
        return self.factor @ scaled @ dagger(self.factor)

    def scaled_operator(self, operators: Array) -> Array:
        """Õ = F†·O·F, so that Tr(ÕX̃) = Tr(OX)."""
        return dagger(self.factor) @ operators @ self.factor

    def operator(self, scaled: Array) -> Array:
        """O = F⁻†·Õ·F⁻¹."""
        return dagger(self.inverse) @ scaled @ self.inverse

    def solve(self, right: Array, start: Step | None = None) -> Step:
        """The solutions for a stack of right-hand sides r̃. Only an iteration uses `start`."""
        change = unpack(self._constrained(pack(right)))
        return Step(change, right - change)

    @abstractmethod
    def _inverse(self, rows: Array) -> Array:
        """(1 + G̃)⁻¹ applied to each row, in the coordinates pack(X̃)."""

    def _constrained(self, rows: Array) -> Array:
        """`_inverse`, with the multipliers Λ that make each solution meet the constraints."""
        if not hasattr(self, "_correction"):
            responses = self._inverse(self._constraints)
            self._correction = np.linalg.solve(responses @ self._constraints.T, responses)
        free = self._inverse(rows)
        return free - (free @ self._constraints.T) @ self._correction


class Factorised(NewtonSystem):
    """By Cholesky's method, in the unscaled coordinates, where G is the same for every F."""

    def __init__(self, metric: Metric, factor: Array, constraints: Array) -> None:
        super().__init__(metric, factor, constraints)
        # The matrix of X ↦ P·X·P, which is what the identity becomes without the scaling.
        p, size = self.operator(np.eye(len(factor))), len(factor) ** 2
        products = p[:, None, :, None] * p.conj()[None, :, None, :]
        matrix = (products.real + products.imag.swapaxes(2, 3)).reshape(size, size)
        matrix += metric.information
        matrix.flat[:: size + 1] += 1e-15 * size * matrix.diagonal()  # against rounding
        self._cholesky = cho_factor(matrix.T, overwrite_a=True, check_finite=False)

    def _inverse(self, rows: Array) -> Array:
        unscaled = pack(self.operator(unpack(rows)))
        solved = cho_solve(self._cholesky, unscaled.T, check_finite=False).T
        return pack(self.scaled_state(unpack(solved)))


class FewCells(NewtonSystem):
    """By the singular values of the scaled B, if there are far fewer cells than unknowns."""

    def __init__(self, metric: Metric, factor: Array, constraints: Array) -> None:
        super().__init__(metric, factor, constraints)
        rows = pack(self.scaled_operator(unpack(metric.root())))
        self._basis, self._values, _ = np.linalg.svd(rows.T, full_matrices=False)

    def _inverse(self, rows: Array) -> Array:
        seen = rows @ self._basis
        unseen = rows - seen @ self._basis.T
        unseen -= (unseen @ self._basis) @ self._basis.T  # G̃ would magnify the rounding
        return unseen + (seen / (1 + self._values**2)) @ self._basis.T


class Populations(NewtonSystem):
    """For data that see only populations, and a diagonal F. G̃ then acts on the diagonal alone."""

    def __init__(self, metric: Metric, populations: Array, constraints: Array) -> None:
        self._scales = np.sqrt(np.outer(populations, populations))
        super().__init__(metric, np.diag(np.sqrt(populations)).astype(complex), constraints)
        rows = metric.diagonal_root * populations
        _, values, self._axes = np.linalg.svd(rows, full_matrices=len(rows) < len(populations))
        self._gains = 1 / (1 + np.pad(values, (0, len(populations) - len(values))) ** 2)

    def scaled_state(self, matrices: Array) -> Array:
        return matrices / self._scales

    def state(self, scaled: Array) -> Array:
        return scaled * self._scales

    def scaled_operator(self, operators: Array) -> Array:
        return operators * self._scales

    def operator(self, scaled: Array) -> Array:
        return scaled / self._scales

    def _inverse(self, rows: Array) -> Array:
        solved, step = rows.copy(), len(self._gains) + 1
        solved[:, ::step] = (rows[:, ::step] @ self._axes.T * self._gains) @ self._axes
        return solved


class Iterated(NewtonSystem):
    """By conjugate gradients, which pass through the map and never form G.

    The mean square of the scaled elements of the metric's probes estimates the diagonal of G̃,
    which is the preconditioner.
    """

    def __init__(self, metric: Metric, factor: Array, constraints: Array) -> None:
        super().__init__(metric, factor, constraints)
        squares = np.abs(self.scaled_operator(metric.probes)) ** 2
        self._diagonal = 1 + squares.mean(axis=0).ravel()
        self._normals = np.linalg.qr(self._constraints.T)[0]

    def _inverse(self, rows: Array) -> Array:
        return rows / self._diagonal

    def _tangential(self, rows: Array) -> Array:
        """The rows without their part along the constraints, which Λ takes up."""
        return rows - (rows @ self._normals) @ self._normals.T

    def solve(self, right: Array, start: Step | None = None) -> Step:
        change = np.zeros_like(pack(right)) if start is None else pack(start.change)
        residual = pack(right) if start is None else pack(right - start.change - start.image)
        residual = self._tangential(residual)
        direction = self._constrained(residual)
        energy = np.sum(residual * direction, axis=1)
        for _ in range(_MOST_STEPS):
            busy = np.flatnonzero(np.linalg.norm(residual, axis=1) > _RESIDUAL)
            if not len(busy):
                break
            ahead = direction[busy]
            curved = self.scaled_operator(self.metric.times(self.state(unpack(ahead))))
            image = self._tangential(ahead + pack(curved))
            length = energy[busy] / np.sum(ahead * image, axis=1)
            change[busy] += length[:, None] * ahead
            residual[busy] -= length[:, None] * image
            smoothed = self._constrained(residual[busy])
            previous, energy[busy] = energy[busy], np.sum(residual[busy] * smoothed, axis=1)
            direction[busy] = smoothed + (energy[busy] / previous)[:, None] * ahead
        return Step(unpack(change), right - unpack(change + residual))


def sees_many_populations(metric: Metric) -> bool:
    """Whether the data see only populations, on so many levels that it pays to make use of that."""
    return metric.map.dim >= MANY_LEVELS and metric.is_diagonal


def newton_system(metric: Metric, factor: Array, domain: Domain) -> NewtonSystem:
    """The system in the form that takes the fewest operations for a whole summary.

    Its factor is turned so that the columns are orthogonal, which does not change F·F†.
    """
    constraints = unpack(domain.constraints()[0])
    if sees_many_populations(metric) and are_diagonal((square := factor @ dagger(factor))[None]):
        return Populations(metric, square.diagonal().real, constraints)
    vectors, values, _ = np.linalg.svd(factor)
    factor = vectors * values
    cells, dim, unknowns = metric.map.size, metric.map.dim, metric.map.dim**2
    factorised = metric.map.gram_cost + _FACTORISATIONS * (unknowns**3 / 3 + 300.0 * unknowns**2)
    few_cells = _FACTORISATIONS * cells * unknowns * (20.0 * cells + 32.0 * dim)
    iterated = _PASSES * (2 * metric.map.cost + 32.0 * dim**3)
    if unknowns <= _MOST_UNKNOWNS and factorised <= min(few_cells, iterated):
        return Factorised(metric, factor, constraints)
    if few_cells <= iterated:
        return FewCells(metric, factor, constraints)
    return Iterated(metric, factor, constraints)
