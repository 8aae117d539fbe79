"""Probabilities or counts of n photons after a displacement."""

from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from fockfit.calibration import FIT, Given
from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab import contrast
from fockfit.lab.calibration import points
from fockfit.lab.layouts import plane
from fockfit.lab.log import Log
from fockfit.lab.options import (
    CALIBRATION,
    Column,
    PlaneOptions,
    Shots,
    Where,
)
from fockfit.lab.source import Source
from fockfit.measurements import PhotonNumber, stated
from fockfit.options import Flag

_SAME_READOUT = 1e-4  # less than any number of shots resolves
_Columns = Annotated[str, Field(pattern=r"^\s*[^\W\d][^,]*,\s*[^\W\d][^,]*$")]


class Options(PlaneOptions):
    """The options of files of photon counts."""

    suspects = "--efficiency, --readout, --axis-scale, --axes and --n"
    also_called: ClassVar[dict[str, str]] = {"values": "p pn"}

    n: Annotated[Where, Column("n photons photonnumber")] = Field(
        None, description="The photon number that was detected."
    )
    shots: Shots = None
    axis_scale: contrast.AxisScale = Field(  # type: ignore[assignment]
        None, description="Multiply the coordinates by S, or by S_RE,S_IM."
    )
    efficiency: Annotated[stated.Efficiency | None, Flag(CALIBRATION)] = Field(
        None, description=stated.HELP["efficiency"]
    )
    dark_counts: Annotated[stated.DarkCounts | None, Flag(CALIBRATION)] = Field(
        None, description=stated.HELP["dark_counts"]
    )
    readout: Annotated[stated.Readout | _Columns | None, Flag(CALIBRATION, "P,P")] = Field(
        None, description=stated.HELP["readout"] + " Numbers, or the names of two columns."
    )

    @model_validator(mode="after")
    def _known_axes(self) -> Self:
        if self.axis_scale == FIT:
            raise ValueError("--axis-scale cannot be fitted to photon counts. Give a number.")
        return self


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`."""
    raw = plane.read(files)
    if "n" not in raw.held:
        raise InputError("It is not clear which photon number was detected. Give --n.")
    per_unit = points.alpha_per_unit(raw.names.get("im", ""), options, log)
    factors = per_unit * contrast.stretch(options, log)
    held = points.screened(raw, log)
    held = points.merged(held | {"re": held["re"] * factors[0], "im": held["im"] * factors[1]}, log)
    alphas = points.alphas_of(held)
    detector = options.efficiency or 1.0, options.dark_counts or 0.0
    measurement = PhotonNumber(alphas, held["n"], *detector, _readout(files, options, log))
    measurement = contrast.with_axes(measurement, options, alphas, "stretch")
    if options.axis_scale is None:
        log.assume("The state was moved by −α before counting; if by +α, give --axis-scale -1.")
    if "shots" in held:
        counts = held["counts"] if raw.role == "counts" else held["values"] * held["shots"]
        points.require_probabilities(counts / held["shots"])
        return Data(measurement, counts=counts, shots=held["shots"])
    if raw.role == "counts":
        if np.unique(alphas, return_counts=True)[1].min() < 2:
            raise InputError("Counts of one photon number need the number of trials. Give --shots.")
        return Data(measurement, counts=held["counts"])
    if held["values"].max() > 1.5:
        log.warn(
            reading.WRONG_QUANTITY(
                f"The values reach {held['values'].max():.3g}, but were read as probabilities.",
                "For numbers of events, give --counts and --shots.",
            )
        )
    return Data(measurement, held["values"], held.get("sigma"))


def _readout(files: list[Source], options: Options, log: Log) -> tuple[Given, ...]:
    """The two errors. A column must hold the same number in all the rows that are fitted."""
    if not isinstance(options.readout, str):
        return options.readout or (0.0, 0.0)
    errors = []
    for name in options.readout.split(","):
        held = np.concatenate([source.resolve(name.strip()).values.ravel() for source in files])
        if not np.ptp(held) <= _SAME_READOUT:
            raise InputError(
                f"The readout error in {name.strip()!r} runs from {held.min():.3g} to "
                f"{held.max():.3g}, but a fit has one. Fit each state with --each, or give "
                "--readout two numbers."
            )
        errors.append(float(held.real.mean()))
    log.assume(f"The readout errors are {errors[0]:.3g} and {errors[1]:.3g}.")
    return tuple(errors)
