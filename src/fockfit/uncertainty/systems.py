"""The linear system behind direct estimates: by Cholesky's method if small, else by iteration.

The unknown z is a change of ρ in units of `room`, how far each element may plausibly lie from the
fit, and it keeps the trace. With G the information about z, the system is (1 + G) x = b.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from fockfit.checks import Array
from fockfit.maps import pack, unpack
from fockfit.solvers.curvature import pivoted_cholesky
from fockfit.uncertainty.information import Information

_AFFORDABLE = 4e10  # operations to form and factorise the matrix: a second or two
_MOST_UNKNOWNS, _MOST_JOINT_UNKNOWNS = 2500, 4096
_PASSES = 5000  # through the map, which the draws of an iterated system take
_STEPS, _ACCURACY = 300, 1e-2  # of conjugate gradients; the error left is in standard deviations


def is_small(information: Information) -> bool:
    """Whether the information can be held as a matrix."""
    unknowns = information.map.dim**2
    operations: float = unknowns**2 * (information.map.size + unknowns)
    if len(information.map.dims) > 1:  # for a joint system, iterating may be slower still
        operations = unknowns**3 + (information.map.gram_cost or operations)
        iterating = _PASSES * information.map.cost
        return unknowns <= _MOST_JOINT_UNKNOWNS and operations <= max(iterating, _AFFORDABLE)
    return unknowns <= _MOST_UNKNOWNS and operations <= _AFFORDABLE


class System(ABC):
    """Vectors are rows. `room` is a real symmetric matrix."""

    #: How many draws of the noise are worth their cost.
    draws: int

    def __init__(self, room: Array) -> None:
        self._room = room.ravel()
        trace = np.diag(room.diagonal()).ravel()
        self._trace = trace / np.linalg.norm(trace)

    def _traceless(self, z: Array) -> Array:
        return z - np.multiply.outer(z @ self._trace, self._trace)

    def scaled(self, gradients: Array) -> Array:
        """Gradients with respect to pack(ρ), as gradients with respect to z."""
        return self._traceless(gradients * self._room)

    def change(self, z: Array) -> Array:
        """The Hermitian matrices that `z` stands for."""
        return unpack(self._traceless(z) * self._room)

    @abstractmethod
    def times(self, z: Array) -> Array:
        """G z."""

    @abstractmethod
    def solve(self, b: Array) -> Array:
        """(1 + G)⁻¹ b."""

    @abstractmethod
    def noise(self, rng: np.random.Generator) -> Array:
        """`draws` random vectors of covariance G."""


class Factorised(System):
    """For the information as a `matrix`."""

    draws = 160

    def __init__(self, room: Array, matrix: Array) -> None:
        super().__init__(room)
        self._g = self.scaled(self.scaled(matrix).T)
        system = self._g + np.diag(1 + 1e-13 * (self._g.diagonal() + self._g.diagonal().max()))
        self._factor = cho_factor(system, overwrite_a=True, check_finite=False)

    def times(self, z: Array) -> Array:
        return z @ self._g

    def solve(self, b: Array) -> Array:
        return cho_solve(self._factor, b.T, check_finite=False).T

    def noise(self, rng: np.random.Generator) -> Array:
        root = pivoted_cholesky(np.array(self._g, order="F"))
        return rng.standard_normal((self.draws, len(root))) @ root


class Iterated(System):
    """Conjugate gradients through the map. `typical` guesses the information on each element."""

    draws = 24

    def __init__(self, room: Array, information: Information, typical: Array) -> None:
        super().__init__(room)
        self._information = information
        self._inverse = 1 / (1 + (room**2 * typical).ravel())
        self._pivot = self._inverse * self._trace / (self._trace @ (self._inverse * self._trace))

    def times(self, z: Array) -> Array:
        return np.array([self._times(row) for row in z])

    def _times(self, z: Array) -> Array:
        return self.scaled(self._information.times(self.change(z)))

    def solve(self, b: Array) -> Array:
        return np.array([self._solve(row) for row in b])

    def _smoothed(self, residual: Array) -> Array:
        """The preconditioner, which also keeps the trace."""
        rough = self._inverse * residual
        return rough - self._pivot * (self._trace @ rough)

    def _solve(self, b: Array) -> Array:
        x, residual = np.zeros_like(b), self._traceless(b)
        direction = self._smoothed(residual)
        first = energy = residual @ direction
        for _ in range(_STEPS):
            if energy <= _ACCURACY**2 * min(first / 100, 1):
                break
            image = direction + self._times(direction)
            length = energy / (direction @ image)
            x, residual = x + length * direction, residual - length * image
            smoothed = self._smoothed(residual)
            previous, energy = energy, residual @ smoothed
            direction = smoothed + energy / previous * direction
        return x

    def noise(self, rng: np.random.Generator) -> Array:
        information = self._information
        scores = [information.map.adjoint(information.noise(rng)) for _ in range(self.draws)]
        return self.scaled(pack(np.array(scores)))
