"""Reasons not to take a joint fit at face value, besides those that any fit can have."""

import numpy as np

from fockfit.checks import Array
from fockfit.estimation.dimension import Choice
from fockfit.estimation.problem import Problem, parameters
from fockfit.estimation.rivals import DIFFERENT, PLAUSIBLE
from fockfit.findings import Finding, fitting, joint
from fockfit.measurements import Measurement
from fockfit.quantities.fidelity import fidelity
from fockfit.spaces import FockArray, Space, levels_text

_TOP_POPULATION = 0.01
_SIGNIFICANT, _LEAST_WEAKER = 5.0, 1e-4  # standard errors, and a share of the signal
_HALO = 0.02
_MOST_LOST = 1e-4


def joint_findings(
    problem: Problem,
    rho: Array,
    space: Space,
    fock: FockArray,
    choice: Choice | None,
    dims_were_chosen: bool,
) -> list[Finding]:
    """Of the fit `rho` on `space`, which is `fock` in the Fock basis."""
    is_cut = not dims_were_chosen or (choice is not None and choice.at_limit)
    found = (_top_levels(rho, space) if is_cut else []) + _cut_off(fock)
    if len(problem.measurement.parts) > 1:
        found += _blind_spots(problem.measurement, rho, space)
        if any(part.affine_signal() for part in problem.measurement.parts):
            found += _beyond_the_grid(problem.measurement, fock) or _weak_signal(
                problem, rho, space
            )
    return found + (_rivals(choice, rho) if choice else [])


def _top_levels(rho: Array, space: Space) -> list[Finding]:
    """A finding for each mode whose last levels are not nearly empty."""
    found = []
    for part, (levels, is_mode) in enumerate(zip(space.dims, space.modes, strict=True)):
        share = space.marginal(rho, part)[-2 if levels > 2 else -1 :].sum()
        if is_mode and share > _TOP_POPULATION and (levels > 1 or space.frame is None):
            where = "two hold" if levels > 2 else "one holds"
            found.append(
                fitting.DIM_TOO_SMALL(
                    f"dim may be too small: of the {levels} levels of part {part}, the top {where} "
                    f"{share:.1%} of the population."
                )
            )
    return found


def _cut_off(fock: FockArray) -> list[Finding]:
    """A finding if the Fock levels of `rho` leave out some of a state fitted in a frame."""
    if (lost := 1 - fock.array.trace().real) <= _MOST_LOST:
        return []
    return [
        fitting.BEYOND_FOCK_LIMIT(
            f"rho is cut off: {lost:.2%} of the fitted state lies beyond its "
            f"{levels_text(fock.space.dims)} levels."
        )
    ]


def levels_in_grid(measurement: Measurement, part: int) -> int:
    """The levels of a part that its points surround; 0 if it has no such points."""
    own = measurement.part_at(part)
    return own.field_of_view().horizon() if own.affine_signal() else 0


def _beyond_the_grid(measurement: Measurement, fock: FockArray) -> list[Finding]:
    found = []
    for part in range(len(fock.space.dims)):
        levels = levels_in_grid(measurement, part)
        populations = fock.space.marginal(fock.array, part)
        # A state's own tail falls off; what a contrast puts there does not.
        is_flat = len(populations) > 2 and populations[-1] > populations[-3] / 2
        levels += levels > 0 and not is_flat
        if levels > 1 and (share := populations[levels:].sum()) > _HALO:
            found.append(
                joint.BEYOND_THE_GRID(
                    f"Part {part}: {share:.1%} of the population lies on the levels from {levels} "
                    "up, outside the grid. A contrast below 1 puts it there, which raises the mean "
                    "photon number and lowers the fidelity and the purity."
                )
            )
    return found


def _weak_signal(problem: Problem, rho: Array, space: Space) -> list[Finding]:
    """Were the trace free, the fit would lower it. Noise alone, with positivity, would raise it."""
    data = problem.fitted
    if data.values is None:
        return []
    weights = 1.0 if data.sigma is None else 1 / data.sigma.ravel()
    predicted = weights * problem.linear_map(space.dims).forward(rho)
    residuals = weights * data.values.ravel() - predicted
    pull, error = -predicted @ residuals, np.linalg.norm(predicted * residuals)
    if pull <= max(_SIGNIFICANT * error, _LEAST_WEAKER * predicted @ predicted):
        return []
    return [
        joint.WEAK_SIGNAL(
            f"The signal is weaker than any state on these levels gives, by {pull / error:.0f} "
            "standard errors. A contrast below 1 does that. It lowers the fidelity and the purity, "
            "and makes the mean photon number grow with dim."
        )
    ]


def _blind_spots(measurement: Measurement, rho: Array, space: Space) -> list[Finding]:
    """What the settings leave open. A frame's state is judged on its own, few levels."""
    found = measurement.field_of_view().blind_spots(rho, space)
    if not found and measurement.size < (needed := parameters(rho, 1e-3)):
        found.append(
            fitting.TOO_FEW_OUTCOMES(
                f"Too few outcomes: {measurement.size} cannot determine a state like this one, "
                f"which takes at least {needed}, so other states may fit equally well."
            )
        )
    return found


def _rivals(choice: Choice, rho: Array) -> list[Finding]:
    """A finding if one of the other fits of the search is another state, and as plausible."""
    overlaps = [1.0]
    for other in choice.rivals:
        assert other.point is not None and choice.point is not None
        limit = choice.point.value + PLAUSIBLE * choice.problem.noise(choice.point).unit
        corner = choice.space.from_fock(other.space.to_fock(other.point.rho))
        if other.point.value <= limit or other.problem.frame:
            held = corner.trace().real
            overlaps.append(held * fidelity(rho, corner / held) if held > 1e-6 else 0.0)
    if min(overlaps) > DIFFERENT:
        return []
    return [
        fitting.OPEN_STATE(
            f"The data leave the state open: another, whose fidelity to this one is "
            f"{min(overlaps):.2f}, fits them about as well."
        )
    ]
