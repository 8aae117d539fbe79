"""A cheap search for a very different state that fits the data about as well as the answer."""

import numpy as np

from fockfit.estimation.candidate import DIFFERENT_STATES, INSIGNIFICANT_DEVIANCE, Candidate
from fockfit.estimation.diagnostics.finished import FinishedFit
from fockfit.findings import Finding, fitting
from fockfit.solvers.base import physical
from fockfit.solvers.certificate import Point

#: A second eigenvalue below this is not examined, as purifying it could not change the state much.
MIN_SECOND_EIGENVALUE = 0.05
_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def open_state(fit: FinishedFit) -> list[Finding]:
    """Another state fits as well: one of the search's, one that the solver passed, or a purer one.

    Of the solver's states the earliest that fits is taken, which is the furthest from the answer.
    """
    answer, best = fit.answer, fit.answer.point
    if not best.converged or answer.problem.sees_only_populations:
        return []
    limit = best.value + INSIGNIFICANT_DEVIANCE * answer.problem.noise(best).unit + best.tolerance
    points = [point for point in fit.solver_trail if point.value <= limit][:1]
    points += [point for point in _purified(best) if point.value <= limit]
    others = [*fit.search_trail, *(Candidate(answer.problem, answer.space, p) for p in points)]
    if (overlap := min(map(answer.fidelity_to, others), default=1)) > DIFFERENT_STATES:
        return []
    return [
        fitting.OPEN_STATE(
            f"The data leave the state open: another, whose fidelity to this one is {overlap:.2f}, "
            "fits them about as well."
        )
    ]


def _purified(best: Point) -> list[Point]:
    """The state with its two main components made into one pure superposition, in two ways.

    Noise hides the fringes of a cat, and the fit is then the mixture of its halves. On the Bloch
    sphere of the two components, this goes from the fit to the surface, both ways along the axis
    on which the objective curves least.
    """
    values, vectors = np.linalg.eigh(best.rho)
    if len(values) < 2 or values[-2] < MIN_SECOND_EIGENVALUE:
        return []
    axes = vectors[:, -2:] @ _PAULI @ vectors[:, -2:].conj().T
    changes = np.array([best.objective.map.forward(axis) for axis in axes])
    flattest = np.linalg.eigh(np.array([best.hessian(dp) for dp in changes]) @ changes.T)[1][:, 0]
    position = (values[-2] - values[-1]) / 2 * flattest[2]
    half_chord = np.sqrt(position**2 + values[-2] * values[-1])
    step = np.tensordot(flattest, axes, 1)
    return [
        Point(best.objective, physical(best.rho + length * step, len(values)))
        for length in (half_chord - position, -half_chord - position)
    ]
