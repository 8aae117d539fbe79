"""Gaussian jitter of the local oscillator's phase, with the rms `sigma` in radians."""

from collections.abc import Callable

import numpy as np

from fockfit.checks import Array
from fockfit.maps import LinearMap, MaskedMap
from fockfit.maps.detectors import AverageMap
from fockfit.spaces import Frame, Moments

_WIDTHS = 6.5  # a Gaussian, or its spectrum, has fallen below 1e-9 after so many


def dephasing(sigma: float, dim: int) -> Array:
    """What multiplies each element of ρ in the Fock basis: exp(−σ²(m − n)²/2)."""
    return np.exp(-((sigma * np.subtract.outer(np.arange(dim), np.arange(dim))) ** 2) / 2)


def jittered(
    turned_by: Callable[[float], LinearMap], sigma: float, dim: int, frame: Frame
) -> LinearMap:
    """The mean over the jitter of `turned_by(error)`, the map with that error in every angle.

    In the Fock basis this multiplies each element of ρ by `dephasing`. A frame's levels are not
    kept by a rotation, so there the maps are averaged over equally spaced errors with Gaussian
    weights. They are periodic in the error, and such a sum is exact for all harmonics below the
    number of steps.
    """
    if not sigma:
        return turned_by(0.0)
    if not (frame.displacement or frame.squeezing):
        return MaskedMap(turned_by(0.0), dephasing(sigma, dim))
    steps = int(_highest_harmonic(dim, frame) + _WIDTHS / sigma) + 1
    half = int(_WIDTHS * sigma * steps / (2 * np.pi)) + 1
    index = np.arange(-half, half + 1)
    density = np.exp(-((2 * np.pi / steps * index / sigma) ** 2) / 2)
    wrapped, owner = np.unique(index % steps, return_inverse=True)
    terms = [turned_by(2 * np.pi / steps * k) for k in wrapped]
    return AverageMap(terms, np.bincount(owner, density) / density.sum()).fastest()


def _highest_harmonic(dim: int, frame: Frame) -> float:
    """The greatest m − n with an element above about 1e-9, for any state on the frame's levels.

    It is a generous bound: too high a one costs time, and too low a one costs accuracy.
    tests/measurements/test_detectors.py compares the result with the exact map in the Fock basis.
    """
    r, radius = abs(frame.squeezing), np.sqrt(dim) + 2.5
    from_squeezing = np.sinh(2 * r) * (4 * dim + 34) + 12 * np.sqrt(r)
    return float(2 * dim + from_squeezing + 4 * abs(frame.displacement) * np.exp(r) * radius)


def before_jitter(seen: Moments | None, sigma: float) -> Moments | None:
    """The moments of a state whose jittered moments were `seen`.

    Jitter multiplies ⟨a⟩ by e^{−σ²/2} and ⟨a²⟩ by e^{−2σ²}, and leaves ⟨n̂⟩. Undoing that also
    amplifies the noise. If the result is far beyond what ⟨n̂⟩ allows, the moments are left as they
    were seen.
    """
    if seen is None or not sigma:
        return seen
    amplitude = seen.amplitude * np.exp(sigma**2 / 2)
    square = (seen.central_square + seen.amplitude**2) * np.exp(2 * sigma**2)
    if max(abs(amplitude) ** 2, abs(square) - 1) > 1.5 * seen.photons:
        return seen
    return Moments.of_mode(
        amplitude, seen.photons + 0.5 - abs(amplitude) ** 2, square - amplitude**2
    )
