"""The settings in force, from the `config` that Snakemake hands over.

Snakemake fills it from --configfile, --config, a `configfile:` line, a profile, or the `config:`
of a `module`. If it names no study of its own, it is laid over config.yaml.
"""

import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from difflib import get_close_matches
from pathlib import Path

import yaml

from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.studies.config.model import Config
from fockfit.studies.config.reading import merged, read_config, read_value, require_few_repeats
from fockfit.studies.jobs.records import Value
from fockfit.studies.rules.invocation import Launch

_SECTIONS = ("studies", "experiments")
#: Within a value of --config, Snakemake hands these over as text.
_NULLS = ("null", "Null", "NULL", "~")
_NEAR = 0.75  # likeness from which an unknown key is taken for a misspelling: sede, studys


def settings_in_force(
    config: Mapping[str, object], launch: Launch, home: Path, guest: bool
) -> Json:
    """What the run is to do. config.yaml is taken from the working folder, or else from `home`.

    A `guest` is a module in another workflow, whose config may have keys of its own.
    """
    default = Path("config.yaml") if Path("config.yaml").exists() else home / "config.yaml"
    require_few_repeats(config, "The config")
    if _comes_from(launch, config):
        # The same sources, read with more care than Snakemake takes: see `reading`.
        settings = read_settings([*launch.configfiles] or [default], launch.overrides)
    else:
        settings = {str(key): _plain(value) for key, value in config.items()}
        if not any(section in settings for section in _SECTIONS):
            settings = merged(read_config(default), settings)
    return _ours(settings) if guest else settings


def read_settings(files: list[Path], overrides: Sequence[str]) -> Json:
    """The settings in `files`, merged in order, with KEY=VALUE entries laid over them."""
    settings: Json = {}
    for file in files:
        settings = merged(settings, read_config(file))
    for entry in overrides:
        key, equals, text = entry.partition("=")
        if not equals:
            raise InputError(f"--config {entry}: expected KEY=VALUE, such as seed=2.")
        settings = merged(settings, {key: read_value(_unquoted(text), f"--config {key}")})
    return settings


def own_part(config: Mapping[str, object]) -> Json:
    """A copy of those of our keys that `config` has."""
    return {key: _plain(config[key]) for key in Config.model_fields if key in config}


def _comes_from(launch: Launch, config: Mapping[str, object]) -> bool:
    """Whether `config` holds just what Snakemake makes of these files and overrides."""
    from snakemake.utils import update_config

    expected: Json = {}
    try:
        for file in launch.configfiles:
            update_config(expected, yaml.safe_load(file.read_bytes()))
        for entry in launch.overrides:
            key, _, text = entry.partition("=")
            update_config(expected, {key: yaml.load(_unquoted(text), yaml.BaseLoader)})
    except (OSError, yaml.YAMLError, AttributeError):
        return False
    return _loosely(_plain(expected)) == _loosely(_plain(config))


def _unquoted(text: str) -> str:
    """cmd.exe leaves single quotes in place, and Snakemake drops them."""
    return text.strip("'\"")


def _loosely(value: Value) -> object:
    """`value` with no difference between 2, 2.0 and "2", or True and "true"."""
    if isinstance(value, dict):
        return {key: _loosely(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_loosely(inner) for inner in value]
    with suppress(InvalidOperation):
        return Decimal(str(value)) if "nan" not in str(value).lower() else str(value)
    return str(value).lower() if str(value).lower() in ("true", "false") else value


def _plain(value: object) -> Value:
    """`value` in JSON's types, whatever a Snakefile put into it: paths, arrays, numbers as keys."""
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, list | tuple | range):
        return [_plain(inner) for inner in value]
    if isinstance(value, bool | int | float | None):
        return value
    return None if str(value) in _NULLS else str(value)


def _ours(settings: Json) -> Json:
    """`settings` without the keys of the host workflow. A misspelt key stays, to be refused."""
    known = [key for key in Config.model_fields if key != "rounds"]  # a host may have its own
    foreign = [key for key in settings if not get_close_matches(key, known, cutoff=_NEAR)]
    if foreign:
        print(f"fockfit leaves these keys to other rules: {', '.join(foreign)}", file=sys.stderr)
    return {key: value for key, value in settings.items() if key not in foreign}
