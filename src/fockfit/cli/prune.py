"""``fockfit prune``: list or delete what the config no longer uses."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import chdir, nullcontext
from pathlib import Path

from rich.filesize import decimal

from fockfit.cli.summary import printable
from fockfit.errors import InputError, counted
from fockfit.files.decoding import read_text
from fockfit.studies.plan.plan import Plan
from fockfit.studies.plan.unused import unused_files
from fockfit.studies.rules import activity
from fockfit.studies.rules.handover import read_settings

#: Signs that a workflow's config may not be config.yaml, in a Snakefile and in a profile.
_OWN_CONFIG = {
    "Snakefile": r"^\s*(configfile\s*:|module\s+\w+\s*:)",
    "workflow/Snakefile": r"^\s*(configfile\s*:|module\s+\w+\s*:)",
    "profiles/*/*.yaml": r"^config(files?)?\s*:",
}


def run(directory: Path, configfiles: Sequence[Path], overrides: Sequence[str], yes: bool) -> None:
    """List the unused files of the workflow in `directory`, and with `yes` delete them."""
    files = [file.absolute() for file in configfiles]
    if not (directory / "results").is_dir():
        raise InputError(
            f"{directory.absolute()} has no folder results. Go to the folder in which snakemake "
            "runs, or name it: fockfit prune DIR."
        )
    with chdir(directory), activity.pruning() if yes else nullcontext():
        plans = [Plan(read_settings([file], overrides)) for file in files or [_default_config()]]
        sizes = {path: path.stat().st_size for path in unused_files(plans)}
        _show(sizes)
        total = f"{counted(len(sizes), 'file')}, {decimal(sum(sizes.values()))}"
        if not sizes:
            print("The config uses all that is here. Nothing to delete.")
        elif yes:
            _delete(list(sizes))
            print(f"Deleted {total}.")
        else:
            print(f"Unused: {total}. Nothing was deleted; add --yes to delete them.")


def _default_config() -> Path:
    for pattern, sign in _OWN_CONFIG.items():
        for path in Path().glob(pattern):
            if re.search(sign, read_text(path), re.MULTILINE):
                raise InputError(
                    f"{path} brings a config of its own, so config.yaml may not be the one in use. "
                    "Name the config whose results are to stay with --configfile FILE."
                )
    if not Path("config.yaml").exists():
        raise InputError(
            "There is no config.yaml here. Name the config whose results are to stay with "
            "--configfile FILE."
        )
    return Path("config.yaml")


def _show(sizes: dict[Path, int]) -> None:
    by_folder = defaultdict(list)
    for path, size in sizes.items():
        print(f"{decimal(size):>10}  {printable(path.as_posix())}")
        by_folder[path.parent.as_posix()].append(size)
    if sizes:
        print()
    for folder, held in by_folder.items():
        print(f"{decimal(sum(held)):>10}  {counted(len(held), 'file')} in {folder}")


def _delete(paths: list[Path]) -> None:
    stuck = []
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            stuck.append(f"{path} ({error.strerror})")
    if stuck:
        raise InputError(
            f"Cannot delete {counted(len(stuck), 'file')}, such as {stuck[0]}; the others are "
            "gone. Close what has them open, or check their permissions, and prune again."
        )
