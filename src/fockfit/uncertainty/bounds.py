"""Confidence bounds on Tr(OX) that hold for every matrix X of a domain.

Let the data y have the means μ(X), which are linear in X. For any weights u, O − μᵀu is a
Hermitian matrix, and if λ is its least eigenvalue then for every state

    Tr(Oρ) ≥ λ + u·μ(ρ).

The sum u·y estimates u·μ(ρ), and is the only random quantity. So λ + u·y, less a margin for the
noise of that one sum, is a lower confidence bound whatever the state is. `weights.py` looks for
good weights, and this module checks them. Neither knows any optics.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.maps import pack, unpack
from fockfit.solvers.domains import Domain
from fockfit.uncertainty.metric import Metric
from fockfit.uncertainty.observations import FOLDS, Observations
from fockfit.uncertainty.weights import Neighbourhood

#: A fitted parameter is given this many times the error that it would have if all else were known.
#: That is as good as infinite, and keeps the arithmetic finite.
_UNKNOWN = 1e6
_NUMBERS_AT_ONCE = 4e6  # weights of all the cells, folds and operators that are held together


@dataclass(frozen=True)
class Parameters:
    """The parameters of a calibration that are not exact, to first order in their errors."""

    #: From a fold, the derivatives of the cells' means at its pilot: a row for each parameter.
    derivatives: Callable[[int | None], Array]
    #: The stated standard deviations, which are 0 for the parameters that are fitted freely.
    sigmas: Array
    #: The stated values, less those at which the means are computed.
    offsets: Array


@dataclass(frozen=True)
class Bound:
    """The lower bound `eigenvalue` + `weighted_sum` − `margin`, and what it is made of."""

    #: For every X of the domain, Tr(operator·X) ≥ eigenvalue + weights·μ(X).
    operator: Array = field(repr=False)
    weights: Array | None = field(repr=False)
    eigenvalue: float
    #: The data's estimate of weights·μ(X), and how far that may lie above the truth.
    weighted_sum: float
    margin: float
    #: By how much the inequality falls short of equality at the pilot of all the data. More data do
    #: not lower this if they cannot see the figure.
    shortfall: float
    #: What `Bounds.lower` was asked to make of the weights: the shifts of the sum by some flaws.
    flawed: Array | None = field(default=None, repr=False)
    #: The positive matrix S for which Tr(SX) is the difference between the inequality's two sides.
    slack: Array | None = field(default=None, repr=False)

    def value(self, margins: float = 1.0) -> float:
        """The bound, or what it would be with this many times its margin."""
        return self.eigenvalue + self.weighted_sum - margins * self.margin


class Bounds:
    """Lower bounds on linear figures from one data set.

    metric:
        The means and the standard deviations of the cells of `observations`.
    pilot_of:
        From the number of a fold, a rough fit of its training data; from None, one of all the data.
    """

    def __init__(
        self,
        observations: Observations,
        metric: Metric,
        domain: Domain,
        pilot_of: Callable[[int | None], Array],
        parameters: Parameters | None = None,
    ) -> None:
        self.observations, self.metric, self.domain = observations, metric, domain
        self._pilot_of, self._parameters = pilot_of, parameters
        #: What all the data give. It guides searches, and its weights are never used.
        self.whole = self._view(None)
        self._means = metric.map.forward(self.whole.near.pilot)

    def _view(self, fold: int | None) -> "View":
        pilot, metric = self._pilot_of(fold), self.metric
        derivatives, sigmas, offsets = np.zeros((0, metric.map.size)), np.zeros(0), np.zeros(0)
        if (known := self._parameters) is not None:
            derivatives, offsets = known.derivatives(fold), known.offsets
            alone = 1 / (np.linalg.norm(derivatives / metric.deviations, axis=1) + 1e-30)
            sigmas = np.where(known.sigmas > 0, known.sigmas, _UNKNOWN * alone)
            metric = metric.with_calibration(sigmas[:, None] * derivatives)
        return View(Neighbourhood(metric, self.domain, pilot), derivatives, sigmas, offsets)

    @cached_property
    def folds(self) -> list["View"]:
        """What the training data of each fold give."""
        return [self._view(fold) for fold in range(FOLDS)]

    def lower(
        self,
        operators: Array,
        probability: float,
        keep: bool = False,
        flawed: Callable[[Array], Array] | None = None,
    ) -> list[Bound]:
        """The bound on each Tr(OX) that holds with this probability.

        `operators` has the shape (fold, figure, dim, dim), and the bound is on their average over
        the folds. So each fold may choose its own witness. With `keep`, the weights are returned.
        They can be large, so `flawed` reduces a stack of them to what an error budget needs.
        """
        if not operators.shape[1]:
            return []
        extremes = [
            fold.near.extremes(own) for fold, own in zip(self.folds, operators, strict=True)
        ]
        slacks, averages = np.mean([one.slacks for one in extremes], axis=0), operators.mean(axis=0)
        bounds, step = [], int(_NUMBERS_AT_ONCE / (FOLDS * self.metric.map.size)) + 1
        for start in range(0, len(averages), step):
            some = slice(start, start + step)
            pairs = zip(self.folds, extremes, strict=True)
            weights = np.stack([fold.weights(one.directions[some]) for fold, one in pairs], axis=1)
            found = self._checked(averages[some], weights, slacks[some], 0.0, probability, keep)
            if flawed is not None:
                shifts = zip(found, flawed(weights.mean(axis=1)), strict=True)
                found = [replace(bound, flawed=own) for bound, own in shifts]
            bounds += found
        return bounds

    def lower_on_parameters(self, slopes: Array, probability: float) -> list[Bound]:
        """The bound on g·δθ for each row g of `slopes`, where δθ is the parameters' error.

        If X were known, δθ would follow from the residuals as h·(y − μ(X)). So its bound is that
        of the operator −μᵀh, with h added to the weights.
        """
        weights, slacks = [], []
        for fold in self.folds:
            own = slopes @ fold.parameter_weights()
            extremes = fold.near.extremes(-self.metric.map.adjoint_each(own))
            weights.append(own + fold.weights(extremes.directions))
            slacks.append(extremes.slacks)
        nothing, stacked = np.zeros_like(slacks[0]), np.stack(weights, axis=1)
        return self._checked(nothing, stacked, np.mean(slacks, axis=0), slopes, probability)

    def _checked(
        self,
        operators: Array,
        weights: Array,
        slacks: Array,
        slopes: Array | float,
        probability: float,
        keep: bool = False,
    ) -> list[Bound]:
        """The bounds that `weights`, of the shape (figure, fold, cell), give.

        If the calibration is off by δθ, the weighted sum is off by (Dᵀu)·δθ. The stated errors
        give the mean and the variance of that term. For a fitted parameter Dᵀu is zero.
        """
        averages, observations = weights.mean(axis=1), self.observations
        remainders = operators - self.metric.map.adjoint_each(averages)
        eigenvalues, positive = self._least(remainders, slacks)
        shifts, variances = np.zeros((2, len(operators)))
        if (known := self._parameters) is not None:
            seen = np.einsum("fkc,kpc->fp", weights, [one.derivatives for one in self.folds])
            left = slopes - seen / FOLDS
            shifts, variances = left @ known.offsets, left**2 @ known.sigmas**2
        at_fit = pack(operators) @ pack(self.whole.near.pilot) - averages @ self._means
        return [
            Bound(
                operators[k],
                averages[k] if keep else None,
                float(eigenvalues[k]),
                observations.weighted_sum(weights[k], self._means) + float(shifts[k]),
                observations.margin(weights[k], self._means, variances[k], probability),
                float(at_fit[k] - eigenvalues[k]),
                slack=positive[k] if keep else None,
            )
            for k in range(len(operators))
        ]

    def _least(self, operators: Array, slacks: Array) -> tuple[Array, Array]:
        """A lower bound on Tr(GX) over the domain for each G of a stack. For states it is λ_min(G).

        With the constraints C·X = b, it is Λ·b + Tr X·λ_min(G − CᵀΛ) for any multipliers Λ. Those
        are taken that bring G − CᵀΛ closest to the positive matrix in `slacks`. The matrices
        G − CᵀΛ − λ_min are returned too.
        """
        rows, right = self.domain.constraints()
        multipliers = np.linalg.solve(rows @ rows.T, rows @ pack(operators - slacks).T).T
        reduced = operators - unpack(multipliers @ rows)
        least = np.linalg.eigvalsh(reduced)[:, 0]
        positive = reduced - least[:, None, None] * np.eye(self.domain.dim)
        return multipliers @ right + self.domain.trace * least, positive


@dataclass(frozen=True)
class View:
    """What one part of the data gives: a pilot with its neighbourhood, and its calibration."""

    near: Neighbourhood
    #: As in `Parameters`, at this pilot, and with a large sigma for what is fitted.
    derivatives: Array
    sigmas: Array
    offsets: Array

    def weights(self, directions: Array) -> Array:
        """The weights of the cells, in the cells' own units, for a stack of matrices Δ."""
        metric = self.near.metric
        return -metric.precision(metric.forward(directions)) / metric.deviations

    def parameter_weights(self) -> Array:
        """For each parameter, the h by which h·(y − μ(X)) estimates its error, if X is known."""
        deviations = self.near.metric.deviations
        scaled = self.sigmas[:, None] * self.derivatives / deviations
        covariance = np.linalg.inv(np.eye(len(scaled)) + scaled @ scaled.T)
        return self.sigmas[:, None] * (covariance @ scaled) / deviations

    def residuals(self, values: Array, matrix: Array) -> Array:
        """The `values`, less the means of `matrix` under the stated calibration."""
        return values - self.near.metric.map.forward(matrix) - self.offsets @ self.derivatives

    def direct(self, values: Array) -> Array:
        """An estimate of X that is linear in `values`: one damped Newton step from the pilot.

        Along what the data see well it is the full step, which ignores positivity and so has none
        of the bias that positivity gives a fit. Along what they hardly see it stays at the pilot.
        """
        metric, pilot = self.near.metric, self.near.pilot
        return pilot + self.near.response(metric.gradient(self.residuals(values, pilot))[None])[0]
