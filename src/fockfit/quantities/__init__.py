"""The figures of a state. Summaries, intervals, tables and labels all read this registry.

>>> import numpy as np
>>> from fockfit.spaces import Space
>>> photons = quantity("mean_photons")
>>> photons.label, photons.value(np.diag([0.5, 0, 0.5]), Space.mode(3))
('mean photons', 1.0)
"""

from fockfit import checks
from fockfit.checks import StateLike
from fockfit.errors import unknown
from fockfit.quantities.base import Linear, Quantity
from fockfit.quantities.fidelity import Fidelity
from fockfit.quantities.g2 import G2
from fockfit.quantities.mean_photons import MeanPhotons
from fockfit.quantities.negativity import NegativeVolume, WignerMin
from fockfit.quantities.parity import Parity
from fockfit.quantities.population import Population
from fockfit.quantities.purity import Purity
from fockfit.quantities.squeezing import Antisqueezing, Squeezing
from fockfit.quantities.wigner import WignerAt
from fockfit.spaces import Space

__all__ = ["QUANTITIES", "Linear", "Quantity", "headlines", "quantity", "spellings", "value_of"]

_REGISTERED: tuple[type[Quantity], ...] = (
    Fidelity,
    Purity,
    MeanPhotons,
    Parity,
    WignerMin,
    NegativeVolume,
    Squeezing,
    Antisqueezing,
    G2,
    Population,
    WignerAt,
)

#: Every quantity by its name up to any colon, in the order in which summaries list them.
QUANTITIES = {cls.stem: cls for cls in _REGISTERED}


def spellings() -> list[str]:
    """The names, with a placeholder for each argument."""
    return [f"{cls.stem}:{cls.argument}".rstrip(":") for cls in _REGISTERED]


def quantity(name: str, target: StateLike | None = None) -> Quantity:
    """The quantity of this name. Only the fidelity uses `target`."""
    stem, colon, argument = name.partition(":")
    if stem not in QUANTITIES or (colon and not QUANTITIES[stem].argument):
        raise unknown("observable", name, spellings())
    return Fidelity(target) if stem == Fidelity.stem else QUANTITIES[stem].named(argument)


def headlines(space: Space, target: StateLike | None = None) -> list[Quantity]:
    """The quantities that a summary of a state on `space` shows."""
    shown = (quantity(cls.stem, target) for cls in _REGISTERED if cls.headline)
    return [one for one in shown if one.is_usual_on(space)]


def value_of(name: str, state: StateLike, target: StateLike | None = None) -> float:
    """A figure of a known state of one mode."""
    rho = checks.density(state)
    return quantity(name, target).value(rho, Space.mode(len(rho)))
