"""Rao's score test of a calibration, with positivity left aside.

A ratio of likelihoods would mislead here. A higher contrast, a lower offset or wider axes all lift
a pure state clear of positivity, and so gain up to its number of elements, right or wrong.

Instead the model is linearised at the fit. A change of a parameter moves the predictions by some
vector. The part of that vector which a change of ρ can imitate is taken out, and the residuals are
projected on what is left. Elements of ρ get a weak Gaussian prior, |ρ_mn| ≲ √(p_m·p_n), in place
of positivity.
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from fockfit.checks import Array
from fockfit.estimation.candidate import Candidate
from fockfit.estimation.parameters import prediction_derivative
from fockfit.estimation.sizes import enlarged, refit_limit
from fockfit.maps import LinearMap, pack, unpack
from fockfit.solvers.certificate import Point

# `python -m benchmarks.wrong_contrast` measures the false alarms and the misses that these give.

#: ρ may change on this many more levels of each mode than the fit has, so that a tail that was
#: cut off is not blamed on a parameter. More would hide a low contrast.
EXTRA_LEVELS = 3
#: Above `LARGE_DIM` levels a few more matter little, and would need a costly new map.
LARGE_DIM = 90
#: The population that the prior allows any level beyond what the fit gives it.
HIDDEN_POPULATION = 0.02
#: Operations. Below the first, the linear system is factorised at once. Otherwise conjugate
#: gradients are tried, and if they fail it is factorised only below the second.
CHEAP_FACTORISATION, AFFORDABLE_FACTORISATION = 2e7, 3e10
#: The steps and the relative residual of conjugate gradients. Their error enters only squared.
CG_STEPS, CG_TOLERANCE = 60, 1e-4


class ScoreTest:
    """The deviance as a quadratic form in the parameters `names`, with ρ at its best for each."""

    def __init__(self, fit: Candidate, names: list[str]) -> None:
        self._names = names
        extra = EXTRA_LEVELS if fit.space.dim <= LARGE_DIM else 0
        space = enlarged(fit.space, extra, refit_limit(fit.space))
        objective = fit.problem.objective(space.dims)
        point = Point(objective, fit.space.moved(fit.rho, space))
        weights = objective.root_weights(point.p) * np.sqrt(fit.deviance_slope / 2)
        changes = np.array([prediction_derivative(fit, name) for name in names])
        state_changes = _StateChanges(objective.map, point.rho, weights)
        imitations = state_changes.best_imitations(changes)
        left = changes - np.array([state_changes.predicted(z) for z in imitations])
        self._information = (left * weights**2) @ left.T + imitations @ imitations.T
        self._score = left @ -objective.gradient(point.p) * fit.deviance_slope / 2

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


class _StateChanges:
    """The changes of `rho` that keep its trace, as vectors z in units of the prior's width."""

    def __init__(self, linear_map: LinearMap, rho: Array, weights: Array) -> None:
        self._map, self._weights = linear_map, weights
        populations = rho.diagonal().real + HIDDEN_POPULATION
        self._widths = np.sqrt(np.outer(populations, populations)).ravel()
        self._state, self._trace = pack(rho), pack(np.eye(len(rho)))

    def predicted(self, z: Array) -> Array:
        """What the change z does to the predictions."""
        x = z * self._widths
        return self._map.forward(unpack(x - self._state * (self._trace @ x)))

    def best_imitations(self, changes: Array) -> Array:
        """For each change dp, the z with the least ‖weights·(dp − predicted(z))‖² + ‖z‖²."""
        right_sides, size = np.array([self._transposed(dp) for dp in changes]), len(self._widths)
        if (operations := self._map.size * size**2) > CHEAP_FACTORISATION:
            solutions, failed = zip(*map(self._by_conjugate_gradients, right_sides), strict=True)
            if not any(failed) or operations > AFFORDABLE_FACTORISATION:
                return np.array(solutions)
        system, active = np.eye(size), np.flatnonzero(self._weights)
        for index in np.array_split(active, len(active) // 2048 + 1):
            rows = self._in_z(self._map.rows(index)) * self._weights[index, None]
            system += rows.T @ rows
        system[np.diag_indices_from(system)] *= 1 + 1e-12
        return cho_solve(cho_factor(system), right_sides.T).T

    def _in_z(self, rows: Array) -> Array:
        """Gradients with respect to pack(ρ), as gradients with respect to z."""
        return (rows - np.multiply.outer(rows @ self._state, self._trace)) * self._widths

    def _transposed(self, dp: Array) -> Array:
        """The transpose of `predicted`, applied to weights²·dp."""
        return self._in_z(pack(self._map.adjoint(dp * self._weights**2)))

    def _by_conjugate_gradients(self, right_side: Array) -> tuple[Array, int]:
        """A grid sees all elements about equally well, which gives a diagonal preconditioner."""
        from scipy.sparse.linalg import LinearOperator, cg

        seen = np.sum((self._weights * self._map.forward(unpack(self._state))) ** 2)
        diagonal = 1 + self._widths**2 * seen / (self._state @ self._state)
        shape = (len(right_side), len(right_side))
        system = LinearOperator(
            shape, lambda z: z + self._transposed(self.predicted(z)), dtype=float
        )
        preconditioner = LinearOperator(shape, lambda r: r / diagonal, dtype=float)
        return cg(system, right_side, rtol=CG_TOLERANCE, maxiter=CG_STEPS, M=preconditioner)
