"""The parts of the manual that follow from the code. ``make schema`` writes them."""

import json
from typing import get_args

from pydantic import BaseModel

from docs.generate import api_page, commands
from docs.generate.markdown import cell
from fockfit.estimation.options import FitOptions
from fockfit.findings import CODES
from fockfit.lab import KINDS
from fockfit.lab.kinds import reader
from fockfit.options import Flag, flag
from fockfit.quantities import QUANTITIES, spellings
from fockfit.simulation.evolution import SimulatedSeries
from fockfit.states.specs import StateSpec
from fockfit.studies.config.designs import MeasurementSpec
from fockfit.studies.config.model import Config, FigureSpec, Layout, Simulation

MARK = "<!-- The rest of this page is written by `make schema`. -->\n"


def generated() -> dict[str, str]:
    """For each page of docs/, what follows its mark."""
    return {
        "sweeps.md": _settings(),
        "findings.md": _findings(),
        "reference.md": _quantities() + _file_options(),
        "api.md": api_page.page(),
        "commands.md": commands.page(),
    }


def _findings() -> str:
    text = ""
    for heading, codes in CODES.items():
        text += f"\n## {heading}\n\n| Code | Meaning | What to do |\n|---|---|---|\n"
        for code in codes:
            meaning = cell(code.meaning) + " **Nothing is claimed.**" * code.voids
            text += f"| `{code.name}` | {meaning} | {cell(code.remedy)} |\n"
    return text


def _quantities() -> str:
    text = "\n## Quantities\n\n| Name | Meaning | For |\n|---|---|---|\n"
    for name, cls in zip(spellings(), QUANTITIES.values(), strict=True):
        suits = "one mode" if cls.of_one_mode else "any state"
        text += f"| `{name}` | {cell(cls.meaning)} | {suits} |\n"
    return text


def _file_options() -> str:
    """Each option once for every meaning that it has, with the measurements that take it."""
    sections: dict[str, dict[tuple[str, str], list[str]]] = {}
    for kind in KINDS:
        for name, field in reader(kind).Options.model_fields.items():
            if shown := Flag.of(field):
                rows = sections.setdefault(shown.section, {})
                rows.setdefault((flag(name), cell(field.description)), []).append(kind)
    text = "\n## Options for lab files\n"
    for section, rows in sections.items():
        text += f"\n### {section}\n\n| Option | Meaning | For |\n|---|---|---|\n"
        for (name, meaning), kinds in sorted(rows.items()):
            takers = "all" if len(kinds) == len(KINDS) else ", ".join(kinds)
            text += f"| `{name}` | {meaning} | {takers} |\n"
    return text


def _settings() -> str:
    """Every setting with its default and meaning, as Markdown."""
    sections = {
        "Top level": _rows(Config),
        "A study or an experiment": _rows(Simulation) + _rows(Layout),
        "`fit`": _rows(FitOptions),
        "`series`": _rows(SimulatedSeries),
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
            text += f"| `{get_args(kind.annotation)[0]}` | | | {cell(kind.description)} |\n"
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
        rows += f"| `{name}` | {default} | {cell(field.description)}{listing} |\n"
    return rows
