"""The frame of a joint fit, and its thermal tails. docs/joint.md states the rules."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fockfit.estimation.dimension import Choice, rough_fit
from fockfit.estimation.frames import is_promising
from fockfit.estimation.joint_levels import MOST_SEARCHED, Levels, Report, Scan, choose_levels
from fockfit.estimation.problem import Problem
from fockfit.estimation.rivals import DIFFERENT
from fockfit.limits import TooLarge
from fockfit.quantities.fidelity import fidelity
from fockfit.spaces import Moments, NormalModes

_MOST_IN_FRAME = 64
_NEARLY_EMPTY = 0.05  # photons in a mode of a frame, for which a few levels are enough
_MOVABLE = 3  # levels: level 1 can move a frame, and level 2 can squeeze it
_HELD, _MOST_FOR_A_TAIL = 0.98, 150  # of the photons, and on at most so many levels in all
_LEAST_GAIN = 0.5  # in ln L, of one more level of such a tail
_LEVELS_PER_PHOTON, _FEWER_LEVELS = 6, 0.65  # of a thermal mode; the share worth a search
_REFINEMENTS = 3
_HOPELESS = 100.0  # a frame that scores this much worse than the Fock basis is not refined
#: What a frame must gain in score: 2 for each of its parameters, and the price of one level.
_PER_PARAMETER, _FOR_A_FRAME = 2.0, 10.0


def choose_joint(problem: Problem, dims: Levels | None, framed: bool, report: Report) -> Choice:
    """The levels unless `dims` gives them, and with `framed` the frame, if one scores better."""
    measurement, counts, moments = problem.measurement, problem.data.counts, None
    if counts is not None:
        moments = measurement.field_of_view().moments(counts)
    if framed:
        choice = _choose_space(problem, dims, _physical(problem, moments), report)
    else:
        choice = choose_levels(problem, report)
    if dims is not None or moments is None or counts is None:
        return choice
    return _holding(choice, moments, float(counts.sum()))


def _holding(choice: Choice, moments: Moments, shots: float) -> Choice:
    """`choice` with the levels that hold the photons of the shots' `moments`.

    The score cuts a thermal tail, as it charges for each of its many weak levels.
    """
    photons = moments.photons_in_frame if choice.problem.frame else moments.photons
    wanted = _HELD * photons - (photons + 1) * np.sqrt(8 / shots)  # less about two errors
    while (point := choice.point) is not None:
        space = choice.space
        marginals = [space.marginal(point.rho, mode) for mode in range(len(space.dims))]
        if sum(one @ np.arange(len(one)) for one in marginals) >= wanted:
            break
        # A mode with one level has shown that it needs no second.
        fullest = np.argmax([one[-1] * len(one) * (len(one) > 1) for one in marginals])
        larger = space.sized([levels + (k == fullest) for k, levels in enumerate(space.dims)])
        if larger.dim > _MOST_FOR_A_TAIL:
            break
        found = rough_fit(choice.problem, larger.dims, space.moved(point.rho, larger))
        if found is None or found.value > point.value - _LEAST_GAIN:
            break
        choice = replace(choice, levels=larger.dims, point=found)
    return choice


def _choose_space(
    problem: Problem, dims: Levels | None, moments: Moments | None, report: Report
) -> Choice:
    def search(
        where: Problem,
        most: int = MOST_SEARCHED,
        excited: list[int] | None = None,
        near: Levels | None = None,
    ) -> Choice:
        if dims is None:
            return choose_levels(where, report, most, excited, near)
        return Scan(where, report).add(dims)

    def in_frame_of(moments: Moments, near: Levels | None = None) -> Choice | None:
        if not _is_promising(moments):
            return None
        photons = NormalModes.of(moments.covariance).variances - 0.5
        excited = np.flatnonzero(photons > max(photons.max() / 4, _NEARLY_EMPTY)).tolist()
        try:
            found = search(problem.in_frame(moments.frame()), _MOST_IN_FRAME, excited, near)
        except TooLarge:
            return None
        return found if found.point else None

    if moments is None:
        fock = search(problem)
        framed = _refined(fock, in_frame_of)
    elif (framed := in_frame_of(moments)) is not None and framed.explained:
        if framed.dim == 1 and moments.photons > 0.2:  # no state has fewer parameters
            return framed
        fock = search(problem, 2 * framed.dim + 8)
        if fock.at_limit and not _beats(framed, fock):
            fock = search(problem)
    else:
        fock = search(problem)
    if framed is None or not _beats(framed, fock):
        return fock
    if fock.point is not None and framed.point is not None and fock.fits_as_well_as(framed):
        rival = fock.space.from_fock(framed.space.to_fock(framed.point.rho))
        held = rival.trace().real
        if held * fidelity(fock.point.rho, rival / held) < DIFFERENT:
            # The data cannot tell these states apart, so it is not for a frame to decide.
            return replace(fock, rivals=[*fock.rivals, framed])
    return framed


def _is_promising(moments: Moments) -> bool:
    """Whether a frame would need fewer photons, or would gather them in fewer modes."""
    in_frame = np.maximum(NormalModes.of(moments.covariance).variances - 0.5, 0)
    in_lab = (moments.covariance.diagonal() + moments.mean**2).reshape(-1, 2).mean(axis=1) - 0.5
    levels = [np.prod(1 + _LEVELS_PER_PHOTON * np.maximum(one, 0)) for one in (in_frame, in_lab)]
    return is_promising(moments) or bool(levels[0] < _FEWER_LEVELS * levels[1])


def _physical(problem: Problem, moments: Moments | None) -> Moments | None:
    """Noise can put `moments` below the vacuum's. Those of a fit near them give a better frame."""
    if moments is None or not _is_promising(moments):
        return moments
    if NormalModes.of(moments.covariance).variances[0] >= 0.5 or moments.photons_in_frame > 0.2:
        return moments
    framed = problem.in_frame(moments.frame())
    space = framed.space(problem.measurement.space.with_modes(_MOVABLE).dims)
    try:
        point = rough_fit(framed, space.dims) if space.dim <= _MOST_IN_FRAME else None
    except TooLarge:
        return moments
    return moments if point is None else Moments.of(point.rho, space)


def _beats(framed: Choice, fock: Choice) -> bool:
    if fock.exact:
        return framed.exact and 2 * framed.dim <= fock.dim
    modes = len(framed.dims)
    return framed.score + _PER_PARAMETER * 2 * modes * (modes + 1) + _FOR_A_FRAME < fock.score


def _refined(
    fock: Choice, in_frame_of: Callable[[Moments, Levels | None], Choice | None]
) -> Choice | None:
    """For data that give no moments themselves: those of each fit make the next one's frame."""
    if fock.point is None or fock.dim < 9:
        return None
    best: Choice | None = None
    moments = Moments.of(fock.point.rho, fock.space)
    for left in reversed(range(_REFINEMENTS)):
        found = in_frame_of(moments, best.dims if best else None)
        if found is None or found.point is None or (best and found.score > best.score - 1):
            break
        best = found
        if not left or found.exact or found.score > fock.score + _HOPELESS:
            break
        roomier = found.space.sized([max(levels, _MOVABLE) for levels in found.dims])
        start = found.space.moved(found.point.rho, roomier)
        if (point := rough_fit(found.problem, roomier.dims, start)) is None:
            break
        moments = Moments.of(point.rho, roomier)
    return best
