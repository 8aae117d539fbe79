"""A record of the piezo's voltage, cut into its sweeps."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError

_OWN_PHASE = 2000  # samples: a shorter sweep would fit its own phase worse than about 0.04 rad
_FLYBACK = 0.25  # of the other direction's duration: a return this fast makes a piezo ring


@dataclass
class Sweeps:
    """Groups of samples that share one curve of phase against `ramp`, each in rising order."""

    groups: list[Array]
    ramp: Array
    count: int


def sweeps(ramp: Array, starts: Array) -> Sweeps:
    """The sweeps in `ramp`, whose unbroken runs begin at `starts`. Flybacks are left out."""
    if not (span := float(np.ptp(ramp))) > 0:
        raise InputError("--ramp does not vary. Name the column of the piezo's voltage.")
    if np.median(np.abs(np.diff(ramp))) > 0.1 * span:  # the rows are not in the order of time
        return Sweeps([np.argsort(ramp, kind="stable")], ramp, 1)
    ramp = ramp.copy()
    rising: list[Array] = []
    falling: list[Array] = []
    for start, stop in pairwise([*starts, len(ramp)]):
        for first, end in pairwise(start + _turns(ramp[start:stop])):
            (rising if ramp[end - 1] > ramp[first] else falling).append(np.arange(first, end))
            ramp[first:end] = _denoised(ramp[first:end])
    durations = [np.median([len(s) for s in own]) if own else 0 for own in (rising, falling)]
    ways = [
        own
        for own, duration in zip((rising, falling), durations, strict=True)
        if duration > _FLYBACK * max(durations)
    ]
    groups = []
    for own in ways:  # a piezo has hysteresis, so the two ways never share a curve
        if np.median([len(sweep) for sweep in own]) < _OWN_PHASE:
            groups.append(np.concatenate(own))
        else:
            groups += own
    ordered = [group[np.argsort(ramp[group], kind="stable")] for group in groups]
    return Sweeps(ordered, ramp, sum(map(len, ways)))


def _turns(ramp: Array) -> Array:
    """The ends of the sweeps: the extreme of each visit to the top or the bottom quarter."""
    low, high = ramp.min() + np.ptp(ramp) * np.array([0.25, 0.75])
    outer = np.flatnonzero((ramp < low) | (ramp > high))
    if not len(outer):
        return np.array([0, len(ramp)])
    visits = np.split(outer, np.flatnonzero(np.diff(ramp[outer] > high)) + 1)
    extremes = [
        visit[ramp[visit].argmax()] + 1 if ramp[visit[0]] > high else visit[ramp[visit].argmin()]
        for visit in visits
    ]
    # A record starts and ends anywhere. A stub within the ramp's noise is no sweep of its own.
    cuts = np.unique([0, *extremes, len(ramp)])
    stub = 0.02 * np.diff(cuts).max()
    return np.r_[0, [cut for cut in cuts if stub < cut < len(ramp) - stub], len(ramp)].astype(int)


def _denoised(ramp: Array) -> Array:
    """One sweep. If it was measured, and so jitters both ways, it is smoothed."""
    from scipy.ndimage import uniform_filter1d

    steps = np.diff(ramp)
    if len(ramp) < 100 or min((steps > 0).mean(), (steps < 0).mean()) < 0.02:
        return ramp
    time = np.arange(len(ramp))
    line = np.polyval(np.polyfit(time, ramp, 1), time)
    return line + uniform_filter1d(ramp - line, len(ramp) // 50 | 1)
