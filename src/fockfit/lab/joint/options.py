"""The options of files of several modes. Most take one entry for all modes, or one for each.

Their flags and their help are those of the options for one mode, which have the same names. Any
other option is refused.
"""

import re
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BaseModel, BeforeValidator, Field, model_validator

from fockfit.calibration import FIT, Uncertain
from fockfit.files import references
from fockfit.lab.options import Column, FileOptions, Modes, Numeric, Pointer, Record, Shots
from fockfit.options import flag

_OUTER_COMMA = re.compile(r",(?![^\[]*\])")


def _entries(value: object) -> object:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, str):
        return [entry.strip() for entry in _OUTER_COMMA.split(value)]
    return list(value) if isinstance(value, list | tuple) else value if value is None else [value]


def _stated(value: object) -> object:
    """A number, or the text of one with its error, in one form however it was written."""
    if value == FIT:
        raise ValueError("a joint fit cannot fit it. Give it with its error, as in 0.9+-0.02")
    if isinstance(value, str):
        value = Uncertain.parse(value)
    return (str(value) if value.sigma else value.value) if isinstance(value, Uncertain) else value


Each = BeforeValidator(_entries)
Names = Annotated[list[str] | None, Each]
Numbers = Annotated[list[float] | None, Each]
Positive = Annotated[list[Annotated[float, Field(gt=0, le=1e100)]] | None, Each]
Stated = Annotated[list[Annotated[float | str, BeforeValidator(_stated)]] | None, Each]


class JointOptions(FileOptions):
    """What files of several modes share."""

    #: The options that name a column for each mode, in the order in which plain text has them.
    per_mode: ClassVar[tuple[str, ...]]
    #: The options that hold one number for all the modes, or one for each.
    settings: ClassVar[tuple[str, ...]]

    modes: Modes = None
    flip_phase: bool = False
    vacuum_variance: Positive = None

    @property
    def count(self) -> int:
        """The number of modes."""
        return self.modes or 1

    @model_validator(mode="after")
    def _one_for_each_mode(self) -> Self:
        for name in (*self.per_mode, *self.settings):
            if len(given := getattr(self, name) or [0]) not in (1, self.count):
                raise ValueError(
                    f"{flag(name)} takes one entry, or one for each of the {self.count} modes, but "
                    f"has {len(given)}. Separate them by commas."
                )
        return self

    def of_mode(self, name: str, mode: int, default: float) -> float:
        """The number that the option `name` gives this mode."""
        given = getattr(self, name)
        return default if given is None else given[mode % len(given)]

    def references(self) -> list[references.Reference]:
        texts = [text for name in self.per_mode for text in getattr(self, name) or ()]
        return super().references() + [one for text in texts for one in references.parse(text)]


class Homodyne(JointOptions):
    """Quadratures of several modes."""

    suspects = "--efficiency, --vacuum-variance, --degrees and the order of the columns"
    per_mode = ("angles", "x")
    settings = ("vacuum_variance", "efficiency", "phase_noise", "offset")
    exclusive = (("vacuum", "vacuum_variance"), ("vacuum", "offset"))

    angles: Names = None
    x: Names = None
    degrees: bool = False
    efficiency: Stated = None
    phase_noise: Stated = None
    offset: Numbers = None
    vacuum: Record = None


class _Plane(JointOptions):
    per_mode = ("re", "im")

    re: Names = None
    im: Names = None
    axes: Literal["alpha", "xp"] | None = None


class Heterodyne(_Plane):
    """I/Q shots of several modes."""

    suspects = "--noise-photons, --gain, --signal-off and the order of the columns"
    settings = ("vacuum_variance", "noise_photons", "gain")
    exclusive = tuple((a, b) for a in ("gain", "signal_off") for b in ("axes", "vacuum_variance"))

    noise_photons: Stated = None
    gain: Positive = None
    signal_off: Record = None


class Wigner(_Plane):
    """Joint parity of several modes."""

    suspects = "--contrast, --offset, --axis-scale and --quantity"
    settings = ("vacuum_variance", "axis_scale")
    also_called: ClassVar[dict[str, str]] = {
        "values": "w wigner parity jointparity peven podd signal z"
    }
    exclusive = (*FileOptions.exclusive, ("sigma", "counts"), ("sigma", "shots"))

    sigma: Annotated[Pointer, Numeric, Column("sigma std stderr err error uncertainty")] = None
    shots: Shots = None
    quantity: Literal["wigner", "parity", "even", "odd"] | None = None
    axis_scale: Stated = None
    contrast: Annotated[float | str | None, BeforeValidator(_stated)] = None
    offset: float | None = None


#: By the kind of measurement.
JOINT_OPTIONS: dict[str, type[JointOptions]] = {
    "homodyne": Homodyne,
    "heterodyne": Heterodyne,
    "wigner": Wigner,
}


class _Asked(BaseModel):
    modes: Modes = None


def asks_for_modes(modes: object) -> bool:
    """Whether the option `modes`, as it was given, means more than one."""
    try:
        return (_Asked.model_validate({"modes": modes}).modes or 1) > 1
    except ValueError:  # the options of one mode then say what is wrong with it
        return False
