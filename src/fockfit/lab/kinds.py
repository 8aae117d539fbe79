"""The module of each measurement in `KINDS`, and options checked against the right one's model."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Protocol, cast

from pydantic import TypeAdapter

from fockfit.data import Data
from fockfit.errors import InputError, unknown
from fockfit.files import references
from fockfit.lab import KINDS, module_of, per_mode
from fockfit.lab.log import Log
from fockfit.lab.options import FileOptions, Modes
from fockfit.lab.per_mode import EachMode
from fockfit.lab.source import Source
from fockfit.options import Flag, checked, flag


class Reader(Protocol):
    """What the module of a measurement provides."""

    Options: type[FileOptions]

    def load(self, files: list[Source], options: FileOptions, log: Log) -> Data:
        """The calibrated data in `files`."""


def reader(kind: object) -> Reader:
    """The module that reads this measurement."""
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown("measurement", kind, KINDS)
    return cast(Reader, import_module(module_of(kind)))


@cache
def option_names() -> tuple[str, ...]:
    """The options of all measurements."""
    return tuple({name: None for kind in FileOptions.kinds() for name in kind.model_fields})


def validate(settings: Mapping[str, object]) -> FileOptions:
    """The options that `settings` give, or an InputError that names the first wrong one.

    With several modes, each mode's entries are checked as the options of one mode are.
    """
    model = reader(kind := settings.get("measurement")).Options
    for name in sorted(set(settings) - set(model.model_fields)):
        if name not in option_names():
            raise unknown("option", name, model.model_fields)
        if settings[name] is not None and settings[name] is not False:
            raise InputError(f"{flag(name)} does not apply to {kind} data. Remove it.")
    given = {name: value for name, value in settings.items() if name in model.model_fields}
    for name, field in model.model_fields.items():
        if field.is_required() and Flag.of(field) and given.get(name) is None:
            raise InputError(f"{flag(name)} is needed for {kind} data. {field.description}")
    count = _mode_count(given.get("modes"))
    split = {
        name: _entries(name, given[name], count, name in model.pair_options)
        for name in model.per_mode_options
        if count > 1 and given.get(name) is not None
    }
    modes = [
        checked(model, given | {name: own[mode % len(own)] for name, own in split.items()})
        for mode in range(count)
    ]
    for own in modes:
        if own.is_joint and (reason := own.joint_refusal()):
            raise InputError(reason)
    each = {
        name: EachMode(tuple(getattr(own, name) for own in modes))
        for name, entries in split.items()
        if len(entries) > 1
    }
    return modes[0].model_copy(update=each)


def _mode_count(given: object) -> int:
    try:
        return 1 if given is None else TypeAdapter(Modes).validate_python(given) or 1
    except ValueError:  # the model of the options then says what is wrong with it
        return 1


def _entries(name: str, given: object, count: int, is_pair: bool) -> list[object]:
    """An option's one entry for all `count` modes, or its entry for each.

    An option that `is_pair` takes its numbers two by two, as in ``I0,Q0,I1,Q1``. So does the scale
    of the axes, if it has two numbers for each mode. A list of shares holds for all the modes.
    """
    entries = per_mode.entries(given)
    if any(entry is None for entry in entries):
        raise InputError(f"{flag(name)} has an empty entry. Give one for each mode.")
    are_numbers = all(references.number(str(entry)) is not None for entry in entries)
    if are_numbers and name == "shares":
        return [entries]
    lengths = (2, 2 * count) if is_pair else (2 * count,) if name == "axis_scale" else ()
    if are_numbers and len(entries) in lengths:
        entries = [entries[k : k + 2] for k in range(0, len(entries), 2)]
    if len(entries) not in (1, count):
        raise InputError(
            f"{flag(name)} takes one entry, or one for each of the {count} modes, but has "
            f"{len(entries)}. Separate them by commas."
        )
    return entries
