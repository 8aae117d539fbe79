"""The rates of a series, with the model's state at any time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fockfit import checks
from fockfit.checks import Array, Json
from fockfit.console import for_stdout, html_table
from fockfit.errors import InputError
from fockfit.findings import Finding, series
from fockfit.series.dynamics.model import Propagator
from fockfit.series.options import RATES
from fockfit.uncertainty.estimate import Estimate


@dataclass(frozen=True, eq=False)
class Model:
    """The state `rho` at the time `start`, and the five `rates` at which it evolves."""

    start: float
    rho: Array
    rates: Array

    def as_json(self) -> Json:
        """All of it as plain numbers."""
        parts = [self.rho.real.tolist(), self.rho.imag.tolist()]
        return {"start": self.start, "rho": parts, "rates": self.rates.tolist()}

    @classmethod
    def from_json(cls, held: Json) -> "Model":
        """The model whose `as_json` this is."""
        real, imaginary = np.array(held["rho"])
        return cls(held["start"], real + 1j * imaginary, np.array(held["rates"]))


class Dynamics(dict[str, Estimate]):
    """Each rate's `Estimate` by its name, per unit of the series' time. Frequencies are angular.

    findings, warnings:
        Every reason found not to take the rates at face value, and their messages.
    max_level:
        The highest level that the intervals allow the state at any time.
    """

    def __init__(
        self, estimates: Mapping[str, Estimate], findings: list[Finding], model: Model
    ) -> None:
        super().__init__(estimates)
        self.findings, self.model = findings, model
        self.warnings = [finding.message for finding in findings]
        self.max_level = len(model.rho) - 1

    def states(self, times: ArrayLike) -> Array:
        """The density matrix of the fitted model at each of these times."""
        since = checks.vector("times", times) - self.model.start
        if since.min() < 0:
            raise InputError(
                f"The model starts at the time {self.model.start:g}, and cannot go back from there."
            )
        rates, rho = self.model.rates, self.model.rho
        each = (Propagator.of(rates, one, len(rho)) for one in since[:, None])
        return np.array([propagator.forward(rho[None])[0, 0] for propagator in each])

    @property
    def fits_the_data(self) -> bool:
        """False after the finding that the model does not describe the series."""
        return all(finding.code != series.POOR_DYNAMICS.name for finding in self.findings)

    @property
    def lifetime(self) -> Estimate:
        """1/loss, the time in which the energy falls to 1/e."""
        if (loss := self.get("loss")) is None:
            raise InputError('The lifetime is 1/loss. Ask for it, as in series.dynamics("loss").')
        value, low, high = (1 / x if x else np.inf for x in (loss.value, loss.high, loss.low))
        if not loss.determined or np.isinf(high):
            return Estimate(value, low, high, loss.method, determined=False)
        return Estimate(value, low, high, loss.method, error=(loss.error or 0.0) * value**2)

    def as_json(self) -> Json:
        """Its entry in a summary."""
        return {name: one.as_json() for name, one in self.items()}

    def rows(self) -> list[tuple[str, str]]:
        """The name and the text of each rate, and of the lifetime."""
        shown = dict(self) | ({"lifetime": self.lifetime} if "loss" in self else {})
        return [
            (k, f"{one}{'  not determined' * (not one.determined)}") for k, one in shown.items()
        ]

    def assumed(self) -> list[str]:
        """What the intervals rest on, in sentences."""
        others = ", ".join(name for name in RATES if name not in self)
        signed = {name: one.assumption for name, one in self.items() if one.assumption}
        return [
            f"The rates are for states up to level {self.max_level}"
            + f", with these taken as 0: {others}" * bool(others)
            + ". The search for them is not convex, and has no certificate.",
            *(f"The {name} is right {words}." for name, words in signed.items()),
        ]

    def _all_rows(self) -> list[tuple[str, str]]:
        return self.rows() + [("warning", text) for text in self.warnings]

    def __repr__(self) -> str:
        return for_stdout("\n".join(f"{name}: {text}" for name, text in self._all_rows()))

    def _repr_pretty_(self, printer: object, cycle: bool) -> None:
        printer.text(repr(self))  # type: ignore[attr-defined]

    def _repr_html_(self) -> str:
        return html_table("Rates", self._all_rows())
