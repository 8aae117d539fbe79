"""The options that all lab files share, and the types in which a measurement declares its own.

An option's annotation holds its flag's section and, if it points at numbers, the usual names of
their column. So the command line, `read_files`, the config and the manual all follow from it.
"""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    WithJsonSchema,
    WrapValidator,
    model_serializer,
    model_validator,
)

from fockfit.calibration import FIT, Uncertain, is_uncertain
from fockfit.files import containers, names, references
from fockfit.lab import KINDS, module_of, selection
from fockfit.lab.per_mode import EachMode
from fockfit.limits import MOST_MODES
from fockfit.options import Flag, flag

LAYOUT, CONVENTIONS, CALIBRATION = "Where the numbers are", "Conventions", "Calibration"


@dataclass(frozen=True)
class Column:
    """Marks an option that says where numbers are. `usual` lists what people call them."""

    usual: str


@dataclass(frozen=True)
class IsRecord:
    """Marks an option that names a calibration record."""


def _numeric(value: object) -> object:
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


def _paths(value: object) -> object:
    several = [value] if isinstance(value, str | os.PathLike) else value
    if not isinstance(several, Iterable) or isinstance(several, dict):
        return several
    return [os.fspath(path) if isinstance(path, os.PathLike) else path for path in several]


def _conditions(value: object) -> object:
    pairs = [value] if isinstance(value, str) else value
    if isinstance(pairs, list | tuple):
        pairs = dict(selection.entry(str(pair)) for pair in pairs)
    if not isinstance(pairs, dict):
        return pairs
    return {str(k).strip(): str(v).strip() for k, v in pairs.items()}


def _axis(value: object) -> object:
    whole = isinstance(value, str) and value.strip().removeprefix("-").isdecimal()
    return int(str(value)) if whole else value


def _efficient(value: float | None) -> float | None:
    if value is not None and not 0 < value <= 1:
        raise ValueError(f"--efficiency must lie in (0, 1], got {value:g}. Give 80% as 0.8.")
    return value


class _WithError(float):
    """A number that was given with its standard deviation. Readings are converted by its value."""

    sigma: float


def error_of(given: object) -> float:
    """The standard deviation that an option was given with; 0 if none."""
    return given.sigma if isinstance(given, _WithError) else 0.0


def _with_error(given: object, check: Callable[[object], object]) -> object:
    if isinstance(given, str) and is_uncertain(given) and given.strip()[0] in "+-.0123456789":
        given = Uncertain.parse(given)
    if not isinstance(given, Uncertain):
        return check(given)
    check(given.value)
    if given.sigma > abs(given.value) > 0 and _is_refused(-given.value, check):
        raise ValueError("its error exceeds it. Give a standard deviation, not a percentage")
    if not given.sigma:
        return given.value
    number = _WithError(given.value)
    number.sigma = given.sigma
    return number


def _is_refused(value: float, check: Callable[[object], object]) -> bool:
    try:
        check(value)
    except ValueError:
        return True
    return False


def _written(given: object) -> object:
    return str(Uncertain(given, given.sigma)) if isinstance(given, _WithError) else given


Number = TypeVar("Number")
#: The option may also be given as VALUE+-SIGMA.
OrUncertain = Annotated[
    Number,
    WrapValidator(_with_error),
    PlainSerializer(_written),
    WithJsonSchema({"type": ["number", "string", "null"]}),
]
Numeric = BeforeValidator(_numeric)
Pointer = float | list[float] | str | None
Where = Annotated[Pointer, Numeric, Flag(LAYOUT, "WHERE")]
Text = Annotated[str | None, BeforeValidator(lambda v: str(v) if isinstance(v, Path) else v)]
Record = Annotated[Text, IsRecord(), Flag(CALIBRATION, "RECORD")]
Numbers = Annotated[float | list[float] | None, Numeric]
Positive = Annotated[Annotated[float, Field(gt=0, le=1e100)] | None, Numeric]

Efficiency = Annotated[
    OrUncertain[Annotated[float | None, Numeric, AfterValidator(_efficient)]],
    Flag(CALIBRATION),
    Field(description="The detection efficiency, in (0, 1]."),
]
Modes = Annotated[
    Annotated[int, Field(ge=1, le=MOST_MODES)] | None,
    Flag(LAYOUT, "N"),
    Field(description="The number of modes. Columns and calibrations then take one entry each."),
]
Qubit = Annotated[
    list[str] | None,
    BeforeValidator(lambda value: value.split(",") if isinstance(value, str) else value),
    Flag(LAYOUT, "I,X,-Y,Z"),
    Field(description="The files hold ⟨σ ⊗ parity⟩, for these operators σ of a qubit in turn."),
]
Bins = Annotated[
    Annotated[int, Field(ge=2, le=100_000)] | None,
    Flag(CONVENTIONS, "N"),
    Field(description="Sort samples into this many bins along each axis."),
]
Limit = Annotated[
    Positive, Flag(CONVENTIONS), Field(description="Those bins span ±LIMIT, after calibration.")
]
Clipped = Annotated[
    bool,
    Flag(CALIBRATION),
    Field(description="The least and the greatest reading stand for all that lies beyond them."),
]
Whiten = Annotated[
    bool,
    Flag(CALIBRATION),
    Field(description="Undo the detector's smearing of each sample into the next ones."),
]
Thin = Annotated[
    Annotated[int, Field(ge=1, le=10**9)] | None,
    Flag(CALIBRATION, "N"),
    Field(description="Keep every Nth sample of an oversampled record."),
]
Shots = Annotated[
    Where,
    Column("shots trials repetitions"),
    Field(description="The number of trials at each point."),
]


class FileOptions(BaseModel):
    """Which files hold a measurement, and how to read them. `--flip-phase` is `flip_phase`."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    #: The options that most often explain a poor fit.
    suspects: ClassVar[str]
    #: Further usual names of columns for this measurement, by option.
    also_called: ClassVar[dict[str, str]] = {}
    #: Pairs of options that set the same thing.
    exclusive: ClassVar[tuple[tuple[str, str], ...]] = (("values", "counts"),)
    #: Whether the outcomes are points of phase space, as single shots or as their histogram.
    records_points: ClassVar[bool] = False
    #: For a counter, the option that points at the numbers of photons or clicks.
    counted: ClassVar[str] = ""
    #: The option that points at a setting which varies at each displacement, such as a time.
    swept: ClassVar[str] = ""
    #: The options that describe one mode's detector or columns. With --modes they take one entry
    #: for all the modes or one for each, and any other option holds for all the modes together.
    per_mode_options: ClassVar[tuple[str, ...]] = ()
    #: Those of them whose entry is always a pair of numbers.
    pair_options: ClassVar[tuple[str, ...]] = ()
    #: The options that may be "fit", and are then found from the readings, before any state is.
    fitted_to_readings: ClassVar[tuple[str, ...]] = ()

    #: In the options that `of_mode` gives: that mode's number, and the options of all the modes.
    _mode: int | None = PrivateAttr(None)
    _all_modes: "FileOptions | None" = PrivateAttr(None)

    measurement: str = Field(description="What was measured.")
    files: Annotated[list[str], BeforeValidator(_paths)] = Field(
        min_length=1, description="Files or patterns. FILE:DATASET[SLICE] picks a part of one."
    )
    values: Annotated[Where, Column("value values probability probabilities prob density pdf")] = (
        Field(None, description="Densities, probabilities or signals; 'A - B' subtracts two.")
    )
    counts: Annotated[Where, Column("counts count hist histogram events successes")] = Field(
        None, description="A histogram, or the successes out of --shots."
    )
    where: Annotated[
        dict[str, str], BeforeValidator(_conditions), Flag(LAYOUT, "COLUMN=VALUE", repeated=True)
    ] = Field(
        {}, description="Keep only the entries with COLUMN=VALUE, or with COLUMN<X or COLUMN>X."
    )
    transpose: Annotated[bool, Flag(LAYOUT)] = Field(
        False, description="Matrices are [Re, Im], or have a column per angle."
    )
    sum_axis: Annotated[int | str | None, BeforeValidator(_axis), Flag(LAYOUT, "AXIS")] = Field(
        None, description="The axis along which the data repeat: its place, from 0, or its name."
    )
    missing: Annotated[Numbers, Flag(LAYOUT, "X,...")] = Field(
        None, description="Marker values that mean 'no reading'."
    )
    decimal: Annotated[Literal["point", "comma"] | None, Flag(LAYOUT, "point|comma")] = Field(
        None, description="The decimal mark, if ambiguous."
    )

    @model_validator(mode="after")
    def _exclusive(self) -> Self:
        given = set(self.model_dump(exclude_defaults=True))
        for first, second in self.exclusive:
            if {first, second} <= given:
                raise ValueError(f"{flag(first)} and {flag(second)} set the same thing. Give one.")
        return self

    @model_serializer(mode="wrap")
    def _with_entries_listed(self, dump: SerializerFunctionWrapHandler) -> dict[str, object]:
        """The settings in a form that `kinds.validate` reads back."""
        if self.mode_count == 1 or self._mode is not None:
            return dict(dump(self))
        modes = [dump(self.of_mode(mode)) for mode in range(self.mode_count)]
        found = dict(modes[0])
        for name in set(self.per_mode_options) & set(found):
            if isinstance(getattr(self, name), EachMode):
                found[name] = [own[name] for own in modes]
            elif isinstance(found[name], list):  # a list of one entry, and not one for each mode
                found[name] = [found[name]]
        return found

    @staticmethod
    @cache
    def kinds() -> list[type["FileOptions"]]:
        """The options of every measurement."""
        return [import_module(module_of(kind)).Options for kind in KINDS]

    @classmethod
    @cache
    def columns(cls) -> dict[str, list[str]]:
        """The options that say where numbers are, each with the usual names of its column."""
        return {
            name: f"{mark.usual} {cls.also_called.get(name, '')}".split()
            for name, field in cls.model_fields.items()
            for mark in field.metadata
            if isinstance(mark, Column)
        }

    @classmethod
    def role_of(cls, name: str) -> str | None:
        """The option that a column of this name stands for, if the name is a usual one."""
        spellings = (names.key(name), names.bare(name))
        roles = (
            role for word in spellings for role, usual in cls.columns().items() if word in usual
        )
        return next(roles, None)

    @property
    def mode_count(self) -> int:
        """The number of modes that the files hold."""
        return getattr(self, "modes", None) or 1

    @property
    def is_joint(self) -> bool:
        """Whether the files hold a system of several parts: modes, or a qubit with a mode."""
        return self.mode_count > 1 or bool(getattr(self, "qubit", None))

    @property
    def mode(self) -> int | None:
        """Which of several modes these options describe. None if they describe all there are."""
        return self._mode

    @classmethod
    def mode_roles(cls) -> list[str]:
        """The options that say where the numbers of a single mode are."""
        return [name for name in cls.per_mode_options if name in cls.columns()]

    def of_mode(self, mode: int) -> Self:
        """The options of one mode's detector, in which every option has a single entry."""
        if self.mode_count == 1 or self._mode is not None:
            return self
        entries = {name: held.entries[mode] for name, held in self if isinstance(held, EachMode)}
        own = self.model_copy(update=entries)
        own._mode, own._all_modes = mode, self
        return own

    def is_own_entry(self, name: str) -> bool:
        """Whether the option `name` holds an entry that was given for this mode alone."""
        given = getattr(self._all_modes, name, None)
        return isinstance(given, EachMode) and self.pointer(name) in given.entries

    def as_one_mode(self) -> Self:
        """These options of one mode, for a file that holds nothing of the other modes."""
        own = self.model_copy(update={"modes": None})
        own._mode = None
        return own

    def has_numbered_columns(self) -> bool:
        """Whether a header 0, 1, 2, … would name the columns of the numbers that a counter gave.

        It would not if an option says where the numbers are, or counts rows in a slice.
        """
        pointers = [self.pointer(name) for name in (self.counted, "values", "counts")]
        is_placed = any(one is not None for one in pointers) or self.mode_count > 1
        return bool(self.counted) and not is_placed and not any(r.slices for r in self.references())

    def reads_raw_shots(self) -> bool:
        """Whether the outcomes are a qubit's raw readings, which a threshold makes into counts."""
        return False

    def joint_refusal(self) -> str | None:
        """Why these options of one mode cannot describe a part of a joint system, if so."""
        return None

    def pointer(self, name: str) -> Pointer:
        """What the option `name` points at. None if it is not given, or not this measurement's."""
        return getattr(self, name, None)

    def pointing(self) -> list[str]:
        """The texts of the options that point at numbers, calibration records too."""
        fields = type(self).model_fields
        records = [name for name, field in fields.items() if IsRecord() in field.metadata]
        given: list[object] = []
        for name in (*self.columns(), *records):
            held = getattr(self, name)
            given += held.entries if isinstance(held, EachMode) else [held]
        texts = [t for t in given if isinstance(t, str) and not t.startswith("filename:")]
        return texts + (self._all_modes.pointing() if self._all_modes else [])

    def references(self) -> list[references.Reference]:
        """All that the options point at."""
        return [one for text in self.pointing() for one in references.parse(text)]

    def input_files(self) -> list[Path]:
        """Every file that these options read, calibration records and linked files too."""
        found = [references.parse_one(text, is_file=True) for text in self.files]
        found += self.references()
        found += [references.parse_one(selection.Test.of(*one).array) for one in self.where.items()]
        paths = [path for one in found if one.file for path in references.expand(one.file)]
        linked = [other for path in dict.fromkeys(paths) for other in containers.linked_files(path)]
        return list(dict.fromkeys(paths + linked))

    def fits_calibration(self) -> bool:
        """Whether a fit must find a parameter of the calibration together with the state."""
        return any(
            isinstance(value, str) and value == FIT and name not in self.fitted_to_readings
            for mode in range(self.mode_count)
            for name, value in self.of_mode(mode)
        )

    def fill(self, text: str) -> str:
        """`text` with each ``{COLUMN}`` of `where` replaced by its value, to name a target."""
        for column, value in self.where.items():
            text = text.replace("{" + column + "}", value)
        return text


class PhaseOptions(FileOptions):
    """For measurements that see the field's phase."""

    flip_phase: Annotated[bool, Flag(CONVENTIONS)] = Field(
        False, description="The phase runs the other way: θ → −θ, α → α*."
    )
    vacuum_variance: Annotated[Positive, Flag(CONVENTIONS)] = Field(
        None,
        description="The vacuum's variance in the file's x and p: 1/4, 1/2 (the default) or 1.",
    )


_RE = (
    "re real realpha alphare realalpha alphareal alphar alphax rebeta betare realpart x xs xvec "
    "xvector xaxis reaxis reedges xedges alpha alphas beta betas i"
)
_IM = (
    "im imag imaginary imalpha alphaim imagalpha alphaimag alphai alphay imbeta betaim imagpart "
    "imaginarypart y ys yvec yvector yaxis imaxis imedges yedges pvec q"
)


class PlaneOptions(PhaseOptions):
    """For measurements at points of phase space."""

    exclusive = (*FileOptions.exclusive, ("sigma", "counts"), ("sigma", "shots"))

    re: Annotated[Where, Column(_RE)] = Field(
        None, description="The first coordinate (Re α, x or I), or complex numbers."
    )
    im: Annotated[Where, Column(_IM)] = Field(
        None, description="The second coordinate (Im α, p or Q)."
    )
    sigma: Annotated[Where, Column("sigma std stderr err error uncertainty")] = Field(
        None, description="The standard deviations of the values."
    )
    axes: Annotated[Literal["alpha", "xp"] | None, Flag(CONVENTIONS, "alpha|xp")] = Field(
        None, description="The coordinates are α (the default), or x and p."
    )
    axis_scale: Annotated[Numbers, Flag(CONVENTIONS)] = Field(
        None, description="Multiply the coordinates by S, or by S_RE,S_IM."
    )

    @model_validator(mode="after")
    def _usable_axes(self) -> Self:
        if self.axes == "alpha" and self.vacuum_variance not in (None, 0.25):
            raise ValueError("--vacuum-variance describes axes in x and p. Drop --axes alpha.")
        scales = self.axis_scale if isinstance(self.axis_scale, list) else [self.axis_scale]
        if len(scales) > 2 or 0 in scales:
            raise ValueError("--axis-scale (one number or two) must not be zero.")
        return self
