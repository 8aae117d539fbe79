"""Where the workflow's files are: inside an installed wheel, or around the source of a checkout."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

#: The folder with Snakefile, workflow/, scripts/, profiles/ and environment.yml.
HOME = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]
RULES = HOME / "workflow" / "rules"
