"""The choice between the Fock basis and a Gaussian frame. docs/method.md states the rule."""

from collections.abc import Callable
from dataclasses import replace

from fockfit.estimation.dimension import Choice, choose_dimension, rough_fit, score
from fockfit.estimation.problem import Problem
from fockfit.estimation.rivals import DIFFERENT
from fockfit.limits import MAX_DIM
from fockfit.quantities.fidelity import fidelity
from fockfit.spaces import Moments, resize

Report = Callable[[str], None]

#: What a frame must gain in score: 2 for each of its four parameters, and the price of one level.
_CHARGE = 18.0
_WORTH_TRYING = 0.75  # if the mean level in the frame is at most this share of ⟨n̂⟩
_REFINEMENTS = 4
#: With fewer photons, of which a frame leaves more than this share, Fock levels are few as well.
_FEW_PHOTONS, _LEFT = 2.0, 0.3


def choose_space(problem: Problem, dim: int | None, report: Report) -> Choice:
    """The frame, if any, and the levels in it that score best. `dim` fixes the levels."""

    def search(where: Problem, most: int = MAX_DIM) -> Choice:
        return choose_dimension(where, report, most) if dim is None else _at(where, dim)

    moments = problem.moments()
    if moments is None:
        fock = search(problem)
        framed = _refined(problem, fock, search) if fock.point else None
    elif not is_promising(moments):
        fock, framed = search(problem), None
    elif moments.photons < _FEW_PHOTONS and moments.photons_in_frame > _LEFT * moments.photons:
        # The search that should end sooner goes first, and sets a limit to the other.
        fock = search(problem)
        most = fock.dim + 2 if fock.point and fock.explained else MAX_DIM
        framed = search(problem.in_frame(moments.frame()), most)
    else:
        framed = search(problem.in_frame(moments.frame()))
        framed = _corrected(framed) if dim is None else framed
        most = 2 * framed.dim + 4
        if framed.point and moments.photons > most:
            return framed
        fock = search(problem, most if framed.point and framed.explained else MAX_DIM)
    if framed is None or framed.point is None or not _beats(framed, fock):
        return fock
    if fock.point is not None and fock.fits_as_well_as(framed):
        rival = framed.problem.space(framed.dim).to_fock(framed.point.rho).normalised()
        if fidelity(fock.point.rho, rival) < DIFFERENT:
            # The data cannot tell these states apart, so it is not for a frame to decide.
            return replace(fock, larger=[*fock.larger, rival])
    return framed


def _corrected(framed: Choice) -> Choice:
    """`framed`, or a better frame if its second level only makes up for a squeezing that is off.

    A window that cuts the data's tails leaves their moments too small, and so does noise at times.
    """
    if framed.dim != 2 or framed.point is None:
        return framed
    if (point := rough_fit(framed.problem, 3, resize(framed.point.rho, 3))) is None:
        return framed
    moments = Moments.of(point.rho, framed.problem.space(3))
    pure = _at(framed.problem.in_frame(moments.pure_frame()), 1)
    return pure if pure.point and pure.point.value <= framed.point.value else framed


def _at(problem: Problem, dim: int) -> Choice:
    point = rough_fit(problem, dim)
    return Choice(problem, dim, point, score(problem, point))


def is_promising(moments: Moments) -> bool:
    """Whether a frame would make a state with these moments clearly smaller."""
    return moments.photons_in_frame < _WORTH_TRYING * moments.photons < MAX_DIM


def _beats(framed: Choice, fock: Choice) -> bool:
    if fock.exact:  # the scores cannot tell two exact fits apart
        return framed.exact and 2 * framed.dim <= fock.dim
    return framed.score + _CHARGE < fock.score


def _refined(
    problem: Problem, fock: Choice, search: Callable[[Problem, int], Choice]
) -> Choice | None:
    """For data that give no moments themselves: those of each fit make the next one's frame.

    A fit on fewer levels has less noise in its moments, so the frame improves with each round.
    """
    assert fock.point is not None
    best, moments = None, Moments.of(fock.point.rho)
    for _ in range(_REFINEMENTS):
        if not is_promising(moments) or fock.dim < 3:
            break
        found = search(problem.in_frame(moments.frame()), fock.dim)
        if found.point is None or (best is not None and found.score > best.score - 1):
            break
        best = found
        if found.exact or found.score > fock.score + 2 * _CHARGE:
            break
        roomier = max(found.dim, 3)  # level 1 can move the frame, and level 2 can squeeze it
        point = rough_fit(found.problem, roomier, resize(found.point.rho, roomier))
        rho = (point or found.point).rho
        moments = Moments.of(rho, found.problem.space(len(rho)))
    return best
