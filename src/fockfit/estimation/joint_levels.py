"""The levels of each part of a joint system, and its frame. docs/joint.md states the rules."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fockfit.estimation.dimension import Choice, rough_fit, score
from fockfit.estimation.frames import is_promising
from fockfit.estimation.problem import Problem
from fockfit.estimation.rivals import DIFFERENT
from fockfit.limits import TooLarge
from fockfit.measurements.joint import Joint
from fockfit.quantities.fidelity import fidelity
from fockfit.spaces import Frame, Space
from fockfit.spaces.covariance import JointMoments, NormalModes
from fockfit.spaces.joint_state import in_fock_basis, levels_text

Report = Callable[[str], None]
Levels = tuple[int, ...]

_GROWTH = 1.25
_MOST_SEARCHED = 900  # levels in all; a larger fit takes minutes, and must be asked for
_MOST_IN_FRAME = 64
_FULL = 2e-3  # a part whose top two levels hold less than this needs no more
_NEARLY_EMPTY = 0.05  # photons in a mode of a frame, for which a few levels are enough
_PAST_THE_GRID = 3  # levels
_MOVABLE = 3  # levels: level 1 can move a frame, and level 2 can squeeze it
_REFINEMENTS = 3
_HOPELESS = 100.0  # a frame that scores this much worse than the Fock basis is not refined
#: What a frame must gain in score: 2 for each of its parameters, and the price of one level.
_PER_PARAMETER, _FOR_A_FRAME = 2.0, 10.0


def choose_levels(
    problem: Problem,
    report: Report,
    most: int = _MOST_SEARCHED,
    excited: list[int] | None = None,
    near: Levels | None = None,
) -> Choice:
    """The levels with the best score, up to `most` in all.

    Only the `excited` modes, if those are known, are expected to need many. A search that is told
    to stay `near` some levels starts there.
    """
    scan = _Scan(problem, report)
    if near is None:
        scan.climb(most, excited)
    else:
        scan.add(near)
    if scan.best().point is None:
        return list(scan.tried.values())[-1]
    scan.settle(most, together=excited is None or len(excited) != 1)
    best = scan.best()
    best = replace(
        best, at_limit=best.space.sized(np.add(best.dims, best.space.modes).tolist()).dim > most
    )
    if problem.frame is not None:
        return best
    larger = [one for one in scan.tried.values() if one.point and one.dim > best.dim]
    larger = [one for one in larger if np.greater_equal(one.dims, best.dims).all()]
    return replace(best, rivals=larger[:2])


def choose_joint_space(problem: Problem, dims: Levels | None, report: Report) -> Choice:
    """The frame, if any, and the levels in it that score best. `dims` fixes the levels."""

    def search(
        where: Problem,
        most: int = _MOST_SEARCHED,
        excited: list[int] | None = None,
        near: Levels | None = None,
    ) -> Choice:
        if dims is None:
            return choose_levels(where, report, most, excited, near)
        return _Scan(where, report).add(dims)

    def in_frame_of(moments: JointMoments, near: Levels | None = None) -> Choice | None:
        if not is_promising(moments):
            return None
        photons = NormalModes.of(moments.covariance).variances - 0.5
        excited = np.flatnonzero(photons > max(photons.max() / 4, _NEARLY_EMPTY)).tolist()
        try:
            found = search(problem.in_frame(moments.frame()), _MOST_IN_FRAME, excited, near)
        except TooLarge:
            return None
        return found if found.point else None

    measurement, counts = problem.measurement, problem.data.counts
    moments = None
    if isinstance(measurement, Joint) and counts is not None:
        moments = _physical(problem, measurement.joint_moments(counts))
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
        rival = in_fock_basis(framed.point.rho, framed.space).on(fock.space)
        held = rival.trace().real
        if held * fidelity(fock.point.rho, rival / held) < DIFFERENT:
            # The data cannot tell these states apart, so it is not for a frame to decide.
            return replace(fock, rivals=[*fock.rivals, framed])
    return framed


def _physical(problem: Problem, moments: JointMoments | None) -> JointMoments | None:
    """Noise can put `moments` below the vacuum's. Those of a fit near them give a better frame."""
    if moments is None or not is_promising(moments):
        return moments
    if NormalModes.of(moments.covariance).variances[0] >= 0.5 or moments.photons_in_frame > 0.2:
        return moments
    framed = problem.in_frame(moments.frame())
    space = framed.space(problem.measurement.space.with_modes(_MOVABLE).dims)
    try:
        point = rough_fit(framed, space.dims) if space.dim <= _MOST_IN_FRAME else None
    except TooLarge:
        return moments
    return moments if point is None else JointMoments.of(point.rho, space)


def _beats(framed: Choice, fock: Choice) -> bool:
    if fock.exact:
        return framed.exact and 2 * framed.dim <= fock.dim
    modes = len(framed.dims)
    return framed.score + _PER_PARAMETER * 2 * modes * (modes + 1) + _FOR_A_FRAME < fock.score


def _refined(
    fock: Choice, in_frame_of: Callable[[JointMoments, Levels | None], Choice | None]
) -> Choice | None:
    """For data that give no moments themselves: those of each fit make the next one's frame."""
    if fock.point is None or fock.dim < 9:
        return None
    best: Choice | None = None
    moments = JointMoments.of(fock.point.rho, fock.space)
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
        moments = JointMoments.of(point.rho, roomier)
    return best


class _Scan:
    """Rough fits on several sets of levels."""

    def __init__(self, problem: Problem, report: Report) -> None:
        self._problem, self._report = problem, report
        self._space: Space = problem.measurement.space
        self._modes = np.flatnonzero(self._space.modes).tolist()
        self.tried: dict[Levels, Choice] = {}

    def add(self, dims: Levels) -> Choice:
        if dims not in self.tried:
            where = " in a frame" * bool(self._problem.frame)
            self._report(f"Choosing dim: trying {levels_text(dims)}{where}")
            space, start = self._problem.space(dims), None
            if self.tried and (best := self.best()).point is not None:
                start = best.space.moved(best.point.rho, space)
                start = start / held if (held := start.trace().real) > 0.5 else None
            point = rough_fit(self._problem, dims, start)
            self.tried[dims] = Choice(self._problem, dims, point, score(self._problem, point))
        return self.tried[dims]

    def best(self) -> Choice:
        return min(self.tried.values(), key=lambda one: (one.score, one.dim))

    def climb(self, most: int, excited: list[int] | None) -> None:
        """Give the modes more levels together, until that gains nothing.

        Levels can be empty, so a fit that is still poor is given one more rung.
        """
        dims, idle = self._space.with_modes(1).dims, 0
        modes = self._modes if excited is None else excited
        while True:
            latest = self.add(dims)
            best = self.best()
            idle = 0 if latest is best or best.point is None else idle + 1
            if best.exact or idle > 1 or (idle and (excited is not None or best.explained)):
                return
            growing = [mode for mode in modes if self._is_full(latest, mode)]
            if not growing and (excited is not None or latest.explained):
                return
            dims = tuple(
                max(levels + 2, round(_GROWTH * levels))
                if part in (growing or self._modes)
                else levels
                for part, levels in enumerate(dims)
            )
            if np.prod(dims) > most:
                return

    def _is_full(self, choice: Choice, mode: int) -> bool:
        """Whether the mode may need more levels. Those beyond a grid only hide what is amiss."""
        if choice.point is None:
            return True
        measurement = self._problem.measurement
        if isinstance(measurement, Joint) and self._problem.frame is None:
            horizon = measurement.part_at(mode).horizon(Frame())
            if 0 < horizon <= choice.dims[mode] - _PAST_THE_GRID and choice.explained:
                return False
        return bool(choice.space.marginal(choice.point.rho, mode)[-2:].sum() > _FULL)

    def settle(self, most: int, together: bool) -> None:
        """Change the levels of one mode, or of all `together`, by one while that gains."""
        steps = [np.eye(len(self._space.dims), dtype=int)[mode] for mode in self._modes]
        steps = [np.sum(steps, axis=0), *steps] if together and len(steps) > 1 else steps
        while True:
            before = self.best()
            for step in steps:
                for sign in (-1,) if before.exact else (-1, 1):
                    while True:
                        best = self.best()
                        dims = best.dims + sign * step
                        if dims.min() < 1 or dims.prod() > most:
                            break
                        if sign > 0 and not any(
                            self._is_full(best, m) for m in self._modes if step[m]
                        ):
                            break
                        if self.add(tuple(dims.tolist())) is not self.best():
                            break
            if self.best() is before:
                return
