"""A detector's memory: correlation between successive samples, and the filter that undoes it."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.findings import reading
from fockfit.lab.log import Log

_LOOK = 1_000_000  # samples
LAGS = 40  # the longest memory that is looked for, in samples
_FAR = range(LAGS + 1, LAGS + 9)  # what still correlates there is drift, and no memory
_SIGNIFICANT = 5.0  # standard errors
_NEGLIGIBLE = 0.02  # a correlation that moves a mean by as much, and the fidelity by its square


def residuals(angles: Array, x: Array) -> Array:
    """The first samples, less their mean at that angle. For independent shots these are white."""
    angles, x = angles[:_LOOK], x[:_LOOK]
    distinct, which = np.unique(angles, return_inverse=True)
    if len(distinct) <= len(x) / 50:
        return x - (np.bincount(which, x) / np.bincount(which))[which]
    design = np.c_[np.ones(len(x)), np.cos(angles), np.sin(angles)]
    return x - design @ np.linalg.lstsq(design, x, rcond=1e-9)[0]


def _covariances(left: Array, lags: range) -> Array:
    return np.array([left[lag:] @ left[: len(left) - lag] for lag in lags]) / len(left)


def check(left: Array, log: Log, whitened: bool = False) -> None:
    """Warn if the residuals `left` correlate with their successors."""
    left = left[:_LOOK]
    if len(left) < 10 * LAGS or (np.diff(left) >= 0).mean() > 0.95:  # sorted, so not in time
        return
    near = _covariances(left, range(LAGS + 1))
    near = near - _covariances(left, _FAR).mean()
    if not near[0] > 0:
        return
    found = near / near[0]
    error = np.sqrt(((left[1:] * left[:-1]) ** 2).sum() * (1 + 1 / len(_FAR))) / len(left) / near[0]
    limit = max(_SIGNIFICANT * error, _NEGLIGIBLE)
    if not (above := np.abs(found[1:4]) > limit).any():
        return
    lag = 1 + int(above.argmax())
    reach = 1 + int(np.flatnonzero(np.abs(found) > max(limit / 2, _NEGLIGIBLE / 2)).max())
    which = "Successive samples" if lag == 1 else f"Samples {lag} apart"
    undo = "If each sample is one pulse, which the detector smears into the next, give --whiten. "
    log.warn_once(
        reading.CORRELATED_SAMPLES(
            f"{which} correlate by {found[lag]:.2g}, so they are not independent shots of one "
            "mode: the state is distorted and its intervals are too narrow.",
            undo
            * (not whitened)
            + f"If the light is continuous and oversampled, --thin {reach} keeps independent "
            "samples of the mode that the detector's bandwidth sets.",
        )
    )


@dataclass(frozen=True)
class Filter:
    """Takes from each sample what its predecessors predict, and keeps the variance of the noise."""

    taps: Array

    @classmethod
    def fitted(cls, left: Array) -> "Filter":
        """By Yule and Walker's equations, of the order that Schwarz's criterion picks."""
        from scipy.linalg import solve_toeplitz

        left = left[:_LOOK]
        if len(left) < 10 * LAGS or not left.any():
            raise InputError(f"--whiten needs {10 * LAGS} or more samples that vary. Drop it.")
        covariances = _covariances(left, range(LAGS + 1))
        best, least = np.ones(1), 0.0
        for order in range(1, LAGS + 1):
            weights = solve_toeplitz(covariances[:order], covariances[1 : order + 1])
            share = max(1 - weights @ covariances[1 : order + 1] / covariances[0], 1e-12)
            if (cost := len(left) * np.log(share) + order * np.log(len(left))) < least:
                best, least = np.r_[1, -weights] / np.sqrt(share), cost
        return cls(best)

    def applied(self, x: Array, offset: float) -> Array:
        """`x` whitened about `offset`. Its first samples lack predecessors: see `valid`."""
        return np.convolve(x - offset, self.taps)[: len(x)] + offset

    def valid(self, length: int, starts: Array) -> Array:
        """Which samples have their predecessors, where unbroken runs begin at `starts`."""
        keep = np.ones(length, bool)
        keep[np.add.outer(starts, np.arange(len(self.taps) - 1)).clip(max=length - 1)] = False
        if not keep.any():
            raise InputError("--whiten needs longer runs of successive samples. Drop it.")
        return keep

    def described(self, origin: str) -> str:
        """A sentence for the summary."""
        taps = ", ".join(f"{tap:.3g}" for tap in self.taps[:5]) + ", ..." * (len(self.taps) > 5)
        return f"The samples were whitened with the filter ({taps}), fitted to {origin}."
