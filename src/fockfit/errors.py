"""The one exception that bad input raises, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that fockfit cannot use. The message names the cause and the remedy.

    >>> issubclass(InputError, ValueError)
    True
    """


def counted(number: int, noun: str) -> str:
    """For messages: "1 value", "2 values"."""
    return f"{number} {noun}{'s' * (number != 1)}"


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one suggested."""
    names = list(known)
    near = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    return InputError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(names)}.")
