"""A series with the summaries of its fits: what its table, its figure and its report show."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fockfit.checks import Json
from fockfit.errors import InputError
from fockfit.files import references
from fockfit.findings import Finding, series
from fockfit.series.summary import StateSummary, Wanted
from fockfit.series.workers import reason_of
from fockfit.uncertainty.calibration import SHARED
from fockfit.uncertainty.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from fockfit.series.series import Series

_MOST_LABELS = 12  # that a sentence lists


class Overview:
    """The series `of`, and for each of its fits the summary that was `wanted`, or an error."""

    def __init__(
        self, of: "Series", summaries: Sequence[StateSummary | Exception], wanted: Sequence[Wanted]
    ) -> None:
        self.series, self._wanted = of, wanted
        #: The summaries that there are, by the place of their fit.
        self.summaries = {k: v for k, v in enumerate(summaries) if isinstance(v, StateSummary)}
        pairs = list(zip(of.labels, summaries, strict=True))
        late = {label: reason_of(one) for label, one in pairs if isinstance(one, Exception)}
        #: The reason why a state has no summary, by its label.
        self.failures = of.failures | late
        self._findings = [series.STATE_FAILED(f"{of.name} = {k}: {v}", "") for k, v in late.items()]
        order = {label: place for place, label in enumerate(of.order)}
        states = [(label, k if k in self.summaries else None) for k, label in enumerate(of.labels)]
        states += [(label, None) for label in of.failures]
        #: Every state's label and the place of its fit, or None if it failed, in the files' order.
        self.states = sorted(states, key=lambda state: order.get(state[0], 0))

    def add_rates(self, names: list[str], level: float, progress: Callable[[str], None]) -> None:
        """Fit these rates. If that cannot be done, the reason is a finding, and the fits remain."""
        try:
            self.series.dynamics(*names, level=level, progress=progress)
        except InputError as error:
            self._findings.append(series.NO_RATES("No rates were fitted.", str(error)))

    @property
    def findings(self) -> list[Finding]:
        """Those of the series as a whole."""
        return self._findings + self.series.findings

    @property
    def mean_fidelity(self) -> float | None:
        """That of the fitted states to their targets, if they have any."""
        held = [one.figures for one in self.summaries.values() if "fidelity" in one.figures]
        return float(np.mean([figures["fidelity"] for figures in held])) if held else None

    def summary(self) -> Json:
        """All of it as plain numbers."""
        of = self.series
        fits = {of.labels[k]: one.summary for k, one in self.summaries.items()}
        is_whole = not (self.failures or self._findings)
        whole: Json = {"each": of.name, "converged": is_whole and all(f.converged for f in of.fits)}
        if (fidelity := self.mean_fidelity) is not None:
            whole["mean_fidelity"] = fidelity
        if of.rates is not None:
            whole["dynamics"] = of.rates.as_json()
        whole["calibration"], whole["failed"] = self._shared(), self.failures
        whole["findings"] = [{"code": f.code, "message": f.message} for f in self.findings]
        return whole | {"warnings": [f.message for f in self.findings], "fits": fits}

    def _shared(self) -> Json:
        place, first = next(iter(self.summaries.items()))
        names = self.series.fits[place].notes.get(SHARED, ())
        return {name: first.summary["calibration"][name] for name in names}

    def tables_of_estimates(self) -> dict[str, list[tuple[str, str]]]:
        """The shared calibration and the rates, each under its title, as names with their texts."""
        tables = {}
        if shared := self._shared():
            tables["Calibration of all the states"] = [
                (k, str(Estimate(**v))) for k, v in shared.items()
            ]
        if (rates := self.series.rates) is not None:
            tables[f"Rates per unit of {self.series.name}; frequencies are angular"] = rates.rows()
        return tables

    def table(self) -> list[list[str]]:
        """The cells of the table that people read: its headings, and a row for each of `states`."""
        labels = list({label: None for one in self.summaries.values() for label in one.texts})
        rows = [[self.series.name, "dim", "converged", *labels]]
        for label, place in self.states:
            if place is None:
                rows.append([label, "", "FAILED", *[""] * len(labels)])
                continue
            one = self.summaries[place]
            account = str(one.summary["dim"]), "yes" if one.summary["converged"] else "NO"
            rows.append([label, *account, *(one.texts.get(key, "") for key in labels)])
        return rows

    def frame(self) -> "DataFrame":
        """The table for programs. If a figure has the name of the axis, the axis gets a "_"."""
        from fockfit.files.tables import frame_of

        rows = [
            {"converged": False, "error": self.failures[label]}
            if place is None
            else self.summaries[place].row()
            for label, place in self.states
        ]
        name = self.series.name + "_" * any(self.series.name in row for row in rows)
        labels = [label for label, _ in self.states]
        numbers = [references.number(label) for label in labels]
        pairs, are_numbers = zip(labels, numbers, strict=True), self.series.at.dtype.kind == "f"
        places = [x if are_numbers and x is not None else label for label, x in pairs]
        return frame_of(
            [{name: x, **row} for x, row in zip(places, rows, strict=True)]
        ).infer_objects()

    def figure(self, names: Sequence[str] = ()) -> "Figure":
        """Each estimate against the axis."""
        from fockfit.series.curves import series_figure

        of, common = self.series, self._wanted[0]
        if len({one.target_text for one in self._wanted}) > 1 or common.rotate:
            common = replace(common, target=None)  # there is no one curve of the fidelity
        fits, states = [of.fits[k] for k in self.summaries], list(self.summaries.values())
        return series_figure(
            of.name, of.at[[*self.summaries]], fits, states, common, of.rates, names
        )

    def assumed(self) -> list[str]:
        """What was assumed or fitted, with each kind of sentence once."""
        own = self._once(lambda one: [(re.sub(r"[-\d.,]+", "", s), s) for s in one.assumed])
        rates = self.series.rates
        return own + (rates.assumed() if rates is not None else [])

    def warnings(self) -> list[str]:
        """Those of the series, and those of its states with each code once."""
        own = self._once(lambda one: [(f.code, f.message) for f in one.findings])
        return [finding.message for finding in self.findings] + own

    def _once(self, sentences_of: Callable[[StateSummary], list[tuple[str, str]]]) -> list[str]:
        """Of each state's (kind, sentence), every kind once, with the states that it concerns."""
        kinds: dict[str, list[tuple[str, str]]] = {}
        for place, one in self.summaries.items():
            for kind, sentence in sentences_of(one):
                kinds.setdefault(kind, []).append((self.series.labels[place], sentence))
        lines = []
        for found in kinds.values():
            (label, first), labels = found[0], list(dict.fromkeys(label for label, _ in found))
            everyone = len(labels) == len(self.summaries)
            if all(sentence == first for _, sentence in found):
                lines.append(first if everyone else f"{_some(labels)}: {first}")
            else:
                others = "all others" if everyone else _some(labels[1:]) or label
                lines.append(f"{label}: {first} Likewise for {others}.")
        return lines


def _some(labels: list[str]) -> str:
    more = len(labels) - _MOST_LABELS
    return ", ".join(labels[:_MOST_LABELS]) + f" and {more} more" * (more > 0)
