"""What a measurement's settings can see of a state: which levels, and which elements of ρ."""

from typing import TYPE_CHECKING

import numpy as np

from fockfit.checks import Array
from fockfit.findings import Finding, fitting, reconciled
from fockfit.maps import unpack
from fockfit.spaces import Frame, Moments, Space

if TYPE_CHECKING:
    from fockfit.measurements.base import Measurement

#: The levels of each mode on which the operators are inspected for coherences: for one mode, and
#: for a joint system. Operators whose only coherences span more levels would be missed.
_LEVELS_INSPECTED, _JOINT_LEVELS_INSPECTED = 6, 3
_OPERATORS_AT_ONCE = 512
_ROUNDING = 1e-9  # relative to the largest element or eigenvalue
#: Levels added to those that lie within a window, as the tail of a higher one still shows in it.
#: The sum only bounds the search for `dim`, so a larger margin would cost time and nothing else.
_MARGIN_LEVELS = 4


class FieldOfView:
    """What `measurement` can see, which guides the choice of a space and the checks of a fit.

    This class suits any measurement, since it asks only the operators. Those that know where their
    outcomes lie in phase space return a subclass from `Measurement.field_of_view`. A user's class
    may instead define `pitfalls`, `smooth`, `reach`, `neighbours` or `blind_spots` on itself.
    """

    #: Whether the source's phase is random, so that the diagonal state is what the light is in.
    averages_phase = False

    def __init__(self, measurement: "Measurement") -> None:
        self.measurement = measurement

    def pitfalls(self) -> str:
        """What commonly makes a fit of this measurement poor, as a list in words."""
        usual = "the operators are not those measured; the errors are understated"
        return getattr(self.measurement, "pitfalls", usual)

    def reach(self) -> int:
        """Roughly how many Fock levels touch the region measured. The search for dim ends there."""
        own = getattr(self.measurement, "reach", None)
        return own() if callable(own) else self.measurement.space.dim

    def horizon(self, frame: Frame | None = None, part: int = 0) -> int:
        """How many levels of `part`, in `frame`, the settings surround; 0 if that is not known.

        Noise could hide a weak population of any of them, so intervals must allow for them all.
        """
        return 0

    def neighbours(self) -> Array | None:
        """Pairs of outcomes with similar operators, as flat indices of shape (2, pairs).

        Independent noise leaves their residuals uncorrelated, and a wrong model does not.
        """
        if callable(own := getattr(self.measurement, "neighbours", None)):
            return own()
        is_grid = getattr(self.measurement, "smooth", False)
        return grid_neighbours(self.measurement.shape) if is_grid else None

    def moments(self, weights: Array) -> Moments | None:
        """The modes' moments straight from the counts or values, if they give them."""
        return None

    def blind_spots(self, rho: Array, space: Space) -> list[Finding]:
        """Reasons why these settings cannot determine a state like `rho`, which is on `space`."""
        own = getattr(self.measurement, "blind_spots", None)
        found = reconciled(own(roughly_in_fock_basis(rho, space))) if callable(own) else []
        return found + self.open_coherences(rho)

    def open_coherences(self, rho: Array) -> list[Finding]:
        """A finding if `rho` has room for coherences, and the data hold nothing of them."""
        if len(rho) == 1 or not self.misses_coherences():
            return []
        return [
            fitting.OPEN_ELEMENTS(
                "These operators are all diagonal, so the data say nothing of the elements "
                "⟨m|ρ|n⟩ with m ≠ n.",
                "Quote only populations, or add settings that depend on the phase.",
            )
        ]

    def sees_only_populations(self) -> bool:
        """Whether every operator is diagonal in the Fock basis.

        A random combination Σ y_k Π_k is diagonal only if they all are, and takes one pass.
        """
        space = self.measurement.space
        levels = _JOINT_LEVELS_INSPECTED if space.is_joint else _LEVELS_INSPECTED
        linear_map = self.measurement.map_on(space.with_modes(levels))
        sizes = np.abs(linear_map.adjoint(np.random.default_rng(0).normal(size=linear_map.size)))
        return bool((sizes - np.diag(sizes.diagonal())).max() <= _ROUNDING * sizes.max())

    def misses_coherences(self) -> bool:
        """Whether the state may have coherences of which the data hold nothing."""
        return not self.averages_phase and self.sees_only_populations()

    def has_positive_operators(self) -> bool:
        """Whether no operator has a negative eigenvalue, as for probabilities and unlike for W.

        On fixed levels all are inspected. Of a mode's, an even sample is, on its lowest two levels.
        """
        space = self.measurement.space
        linear_map = self.measurement.map_on(space.with_modes(2))
        count = -(-linear_map.size // max(_OPERATORS_AT_ONCE // space.dim, 1))
        for first in range(count if space.is_fixed else 1):
            spectra = np.linalg.eigvalsh(
                unpack(linear_map.rows(np.arange(first, linear_map.size, count)))
            )
            if spectra.min() < -_ROUNDING * np.abs(spectra).max():
                return False
        return True


def roughly_in_fock_basis(rho: Array, space: Space) -> Array:
    """`rho` on the Fock levels that hold 99.9% of it, which is enough to judge a window by."""
    return space.to_fock(rho, 1e-3).array


def grid_neighbours(shape: tuple[int, ...]) -> Array:
    """Each outcome of a grid with the next in its row and in its column, as in `neighbours`."""
    index = np.arange(np.prod(shape)).reshape(shape)
    pairs = [(index[:, 1:], index[:, :-1]), (index[1:], index[:-1])]
    return np.hstack([[a.ravel(), b.ravel()] for a, b in pairs])


def levels_within(radius: float, noise_photons: float = 0.0) -> int:
    """The levels whose ring |α| = √n, widened by the noise, lies within `radius`; and a margin."""
    return int(np.clip(radius - noise_photons**0.5, 0, 1e3) ** 2) + _MARGIN_LEVELS


def outer_edge(edges: Array) -> float:
    """The largest finite |edge|."""
    return float(np.abs(edges[np.isfinite(edges)]).max(initial=0.0))
