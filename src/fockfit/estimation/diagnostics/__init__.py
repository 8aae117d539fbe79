"""The last step of a fit: the reasons not to take it at face value.

A check is a function of the `FinishedFit` that returns its findings. It may refit the data to
answer its own question, on the fit's levels or on cut-offs near them, but never changes the
answer. To add a check, write such a function and list it in `CHECKS`.
"""

from collections.abc import Callable
from dataclasses import replace

from fockfit.estimation.diagnostics import basic, fitted_parameters, joint_signal, open_state
from fockfit.estimation.diagnostics.exact_detector import wrong_detector
from fockfit.estimation.diagnostics.exact_signal import wrong_signal
from fockfit.estimation.diagnostics.finished import FinishedFit
from fockfit.estimation.diagnostics.impossible_moments import impossible_moments
from fockfit.estimation.diagnostics.pulse import aliased_pulse, wrong_pulse
from fockfit.findings import Finding

#: In the order in which their findings are shown. Each sees the findings of those before it.
CHECKS: tuple[Callable[[FinishedFit], list[Finding]], ...] = (
    basic.not_converged,
    basic.poor_fit,
    impossible_moments,
    basic.too_few_levels,
    basic.unrecorded_shots,
    basic.beyond_fock_limit,
    basic.blind_spots,
    open_state.open_state,
    joint_signal.beyond_the_grid,
    fitted_parameters.conflicts,
    fitted_parameters.ambiguity,
    aliased_pulse,
    wrong_pulse,
    wrong_signal,
    wrong_detector,
    joint_signal.weak_signal,
)


def run_checks(fit: FinishedFit) -> list[Finding]:
    """The findings of all the checks."""
    for check in CHECKS:
        fit = replace(fit, findings=(*fit.findings, *check(fit)))
    return list(fit.findings)
