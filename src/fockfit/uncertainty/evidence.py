"""What the figures of one fit share: its bounds, and the rough states that guide them."""

from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.of_part import Reduction
from fockfit.spaces import Space
from fockfit.uncertainty.bounds import Bounds, View

#: The random directions in which states are looked for from which a search can start.
_DIRECTIONS = 3


class Evidence:
    """What the figures of one fit share: the `bounds` on `space`, and rough estimates of ρ.

    `for_values` gives other bounds, on fewer levels, from which the figures' values are to come.
    """

    def __init__(
        self, bounds: Bounds, space: Space, for_values: tuple[Bounds, Space] | None = None
    ) -> None:
        self.bounds, self.space = bounds, space
        self._for_values, self._space_of_values = for_values or (bounds, space)
        #: The pilot of all the data: a fit on `space`, which has more levels than the user's.
        self.fit = bounds.whole.near.pilot
        #: An estimate from all the data that is linear in them.
        self.direct = self._direct(self._for_values.whole, bounds.observations.values)
        self._reductions: dict[int, Reduction] = {}

    def _direct(self, view: View, values: Array) -> Array:
        return self._space_of_values.moved(view.direct(values), self.space)

    def errors_of_parameters(self) -> Array:
        """The corrections of the calibration's parameters that go with the direct estimate."""
        whole, values = self._for_values.whole, self.bounds.observations.values
        residuals = whole.residuals(values, whole.direct(values))
        return whole.offsets + whole.parameter_weights() @ residuals

    @cached_property
    def errors(self) -> Array:
        """Random matrices of the size of the direct estimate's errors."""
        return self.bounds.whole.near.plausible_errors(np.random.default_rng(0))

    @cached_property
    def held_out(self) -> list[Array]:
        """For each fold, the direct estimate from the data that its pilot has not seen."""
        folds = zip(self._for_values.folds, self.bounds.observations.held_out, strict=True)
        return [self._direct(fold, values) for fold, values in folds]

    @cached_property
    def purest(self) -> Array:
        """A pure state with the eigenvalues of the centre as its populations.

        A search that starts here leaves the fit along whatever the data do not see.
        """
        values, vectors = np.linalg.eigh(self.bounds.whole.near.centre)
        leading = vectors[np.abs(vectors).argmax(axis=0), np.arange(len(values))]
        ket = (vectors * np.abs(leading) / leading) @ np.sqrt(np.maximum(values, 0))
        return np.outer(ket, ket.conj())

    @cached_property
    def far_states(self) -> Array:
        """States at the edge of the fit's neighbourhood, along the directions that are least known.

        Random errors lie mostly along those, and are taken with both signs.
        """
        near, errors = self.bounds.whole.near, self.errors[:_DIRECTIONS]
        return np.array(
            [*map(near.domain.repaired, near.extremes(np.r_[errors, -errors]).matrices)]
        )

    def reduction(self, part: int) -> Reduction:
        """The partial trace on to one part."""
        if part not in self._reductions:
            self._reductions[part] = Reduction(self.space, part, self.bounds.whole.near.centre)
        return self._reductions[part]
