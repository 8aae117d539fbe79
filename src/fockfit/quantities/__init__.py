"""The figures of a state. Summaries, intervals, tables and labels all read this registry.

>>> import numpy as np
>>> from fockfit.spaces import Space
>>> photons = quantity("mean_photons")
>>> photons.label, photons.value(np.diag([0.5, 0, 0.5]), Space.mode(3))
('mean photons', 1.0)
"""

from fockfit import checks, states
from fockfit.checks import StateLike
from fockfit.errors import unknown
from fockfit.quantities.base import Linear, Quantity
from fockfit.quantities.closest import ClosestFidelity, ClosestPhase, ClosestSize
from fockfit.quantities.duan import Duan
from fockfit.quantities.fidelity import Fidelity
from fockfit.quantities.g2 import G2
from fockfit.quantities.gkp import GkpP, GkpX
from fockfit.quantities.log_negativity import LogNegativity
from fockfit.quantities.logical import Leakage, LogicalX, LogicalY, LogicalZ, OfCode, figures_of
from fockfit.quantities.mean_photons import MeanPhotons
from fockfit.quantities.negativity import NegativeVolume, WignerMin
from fockfit.quantities.of_part import OfPart
from fockfit.quantities.parity import Parity
from fockfit.quantities.population import Population
from fockfit.quantities.purity import Purity
from fockfit.quantities.squeezing import Antisqueezing, Squeezing
from fockfit.quantities.wigner import WignerAt
from fockfit.spaces import Space, placed
from fockfit.states.codes import Code, CodeLike
from fockfit.states.families import Family

__all__ = ["QUANTITIES", "Linear", "Quantity", "headlines", "quantity", "spellings", "value_of"]

_REGISTERED: tuple[type[Quantity], ...] = (
    Fidelity,
    Purity,
    LogNegativity,
    MeanPhotons,
    Parity,
    WignerMin,
    NegativeVolume,
    Squeezing,
    Antisqueezing,
    G2,
    Population,
    WignerAt,
    *(LogicalX, LogicalY, LogicalZ, Leakage, GkpX, GkpP, Duan),
    *(ClosestFidelity, ClosestSize, ClosestPhase),
)
#: A state, a family of states, or the text that names either.
TargetLike = StateLike | Family | str

_OF_A_MODE = (MeanPhotons, Parity, Purity)  # the headlines of each mode of a joint system

#: Every quantity by its name up to any colon, in the order in which summaries list them.
QUANTITIES = {cls.stem: cls for cls in _REGISTERED}


def spellings() -> list[str]:
    """The names, with a placeholder for each argument."""
    return [f"{cls.stem}:{cls.argument}".rstrip(":") for cls in _REGISTERED]


def named_target(target: TargetLike | None) -> StateLike | Family | None:
    """`target`, or what it names if it is text."""
    return states.target(target) if isinstance(target, str) else target


def quantity(name: str, target: TargetLike | None = None, code: CodeLike | None = None) -> Quantity:
    """The quantity of this name. Only the fidelity uses `target`, and only logical ones `code`.

    A last colon and number name a part of a joint system: ``parity:1``, ``population:3:1``.
    """
    whole, _, part = name.rpartition(":")
    stem, colon, argument = whole.partition(":")
    if (
        stem in QUANTITIES
        and bool(colon) == bool(QUANTITIES[stem].argument)
        and part.isdecimal()
        and len(part) < 3
        and stem != LogNegativity.stem
    ):
        return OfPart(quantity(whole, target, code), int(part))
    stem, colon, argument = name.partition(":")
    if stem not in QUANTITIES or (colon and not QUANTITIES[stem].argument):
        raise unknown("observable", name, spellings())
    if stem == Fidelity.stem:
        aim = named_target(target)
        return ClosestFidelity(aim, stem) if isinstance(aim, Family) else Fidelity(aim)
    if issubclass(kind := QUANTITIES[stem], OfCode):
        return kind(None if code is None else Code.of(code))
    return kind.named(argument)


def of_target_and_code(target: TargetLike | None, code: CodeLike | None) -> list[Quantity]:
    """The parameters of a target that is a family, and the figures of a code."""
    aim, found = named_target(target), list[Quantity]()
    if isinstance(aim, Family):
        found += [ClosestSize(aim), ClosestPhase(aim)]
    return found if code is None else [*found, *figures_of(Code.of(code))]


def headlines(
    space: Space, target: TargetLike | None = None, code: CodeLike | None = None
) -> list[Quantity]:
    """The quantities that a summary of a state on `space` shows."""
    shown = (quantity(cls.stem, target) for cls in _REGISTERED if cls.headline)
    usual = [one for one in shown if one.is_usual_on(space)]
    place = int(target is not None)  # after the fidelity
    usual[place:place] = of_target_and_code(target, code)
    for part, is_mode in enumerate(space.modes if space.is_joint else ()):
        usual += [OfPart(cls(), part) for cls in (_OF_A_MODE if is_mode else (Purity,))]
    return usual


def value_of(
    name: str, state: StateLike, target: StateLike | None = None, parts: Space | None = None
) -> float:
    """A figure of a known state: of one mode, or of a system with the `parts` of a measurement."""
    rho = checks.density(state)
    if parts is not None and len(parts.dims) > 1:
        space = placed(state, rho, parts).space if parts.is_joint else parts
        return quantity(name, target).for_fit_on(space).value(rho, space)
    return quantity(name, target).value(rho, Space.mode(len(rho)))
