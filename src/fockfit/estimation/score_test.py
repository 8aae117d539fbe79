"""Whether the residuals of a fit ask for other parameters, with positivity left aside.

A ratio of likelihoods would mislead here. A higher contrast, a lower offset or wider axes all lift
a pure state clear of positivity, and so gain up to its number of elements, right or wrong.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from fockfit.checks import Array
from fockfit.estimation.contrast import Settled
from fockfit.estimation.parameter_search import response
from fockfit.maps import LinearMap, pack, unpack
from fockfit.solvers.certificate import Point
from fockfit.spaces import resize

_MORE_LEVELS = 3  # than the fit has, so that a tail that it cut off is not blamed on a parameter
_MANY_LEVELS = 90  # with more, a few further ones matter little and need a costly new map
_HIDDEN = 0.02  # the population that any level may have beyond the fit's
_CHEAP, _AFFORDABLE = 2e7, 3e10  # operations to factorise: at once, or if iterating fails
_STEPS, _ACCURACY = 60, 1e-4  # of conjugate gradients
_CHUNK = 2048


class ScoreTest:
    """The deviance as a quadratic form in the parameters `names`, with ρ at its best for each."""

    def __init__(self, fit: Settled, names: list[str]) -> None:
        dim, self._names = len(fit.point.rho), names
        dim += _MORE_LEVELS if dim <= _MANY_LEVELS else 0
        objective = fit.problem.objective(dim)
        point = Point(objective, resize(fit.point.rho, dim))
        weights = objective.root_weights(point.p) * np.sqrt(fit.per_unit / 2)
        changes = np.array([response(fit, name) for name in names])
        pull = -objective.slope(point.p) * fit.per_unit / 2
        mimics = _Mimics(objective.map, point.rho, weights)
        steps = mimics.best(changes)
        # What is left of each change. In this form, an error in the steps enters only squared.
        left = changes - np.array([mimics.predicted(step) for step in steps])
        self._information = (left * weights**2) @ left.T + steps @ steps.T
        self._score = left @ pull

    def step(self, name: str, free: list[str]) -> tuple[float, float]:
        """The best change of `name` and its standard error, if the parameters `free` move too."""
        index = [self._names.index(one) for one in dict.fromkeys([name, *free])]
        information = self._information[np.ix_(index, index)]
        sizes = np.sqrt(np.maximum(information.diagonal(), 1e-100))
        inverse = np.linalg.inv(information / np.outer(sizes, sizes) + 1e-9 * np.eye(len(index)))
        row = inverse[0] / (sizes[0] * sizes)
        return float(row @ self._score[index]), float(np.sqrt(abs(row[0])))

    def gain(self, name: str, free: list[str], since: float = 0.0) -> float:
        """The deviance that `name` gains, if it has already been changed by `since`."""
        step, error = self.step(name, free)
        return ((since + step) / error) ** 2


class _Mimics:
    """The changes z of `rho`, in units of their room, that best imitate changes of the outcomes."""

    def __init__(self, linear_map: LinearMap, rho: Array, weights: Array) -> None:
        self._map, self._weights = linear_map, weights
        populations = rho.diagonal().real + _HIDDEN
        self._room = np.sqrt(np.outer(populations, populations)).ravel()
        self._state, self._trace = pack(rho), pack(np.eye(len(rho)))

    def predicted(self, z: Array) -> Array:
        """What the change does to the outcomes. It keeps the trace."""
        x = z * self._room
        return self._map.forward(unpack(x - self._state * (self._trace @ x)))

    def _scaled(self, rows: Array) -> Array:
        """Gradients with respect to pack(ρ), as gradients with respect to z."""
        return (rows - np.multiply.outer(rows @ self._state, self._trace)) * self._room

    def _pulled(self, dp: Array) -> Array:
        return self._scaled(pack(self._map.adjoint(dp * self._weights**2)))

    def best(self, changes: Array) -> Array:
        """For each change dp, the z with the least |weights · (dp − predicted(z))|² + |z|²."""
        shared, size = np.array([self._pulled(dp) for dp in changes]), len(self._room)
        if (operations := self._map.size * size**2) > _CHEAP:
            steps, failed = zip(*map(self._iterated, shared), strict=True)
            if not any(failed) or operations > _AFFORDABLE:
                return np.array(steps)
        system, active = np.eye(size), np.flatnonzero(self._weights)
        for index in np.array_split(active, len(active) // _CHUNK + 1):
            rows = self._scaled(self._map.rows(index)) * self._weights[index, None]
            system += rows.T @ rows
        system[np.diag_indices_from(system)] *= 1 + 1e-12
        return cho_solve(cho_factor(system), shared.T).T

    def _iterated(self, shared: Array) -> tuple[Array, int]:
        """A grid sees all elements about equally well, which gives the preconditioner."""
        from scipy.sparse.linalg import LinearOperator, cg

        seen = np.sum((self._weights * self._map.forward(unpack(self._state))) ** 2)
        diagonal = 1 + self._room**2 * seen / (self._state @ self._state)
        shape = (len(shared), len(shared))
        system = LinearOperator(shape, lambda z: z + self._pulled(self.predicted(z)), dtype=float)
        smoothing = LinearOperator(shape, lambda r: r / diagonal, dtype=float)
        return cg(system, shared, rtol=_ACCURACY, maxiter=_STEPS, M=smoothing)
