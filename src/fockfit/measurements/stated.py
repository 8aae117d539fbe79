"""Options that state a parameter of a calibration: as a number, as 0.8+-0.02, or as "fit"."""

from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import AfterValidator, PlainSerializer, PlainValidator, WithJsonSchema

from fockfit.calibration import FIT, Parameter, Uncertain
from fockfit.errors import InputError
from fockfit.measurements.calibrated import Calibrated


def number(given: object) -> float | Uncertain:
    """The parameter in one form however it was written, so that equal settings hash equally."""
    try:
        found = Parameter.of("it", given)
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from None
    return Uncertain(found.value, found.sigma) if found.sigma else found.value + 0.0


def written(given: object) -> object:
    """The parameter as a config or a stored file holds it."""
    if isinstance(given, tuple):
        return [written(one) for one in given]
    return str(given) if isinstance(given, Uncertain) else given


def _number_or_fit(given: object) -> float | Uncertain | str:
    return FIT if isinstance(given, str) and given == FIT else number(given)


def _errors(given: object) -> tuple[float | Uncertain, ...]:
    pair = given.split(",") if isinstance(given, str) else given
    _as_value_error(lambda: Calibrated()._take_readout(pair))
    return tuple(map(number, pair))  # type: ignore[call-overload]


def _as_value_error(check: Callable[[], object]) -> None:
    try:
        check()
    except InputError as error:
        raise ValueError(str(error).rstrip(".")) from None


def _in_range_of(name: str) -> AfterValidator:
    def checked(given: float | Uncertain) -> float | Uncertain:
        _as_value_error(lambda: Calibrated()._take(name, given))
        return given

    return AfterValidator(checked)


def _not_zero(given: float | Uncertain | str) -> float | Uncertain | str:
    if not isinstance(given, str) and float(given) == 0:
        raise ValueError("it must not be zero")
    return given


_ONE = {"type": ["number", "string"]}
_WRITTEN = PlainSerializer(written)

Stated = Annotated[float | Uncertain, PlainValidator(number), _WRITTEN, WithJsonSchema(_ONE)]
Fittable = Annotated[
    float | Uncertain | Literal["fit"],
    PlainValidator(_number_or_fit),
    _WRITTEN,
    WithJsonSchema(_ONE),
]
Factor = Annotated[Fittable, AfterValidator(_not_zero)]
Efficiency = Annotated[Stated, _in_range_of("efficiency")]
DarkCounts = Annotated[Stated, _in_range_of("dark_counts")]
NoisePhotons = Annotated[Stated, _in_range_of("noise_photons")]
PhaseNoise = Annotated[Stated, _in_range_of("phase_noise")]
Readout = Annotated[
    tuple[float | Uncertain, float | Uncertain],
    PlainValidator(_errors),
    _WRITTEN,
    WithJsonSchema({"type": ["array", "string"], "items": _ONE}),
]

#: The help of the options that designs and lab files share.
HELP = {
    "efficiency": "The share of the photons that are detected, in (0, 1].",
    "dark_counts": "The mean number of dark counts in a shot, of all detectors together.",
    "phase_noise": "The rms jitter of the phase, in radians.",
    "readout": "The readout errors P(reads yes | no), P(reads no | yes).",
}
