"""The parameters of a pulse, such as a Rabi frequency: whether one is wrong, or is left open.

They place the flops or the lines of each photon number, which no state can move a little. So the
data show a small error in them long before the fit as a whole is poor. A large error can put the
flops of one photon number on those of the next, and a state of many photons may then fit as well.
"""

import numpy as np

from fockfit.estimation.candidate import INSIGNIFICANT_DEVIANCE, Candidate
from fockfit.estimation.contrast import QUICK, ROUGH, ContrastFit, Effort, sign_of
from fockfit.estimation.diagnostics import refits
from fockfit.estimation.diagnostics.finished import FinishedFit
from fockfit.estimation.diagnostics.refits import STRONG_GAIN, Refit
from fockfit.estimation.diagnostics.score_test import ScoreTest
from fockfit.estimation.parameters import descend, stem
from fockfit.estimation.rough import Progress
from fockfit.estimation.scan import trial_values
from fockfit.estimation.sizes import enlarged, refit_limit
from fockfit.findings import Finding, calibration, fitting
from fockfit.options import flag

#: Of the quick fits at other values of a parameter, the best so many are completed.
MOST_ALIASES = 3


def wrong_pulse(fit: FinishedFit) -> list[Finding]:
    """Another value of one such parameter explains the data better, and leaves no poor fit."""
    answer, measurement = fit.answer, fit.answer.problem.measurement
    exact = [name for name, one in measurement.calibration.items() if one.is_exact]
    exact = [name for name in exact if measurement.trial_step(name)]
    if not exact or answer.space.dim > refits.MAX_LEVELS or not refits.can_check_calibration(fit):
        return []
    fit.progress("Checking the calibration")
    test = ScoreTest(answer, exact)
    doubted = [name for name in exact if test.gain(name, []) > STRONG_GAIN]
    tried = filter(None, (_refit(answer, name, fit.progress) for name in doubted))
    best = min(tried, key=lambda one: one.score, default=None)
    if best is None or answer.deviance - best.fit.deviance < STRONG_GAIN:
        return []
    if fit.has(fitting.POOR_FIT) and not best.fit.explains_data:
        return []
    (name,) = best.names
    old, new = (one.problem.measurement.calibration[name].value for one in (answer, best.fit))
    option = f"{flag(stem(name))} {new:.4g}+-{abs(new - old):.1g}"
    return [refits.suspect_finding(answer, best, f"Give it an error, to have it fitted: {option}.")]


def _refit(answer: Candidate, name: str, progress: Progress) -> Refit | None:
    """The best fit on the same levels with `name` free, and the rest as the answer has it."""
    measurement = answer.problem.measurement
    fit = descend(answer.problem, answer.space.dims, [name], progress, sign_of(measurement))
    return Refit((name,), fit) if fit else None


def aliased_pulse(fit: FinishedFit) -> list[Finding]:
    """A distant value within a parameter's stated error fits as well, with another ⟨n̂⟩.

    The intervals are linear in the parameter, and so know only the minimum that the fit is in.
    """
    answer, measurement = fit.answer, fit.answer.problem.measurement
    if fit.has(fitting.POOR_FIT):
        return []
    for name in measurement.solved_for:
        if other := _alias(answer, name):
            old, new = (one.problem.measurement.calibration[name].value for one in (answer, other))
            return [
                calibration.AMBIGUOUS(
                    f"The data cannot tell {name} from the number of photons: {name} = {new:.4g} "
                    f"fits as well as {old:.4g}.",
                    f"Measure it separately, as on the vacuum, and give {flag(stem(name))} a "
                    "smaller error.",
                )
            ]
    return []


def _alias(answer: Candidate, name: str) -> Candidate | None:
    """Such a fit, if there is one. It may have half as many levels again, in the Fock basis."""
    problem, measurement = answer.problem.in_frame(None), answer.problem.measurement
    if not measurement.trial_step(name):
        return None
    fock = answer.space.to_fock(answer.rho, 1e-3).space if answer.space.frame else answer.space
    levels = max(fock.dims)
    if len(values := trial_values(measurement, name, levels)) < 2:
        return None
    dims = enlarged(fock, 2 + levels // 2, refit_limit(fock)).dims

    def fitted(value: float, effort: Effort) -> Candidate | None:
        trial = problem.with_measurement(measurement.tuned({name: value}))
        return ContrastFit(trial, sign_of(measurement)).fit(dims, effort)

    found = measurement.calibration[name].value
    distant = values[np.abs(values - found) > abs(values[1] - values[0])]
    quick = {value: one.deviance for value in distant if (one := fitted(value, QUICK))}
    limit = (fitted(found, ROUGH) or answer).deviance + INSIGNIFICANT_DEVIANCE
    for value in sorted(quick, key=quick.__getitem__)[:MOST_ALIASES]:
        other = fitted(value, ROUGH)
        if other and other.deviance < limit and refits.moves_photons(answer, other):
            return other
    return None
