"""Estimates of any quantity of one fit: which levels they allow for, and which method serves."""

from collections.abc import Callable
from dataclasses import replace
from weakref import WeakKeyDictionary

from fockfit import checks
from fockfit.errors import InputError
from fockfit.estimation import threads
from fockfit.estimation.problem import Problem
from fockfit.estimation.result import Result
from fockfit.estimation.search import choose_space
from fockfit.findings import fitting
from fockfit.limits import MAX_DIM
from fockfit.quantities import Linear, Quantity
from fockfit.quantities.base import Smooth
from fockfit.quantities.fidelity import Fidelity
from fockfit.quantities.g2 import G2
from fockfit.quantities.log_negativity import LogNegativity
from fockfit.quantities.negativity import NegativeVolume, WignerMin
from fockfit.quantities.observable import Observable
from fockfit.quantities.of_part import OfPart
from fockfit.quantities.purity import Purity
from fockfit.quantities.squeezing import ExtremeVariance
from fockfit.solvers import auto
from fockfit.solvers.base import Settings
from fockfit.solvers.certificate import Point
from fockfit.spaces import Space, occupied_levels
from fockfit.uncertainty import direct, entanglement, fidelity, negativity, squeezing
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.intervals import profile_interval
from fockfit.uncertainty.linearised import Linearised
from fockfit.uncertainty.parts import SeenFromPart, working_levels
from fockfit.uncertainty.verdict import settled

#: The method for each kind of quantity. It takes one of that kind, the fit's neighbourhood, and
#: the probability with which each end must hold.
METHODS: dict[type, Callable[..., Estimate]] = {
    Linear: direct.of_linear,
    Smooth: direct.of_smooth,
    G2: direct.of_g2,
    ExtremeVariance: squeezing.of_variance,
    WignerMin: negativity.of_least,
    NegativeVolume: negativity.of_volume,
    Fidelity: fidelity.of_mixed_target,
    LogNegativity: entanglement.of_log_negativity,
}

_FURTHEST_HORIZON = 64  # levels; further out, only those near the fit's are allowed for
_MOST_JOINT_AS_GIVEN = 64  # levels; with more, the fewest that the data ask for are far quicker
_NARROW = 0.03  # an interval this narrow determines its figure, whatever its variance is owed to


class Estimator:
    """Shares the work between the estimates of one fit."""

    def __init__(self, result: Result) -> None:
        self._problem = problem = Problem(result.data, frame=result.frame)
        dim = result.fitted_space.dim
        with threads.suited_to(dim):
            point = Point(problem.objective(result.fitted_space.dims), result.fitted_rho)
            has_few = any(finding.code == fitting.DIM_TOO_SMALL.name for finding in result.findings)
            if has_few or (result.space.is_joint and dim > _MOST_JOINT_AS_GIVEN):
                held = Problem(result.data).with_measurement(result.data.measurement.with_free())
                if (best := choose_space(held).best) is not None:
                    self._problem = Problem(result.data, frame=best.space.frame)
                    point = best.point
            elif not point.converged:  # a baseline, another estimator, or a solver cut short
                point = auto.solve(point.objective, Settings()).point
        self._point, self._noise = point, self._problem.noise(point)
        self._fitted = self._problem.space(point.objective.map.dims)
        self._in_fock_basis = result.space
        self._neighbourhoods: dict[Space, Linearised] = {}

    def estimate(self, quantity: Quantity, level: float, quick: bool = False) -> Estimate:
        """With `quick`, a figure that the data do not determine is not given its slow profile."""
        if not 0.5 <= checks.scalar("level", level) < 1:
            raise InputError(f"level must lie in [0.5, 1), got {level}. Give 95% as 0.95.")
        quantity.require(self._fitted)
        quantity = quantity.for_fit_on(self._in_fock_basis)
        allowed = quantity.range(self._fitted)
        part = None
        if isinstance(quantity, OfPart):
            part, quantity = quantity.part, quantity.inner
        if isinstance(quantity, Fidelity) and (ket := quantity.as_ket()) is not None:
            quantity = Observable(ket)
            quantity = quantity.for_fit_on(self._in_fock_basis) if part is None else quantity
        space = self._working_space(quantity if part is None else Purity())
        with threads.suited_to(space.dim):
            if space not in self._neighbourhoods:
                self._neighbourhoods[space] = Linearised(
                    self._problem, self._point.rho, self._fitted, space, self._noise
                )
            near = self._neighbourhoods[space]
            near = near if part is None else SeenFromPart(near, part)
            method = next(METHODS[kind] for kind in type(quantity).__mro__ if kind in METHODS)
            found = method(quantity, near, (1 + level) / 2)
            if found.high - found.low < _NARROW * max(1, abs(found.value)):
                found = replace(found, method=found.method.partition(";")[0])
            if isinstance(near, SeenFromPart) and near.is_cut_off:
                found = found.undetermined()
            quick = quick or part is not None or space.is_joint  # whose profile takes hours
            if isinstance(quantity, Linear) and not found.determined and not quick:
                found = self._profile(quantity, near, level)
        if isinstance(quantity, Observable):
            found = replace(found, method=found.method + quantity.caveat(space, near.plausible))
        return settled(found, allowed)

    def neighbourhood(self, more_levels: bool = True) -> Linearised:
        """That of the usual figures, or that on the fit's own levels."""
        space = self._working_space(Purity()) if more_levels else self._fitted
        if space not in self._neighbourhoods:
            self._neighbourhoods[space] = Linearised(
                self._problem, self._point.rho, self._fitted, space, self._noise
            )
        return self._neighbourhoods[space]

    def _working_space(self, quantity: Quantity) -> Space:
        """More levels than the fit found necessary, and enough for the quantity's own state."""
        if self._fitted.is_fixed:
            return self._fitted
        if self._fitted.is_joint:
            return working_levels(self._point.rho, self._fitted, quantity.levels(self._fitted))
        used = occupied_levels(self._point.rho, 1e-3)
        horizon = self._problem.measurement.field_of_view().horizon(self._fitted.frame)
        dim = max(self._fitted.dim, used + max(4, used // 3), min(horizon, _FURTHEST_HORIZON))
        dim = max(dim, min(quantity.levels(self._fitted)[0], 2 * dim + 16))
        return self._fitted.sized(min(dim, MAX_DIM))

    def _profile(self, quantity: Linear, near: Linearised, level: float) -> Estimate:
        operator = quantity.operator(near.space)
        low, high = profile_interval(self._problem, near.space.dims, near.rho, operator, level)
        return Estimate(quantity.value(near.rho, near.space), low, high, "profile")


_ESTIMATORS: WeakKeyDictionary[Result, Estimator] = WeakKeyDictionary()


def estimator_of(result: Result) -> Estimator:
    """The estimator of this fit, which is kept for as long as the fit is."""
    if result not in _ESTIMATORS:
        _ESTIMATORS[result] = Estimator(result)
    return _ESTIMATORS[result]
