"""The manual's page of commands, from the command line itself. ``make schema`` writes it."""

import inspect

import click

from docs.generate.markdown import table_of
from fockfit.cli import app
from fockfit.cli.request import Request
from fockfit.estimation.options import FitOptions
from fockfit.lab import KINDS
from fockfit.options import Flag, flag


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
            options = {
                shown.spelling or flag(key): field.description
                for key, field in (FitOptions.model_fields | Request.model_fields).items()
                if (shown := Flag.of(field))
            }
        text += table_of("Option", options) if options else ""
    return text
