"""What a joint measurement can see, which follows from what each of its parts can."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from fockfit.checks import Array
from fockfit.findings import Finding, fitting
from fockfit.measurements.base import Measurement
from fockfit.measurements.geometry import Points
from fockfit.measurements.view import FieldOfView
from fockfit.spaces import Frame, Moments, Space

if TYPE_CHECKING:
    from fockfit.measurements.joint import Product

_MAX_PAIRS = 500_000  # for each part; they show a pattern as well as all would
_APART = 1e3  # a distance between unequal operators, beyond any in phase space
#: The most Fock levels, in all, on which a frame's state is compared with the parts' windows.
#: More would be slower, and would move only the far tails.
_FOCK_ROWS = 400


class ProductView(FieldOfView):
    """What the parts see together. `pairing` finds the neighbours among their combinations."""

    measurement: "Product"

    def __init__(
        self,
        measurement: "Product",
        pairing: Callable[[Sequence[Measurement]], Array | None] | None = None,
    ) -> None:
        super().__init__(measurement)
        self._pairing = pairing

    def pitfalls(self) -> str:
        return (
            "the calibration of some part is wrong; the parts are in another order; a phase drifted"
        )

    def reach(self) -> int:
        return max(part.field_of_view().reach() for part in self.measurement.parts)

    def horizon(self, frame: Frame | None = None, part: int = 0) -> int:
        """The part's own, in the Fock basis. A frame mixes the modes, and has none."""
        return self.measurement.part_at(part).field_of_view().horizon() if frame is None else 0

    def neighbours(self) -> Array | None:
        return self._pairing(self.measurement.parts) if self._pairing else None

    def moments(self, weights: Array) -> Moments | None:
        """Those of the Gaussian state under which these counts of shots are likeliest."""
        m = self.measurement
        if not (m.gaussian and m.gaussian.records_shots):
            return None
        seen = np.flatnonzero(weights)
        return m.gaussian.moments(m.indices(seen), weights.ravel()[seen])

    def sees_only_populations(self) -> bool:
        return all(part.field_of_view().sees_only_populations() for part in self.measurement.parts)

    def blind_spots(self, rho: Array, space: Space) -> list[Finding]:
        """The blind spots of each part's settings for that part's reduced state.

        In a frame, the angles must resolve only the frame's own few levels, but the windows must
        hold the state as it is in the lab.
        """
        found = self._of_parts(rho, space.framed(None))
        if space.frame is None:
            return found
        fock, window = space.to_fock(rho, most=_FOCK_ROWS), fitting.SMALL_WINDOW.name
        in_lab = self._of_parts(fock.normalised(), fock.space)
        return [f for f in found if f.code != window] + [f for f in in_lab if f.code == window]

    def _of_parts(self, rho: Array, space: Space) -> list[Finding]:
        found, first = [], 0
        for part in self.measurement.parts:
            own = list(range(first, first := first + len(part.space.dims)))
            reduced = space.ptrace(rho, own)
            view = part.field_of_view()
            spots = view.blind_spots(reduced, part.space.sized(len(reduced)))
            for spot in spots or view.open_coherences(reduced):  # no summary says it of a part
                found.append(replace(spot, message=f"Part {own[0]}: {spot.message}"))
        return found


def neighbours_in_table(parts: Sequence[Measurement]) -> Array | None:
    """Pairs of outcomes that are neighbours in one part and the same in all the others."""
    index = np.arange(prod(part.size for part in parts)).reshape([part.size for part in parts])
    found = []
    for axis, part in enumerate(parts):
        if (pairs := part.field_of_view().neighbours()) is not None:
            rows = np.moveaxis(index, axis, 0).reshape(part.size, -1)
            step = pairs.shape[1] * rows.shape[1] // _MAX_PAIRS + 1
            found.append(rows[:, ::step][pairs].reshape(2, -1))
    return np.hstack(found) if found else None


def neighbours_in_pairs(parts: Sequence[Measurement]) -> Array | None:
    """Each outcome with its nearest, if every part has points of phase space or fixed levels.

    Distances are taken in the phase spaces of all modes together. Outcomes with different operators
    on fixed levels are never neighbours.
    """
    from scipy.spatial import KDTree

    columns = []
    for part in parts:
        geometry = part.geometry()
        if isinstance(geometry, Points) and geometry.alphas.size == part.size:
            columns.append(geometry.alphas.reshape(-1, 1).view(float))
        elif part.space.is_fixed:
            rows = part.linear_map(part.space.dim).dense()
            columns.append(_APART * np.unique(rows, axis=0, return_inverse=True)[1].reshape(-1, 1))
        else:
            return None
    if len(points := np.hstack(columns)) < 2:
        return None
    distances, nearest = KDTree(points).query(points, 2)
    pairs = np.unique(np.sort(nearest[distances[:, 1] < _APART / 2], axis=1), axis=0).T
    return pairs if pairs.size else None
