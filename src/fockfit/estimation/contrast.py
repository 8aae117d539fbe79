"""A contrast and an offset, fitted with the state as one convex problem (see maps/free_gain.py)."""

from dataclasses import dataclass, replace

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.estimation import threads
from fockfit.estimation.problem import Problem, possible
from fockfit.maps import LinearMap
from fockfit.maps.detectors import affine
from fockfit.maps.free_gain import SPARE, FreeGainMap, Region
from fockfit.measurements import Measurement
from fockfit.measurements.calibrated import AffineSignal
from fockfit.solvers import auto, gradient
from fockfit.solvers.base import Settings, maximally_mixed, physical
from fockfit.solvers.certificate import Point
from fockfit.solvers.likelihood import Likelihood
from fockfit.solvers.objectives import LeastSquares, Objective
from fockfit.spaces import resize

CONVEX = ("contrast", "offset")

_HEADROOM = 3.0  # the first limit on the gain, over the least that the values need
_WIDENINGS, _WIDER = 4, 4.0  # of the region, while the optimum lies on its edge
#: A contrast that is known is held by a prior, this many times as narrow as the data's own error
#: could be. That relaxes the problem, so its optimum still bounds the exact one from below.
_PINNED = 200.0
_PSEUDO = 0.1  # a prior on counts is one more outcome, whose chance is 1/2 + this · its deviation
_FAR_WORSE = 0.3  # of the χ² that noise gives: a sign that starts so far behind is dropped
_LARGE, _STEPS_IF_LARGE = 22, 300  # levels, above which a rough fit gets only so many steps
_EXACT = 5e-13  # of ‖b‖²


def signal_of(measurement: Measurement) -> AffineSignal:
    """The affine signal of a measurement that is known to have one."""
    signal = measurement.affine_signal()
    assert signal is not None
    return signal


@dataclass(frozen=True)
class Effort:
    """How well to solve: to this `deviance`, or else in at most these `steps` of the gradient.

    With neither, to a quarter of the certificate's tolerance.
    """

    deviance: float | None = None
    steps: int | None = None

    def solve(self, objective: Objective, start: Array | None, tolerance: float = 0.0) -> Point:
        """The optimum. `tolerance` is the certificate's, if `objective` has terms of its own."""
        if start is not None and not objective.quadratic:
            start = 0.999 * start + 0.001 * maximally_mixed(len(start))
        if not isinstance(objective, LeastSquares):
            objective = objective.varied(self.deviance or 0.0025)
        else:
            share = self.deviance / max(len(objective.active), 100) if self.deviance else 2.5e-6
            objective = objective.varied(tolerance or _EXACT * objective.scale, relative=share)
        with threads.suited_to(objective.map.dim):
            if self.steps or (self.deviance and objective.map.dim > _LARGE):
                settings = Settings(self.steps or _STEPS_IF_LARGE, start=start)
                return gradient.solve(objective, settings).point
            return auto.solve(objective, Settings(start=start)).point


GLANCE, ROUGH, FINE, FINAL = Effort(1.0, steps=40), Effort(0.2), Effort(0.01), Effort()


@dataclass(frozen=True)
class Settled:
    """A `problem` whose calibration is the best one, with its optimum."""

    problem: Problem
    point: Point
    #: No state on these levels has a lower objective, with any contrast and offset.
    bound: float = -np.inf

    @property
    def deviance(self) -> float:
        """−2 ln L, up to a constant, with what the stated errors charge for having moved."""
        measurement, objective = self.problem.measurement, self.point.objective
        priors = (one for one in measurement.inexact.values() if one.sigma)
        charge = sum(((one.value - one.centre) / one.sigma) ** 2 for one in priors)
        if not isinstance(objective, LeastSquares):
            return 2 * self.point.value + charge
        if self.problem.data.sigma is not None and len(objective.active) < 100:
            return self.point.value + charge
        return len(objective.active) * np.log(self.point.value + _EXACT * objective.scale) + charge

    @property
    def per_unit(self) -> float:
        """The change of `deviance` for a unit change of the objective."""
        objective = self.point.objective
        if not isinstance(objective, LeastSquares):
            return 2.0
        if self.problem.data.sigma is not None and len(objective.active) < 100:
            return 1.0
        return len(objective.active) / (self.point.value + _EXACT * objective.scale)


class ContrastFit:
    """Fits the state at any `dim`, with the contrast and the offset if they are to be solved for.

    A fitted contrast may have any of `signs`.
    """

    def __init__(self, problem: Problem, signs: tuple[int, ...] = (1, -1)) -> None:
        self._problem, self._signs = problem, signs
        self._free = [name for name in problem.measurement.solved_for if name in CONVEX]
        self._ideal = problem
        if self._free:
            self._measurement, self._signal = problem.measurement, signal_of(problem.measurement)
            self._ideal = problem.with_measurement(self._signal.ideal)

    def at(self, dim: int, effort: Effort, near: Settled | None = None) -> Settled | None:
        """The optimum, starting from one that is `near`. None if no state can give the data."""
        rho = None if near is None else physical(resize(near.point.rho, dim), dim)
        if not self._free:
            objective = self._problem.objective(dim)
            return (
                Settled(self._problem, effort.solve(objective, rho))
                if possible(objective)
                else None
            )
        contrast = self._measurement.calibration["contrast"]
        is_open = contrast.fitted and not contrast.sigma
        signs = self._signs if is_open else (int(np.sign(self._signal.contrast)),)
        unit = 1.0
        if self._priors_need_noise():
            fitted = self._measurement.with_free(*self._free)
            first = ContrastFit(self._problem.with_measurement(fitted), signs).at(dim, GLANCE, near)
            unit = first.problem.noise(first.point).unit if first else unit
        if len(signs) > 1:  # the wrong sign is slow to solve for, and as a rule soon out
            glances = {s: self._signed(dim, s, GLANCE, unit, near, rho).point.value for s in signs}
            least = min(glances.values())
            margin = _FAR_WORSE * (
                least if not self._problem.likelihood else self._problem.measurement.size / 2
            )
            signs = tuple(sign for sign in signs if not glances[sign] > least + margin)
        found = [self._signed(dim, sign, effort, unit, near, rho) for sign in signs]
        best = min(found, key=lambda one: one.point.value)
        if not np.isfinite(best.point.value):
            return None
        return replace(best, bound=min(one.bound for one in found))

    def _priors_need_noise(self) -> bool:
        is_unknown = not self._problem.likelihood and self._problem.data.sigma is None
        return is_unknown and any(self._measurement.calibration[name].sigma for name in self._free)

    def _signed(
        self,
        dim: int,
        sign: int,
        effort: Effort,
        unit: float,
        near: Settled | None,
        rho: Array | None,
    ) -> Settled:
        ideal, region = self._ideal.linear_map(dim), self._region(sign)
        for _ in range(_WIDENINGS):
            start = None
            if near and rho is not None and (last := near.problem.measurement.affine_signal()):
                start = region.embedded(rho, last.gain, last.floor)
            point = self._solved(ideal, region, effort, unit, start)
            left_over = 2 * point.rho.diagonal().real[-SPARE:].min()
            if not region.span:
                left_over = point.rho.diagonal().real[-SPARE:].sum()
            if left_over > 0.05 or self._problem.data.counts is not None:
                break
            region = Region(_WIDER * region.limit, region.centre, _WIDER * region.span)
        gain, floor = region.diagonals(dim) @ point.rho.diagonal().real
        held = self._problem.with_measurement(self._tuned(gain or 1e-30 * region.limit, floor))
        signal = signal_of(held.measurement)
        held.use(affine(ideal, signal.gain, signal.floor))
        objective = held.objective(dim)
        bound = objective.value(point.p[: ideal.size]) - point.gap
        return Settled(held, Point(objective, physical(point.rho[:dim, :dim], dim)), bound)

    def _region(self, sign: int) -> Region:
        """For counts, all that keeps chances within [0, 1]. For values, a guess with room."""
        data = self._problem.data
        visibility, has_offset = self._signal.visibility, "offset" in self._free
        if data.counts is not None:
            if not has_offset:
                share = 1 - abs(self._signal.offset) / self._signal.peak
                return Region(sign * visibility * share, self._signal.floor, 0.0)
            unbiased = self._signal.floor - visibility * self._signal.offset
            return Region(sign * visibility, unbiased, visibility * self._signal.peak)
        assert data.values is not None
        centre = float(data.values.mean()) if has_offset else self._signal.floor
        signal = data.values - centre
        if not (least := np.abs(signal).max() / self._signal.peak) or not np.ptp(data.values):
            raise InputError("The values are all equal, so no contrast can be fitted. Check them.")
        is_open = self._measurement.calibration["contrast"].fitted
        limit = _HEADROOM * max(least, 0 if is_open else abs(self._signal.gain))
        return Region(sign * limit, centre, has_offset * limit * float(signal.std()) / least)

    def _solved(
        self, ideal: LinearMap, region: Region, effort: Effort, unit: float, start: Array | None
    ) -> Point:
        plain, data = self._ideal.objective(ideal.dim), self._problem.data
        rows, sigmas = self._priors(plain, unit)
        linear_map = FreeGainMap(ideal, region, rows)
        if isinstance(plain, LeastSquares):
            values, weights = np.pad(plain.values, (0, len(rows))), np.r_[plain.weights, 1 / sigmas]
            return effort.solve(
                LeastSquares(linear_map, values, weights), start, _EXACT * plain.scale / 2
            )
        assert data.counts is not None and data.counting is not None and data.shots is not None
        counting = data.counting
        trials = (2 * _PSEUDO * counting.scale * sigmas) ** -2.0
        linear_map = FreeGainMap(ideal, region, _PSEUDO * rows)
        counts, shots = np.r_[data.counts.ravel(), trials / 2], np.r_[data.shots, trials]
        groups = np.arange(len(counts))
        objective = Likelihood(linear_map, counts, groups, shots, counting.offset, counting.scale)
        return effort.solve(objective, start)

    def _priors(self, plain: Objective, unit: float) -> tuple[Array, Array]:
        """For the gain and the floor: rows that give the deviation from what was stated, and σ."""
        measurement, rows, sigmas = self._measurement, [], []
        for axis, name in enumerate(CONVEX):
            one = measurement.calibration[name]
            slope = self._signal.visibility * one.effects.get(name, 1.0)
            now = (self._signal.gain, self._signal.floor)[axis]
            if name in self._free and one.sigma:
                sigmas.append(abs(slope) * one.sigma / np.sqrt(unit))
            elif name == "contrast" and name not in self._free:
                sigmas.append(self._least_error(plain) / _PINNED)
            else:
                continue
            rows.append([axis == 0, axis == 1, -now - slope * (one.centre - one.value)])
        return np.array(rows, float).reshape(-1, 3), np.array(sigmas)

    def _least_error(self, plain: Objective) -> float:
        """Of the gain, per unit of noise, were the signal at its peak everywhere."""
        if isinstance(plain, LeastSquares):
            return 1 / (self._signal.peak * float(np.linalg.norm(plain.weights)))
        assert self._problem.data.shots is not None
        return float(self._problem.data.shots.sum()) ** -0.5

    def _tuned(self, gain: float, floor: float) -> Measurement:
        measurement = self._measurement
        changes = {
            "contrast": (gain - self._signal.gain) / self._signal.visibility,
            "offset": (floor - self._signal.floor) / self._signal.visibility,
        }
        if self._problem.data.counts is not None and "contrast" not in self._free:
            most = self._signal.peak * (1 - abs(self._signal.contrast))  # the pin gave a little
            offset = np.clip(self._signal.offset + changes["offset"], -most, most)
            changes["offset"] = offset - self._signal.offset
        known = measurement.calibration
        return measurement.tuned(
            {
                name: known[name].value + changes[name] / known[name].effects[name]
                for name in self._free
            }
        )
