"""Homodyne tomography of a state that leaks out of a cavity. Times are in cavity lifetimes."""

from math import exp

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.data import Data
from fockfit.measurements import Homodyne
from fockfit.simulation.trajectories import Channel, Records, sme
from fockfit.spaces import occupied_levels
from fockfit.states.shaping import trimmed

DURATION = 10.0  # e^−10 of the energy is left behind


def cavity_records(
    state: Array,
    angle: float,
    efficiency: float,
    shots: int,
    time_step: float | None,
    rng: np.random.Generator,
) -> Records:
    """Currents under the matched filter e^{−t/2}, whose samples are quadratures of `state`."""
    rho = checks.density(trimmed(state, 1e-12))
    lowering = np.diag(np.sqrt(np.arange(1.0, len(rho))), 1)
    channel = Channel(lowering, efficiency, angle, lambda t: exp(-t / 2))
    time_step = time_step or min(0.05, 0.15 / occupied_levels(rho, 0.05))
    return sme(rho, [channel], DURATION, shots, time_step=time_step, keep=1, seed=rng)


def cavity_histograms(
    measurement: Homodyne,
    state: Array,
    shots: int,
    time_step: float | None,
    rng: np.random.Generator,
) -> tuple[Data, dict[str, Array]]:
    """Counts of `shots` trajectories per angle, and one trajectory's current for a picture."""
    counts = []
    picture: dict[str, Array] = {}
    for angle in measurement.angles:
        records = cavity_records(state, angle, measurement.efficiency, shots, time_step, rng)
        counts.append(np.histogram(records.samples[0], measurement.edges)[0])
        picture = picture or {"times": records.times, "current": records.currents[0, 0]}
    return Data(measurement, counts=counts, shots=shots), picture
