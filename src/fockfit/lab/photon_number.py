"""Probabilities or counts of n photons after a displacement."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab.calibration import points
from fockfit.lab.layouts import plane
from fockfit.lab.log import Log
from fockfit.lab.options import (
    Column,
    PlaneOptions,
    Shots,
    Where,
)
from fockfit.lab.source import Source
from fockfit.measurements import PhotonNumber


class Options(PlaneOptions):
    """The options of files of photon counts."""

    suspects = "--axis-scale, --axes and --n"
    also_called: ClassVar[dict[str, str]] = {"values": "p pn"}

    n: Annotated[Where, Column("n photons photonnumber")] = Field(
        None, description="The photon number that was detected."
    )
    shots: Shots = None


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`."""
    raw = plane.read(files)
    if "n" not in raw.held:
        raise InputError("It is not clear which photon number was detected. Give --n.")
    factors = points.alpha_per_unit(raw, options, log) * points.stretch(options, log)
    held = points.screened(raw, log)
    held = points.merged(held | {"re": held["re"] * factors[0], "im": held["im"] * factors[1]}, log)
    alphas = points.alphas_of(held)
    points.require_reachable(alphas)
    measurement = PhotonNumber(alphas, held["n"])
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
