"""Two signs of a low contrast in a joint fit that need no refit, and so hold at any size."""

import numpy as np

from fockfit.estimation.diagnostics.finished import FinishedFit
from fockfit.findings import Finding, calibration, joint
from fockfit.measurements import Measurement

#: The population that may lie on levels whose rings are outside a grid. With less, the tails of
#: states that fill their grid would be reported. tests/joint/test_joint_fits.py has both cases.
MAX_BEYOND_GRID = 0.02
#: A signal is too weak if it falls short by this many standard errors, and by this share of itself.
#: The share keeps the rounding of exact data from counting.
MIN_SIGNIFICANCE, MIN_SHORTFALL = 5.0, 1e-4


def levels_in_grid(measurement: Measurement, part: int) -> int:
    """The levels of a part that the points of its signal surround; 0 if it has no such points."""
    own = measurement.part_at(part)
    return own.field_of_view().horizon() if own.affine_signal() else 0


def beyond_the_grid(fit: FinishedFit) -> list[Finding]:
    """A mode has population where its grid cannot see it, which is how a fit lowers its signal."""
    fock, findings = fit.in_fock_basis, []
    for part in range(len(fock.space.dims)) if _has_joint_signal(fit) else []:
        levels = levels_in_grid(fit.answer.problem.measurement, part)
        populations = fock.space.marginal(fock.array, part)
        # A state's own tail falls off, and is allowed one more level. What a contrast adds is flat.
        is_flat = len(populations) > 2 and populations[-1] > populations[-3] / 2
        levels += levels > 0 and not is_flat
        if levels > 1 and (share := populations[levels:].sum()) > MAX_BEYOND_GRID:
            findings.append(
                joint.BEYOND_THE_GRID(
                    f"Part {part}: {share:.1%} of the population lies on the levels from {levels} "
                    "up, outside the grid. A contrast below 1 puts it there, which raises the mean "
                    "photon number and lowers the fidelity and the purity."
                )
            )
    return findings


def weak_signal(fit: FinishedFit) -> list[Finding]:
    """The residuals oppose the predictions, so that a free trace would fall below 1.

    Noise alone, with positivity, would raise it.
    """
    data = fit.answer.problem.fitted
    is_explained = fit.has(joint.BEYOND_THE_GRID, calibration.SUSPECT)
    if is_explained or data.values is None or not _has_joint_signal(fit):
        return []
    weights = 1.0 if data.sigma is None else 1 / data.sigma.ravel()
    predicted = weights * fit.answer.point.p
    residuals = weights * data.values.ravel() - predicted
    shortfall, error = -predicted @ residuals, np.linalg.norm(predicted * residuals)
    if shortfall <= max(MIN_SIGNIFICANCE * error, MIN_SHORTFALL * predicted @ predicted):
        return []
    return [
        joint.WEAK_SIGNAL(
            f"The signal is weaker than any state on these levels gives, by "
            f"{shortfall / error:.0f} standard errors. A contrast below 1 does that. It lowers the "
            "fidelity and the purity, and makes the mean photon number grow with dim."
        )
    ]


def _has_joint_signal(fit: FinishedFit) -> bool:
    parts = fit.answer.problem.measurement.parts
    return len(parts) > 1 and any(part.affine_signal() for part in parts)
