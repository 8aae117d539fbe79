"""Heterodyne shots from a digitiser: their memory, their steps and their clipping."""

from math import prod

import numpy as np

from fockfit.checks import Array
from fockfit.data import Data, drift
from fockfit.errors import InputError
from fockfit.lab import parts
from fockfit.lab.calibration import digitiser, memory, window
from fockfit.lab.calibration.digitiser import Steps
from fockfit.lab.calibration.shots import MOST_JOINT_BINS, Binning
from fockfit.lab.log import Log
from fockfit.limits import require_points
from fockfit.measurements import Heterodyne, binning

_CHANNELS = ("re", "im")
#: The width of a pixel in a joint histogram, over √(1 + noise photons). It is 0.6 standard
#: deviations of the noise, as in `Data.from_iq` for several modes: the histogram has the product of
#: all the modes' pixels, so that those of one mode alone would be far too many.
_JOINT_WIDTH = 0.6 * 0.5**0.5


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


def as_data(modes: list[Array], noises: list[float], wish: Binning, log: Log) -> Data:
    """The calibrated shots α of each mode, one by one or in the pixels that suit their digitiser.

    `noises` has the noise photons of each amplifier. As for homodyne shots, the histogram is made
    here only if the options or the steps of a digitiser call for it.
    """
    channels = [(alphas.real, alphas.imag) for alphas in modes]
    count = len(modes[0])

    def steps_of(mode: int, own: Log) -> list[Steps | None]:
        fine, found = binning.IQ_WIDTH * np.sqrt(1 + noises[mode]), []
        for x in channels[mode]:
            digitiser.check_steps(
                x, seen := Steps.of(x), fine, np.sqrt((1 + noises[mode]) / 2), own
            )
            found.append(
                wish.steps_that_matter(seen, fine, count > binning.MAX_UNBINNED, harmless=1)
            )
        return found

    steps = log.for_each_mode(len(modes), steps_of)

    def pixels_of(mode: int, own: Log) -> list[tuple[Array, float]]:
        """The edges and the width of the pixels along Im α, and then along Re α."""
        asked = window.requested_edges(wish.bins, wish.limit, own, *channels[mode])
        if any(steps[mode]):
            own.assume("The shots lie on the steps of a digitiser, and were binned on those.")
        width = (binning.IQ_WIDTH if len(modes) == 1 else _JOINT_WIDTH) * np.sqrt(1 + noises[mode])
        return [wish.along(channels[mode][k], width, steps[mode][k], asked) for k in (1, 0)]

    if wish.is_demanded or any(map(any, steps)):
        notes = Log()
        pixels = notes.for_each_mode(len(modes), pixels_of)
        size = prod(len(edges) for axes in pixels for edges, _ in axes)
        if wish.is_demanded or len(modes) == 1 or size <= MOST_JOINT_BINS:
            log.absorb(notes, sentences=True)
            require_points(size, "The histogram of these shots")
            return _histogram(modes, noises, pixels)
    return Data.from_iq(parts.as_columns(modes), noises, modes=len(modes))


def _histogram(
    modes: list[Array], noises: list[float], pixels: list[list[tuple[Array, float]]]
) -> Data:
    sample = [x for alphas in modes for x in (alphas.imag, alphas.real)]
    counts = np.histogramdd(sample, [edges for axes in pixels for edges, _ in axes])[0]
    if not counts.any():
        raise InputError("No sample lies inside the window. Raise --limit.")
    detectors = [
        Heterodyne.binned(re, im, noise)
        for ((im, _), (re, _)), noise in zip(pixels, noises, strict=True)
    ]
    data = Data(parts.together(detectors), counts=counts, shots=len(modes[0]))
    volume = prod(width for axes in pixels for _, width in axes)
    data.log_volume = len(modes[0]) * float(np.log(volume))
    data.findings = drift.of_iq(modes)
    return data
