"""Uncertain and fitted parameters, as further unknowns of a fit's linear system.

Each is counted in units of its own room: its stated error, or for a fitted one about its own size.
Parameter j, if off by one such unit, moves the estimate of ρ along `directions[j]`.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from fockfit.checks import Array
from fockfit.estimation.parameters import derivative_along
from fockfit.estimation.problem import Problem
from fockfit.maps import pack
from fockfit.measurements import Measurement
from fockfit.solvers.certificate import Point
from fockfit.spaces import Space
from fockfit.uncertainty.information import Experiment, Information
from fockfit.uncertainty.systems import System

_DIFFERENCE = 1e-3  # of a parameter's room, in a numerical derivative
_SCALE_ROOM = 0.3  # of a fitted axis scale, as a share of it; further out nothing is linear


@dataclass(frozen=True)
class Sensitivity:
    """What the data say of the inexact parameters, in the order of `names`."""

    names: list[str]
    rooms: Array
    #: Which are solved for, and which of those have no stated error.
    solved: Array
    free: Array
    #: The information that each shares with pack(ρ), and that they share with each other.
    with_state: Array
    with_others: Array
    #: The gradient of ln L and of the stated errors' ln P, at the fit.
    score: Array

    @classmethod
    def of(
        cls,
        problem: Problem,
        space: Space,
        experiment: Experiment,
        information: Information,
        reference: Point,
        rho: Array,
        unit: float,
    ) -> "Sensitivity":
        """At the fit `rho`, from the `reference` point beside it."""
        known, solved_for = problem.measurement.inexact, problem.measurement.solved_for
        rooms = np.array([_room(problem.measurement, name) for name in known])

        def response(measurement: Measurement, name: str, room: float) -> Array:
            effects = {own: slope * room for own, slope in known[name].effects.items()}
            return derivative_along(
                measurement, effects, _DIFFERENCE, partial(_predicted, space, rho)
            )

        changes = [
            response(experiment.measurement, *pair) for pair in zip(known, rooms, strict=True)
        ]
        bent = np.array([information.bend(change) for change in changes])
        with_state = np.array([pack(information.map.adjoint(row)) for row in bent])
        score = with_state @ pack(reference.rho - rho)
        pull = -reference.objective.slope(reference.p) / (2 * unit)
        for k, (name, one) in enumerate(known.items()):
            if name in solved_for:
                fitted = problem.fitted.measurement
                is_same = fitted is experiment.measurement
                score[k] += pull @ (changes[k] if is_same else response(fitted, name, rooms[k]))
                score[k] += (one.centre - one.value) / one.sigma if one.sigma else 0.0
        solved = np.array([name in solved_for for name in known])
        free = np.array([not one.sigma for one in known.values()])
        return cls(
            list(known), rooms, solved, free, with_state, bent @ np.transpose(changes), score
        )


def _predicted(space: Space, rho: Array, measurement: Measurement) -> Array:
    return measurement.map_on(space).forward(rho)


def _room(measurement: Measurement, name: str) -> float:
    one = measurement.calibration[name]
    if one.sigma:
        return one.sigma
    if name == "offset" and (signal := measurement.affine_signal()):
        return abs(signal.contrast * signal.peak / one.effects[name])
    return abs(one.value) * (_SCALE_ROOM if name == "axis_scale" else 1.0)


class Nuisances:
    """The parameters of `sensitivity` eliminated from `system`, whose right side is `score`."""

    def __init__(self, sensitivity: Sensitivity, system: System, score: Array) -> None:
        self.names, self.rooms, solved = sensitivity.names, sensitivity.rooms, sensitivity.solved
        shared = system.scaled(sensitivity.with_state)
        #: As vectors of `system`.
        self.directions = mimics = system.solve(shared)
        # What no change of state can mimic. This form is stationary, so a rough solve will do.
        left = sensitivity.with_others - shared @ mimics.T - mimics @ shared.T
        left += mimics @ (mimics + system.times(mimics)).T
        strengths, axes = np.linalg.eigh(left[np.ix_(solved, solved)])
        inverse = np.zeros_like(left)
        inverse[np.ix_(solved, solved)] = axes / (1 + np.maximum(strengths, 0)) @ axes.T
        #: The direct estimates of the parameters, less the fit's values.
        self.steps = inverse @ (sensitivity.score - mimics @ score)
        # An error of a parameter that is held passes on to those that are solved for.
        passed = (np.eye(len(left)) - inverse @ left)[:, ~solved]
        #: The covariance of the parameters' errors, and the part that only their room limits.
        self.covariance = inverse + passed @ passed.T
        self.from_room = inverse[:, sensitivity.free] @ inverse[sensitivity.free]

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        """Random errors of the estimate, as vectors of the system. Their variance is exact."""
        standard = np.linalg.qr(rng.standard_normal((count, len(self.names))))[0] * np.sqrt(count)
        variances, axes = np.linalg.eigh(self.covariance)
        return standard @ (axes * np.sqrt(np.maximum(variances, 0))).T @ self.directions
