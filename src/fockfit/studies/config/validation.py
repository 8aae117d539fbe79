"""Pydantic's errors as messages that name the key, the value and the nearest valid key."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from fockfit.checks import Json
from fockfit.errors import InputError, unknown

Model = TypeVar("Model", bound=BaseModel)


def require_known(keys: Iterable[str], known: Iterable[str], place: str, what: str = "key") -> None:
    """Refuse the first of `keys` that is not `known`."""
    names = list(known)
    for key in keys:
        if key not in names:
            raise InputError(f"{place}: {unknown(what, key, names)}")


def require_keys(settings: Json, known: Iterable[str], place: str) -> None:
    """Refuse the first key of `settings` that is not `known`, and quote its value."""
    names = list(known)
    for key, value in settings.items():
        require_known([key], names, f"{place}.{key} = {value!r:.60}".lstrip("."))


def validated(model: type[Model], settings: Json, place: str) -> Model:
    """`settings` as a `model`. `place` is their dotted position in the config."""
    try:
        return model.model_validate(settings)
    except ValidationError as failure:
        # A misspelt key is also a missing one; the misspelling is what helps.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        raise InputError(_message(model, error, place)) from None


def _message(model: type[BaseModel], error: ErrorDetails, place: str) -> str:
    position = _follow(model, error["loc"])
    keys, owner = position.keys, position.owner
    path = ".".join([place, *keys]).lstrip(".")
    value, kind, context = error["input"], error["type"], error.get("ctx", {})
    field = owner.model_fields.get(keys[-1]) if keys else None
    meaning = f" ({field.description.rstrip('.')}.)" if field and field.description else ""
    if kind == "extra_forbidden":
        return f"{path} = {value!r:.60}: {unknown('key', keys[-1], owner.model_fields)}"
    if kind == "missing":
        return f"{path} is missing.{meaning}"
    if kind.startswith("union_tag"):
        kinds = [_kind(member) for member in _models(field.annotation if field else None)]
        if "tag" in context:
            return f"{path}.kind: {unknown('kind', context['tag'], kinds)}"
        return f"{path} = {value!r:.60} needs the key kind, one of: {', '.join(kinds)}."
    if kind == "literal_error":
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{path}: {unknown('value', value, choices)}"
    if kind in ("model_type", "model_attributes_type", "dict_type"):
        return f"{path} = {value!r:.60}: expected 'key: value' lines, indented below it."
    text = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if isinstance(value, dict):
        return f"{path}: {text.rstrip('.')}."
    if isinstance(value, list) and kind == "value_error":
        meaning += " To try several values, list them under sweep."
    return f"{path} = {value!r:.60}: {text.rstrip('.')}.{meaning}"


@dataclass(frozen=True)
class _Position:
    #: The user's keys among the parts of pydantic's location of an error.
    keys: list[str]
    #: The model that holds the last of them.
    owner: type[BaseModel]


def _follow(model: type[BaseModel], location: Sequence[int | str]) -> _Position:
    keys: list[str] = []
    owner, members, named = model, [model], False
    for part in location:
        if named:
            keys.append(str(part))
            named = False
        elif len(members) > 1:
            members = [member for member in members if _kind(member) == part]
        elif members:
            owner = members[0]
            keys.append(str(part))
            annotation = getattr(owner.model_fields.get(str(part)), "annotation", None)
            members = list(_models(annotation))
            named = getattr(annotation, "__origin__", None) is dict
    return _Position(keys, owner)


def _models(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models(argument)


def _kind(model: type[BaseModel]) -> str:
    return str(get_args(model.model_fields["kind"].annotation)[0])
