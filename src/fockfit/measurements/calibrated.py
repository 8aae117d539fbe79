"""How a measurement keeps its calibration, and how a fit changes it."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from fockfit import checks
from fockfit.calibration import Calibration, Parameter
from fockfit.errors import InputError
from fockfit.quantities.base import Range

if TYPE_CHECKING:
    from fockfit.measurements.base import Measurement

#: What each of the parameters that measurements share can be. Any other can be any number.
RANGES = {
    "efficiency": Range(0, 1),
    "dark_counts": Range(0, 100),
    "noise_photons": Range(0, 1e6),
    "phase_noise": Range(0, np.pi),
    "readout_false_yes": Range(0, 1),
    "readout_false_no": Range(0, 1),
    "lamb_dicke": Range(0, np.inf),
    "decay": Range(0, np.inf),
}
READOUT = ("readout_false_yes", "readout_false_no")


def allowed_range(name: str) -> Range:
    """What a parameter can be, also if it is that of a part, such as ``efficiency:1``."""
    return RANGES.get(name.partition(":")[0], Range())


@dataclass(frozen=True)
class AffineSignal:
    """How measured values follow from ideal ones: value = `gain` · ideal value + `floor`.

    The gain is ``visibility · contrast``. The floor is ``visibility · offset`` plus what an
    unequal readout adds. With X = gain·ρ the values are linear in X and the floor, which is why a
    contrast and an offset can be fitted together with the state as one convex problem.
    """

    #: The same settings with the gain 1 and the floor 0.
    ideal: "Measurement"
    contrast: float
    offset: float
    #: The factor by which the stated points of phase space are multiplied.
    axis_scale: float
    #: The share of the signal that is left by the readout, and by any other parts' contrasts.
    visibility: float
    floor: float
    #: The value at which every shot says yes. The chance of that falls evenly to 0 at `trough`.
    peak: float
    #: The keys of "contrast", "offset" and "axis_scale" in the measurement's `calibration`. Those
    #: of a joint measurement end in the number of a part, and it has no "offset".
    names: Mapping[str, str]
    #: Whether the ideal values determine Tr ρ. If not, the contrast trades off against the purity.
    shows_trace: bool = True
    #: Whether a wrong scale of the axes changes the values in a way that no state can imitate.
    shows_axis_scale: bool = True
    #: Whether the values are means of outcomes ±`peak`, as a parity is, and not probabilities.
    is_signed: bool = True

    @property
    def trough(self) -> float:
        """The value at which every shot says no."""
        return -self.peak if self.is_signed else 0.0

    @property
    def gain(self) -> float:
        """The factor on the ideal values, in all."""
        return self.visibility * self.contrast

    @property
    def gives_chances(self) -> bool:
        """Whether every state's shots have probabilities within [0, 1]."""
        low, high = self.offsets_for_chances()
        return low - 1e-6 * self.peak <= self.offset <= high + 1e-6 * self.peak

    def offsets_for_chances(self) -> tuple[float, float]:
        """The least and the greatest offset for which that holds at this contrast."""
        least, most = sorted((self.contrast * self.trough, self.contrast * self.peak))
        return self.trough - least, self.peak - most

    def largest_contrast(self, sign: int) -> float:
        """The largest |contrast| of this `sign` for which it holds at this offset."""
        up, down = self.peak - self.offset, self.offset - self.trough
        return (min(up, down) if self.is_signed else up if sign > 0 else down) / self.peak


class Calibrated:
    """The named parameters in a measurement's operators, such as an efficiency or a contrast.

    `Measurement` inherits all of this, and a subclass without parameters can ignore it. No method
    changes a measurement: each returns a copy. `moved` changes only the operators, as a derivative
    needs; `recording` changes only what is known of the parameters; and `tuned` does both.
    """

    #: The attributes that are parameters of the calibration.
    parameters: ClassVar[tuple[str, ...]] = ()
    #: Those that the data can tell from the state. A fit moves them if they are not exact. The
    #: others stay at their values, and their errors only widen the intervals.
    measurable: tuple[str, ...] = ()
    _recorded: Calibration | None = None

    @property
    def calibration(self) -> Calibration:
        """The parameters in the operators, and those by which a lab's readings were converted."""
        own = {name: Parameter(float(getattr(self, name))) for name in self.parameters}
        return own | dict(self._recorded or {})

    @property
    def inexact(self) -> Calibration:
        """The parameters that are uncertain or fitted."""
        return {name: one for name, one in self.calibration.items() if not one.is_exact}

    @property
    def solved_for(self) -> list[str]:
        """The names of those that are fitted together with the state."""
        return [name for name in self.inexact if name in self.measurable]

    def recording(self, calibration: Calibration) -> Self:
        """This measurement, which remembers that its data were converted with `calibration`.

        A bare number does not replace a parameter whose effects are known.
        """
        known = dict(self._recorded or {})
        for name, one in calibration.items():
            if one.effects or name not in known or not known[name].effects:
                known[name] = one
        other = copy(self)
        other._recorded = known
        return other

    def calibrated_as(self, other: "Calibrated") -> Self:
        """This measurement with the recorded parameters of `other`, such as its unbinned form."""
        return self.recording(other._recorded or {})

    def moved(self, changes: Mapping[str, float]) -> Self:
        """The operators with these amounts added to the parameters. The record stays as it is."""
        other = copy(self)
        for name, change in changes.items():
            setattr(other, name, getattr(self, name) + change)
        return other

    def can_move(self, changes: Mapping[str, float]) -> bool:
        """Whether `moved` would leave every parameter within its physical range."""
        values = {name: getattr(self, name) + changes[name] for name in RANGES.keys() & changes}
        return all(RANGES[name].low <= value <= RANGES[name].high for name, value in values.items())

    def tuned(self, values: Mapping[str, float]) -> Self:
        """This measurement with other `values` of parameters, in the units of `calibration`.

        A parameter changes each of the measurement's own by its `effects` times its change. One
        with a stated error remembers the stated value, so that a fit can charge for the distance
        from it.
        """
        tuned = self
        for name, value in values.items():
            old = self.calibration[name]
            effects = old.effects or {name: 1.0}
            tuned = tuned.moved({k: slope * (value - old.value) for k, slope in effects.items()})
            stated = old.centre if old.sigma else None
            new = replace(old, value=float(value), effects=effects, stated=stated)
            tuned = tuned.recording({name: new})
        return tuned

    def with_free(self, *names: str) -> Self:
        """This measurement with `names` to be fitted, and all else taken as exact."""
        known = {
            name: replace(one, sigma=0.0, fitted=name in names, stated=None)
            for name, one in self.calibration.items()
        }
        for name in names:
            known[name] = replace(known[name], effects=known[name].effects or {name: 1.0})
        return self.recording(known)

    def affine_signal(self) -> AffineSignal | None:
        """How a contrast and an offset enter the values. None if there is no contrast."""
        return None

    def trial_step(self, name: str, photons: float = 3.0) -> float | None:
        """For a parameter in the user's own unit: a change that visibly alters the signal.

        That is for a state of so many `photons`. If the signal oscillates, it shifts by a radian.
        The deviance then has many minima, and a fit first tries values that lie this far apart.
        """
        return None

    def _take(self, name: str, given: object, start: float | None = None) -> float:
        """For a constructor: the checked value of a parameter, whose error is recorded.

        With a value to `start` from, the parameter may be "fit".
        """
        parameter, allowed = Parameter.of(name, given, start), RANGES.get(name, Range())
        if name == "efficiency":
            checks.efficiency(parameter.value)
        checks.scalar(name, parameter.value, allowed.low, allowed.high)
        if parameter.sigma > (allowed.high - allowed.low) / 4:
            raise InputError(
                f"The error of {name}, {parameter.sigma:g}, covers all that it can be. Give an "
                "absolute standard deviation, not a percentage: 2% of 0.8 is 0.8+-0.016."
            )
        if not parameter.is_exact:
            self._recorded = {**(self._recorded or {}), name: parameter}
        return parameter.value

    def _take_readout(self, readout: object) -> tuple[float, float]:
        """`_take` for the pair of errors P(reads yes | no), P(reads no | yes)."""
        pair = readout.split(",") if isinstance(readout, str) else readout
        if not isinstance(pair, list | tuple | np.ndarray) or np.shape(pair) != (2,):
            raise InputError(
                "readout must be two probabilities: of reading yes for no, and no for yes. Give "
                "them as in (0.03, 0.12)."
            )
        false_yes, false_no = (self._take(*named) for named in zip(READOUT, pair, strict=True))
        if false_yes + false_no >= 1:
            raise InputError(
                f"readout errors of {false_yes:g} and {false_no:g} leave no signal. Give the "
                "probabilities of the two errors, and not of reading correctly."
            )
        return false_yes, false_no
