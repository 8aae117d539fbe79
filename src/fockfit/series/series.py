"""`Series`: the fits of several states along one axis."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fockfit.checks import Array, StateLike
from fockfit.console import for_stdout, html_table
from fockfit.errors import InputError, counted, unknown
from fockfit.estimation.result import Result
from fockfit.files import references
from fockfit.findings import Finding, series
from fockfit.fit import Fit
from fockfit.series.options import RATES, rate_names
from fockfit.series.overview import Overview
from fockfit.series.summary import Wanted, summarised
from fockfit.series.workers import Workers, unless_all_failed
from fockfit.states.codes import CodeLike
from fockfit.uncertainty.calibration import SHARED

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from fockfit.series.dynamics.result import Dynamics


class Asked(TypedDict, total=False):
    """The arguments of `Fit.summary`. The text of a `target` may contain ``{AXIS}``."""

    target: StateLike | str | None
    rotate: bool
    intervals: Iterable[str]
    level: float
    estimates: bool
    code: CodeLike | None


class Series:
    """The `fits` of states at the places `at` on an axis called `name`, such as a delay.

    at, labels:
        For each fit, its place as a number if all are numbers, and as text. By default they count
        from 0.
    failures:
        For each state that `read_series` could not fit, by its label, the reason.
    findings, warnings:
        Those of the series as a whole, with those of the last `dynamics`. Each fit has its own too.
    cores:
        The most processes that long work may use. None stands for all the cores.

    >>> import fockfit as ff
    >>> axis, times = np.linspace(-2, 2, 15), [0, 10, 30]
    >>> m = ff.Wigner(axis + 1j * axis[:, None])
    >>> states = [ff.states.fock(1, loss=1 - np.exp(-t / 20)) for t in times]
    >>> fits = [ff.reconstruct(ff.Data(m, m.predict(rho), sigma=0.01), dim=2) for rho in states]
    >>> round(ff.Series(fits, at=times).dynamics("loss").lifetime.value)
    20
    """

    def __init__(
        self,
        fits: Iterable[Fit],
        at: ArrayLike | None = None,
        name: str = "at",
        cores: int | None = None,
    ) -> None:
        self.fits = list(fits) if isinstance(fits, Iterable) else []
        if not self.fits or not all(isinstance(fit, Result) for fit in self.fits):
            raise InputError(
                "A series needs a list of fits. Make each with fockfit.reconstruct, or read them "
                "all with fockfit.read_series."
            )
        self.at = _places(np.arange(len(self.fits)) if at is None else at, len(self.fits))
        self.labels = [x if isinstance(x, str) else f"{x:.15g}" for x in self.at.tolist()]
        self.name, self.cores = str(name), Workers(cores).cores
        self.failures: dict[str, str] = {}
        #: The last result of `dynamics`, whose curves `plot` draws.
        self.rates: Dynamics | None = None
        #: From `read_series`, the labels of the states in their order, failed ones included.
        self.order: list[str] = []
        #: What else it adds: findings, what to report unless told otherwise, and how each state
        #: fills in the text of a target.
        self._findings: list[Finding] = []
        self._asked: Asked = {}
        self._fills: list[Callable[[str], str]] = []
        self._last: tuple[Asked, Overview] | None = None

    def __len__(self) -> int:
        return len(self.fits)

    @property
    def findings(self) -> list[Finding]:
        """Every reason found not to take the series as a whole at face value."""
        failed = [
            series.STATE_FAILED(f"{self.name} = {label}: {reason}", "")
            for label, reason in self.failures.items()
        ]
        return failed + self._findings + (self.rates.findings if self.rates else [])

    @property
    def warnings(self) -> list[str]:
        """The messages of `findings`."""
        return [finding.message for finding in self.findings]

    def dynamics(
        self, *rates: str, level: float = 0.95, progress: Callable[[str], None] | None = None
    ) -> "Dynamics":
        """The named rates of one mode, fitted to all the data of all the times `at`.

        The result has an `Estimate` under each name. With the names as their values, the model is

            H = detuning·a†a − kerr·a†²a²/2,

        with the jumps √(loss·(1 + heating))·a, √(loss·heating)·a† and √(2·dephasing)·a†a. A rate
        that is not named is 0, and the first state is free. No starting values are needed, but the
        search is not convex, and has no certificate. docs/series.md says what is checked instead.
        """
        from fockfit.series.dynamics.rates import fit_rates

        given = [one for entry in rates for one in ([entry] if isinstance(entry, str) else entry)]
        if not (names := rate_names(given)):
            raise InputError(f"Name the rates to fit, from {', '.join(RATES)}.")
        if self.at.dtype.kind != "f":
            raise InputError(
                f"Rates need times, but {self.name} holds text such as {self.labels[0]!r}. Give "
                "an axis of numbers."
            )
        freed = list(self.fits[0].notes.get(SHARED, ()))
        self.rates = fit_rates(
            self.fits, self.at, names, level, freed, progress or (lambda _: None)
        )
        return self.rates

    def table(self, **asked: Unpack[Asked]) -> "DataFrame":
        """A row for each state. The arguments are those of `Fit.summary`.

        A figure NAME has the columns NAME, which is that of `rho`, and NAME_estimate, NAME_low,
        NAME_high and NAME_determined. A state that failed has only its reason, under ``error``.
        """
        return self._overview(asked).frame()

    def plot(self, names: Iterable[str] = (), **asked: Unpack[Asked]) -> "Figure":
        """Each estimate against the axis, or only those with these `names`.

        After `dynamics`, the curves of its model go through them.
        """
        names = [names] if isinstance(names, str) else list(names)
        if names and "intervals" not in self._asked | asked:
            asked["intervals"] = names
        return self._overview(asked).figure(names)

    def _wanted(self, asked: Asked) -> list[Wanted]:
        """What to report of each fit."""
        given: dict[str, Any] = {**self._asked, **asked}
        for key in given.keys() - Asked.__annotations__:
            raise unknown("argument", key, Asked.__annotations__)
        names = given.pop("intervals", ())
        common = Wanted(**given, intervals=[names] if isinstance(names, str) else list(names))
        if not isinstance(text := common.target, str):
            return [common] * len(self)
        texts = [fill(text) for fill in self._fills] or [
            text.replace("{" + self.name + "}", label) for label in self.labels
        ]
        return [replace(common, target=own, target_text=own) for own in texts]

    def _overview(self, asked: Asked) -> Overview:
        if self._last is None or not _are_same(self._last[0], asked):
            # Other processes could not find a measurement that the user's own script defines.
            parts = [part for fit in self.fits for part in fit.data.measurement.parts]
            are_ours = all(type(part).__module__.startswith("fockfit.") for part in parts)
            with Workers(self.cores if are_ours else 1) as workers:
                wanted = self._wanted(asked)
                found = workers.map(
                    "Summarising", summarised, [*zip(self.fits, wanted, strict=True)]
                )
            self._last = asked, Overview(self, unless_all_failed(found), wanted)
        return self._last[1]

    def _rows(self) -> list[tuple[str, str]]:
        unfinished = [k for k, fit in zip(self.labels, self.fits, strict=True) if not fit.converged]
        codes = dict.fromkeys(finding.code for fit in self.fits for finding in fit.findings)
        return [
            *[("NOT converged", ", ".join(unfinished))] * bool(unfinished),
            *[("findings of its fits", ", ".join(codes))] * bool(codes),
            *(("warning", text) for text in self.warnings),
        ]

    def _title(self) -> str:
        ends = f"from {self.labels[0]} to {self.labels[-1]}"
        return f"Series: {counted(len(self), 'fit')}, with {self.name} {ends}"

    def __repr__(self) -> str:
        return for_stdout("\n  ".join([f"<{self._title()}>", *map(": ".join, self._rows())]))

    def _repr_html_(self) -> str:
        return html_table(self._title(), self._rows())


def _places(given: ArrayLike, count: int) -> Array:
    """`at` as finite numbers if all its entries are, and else as text."""
    try:
        at = np.array(given)
    except ValueError:
        at = np.array(None)
    if at.shape != (count,):
        raise InputError(f"at must give one place for each of the {count} fits, got {at.shape}.")
    if at.dtype.kind in "biuf":
        if not np.isfinite(at).all():
            raise InputError("at must be finite. Leave out the fits that have no place.")
        return at.astype(float)
    if at.dtype.kind in "cmM":
        raise InputError("at must be real numbers or text. Give times as numbers in one unit.")
    numbers = [references.number(str(entry)) for entry in at]
    return at.astype(str) if None in numbers else np.array(numbers, float)


def _are_same(first: Mapping[str, object], second: Mapping[str, object]) -> bool:
    """Whether two sets of arguments are surely the same. An array may have been changed since."""

    def is_plain(value: object) -> bool:
        entries = value if isinstance(value, list | tuple) else [value]
        return all(entry is None or isinstance(entry, str | bool | float) for entry in entries)

    return all(map(is_plain, [*first.values(), *second.values()])) and first == second
