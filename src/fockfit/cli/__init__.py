"""The command line. Nothing heavy is imported until a command needs it."""

import os
import sys
from pathlib import Path

import click

from fockfit.console import SPELT
from fockfit.dependencies import broken_install
from fockfit.errors import InputError, unknown
from fockfit.lab import KINDS
from fockfit.version import __version__

BROKEN_INSTALL, BAD_INPUT, NOT_CONVERGED = 1, 2, 3


class _Measurements(click.Group):
    """A command per measurement, built from the options model only when it is called."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(KINDS)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Measurements"):
            formatter.write_dl(list(KINDS.items()))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        from fockfit.cli.arguments import command

        if cmd_name not in KINDS:
            raise unknown("measurement", cmd_name, KINDS)
        return command(str(self.name), cmd_name, KINDS[cmd_name])


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="fockfit")
def app() -> None:
    """Certified quantum state tomography by convex optimisation."""


@app.group(
    "reconstruct",
    cls=_Measurements,
    subcommand_metavar="MEASUREMENT FILE... [OPTIONS]",
    options_metavar="",
)
def _reconstruct() -> None:
    """Fit a density matrix to lab files.

    `fockfit reconstruct MEASUREMENT --help` lists the options. The exit status is 0, 2 for bad
    input, or 3 for a fit that did not converge.
    """


@app.group(
    "process",
    cls=_Measurements,
    subcommand_metavar="MEASUREMENT FILE... --each AXIS --input STATE [OPTIONS]",
    options_metavar="",
)
def _process() -> None:
    """Fit a gate or a channel to the measured outputs of known inputs.

    `fockfit process MEASUREMENT --help` lists the options. The exit status is as for `reconstruct`.
    """


@app.command("example")
@click.argument("name")
@click.argument("directory", metavar="[DIR]", required=False, type=click.Path(path_type=Path))
def _example(name: str, directory: Path | None) -> None:
    """Write simulated lab files to try: photon, squeezed-light, cavity or ring-down."""
    from fockfit.cli.summary import printable
    from fockfit.simulation import example_files

    click.echo(printable(f"Wrote simulated files in {example_files(name, directory)}"))


@app.command("init")
@click.argument("directory", metavar="DIR", type=click.Path(path_type=Path))
def _init(directory: Path) -> None:
    """Make a folder in which `snakemake --cores 16` runs."""
    from fockfit.cli.init import run

    run(directory)


@app.command("prune")
@click.argument("directory", metavar="[DIR]", default=".", type=click.Path(path_type=Path))
@click.option(
    "--configfile",
    "configfiles",
    metavar="FILE",
    multiple=True,
    type=click.Path(path_type=Path),
    help="A config whose results stay, in place of config.yaml. Repeat it for each.",
)
@click.option(
    "--config",
    "overrides",
    metavar="KEY=VALUE",
    multiple=True,
    help="A setting, as given to snakemake. Repeat it for each.",
)
@click.option("--yes", is_flag=True, help="Delete the files. Without it they are only listed.")
def _prune(
    directory: Path, configfiles: tuple[Path, ...], overrides: tuple[str, ...], yes: bool
) -> None:
    """List or delete the results that the config no longer uses."""
    from fockfit.cli.prune import run

    run(directory, configfiles, overrides, yes)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a terminal without Greek letters is no reason to fail
            stream.reconfigure(errors=SPELT)
    try:
        from fockfit.estimation.threads import ENVIRONMENT

        for name, value in ENVIRONMENT.items():
            os.environ.setdefault(name, value)
        # On Windows, Click would take data[:, 0] or 2*x for patterns of file names.
        app(arguments, prog_name="fockfit", windows_expand_args=False)
    except Exception as error:
        if text := broken_install(error):
            click.echo(f"Error: {text}", err=True)
            sys.exit(BROKEN_INSTALL)
        if not isinstance(error, InputError | MemoryError):
            raise
        from fockfit.cli.summary import printable

        text = str(error) if isinstance(error, InputError) else "Out of memory. Lower --dim."
        click.echo(f"Error: {printable(text)}", err=True)
        sys.exit(BAD_INPUT)
