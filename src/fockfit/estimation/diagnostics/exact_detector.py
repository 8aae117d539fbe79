"""Whether an efficiency, a noise or a readout error that was taken as exact is wrong.

A photon counter's parameters change its data in ways that no state can imitate, so they are always
checked. Those of a homodyne or heterodyne detector can be traded against the state, and show only
if the correction asks for an unphysical one. They are checked only after a poor fit.
"""

from fockfit.estimation.candidate import Candidate
from fockfit.estimation.diagnostics import refits
from fockfit.estimation.diagnostics.finished import FinishedFit
from fockfit.estimation.diagnostics.refits import CLEAR_GAIN, STRONG_GAIN, Refit
from fockfit.estimation.parameters import descend, prediction_derivative, stem
from fockfit.estimation.rough import Progress
from fockfit.findings import Finding, fitting
from fockfit.measurements import Measurement
from fockfit.measurements.calibrated import RANGES, READOUT, allowed_range
from fockfit.options import flag

#: The deviance that a detector's parameters must gain. It is twice that of one parameter, since
#: up to four are freed together. A lower one would report small faults that move no figure.
#: No benchmark measures it; tests/lab/test_calibration_cases.py has right and wrong detectors.
MIN_DETECTOR_GAIN = 2 * STRONG_GAIN
#: A joint fit on more levels than this is not checked, since that takes dozens of refits.
MAX_JOINT_DIM = 64


def wrong_detector(fit: FinishedFit) -> list[Finding]:
    """Other values of a detector's parameters explain the data better."""
    answer, is_poor = fit.answer, fit.has(fitting.POOR_FIT)
    measurement = answer.problem.measurement
    if measurement.affine_signal() or not refits.can_check_calibration(fit):
        return []
    if fit.has(fitting.DIM_TOO_SMALL) or (
        answer.space.is_joint and answer.space.dim > MAX_JOINT_DIM
    ):
        return []
    exact = _exact_parameters(answer)
    is_measurable = bool(exact) and all(name in measurement.measurable for name in exact)
    if not (is_poor or is_measurable):
        return []
    doubted = [name for name in exact if _local_gain(answer, name) > (0 if is_poor else CLEAR_GAIN)]
    if not doubted:
        return []
    fit.progress("Checking the calibration")

    def refit(names: list[str]) -> list[Refit]:
        free = names and _refit(answer, names, is_measurable, fit.progress)
        return [Refit(tuple(names), free)] if free else []

    # Each kind of parameter is freed in all the parts at once, and the readout errors as a pair.
    kinds = dict.fromkeys(stem(name) for name in doubted if stem(name) not in READOUT)
    tried = [one for kind in kinds for one in refit([n for n in exact if stem(n) == kind])]
    tried += refit([name for name in exact if name in READOUT])
    if len({*map(stem, exact)}) > 2 and not any(one.fit.explains_data for one in tried):
        tried += refit(exact)
    best = min(tried, key=lambda one: one.score, default=None)
    if best is None or not _is_better(best.fit, answer, is_measurable):
        return []
    return [refits.suspect_finding(answer, best, _remedy(best.fit.problem.measurement, best.names))]


def _exact_parameters(answer: Candidate) -> list[str]:
    """The parameters of the detectors that the fit did not move.

    Readout errors are left out if the number of shots is unknown, and in a joint system.
    """
    measurement, data = answer.problem.measurement, answer.problem.data
    names = [
        name if len(measurement.parts) == 1 else f"{name}:{number}"
        for number, part in enumerate(measurement.parts)
        for name in part.parameters
        if name in RANGES
    ]
    has_readout = len(measurement.parts) == 1 and (data.counts is None or data.shots is not None)
    unmoved = [name for name in names if name not in measurement.solved_for]
    return [name for name in unmoved if has_readout or stem(name) not in READOUT]


def _local_gain(fit: Candidate, name: str) -> float:
    """The deviance that one Newton step in a parameter gains with the state held fixed.

    Freeing the state too can only gain more. It is 0 if the parameter's range forbids the step.
    """
    point, change = fit.point, prediction_derivative(fit, name)
    slope, curvature = point.objective.gradient(point.p) @ change, change @ point.hessian(change)
    allowed, value = allowed_range(name), fit.problem.measurement.calibration[name].value
    if value == (allowed.low if slope > 0 else allowed.high) or not curvature > 0:
        return 0.0
    return float(fit.deviance_slope * slope**2 / (2 * curvature))


def _refit(
    answer: Candidate, names: list[str], is_measurable: bool, progress: Progress
) -> Candidate | None:
    """The best fit with `names` free: on any cut-off if they are measurable, else on the same."""
    problem, measurement = answer.problem, answer.problem.measurement
    if not is_measurable:
        held = problem.with_measurement(measurement.with_free())
        return descend(held, answer.space.dims, names, progress)
    free = problem.with_measurement(measurement.with_free(*names)).in_frame(None)
    extra = refits.EXTRA_LEVELS_IF_RESIZED if answer.space.frame else refits.EXTRA_LEVELS
    return refits.refit_on(free, refits.cutoffs_around(answer.space, extra), (1,), progress)


def _is_better(free: Candidate, answer: Candidate, is_measurable: bool) -> bool:
    if is_measurable:
        return refits.deviance_gained(answer.problem, free) > MIN_DETECTOR_GAIN
    # A weaker correction lifts the state clear of positivity whatever is wrong, and that alone
    # gains up to one unit for each element of ρ.
    gain = answer.deviance - free.deviance
    return gain > MIN_DETECTOR_GAIN + free.space.dim**2 and free.explains_data


def _remedy(measurement: Measurement, names: tuple[str, ...]) -> str:
    """The options with the values found, as a list where an option takes several."""
    values: dict[str, list[str]] = {}
    for name in names:
        option = "readout" if name in READOUT else stem(name)
        values.setdefault(option, []).append(f"{measurement.calibration[name].value:.3g}")
    flags = " ".join(f"{flag(option)} {','.join(own)}" for option, own in values.items())
    return f"Measure the detector separately and give the result; these data suggest {flags}."
