"""Whether a contrast, an offset or an axis scale that was taken as exact is wrong.

The contrast is freed first, in a refit, since high levels hide a low contrast from any local test.
A score test on that refit then says which other parameters are worth a refit of their own. The
scale of the axes is then weighed together with whatever else is free. The refit with the best
score is reported, so all advice has been tried.
docs/calibration.md states the rules, and
`python -m benchmarks.wrong_contrast` measures the false alarms and the misses that the constants
here give.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fockfit.estimation.candidate import PENALTY_PER_LEVEL, Candidate
from fockfit.estimation.contrast import QUICK, ROUGH, ContrastFit, sign_of, signal_of
from fockfit.estimation.diagnostics import refits
from fockfit.estimation.diagnostics.finished import FinishedFit
from fockfit.estimation.diagnostics.refits import CLEAR_GAIN, STRONG_GAIN, Refit, moves_photons
from fockfit.estimation.diagnostics.score_test import ScoreTest
from fockfit.estimation.diagnostics.thermal_rival import thermal_state_explains
from fockfit.estimation.parameters import deviance_derivative, stem, with_rough_axis_scale
from fockfit.estimation.problem import Problem
from fockfit.estimation.sizes import MAX_JOINT_REFIT, enlarged, modes_of, occupied
from fockfit.findings import Finding, fitting
from fockfit.measurements import Measurement
from fockfit.options import flag
from fockfit.spaces import Moments, Space

#: A contrast below the stated one is reported if freeing it lowers the deviance by this much and
#: also moves ⟨n̂⟩. Positivity favours a higher contrast, so chance seldom gives even this little.
MIN_DEVIANCE_GAIN = 1.5
#: A relative change of the contrast below this is not reported, however significant it is.
NEGLIGIBLE_CHANGE = 0.004
#: A state is large if a mode needs more levels than this for 60% of its population. A large state
#: is refitted on its own levels only. It is refitted only if its residuals give a reason, and so
#: is a joint state in a frame.
LARGE_STATE = 32
#: On more levels of a frame than this, refits are quicker in the Fock basis, if the state is not
#: large there.
MANY_LEVELS_IN_FRAME = 16
#: A refit is also tried in a frame if that would leave less than this share of its photons.
NEARLY_GAUSSIAN = 0.3
#: With a free contrast, the scale of the axes gets a refit if one of these relative steps gains
#: `CLEAR_GAIN`. The first is for precise data, and the second for noisy ones.
TRIAL_STEPS = (0.01, 0.04)
#: That refit must beat the stated scale on this many more levels than the fit there has.
SPARE_LEVELS = 2
#: Or else its score must be better by this much: a clear gain, on top of two levels saved.
FAR_BETTER_SCORE = STRONG_GAIN + 2 * PENALTY_PER_LEVEL


def wrong_signal(fit: FinishedFit) -> list[Finding]:
    """Freeing a contrast, an offset or an axis scale explains the data better."""
    has_signal = fit.answer.problem.measurement.affine_signal() is not None
    if not (has_signal and refits.can_check_calibration(fit)):
        return []
    fit.progress("Checking the calibration")
    return _SignalCheck(fit).findings()


class _SignalCheck:
    """The refits of one answer."""

    def __init__(self, fit: FinishedFit) -> None:
        self._answer, self._progress = fit.answer, fit.progress
        self._in_fock_basis, self._is_poor = fit.in_fock_basis, fit.has(fitting.POOR_FIT)
        measurement, space = fit.answer.problem.measurement, fit.answer.space
        self._signal, (self._sign,) = signal_of(measurement), sign_of(measurement)
        names = self._signal.names
        self._names = [names[role] for role in ("contrast", "offset") if role in names]
        self._names += [name for name in measurement.calibration if stem(name) == "axis_scale"]
        #: The parameters that were taken as exact, by their kind.
        self._exact = {
            kind: [n for n in self._names if stem(n) == kind and n not in measurement.solved_for]
            for kind in ("contrast", "offset", "axis_scale")
        }
        self._is_large = _largest_mode(occupied(space, fit.answer.rho, 0.4)) > LARGE_STATE
        self._is_large |= space.is_joint and space.dim > MAX_JOINT_REFIT

    def findings(self) -> list[Finding]:
        space = self._answer.space
        is_slow = self._is_large or (space.is_joint and space.frame is not None)
        if is_slow and not (self._is_poor or self._residuals_ask_for_change()):
            return []
        better = self._better_calibrations()
        better = sorted(better + self._with_the_scale_too(better), key=lambda one: one.score)
        if not better or self._is_negligible(best := better[0]):
            return []
        if not is_slow and thermal_state_explains(self._answer, best):
            return []
        remedy = _remedy(best.fit.problem.measurement, best.names)
        for other in better:
            if other.score < best.score + PENALTY_PER_LEVEL and not {*best.names} & {*other.names}:
                remedy += f" The data would also allow {_flags(other.names)} instead."
        return [refits.suspect_finding(self._answer, _without_bias(best), remedy)]

    def _residuals_ask_for_change(self) -> bool:
        """Whether the score test of the answer itself rejects its contrast, or else its offset."""
        names = (self._exact["contrast"] + self._exact["offset"])[:1]
        return any(ScoreTest(self._answer, names).gain(name, []) > CLEAR_GAIN for name in names)

    def _better_calibrations(self) -> list[Refit]:
        """The refits that explain the data significantly better than the answer."""
        contrast = self._exact["contrast"] if self._signal.shows_trace else []
        offset, scales = self._exact["offset"], self._exact["axis_scale"]
        if self._answer.space.is_mode and not self._exact["contrast"]:
            scales = []  # left to `_with_the_scale_too`
        with_contrast = self._refit(contrast) if contrast else None
        base = with_contrast.fit if with_contrast else self._answer
        test, solved_for = ScoreTest(base, self._names), self._answer.problem.measurement.solved_for
        free = [name for name in self._names if name in solved_for] + contrast
        is_gross = self._is_poor and base.has_gross_pattern
        doubted = [n for n in offset + scales if is_gross or test.gain(n, free) > STRONG_GAIN]

        significant = []
        if with_contrast:
            (name,) = contrast
            old, new = (f.problem.measurement.calibration[name].value for f in (self._answer, base))
            gain, is_lower = test.gain(name, free, since=new - old), abs(new) < abs(old)
            if is_lower and (gain > CLEAR_GAIN or self._lower_contrast_fits_better(base)):
                significant.append(with_contrast)
            elif gain > STRONG_GAIN and abs(new + test.step(name, free)[0]) < abs(old):
                significant.append(with_contrast)  # a low one, which positivity has lifted
            elif not is_lower and min(gain, self._score_gained(base)) > STRONG_GAIN:
                significant.append(with_contrast)
                doubted += scales  # no pulse has too much contrast, but axes can be too wide

        others = []
        if set(offset) & set(doubted):
            others += [self._refit(offset), self._refit(contrast + offset) if contrast else None]
        if is_gross and contrast:
            others.append(self._refit(contrast + offset, flip_sign=True))
        if set(scales) & set(doubted) and not self._is_large:
            others.append(self._refit(scales))
            tried = filter(None, significant + others)
            if is_gross and all(one.fit.has_gross_pattern for one in tried):
                others.append(self._refit(scales, any_scale=True))
        return significant + [one for one in others if one and self._gain(one.fit) > STRONG_GAIN]

    def _with_the_scale_too(self, better: list[Refit]) -> list[Refit]:
        """The refit that adds the scale of the axes to a free contrast, if the data ask for it.

        The contrast is free in the answer, or in the best of the `better` refits. A few more levels
        then imitate another scale almost exactly, and only positivity is in their way. So no local
        test can see it, and a thermal state is as good as a wider vacuum. The scale counts only if
        it fits better than the stated one does even on more levels, and also has the better score;
        or, beside a free offset, if it needs so much fewer levels that its score is far better.
        """
        scales, base = self._exact["axis_scale"], min(better, key=lambda r: r.score, default=None)
        if not scales or self._is_large or not self._answer.space.is_mode:
            return []
        if base is None and not self._exact["contrast"]:
            base = Refit((), self._answer)
        if base is None:
            return []
        if not base.fit.explains_data:
            others = self._exact["contrast"] * self._signal.shows_trace + self._exact["offset"]
        elif base.fit.problem.fitted_contrast_and_offset.get("contrast") and _gains_by_a_step(
            base.fit, scales[0]
        ):
            others = list(base.names)
        else:
            return []
        if (refit := self._refit(scales + others, any_scale=base.fit.has_gross_pattern)) is None:
            return []
        fits = ContrastFit(base.fit.problem, sign_of(base.fit.problem.measurement))
        wider = fits.fit(enlarged(base.fit.space, SPARE_LEVELS).dims, ROUGH, base.fit) or base.fit
        gains = wider.deviance - refit.fit.deviance, base.score - refit.score
        is_simpler = self._answer.problem.has_free_offset and gains[1] > FAR_BETTER_SCORE
        return [refit] if min(gains) > STRONG_GAIN or is_simpler else []

    def _refit(
        self, names: list[str], flip_sign: bool = False, any_scale: bool = False
    ) -> Refit | None:
        """The best fit with `names` free. With `any_scale`, far from the present scale too."""
        answer, problem = self._answer, self._with_free(names)
        signs: tuple[int, ...] = (-self._sign if flip_sign else self._sign,)
        if self._is_large:
            fit = ContrastFit(problem, signs).fit(answer.space.dims, QUICK)
        elif stem(names[0]) == "axis_scale":  # a frame would absorb some of a wrong scale
            problem, space = problem.in_frame(None), answer.space.framed(None)
            if any_scale:
                signs = (1, -1)  # at a scale that is far off, a free contrast may have either
                problem = with_rough_axis_scale(problem, self._progress, signs)
                space = space.with_modes(refits.MAX_LEVELS)
            cutoffs = refits.cutoffs_around(space, refits.EXTRA_LEVELS_IF_RESIZED)
            fit = refits.refit_on(problem, cutoffs, signs, self._progress)
        else:
            fit = self._refit_linear(problem, signs)
        return Refit(tuple(names), fit) if fit else None

    def _refit_linear(self, problem: Problem, signs: tuple[int, ...]) -> Candidate | None:
        """The best fit with a free contrast or offset, in whichever ladder makes it small."""
        space, rho = self._answer.space, self._answer.rho
        if space.frame is not None and space.dim > MANY_LEVELS_IN_FRAME:
            fock = self._in_fock_basis
            if occupied(fock.space, fock.normalised(), 0.02).dim <= LARGE_STATE:
                problem, space, rho = problem.in_frame(None), fock.space, fock.normalised()
        start = 1 if self._is_poor else _largest_mode(occupied(space, rho, 0.75))
        cutoffs = refits.cutoffs_around(space, refits.EXTRA_LEVELS, start)
        fit = refits.refit_on(problem, cutoffs, signs, self._progress)
        if fit is None or self._is_poor or self._answer.space.frame or not all(space.modes):
            return fit
        # The extra levels of a wrong contrast also keep a Gaussian state from finding its frame.
        moments = Moments.of(fit.rho, fit.space)
        if fit.space.dim < 3 or moments.photons_in_frame >= NEARLY_GAUSSIAN * moments.photons:
            return fit
        problem = problem.in_frame(moments.frame())
        cutoffs = refits.cutoffs_around(
            problem.space(space.with_modes(1).dims), refits.EXTRA_LEVELS
        )
        framed = refits.refit_on(problem, cutoffs, signs, self._progress)
        return framed if framed and framed.beats_fock_basis(fit) else fit

    def _with_free(self, names: list[str]) -> Problem:
        """The problem with `names` free, besides a contrast and an offset that already were."""
        problem = self._answer.problem
        already = problem.fitted_contrast_and_offset.values()
        return problem.with_measurement(problem.measurement.with_free(*already, *names))

    def _gain(self, fit: Candidate) -> float:
        return refits.deviance_gained(self._with_free([]), fit)

    def _score_gained(self, fit: Candidate) -> float:
        """What `fit` gains beyond Akaike's price for the elements of ρ that it sets free."""
        return self._answer.calibration_score - fit.calibration_score

    def _lower_contrast_fits_better(self, fit: Candidate) -> bool:
        needed = MIN_DEVIANCE_GAIN if moves_photons(self._answer, fit) else CLEAR_GAIN
        return self._gain(fit) > needed

    def _is_negligible(self, refit: Refit) -> bool:
        """Whether the new calibration would change no figure of the state by much.

        Each parameter is weighed by how it changes the integral of W: an offset acts on the whole
        grid, which is some ten times the area of a state, and a scale acts on both axes.
        """
        before, after = (fit.problem.measurement for fit in (self._answer, refit.fit))
        old, new = self._signal, signal_of(after)
        change = abs(new.gain / old.gain - 1) + 10 * abs(new.floor - old.floor) / abs(
            old.gain * old.peak
        )
        for name in self._exact["axis_scale"]:
            change += 2 * abs(after.calibration[name].value / before.calibration[name].value - 1)
        return change < NEGLIGIBLE_CHANGE and not moves_photons(self._answer, refit.fit)


def _largest_mode(space: Space) -> int:
    return max(space.dims[mode] for mode in modes_of(space))


def _gains_by_a_step(fit: Candidate, scale: str) -> bool:
    """Whether a step of the parameter `scale` downhill clearly helps.

    It is tried on the same levels. Beside a free offset it is also tried on one fewer, since the
    top level may only be making up for the scale.
    """
    if any(one.deviance < fit.deviance - CLEAR_GAIN for one in _steps(fit, scale)):
        return True
    if not fit.problem.has_free_offset or fit.space.dim == 1:
        return False
    fits = ContrastFit(fit.problem, sign_of(fit.problem.measurement))
    smaller, limit = fits.fit(fit.space.dim - 1, ROUGH, fit), fit.calibration_score - CLEAR_GAIN
    return bool(smaller and any(one.calibration_score < limit for one in _steps(smaller, scale)))


def _steps(fit: Candidate, scale: str) -> Iterator[Candidate]:
    """The fits at the `TRIAL_STEPS` of the parameter `scale`, for as long as they are better."""
    measurement, direction = fit.problem.measurement, -np.sign(deviance_derivative(fit, scale))
    value = measurement.calibration[scale].value
    for step in TRIAL_STEPS:
        moved = measurement.tuned({scale: value + direction * step * abs(value)})
        fits = ContrastFit(fit.problem.with_measurement(moved), sign_of(measurement))
        if not (other := fits.fit(fit.space.dims, ROUGH, fit)) or other.deviance > fit.deviance:
            return
        yield other


def _without_bias(refit: Refit) -> Refit:
    """`refit` with the values that the score test gives, as positivity inflates a free contrast."""
    fit, names = refit.fit, list(refit.names)
    if stem(names[0]) == "axis_scale" or fit.has_gross_pattern:
        return refit
    test, measurement = ScoreTest(fit, names), fit.problem.measurement
    values = {n: measurement.calibration[n].value + test.step(n, names)[0] for n in names}
    signal = signal_of(unbiased := measurement.tuned(values))
    if fit.problem.likelihood and not (signal.is_signed or signal.gives_chances):
        return refit  # the score test knows nothing of outcomes whose probability is zero
    return replace(refit, fit=replace(fit, problem=fit.problem.with_measurement(unbiased)))


def _flags(names: tuple[str, ...]) -> str:
    return " ".join(dict.fromkeys(f"{flag(stem(name))} fit" for name in names))


def _remedy(measurement: Measurement, names: tuple[str, ...]) -> str:
    signal = signal_of(measurement)
    scales = [name for name in names if stem(name) == "axis_scale"]
    values = " and ".join(f"{measurement.calibration[name].value:.3g}" for name in scales)
    on_vacuum = f"the scale on the vacuum; these data suggest --axis-scale {values}."
    if len(scales) > 1 or (scales and not signal.shows_axis_scale):
        return f"Measure {on_vacuum}"
    keywords = ", ".join(f'{stem(name)}="fit"' for name in names)
    where = f" for part {part}" if (part := names[0].partition(":")[2]) else ""
    remedy = f"Give {_flags(names)} (in Python, {keywords}{where})."
    if scales and signal.names["contrast"] in measurement.solved_for:
        remedy += (
            f" Beside a fitted contrast, that leaves the figures open, so also measure {on_vacuum}"
        )
    return remedy
