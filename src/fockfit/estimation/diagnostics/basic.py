"""The checks of convergence, of the goodness of fit, of the levels and of the settings.

The thresholds here say what is large enough to matter to a reader. They are stated in
docs/findings.md, and tests/estimation/test_diagnostics.py counts their false alarms.
"""

import numpy as np

from fockfit.estimation.candidate import Candidate
from fockfit.estimation.diagnostics.finished import FinishedFit
from fockfit.estimation.goodness import misfit_of
from fockfit.estimation.problem import Problem, is_possible, parameter_count
from fockfit.estimation.sizes import modes_of, occupied, with_levels
from fockfit.findings import Finding, fitting
from fockfit.solvers import auto
from fockfit.solvers.base import Settings
from fockfit.spaces import levels_text

#: The population that the top levels of a mode may hold, and the share of the shots that least
#: squares may overlook. Either changes a fidelity by about as much.
MAX_TOP_POPULATION, MAX_UNRECORDED = 0.01, 0.01
#: The population of a state in a frame that may be lost on the way to the Fock basis.
MAX_LOST = 1e-4


def not_converged(fit: FinishedFit) -> list[Finding]:
    """The certificate's gap exceeds its tolerance."""
    point = fit.answer.point
    if point.converged:
        return []
    return [
        fitting.NOT_CONVERGED(
            f"The fit did not converge: its {fit.answer.problem.estimator} objective may lie "
            f"{point.gap:.2g} above the optimum, where {point.tolerance:.2g} is allowed, so the "
            "state may be wrong.",
            fit.advice_if_not_converged,
        )
    ]


def poor_fit(fit: FinishedFit) -> list[Finding]:
    """The residuals are larger than the noise, or form a pattern."""
    answer = fit.answer
    if (misfit := misfit_of(answer.problem, answer.space, answer.point)) is None:
        return []
    if answer.point.converged and _likelihood_fits_well(answer):
        return [
            fitting.LEAST_SQUARES_BIASED(
                f"Least squares is biased here: {misfit}, yet a state on the same levels fits "
                "these counts well.",
                'Use estimator="likelihood", which finds it.',
            )
        ]
    causes = [] if answer.point.converged else ["the fit did not converge"]
    if fit.may_need_more_levels:
        causes.append(f"dim {levels_text(answer.space.dims)} is too small")
    causes.append(answer.problem.measurement.field_of_view().pitfalls())
    return [fitting.POOR_FIT(f"Poor fit: {misfit}.", f"Likely causes: {'; '.join(causes)}.")]


def _likelihood_fits_well(answer: Candidate) -> bool:
    """Whether a misfit is the fault of least squares alone, which neglects the rare outcomes."""
    if answer.problem.likelihood or answer.problem.data.counts is None:
        return False
    problem = Problem(answer.problem.data, "likelihood", frame=answer.space.frame)
    if not is_possible(objective := problem.objective(answer.space.dims)):
        return False
    return misfit_of(problem, answer.space, auto.solve(objective, Settings()).point) is None


def too_few_levels(fit: FinishedFit) -> list[Finding]:
    """The last levels of a mode are not nearly empty.

    Two levels count, since a state of one parity leaves every other level empty. A single level
    of a frame is a Gaussian state, which may well be all that is needed.
    """
    space, findings = fit.answer.space, []
    for mode in modes_of(space) if fit.may_need_more_levels else []:
        levels = space.dims[mode]
        share = space.marginal(fit.answer.rho, mode)[-2 if levels > 2 else -1 :].sum()
        if share > MAX_TOP_POPULATION and (levels > 1 or space.frame is None):
            whose = f" of part {mode}" if space.is_joint else ""
            top = "two hold" if levels > 2 else "one holds"
            findings.append(
                fitting.DIM_TOO_SMALL(
                    f"dim may be too small: of the {levels} levels{whose}, the top {top} "
                    f"{share:.1%} of the population."
                )
            )
    return findings


def unrecorded_shots(fit: FinishedFit) -> list[Finding]:
    """Least squares was given frequencies within a window that does not hold the state."""
    problem, data = fit.answer.problem, fit.answer.problem.data
    if problem.likelihood or data.counting is None or data.shots is not None:
        return []
    outside = np.abs(1 - np.bincount(data.counting.groups, fit.answer.point.p)).max()
    if outside <= MAX_UNRECORDED:
        return []
    return [
        fitting.LEAST_SQUARES_BIASED(
            "Least squares is biased here: it takes the counts to be all the shots, but the "
            f"fitted state leaves {outside:.0%} of them unrecorded.",
            "Give the number of shots, or use the likelihood.",
        )
    ]


def beyond_fock_limit(fit: FinishedFit) -> list[Finding]:
    """The Fock levels that `rho` may have leave out some of a state that was fitted in a frame."""
    fock = fit.in_fock_basis
    if (lost := 1 - fock.array.trace().real) <= MAX_LOST:
        return []
    return [
        fitting.BEYOND_FOCK_LIMIT(
            f"rho is cut off: {lost:.2%} of the fitted state lies beyond its "
            f"{levels_text(fock.space.dims)} levels."
        )
    ]


def blind_spots(fit: FinishedFit) -> list[Finding]:
    """The settings cannot determine a state like this one, however many shots are taken."""
    answer = fit.answer
    view = answer.problem.measurement.field_of_view()
    spots = view.blind_spots(answer.rho, answer.space)
    if spots and not view.misses_coherences():
        return spots  # they say more than a count of the outcomes does
    return spots + _too_few_outcomes(answer)


def _too_few_outcomes(answer: Candidate) -> list[Finding]:
    """There are fewer outcomes than the state has parameters on the N levels that it occupies.

    It takes at least 2N − 1 to tell even a pure state from its neighbours, or N for populations.
    """
    space, measurement = answer.space, answer.problem.measurement
    used = occupied(space, answer.rho, MAX_TOP_POPULATION)
    used = with_levels(used, lambda mode, levels: max(levels, min(2, space.dims[mode])))
    count = parameter_count(space.moved(answer.rho, used), cut=1e-3)
    needed = max(count, min(used.dim**2 - 1, 2 * used.dim - 1))
    if measurement.size < needed and answer.problem.sees_only_populations:
        needed = used.dim
    if measurement.size >= needed:
        return []
    return [
        fitting.TOO_FEW_OUTCOMES(
            f"Too few outcomes: {measurement.size} cannot determine a state like this one, which "
            f"takes at least {needed}, so other states may fit equally well."
        )
    ]
