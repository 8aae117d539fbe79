"""The ordinary flaws of an apparatus, which data often cannot show and which a claim must survive.

A measurement says in `flaws` which of them it can have, and what each does to its operators. The
sizes here are a judgement of what a careful lab may overlook, and were not measured. So they are
shown with every budget, and give way to whatever the user states.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import degrees, radians
from typing import TYPE_CHECKING

from fockfit import checks
from fockfit.errors import InputError, unknown

if TYPE_CHECKING:
    from fockfit.measurements.base import Measurement

#: For each change that `Measurement.moved` knows, how much of it one unit of a flaw makes.
Effects = Mapping[str, float]


@dataclass(frozen=True)
class Flaw:
    """One way in which an apparatus may differ from its model."""

    name: str
    label: str
    #: A share of what is flawed, or an angle in radians. It is shown in `unit`: "%", "rad" or "°".
    size: float
    unit: str
    #: The flaw as the subject of a sentence, with a place for its size.
    phrase: str
    #: The options that put a measured error in its place.
    options: str = ""
    #: The parameters of a calibration whose stated or fitted error takes its place.
    replaced_by: tuple[str, ...] = ()
    #: Whether it grows steadily over the run, from −size/2 to size/2. Otherwise it is constant,
    #: and lies anywhere from −size to size.
    drifts: bool = False
    #: False if it only ever acts one way, so that it lies between 0 and its size.
    has_sign: bool = True

    @property
    def size_text(self) -> str:
        """Such as "2%" or "0.1 rad"."""
        number = {"%": 100 * self.size, "°": degrees(self.size)}.get(self.unit, self.size)
        return f"{number:.3g}{' ' * (self.unit == 'rad')}{self.unit}"

    @property
    def remedy(self) -> str:
        """The options that state the real error."""
        return self.options or f"--flaw {self.name}=SIZE"

    def __str__(self) -> str:
        return self.phrase.format(self.size_text)


VACUUM_VARIANCE = Flaw(
    "vacuum_variance",
    "vacuum",
    0.02,
    "%",
    "an error of {} in the vacuum's variance",
    "--vacuum RECORD or --vacuum-variance VALUE+-SIGMA",
    ("vacuum_variance",),
)
NOISE_POWER = Flaw(
    "noise_power",
    "noise power",
    0.02,
    "%",
    "an error of {} in the noise's power",
    "--signal-off RECORD or --noise-photons VALUE+-SIGMA",
    ("signal_off_power", "noise_photons", "efficiency"),
)
GAIN_DRIFT = Flaw("gain_drift", "gain drift", 0.05, "%", "a drift of the gain by {}", drifts=True)
PHASE_DRIFT = Flaw(
    "phase_drift", "phase drift", 0.1, "rad", "a drift of the phase by {}", drifts=True
)
EFFICIENCY = Flaw(
    "efficiency",
    "efficiency",
    0.03,
    "%",
    "an error of {} in the efficiency",
    "--efficiency VALUE+-SIGMA",
    ("efficiency", "gain", "noise_photons"),
)
IQ_IMBALANCE = Flaw(
    "iq_imbalance",
    "I/Q imbalance",
    0.02,
    "%",
    "an imbalance of {} between I and Q",
    "--signal-off RECORD or --imbalance 0+-SIGMA",
    ("imbalance",),
)
IQ_SKEW = Flaw(
    "iq_skew",
    "I/Q skew",
    radians(1),
    "°",
    "a skew of {} between I and Q",
    "--signal-off RECORD or --skew 0+-SIGMA",
    ("skew",),
)
CONTRAST = Flaw(
    "contrast",
    "contrast",
    0.05,
    "%",
    "an error of {} in the contrast",
    "--contrast VALUE+-SIGMA or --contrast fit",
    ("contrast",),
)
AXIS_SCALE = Flaw(
    "axis_scale",
    "axis scale",
    0.05,
    "%",
    "an error of {} in the scale of the axes",
    "--axis-scale VALUE+-SIGMA or --axis-scale fit",
    ("axis_scale",),
)
SHARES = Flaw(
    "shares",
    "shares",
    0.5,
    "%",
    "a spread of the detectors' shares by {} to either side",
    "--shares",
    has_sign=False,
)

#: Every flaw by its name, in the order in which a budget lists them.
FLAWS = {
    flaw.name: flaw
    for flaw in (
        *(VACUUM_VARIANCE, NOISE_POWER, GAIN_DRIFT, PHASE_DRIFT, EFFICIENCY),
        *(IQ_IMBALANCE, IQ_SKEW, CONTRAST, AXIS_SCALE, SHARES),
    )
}
#: Those that are an error in the parameter of the same name, as a share of that parameter.
OF_PARAMETERS = (EFFICIENCY, CONTRAST, AXIS_SCALE)


def of_quadratures(has_phase: bool) -> dict[Flaw, Effects]:
    """The flaws of a homodyne detector, besides its efficiency. A variance goes as the gain²."""
    of_scale: dict[Flaw, Effects] = {VACUUM_VARIANCE: {"stretch": 0.5}, GAIN_DRIFT: {"stretch": 1}}
    return of_scale | ({PHASE_DRIFT: {"turn": 1.0}} if has_phase else {})


def of_amplifier(noise_photons: float) -> dict[Flaw, Effects]:
    """The flaws of a heterodyne detector, whose noise has the power 1 + `noise_photons`.

    The efficiency is the inverse of that power. An error in it changes the noise and the gain so
    that the readings without a signal stay as they are. With hardly any added noise, too little
    power can only be the gain's fault.
    """
    power = 1 + noise_photons
    is_noisy = noise_photons > NOISE_POWER.size * power
    return {
        NOISE_POWER: {"noise_photons": power} if is_noisy else {"stretch": 0.5},
        GAIN_DRIFT: {"stretch": 1.0},
        EFFICIENCY: {"noise_photons": -power, "stretch": -0.5},
        IQ_IMBALANCE: {"imbalance": 1.0},
        IQ_SKEW: {"skew": 1.0},
    }


def unstated(measurement: "Measurement", sizes: Mapping[str, float]) -> dict[Flaw, list[Effects]]:
    """The flaws for which the calibration has no error, with their effects on each such part.

    `sizes` replaces ordinary sizes, by name. A flaw of the size 0 is left out.
    """
    found: dict[Flaw, list[Effects]] = {}
    known = measurement.inexact
    parts = measurement.parts if measurement.space.is_joint else (measurement,)
    for number, part in enumerate(parts):
        suffix = f":{number}" * (len(parts) > 1)
        for flaw, effects in part.flaws().items():
            size = sizes.get(flaw.name, flaw.size)
            if size and not any(name + suffix in known for name in flaw.replaced_by):
                own = {name + suffix: slope for name, slope in effects.items()}
                found.setdefault(replace(flaw, size=size), []).append(own)
    order = {name: place for place, name in enumerate(FLAWS)}
    return dict(sorted(found.items(), key=lambda pair: order.get(pair[0].name, len(order))))


def checked_sizes(given: object, measurement: "Measurement") -> dict[str, float]:
    """A user's sizes of flaws, each of which must be in the budget of `measurement`."""
    if not isinstance(given, Mapping):
        raise InputError(f"flaws must give sizes by name, as in {{'gain_drift': 0.01}}: {given!r}.")
    budgeted = [flaw.name for flaw in unstated(measurement, {})]
    for name, size in given.items():
        if name not in budgeted and name not in FLAWS:
            raise unknown("flaw", name, budgeted or FLAWS)
        if name not in budgeted:
            raise InputError(
                f"The flaw {name} would have no effect: this measurement does not have it, or its "
                f"error is already stated. Its budget has {', '.join(budgeted) or 'no flaws'}."
            )
        if not 0 <= checks.scalar(f"The size of {name}", size) < 1:
            raise InputError(
                f"The size of {name} must lie in [0, 1), got {size}. Give 2% as 0.02, and an angle "
                "in radians."
            )
    return {name: float(size) for name, size in given.items()}
