"""What to report of a fit, for the command line and the config."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from fockfit.options import Flag, Real, Spec, listed
from fockfit.quantities import quantity, spellings
from fockfit.quantities.logical import OfCode
from fockfit.quantities.of_part import OfPart

RESULTS = "The results"


class ReportOptions(Spec):
    """The target, and the intervals that are asked for."""

    target: Annotated[str | None, Flag(RESULTS, "STATE")] = Field(
        None,
        description="Give the fidelity to fock:1, cat:2, FILE, FILE:KEY, ..., or to the "
        "closest of a family: cat:fit, odd-cat:fit, coherent:fit or squeezed:fit. In a study it is "
        "otherwise to the true state.",
    )
    code: Annotated[str | None, Flag(RESULTS, "CODE")] = Field(
        None,
        description="Give the logical Paulis and the leakage of a code: a FILE with a word in each "
        "row, cat:2, cat:2,legs=4, binomial, gkp:0.3 or fock:0,1.",
    )
    rotate: Annotated[bool, Flag(RESULTS)] = Field(
        False, description="Turn the target in phase space to fit best."
    )
    intervals: Annotated[
        list[str],
        BeforeValidator(listed),
        Flag(RESULTS, "NAME", repeated=True, spelling="--interval"),
    ] = Field(
        [],
        description=f"Also estimate {', '.join(spellings())}. The words populations "
        "and all stand for those that a summary prints.",
    )
    no_intervals: Annotated[bool, Flag(RESULTS)] = Field(
        False, description="Skip the estimates that lab files get unasked, and show those of rho."
    )
    level: Annotated[Real, Flag(RESULTS)] = Field(
        0.95, ge=0.5, lt=1, description="Confidence level of the intervals. Give 95% as 0.95."
    )

    def require_code_for(self, names: list[str]) -> None:
        """Refuse a logical figure among `names` if there is no code."""
        for name in names:
            one = quantity(name)
            if self.code is None and isinstance(
                one.inner if isinstance(one, OfPart) else one, OfCode
            ):
                raise ValueError(f"{name} needs a code, such as binomial or cat:2. Give one.")
