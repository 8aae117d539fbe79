"""What the command line is asked to report and to write."""

import os
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, model_validator

from fockfit.options import Flag
from fockfit.quantities import quantity
from fockfit.uncertainty.options import RESULTS, ReportOptions

#: Words that --interval takes for several quantities.
GROUPS = ("all", "populations")


class Request(ReportOptions):
    """Whatever can be refused before the work starts is refused here."""

    each: Annotated[str | None, Flag(RESULTS, "COLUMN")] = Field(
        None, description="Fit each state of a table. --target may contain {COLUMN}."
    )
    out: Annotated[Path | None, Flag(RESULTS, "DIR")] = Field(
        None, description="Write rho.npy, summary.json, report.png, methods.txt and fit.npz here."
    )
    as_json: Annotated[bool, Flag(RESULTS, spelling="--json")] = Field(
        False, description="Print only the summary, as JSON."
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for name in set(self.intervals) - set(GROUPS):
            quantity(name)
        if self.target is None and (self.rotate or "fidelity" in self.intervals):
            raise ValueError(
                "--rotate and --interval fidelity need a state to compare with. Give --target."
            )
        if self.out:
            folder = next(filter(os.path.exists, (self.out, *self.out.absolute().parents)))
            if not folder.is_dir() or not os.access(folder, os.W_OK):
                raise ValueError(
                    f"Cannot write into {folder}. Give --out a folder that you can write to."
                )
        return self
