"""Estimates of a channel's figures, with bounds that hold for every channel.

`fockfit.uncertainty.bounds` gives them, on the domain `Channels`. This module adds what a state has
no need of: the part of the inputs that was cut off, and the errors of inputs that are fits.
"""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import ndtri

from fockfit.checks import Array
from fockfit.estimation import threads
from fockfit.maps.channel import ChannelMap
from fockfit.processes.figures import Figure
from fockfit.processes.inputs import InputSpace, worst_case_beyond
from fockfit.processes.outputs import Cells, Output
from fockfit.processes.probing import Probing
from fockfit.quantities.observable import Observable
from fockfit.solvers import auto
from fockfit.solvers.base import Settings
from fockfit.solvers.domains import Channels
from fockfit.solvers.objectives import LeastSquares
from fockfit.uncertainty.bounds import Bound, Bounds
from fockfit.uncertainty.cells import CellMap
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.estimator import (
    end_probability,
    estimator_of,
    is_blind,
    is_wide,
    towards_the_ends,
)
from fockfit.uncertainty.figures import Interval, ends_of
from fockfit.uncertainty.metric import Metric
from fockfit.uncertainty.observations import FOLDS

#: The rows of the Choi matrix up to which intervals use all the inputs. More would narrow them a
#: little. But their time goes with the sixth power, and is some twenty seconds at this size.
MOST_ROWS = 56
#: A pilot is fitted until its χ² is provably within this of the least. It only guides the weights.
_PILOT_GAP = 3.0


class ProcessEstimator:
    """Shares the work between the estimates of one experiment. They do not depend on its fit.

    Outputs are allowed at least `least_levels_out` levels.
    """

    def __init__(self, probing: Probing, least_levels_out: int = 1) -> None:
        self._probing = probing
        self._space, self._used, levels_out = _affordable(probing)
        outputs = [probing.outputs[k] for k in self._used]
        self.domain = Channels(
            self._space.levels, outputs[0].space(max(levels_out, least_levels_out)).dim
        )
        self._states = probing.states[self._used]
        cells = Cells(outputs, self.domain.levels_out, probing.ranks[self._used])
        self._map = ChannelMap(self._space.cut(self._states), cells.factors)
        seen, means = cells.observations, CellMap(self._map, None, self.domain.trace, False)
        metric = Metric(means, cells.deviations, seen.probes)

        @cache
        def pilot(fold: int | None) -> Array:
            values = seen.values if fold is None else seen.training[fold]
            objective = LeastSquares(self._map, values, 1 / cells.deviations, domain=self.domain)
            return auto.solve(objective.with_accuracy(_PILOT_GAP), Settings()).point.rho

        with threads.suited_to(self.domain.dim**2):
            parameters = cells.parameters(lambda fold: self._map.outputs(pilot(fold)))
            self._bounds = Bounds(seen, metric, self.domain, pilot, parameters)
        self._direct = self._bounds.whole.direct(seen.values)

    def estimates(self, figures: Sequence[Figure], level: float) -> list[Estimate]:
        """With intervals at this `level`."""
        probability, levels = end_probability(level), self.domain.levels_in
        space = self._space.padded(max(figure.sent.shape[1] for figure in figures))
        blocks = [figure.blocks(space.basis, self.domain.levels_out) for figure in figures]
        signed = [sign * one for one in blocks for sign in (1, -1)]
        within = np.array([one[:levels, :levels].swapaxes(1, 2) for one in signed], complex)
        within = within.reshape(-1, self.domain.dim, self.domain.dim)
        with threads.suited_to(self.domain.dim**2):
            stacked = np.broadcast_to(within, (FOLDS, *within.shape))
            bounds = self._bounds.lower(stacked, probability, keep=True)
        weighed = np.array([self._map.operators_of_outputs(np.asarray(b.weights)) for b in bounds])
        inputs = space.in_basis(self._states)
        for k, bound in enumerate(bounds):
            remainder = signed[k] - np.einsum("knm,kab->mnab", inputs, weighed[k], optimize=True)
            loss = worst_case_beyond(remainder, np.asarray(bound.slack))
            bounds[k] = replace(
                bound, eigenvalue=bound.eigenvalue - loss, shortfall=bound.shortfall + loss
            )
        bounds, shifts = self._with_errors_of_inputs(bounds, weighed, level)
        estimates = []
        for figure, lower, upper, shift in zip(
            figures, bounds[::2], bounds[1::2], (shifts[::2] - shifts[1::2]) / 2, strict=True
        ):
            value = np.vdot(lower.operator, self._direct).real + shift
            ends = figure.constant + np.array([value, *ends_of(lower, upper)])
            interval = Interval(float(ends[0]), float(ends[1]), float(ends[2]), (lower, upper))
            estimates.append(self._estimate(figure, interval, probability))
        return estimates

    def _with_errors_of_inputs(
        self, bounds: list[Bound], weighed: Array, level: float
    ) -> tuple[list[Bound], Array]:
        """The bounds if some inputs are fits, and how far their bias has shifted each.

        With the operator U that an output is weighed with, its sum has the mean Tr[E†(U)·ρ]. That
        is a figure of the true input ρ, whereas the inequality holds for the fitted one. So the
        input's own estimate of that figure corrects the sum, and its upper end adds to the margin.
        """
        shifts, squares = np.zeros((2, len(bounds)))
        kept = self._space.basis[:, : self._space.levels]
        pilot = self._bounds.whole.near.pilot.reshape(self._map.dims * 2)
        for place, number in enumerate(self._used):
            if (fit := self._probing.fitted_inputs.get(number)) is None:
                continue
            pulled_back = np.einsum("manb,fba->fnm", pilot, weighed[:, place])
            # A multiple of the identity changes nothing, and is what levels beyond the space get.
            pulled_back -= (
                pulled_back.trace(0, 1, 2)[:, None, None] * np.eye(len(pilot)) / len(pilot)
            )
            operators = kept @ pulled_back @ kept.conj().T
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The observable covers")
                found = estimator_of(fit).estimates([*map(Observable, operators)], level)
            values, highs = np.array([(one.value, one.high) for one in found]).T
            shifts -= values - np.einsum("fmn,nm->f", operators, self._states[place]).real
            squares += (highs - values) ** 2
        return [
            replace(
                one, weighted_sum=one.weighted_sum + shift, margin=np.hypot(one.margin, square**0.5)
            )
            for one, shift, square in zip(bounds, shifts, squares, strict=True)
        ], shifts

    def _estimate(self, figure: Figure, interval: Interval, probability: float) -> Estimate:
        """The interval within the figure's range, with what it rests on."""
        low, high, allowed = interval.low, interval.high, figure.allowed
        value, error = np.clip(interval.value, low, high), (high - low) / (2 * ndtri(probability))
        is_mode = not self._probing.outputs[0].fit.space.is_fixed
        assumption = f"for outputs up to level {self.domain.levels_out - 1}" * is_mode
        method = "direct" + f"; {assumption}" * is_mode
        if len(self._used) < len(self._probing.states):
            method += f"; from the {len(self._used)} smallest inputs"
        ends = towards_the_ends(low, high, allowed)
        estimate = Estimate(float(value), *ends, method, None, float(error), True, assumption)
        estimate = estimate.within(allowed)
        is_open = is_blind(interval) or is_wide(estimate, allowed)
        return estimate.undetermined() if is_open else estimate


def _affordable(probing: Probing) -> tuple[InputSpace, Array, int]:
    """The input space, the inputs and the output levels on which intervals are computed.

    Any subset of the data gives valid intervals. So if all the inputs would need over `MOST_ROWS`
    rows, the largest ones are left out. Outputs get the levels of their pilots, and as many of
    those within their grid as that limit allows.
    """
    space, outputs = probing.input_space, probing.outputs
    needs_in = space.levels_needed(probing.states, probing.shots)
    needs_out = np.array([output.experiment.space.dim for output in outputs])
    choices = np.unique(needs_in) if space.is_fock else [space.levels]
    small = [n for n in choices if n * needs_out[needs_in <= n].max() <= MOST_ROWS]
    levels_in = int(max(small, default=choices[0]))
    used = np.flatnonzero(needs_in <= levels_in)
    within_grids = min(max(_horizon(outputs[k]) for k in used), MOST_ROWS // levels_in)
    return replace(space, levels=levels_in), used, int(max(needs_out[used].max(), within_grids))


def _horizon(output: Output) -> int:
    return output.data.measurement.field_of_view().horizon()
