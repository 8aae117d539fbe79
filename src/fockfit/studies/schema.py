"""The JSON schema of config.yaml and its reference in the docs. ``make schema`` writes both."""

import json
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from fockfit.io.options import DataOptions
from fockfit.studies.assets import HOME
from fockfit.studies.config import Analysis, Config, FigureSpec, FitSpec, Layout, Simulation
from fockfit.studies.measurement_specs import MeasurementSpec
from fockfit.studies.state_specs import StateSpec
from fockfit.studies.tickets import write_json

SCHEMA = HOME / "workflow" / "schemas" / "config.schema.json"
MANUAL = HOME / "docs" / "sweeps.md"
MARK = "<!-- The rest of this page is written by `make schema`. -->\n"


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


def reference() -> str:
    """Every setting with its default and meaning, as Markdown."""
    sections = {
        "Top level": _rows(Config),
        "A study or an experiment": _rows(Simulation) + _rows(Layout),
        "`fit`": _rows(FitSpec),
        "`plot`, and each of `figures`": _rows(FigureSpec),
    }
    head = "| Key | Default | Meaning |\n|---|---|---|\n"
    text = "".join(f"\n### {title}\n\n{head}{rows}" for title, rows in sections.items())
    for title, union in (("`state`", StateSpec), ("`measurement`", MeasurementSpec)):
        models = get_args(get_args(union)[0])
        listed = [_rows(model).splitlines(keepends=True) for model in models]
        common = [row for row in listed[0] if all(row in rows for rows in listed)]
        text += f"\n### {title}\n\n| `kind` {head.replace('|---', '|---|---', 1)}"
        text += "".join(f"| any {row}" for row in common)
        for model, rows in zip(models, listed, strict=True):
            kind = model.model_fields["kind"]
            text += f"| `{get_args(kind.annotation)[0]}` | | | {_cell(kind.description)} |\n"
            text += "".join(f"| {row}" for row in rows if row not in common)
    return text


def _rows(model: type[BaseModel]) -> str:
    rows = ""
    for name, field in model.model_fields.items():
        if name == "kind" and field.is_required():
            continue
        default = "required" if field.is_required() else ""
        if isinstance(field.default, int | float | str) and field.default != "":
            default = "`" + json.dumps(field.default).strip('"') + "`"
        choices = get_args(field.annotation)
        choices = get_args(choices[0]) if name == "show" else choices
        named = choices and name != "kind" and all(isinstance(one, str) for one in choices)
        listing = " From: " + ", ".join(f"`{one}`" for one in choices) + "." if named else ""
        rows += f"| `{name}` | {default} | {_cell(field.description)}{listing} |\n"
    return rows


def _cell(text: str | None) -> str:
    return (text or "").replace("|", "\\|")


if __name__ == "__main__":
    write_json(SCHEMA, schema(), indent=1)
    prose = MANUAL.read_text(encoding="utf-8").partition(MARK)[0]
    MANUAL.write_text(prose + MARK + reference(), encoding="utf-8")
