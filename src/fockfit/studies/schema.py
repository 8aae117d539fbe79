"""The JSON schema of config.yaml, for editors. ``make schema`` writes it."""

import sys
from typing import Any

from pydantic.json_schema import models_json_schema

from fockfit.io.options import DataOptions
from fockfit.studies.config import Analysis, Config, Layout, Simulation
from fockfit.studies.tickets import write_json


def schema() -> dict[str, Any]:
    """The schema. It requires no key, since a sweep or a second file can supply any."""
    models = (Config, Simulation, Analysis, DataOptions, Layout)
    parts = models_json_schema([(model, "validation") for model in models])[1]["$defs"]
    top, simulation, analysis, data, layout = (parts.pop(model.__name__) for model in models)
    once = {key: value for key, value in layout["properties"].items() if key != "rounds"}
    entries = {
        "studies": simulation["properties"] | layout["properties"],
        "experiments": data["properties"] | analysis["properties"] | once,
    }
    for section, properties in entries.items():
        entry = {"type": "object", "properties": properties, "additionalProperties": False}
        top["properties"][section]["additionalProperties"] = entry
        top["properties"][section]["type"] = ["object", "null"]
    top |= {"description": "A fockfit config.", "$defs": parts}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **_lenient(top)}


def _lenient(node: Any) -> Any:
    """`node` as the model reads it: one item may stand for a list, and keys may be left out."""
    if isinstance(node, list):
        return [_lenient(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {
        "anyOf" if key == "oneOf" else key: _lenient(value)
        for key, value in node.items()
        if key not in ("required", "discriminator", "measurements")
        and not (key == "title" and isinstance(value, str))
    }
    if node.get("type") == "array" and node.get("items", {}).get("type") == "string":
        node["type"] = ["array", "string"]
    return node


if __name__ == "__main__":
    write_json(sys.argv[1], schema(), indent=1)
