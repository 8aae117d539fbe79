"""What Snakemake's command line says about a run.

Snakemake promises a Snakefile its `config`, but no view of its other settings, so they are read
from its documented options. An option that is missed here, say under Snakemake's Python API, costs
a convenience and never changes a number.
"""

import argparse
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.studies.config.reading import read_config

#: Options with which Snakemake runs no job.
_QUERIES = (
    "--dry-run",
    "--dryrun",
    "-n",
    "--summary",
    "-S",
    "--detailed-summary",
    "-D",
    "--unlock",
)
_QUERIES_WITH_FORMAT = ("--lint", "--dag", "--rulegraph")
#: Short options of no interest, which may be joined to one that is: -np.
_OTHER_FLAGS = ("-p", "-k", "-t", "-l")
#: The options that are also looked up in profiles.
_OF_PROFILES = (
    "executor",
    "retries",
    "slurm-status-command",
    "slurm-init-seconds-before-status-checks",
)


@dataclass(frozen=True)
class CommandLine:
    """The options that the workflow heeds."""

    configfiles: Sequence[str] = ()
    #: The entries of --config, as typed.
    overrides: Sequence[str] = ()
    #: The words that may name a rule to run again, and whether every rule is meant.
    forced: Sequence[str] = ()
    force_all: bool = False
    #: Whether no job will run.
    dry: bool = False
    deleting: bool = False
    #: Whether this process is one job of a run, as on a cluster's node.
    is_job: bool = False
    executor: str = "local"
    retries: int = 0
    status_command: str = "sacct"
    status_seconds: int = 40

    @property
    def cluster(self) -> bool:
        """Whether jobs are submitted, not run here."""
        return self.executor not in ("local", "dryrun", "touch")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


def read_command_line(arguments: Sequence[str]) -> CommandLine:
    """What `arguments`, and the profiles that they name, ask of Snakemake."""
    try:
        given, others = _parser().parse_known_args(arguments)
        options: Json = {}
        named = given.profile or [os.environ.get("SNAKEMAKE_PROFILE")]
        for profile in [*named, *(given.workflow_profile or ["profiles/default"])]:
            options |= _profile(profile) if profile else {}
        typed = {key: getattr(given, key.replace("-", "_")) for key in _OF_PROFILES}
        options |= {key: value for key, value in typed.items() if value is not None}
        executor = str(options.get("executor", "local"))
        return CommandLine(
            configfiles=given.configfiles,
            overrides=given.config,
            forced=[*given.forcerun, *(others if given.force else [])],
            force_all=given.forceall,
            dry=bool(given.query or given.delete_all_output or executor == "dryrun"),
            deleting=given.delete_all_output,
            is_job=given.target_jobs is not None,
            executor=executor,
            retries=int(options.get("retries") or options.get("restart-times") or 0),
            status_command=str(options.get("slurm-status-command", "sacct")),
            status_seconds=int(options.get("slurm-init-seconds-before-status-checks", 40)),
        )
    except (ValueError, TypeError):  # not Snakemake's command line
        return CommandLine()


def as_typed(path: str) -> Path:
    """A path of the command line, which is relative to where Snakemake started: see --directory."""
    from_start = Path(os.environ.get("PWD", ""), path)
    return Path(path) if Path(path).exists() else from_start


def _parser() -> _Parser:
    parser = _Parser(add_help=False)
    add = parser.add_argument
    add("--configfiles", "--configfile", nargs="+", default=[])
    add("--config", "-C", nargs="*", default=[])
    add("--forcerun", "-R", nargs="*", default=[])
    add("--force", "-f", action="store_true")
    add("--forceall", "-F", action="store_true")
    add(*_QUERIES, dest="query", action="store_true")
    add(*_QUERIES_WITH_FORMAT, dest="query", nargs="?", const=True)
    add(*_OTHER_FLAGS, dest="other", action="store_true")
    add("-c", "-j", "-q", "-s", "-d", "-w", "-U", "-O", "-P", dest="other", nargs="?")
    add("--res", "--li", dest="other", nargs="?")  # no abbreviations of --restart-times and --lint
    add("--delete-all-output", action="store_true")
    add("--target-jobs", nargs="+")
    add("--profile", action="append")
    add("--workflow-profile", action="append")
    add("--executor", "-e")
    add("--retries", "--restart-times", "-T")
    add("--slurm-status-command")
    add("--slurm-init-seconds-before-status-checks")
    return parser


def _profile(name: str) -> Json:
    """The options in a profile, given by its path or by its name among the user's or the site's."""
    own = Path(os.environ.get("XDG_CONFIG_HOME", "~/.config"), "snakemake", name).expanduser()
    for place in (
        as_typed(name),
        as_typed(f"profiles/{name}"),
        own,
        Path("/etc/xdg/snakemake", name),
    ):
        versioned = sorted(place.glob("*.v*+.yaml"), reverse=True)
        for file in (place, *versioned, place / "profile.yaml", place / "config.yaml"):
            with suppress(InputError, OSError):
                if file.is_file():
                    return read_config(file)
    return {}
