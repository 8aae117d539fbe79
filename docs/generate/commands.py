"""The manual's page of commands, from the command line itself. ``make schema`` writes it."""

import inspect

import click

from docs.generate.markdown import table_of
from fockfit.cli import app
from fockfit.cli.process import ProcessRequest
from fockfit.cli.request import Request
from fockfit.estimation.options import FitOptions
from fockfit.lab import KINDS
from fockfit.options import Flag, flag

#: The options of the commands that read lab files, apart from those of the measurement.
_OWN_OPTIONS = {
    "reconstruct": FitOptions.model_fields | Request.model_fields,
    "process": ProcessRequest.model_fields,
}


def page() -> str:
    """A section for each command, with its options."""
    text = ""
    for name, command in app.commands.items():
        usage = " ".join(filter(None, command.collect_usage_pieces(click.Context(command))))
        text += (
            f"\n## {name}\n\n`fockfit {name} {usage}`\n\n{inspect.cleandoc(command.help or '')}\n"
        )
        options = {p.opts[0]: p.help for p in command.params if isinstance(p, click.Option)}
        if name == "reconstruct":
            text += table_of("Measurement", KINDS)
        if name in _OWN_OPTIONS:
            options = {
                shown.spelling or flag(key): field.description
                for key, field in _OWN_OPTIONS[name].items()
                if (shown := Flag.of(field))
            }
        text += table_of("Option", options) if options else ""
    return text
