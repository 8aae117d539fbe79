"""Heterodyne shots from a digitiser: their memory, their steps and their clipping."""

import numpy as np

from fockfit.checks import Array
from fockfit.data import Data, binning
from fockfit.errors import InputError
from fockfit.lab.calibration import digitiser, memory, window
from fockfit.lab.calibration.digitiser import Steps
from fockfit.lab.calibration.shots import Binning
from fockfit.lab.log import Log
from fockfit.limits import require_points
from fockfit.measurements import Heterodyne

_CHANNELS = ("re", "im")


def unmix(
    records: list[dict[str, Array]], offset: Array, whiten: bool, thin: int | None, log: Log
) -> None:
    """Whiten or thin the data and the signal-off record in place, and warn of what remains."""
    for name, zero in zip(_CHANNELS, offset, strict=True):
        if whiten:
            found = memory.Filter.fitted(records[-1][name] - records[-1][name].mean())
            log.assume(found.described(f"{name} with the signal off" if records[1:] else name))
        for held in records:
            held[name] = (found.applied(held[name], zero) if whiten else held[name])[:: thin or 1]
    if whiten:
        for held in records:
            held |= {name: held[name][memory.LAGS :] for name in _CHANNELS}
    if thin:
        log.assume(f"One shot in {thin} was kept.")
    for name in _CHANNELS:
        memory.check(records[0][name] - records[0][name].mean(), log, whiten)


def as_data(alphas: Array, noise: float, wish: Binning, log: Log) -> Data:
    """Calibrated shots, one by one or in the bins that suit their digitiser."""
    width, channels = binning.IQ_WIDTH * np.sqrt(1 + noise), (alphas.real, alphas.imag)
    steps = []
    for x in channels:
        digitiser.check_steps(x, found := Steps.of(x), width, np.sqrt((1 + noise) / 2), log)
        steps.append(wish.steps_that_matter(found, width, len(x), harmless=1))
    asked = window.requested_edges(wish.bins, wish.limit, log, *channels)
    if asked is None and not any(steps) and not wish.clipped:
        return Data.from_iq(alphas, noise)
    if any(steps):
        log.assume("The shots lie on the steps of a digitiser, and were binned on those.")
    (re, across), (im, up) = (
        wish.along(x, width, own, asked) for x, own in zip(channels, steps, strict=True)
    )
    require_points(len(re) * len(im), "The histogram of these shots")
    counts = np.histogram2d(alphas.imag, alphas.real, [im, re])[0]
    if not counts.any():
        raise InputError("No sample lies inside the window. Raise --limit.")
    data = Data(Heterodyne.binned(re, im, noise), counts=counts, shots=alphas.size)
    data.log_volume = alphas.size * float(np.log(across * up))
    return data
