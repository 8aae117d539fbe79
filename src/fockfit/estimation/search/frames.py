"""The choice between the Fock basis and a Gaussian frame.

A displaced or squeezed state needs many Fock levels, but few on the ladder U|n₀, n₁, …⟩ of the
Gaussian unitary U that centres it and makes it round. U follows from the state's first and second
moments. Those come straight from the data if they are shots, and otherwise from a first fit.

The score decides between the two. The other constants here only spare searches that would not
win, and `python -m benchmarks.default_path` measures the time that results.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fockfit.estimation.candidate import DIFFERENT_STATES, Candidate, frame_penalty
from fockfit.estimation.problem import Problem
from fockfit.estimation.rough import Progress, RoughFits
from fockfit.estimation.search.levels import Outcome, choose_levels
from fockfit.estimation.sizes import MAX_JOINT_SEARCH_IN_FRAME, enlarged, with_levels
from fockfit.limits import MAX_DIM, TooLarge
from fockfit.spaces import Moments

#: A mode with n photons needs roughly 1 + this·n levels, if it is thermal.
LEVELS_PER_PHOTON = 6
#: A frame is tried if it leaves at most this share of the photons, or this share of the levels
#: that they need. The second is for a frame that gathers the photons of several modes in one.
MAX_PHOTONS_LEFT, MAX_LEVELS_LEFT = 0.75, 0.65
#: The search that should end sooner goes first, and sets a limit to the other. That is the Fock
#: basis if it needs fewer than `SMALL_SIZE` levels and a frame leaves over `MANY_PHOTONS_LEFT`.
SMALL_SIZE, MANY_PHOTONS_LEFT = 13, 0.3
#: How often a frame is rebuilt from the moments of the fit in the last one.
MAX_REFINEMENTS = 4
#: The levels of a mode that can correct its frame: level 1 displaces it, and level 2 squeezes it.
CORRECTING_LEVELS = 3
#: Moments with fewer photons than this in their frame are near the vacuum's, so that noise can
#: make them unphysical.
NEARLY_PURE = 0.2
#: A mode of a frame starts with one level if it has fewer photons than this, or than a quarter of
#: the fullest mode's. The refinement still gives it more if they help.
NEARLY_EMPTY = 0.05

#: Searches the frame of some moments, or the Fock basis for None, on at most so many levels.
_Search = Callable[[Moments | None, int | None], Outcome | None]


def choose_frame(
    problem: Problem, dims: tuple[int, ...] | None, progress: Progress
) -> Outcome | None:
    """The best fit in the Fock basis or in a frame. `dims` fixes the levels in either.

    Both are searched, and the better score wins. One search is skipped where the moments show that
    it cannot win: the frame's if it would hardly make the state smaller, and that of the Fock basis
    if the state has more photons than the levels on which it could still compete.
    """

    def search(moments: Moments | None, most: int | None) -> Outcome | None:
        where = problem.in_frame(moments.frame() if moments else None)
        try:
            if dims is not None:
                return _on(where, dims)
            excited = _excited_modes(moments) if moments else None
            return choose_levels(where, progress, most, excited)
        except TooLarge:
            if moments is None:
                raise
            return None  # this frame's operators need too many Fock levels

    moments = problem.moments()
    if moments is None:
        fock = search(None, None)
        framed = _frame_from_fits(fock.best, search) if fock else None
    elif not _is_promising(moments := _made_physical(problem, moments)):
        return search(None, None)
    elif _is_small_in_fock_basis(moments):
        fock = search(None, None)
        most = enlarged(fock.best.space, 2).dim if fock and fock.best.explains_data else None
        framed = search(moments, most)
    else:
        framed = search(moments, None)
        framed = _with_corrected_squeezing(framed) if framed and dims is None else framed
        if framed and moments.photons > _competing_size(framed):
            return framed
        fock = _fock_to_compare(framed, search)
    return _better_of(fock, framed)


def _better_of(fock: Outcome | None, framed: Outcome | None) -> Outcome | None:
    """The frame if it scores better, unless the data cannot tell its state from a different one."""
    if fock is None or framed is None:
        return fock or framed
    if not framed.best.beats_fock_basis(fock.best):
        return fock
    is_open = fock.best.fits_as_well_as(framed.best)
    if is_open and fock.best.fidelity_to(framed.best) < DIFFERENT_STATES:
        return replace(fock, trail=(*fock.trail, framed.best))  # which a check then reports
    return framed


def _competing_size(framed: Outcome) -> int:
    """The most Fock levels on which a fit could still beat this one in a frame.

    The penalty of a state grows in proportion to its levels, and a frame costs as much as two
    more. So a Fock fit loses by its penalty alone from dim + 2 levels on. Twice that leaves room
    for one whose deviance is lower.
    """
    return 2 * (framed.best.space.dim + 2)


def _fock_to_compare(framed: Outcome | None, search: _Search) -> Outcome | None:
    """The best fit in the Fock basis, which is searched in full only if it may win."""
    if framed is None or not framed.best.explains_data:
        return search(None, None)
    fock = search(None, most := _competing_size(framed))
    was_cut_short = fock and enlarged(fock.best.space, 1).dim > most
    if fock and was_cut_short and not framed.best.beats_fock_basis(fock.best):
        return search(None, None)
    return fock


def _frame_from_fits(fock: Candidate, search: _Search) -> Outcome | None:
    """For data that give no moments themselves: those of each fit make the next one's frame.

    A fit on fewer levels has less noise in its moments, so the frame improves with each round.
    """
    if fock.space.dim < CORRECTING_LEVELS ** len(fock.space.dims):
        return None
    best, latest = None, fock
    for _ in range(MAX_REFINEMENTS):
        if best is not None:
            space = with_levels(latest.space, lambda _, levels: max(levels, CORRECTING_LEVELS))
            latest = RoughFits(best.problem).fit(space.dims, near=latest) or latest
        if not _is_promising(moments := Moments.of(latest.rho, latest.space)):
            break
        # A better frame needs no more levels than the last, give or take a gap of parity.
        outcome = search(
            moments, min(fock.space.dim, best.best.space.dim + 2) if best else fock.space.dim
        )
        if outcome is None or (best and outcome.best.score > best.best.score - 1):
            break
        best, latest = outcome, outcome.best
        if latest.is_exact or latest.score > fock.score + 2 * frame_penalty(latest.space):
            break
    return best


def _with_corrected_squeezing(framed: Outcome) -> Outcome:
    """`framed`, or a better frame if its second level only makes up for a squeezing that is off.

    A window that cuts the data's tails leaves their moments too small, and so does noise at times.
    The greatest variance of one mode is measured best, and fixes a pure Gaussian state by itself.
    """
    if framed.best.space.dims != (2,):
        return framed
    if (wider := RoughFits(framed.problem).fit(CORRECTING_LEVELS, near=framed.best)) is None:
        return framed
    pure = _on(framed.problem.in_frame(Moments.of(wider.rho, wider.space).pure_frame()), (1,))
    return pure if pure and pure.best.point.value <= framed.best.point.value else framed


def _made_physical(problem: Problem, moments: Moments) -> Moments:
    """`moments`, or those of a fit near them if noise has put them below the vacuum's.

    For one mode `Moments` mends that itself, in closed form.
    """
    space = problem.measurement.space.with_modes(CORRECTING_LEVELS)
    is_unphysical = moments.normal_modes().variances[0] < 0.5 - 1e-9
    if not (is_unphysical and moments.photons_in_frame <= NEARLY_PURE and _is_promising(moments)):
        return moments
    if space.dim > MAX_JOINT_SEARCH_IN_FRAME:
        return moments
    try:
        outcome = _on(problem.in_frame(moments.frame()), space.dims)
    except TooLarge:
        return moments
    return moments if outcome is None else Moments.of(outcome.best.rho, outcome.best.space)


def _on(problem: Problem, dims: tuple[int, ...]) -> Outcome | None:
    fit = RoughFits(problem).fit(dims)
    return Outcome(problem, fit) if fit else None


def _excited_modes(moments: Moments) -> list[int]:
    """The modes of the moments' frame that hold most of its photons, and at least the fullest."""
    photons = moments.normal_modes().variances - 0.5
    is_excited = photons > max(photons.max() / 4, NEARLY_EMPTY)
    return np.flatnonzero(is_excited | (photons == photons.max())).tolist()


def _is_promising(moments: Moments) -> bool:
    """Whether a frame would make a state with these moments clearly smaller."""
    if not MAX_PHOTONS_LEFT * moments.photons < MAX_DIM:
        return False
    in_lab, in_frame = _rough_sizes(moments)
    has_fewer_photons = moments.photons_in_frame < MAX_PHOTONS_LEFT * moments.photons
    return has_fewer_photons or in_frame < MAX_LEVELS_LEFT * in_lab


def _is_small_in_fock_basis(moments: Moments) -> bool:
    saves_little = moments.photons_in_frame > MANY_PHOTONS_LEFT * moments.photons
    return saves_little and _rough_sizes(moments)[0] < SMALL_SIZE


def _rough_sizes(moments: Moments) -> tuple[float, float]:
    """The levels in all that thermal modes with these photons need, in the lab and in the frame."""
    in_lab = (moments.covariance.diagonal() + moments.mean**2).reshape(-1, 2).mean(axis=1) - 0.5
    in_frame = moments.normal_modes().variances - 0.5
    sizes = np.prod(1 + LEVELS_PER_PHOTON * np.maximum([in_lab, in_frame], 0), axis=1)
    return float(sizes[0]), float(sizes[1])
