"""Outer searches for the parameters in which a fit is not convex, such as the scale of the axes.

Each makes a bounded number of convex fits, so its time is bounded and its result repeatable.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.estimation.contrast import CONVEX, FINE, GLANCE, ContrastFit, Settled
from fockfit.estimation.dimension import score
from fockfit.estimation.problem import Problem
from fockfit.measurements import Measurement
from fockfit.measurements.calibrated import RANGES, READOUT
from fockfit.measurements.geometry import Points
from fockfit.quantities.base import Range

Report = Callable[[str], None]

#: The furthest point of a grid is taken to lie between these radii of phase space.
_RADII, _SCALES_TRIED = (1.0, 12.0), 17
_MOST_LEVELS = 48  # in the first look at each scale
_MOST_FITS = 30  # of one descent
_DIFFERENCE = 1e-3  # of a typical change, in a numerical derivative
#: A typical change of a parameter that has no stated error, as a share of its value or of 1.
_TYPICAL = 0.02
_FURTHEST = 20.0  # typical changes, in one descent


def searched(measurement: Measurement) -> list[str]:
    """The parameters that only an outer search can fit."""
    return [name for name in measurement.solved_for if name not in CONVEX]


def rough_scale(problem: Problem, signs: tuple[int, ...], report: Report) -> Problem:
    """`problem` with the scale of its axes that scores best, of all that a lab could have used."""
    measurement = problem.measurement
    geometry, start = measurement.geometry(), measurement.calibration["axis_scale"].value
    radius = float(np.abs(geometry.alphas if isinstance(geometry, Points) else 0).max()) or 1.0
    best, least = problem, np.inf
    for step, factor in enumerate(np.geomspace(*_RADII, _SCALES_TRIED) / radius):
        report(f"Fitting the axis scale: trying {start * factor:.3g} ({step + 1}/{_SCALES_TRIED})")
        trial = problem.with_measurement(measurement.tuned({"axis_scale": start * factor}))
        most = min(trial.measurement.field_of_view().horizon() + 3, _MOST_LEVELS)
        fits, found = ContrastFit(trial, signs), None
        for dim in sorted({min(2, most), min(4, most), min(8, most), (most + 1) // 2, most}):
            found = fits.at(dim, GLANCE, found)
            if found and (scored := score(found.problem, found.point)) < least:
                best, least = trial, scored
    return best


@dataclass(frozen=True)
class _Axis:
    """One parameter of a descent, in steps of its `typical` change from `start`."""

    name: str
    start: float
    typical: float
    steps: tuple[float, float]

    @classmethod
    def of(cls, measurement: Measurement, name: str) -> "_Axis":
        one, allowed = measurement.calibration[name], RANGES.get(name, Range())
        typical = one.sigma or _TYPICAL * (abs(one.value) if name == "axis_scale" else 1.0)
        low, high = allowed.low, 0.45 if name in READOUT else allowed.high
        if name in ("axis_scale", "efficiency"):  # neither may reach zero
            low, high = (one.value / 2, high) if one.value > 0 else (low, one.value / 2)
        ends = np.clip((np.array([low, high]) - one.value) / typical, -_FURTHEST, _FURTHEST)
        return cls(name, one.value, typical, (min(ends[0], 0), max(ends[1], 0)))

    def value(self, steps: float) -> float:
        return RANGES.get(self.name, Range()).clip(self.start + self.typical * steps)


def descended(
    problem: Problem, dim: int, signs: tuple[int, ...], report: Report, names: list[str]
) -> Settled | None:
    """The nearest minimum of the deviance over the parameters `names`, on `dim` levels."""
    from scipy.optimize import minimize

    measurement = problem.measurement
    axes = [_Axis.of(measurement, name) for name in names]
    tried: list[Settled] = []

    def deviance(steps: Array) -> tuple[float, Array]:
        values = {axis.name: axis.value(t) for axis, t in zip(axes, steps, strict=True)}
        report("Fitting " + ", ".join(f"{name} = {value:.4g}" for name, value in values.items()))
        fits = ContrastFit(problem.with_measurement(measurement.tuned(values)), signs)
        if (found := fits.at(dim, FINE, tried[-1] if tried else None)) is None:
            return 1e9, np.zeros(len(axes))
        tried.append(found)
        slopes = [_slope(found, axis.name, axis.typical) for axis in axes]
        return found.deviance - tried[0].deviance, np.array(slopes)

    limits = {"maxfun": _MOST_FITS, "maxls": 6, "ftol": 1e-5, "gtol": 0.05}
    bounds = [axis.steps for axis in axes]
    minimize(deviance, np.zeros(len(axes)), jac=True, bounds=bounds, options=limits)
    return min(tried, key=lambda one: one.deviance, default=None)


def derivative(
    measurement: Measurement, name: str, predict: Callable[[Measurement], Array]
) -> Array:
    """The change of `predict` for a unit change of the parameter `name`, in its recorded units."""
    one = measurement.calibration[name]
    effects = one.effects or {name: 1.0}
    step = _DIFFERENCE * (one.sigma or _TYPICAL / max(map(abs, effects.values())))
    return along(measurement, effects, step, predict)


def along(
    measurement: Measurement,
    effects: Mapping[str, float],
    step: float,
    predict: Callable[[Measurement], Array],
) -> Array:
    """The derivative of `predict` along `effects`, from the side on which the ranges leave room."""

    def is_allowed(length: float) -> bool:
        return measurement.can_move({name: slope * length for name, slope in effects.items()})

    ahead, behind = (length * is_allowed(length) for length in (step, -step))
    ahead = step if ahead == behind else ahead
    ends = [measurement.moved({k: v * t for k, v in effects.items()}) for t in (ahead, behind)]
    return (predict(ends[0]) - predict(ends[1])) / (ahead - behind)


def response(found: Settled, name: str) -> Array:
    """How the predictions of the fitted state change with the parameter `name`."""
    space, rho = found.problem.space(found.point.objective.map.dims), found.point.rho
    return derivative(
        found.problem.fitted.measurement, name, lambda one: one.map_on(space).forward(rho)
    )


def _slope(found: Settled, name: str, typical: float) -> float:
    """Of the deviance. At an optimum the state's own change adds nothing to it."""
    point, one = found.point, found.problem.measurement.calibration[name]
    slope = found.per_unit * float(point.objective.slope(point.p) @ response(found, name))
    return typical * (slope + (2 * (one.value - one.centre) / one.sigma**2 if one.sigma else 0))
