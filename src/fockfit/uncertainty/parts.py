"""The neighbourhood of a joint fit: its levels, and the view of it from one part."""

from functools import cached_property

import numpy as np

from fockfit.checks import Array
from fockfit.estimation.diagnostics.joint_signal import levels_in_grid
from fockfit.estimation.result import Result
from fockfit.findings import joint
from fockfit.quantities import Quantity
from fockfit.quantities.of_part import OfPart, Reduction
from fockfit.spaces import Space
from fockfit.uncertainty.estimate import CUT_OFF, Estimate
from fockfit.uncertainty.linearised import Draws, Expectations, Linearised

#: Spare levels of each mode. Two let a frame move and squeeze, and span a gap of parity.
_SPARE, _SPARE_FOR_ONE_MODE = 2, 4
_EMPTY = 1e-3  # the population of the top levels that count as unused
_MOST_LOST = 1e-5
_THERMAL_TAIL = 2e-3  # the population that may be cut off a thermal part
_LIKE_THERMAL = 0.93  # the overlap of its populations with a thermal state's


def working_levels(rho: Array, fitted: Space, wanted: tuple[int, ...]) -> Space:
    """More levels for each mode than the fit found necessary, and room for a thermal tail.

    Of the levels `wanted` by a quantity's own state, a few more are granted.
    """
    spare = _SPARE_FOR_ONE_MODE if sum(fitted.modes) == 1 else _SPARE
    dims = list(fitted.dims)
    for mode in np.flatnonzero(fitted.modes).tolist():
        populations = np.maximum(fitted.marginal(rho, mode), 0)
        used = int(np.searchsorted(np.cumsum(populations), 1 - _EMPTY)) + 1
        dims[mode] = max(dims[mode], used + spare, _thermal_levels(populations))
        dims[mode] = max(dims[mode], min(wanted[mode], dims[mode] + spare))
    return fitted.sized(dims)


def _thermal_levels(populations: Array) -> int:
    levels = np.arange(len(populations))
    photons = float(populations @ levels)
    if photons < _EMPTY or populations.argmax() > 0:
        return 1
    ratio = photons / (1 + photons)
    is_thermal = np.sqrt(populations * (1 - ratio) * ratio**levels).sum() ** 2 > _LIKE_THERMAL
    return int(np.ceil(np.log(_THERMAL_TAIL) / np.log(ratio))) if is_thermal else 1


class SeenFromPart(Linearised):
    """The estimates of the reduced state of `part`. Every method for one mode works on them."""

    def __init__(self, whole: Linearised, part: int) -> None:
        typical = np.diag(whole.plausible / whole.plausible.sum())
        self._whole, self._reduction = whole, Reduction(whole.space, part, typical)
        self.space, self.rho = self._reduction.space, self._reduction.reduced(whole.rho)
        self.plausible = self._reduction.reduced(typical).diagonal().real
        #: Whether some of the fit lies beyond the Fock levels that can be held.
        self.is_cut_off = bool(self.rho.trace().real < 1 - _MOST_LOST)

    def quantile(self, probability: float) -> float:
        return self._whole.quantile(probability)

    @cached_property
    def direct(self) -> Array:
        return self._reduction.reduced(self._whole.direct)

    def expectations(self, *operators: Array) -> Expectations:
        return self._whole.expectations(*map(self._reduction.lifted, operators))

    @cached_property
    def draws(self) -> Draws:
        whole, reduced = self._whole.draws, self._reduction.reduced
        return Draws(np.array([*map(reduced, whole.total)]), np.array([*map(reduced, whole.noise)]))


def without_halo(result: Result, quantity: Quantity, found: Estimate) -> Estimate:
    """`found`, reaching to the figure's value without any population beyond the grid.

    That concerns figures without a bound, such as ⟨n̂⟩, to which the highest levels add most.
    """
    measurement = result.data.measurement
    has_halo = any(finding.code == joint.BEYOND_THE_GRID.name for finding in result.findings)
    if not (has_halo and isinstance(quantity, OfPart)):
        return found
    levels = levels_in_grid(measurement, quantity.part)
    if not levels or np.isfinite(quantity.range(result.space).high):
        return found
    inside = result.space.ptrace(result.rho, quantity.part)[:levels, :levels]
    value = quantity.inner.value(inside / inside.trace().real, Space.mode(len(inside)))
    if found.low <= value <= found.high:
        return found
    low, high = min(found.low, value), max(found.high, value)
    return Estimate(found.value, low, high, found.method + CUT_OFF)
