"""A cheap search for a very different state that fits the data about as well."""

import numpy as np

from fockfit.checks import Array
from fockfit.estimation.problem import Problem
from fockfit.findings import Finding, fitting
from fockfit.quantities.fidelity import fidelity
from fockfit.solvers.base import Solution, physical
from fockfit.solvers.certificate import Point

PLAUSIBLE = 6.0  # a deviance that noise gives readily
DIFFERENT = 0.85  # a fidelity
_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def rival_findings(problem: Problem, solution: Solution, larger: list[Array]) -> list[Finding]:
    """A finding if one is among the `larger` fits, on the solver's trail, or a purer state."""
    best = solution.point
    if not best.converged or problem.measurement.field_of_view().sees_only_populations():
        return []
    limit = best.value + PLAUSIBLE * problem.noise(best).unit + best.tolerance
    passed = [point.rho for point in solution.trail if point.value <= limit][:1]
    rivals = larger + passed + [point.rho for point in _purer(best) if point.value <= limit]
    if (overlap := min((fidelity(best.rho, rho) for rho in rivals), default=1)) > DIFFERENT:
        return []
    return [
        fitting.OPEN_STATE(
            f"The data leave the state open: another, whose fidelity to this one is {overlap:.2f}, "
            "fits them about as well."
        )
    ]


def _purer(best: Point) -> list[Point]:
    """A mixture's two main parts joined into one, both ways along the axis the data see least."""
    values, vectors = np.linalg.eigh(best.rho)
    if len(values) < 2 or values[-2] < 0.05:
        return []
    axes = vectors[:, -2:] @ _PAULI @ vectors[:, -2:].conj().T
    changes = np.array([best.objective.map.forward(axis) for axis in axes])
    weakest = np.linalg.eigh(np.array([best.bend(dp) for dp in changes]) @ changes.T)[1][:, 0]
    # On the Bloch sphere of the two parts, go from the fit along that axis to the surface.
    along = (values[-2] - values[-1]) / 2 * weakest[2]
    reach = np.sqrt(along**2 + values[-2] * values[-1])
    step = np.tensordot(weakest, axes, 1)
    return [
        Point(best.objective, physical(best.rho + length * step, len(values)))
        for length in (reach - along, -reach - along)
    ]
