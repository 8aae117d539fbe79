"""Whether the residuals of a fit ask for other parameters, with positivity left aside.

A ratio of likelihoods would mislead here. A higher contrast, a lower offset or wider axes all lift
a pure state clear of positivity, and so gain up to its number of elements, right or wrong.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from fockfit.checks import Array
from fockfit.estimation.contrast import Settled
from fockfit.estimation.parameter_search import response
from fockfit.maps import pack
from fockfit.solvers.certificate import Point
from fockfit.spaces import resize

_MORE_LEVELS = 3  # than the fit has, so that a tail that it cut off is not blamed on a parameter
_HIDDEN = 0.02  # the population that any level may have beyond the fit's
_AFFORDABLE = 3e10  # operations
_CHUNK = 2048


class ScoreTest:
    """The deviance as a quadratic form in the parameters `names`, with ρ at its best for each."""

    def __init__(self, fit: Settled, names: list[str]) -> None:
        dim, self._names = len(fit.point.rho) + _MORE_LEVELS, names
        objective = fit.problem.objective(dim)
        point = Point(objective, resize(fit.point.rho, dim))
        weights = objective.root_weights(point.p) * np.sqrt(fit.per_unit / 2)
        changes = np.array([response(fit, name) for name in names])
        pull = -objective.slope(point.p) * fit.per_unit / 2
        self._information = (changes * weights**2) @ changes.T
        self._score = changes @ pull
        if objective.map.size * dim**4 > _AFFORDABLE:
            return  # with ρ held, a gain is only understated
        populations = point.rho.diagonal().real + _HIDDEN
        room, state = np.sqrt(np.outer(populations, populations)).ravel(), pack(point.rho)
        trace = pack(np.eye(dim))

        def scaled(rows: Array) -> Array:
            """Gradients along changes of ρ that keep its trace, in units of their room."""
            return (rows - np.multiply.outer(rows @ state, trace)) * room

        system = np.eye(dim**2)
        for index in np.array_split(objective.active, len(objective.active) // _CHUNK + 1):
            rows = scaled(objective.map.rows(index)) * weights[index, None]
            system += rows.T @ rows
        system[np.diag_indices_from(system)] *= 1 + 1e-12
        shared = scaled(pack(np.array([objective.map.adjoint(c * weights**2) for c in changes])))
        mimics = cho_solve(cho_factor(system), shared.T).T
        self._information -= mimics @ shared.T
        self._score -= mimics @ scaled(pack(objective.map.adjoint(pull)))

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
