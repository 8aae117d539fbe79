"""Probabilities or counts of n photons after a displacement."""

import numpy as np

from fockfit.data import Data
from fockfit.errors import InputError
from fockfit.io.calibration import points
from fockfit.io.layouts import plane
from fockfit.io.log import Log
from fockfit.io.options import DataOptions
from fockfit.io.source import Source
from fockfit.measurements import PhotonNumber


def load(files: list[Source], options: DataOptions, log: Log) -> Data:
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
            f"The values reach {held['values'].max():.3g}, but were read as probabilities. For "
            "numbers of events, give --counts and --shots."
        )
    return Data(measurement, held["values"], held.get("sigma"))
