"""Config files as plain dictionaries, without YAML's surprises."""

import re
from collections.abc import Mapping
from pathlib import Path

import yaml

from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.files.decoding import read_text
from fockfit.studies.jobs.records import Value

_TAG = "tag:yaml.org,2002:"
_SPACES = re.compile("[\u00a0\u2007\u202f\u3000]")
#: The values that aliases may repeat in all. Ten lines of nested aliases can stand for billions,
#: and every later step would expand them. Counting to this takes a fraction of a second.
_MOST_REPEATED = 200_000


class _Loader(yaml.SafeLoader):
    """Keys are text and occur once. 010 is ten, 1e-6 is a number, and no and 1:30 are text."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Json:
        seen = set()
        for key, _ in node.value if not hasattr(node, "checked") else ():
            if not isinstance(key, yaml.ScalarNode) or key.value in seen:
                fault = f"{key.value!r} is given twice" if key.id == "scalar" else "bad key"
                raise yaml.MarkedYAMLError(problem=fault, problem_mark=key.start_mark)
            seen.add(key.value)
        vars(node)["checked"] = True
        self.flatten_mapping(node)
        return {key.value: self.construct_object(value, deep=True) for key, value in node.value}


_Loader.yaml_implicit_resolvers = {}
for _name, _pattern in {
    "null": "~|null|Null|NULL|",
    "bool": "true|True|TRUE|false|False|FALSE",
    "int": "[-+]?[0-9]{1,30}",
    "float": r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?",
    "merge": "<<",
}.items():
    _Loader.add_implicit_resolver(_TAG + _name, re.compile(f"(?:{_pattern})$"), None)
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value))
_Loader.add_constructor(_TAG + "map", _Loader.construct_mapping)
_Loader.add_constructor(
    _TAG + "seq", lambda loader, node: loader.construct_sequence(node, deep=True)
)
for _name in ("binary", "omap", "pairs", "set", "timestamp"):
    del _Loader.yaml_constructors[_TAG + _name]


def read_config(path: Path) -> Json:
    """The settings in a YAML or JSON file."""
    settings = read_value(read_text(path), str(path))
    if not isinstance(settings, dict):
        raise InputError(f"{path} must hold 'key: value' lines, with studies: or experiments:.")
    return settings


def read_value(text: str, path: str) -> Value:
    """What `text` says in YAML. `path` is where it came from, for messages."""
    text = re.sub(r"[ \t]+$", "", _SPACES.sub(" ", text), flags=re.M)
    try:
        loader = _Loader(text)
        node = loader.get_single_node()
        require_few_repeats(node, path)
        value: Value = None if node is None else loader.construct_document(node)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        source = [*text.split("\n"), ""][line]
        hint = "Use spaces, not tabs." if "\t" in source else "Check its indentation and brackets."
        if "twice" in str(error.problem):
            hint = "Keep one."
        raise InputError(f"{path}, line {line + 1}: {error.problem}. {hint}") from None
    except (yaml.YAMLError, ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is not a YAML text file: {error}") from None
    return value


def require_few_repeats(settings: object, source: str) -> None:
    """Refuse settings, or their YAML nodes, in which aliases repeat too much or hold themselves."""
    waiting, seen, repeated = [settings], set(), 0
    while waiting:
        holder = waiting.pop()
        inner = holder.value if isinstance(holder, yaml.CollectionNode) else holder
        if isinstance(inner, Mapping | list | tuple):
            repeated += len(inner) * (id(holder) in seen)
            seen.add(id(holder))
            waiting += inner.values() if isinstance(inner, Mapping) else inner
        if repeated > _MOST_REPEATED:
            raise InputError(
                f"{source} repeats more than {_MOST_REPEATED:,} values through aliases (*name). "
                "Do not nest aliases within aliases or themselves; for many values, use a range."
            )


def merged(base: Mapping[str, object], update: Mapping[str, object]) -> Json:
    """`base` with `update` laid over it, mapping by mapping. A new `kind` replaces its section."""
    result: Json = dict(base)
    for key, value in update.items():
        if isinstance(value, Mapping) and isinstance(old := result.get(key), Mapping):
            kinds = {
                section["kind"] for section in (old, value) if isinstance(section.get("kind"), str)
            }
            value = merged(old, value) if len(kinds) < 2 else value
        result[key] = value
    return result


def filled(settings: Mapping[str, object]) -> Json:
    """`settings` without the keys that have no value, such as a heading with nothing below."""
    return {key: value for key, value in settings.items() if value is not None}
