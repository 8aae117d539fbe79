"""A contrast and an offset, fitted with the state as one convex problem.

The values are gain·Aρ + floor. That is not linear in the gain and ρ together, but it is linear in
X = gain·ρ and the floor. So the fit is made over the domain `ScaledStates` of such pairs, and the
gain is read off as Tr X. The certificate then covers the state, the gain and the floor at once.
`AffineSignal` relates the gain and the floor to a measurement's contrast and offset.
"""

from dataclasses import dataclass, replace

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.estimation import threads
from fockfit.estimation.candidate import MANY_VALUES, Candidate
from fockfit.estimation.problem import Problem, is_possible
from fockfit.maps import LinearMap
from fockfit.maps.detectors import affine
from fockfit.maps.free_gain import FreeGainMap
from fockfit.measurements import Measurement
from fockfit.measurements.calibrated import AffineSignal
from fockfit.solvers import auto, gradient
from fockfit.solvers.base import Settings
from fockfit.solvers.certificate import Point
from fockfit.solvers.domains import ScaledStates
from fockfit.solvers.likelihood import LIKELIHOOD_GAP, Likelihood
from fockfit.solvers.objectives import RELATIVE_GAP, ZERO_RESIDUAL, LeastSquares, Objective
from fockfit.spaces import Dims, Space

# `python -m benchmarks.stress` compares the fits that these constants give with a conic solver's.

#: Values set no limit to the gain, but the domain needs one. It starts at this multiple of the
#: least gain that can give the largest value. A wider domain makes the solvers slower.
FIRST_GAIN_LIMIT = 3.0
#: If less than `MIN_UNUSED` of the domain's range is left at the optimum, the limit may have been
#: in the way. The domain is then widened by `WIDENING`, at most `MAX_WIDENINGS` times.
MIN_UNUSED, WIDENING, MAX_WIDENINGS = 0.05, 4.0, 3
#: If only the offset is fitted, the contrast is held by a prior that is this many times narrower
#: than the data's own error could be. A narrower one is more exact, and worse conditioned. Any
#: prior relaxes the problem, so the lower bound stays valid.
PIN_STRENGTH = 200.0
#: For counts, a prior is one more yes/no outcome, whose predicted value is this times the
#: parameter's deviation. It is small, so that the outcome's chance stays well within [0, 1].
PRIOR_SLOPE = 0.1
#: Both signs of the contrast get a few steps, and one is dropped if it is then behind by this share
#: of the objective that noise gives. The wrong sign is slow to solve for, and is seldom close.
SIGN_MARGIN = 0.3
#: On more levels than `LARGE_DIM`, a rough fit gets only `STEPS_IF_LARGE` gradient steps, as the
#: checks make dozens of them. `python -m benchmarks.wrong_contrast` shows what they then miss.
LARGE_DIM, STEPS_IF_LARGE = 22, 300


@dataclass(frozen=True)
class Effort:
    """How well to solve: to within this `deviance`, and if `steps` is given, with no more steps.

    With neither, the gap is a quarter of the certificate's tolerance.
    """

    deviance: float | None = None
    steps: int | None = None

    def applied_to(self, objective: Objective, zero: float | None = None) -> Objective:
        """`objective` with this tolerance. A sum of squares below `zero` counts as none."""
        if not isinstance(objective, LeastSquares):
            return objective.with_accuracy(self.deviance or LIKELIHOOD_GAP / 4)
        size = max(len(objective.active), MANY_VALUES)
        relative = self.deviance / size if self.deviance else RELATIVE_GAP / 4
        return objective.with_accuracy(zero or ZERO_RESIDUAL / 2 * objective.scale, None, relative)

    @staticmethod
    def start_from(start: Array | None, objective: Objective) -> Array | None:
        """`start`, moved slightly inside the domain if a count could be impossible on its edge."""
        if start is None or objective.quadratic:
            return start
        return 0.999 * start + 0.001 * objective.domain.centre()

    def solve(self, objective: Objective, start: Array | None, zero: float | None = None) -> Point:
        """The optimum, as nearly as this effort gives it."""
        start, objective = self.start_from(start, objective), self.applied_to(objective, zero)
        with threads.suited_to(objective.map.dim):
            if self.steps or (self.deviance and objective.map.dim > LARGE_DIM):
                settings = Settings(self.steps or STEPS_IF_LARGE, start=start)
                return gradient.solve(objective, settings).point
            return auto.solve(objective, Settings(start=start)).point


#: For a first look, for a score, for a derivative of the deviance, and for the certificate.
QUICK, ROUGH, FINE, FINAL = Effort(1.0, steps=40), Effort(0.2), Effort(0.01), Effort()


def signal_of(measurement: Measurement) -> AffineSignal:
    """The gain and the floor of a measurement that is known to have them."""
    signal = measurement.affine_signal()
    assert signal is not None
    return signal


def sign_of(measurement: Measurement) -> tuple[int]:
    """The sign of the present contrast, as the `signs` of a fit that is to keep it."""
    signal = measurement.affine_signal()
    return (1 if signal is None or signal.contrast > 0 else -1,)


class ContrastFit:
    """Fits the state on any levels, with the contrast and the offset if they are to be solved for.

    A contrast that has no stated value may have any of `signs`. Each sign is a convex problem.
    """

    def __init__(self, problem: Problem, signs: tuple[int, ...] = (1, -1)) -> None:
        self._problem, self._free = problem, problem.fitted_contrast_and_offset
        if self._free:
            self._signal = signal_of(problem.measurement)
            self._ideal = problem.with_measurement(self._signal.ideal)
            known = problem.measurement.calibration
            #: The parameters by their roles: "contrast", "offset" and "axis_scale".
            self._known = {role: known[name] for role, name in self._signal.names.items()}
            contrast = self._known["contrast"]
            is_unknown = contrast.fitted and not contrast.sigma
            self._signs = signs if is_unknown else sign_of(problem.measurement)

    def fit(self, dims: Dims, effort: Effort, near: Candidate | None = None) -> Candidate | None:
        """The optimum, from a start at `near`. None if no state there can give the data."""
        problem, space = self._problem, self._problem.space(dims)
        if not self._free:
            if not is_possible(objective := problem.objective(dims)):
                return None
            return Candidate(
                problem, space, effort.solve(objective, near.state_on(space) if near else None)
            )
        variance, signs = self._noise_variance(space, near), self._signs
        signs = tuple(s for s in signs if self._domain(s, space.dim).max_gain)
        if not signs:  # a probability without an offset cannot be turned over
            return None
        if len(signs) > 1:
            first = [self._with_sign(sign, space, QUICK, variance, near) for sign in signs]
            values = [one.point.value for one in first]
            if effort == QUICK and np.isfinite(min(values)):
                return replace(first[int(np.argmin(values))], lower_bound=None)
            of_noise = problem.measurement.size / 2 if problem.likelihood else min(values)
            limit = min(values) + SIGN_MARGIN * of_noise
            signs = tuple(s for s, value in zip(signs, values, strict=True) if not value > limit)
        fits = [self._with_sign(sign, space, effort, variance, near) for sign in signs]
        best = min(fits, key=lambda one: one.point.value)
        if not np.isfinite(best.point.value):
            return None
        bounds = [one.lower_bound for one in fits if one.lower_bound is not None]
        return replace(best, lower_bound=min(bounds) if len(bounds) == len(fits) else None)

    def _noise_variance(self, space: Space, near: Candidate | None) -> float:
        """What weighs a stated error against values without `sigma`, from a fit without priors."""
        problem = self._problem
        has_priors = any(self._known[role].sigma for role in self._free)
        if problem.likelihood or problem.data.sigma is not None or not has_priors:
            return 1.0
        free = problem.with_measurement(problem.measurement.with_free(*self._free.values()))
        first = ContrastFit(free, self._signs).fit(space.dims, QUICK, near)
        return first.problem.noise(first.point).unit if first else 1.0

    def _with_sign(
        self, sign: int, space: Space, effort: Effort, variance: float, near: Candidate | None
    ) -> Candidate:
        """Solve over the scaled states, and return the state with the calibration that it needs."""
        ideal, domain = self._ideal.objective(space.dims), self._domain(sign, space.dim)
        rho = near.state_on(space) if near else None
        for _ in range(1 + MAX_WIDENINGS):
            start = None
            if near and rho is not None:
                last = signal_of(near.problem.measurement)
                start = domain.joined(rho, last.gain, last.floor)
            point = self._solve(ideal, domain, effort, variance, start)
            optimum, gain, floor = domain.split(point.rho)
            if domain.unused(point.rho) > MIN_UNUSED or self._problem.data.counts is not None:
                break
            domain = domain.widened(WIDENING)
        tuned = self._problem.with_measurement(self._tuned(gain or 1e-30 * sign, floor))
        signal = signal_of(tuned.measurement)
        tuned.keep_map(affine(ideal.map, signal.gain, signal.floor).on_parts(space.dims))
        objective = tuned.objective(space.dims)
        bound = objective.value(point.p[: ideal.map.size]) - point.gap
        return Candidate(tuned, space, Point(objective, optimum), _if_finite(bound))

    def _domain(self, sign: int, dim: int) -> ScaledStates:
        """For counts, all that keeps the chances within [0, 1]. For values, a generous guess."""
        signal, data, has_offset = self._signal, self._problem.data, "offset" in self._free
        visibility = signal.visibility
        if data.counts is not None:
            if not has_offset:
                largest = signal.largest_contrast(sign)
                return ScaledStates(dim, sign * visibility * largest, signal.floor, 0.0)
            middle = (signal.peak + signal.trough) / 2
            even_odds = signal.floor + visibility * (middle - signal.offset)
            span = visibility * (signal.peak - middle)
            return ScaledStates(dim, sign * visibility, even_odds, span, middle)
        assert data.values is not None
        centre = float(data.values.mean()) if has_offset else signal.floor
        deviations = data.values - centre
        if not (least := np.abs(deviations).max() / signal.peak) or not np.ptp(data.values):
            raise InputError("The values are all equal, so no contrast can be fitted. Check them.")
        stated = 0 if self._known["contrast"].fitted else abs(signal.gain)
        limit = FIRST_GAIN_LIMIT * max(least, stated)
        span = limit * float(deviations.std()) / least if has_offset else 0.0
        return ScaledStates(dim, sign * np.sign(visibility) * limit, centre, span)

    def _solve(
        self,
        ideal: Objective,
        domain: ScaledStates,
        effort: Effort,
        variance: float,
        start: Array | None,
    ) -> Point:
        """Minimise the objective of the data, with one more outcome for each prior."""
        priors, sigmas = self._priors(ideal, variance)

        def map_with(priors: Array) -> LinearMap:
            return FreeGainMap(ideal.map, domain.max_gain, domain.gain_and_floor(), priors)

        if isinstance(ideal, LeastSquares):
            values = np.pad(ideal.values, (0, len(priors)))
            weights = np.r_[ideal.weights, 1 / sigmas]
            squares = LeastSquares(map_with(priors), values, weights, domain=domain)
            return effort.solve(squares, start, zero=ZERO_RESIDUAL / 4 * ideal.scale)
        data = self._problem.data
        assert data.counts is not None and data.counting is not None and data.shots is not None
        # Half of n trials saying yes holds a chance at 1/2, with the standard error 1/(2√n).
        offset, scale = data.counting.offset, data.counting.scale
        trials = (2 * PRIOR_SLOPE * scale * sigmas) ** -2.0
        counts, shots = np.r_[data.counts.ravel(), trials / 2], np.r_[data.shots, trials]
        at_even_odds = PRIOR_SLOPE * priors + [0, 0, (0.5 - offset) / scale]
        linear_map, groups = map_with(at_even_odds), np.arange(len(counts))
        likelihood = Likelihood(linear_map, counts, groups, shots, offset, scale, domain)
        return effort.solve(likelihood, start)

    def _priors(self, ideal: Objective, variance: float) -> tuple[Array, Array]:
        """Rows (a, b, c) for which a·gain + b·floor + c should be zero, and the σ of each."""
        signal, rows, sigmas = self._signal, [], []
        for role, present in (("contrast", signal.gain), ("offset", signal.floor)):
            if (one := self._known.get(role)) is None:
                continue
            slope = signal.visibility * self._effect(role)
            if role in self._free and one.sigma:
                sigmas.append(abs(slope) * one.sigma / np.sqrt(variance))
            elif role == "contrast" and role not in self._free:
                sigmas.append(self._least_error_of_gain(ideal) / PIN_STRENGTH)
            else:
                continue
            stated = present + slope * (one.centre - one.value)
            rows.append([role == "contrast", role == "offset", -stated])
        return np.array(rows, float).reshape(-1, 3), np.array(sigmas)

    def _least_error_of_gain(self, ideal: Objective) -> float:
        """Its standard error per unit of noise, were the signal at its peak everywhere."""
        if isinstance(ideal, LeastSquares):
            return 1 / (self._signal.peak * float(np.linalg.norm(ideal.weights)))
        assert self._problem.data.shots is not None
        return float(self._problem.data.shots.sum()) ** -0.5

    def _effect(self, role: str) -> float:
        """The change of the contrast or offset for a unit change of its value in a file's units."""
        return self._known[role].effects.get(self._signal.names[role], 1.0)

    def _tuned(self, gain: float, floor: float) -> Measurement:
        """The measurement with the contrast and the offset that give this gain and floor."""
        signal = self._signal
        changes = {
            "contrast": (gain - signal.gain) / signal.visibility,
            "offset": (floor - signal.floor) / signal.visibility,
        }
        if self._problem.data.counts is not None and "contrast" not in self._free:
            # The pinned contrast gave way a little, so the offset may lie just out of range.
            offset = np.clip(signal.offset + changes["offset"], *signal.offsets_for_chances())
            changes["offset"] = offset - signal.offset
        return self._problem.measurement.tuned(
            {
                name: self._known[role].value + changes[role] / self._effect(role)
                for role, name in self._free.items()
            }
        )


def _if_finite(bound: float) -> float | None:
    return bound if np.isfinite(bound) else None
