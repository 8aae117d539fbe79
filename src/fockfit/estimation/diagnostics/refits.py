"""Refits of a finished fit with a parameter freed, for the checks of an exact calibration.

A wrong calibration often fits well, because extra levels make up for it. With the trace held at 1,
a low contrast is imitated by population on high levels that the grid hardly sees. So a refit must
be free to drop levels. It is made on a fixed list of cut-offs, from well below the answer's levels
to a little above, and the one with the best score counts.

`python -m benchmarks.wrong_contrast` measures the false alarms and the misses of these checks.
"""

from dataclasses import dataclass, replace

from fockfit.estimation.candidate import Candidate
from fockfit.estimation.contrast import ROUGH, ContrastFit, sign_of
from fockfit.estimation.diagnostics.finished import FinishedFit
from fockfit.estimation.parameters import with_best_parameters
from fockfit.estimation.problem import Problem
from fockfit.estimation.rough import Progress, RoughFits
from fockfit.estimation.search.levels import LEVELS_PAST_GRID
from fockfit.estimation.sizes import enlarged, modes_of, refit_limit, with_levels
from fockfit.estimation.tails import space_with_tails
from fockfit.findings import Finding, calibration, fitting
from fockfit.solvers.objectives import LeastSquares
from fockfit.spaces import Moments, Space

#: A gain in deviance from one more parameter that chance gives once in 1,000 fits, and one that
#: it gives once in 100.
STRONG_GAIN, CLEAR_GAIN = 11.0, 7.0
#: What each freed parameter adds to a refit's score, so that a second is named only if needed.
PENALTY_PER_PARAMETER = 6.0
#: The cut-offs go this many levels above the answer's. They go `EXTRA_LEVELS_IF_RESIZED` above if
#: the refit may make the state larger, as a new axis scale or leaving a frame does.
EXTRA_LEVELS, EXTRA_LEVELS_IF_RESIZED = 3, 11
#: They end at this many levels of one mode, to bound the time.
MAX_LEVELS = 40
#: The share by which ⟨n̂⟩ must move for a finding to say so.
PHOTON_SHIFT = 0.05
#: With fewer outcomes than this, any free parameter helps, and no calibration is checked.
MIN_OUTCOMES = 30
#: Nor is it if the sum of squares is below this share of the values' own.
NEGLIGIBLE_RESIDUAL = 1e-9


@dataclass(frozen=True)
class Refit:
    """The `fit` that results from freeing the parameters `names`."""

    names: tuple[str, ...]
    fit: Candidate

    @property
    def score(self) -> float:
        """The lowest is the best explanation of the data."""
        return self.fit.calibration_score + PENALTY_PER_PARAMETER * len(self.names)


def can_check_calibration(fit: FinishedFit) -> bool:
    """Whether the fit has residuals that say something of its calibration, and no finding on it."""
    point, objective = fit.answer.point, fit.answer.point.objective
    if isinstance(objective, LeastSquares) and point.value <= NEGLIGIBLE_RESIDUAL * objective.scale:
        return False
    if fit.has(fitting.LEAST_SQUARES_BIASED, calibration.CONFLICT, calibration.AMBIGUOUS):
        return False
    if fit.has(fitting.POOR_FIT) and fit.has(calibration.SUSPECT):  # its cause has been found
        return False
    is_testable = point.converged and len(objective.active) >= MIN_OUTCOMES
    return is_testable and not fit.answer.space.is_fixed


def cutoffs_around(space: Space, extra: int, start: int = 1) -> list[tuple[int, ...]]:
    """Levels from `start` up to those of `space`, in steps of about 12%, and on to `extra` more."""
    own = max(space.dims[mode] for mode in modes_of(space))
    limit = refit_limit(space) if space.is_joint else MAX_LEVELS + extra - EXTRA_LEVELS
    counts, count = {own, own + extra}, start
    while count < own + extra:
        counts.add(count)
        count += 1 + count // 12 + (count > own)

    def cut_at(count: int) -> Space:
        if count > own:
            return enlarged(space, count - own)
        return with_levels(space, lambda _, levels: min(levels, count))

    spaces = [cut_at(count) for count in sorted(counts)]
    return [one.dims for one in spaces if one.dim <= limit] or [spaces[0].dims]


def refit_on(
    problem: Problem, cutoffs: list[tuple[int, ...]], signs: tuple[int, ...], progress: Progress
) -> Candidate | None:
    """The best fit on any of `cutoffs`, with the parameters that `problem` leaves free.

    It gets the levels of any thermal tail, since a tail that is cut off looks like a low contrast.
    """

    def best_fit(trial: Problem) -> Candidate | None:
        fits = RoughFits(trial, signs)
        view = trial.measurement.field_of_view()
        # Beside a free offset, levels outside the grid are charged so much that they seldom win.
        reach = view.reach()
        if trial.has_free_offset and view.horizon():
            reach = view.horizon() + LEVELS_PAST_GRID
        for dims in cutoffs:
            latest, best = fits.fit(dims), fits.best()
            is_far_past = latest and best and latest.space.dim >= 1.5 * best.space.dim + 3
            # Measured grids seldom fit to their noise, and levels beyond them only cost time.
            is_outside = trial.frame is None and min(dims) >= reach
            if best and (best.is_exact or (is_far_past and (is_outside or best.explains_data))):
                break
        return fits.best()

    problem = with_best_parameters(problem, best_fit, progress, signs)
    if (best := best_fit(problem)) is None or (space := space_with_tails(best)) == best.space:
        return best
    return ContrastFit(problem, signs).fit(space.dims, ROUGH, best)


def deviance_gained(held: Problem, free: Candidate) -> float:
    """How much better `free` fits than the problem `held` does on the same levels and frame.

    On those levels, no extra ones can make up for the calibration that `held` has.
    """
    fits = ContrastFit(held.in_frame(free.space.frame), sign_of(held.measurement))
    fit = fits.fit(free.space.dims, ROUGH, free)
    return float("inf") if fit is None else fit.deviance - free.deviance


def moves_photons(answer: Candidate, other: Candidate) -> bool:
    """Whether ⟨n̂⟩ differs between the two by enough to matter."""
    return abs(_photons(answer) - _photons(other)) > PHOTON_SHIFT * max(_photons(other), 0.1)


def _photons(fit: Candidate) -> float:
    return max(Moments.of(fit.rho, fit.space).photons, 0.0)


def suspect_finding(answer: Candidate, refit: Refit, remedy: str) -> Finding:
    """The finding that the parameters of `refit` explain the data better."""
    old, new = (fit.problem.measurement.calibration for fit in (answer, refit.fit))
    changes = " and ".join(
        f"{name} = {new[name].value:.3g} (not {old[name].value:.3g})" for name in refit.names
    )
    message = f"The calibration looks wrong: {changes} explains the data better"
    if moves_photons(answer, refit.fit):
        message += f", and turns ⟨n⟩ = {_photons(answer):.3g} into {_photons(refit.fit):.3g}"
    message += "." if refit.fit.explains_data else ", though not to their noise."
    values = {name: new[name].value for name in refit.names}
    return replace(calibration.SUSPECT(message, remedy), suggested=values)
