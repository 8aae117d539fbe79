"""What the command line is asked to report and to write."""

import os
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from fockfit.options import Count, Flag
from fockfit.series.options import SECTION, Each, RateNames
from fockfit.uncertainty.options import RESULTS, ReportOptions

#: Words that --interval takes for several quantities.
GROUPS = ("all", "populations")


class Request(ReportOptions):
    """Whatever can be refused before the work starts is refused here."""

    out: Annotated[Path | None, Flag(RESULTS, "DIR")] = Field(
        None,
        description="Write rho.npy, summary.json, report.png, methods.txt and fit.npz here. "
        "A series gets a folder for each state, table.csv, series.png and report.html.",
    )
    as_json: Annotated[bool, Flag(RESULTS, spelling="--json")] = Field(
        False, description="Print only the summary, as JSON."
    )
    each: Each = None
    dynamics: RateNames = []  # noqa: RUF012
    cores: Annotated[Annotated[Count, Field(ge=1)] | None, Flag(SECTION, "N")] = Field(
        None, description="The most processes that a long series may use. Left out: all the cores."
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        self.require_code_for([name for name in self.intervals if name not in GROUPS])
        if self.target is None and (self.rotate or "fidelity" in self.intervals):
            raise ValueError(
                "--rotate and --interval fidelity need a state to compare with. Give --target."
            )
        if self.dynamics and self.each is None:
            raise ValueError(
                "--dynamics needs a series. Name its axis of time, as in --each delay."
            )
        require_writable(self.out)
        return self


def require_writable(out: Path | None) -> None:
    """Refuse a folder for --out that cannot be made or written to."""
    if out is not None:
        folder = next(filter(os.path.exists, (out, *out.absolute().parents)))
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise ValueError(
                f"Cannot write into {folder}. Give --out a folder that you can write to."
            )
