"""States named in a line of text, as the command line's --target takes them."""

import os
import re
from collections.abc import Callable, Mapping
from inspect import signature
from math import pi

from fockfit.checks import Array
from fockfit.errors import InputError, unknown
from fockfit.states.files import load

_MULTIPLE_OF_PI = re.compile(r"([+-]?)(\d+\.?\d*|\.\d+)?\*?(?:pi|π)(?:/([1-9]\d{0,8}))?")
_is_file = os.path.isfile  # unlike Path.is_file, it takes any text


def from_text(
    text: str,
    builders: Mapping[str, Callable[..., Array]],
    what: str = "state",
    read: Callable[[str, str | None], Array] = load,
) -> Array:
    """The state or code that `text` names: one of `builders` with its arguments, or a file.

    `what` says which of the two, and `read` takes the file's path and key.
    """
    if not isinstance(text, str):
        raise InputError(f"A state's name must be text such as 'cat:alpha=2', got {text!r}.")
    name, _, rest = text.partition(":")
    name = name.strip().lower()
    if name in builders:
        return builders[name](**_arguments(name, what, builders[name], rest))
    path, _, key = text.rpartition(":")
    if _is_file(path) and not _is_file(text):
        return read(path, key)
    if _is_file(text) or re.search(r"[./\\]", name):
        return read(text, None)
    raise InputError(f"{unknown(what, name, builders)} Or give the path of a file.")


def _arguments(
    name: str, what: str, builder: Callable[..., Array], text: str
) -> dict[str, complex | list[complex]]:
    """Values belong to the key before them; those before any key, to the first parameter."""
    parameters = signature(builder).parameters
    key = next(iter(parameters))
    lists: dict[str, list[complex]] = {}
    for part in filter(str.strip, re.split("[,;:]", text)):
        given, equals, word = part.rpartition("=")
        if equals:
            key = given.strip().lower()
            if key not in parameters:
                raise unknown(f"setting of the {name} {what}", key, parameters)
            if key in lists:
                raise InputError(f"The {name} {what} is given {key} twice. Give it once.")
        lists.setdefault(key, []).append(_value(key, word))
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in lists:
            raise InputError(f"The {name} {what} needs {key}. Write {name}:{key}=VALUE.")
        if len(lists.get(key, ())) > 1 and "Sequence" not in str(parameter.annotation):
            raise InputError(
                f"{key} takes one number, got {len(lists[key])}. Use a decimal point, and name "
                f"each further setting: {name} has {', '.join(parameters)}."
            )
    return {key: values if len(values) > 1 else values[0] for key, values in lists.items()}


def _value(key: str, word: str) -> complex:
    if match := _MULTIPLE_OF_PI.fullmatch(word.strip()):
        sign, factor, divisor = match.groups()
        return float(sign + (factor or "1")) * pi / int(divisor or 1)
    try:
        value = complex(re.sub(r"i(?=\)?$)", "j", "".join(word.split()).replace("−", "-")))
    except ValueError:
        raise InputError(
            f"{key} must be a number such as 2, 1+0.5j or pi/2, got {word.strip()!r}."
        ) from None
    return value if value.imag else value.real
