"""A qubit's spectrum with a line for each photon number: its excitation against the detuning."""

from functools import partial
from typing import Annotated

from pydantic import Field

from fockfit.data import Data
from fockfit.lab import number_weights
from fockfit.lab.log import Log
from fockfit.lab.options import CALIBRATION, Column, Where
from fockfit.lab.source import Source
from fockfit.measurements import probes, stated
from fockfit.measurements.number_splitting import HELP, NumberSplitting
from fockfit.options import Flag


class Options(number_weights.WeightsOptions):
    """The options of files of number-split spectra."""

    suspects = "--chi, --width, the zero of --detunings, --contrast, --offset and --axis-scale"
    swept = "detunings"

    detunings: Annotated[Where, Column("detuning detunings delta")] = Field(
        None, description="The pulse's frequency, less that of the qubit with no photons."
    )
    chi: Annotated[stated.Stated, Flag(CALIBRATION)] = Field(description=HELP["chi"])
    width: Annotated[probes.Positive, Flag(CALIBRATION)] = Field(description=HELP["width"])


def load(files: list[Source], options: Options, log: Log) -> Data:
    """The data in `files`."""
    spectrum = partial(NumberSplitting, chi=options.chi, width=options.width)
    return number_weights.read(files, options, log, spectrum)
