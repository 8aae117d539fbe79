"""The module of each measurement in `KINDS`, and options checked against the right one's model."""

from collections.abc import Mapping
from functools import cache
from importlib import import_module
from typing import Protocol, cast

from fockfit.data import Data
from fockfit.errors import InputError, unknown
from fockfit.lab import KINDS, module_of
from fockfit.lab.joint.options import JOINT_OPTIONS, asks_for_modes
from fockfit.lab.log import Log
from fockfit.lab.options import FileOptions
from fockfit.lab.source import Source
from fockfit.options import checked, flag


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


def model_for(settings: Mapping[str, object]) -> type[FileOptions]:
    """The options of the measurement that `settings` name, for one mode or for several."""
    of_one_mode = reader(kind := settings.get("measurement")).Options
    are_several = asks_for_modes(settings.get("modes"))
    return JOINT_OPTIONS.get(str(kind), of_one_mode) if are_several else of_one_mode


def validate(settings: Mapping[str, object]) -> FileOptions:
    """The options that `settings` give, or an InputError that names the first wrong one."""
    model = model_for(settings)
    kind = "several modes of " * (model in JOINT_OPTIONS.values()) + str(settings["measurement"])
    for name in sorted(set(settings) - set(model.model_fields)):
        if name not in option_names():
            raise unknown("option", name, model.model_fields)
        if settings[name] is not None and settings[name] is not False:
            raise InputError(f"{flag(name)} does not apply to {kind} data. Remove it.")
    return checked(model, {k: v for k, v in settings.items() if k in model.model_fields})
