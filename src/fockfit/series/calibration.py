"""One calibration for a whole series, from what each of its states says of it.

Each state's own fit bounds a fitted parameter from both sides, for every state. A weighted mean of
such bounds is again a bound, and their independent margins add in squares. Every state is then
fitted again with that one value.

A state's intervals must not count its own data twice. So they take what the *other* states say as
a stated error, and add the state's own data as they do for any stated error.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, ndtri

from fockfit.checks import Json
from fockfit.data import Data
from fockfit.estimation.result import Result
from fockfit.findings import Finding, series
from fockfit.fit import Fit
from fockfit.lab import contrast, per_mode
from fockfit.lab.reading import Reading
from fockfit.measurements import Measurement
from fockfit.uncertainty.calibration import SHARED, is_vague, parameter_intervals
from fockfit.uncertainty.estimator import leaves_all_open

#: Margins are found for this probability, that of an end of a 95% interval, and scaled to others.
_PROBABILITY = 0.975
_Z = float(ndtri(_PROBABILITY))
_FALSE_ALARM_RATE = 1e-3  # of the finding that the states disagree


@dataclass(frozen=True)
class Testimony:
    """What some data say of a parameter: it lies above `lower` and below `upper`, within errors."""

    value: float
    lower: float
    upper: float
    lower_error: float
    upper_error: float
    #: Whether those errors are the data's own, or include a stated one that all the states have.
    is_independent: bool = True

    def ends(self, z: float = _Z) -> tuple[float, float]:
        """The interval of z standard errors. As in `ends_of`, it cannot shrink by chance."""
        low = min(self.lower - z * self.lower_error, self.upper - z * self.lower_error / 2)
        return low, max(self.upper + z * self.upper_error, self.lower + z * self.upper_error / 2)

    @property
    def centre(self) -> float:
        """The middle of the 95% interval."""
        return float(np.mean(self.ends()))

    @property
    def error(self) -> float:
        """The width of the 95% interval, as one standard error."""
        return float(np.ptp(self.ends())) / (2 * _Z)


def free_names(measurement: Measurement) -> list[str]:
    """The parameters that are to be fitted with the state, and have no stated value."""
    known = measurement.inexact
    return [name for name in measurement.solved_for if known[name].fitted and not known[name].sigma]


def testimony_of(fit: Result) -> dict[str, Testimony]:
    """What one fit says of each free parameter. A fit whose model is wrong says nothing."""
    if not (names := free_names(fit.data.measurement)) or leaves_all_open(fit):
        return {}
    known, found = fit.data.measurement.inexact, {}
    is_independent = not any(one.sigma for one in known.values())
    # The matrices behind the bounds are kept for as long as the fit is, and so a copy gets them.
    for name, interval in parameter_intervals(copy.copy(fit), _PROBABILITY).items():
        (lower, upper), at = interval.ends, known[name].value
        numbers = at + lower.value(0), at - upper.value(0), lower.margin / _Z, upper.margin / _Z
        if name in names and np.isfinite(numbers).all():
            found[name] = Testimony(interval.value, *numbers, is_independent)
    return found


def combined(testimonies: Sequence[Testimony]) -> Testimony:
    """The mean of `testimonies`, weighted by the inverse squares of their widths."""
    weights = np.array([max(one.error, 1e-100) for one in testimonies]) ** -2
    weights /= weights.sum()
    value, lower, upper = weights @ [(one.value, one.lower, one.upper) for one in testimonies]
    errors = weights[:, None] * [(one.lower_error, one.upper_error) for one in testimonies]
    are_independent = all(one.is_independent for one in testimonies)
    errors = np.linalg.norm(errors, 2 if are_independent else 1, axis=0)
    whole = Testimony(float(value), float(lower), float(upper), *errors.tolist())
    return replace(whole, value=float(np.clip(value, *whole.ends())))


def shared(states: Sequence[Mapping[str, Testimony]]) -> tuple[dict[str, Testimony], list[Finding]]:
    """What all the `states` together say of each parameter; or nothing, and the reason."""
    whole = {}
    for name in dict.fromkeys(name for state in states for name in state):
        if len(own := [state[name] for state in states if name in state]) < 2:
            return {}, []
        whole[name] = mean = combined(own)
        if is_vague(name, mean.value, *mean.ends()):
            found = f"All the states together give the {name} only as {_text(mean)}."
            return {}, [series.CALIBRATION_NOT_SHARED(found)]
        below = [(one.lower - mean.value) / (one.lower_error + 1e-100) for one in own]
        above = [(mean.value - one.upper) / (one.upper_error + 1e-100) for one in own]
        if chdtrc(len(own), np.sum(np.maximum(below, above).clip(0) ** 2)) < _FALSE_ALARM_RATE:
            least, most = (_text(f(own, key=lambda one: one.value)) for f in (min, max))
            found = f"The states disagree on the {name}: they give from {least} to {most}."
            return {}, [series.CALIBRATION_VARIES(f"{found} Each has kept its own.")]
    return whole, []


def _text(testimony: Testimony) -> str:
    return f"{testimony.value:.3g} ± {testimony.error:.2g}"


@dataclass(frozen=True)
class Sharing:
    """For one state of `count`: what the `whole` series says, and what the `others` alone do."""

    whole: dict[str, Testimony]
    others: dict[str, Testimony]
    count: int

    @classmethod
    def for_state(
        cls, place: int, states: Sequence[Mapping[str, Testimony]], whole: dict[str, Testimony]
    ) -> "Sharing":
        """For the state at this `place` among the `states` that gave `whole`."""
        rest = [state for k, state in enumerate(states) if k != place]
        others = {name: combined([one[name] for one in rest if name in one]) for name in whole}
        return cls(whole, others, sum(map(bool, states)))

    def held(self, data: Data) -> Data:
        """`data` with the shared values, which a fit is to take as they are."""
        tuned = data.measurement.tuned({name: one.value for name, one in self.whole.items()})
        fixed = {name: replace(tuned.calibration[name], fitted=False) for name in self.whole}
        return _with_measurement(data, tuned.recording(fixed))

    def stated(self, fit: Fit) -> Fit:
        """The `fit` of `held` data, whose intervals then allow for the errors of those values.

        Intervals take stated errors as independent, and these are not. Whatever the correlations of
        p parameters are, p times their variances cover them.
        """
        measurement, inflation = fit.data.measurement, len(self.whole) ** 0.5
        stated = {
            name: replace(
                measurement.calibration[name], sigma=inflation * one.error, stated=one.centre
            )
            for name, one in self.others.items()
        }
        shown = {
            name: {"value": one.value, "centre": one.centre, "error": one.error}
            for name, one in self.whole.items()
        }
        data = _with_measurement(fit.data, measurement.recording(stated))
        return replace(fit, data=data, notes=fit.notes | {SHARED: shown})

    def fit(self, reading: Reading, settings: Json) -> Fit:
        """The fit of a `reading` of lab files. `settings` are the arguments of `reconstruct`."""
        data, notes = self.held(reading.data), copy.deepcopy(reading.notes)
        contrast.note_fitted(data.measurement.with_free(*self.whole), notes)
        notes["assumed"][-1] = notes["assumed"][-1].replace(
            "with the state", f"once, to {self.count} states of the series"
        )
        # Options that still said "fit" would free the parameters again.
        options, roles = notes["options"], set(map(per_mode.role_in, self.whole))
        notes["options"] = {name: given for name, given in options.items() if name not in roles}
        fit = Reading(data, notes, reading.warnings, reading.findings).reconstruct(**settings)
        fit.notes["input"]["options"] = options
        return self.stated(fit)


def _with_measurement(data: Data, measurement: Measurement) -> Data:
    other = copy.copy(data)
    other.measurement = measurement
    return other
