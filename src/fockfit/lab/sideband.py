"""Rabi flops on the blue sideband: a qubit's excitation against the length of the pulse."""

from functools import partial
from typing import Annotated

from pydantic import Field

from fockfit.data import Data
from fockfit.lab import number_weights
from fockfit.lab.log import Log
from fockfit.lab.options import CALIBRATION, Column, Where
from fockfit.lab.source import Source
from fockfit.measurements import probes
from fockfit.measurements.sideband import HELP, Sideband
from fockfit.options import Flag


class Options(number_weights.WeightsOptions):
    """The options of files of sideband flops."""

    suspects = "--rabi (an angular frequency), --lamb-dicke, --decay, --contrast and --axis-scale"
    swept = "times"

    times: Annotated[Where, Column("time times t tau duration pulsetime pulselength")] = Field(
        None, description="The length of the pulse."
    )
    rabi: Annotated[probes.Positive, Flag(CALIBRATION)] = Field(description=HELP["rabi"])
    lamb_dicke: Annotated[probes.NotNegative | None, Flag(CALIBRATION)] = Field(
        None, description=HELP["lamb_dicke"]
    )
    decay: Annotated[probes.NotNegative | None, Flag(CALIBRATION)] = Field(
        None, description=HELP["decay"]
    )


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`."""
    lamb_dicke, decay = options.lamb_dicke or 0.0, options.decay or 0.0
    flops = partial(Sideband, rabi=options.rabi, lamb_dicke=lamb_dicke, decay=decay)
    return number_weights.read(files, options, log, flops)
