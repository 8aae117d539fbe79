"""The member of a family that is closest to a fit, with the intervals of its figures."""

from dataclasses import dataclass, field

from fockfit.checks import Array
from fockfit.console import for_stdout, html_table
from fockfit.estimation.result import Result
from fockfit.quantities.closest import ClosestFidelity, ClosestPhase, ClosestSize
from fockfit.states.families import family
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.estimator import estimator_of


@dataclass(frozen=True, repr=False)
class Closest:
    """The ket `state` of a `family` that is closest to `rho`, and two kinds of estimates.

    fidelity:
        The greatest fidelity of the true state to any member. It allows for the choice.
    parameters:
        The ``amplitude`` or ``squeezing_db``, and the ``phase``, of the member that reaches it.
    """

    family: str
    state: Array = field(compare=False)
    fidelity: Estimate
    parameters: dict[str, Estimate]

    def _rows(self) -> list[tuple[str, str]]:
        named = {"fidelity": self.fidelity} | self.parameters
        return [
            (k, f"{one}{'  not determined' * (not one.determined)}") for k, one in named.items()
        ]

    def __repr__(self) -> str:
        lines = [f"<Closest {self.family} state>", *map(": ".join, self._rows())]
        return for_stdout("\n  ".join(lines))

    def _repr_html_(self) -> str:
        return html_table(f"Closest {self.family} state", self._rows())


def closest_of(result: Result, name: str, level: float) -> Closest:
    """The work behind `Fit.closest`."""
    kets = family(name)
    best = ClosestFidelity(kets)
    state = kets.state(best.best(result.fitted_rho, result.fitted_space))
    wanted = [best, ClosestSize(kets), ClosestPhase(kets)]
    fidelity, size, phase = estimator_of(result).estimates(wanted, level)
    return Closest(kets.name, state, fidelity, {kets.size_name: size, "phase": phase})
