"""The JSON schema of config.yaml, which editors use to complete and to check it."""

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from fockfit.checks import Json
from fockfit.estimation.options import FitOptions
from fockfit.lab import KINDS
from fockfit.lab.options import FileOptions
from fockfit.series.options import EACH_HELP
from fockfit.studies.assets import HOME
from fockfit.studies.config.model import (
    OF_STUDIES_ONLY,
    Analysis,
    Config,
    FigureSpec,
    Layout,
    Simulation,
)

SCHEMA = HOME / "workflow" / "schemas" / "config.schema.json"
#: Some versions of pydantic leave its own names for the bounds, which no editor knows.
_KEYWORDS = {
    "oneOf": "anyOf",
    "ge": "minimum",
    "gt": "exclusiveMinimum",
    "le": "maximum",
    "lt": "exclusiveMaximum",
}


def schema() -> Json:
    """The schema. It requires no key, since a sweep or a second file can supply any."""
    models: list[type[BaseModel]] = [Config, Simulation, Analysis, Layout, *FileOptions.kinds()]
    for deferred in (FitOptions, FigureSpec):  # pydantic 2.11 cannot show their defaults otherwise
        deferred.model_rebuild()
    names, whole = models_json_schema([(model, "validation") for model in models])
    parts = whole["$defs"]
    top, simulation, analysis, layout, *kinds = (
        parts.pop(names[model, "validation"]["$ref"].rpartition("/")[2]) for model in models
    )
    once = {key: value for key, value in layout["properties"].items() if key not in OF_STUDIES_ONLY}
    each = {"each": {"type": ["string", "integer", "null"], "description": EACH_HELP}}
    entries = {
        "studies": simulation["properties"] | layout["properties"],
        "experiments": _of_any(kinds) | analysis["properties"] | each | once,
    }
    for section, properties in entries.items():
        entry = {"type": "object", "properties": properties, "additionalProperties": False}
        top["properties"][section]["additionalProperties"] = entry
        top["properties"][section]["type"] = ["object", "null"]
    top |= {"description": "A fockfit config.", "$defs": parts}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **_lenient(top)}


def _of_any(kinds: list[Json]) -> Json:
    """The options of all measurements. One that differs between them takes any of its forms."""
    forms: dict[str, list[Json]] = {}
    for kind in kinds:
        for name, form in kind["properties"].items():
            if form not in forms.setdefault(name, []):
                forms[name].append(form)
    merged = {name: held[0] if len(held) == 1 else {"anyOf": held} for name, held in forms.items()}
    return merged | {"measurement": merged["measurement"] | {"enum": list(KINDS)}}


def _lenient(node: Json) -> Json:
    """`node` as the model reads it: one item may stand for a list, and keys may be left out."""
    node = {
        _KEYWORDS.get(key, key): _within(value)
        for key, value in node.items()
        if key not in ("required", "discriminator")
        and not (key == "title" and isinstance(value, str))
    }
    if node.get("type") == "array" and node.get("items", {}).get("type") == "string":
        node["type"] = ["array", "string"]
    return node


def _within(value: object) -> object:
    if isinstance(value, list):
        return [_within(item) for item in value]
    return _lenient(value) if isinstance(value, dict) else value
