"""What Snakemake is doing, as its own `workflow` object tells it.

So the command line, a profile and a script that calls ``snakemake.api`` all act alike. Snakemake
learns its settings in two steps: a `Launch` is known while it reads the Snakefile, and an
`Execution` once it asks about jobs. No other module touches Snakemake's settings.
"""

import inspect
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from snakemake.workflow import Workflow

_LOCAL_EXECUTORS = (None, "local", "dryrun", "touch")


@dataclass(frozen=True)
class Launch:
    """What is known while the Snakefile is read."""

    configfiles: Sequence[Path] = ()
    #: The entries of --config, as typed.
    overrides: Sequence[str] = ()
    #: Whether this is --delete-all-output.
    deleting: bool = False
    #: Whether a cluster's executor was named. A dry run swaps it out, but should show its jobs.
    for_cluster: bool = False


@dataclass(frozen=True)
class Execution:
    """What is known once Snakemake asks about jobs."""

    #: Whether no job will run, as with --dry-run, --summary or --report.
    dry: bool = False
    #: Whether jobs are submitted, not run here.
    cluster: bool = False
    #: The cores that local jobs share.
    cores: int = 1
    retries: int = 0
    #: The words that may name a rule to run again, and whether every rule is meant.
    forced: Sequence[str] = ()
    force_all: bool = False
    #: With SLURM, how Snakemake asks whether a job has ended, and its first pause in seconds.
    status_command: str | None = None
    status_seconds: int = 40


def launch_of(workflow: "Workflow") -> Launch:
    """How `workflow` was started."""
    launch = Launch(tuple(workflow.config_settings.configfiles))
    if (options := _parsed_options()) is None:
        return launch
    return replace(
        launch,
        overrides=tuple(options.config or ()),
        deleting=options.delete_all_output,
        for_cluster=options.executor not in _LOCAL_EXECUTORS,
    )


def _parsed_options() -> Namespace | None:
    """What Snakemake's command made of its arguments and profiles; None under ``snakemake.api``.

    `workflow` does not learn of --delete-all-output before the rules are fixed, nor of a dry run's
    executor at all. So these are taken from the function that is running the command.
    """
    from snakemake.cli import args_to_api

    frame = inspect.currentframe()
    while frame is not None and frame.f_code is not args_to_api.__code__:
        frame = frame.f_back
    return None if frame is None else frame.f_locals["args"]


def execution_of(workflow: "Workflow", launch: Launch) -> Execution:
    """What `workflow` is doing with its jobs. Call this from a rule's function, and no earlier."""
    from snakemake.utils import available_cpu_count

    dag, slurm = workflow.dag_settings, workflow.executor_settings
    assert dag is not None
    forced = [*(dag.forcerun or ()), *(dag.targets if dag.forcetargets else ())]
    return Execution(
        dry=workflow.executor_plugin is None or workflow.dryrun,
        cluster=launch.for_cluster or workflow.non_local_exec,
        cores=min(workflow.resource_settings.cores or 1, available_cpu_count()),
        retries=workflow.execution_settings.retries if workflow.execution_settings else 0,
        forced=tuple(map(str, forced)),
        force_all=dag.forceall,
        status_command=getattr(slurm, "status_command", None),
        status_seconds=getattr(slurm, "init_seconds_before_status_checks", None) or 40,
    )
