"""The arguments of the commands that read lab files. All follow from the models of the options."""

from importlib import import_module
from typing import get_args

import click
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from fockfit.cli.request import Request
from fockfit.estimation.options import FitOptions
from fockfit.lab.kinds import reader, validate
from fockfit.options import Flag, checked, flag

_EPILOG = """\b
WHERE is a column or dataset (phase, 'column 2', 'data[:, :, 0]'), another file
(axis.npy, run.h5:x), numbers (0,30,60) or an even range (-3..3, 0..pi).
A RECORD is a file laid out like the data, or a column or dataset.
Exit status: 0; 2 for bad input; 3 for a fit that did not converge, or
a state of a series that failed."""


class _Option(click.Option):
    """An option that knows its section of the help."""

    section: str


class _Sectioned(click.Command):
    """A command whose help groups its options."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.params:
            if isinstance(parameter, _Option) and (row := parameter.get_help_record(ctx)):
                sections.setdefault(parameter.section, []).append(row)
        for title, rows in sections.items():
            with formatter.section(title):
                formatter.write_dl(rows)


def command(work: str, measurement: str, description: str) -> click.Command:
    """``fockfit WORK MEASUREMENT``, where the `work` is ``reconstruct`` or ``process``."""
    file_options = reader(measurement).Options
    models: tuple[type[BaseModel], ...] = (FitOptions, Request)
    if work == "process":
        from fockfit.cli.process import ProcessRequest

        models = (ProcessRequest,)

    def call(files: tuple[str, ...], **flags: str | bool | tuple[str, ...] | None) -> None:
        run = import_module(f"fockfit.cli.{work}").run

        def given(model: type[BaseModel]) -> dict[str, object]:
            return {k: v for k, v in flags.items() if k in model.model_fields and v}

        options = validate(given(file_options) | {"measurement": measurement, "files": files})
        status = run(options, *(checked(model, given(model)) for model in models))
        click.get_current_context().exit(status)

    parameters: list[click.Parameter] = [
        click.Argument(["files"], nargs=-1, required=True, metavar="FILE...")
    ]
    for model in (*models, file_options):
        for name, field in model.model_fields.items():
            if (shown := Flag.of(field)) is not None:
                parameters.append(_option(name, field, shown))
    text = (
        f"{description}\n\nFILE is text, .npy, .npz, HDF5 or .mat; FILE:DATASET[SLICE] is a part."
    )
    return _Sectioned(measurement, callback=call, params=parameters, help=text, epilog=_EPILOG)


def _option(name: str, field: FieldInfo, shown: Flag) -> _Option:
    """Values stay text: the option's model converts and checks them."""
    declared, text = [shown.spelling or flag(name), name], field.description or ""
    choices = get_args(field.annotation)
    if len(choices) > 1 and all(isinstance(choice, str) for choice in choices):
        text += f" From: {', '.join(choices)}."
    if field.annotation is bool:
        option = _Option(declared, is_flag=True, help=text)
    else:
        text += f" [{field.default}]" * bool(field.default) + " May be repeated." * shown.repeated
        option = _Option(declared, multiple=shown.repeated, metavar=shown.metavar, help=text)
    option.section = shown.section
    return option
