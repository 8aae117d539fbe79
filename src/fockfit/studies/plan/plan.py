"""What a config asks for: its tables and figures, and the tasks behind them."""

from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.files.writing import unfit_for_windows
from fockfit.studies.config.model import FigureSpec
from fockfit.studies.config.study import Study, read_studies, read_top_level
from fockfit.studies.jobs.receipts import presentation_path
from fockfit.studies.jobs.records import Figure, Table
from fockfit.studies.jobs.tickets import BATCHED
from fockfit.studies.plan.outputs import figure_ticket, rate_columns, rates_ticket, table_ticket
from fockfit.studies.plan.tasks import Tasks

_RULES = ("all", *BATCHED, "aggregate", "plot", "require_fits")
_NOT_IN_NAMES = "/\\{}<>"  # folders, and Snakemake's wildcards and path variables


class Plan:
    """The work that `settings` ask for, whether or not it has been done."""

    def __init__(self, settings: Json) -> None:
        config = read_top_level(settings)
        self.batch_seconds = config.batch_seconds
        self.tables: dict[str, Table] = {}
        self.figures: dict[str, Figure] = {}
        #: The report's text for each figure.
        self.captions: dict[str, str] = {}
        #: For each study whose series have rates, the name of the table of those.
        self._rates: dict[str, str] = {}
        tasks = Tasks()
        self._names: dict[str, str] = {}
        for study in read_studies(config):
            if study.name in _RULES:
                raise InputError(f"{study.place}: a rule has that name. Choose another.")
            self._claim(f"{study.name}_summary", study.place)
            self.tables[study.name] = table_ticket(study, tasks)
            if (whole := study.of_whole_series()).points:
                self._claim(f"{whole.name}_summary", study.place)
                self.tables[whole.name] = rates_ticket(study, self.tables[study.name], tasks)
                self._rates[study.name] = whole.name
            self._add_figures(study, whole)
        self.tasks = list(tasks.by_path.values())

    def targets(self, study: str) -> list[str]:
        """The files that building `study` leaves."""
        figures = [figure for figure in self.figures.values() if figure["study"] == study]
        return [
            *self.tables[study]["outputs"],
            *(path for figure in figures for path in figure["outputs"]),
            *(self.targets(self._rates[study]) if study in self._rates else ()),
            presentation_path("require_fits", study),
        ]

    def _add_figures(self, study: Study, whole: Study) -> None:
        """`whole` has a point for each of the study's series that has rates."""
        layout = study.layout
        figures = [(study.name, layout.plot, f"{study.place}.plot")]
        for key, spec in sorted(layout.figures.items()):
            figures.append((f"{study.name}_{key}", spec, f"{study.place}.figures.{key}"))
        if whole.points:
            is_one = len(whole.points) == 1
            usual = FigureSpec(kind="series" if is_one else "pooled" if layout.draws else "auto")
            figures.append((whole.name, usual, study.place))
        for name, spec, place in figures:
            self._claim(name, place.removesuffix(".plot"))
            of_rates = name == whole.name or _is_about_rates(spec, study)
            shown = whole if whole.points and of_rates else study
            ticket = figure_ticket(shown, self.tables[shown.name], name, spec, place)
            if ticket["kind"] == "series":
                ticket["states"], ticket["axis"] = study.name, study.axes[-1].name
            self.figures[name] = ticket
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
        if fault := unfit_for_windows(f"{name}.csv"):
            raise InputError(f"{place}: the name becomes a file's, and {fault}. Choose another.")
        if other := self._names.get(name.casefold()):
            raise InputError(f"{place} and {other} would write the same files. Rename one.")
        self._names[name.casefold()] = place


def _is_about_rates(spec: FigureSpec, study: Study) -> bool:
    """Whether a figure shows the table of the study's rates, and not that of its states."""
    if spec.kind in ("coverage", "scan", "pooled"):
        return not any(point.spec.intervals for point in study.points)
    return spec.kind == "series" or not set(spec.y).isdisjoint(rate_columns(study))
