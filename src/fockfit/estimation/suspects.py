"""Whether a calibration that was taken as exact is wrong. docs/calibration.md has the rules."""

from dataclasses import dataclass

import numpy as np

from fockfit.estimation.ambiguity import parameter_findings
from fockfit.estimation.calibrating import PER_LEVEL, akaike, calibrated
from fockfit.estimation.contrast import CONVEX, GLANCE, ROUGH, ContrastFit, Settled, signal_of
from fockfit.estimation.dimension import Choice
from fockfit.estimation.parameter_search import Report, descended, response
from fockfit.estimation.problem import Problem
from fockfit.estimation.score_test import ScoreTest
from fockfit.findings import Finding, calibration, fitting
from fockfit.measurements import Measurement
from fockfit.measurements.calibrated import RANGES, READOUT
from fockfit.options import flag
from fockfit.quantities.mean_photons import MeanPhotons
from fockfit.solvers.certificate import Point
from fockfit.spaces import Moments, occupied_levels

# These were set on simulated grids other than those that docs/calibration.md reports.
_MARKED = 11.0  # a gain in deviance from one more parameter
_CLEAR = 7.0  # a gain that counts if the contrast falls
_HINTED = 1.5  # one that counts if that also moves the photon number
_MOVED = 0.05  # by this share of itself
_IMMATERIAL = 0.004  # a change of the contrast, or of the offset over the peak, that nobody needs
_PER_PARAMETER = 6.0  # what a second parameter must gain in score to be named too
_MOST_LEVELS = 40  # of the searches; larger states are tested on their own levels
_MANY_IN_FRAME = 16  # levels
_GROSS = 0.3  # a correlation of neighbouring residuals, from which any scale is tried
_NEARLY_GAUSSIAN = 0.3  # the share of the photons that is left in the frame of such a state
_FEWEST = 30  # outcomes, below which any parameter helps
_EXACT = 1e-9  # of ‖b‖²: residuals that no calibration needs to explain
_SIGNAL = (*CONVEX, "axis_scale")


@dataclass(frozen=True)
class _Suspect:
    """The parameters `names`, and the `choice` that freeing them gives."""

    names: tuple[str, ...]
    choice: Choice

    @property
    def score(self) -> float:
        return akaike(self.settled) + _PER_PARAMETER * len(self.names)

    @property
    def settled(self) -> Settled:
        assert self.choice.point is not None
        return Settled(self.choice.problem, self.choice.point)


def calibration_findings(
    problem: Problem, point: Point, findings: list[Finding], report: Report
) -> list[Finding]:
    """All that is wrong with the calibration of the fit `point`, which has these `findings`."""
    own = parameter_findings(problem, point)
    return own or _suspect_findings(problem, point, findings, report)


def _suspect_findings(
    problem: Problem, point: Point, findings: list[Finding], report: Report
) -> list[Finding]:
    """A finding if freeing parameters explains the data better than the fit `point` does."""
    measurement, codes = problem.measurement, {finding.code for finding in findings}
    is_exact = point.objective.quadratic and point.value <= _EXACT * getattr(
        point.objective, "scale", 0
    )
    if is_exact or not point.converged or not measurement.space.is_mode:
        return []
    fit, is_poor = Settled(problem, point), fitting.POOR_FIT.name in codes
    if fitting.LEAST_SQUARES_BIASED.name in codes or len(point.objective.active) < _FEWEST:
        return []
    if measurement.affine_signal() is not None:
        report("Checking the calibration")
        return _Signal(fit, is_poor, report).findings()
    return [] if fitting.DIM_TOO_SMALL.name in codes else _of_detector(fit, is_poor, report)


def _freed(problem: Problem, names: tuple[str, ...]) -> Problem:
    """With `names` fitted, besides the contrast and the offset if they were solved for already."""
    already = [name for name in problem.measurement.solved_for if name in CONVEX]
    return problem.with_measurement(problem.measurement.with_free(*already, *names))


class _Signal:
    """The check of a contrast, an offset and an axis scale."""

    def __init__(self, fit: Settled, is_poor: bool, report: Report) -> None:
        self._fit, self._is_poor, self._report = fit, is_poor, report
        measurement, rho = fit.problem.measurement, fit.point.rho
        self._signal = signal_of(measurement)
        self._sign = int(np.sign(self._signal.contrast))
        self._open = [name for name in _SIGNAL if name not in measurement.solved_for]
        self._dim = len(rho) if occupied_levels(rho, 0.4) > _MOST_LEVELS - 8 else None
        self._most = min(len(rho) + 3, _MOST_LEVELS)

    def findings(self) -> list[Finding]:
        if self._dim and not (self._is_poor or self._is_off()):
            return []  # on so many levels, the searches are slow
        suspects = sorted(self._suspects(), key=lambda one: one.score)
        if not suspects or self._is_immaterial(best := suspects[0]):
            return []
        rivals = [
            one.names
            for one in suspects
            if one.score < best.score + PER_LEVEL and not set(best.names) & set(one.names)
        ]
        return [_finding(self._fit, _without_bias(best), best.names, rivals)]

    def _is_off(self) -> bool:
        """Whether the fit's own residuals ask for another contrast, or else another offset."""
        names = [name for name in CONVEX if name in self._open][:1]
        return any(ScoreTest(self._fit, names).gain(name, []) > _CLEAR for name in names)

    def _is_large_in_frame_too(self) -> bool:
        """Whether the frame saves so few levels that the Fock basis is the quicker to search."""
        rho = self._fit.point.rho
        if self._dim or self._fit.problem.frame is None or len(rho) <= _MANY_IN_FRAME:
            return False
        fock = self._fit.problem.space(len(rho)).to_fock(rho).normalised()
        return occupied_levels(fock, 0.02) <= _MOST_LEVELS - 8

    def _suspects(self) -> list[_Suspect]:
        """The contrast is freed first, since a halo of high levels hides it from any local test."""
        has_trace = "contrast" in self._open and self._signal.shows_trace
        contrast = self._suspect("contrast") if has_trace else None
        base = contrast.settled if contrast else self._fit
        test = ScoreTest(base, list(_SIGNAL))
        free = [name for name in _SIGNAL if name not in self._open] + ["contrast"] * has_trace
        asks = {name: test.gain(name, free) > _MARKED for name in _SIGNAL[1:] if name in self._open}
        suspects, is_gross = [], self._is_poor and _is_gross(base)
        if contrast is not None:
            old, new = (
                one.problem.measurement.calibration["contrast"].value for one in (self._fit, base)
            )
            is_lower = abs(new) < abs(old)
            is_off = test.gain("contrast", free, new - old) > (_CLEAR if is_lower else _MARKED)
            if is_off or (is_lower and self._gains(contrast)):
                suspects.append(contrast)
            if is_off and not is_lower:  # no pulse has too much contrast, but axes can be too wide
                asks["axis_scale"] = "axis_scale" in self._open
        if asks.get("offset") or (is_gross and "offset" in self._open):
            suspects.append(self._suspect("offset"))
            suspects += [self._suspect("contrast", "offset")] if has_trace else []
        if is_gross and has_trace:
            suspects.append(self._suspect(*(n for n in CONVEX if n in self._open), flipped=True))
        if self._dim is None and (asks.get("axis_scale") or (is_gross and "axis_scale" in asks)):
            suspects.append(self._suspect("axis_scale"))
            if is_gross and all(_is_gross(one.settled) for one in suspects):
                suspects.append(self._suspect("axis_scale", anywhere=True))
        return [one for one in suspects if one is contrast or self._gain(one) > _MARKED]

    def _suspect(self, *names: str, flipped: bool = False, anywhere: bool = False) -> _Suspect:
        problem, most = _freed(self._fit.problem, names), self._most
        if "axis_scale" in names:
            problem, most = problem.in_frame(None), _MOST_LEVELS if anywhere else most + 8
        elif self._is_large_in_frame_too():
            problem, most = problem.in_frame(None), _MOST_LEVELS
        signs = (-self._sign if flipped else self._sign,)

        def search(framed: bool) -> _Suspect:
            how = GLANCE if self._dim else ROUGH, signs, most, anywhere
            return _Suspect(names, calibrated(problem, self._dim, framed, self._report, *how))

        found = search(framed=False)
        if self._is_poor or self._dim or problem.frame or most == _MOST_LEVELS:
            return found
        # A halo also keeps a fit from finding its frame.
        moments = Moments.of(found.settled.point.rho)
        is_gaussian = moments.photons_in_frame < _NEARLY_GAUSSIAN * moments.photons
        return search(framed=True) if is_gaussian else found

    def _gain(self, suspect: _Suspect) -> float:
        """The deviance that its parameters gain on its own levels, where no halo stands in."""
        free = suspect.settled
        problem = _freed(self._fit.problem, ()).in_frame(free.problem.frame)
        held = ContrastFit(problem, (self._sign,)).at(suspect.choice.dim, ROUGH, free)
        return np.inf if held is None else held.deviance - free.deviance

    def _gains(self, lower: _Suspect) -> bool:
        """Positivity favours a higher contrast, so a lower one need gain little to count."""
        return self._gain(lower) > (_HINTED if _moves_photons(self._fit, lower.settled) else _CLEAR)

    def _is_immaterial(self, suspect: _Suspect) -> bool:
        old, new = self._signal, signal_of(suspect.choice.problem.measurement)
        change = (abs(new.gain - old.gain) + 10 * abs(new.floor - old.floor) / old.peak) / abs(
            old.gain
        )
        change += 2 * abs(new.axis_scale / old.axis_scale - 1)
        return change < _IMMATERIAL and not _moves_photons(self._fit, suspect.settled)


def _without_bias(suspect: _Suspect) -> Settled:
    """Its fit, with the values that the residuals ask for: positivity inflates a free contrast."""
    fit, names = suspect.settled, list(suspect.names)
    if not set(names) <= set(CONVEX) or _is_gross(fit):
        return fit
    test, measurement = ScoreTest(fit, names), fit.problem.measurement
    values = {n: measurement.calibration[n].value + test.step(n, names)[0] for n in names}
    return Settled(fit.problem.with_measurement(measurement.tuned(values)), fit.point)


def _is_gross(fit: Settled) -> bool:
    """Whether the residuals are more pattern than noise."""
    values, pairs = fit.problem.data.values, fit.problem.measurement.field_of_view().neighbours()
    if values is None or pairs is None:
        return True
    first, second = (values.ravel() - fit.point.p)[pairs]
    return bool(first @ second > _GROSS * np.linalg.norm(first) * np.linalg.norm(second))


def _photons(fit: Settled) -> float:
    return MeanPhotons().value(fit.point.rho, fit.problem.space(len(fit.point.rho)))


def _moves_photons(fit: Settled, other: Settled) -> bool:
    return abs(_photons(fit) - _photons(other)) > _MOVED * max(_photons(other), 0.1)


def _of_detector(fit: Settled, is_poor: bool, report: Report) -> list[Finding]:
    """Parameters that cannot be fitted, but whose other values would explain the data."""
    measurement = fit.problem.measurement
    exact = [n for n in measurement.parameters if n in RANGES and n not in measurement.solved_for]
    if fit.problem.data.counts is not None and fit.problem.data.shots is None:
        exact = [name for name in exact if name not in READOUT]
    if not (is_poor or measurement.measurable):
        return []
    pulling = [name for name in exact if _pull(fit, name) > (0 if is_poor else _CLEAR)]
    if not pulling:
        return []
    report("Checking the calibration")
    groups: list[tuple[str, ...]] = [(name,) for name in pulling if name not in READOUT]
    groups += [READOUT] * (READOUT[0] in exact)
    suspects = [one for names in groups if (one := _detector_suspect(fit, names, report))]
    if len(exact) > 2 and not any(one.choice.explained for one in suspects):
        suspects += [one] if (one := _detector_suspect(fit, tuple(exact), report)) else []
    if not suspects:
        return []
    best = min(suspects, key=lambda one: one.score)
    if measurement.measurable:  # compare on its levels: more of them can hide the fault
        held = ContrastFit(fit.problem).at(best.choice.dim, ROUGH)
        is_better = held is None or held.deviance - best.settled.deviance > 2 * _MARKED
    else:  # a weaker correction always leaves more room, whatever is wrong
        gain = fit.deviance - best.settled.deviance
        is_better = gain > 2 * _MARKED + best.choice.dim**2 and best.choice.explained
    return [_finding(fit, best.settled, best.names, [])] if is_better else []


def _detector_suspect(fit: Settled, names: tuple[str, ...], report: Report) -> _Suspect | None:
    measurement, dim = fit.problem.measurement, len(fit.point.rho)
    if measurement.measurable:
        problem = fit.problem.with_measurement(measurement.with_free(*names)).in_frame(None)
        most = min(dim + 3 + 8 * bool(fit.problem.frame), _MOST_LEVELS)
        return _Suspect(names, calibrated(problem, None, False, report, ROUGH, most=most))
    problem = fit.problem.with_measurement(measurement.with_free())
    if (found := descended(problem, dim, (1,), report, list(names))) is None:
        return None
    return _Suspect(names, Choice(found.problem, dim, found.point, found.deviance))


def _pull(fit: Settled, name: str) -> float:
    """The least deviance that freeing a parameter gains; 0 if its range forbids the step."""
    point, change = fit.point, response(fit, name)
    slope, bend = point.objective.slope(point.p) @ change, change @ point.bend(change)
    allowed, value = RANGES[name], fit.problem.measurement.calibration[name].value
    if value == (allowed.low if slope > 0 else allowed.high) or not bend > 0:
        return 0.0
    return float(fit.per_unit * slope**2 / (2 * bend))


def _finding(
    fit: Settled, free: Settled, names: tuple[str, ...], rivals: list[tuple[str, ...]]
) -> Finding:
    old, new = fit.problem.measurement, free.problem.measurement
    changes = " and ".join(
        f"{name} = {new.calibration[name].value:.3g} (not {old.calibration[name].value:.3g})"
        for name in names
    )
    found = f"The calibration looks wrong: {changes} explains the data better"
    if _moves_photons(fit, free):
        found += f", and turns ⟨n⟩ = {_photons(fit):.3g} into {_photons(free):.3g}"
    remedy = _remedy(new, names)
    for other in rivals:
        remedy += f" The data would also allow {' '.join(f'{flag(n)} fit' for n in other)} instead."
    return calibration.SUSPECT(found + ".", remedy)


def _remedy(measurement: Measurement, names: tuple[str, ...]) -> str:
    if "axis_scale" in names and (
        "contrast" in measurement.solved_for or not signal_of(measurement).shows_axis_scale
    ):
        scale = measurement.calibration["axis_scale"].value  # which could not be fitted safely
        return f"Measure the scale on the vacuum; these data suggest --axis-scale {scale:.3g}."
    if measurement.affine_signal() is not None:
        flags = " ".join(f"{flag(name)} fit" for name in names)
        keywords = ", ".join(f'{name}="fit"' for name in names)
        return f"Give {flags} (in Python, {keywords})."
    values = {name: f"{measurement.calibration[name].value:.3g}" for name in names}
    if READOUT[0] in values:
        values["readout"] = ",".join(values.pop(name) for name in READOUT)
    flags = " ".join(f"{flag(name)} {value}" for name, value in values.items())
    return f"Measure the detector separately and give the result; these data suggest {flags}."
