"""Whether Snakemake will be able to learn that a SLURM job has ended. If not, it waits for ever."""

import subprocess
import sys

from fockfit.errors import InputError
from fockfit.studies.rules.invocation import Execution

#: The SLURM plugin asks ever less often, down to once in this many seconds.
_LONGEST_PAUSE = 180
_PROFILE = "profiles/slurm/config.yaml"


def require_status_command(run: Execution) -> None:
    """Refuse a run on SLURM whose way of asking about jobs cannot work there."""
    if run.status_command is None or not (settings := _slurm_settings()):
        return
    accounting = not settings.get("AccountingStorageType", "").endswith(("none", "(null)"))
    age = settings.get("MinJobAge", "").partition(" ")[0]
    remembered = int(age) if age.isdigit() else 0  # seconds for which squeue shows a finished job
    # The plugin turns to sacct of its own accord if three of its first pauses outlast that.
    by_squeue = run.status_command == "squeue" and remembered >= 3 * run.status_seconds
    if not accounting and run.status_command != "squeue":
        raise InputError(
            "This cluster has no accounting, so sacct cannot tell when a job ends. Add the line "
            f"'slurm-status-command: squeue' to {_PROFILE}, or pass --slurm-status-command squeue."
        )
    if not accounting and not by_squeue:
        raise InputError(
            f"This cluster has no accounting, and MinJobAge = {remembered} s. Snakemake needs at "
            "least three times slurm-init-seconds-before-status-checks: lower that in "
            f"{_PROFILE}, or ask for a MinJobAge of 300."
        )
    if by_squeue and remembered <= _LONGEST_PAUSE:
        remedy = f"Set 'slurm-status-command: sacct' in {_PROFILE}" if accounting else "Ask for 300"
        print(
            f"Warning: squeue forgets a finished job after MinJobAge = {remembered} s, so "
            f"Snakemake may miss its end and wait for ever. {remedy}.",
            file=sys.stderr,
        )


def _slurm_settings() -> dict[str, str]:
    """The cluster's configuration. If SLURM does not answer, the plugin will say so."""
    try:
        shown = subprocess.run(
            ["scontrol", "show", "config"], capture_output=True, timeout=30, check=True
        )
    except (OSError, subprocess.SubprocessError):
        return {}
    lines = shown.stdout.decode(errors="replace").splitlines()
    return {key.strip(): value.strip() for key, _, value in (line.partition("=") for line in lines)}
