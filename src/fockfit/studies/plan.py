"""All that the Snakefile needs to know about a run."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fockfit.errors import InputError
from fockfit.studies import tickets
from fockfit.studies.batches import Batches
from fockfit.studies.outputs import figure_ticket, table_ticket
from fockfit.studies.reading import merged, read_config
from fockfit.studies.study import Study, read_studies
from fockfit.studies.tasks import Tasks

_RULES = ("all", *tickets.BATCHED, "aggregate", "plot")
_NOT_IN_NAMES = "/\\{}<>"  # folders, and Snakemake's wildcards and path variables


class Plan:
    """The tables and figures that `settings` ask for, and the batches that they wait on."""

    def __init__(self, settings: dict[str, Any], cluster: bool = False) -> None:
        config, studies = read_studies(settings)
        self.tables: dict[str, tickets.Ticket] = {}
        self.figures: dict[str, tickets.Ticket] = {}
        #: For each figure, the name of its study.
        self.owners: dict[str, str] = {}
        #: The report's text for each figure.
        self.captions: dict[str, str] = {}
        tasks = Tasks()
        self._names: dict[str, str] = {}
        for study in studies:
            if study.name in _RULES:
                raise InputError(f"{study.place}: a rule has that name. Choose another.")
            self._claim(f"{study.name}_summary", study.place)
            self.tables[study.name] = table_ticket(study, tasks)
            self._add_figures(study)
        if (seconds := config.batch_seconds) is None:
            seconds = 300 if cluster else 15  # a job costs about 10 s there, and 1 s here
        self.batches = Batches(list(tasks.by_path.values()), seconds)

    def targets(self, study: str) -> list[str]:
        """The files that building `study` leaves."""
        files = [self.tables[study][key] for key in ("table", "summary", "provenance")]
        mine = [self.figures[name] for name, owner in self.owners.items() if owner == study]
        return files + [path for figure in mine for path in figure["outputs"]]

    def receipts(self, study: str) -> list[str]:
        """The receipts of the batches whose results are in the study's table."""
        rounds = [paths for point in self.tables[study]["points"] for paths in point["rounds"]]
        return sorted({self.batches.receipts[path] for paths in rounds for path in paths.values()})

    def _add_figures(self, study: Study) -> None:
        layout = study.layout
        figures = [(study.name, layout.plot, f"{study.place}.plot")]
        for key, spec in sorted(layout.figures.items()):
            figures.append((f"{study.name}_{key}", spec, f"{study.place}.figures.{key}"))
        for name, spec, place in figures:
            self._claim(name, place.removesuffix(".plot"))
            ticket = figure_ticket(study, self.tables[study.name], name, spec, place)
            self.figures[name], self.owners[name] = ticket, study.name
            parts = [spec.caption or layout.description]
            parts.append("Simulated data." if study.simulated else "Data from files.")
            if ticket["kind"] == "sweep":
                if (rounds := len(ticket["rounds"])) > 1:
                    parts.append(f"Means of {rounds} rounds; bars are one standard deviation.")
                parts.append("A hollow marker means that a fit behind it is not certified.")
            self.captions[name] = " ".join(parts).strip()

    def _claim(self, name: str, place: str) -> None:
        """Refuse a name that cannot be a file's, or that two outputs would share."""
        odd = not name.isprintable() or any(c in _NOT_IN_NAMES for c in name)
        if odd or name != name.strip() or name[:1] in ".-" or len(name.encode()) > 120:
            raise InputError(
                f"{place}: the name becomes a file's, so it must be short, start with no dot, dash "
                f"or space, and hold none of {' '.join(_NOT_IN_NAMES)}. Choose another."
            )
        if other := self._names.get(name.casefold()):
            raise InputError(f"{place} and {other} would write the same files. Rename one.")
        self._names[name.casefold()] = place


def make_plan(
    files: Sequence[Path], overrides: Mapping[str, Any], home: Path, cluster: bool = False
) -> Plan:
    """The plan for Snakemake's --configfile and --config. A bad config ends the process.

    Without `files`, config.yaml is taken from the working folder, or else from `home`.
    """
    default = Path("config.yaml") if Path("config.yaml").exists() else home / "config.yaml"
    try:
        settings: dict[str, Any] = {}
        for file in files or [default]:
            settings = merged(settings, read_config(Path(file)))
        return Plan(merged(settings, overrides), cluster)
    except InputError as error:
        print(f"Error in the config: {error}", file=sys.stderr)
        sys.exit(2)
