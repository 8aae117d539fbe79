"""Parameters of a calibration in which a fit is not convex, such as the scale of the axes.

They are found by an outer descent on the deviance, each step of which is a convex fit. The number
of those fits is bounded, so the time is bounded and the result repeatable. The certificate holds
at the values found, and does not say that they are the best.

The constants here trade time against the chance of ending in a poorer minimum. No benchmark
varies them. tests/estimation/test_fitted_calibration.py has scales that are off by 7% to 500-fold.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.estimation.candidate import Candidate
from fockfit.estimation.contrast import FINE, QUICK, ContrastFit, sign_of
from fockfit.estimation.problem import Problem, map_of
from fockfit.estimation.rough import Progress
from fockfit.estimation.sizes import enlarged, occupied, with_levels
from fockfit.estimation.tails import space_with_tails
from fockfit.measurements import Measurement
from fockfit.measurements.calibrated import READOUT, allowed_range
from fockfit.measurements.geometry import Points, Traces
from fockfit.spaces import Space

#: Levels and parameters are chosen in turn, at most this often. As a rule they agree after two.
MAX_ROUNDS = 4
#: A round that lowers the score by less than this is the last.
MIN_GAIN_PER_ROUND = 4.0
#: High levels can make up for a wrong parameter. So the first descent is also made without the
#: top levels that hold each of these shares of the population.
SHARES_CUT = (0.05, 0.25)
#: The convex fits of one descent.
MAX_FITS = 30
#: A descent moves in units of a parameter's stated error. Without one, the unit is this, or this
#: share of an axis scale. One descent goes at most `MAX_STEPS` units.
TYPICAL_CHANGE, MAX_STEPS = 0.02, 20.0
#: The step of a numerical derivative in those units, which balances rounding against curvature.
DIFFERENCE_STEP = 1e-3
#: An unknown axis scale is first tried at values that put the grid's furthest point at these |α|.
#: They lie 17% apart. The best is then also tried 5% to either side, since the fringes of |7⟩ are
#: already out of step at an error of 8%.
TRIAL_RADII = np.geomspace(1.0, 12.0, 17)
#: With a trace at each displacement, the radii are smaller by this factor.
GRID_OVER_TRACES = 3.0
#: The most levels in all of the quick fits at each of those scales. Those with more than
#: `FEW_TRIAL_LEVELS` take most of the time, and are made only if the others leave a gross pattern.
FEW_TRIAL_LEVELS, MAX_TRIAL_LEVELS = 12, 48


def stem(name: str) -> str:
    """A parameter's name without the number of its part: "efficiency" for "efficiency:1"."""
    return name.partition(":")[0]


def outer_parameters(problem: Problem) -> list[str]:
    """The parameters to be fitted that no convex fit can find."""
    convex = problem.fitted_contrast_and_offset.values()
    return [name for name in problem.measurement.solved_for if name not in convex]


def with_best_parameters(
    problem: Problem,
    best_fit: Callable[[Problem], Candidate | None],
    progress: Progress,
    signs: tuple[int, ...] = (1, -1),
) -> Problem:
    """`problem` with its `outer_parameters` at the minimum nearest to their present values.

    The best levels depend on the parameters, and the reverse. So each round takes the levels of
    ``best_fit(problem)``, and descends on those and on fewer.
    """
    names = outer_parameters(problem)
    for round_number in range(MAX_ROUNDS if names else 0):
        if (before := best_fit(problem)) is None:
            break
        fewer = [enlarged(before.space, -1)]
        if round_number == 0:
            fewer = [occupied(before.space, before.rho, share) for share in SHARES_CUT]
        levels = sorted({space.dims for space in (space_with_tails(before), *fewer)})
        # A small change of the parameters does not turn over a signal that is nearly explained.
        own = signs if before.has_gross_pattern else sign_of(before.problem.measurement)
        descents = filter(None, (descend(problem, dims, names, progress, own) for dims in levels))
        if (after := min(descents, key=lambda one: one.calibration_score, default=None)) is None:
            break
        values = {name: after.problem.measurement.calibration[name].value for name in names}
        problem = problem.with_measurement(problem.measurement.tuned(values))
        if not before.calibration_score - after.calibration_score > MIN_GAIN_PER_ROUND:
            break
    return problem


def with_rough_axis_scale(
    problem: Problem, progress: Progress, signs: tuple[int, ...] = (1, -1)
) -> Problem:
    """`problem` with each axis scale that is to be fitted at the best of `TRIAL_RADII`.

    A file's axes may be in volts or any other unit, far beyond the reach of a descent. The grids
    of several modes are given the same radius, and the descent then tells them apart.
    """
    measurement, per_radius = problem.measurement, {}
    for name, one in measurement.inexact.items():
        if stem(name) == "axis_scale" and one.fitted:
            geometry = measurement.parts[int(name.partition(":")[2] or 0)].geometry()
            furthest = np.abs(geometry.alphas).max() if isinstance(geometry, Points) else 0
            if isinstance(geometry, Traces):  # they need not surround the state, as a grid does
                furthest = GRID_OVER_TRACES * np.abs(geometry.alphas).max()
            per_radius[name] = one.value / (float(furthest) or 1.0)
    if not per_radius:
        return problem
    scan = _ScanOfScales(problem, per_radius, signs)
    for number, radius in enumerate(TRIAL_RADII, start=1):
        values = ", ".join(f"{radius * scale:.3g}" for scale in per_radius.values())
        progress(f"Fitting the axis scale: trying {values} ({number}/{len(TRIAL_RADII)})")
        scan.try_radius(radius, FEW_TRIAL_LEVELS)
    scan.refine(FEW_TRIAL_LEVELS)
    if scan.best is None or scan.best.has_gross_pattern:
        progress("Fitting the axis scale: trying more levels")
        for radius in TRIAL_RADII:
            scan.try_radius(radius, MAX_TRIAL_LEVELS)
        scan.refine(MAX_TRIAL_LEVELS)
    return scan.at(scan.radius) if scan.best else problem


class _ScanOfScales:
    """Quick fits with the axis scales at `per_radius` times a radius. It keeps the `best`."""

    def __init__(
        self, problem: Problem, per_radius: dict[str, float], signs: tuple[int, ...]
    ) -> None:
        self._problem, self._per_radius, self._signs = problem, per_radius, signs
        self._tried: set[tuple[float, tuple[int, ...]]] = set()
        self.best: Candidate | None = None
        self.radius = 1.0

    def at(self, radius: float) -> Problem:
        scales = {name: radius * scale for name, scale in self._per_radius.items()}
        return self._problem.with_measurement(self._problem.measurement.tuned(scales))

    def try_radius(self, radius: float, most: int) -> None:
        """Fit on those of the trial spaces that are new and have at `most` so many levels."""
        trial = self.at(radius)
        fits, fit = ContrastFit(trial, self._signs), None
        for space in _trial_spaces(trial.measurement):
            if space.dim <= most and (radius, space.dims) not in self._tried:
                self._tried.add((radius, space.dims))
                fit = fits.fit(space.dims, QUICK, fit)
                if fit and (self.best is None or fit.score < self.best.score):
                    self.best, self.radius = fit, radius

    def refine(self, most: int) -> None:
        """Try a third of the way to each neighbour of the best radius."""
        for radius in self.radius * (TRIAL_RADII[1] / TRIAL_RADII[0]) ** (np.array([-1, 1]) / 3):
            self.try_radius(radius, most)


def _trial_spaces(measurement: Measurement) -> list[Space]:
    """A few cut-offs, from 2 levels in each mode to a little beyond the edge of its grid."""
    view, smallest = measurement.field_of_view(), measurement.space.with_modes(1)
    cap = enlarged(smallest, MAX_TRIAL_LEVELS, MAX_TRIAL_LEVELS)
    most = max(with_levels(cap, lambda k, n: min((view.horizon(None, k) or 5) + 3, n)).dims)
    levels = {min(2, most), min(4, most), min(8, most), (most + 1) // 2, most}
    return [smallest.with_modes(count) for count in sorted(levels)]


@dataclass(frozen=True)
class _Coordinate:
    """One parameter of a descent, measured from `start` in units of its `typical` change."""

    name: str
    start: float
    typical: float
    bounds: tuple[float, float]

    @classmethod
    def of(cls, measurement: Measurement, name: str) -> "_Coordinate":
        one, allowed, kind = measurement.calibration[name], allowed_range(name), stem(name)
        typical = one.sigma or TYPICAL_CHANGE * (abs(one.value) if kind == "axis_scale" else 1.0)
        if step := measurement.trial_step(name):
            typical = min(one.sigma or step, step)
        # Two readout errors of 1/2 would leave no signal, and nor would a factor of zero.
        low, high = allowed.low, 0.45 if kind in READOUT else allowed.high
        if kind in ("axis_scale", "efficiency", "contrast", "rabi", "chi", "width"):
            low, high = (one.value / 2, high) if one.value > 0 else (low, one.value / 2)
        ends = np.clip((np.array([low, high]) - one.value) / typical, -MAX_STEPS, MAX_STEPS)
        return cls(name, one.value, typical, (min(ends[0], 0), max(ends[1], 0)))

    def value(self, steps: float) -> float:
        return allowed_range(self.name).clip(self.start + self.typical * steps)


def descend(
    problem: Problem,
    dims: tuple[int, ...],
    names: list[str],
    progress: Progress,
    signs: tuple[int, ...] = (1, -1),
) -> Candidate | None:
    """The fit at the nearest minimum of the deviance over the parameters `names`, by L-BFGS-B."""
    from scipy.optimize import minimize

    measurement = problem.measurement
    coordinates = [_Coordinate.of(measurement, name) for name in names]
    tried: list[Candidate] = []

    def deviance_and_gradient(steps: Array) -> tuple[float, Array]:
        values = {one.name: one.value(t) for one, t in zip(coordinates, steps, strict=True)}
        progress("Fitting " + ", ".join(f"{name} = {value:.4g}" for name, value in values.items()))
        fits = ContrastFit(problem.with_measurement(measurement.tuned(values)), signs)
        if (fit := fits.fit(dims, FINE, tried[-1] if tried else None)) is None:
            return 1e9, np.zeros(len(names))
        tried.append(fit)
        gradient = [one.typical * deviance_derivative(fit, one.name) for one in coordinates]
        return fit.deviance - tried[0].deviance, np.array(gradient)

    limits = {"maxfun": MAX_FITS, "maxls": 6, "ftol": 1e-5, "gtol": 0.05}
    bounds = [one.bounds for one in coordinates]
    minimize(deviance_and_gradient, np.zeros(len(names)), jac=True, bounds=bounds, options=limits)
    return min(tried, key=lambda one: one.deviance, default=None)


def deviance_derivative(fit: Candidate, name: str) -> float:
    """With respect to a parameter. The state is at its optimum, so its own change adds nothing."""
    point, one = fit.point, fit.problem.measurement.calibration[name]
    of_data = float(point.objective.gradient(point.p) @ prediction_derivative(fit, name))
    of_prior = 2 * (one.value - one.centre) / one.sigma**2 if one.sigma else 0.0
    return fit.deviance_slope * of_data + of_prior


def prediction_derivative(fit: Candidate, name: str) -> Array:
    """The derivative of the fit's predictions with respect to the parameter `name`, at fixed ρ.

    The parameter is in the units in which it was recorded, which for a lab file are the file's.
    """
    measurement = fit.problem.fitted.measurement
    one = fit.problem.measurement.calibration[name]
    effects = one.effects or {name: 1.0}
    typical = measurement.trial_step(name) or TYPICAL_CHANGE / max(map(abs, effects.values()))
    step = DIFFERENCE_STEP * (one.sigma or typical)
    return derivative_along(
        measurement, effects, step, lambda moved: map_of(moved, fit.space).forward(fit.rho)
    )


def derivative_along(
    measurement: Measurement,
    effects: Mapping[str, float],
    step: float,
    predict: Callable[[Measurement], Array],
) -> Array:
    """d/dt of `predict`, where each parameter moves by t times its entry in `effects`.

    It is a central difference, or a one-sided one where a parameter is at the end of its range.
    """

    def changes(t: float) -> dict[str, float]:
        return {name: slope * t for name, slope in effects.items()}

    ahead, behind = (t * measurement.can_move(changes(t)) for t in (step, -step))
    ahead = step if ahead == behind else ahead
    ends = [predict(measurement.moved(changes(t))) for t in (ahead, behind)]
    return (ends[0] - ends[1]) / (ahead - behind)
