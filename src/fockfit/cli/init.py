"""``fockfit init``: a folder in which the workflow runs, with no checkout."""

from pathlib import Path

from fockfit.errors import InputError
from fockfit.studies.assets import HOME
from fockfit.studies.rules.stage import quoted

#: Each file of the new folder, and the file of the workflow that it copies.
_FILES = {
    "Snakefile": "Snakefile",
    "config.yaml": "workflow/template/config.yaml",
    "config.schema.json": "workflow/schemas/config.schema.json",
    "profiles/default/config.yaml": "profiles/default/config.yaml",
    "profiles/slurm/config.yaml": "profiles/slurm/config.yaml",
}


def run(directory: Path) -> None:
    """Write the files that `directory` lacks. Those that it has stay as they are."""
    for name, source in _FILES.items():
        path, content = directory / name, (HOME / source).read_bytes()
        try:
            if path.exists() or path.is_symlink():
                print(f"Kept  {path}, which exists")
                continue
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(content)
        except OSError as error:
            raise InputError(
                f"Cannot write {path}: {error.strerror}. Choose another folder."
            ) from None
        print(f"Wrote {path}")
    print(f"\nEdit config.yaml, then run:\n  cd {quoted(directory)}\n  snakemake --cores 16")
