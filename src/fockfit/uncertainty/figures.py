"""The interval of each kind of quantity, from bounds on expectation values.

Every kind names the operators whose lower bounds it needs. Those of all the figures of a summary
are found together, and each kind then turns its own into an interval.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.base import Extremum, Linear, Quantity, Ratio, expectation
from fockfit.quantities.closest import ClosestPhase, Coordinate
from fockfit.quantities.of_part import OfPart
from fockfit.states.families import landscape
from fockfit.uncertainty.bounds import Bound
from fockfit.uncertainty.evidence import Evidence
from fockfit.uncertainty.newton import inner
from fockfit.uncertainty.observations import FOLDS

#: The rounds of a search over a family of operators. A round moves to the tangent at the extreme
#: state, so it gains in second order what the one before missed.
_ROUNDS = 2
#: A member is far from the fit if it falls short there by this share of the search's whole gain.
_FAR = 0.25
#: What enters an interval only in second order, such as the denominator of a ratio, is bounded
#: with this many margins. That takes 95% to 99.7%, and so adds little to the chance of a miss.
_SURER = 1.5


@dataclass(frozen=True)
class Interval:
    """A `value` from `low` to `high`, not yet held to the range that a state can give."""

    value: float
    low: float
    high: float
    #: The bounds that set the two ends.
    ends: tuple[Bound, Bound]
    #: By how much each end moves for each unit by which its bound does.
    slopes: tuple[float, float] = (1.0, 1.0)


def ends_of(lower: Bound, upper: Bound) -> tuple[float, float]:
    """The ends that a bound on Tr(Oρ) and one on Tr(−Oρ) give.

    The two have weights of their own. So a large error of one can bring it close to the other, or
    past it, and leave an interval that looks far more precise than the data are. Each end is
    therefore kept half its margin from the other's estimate. Widening never costs coverage.
    """
    low = min(lower.value(), -upper.value(0) - lower.margin / 2)
    return low, max(-upper.value(), lower.value(0) + upper.margin / 2)


class Figure(ABC):
    """A quantity on its way to an interval. It may be one of a `part` of the system."""

    def __init__(self, quantity: Quantity, evidence: Evidence, part: int | None) -> None:
        self.quantity, self._evidence = quantity, evidence
        self._reduction = None if part is None else evidence.reduction(part)
        #: What the quantity's states live on.
        self.space = self._reduction.space if self._reduction else evidence.space

    def reduced(self, matrix: Array) -> Array:
        """A matrix of the whole system, as one on `space`."""
        return self._reduction.reduced(matrix) if self._reduction else matrix

    def _lifted(self, operator: Array) -> Array:
        return self._reduction.lifted(operator) if self._reduction else operator

    @abstractmethod
    def operators(self) -> list[Array]:
        """The operators to bound from below: each one matrix, or a stack with one for each fold."""

    @abstractmethod
    def interval(self, bounds: list[Bound]) -> Interval:
        """The interval that the `bounds` on those operators give."""


class _OfLinear(Figure):
    """The upper end of Tr(Oρ) is minus the lower end of Tr(−Oρ)."""

    quantity: Linear

    def operators(self) -> list[Array]:
        operator = self._lifted(self.quantity.operator(self.space))
        return [operator, -operator]

    def interval(self, bounds: list[Bound]) -> Interval:
        low, high = bounds
        value = float(expectation(low.operator, self._evidence.direct))
        return Interval(value, *ends_of(low, high), (low, high))


class _OfRatio(Figure):
    """N/D², through N − κD. With κ = 2N/D that has the ratio's own error, to first order.

    If N − κD ≥ B, then N/D² ≥ (κD + B)/D², whose least value over the interval of D is the lower
    end. The upper end follows in the same way. Both hold for any κ.
    """

    quantity: Ratio

    def operators(self) -> list[Array]:
        below, above = map(self._lifted, self.quantity.operators(self.space))
        pilots = np.array([fold.near.pilot for fold in self._evidence.bounds.folds])
        slopes = 2 * expectation(above, pilots) / np.maximum(expectation(below, pilots), 1e-9)
        self._slope, combined = float(slopes.mean()), above - slopes[:, None, None] * below
        return [combined, -combined, below, -below]

    def interval(self, bounds: list[Bound]) -> Interval:
        (lowest, highest), slope = ends_of(*bounds[:2]), self._slope
        ends = ends_of(*(replace(one, margin=_SURER * one.margin) for one in bounds[2:]))
        least, most = (max(end, 1e-100) for end in ends)

        def ratios(offset: float) -> list[float]:
            turning = np.clip(-2 * offset / slope, least, most) if slope > 0 else least
            return [(slope * mean + offset) / mean**2 for mean in (least, turning, most)]

        value = self.quantity.formula(self.reduced(self._evidence.direct), self.space)
        low, high = (min(ratios(lowest)), max(ratios(highest))) if ends[0] > 0 else (0.0, np.inf)
        steepest = least**-2 if ends[0] > 0 else np.inf
        return Interval(value, float(low), float(high), (bounds[0], bounds[1]), (steepest,) * 2)


class _OfExtremum(Figure):
    """One end from a witness that each fold's pilot chooses, and one from a search.

    The search takes the member of the family whose bound, on all the data, lies furthest out. That
    is no less than the bound of the member that is truly extreme, which holds as any other does.
    """

    quantity: Extremum
    #: The member that the search has found, and how far out its bound is expected to lie.
    extreme: Array
    _furthest = -np.inf

    def tangent(self, rho: Array) -> Array:
        """The member that is extreme in a state of the whole system."""
        return self._lifted(
            self.quantity.searched_tangent(self.reduced(rho), self._fit, self.space)
        )

    @cached_property
    def _fit(self) -> Array:
        return self.reduced(self._evidence.fit)

    @cached_property
    def _errors(self) -> Array:
        return np.array([self.reduced(error) for error in self._evidence.errors])

    def starts(self) -> list[Array]:
        """The members from which the search sets out."""
        evidence = self._evidence
        self._at_fit = self.tangent(evidence.fit)
        own = self.quantity.candidates(self.reduced(evidence.direct), self._errors, self.space)
        far = [self.tangent(rho) for rho in evidence.far_states]
        best = np.argmax(self.quantity.side * inner(np.array(far), evidence.far_states))
        return [self._at_fit, self.tangent(evidence.purest), far[best], *map(self._lifted, own)]

    def consider(self, operator: Array, change: float) -> None:
        """Keep `operator` if it goes the furthest so far.

        Within the noise, its expectation value moves outwards by `change` from that at the fit.
        """
        expected = self.quantity.side * float(expectation(operator, self._evidence.fit)) + change
        if expected > self._furthest:
            self.extreme, self._furthest = operator, expected

    def operators(self) -> list[Array]:
        pilots = np.array([self.reduced(fold.near.pilot) for fold in self._evidence.bounds.folds])
        witnesses = self.quantity.witnesses(pilots, self._errors, self.space)
        self._gain = self.quantity.gain_of_average(witnesses)
        self._squares = self._greatest_square(
            self.quantity.squared_terms(pilots, self._errors, self.space)
        )
        self._witnesses = np.array([self._lifted(one) for one in witnesses])
        side, fit = self.quantity.side, self._evidence.fit
        # If the search has gone far, the tangent at the fit is bounded too, in case it went astray.
        at_fit = side * expectation(self._at_fit, fit)
        is_far = at_fit - side * expectation(self.extreme, fit) > _FAR * (self._furthest - at_fit)
        return [side * self._witnesses, -side * self.extreme, *[-side * self._at_fit] * int(is_far)]

    def _greatest_square(self, terms: list[Array]) -> float:
        """The most that the mean of ⟨L⟩² can be within the noise, for the operators L in `terms`.

        A greatest variance is a maximum over angles of a minimum over centres m. So a witness
        ⟨(x − m)²⟩ overstates it by ⟨x − m⟩², and that square must be taken off. It falls as 1/N, if
        the data see x.
        """
        if not terms:
            return 0.0
        operators, near = np.array([*map(self._lifted, terms)]), self._evidence.bounds.whole.near
        reaches = near.extremes(np.r_[operators, -operators]).reaches.reshape(2, -1).max(axis=0)
        return float(np.mean((np.abs(inner(operators, near.pilot)) + _SURER * reaches) ** 2))

    def interval(self, bounds: list[Bound]) -> Interval:
        """The value is halfway between two estimates whose biases are opposite, and about equal.

        The tangent at the fit has followed the noise of the data that it weighs, and lies too far
        out. A witness has followed other noise, and falls short.
        """
        evidence, quantity, side = self._evidence, self.quantity, self.quantity.side
        omitted = quantity.omitted(self._fit, self.space)
        bounds = [bounds[0], min(bounds[1:], key=Bound.value)]
        witness_end, search_end = ends_of(*bounds)
        witness_end = side * (witness_end + self._gain - self._squares)
        search_end = side * (search_end + omitted)
        witnessed = np.mean([*map(expectation, self._witnesses, evidence.held_out)])
        witnessed += side * self._gain
        at_fit = expectation(self._at_fit, evidence.direct)
        middle = witnessed + quantity.share_of_tangent * (at_fit - witnessed)
        slopes = self._slope(witness_end), self._slope(search_end)
        value, witness_end, search_end = map(
            quantity.from_expectation, (float(middle), witness_end, search_end)
        )
        if not np.isfinite(value):
            value = quantity.formula(self._fit, self.space)
        if quantity.rises == (side > 0):
            return Interval(value, witness_end, search_end, (bounds[0], bounds[1]), slopes)
        return Interval(value, search_end, witness_end, (bounds[1], bounds[0]), slopes[::-1])

    def _slope(self, at: float) -> float:
        """|d figure/d expectation value|, which is infinite where the figure is."""
        step = 1e-6 * (abs(at) or 1)
        here, there = map(self.quantity.from_expectation, (at, at + step))
        return abs(there - here) / step if np.isfinite(here) else np.inf


class _OfCoordinate(Figure):
    """Where the fidelity F(z) = Tr(P(z)ρ) to a family of kets is greatest.

    The slope of F at a given point is an expectation value. Each fold's pilot has its own maximum
    zₖ, with the Hessian Hₖ, and one Newton step zₖ − Hₖ⁻¹·∇F(zₖ) leads from there to the true one.
    So z is linear in ρ, up to the square of the pilot's error. Two more bounds guard that step:

    - The true curvature may be only a share of the pilot's. The step is then longer by its inverse.
    - Another peak may be the highest.

    If the curvature may be zero, or another peak is not excluded, nothing is known of z.
    """

    quantity: Coordinate

    def operators(self) -> list[Array]:
        fidelities = landscape(self.quantity.family, self.space)
        self._best, *others = fidelities.peaks(self.reduced(self._evidence.fit))
        self._direction = np.exp(1j * np.angle(self._best))
        own, starts = [], []
        for fold in self._evidence.bounds.folds:
            pilot = self.reduced(fold.near.pilot)
            z = fidelities.climbed(pilot, self._best)
            slopes, curvatures = fidelities.derivatives(z)
            sizes, axes = np.linalg.eigh(-inner(curvatures, pilot))
            root = axes / np.sqrt(np.maximum(sizes, 1e-9))  # Hₖ⁻¹ = −root·rootᵀ
            steps = np.tensordot(root @ root.T, slopes, 1)
            place = np.multiply.outer([z.real, z.imag], np.eye(len(pilot))) + steps
            # The first direction is the fold's own, since a direction that has followed the noise
            # would make |z| look greater than 0 too often.
            directions = np.array([np.exp(1j * np.angle(z)), 1, 1j]) * [1, *[self._direction] * 2]
            radial, along, across = np.tensordot(np.c_[directions.real, directions.imag], place, 1)
            shares = -np.einsum("ia,ja,ijmn->amn", root, root, curvatures)
            leads = [fidelities.projector(z) - fidelities.projector(other) for other in others]
            own.append([radial, -along, across, -across, *shares, *leads])
            starts.append((z * directions.conj()).real)
        self._starts = np.mean(starts, axis=0)[[0, 1, 2, 2]] * [1, -1, 1, -1]
        return [np.array([*map(self._lifted, stack)]) for stack in zip(*own, strict=True)]

    def interval(self, bounds: list[Bound]) -> Interval:
        ends, shares, leads = bounds[:4], bounds[4:6], bounds[6:]
        if min(one.value() for one in shares + leads) <= 0:
            return Interval(self.quantity.at(self._best), -np.inf, np.inf, (ends[0], ends[1]))
        share, direct = min(one.value() for one in shares), self._evidence.direct
        (low, high), (left, right) = ends_of(*ends[:2]), ends_of(*ends[2:])
        lower = np.array([low, -high, left, -right])
        lower = np.minimum(lower, self._starts + (lower - self._starts) / share)
        along = np.array([lower[0], -expectation(ends[1].operator, direct), -lower[1]])
        across = np.array([lower[2], expectation(ends[2].operator, direct), -lower[3]])
        low, value, high = self.quantity.within(self._direction, along, across).tolist()
        first = 2 * isinstance(self.quantity, ClosestPhase)
        # The figure is nearly linear in that component, between the ends.
        slope = (high - low) / max(-lower[first] - lower[first + 1], 1e-300)
        return Interval(value, low, high, (ends[first], ends[first + 1]), (slope, slope))


def figure_of(quantity: Quantity, evidence: Evidence) -> Figure:
    """The figure of a quantity, by the kind that it declares itself to be."""
    part = None
    if isinstance(quantity, OfPart):
        part, quantity = quantity.part, quantity.inner
    quantity = quantity.simplified()
    if isinstance(quantity, Coordinate):
        return _OfCoordinate(quantity, evidence, part)
    if isinstance(quantity, Extremum):
        return _OfExtremum(quantity, evidence, part)
    return (_OfRatio if isinstance(quantity, Ratio) else _OfLinear)(quantity, evidence, part)


def intervals(
    figures: list[Figure],
    evidence: Evidence,
    probability: float,
    flawed: Callable[[Array], Array] | None = None,
) -> list[Interval]:
    """The interval of each figure. Each of its ends holds with this probability.

    `flawed` is passed on to `Bounds.lower`.
    """
    _search([figure for figure in figures if isinstance(figure, _OfExtremum)], evidence)
    asked, shape = [figure.operators() for figure in figures], (FOLDS, *evidence.fit.shape)
    stacked = np.stack([np.broadcast_to(one, shape) for own in asked for one in own], axis=1)
    bounds = iter(evidence.bounds.lower(stacked.astype(complex), probability, flawed=flawed))
    pairs = zip(figures, asked, strict=True)
    return [figure.interval([next(bounds) for _ in own]) for figure, own in pairs]


def _search(figures: list[_OfExtremum], evidence: Evidence) -> None:
    """Alternate between the state that makes an operator extreme, and the tangent at that state.

    Each of the `_ROUNDS` can only move the bound outwards, towards a local extreme. Every figure
    keeps the member that went furthest from any of its starts.
    """
    near = evidence.bounds.whole.near
    paths = [(figure, start) for figure in figures for start in figure.starts()]
    for rounds_left in reversed(range(_ROUNDS)):
        if not paths:
            return
        operators = np.array([-figure.quantity.side * one for figure, one in paths], complex)
        extremes = near.extremes(operators)
        for (figure, one), fall in zip(paths, extremes.falls, strict=True):
            figure.consider(one, fall)
        paths = [
            (figure, figure.tangent(near.domain.repaired(state)))
            for (figure, _), state in zip(paths, extremes.matrices, strict=True)
            if rounds_left
        ]
