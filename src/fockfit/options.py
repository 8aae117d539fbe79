"""How an option is declared: once, as a field of a pydantic model, with its type and its help.

Its flag, its keyword, its config key, its entry in the schema and its row in the manual follow.
"""

import cmath
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    WithJsonSchema,
)
from pydantic.fields import FieldInfo

from fockfit.errors import InputError
from fockfit.limits import MAX_DIM


class Spec(BaseModel):
    """A group of options: immutable, and with no unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def files(self) -> list[str]:
        """The files that these options read."""
        return []


@dataclass(frozen=True)
class Flag:
    """In an option's annotation: how the command line shows it. Without one, it has no flag."""

    section: str
    metavar: str = "X"
    #: Whether the flag may be given several times.
    repeated: bool = False
    #: Its spelling, if that is not the option's name.
    spelling: str | None = None

    @classmethod
    def of(cls, field: FieldInfo) -> "Flag | None":
        """The flag that `field` declares."""
        return next((entry for entry in field.metadata if isinstance(entry, cls)), None)


def flag(name: str) -> str:
    """An option's name on the command line."""
    return "--" + name.replace("_", "-")


Model = TypeVar("Model", bound=BaseModel)


def checked(model: type[Model], settings: Mapping[str, object]) -> Model:
    """`settings` as a `model`, or an InputError that names the flag of the first wrong one."""
    try:
        return model.model_validate(settings)
    except ValidationError as failure:
        error = failure.errors()[0]
    text = error["msg"].removeprefix("Value error, ")
    if not error["loc"] or text.startswith("--"):  # it names its flag itself
        raise InputError(text)
    name = str(error["loc"][0])
    field = model.model_fields[name]
    label = name if (shown := Flag.of(field)) is None else shown.spelling or flag(name)
    raise InputError(
        f"{label} cannot be {error['input']!r:.60}: {text}. {field.description or ''}".strip()
    )


def _complex(value: object) -> complex:
    """A finite number, from a number or from text such as 1e-3, 1+0.5j or 1+0.5i."""
    try:
        number = complex("".join(str(value).split()).replace("i", "j"))
    except ValueError:
        number = complex("nan")
    if not cmath.isfinite(number):
        raise ValueError("expected a finite number")
    return number + 0j  # −0.0 becomes 0.0


def _real(value: object) -> float:
    if (number := _complex(value)).imag:
        raise ValueError("expected a real number")
    return number.real


def _whole(value: object) -> int:
    if type(value) is int:
        return value
    if not (number := _real(value)).is_integer():
        raise ValueError("expected a whole number")
    return int(number)


def _canonical(number: complex) -> float | str:
    return f"{number.real!r}{number.imag:+}j" if number.imag else number.real


def listed(value: object) -> list[object]:
    """One item may stand for a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


Real = Annotated[float, BeforeValidator(_real)]
Count = Annotated[int, BeforeValidator(_whole)]
Complex = Annotated[
    complex,
    BeforeValidator(_complex),
    PlainSerializer(_canonical, when_used="json"),
    WithJsonSchema({"type": ["number", "string"]}),
]
Level = Annotated[Count, Field(ge=0, lt=MAX_DIM)]
Seed = Annotated[Count, Field(ge=0, lt=2**63)]
