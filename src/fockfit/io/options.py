"""The options that describe lab files: one model for the command line, Python and config.yaml."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from fockfit.errors import InputError, unknown
from fockfit.io import references

Kind = Literal["homodyne", "heterodyne", "wigner", "photon-number"]
KINDS: tuple[str, ...] = get_args(Kind)
_HOMODYNE, _PLANE = KINDS[:1], KINDS[1:]
_FIELDS, _PARITY, _POINTS = KINDS[:2], KINDS[2:3], KINDS[2:]


def _numeric(value: Any) -> Any:
    """Numbers in one form however they were written, so that equal settings hash equally."""
    if isinstance(value, bool):
        raise ValueError("expected a number or a name, not true or false")
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, complex):
        return [value.real, value.imag]
    if isinstance(value, str | list | tuple | range):
        parts = value.split(",") if isinstance(value, str) else value
        found = [references.number(str(part)) for part in parts]
        if found and None not in found:
            return found if len(found) > 1 else found[0]
    return value


def _paths(value: Any) -> Any:
    several = [value] if isinstance(value, str | os.PathLike) else value
    if not hasattr(several, "__iter__") or isinstance(several, dict):
        return several
    return [os.fspath(path) if isinstance(path, os.PathLike) else path for path in several]


def _conditions(value: Any) -> Any:
    pairs = [value] if isinstance(value, str) else value
    if isinstance(pairs, list):
        if not all("=" in str(pair) for pair in pairs):
            raise ValueError("expected COLUMN=VALUE, such as state=cat")
        pairs = dict(str(pair).split("=", 1) for pair in pairs)
    if not isinstance(pairs, dict):
        return pairs
    return {str(k).strip(): str(v).strip() for k, v in pairs.items()}


_Numeric = BeforeValidator(_numeric)
Source = Annotated[float | list[float] | str | None, _Numeric]
Record = Annotated[str | None, BeforeValidator(lambda v: str(v) if isinstance(v, Path) else v)]
Numbers = Annotated[float | list[float] | None, _Numeric]
Positive = Annotated[Annotated[float, Field(gt=0, le=1e100)] | None, _Numeric]


def _option(kinds: tuple[str, ...], text: str, default: Any = None) -> Any:
    return Field(default, description=text, json_schema_extra={"measurements": list(kinds)})


class DataOptions(BaseModel):
    """Which files hold a measurement, and how to read them. `--flip-phase` is `flip_phase`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    measurement: Kind = Field(description="What was measured.")
    files: Annotated[list[str], BeforeValidator(_paths)] = Field(
        min_length=1, description="Files or patterns. FILE:DATASET[SLICE] picks a part of one."
    )

    angles: Source = _option(_HOMODYNE, "The phases; 'filename' reads each from its file's name.")
    x: Source = _option(_HOMODYNE, "The samples, or a histogram's bin edges or centres.")
    re: Source = _option(_PLANE, "The first coordinate (Re α, x or I), or complex numbers.")
    im: Source = _option(_PLANE, "The second coordinate (Im α, p or Q).")
    n: Source = _option(KINDS[3:], "The photon number that was detected.")
    values: Source = _option(KINDS, "Densities, probabilities or signals; 'A - B' subtracts two.")
    counts: Source = _option(KINDS, "A histogram, or the successes out of --shots.")
    shots: Source = _option(_POINTS, "The number of trials at each point.")
    sigma: Source = _option(_PLANE, "The standard deviations of the values.")
    where: Annotated[dict[str, str], BeforeValidator(_conditions)] = _option(
        KINDS, "Keep only the rows with COLUMN=VALUE.", {}
    )
    transpose: bool = _option(KINDS, "Matrices are [Re, Im], or have a column per angle.", False)
    sum_axis: int | None = _option(KINDS, "The axis (from 0) along which an array repeats.")
    missing: Numbers = _option(KINDS, "Marker values that mean 'no reading'.")
    decimal: Literal["point", "comma"] | None = _option(KINDS, "The decimal mark, if ambiguous.")

    degrees: bool = _option(_HOMODYNE, "Angles are in degrees, not radians.", False)
    flip_phase: bool = _option(KINDS, "The phase runs the other way: θ → −θ, α → α*.", False)
    vacuum_variance: Positive = _option(
        KINDS, "The vacuum's variance in the file's x and p: 1/4, 1/2 (the default) or 1."
    )
    axes: Literal["alpha", "xp"] | None = _option(
        _PLANE, "The coordinates are α (the default), or x and p."
    )
    axis_scale: Numbers = _option(_PLANE, "Multiply the coordinates by S, or by S_RE,S_IM.")
    quantity: Literal["wigner", "parity", "even", "odd"] | None = _option(
        _PARITY, "The values are W (the default), parity, or the probability of even or odd."
    )
    bins: Annotated[int, Field(ge=2, le=100_000)] | None = _option(
        _FIELDS, "Sort samples into this many bins along each axis."
    )
    limit: Positive = _option(_FIELDS, "Those bins span ±LIMIT, after calibration.")

    efficiency: Annotated[float | None, _Numeric] = _option(
        _FIELDS, "The detection efficiency, in (0, 1]."
    )
    noise_photons: Annotated[Annotated[float, Field(ge=0, le=1e6)] | None, _Numeric] = _option(
        KINDS[1:2], "The amplifier's added noise, in photons."
    )
    gain: Positive = _option(KINDS[1:2], "Power gain (not dB): file units squared per photon.")
    signal_off: Record = _option(KINDS[1:2], "A record with the signal off: offset and noise.")
    vacuum: Record = _option(
        _HOMODYNE + _PARITY, "A record of the vacuum: gives the offset, and the scale or contrast."
    )
    electronic_noise: Source = _option(
        _HOMODYNE, "A record without light, or its share of the vacuum record's variance."
    )
    offset: Annotated[float | list[float] | Literal["fit"] | None, _Numeric] = _option(
        KINDS[:3], "Subtract this from the readings (I,Q for heterodyne), or 'fit' it."
    )
    contrast: Annotated[float | Literal["fit"] | None, _Numeric] = _option(
        _PARITY, "Divide the readings by this, or 'fit' it with the state."
    )
    rescale_axes: bool = _option(_PARITY, "Scale the axes to give --vacuum its true width.", False)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = set(self.model_dump(exclude_defaults=True))
        for name in sorted(given - {"measurement", "files"} - set(options_for(self.measurement))):
            raise ValueError(f"{flag(name)} does not apply to {self.measurement} data. Remove it.")
        for first, second in _EXCLUSIVE:
            if {first, second} <= given:
                raise ValueError(f"{flag(first)} and {flag(second)} set the same thing. Give one.")
        if self.efficiency is not None and not 0 < self.efficiency <= 1:
            raise ValueError(
                f"--efficiency must lie in (0, 1], got {self.efficiency:g}. Give 80% as 0.8."
            )
        if self.rescale_axes and self.vacuum is None:
            raise ValueError("--rescale-axes needs the vacuum's grid. Give --vacuum too.")
        if self.axes == "alpha" and self.vacuum_variance not in (None, 0.25):
            raise ValueError("--vacuum-variance describes axes in x and p. Drop --axes alpha.")
        if self.vacuum and self.vacuum_variance and self.measurement == "homodyne":
            raise ValueError("--vacuum and --vacuum-variance both set the scale. Give one.")
        scales = self.axis_scale if isinstance(self.axis_scale, list) else [self.axis_scale]
        if len(scales) > 2 or 0 in scales or self.contrast == 0:
            raise ValueError("--contrast and --axis-scale (one number or two) must not be zero.")
        pair = isinstance(self.offset, list) and len(self.offset) == 2
        if self.measurement == "heterodyne" and self.offset is not None and not pair:
            raise ValueError("--offset must be two numbers, I,Q. To measure it, use --signal-off.")
        if self.measurement != "heterodyne" and isinstance(self.offset, list):
            raise ValueError("--offset must be one number, or 'fit'.")
        return self

    def input_files(self) -> list[Path]:
        """Every file that these options read, calibration records too, with patterns expanded."""
        found = [references.parse_one(text, is_file=True) for text in self.files]
        for name in (*SOURCES, *RECORDS):
            if isinstance(text := getattr(self, name), str) and not text.startswith("filename:"):
                found += references.parse(text)
        paths = (path for one in found if one.file for path in references.expand(one.file))
        return list(dict.fromkeys(paths))

    def fill(self, text: str) -> str:
        """`text` with each ``{COLUMN}`` of `where` replaced by its value, to name a target."""
        for column, value in self.where.items():
            text = text.replace("{" + column + "}", value)
        return text


#: The options that say where numbers are.
SOURCES = ("angles", "x", "re", "im", "n", "values", "counts", "shots", "sigma")
#: The options that name a calibration record.
RECORDS = ("signal_off", "vacuum", "electronic_noise")

_EXCLUSIVE = (
    ("values", "counts"),
    ("sigma", "counts"),
    ("sigma", "shots"),
    ("efficiency", "noise_photons"),
    ("signal_off", "offset"),
    ("vacuum", "contrast"),
)


def flag(name: str) -> str:
    """An option's name on the command line."""
    return "--" + name.replace("_", "-")


def options_for(measurement: str) -> list[str]:
    """The names of the options that apply to this measurement."""
    extras: Any = {k: f.json_schema_extra or {} for k, f in DataOptions.model_fields.items()}
    return [name for name in extras if measurement in extras[name].get("measurements", ())]


def validate(settings: dict[str, Any]) -> DataOptions:
    """The options that `settings` give, or an InputError that names the first wrong one."""
    try:
        return DataOptions(**settings)
    except ValidationError as failure:
        error = failure.errors()[0]
        text = error["msg"].removeprefix("Value error, ")
        if not error["loc"]:
            raise InputError(text) from None
        name = str(error["loc"][0])
        if error["type"] == "extra_forbidden":
            raise unknown("option", name, DataOptions.model_fields) from None
        label = name if name in ("measurement", "files") else flag(name)
        meaning = DataOptions.model_fields[name].description
        raise InputError(f"{label} cannot be {error['input']!r:.60}: {text}. {meaning}") from None
