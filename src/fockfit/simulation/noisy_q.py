"""Heterodyne data as the convolution of Q with the amplifier's thermal P-function.

Nothing here uses the operators that a fit uses, so a fault in either shows as lost fidelity.
"""

import numpy as np

from fockfit.checks import Array

_DECAY = 38.0  # e^−38 is below rounding


def husimi(state: Array, re: Array, im: Array) -> Array:
    """Q(α) = ⟨α|ρ|α⟩/π on a grid, indexed [Im, Re]."""
    out = np.empty((len(im), len(re)))
    roots = np.sqrt(np.arange(1, len(state)))
    for row, y in enumerate(im):
        conjugate = (re - 1j * y)[:, None]
        bras = np.cumprod(np.hstack([np.exp(-(np.abs(conjugate) ** 2) / 2), conjugate / roots]), 1)
        half = bras @ state
        out[row] = np.abs(half) ** 2 if state.ndim == 1 else (half * bras.conj()).sum(axis=1).real
    return np.maximum(out, 0) / np.pi


def noisy_q(state: Array, axis: Array, noise_photons: float, pixel: float = 0.0) -> Array:
    """Q convolved with exp(−|α|²/n̄)/πn̄ on the square grid `axis` × `axis`, indexed [Im, Re].

    With `pixel` > 0 it is integrated over squares of that side, centred on the grid's points.
    The spectrum of any Q lies under e^{−k²/8}, so a sum over samples of Q gives the integral to
    rounding. The kernel is written as a Fourier series, which holds however narrow it is.

    >>> float((noisy_q(np.ones(1), np.zeros(1), 1.0)[0, 0] * np.pi).round(12))
    0.5
    """
    if noise_photons == 0 and pixel == 0:
        return husimi(state, axis, axis)
    band = np.sqrt(_DECAY / (1 / 8 + noise_photons / 4))
    step = 2 * np.pi / (band + np.sqrt(8 * _DECAY))
    radius = np.sqrt(len(state)) + np.sqrt(_DECAY)
    nodes = step * np.arange(-np.ceil(radius / step), np.ceil(radius / step) + 1)
    period = 2 * (radius + np.sqrt(_DECAY * noise_photons)) + np.abs(axis).max() + pixel
    k = 2 * np.pi / period * np.arange(int(band * period / (2 * np.pi)) + 1)
    spectrum = np.where(k > 0, 2, 1) * np.exp(-(k**2) * noise_photons / 4) * step / period
    if pixel:
        spectrum *= pixel * np.sinc(k * pixel / (2 * np.pi))
    kernel = ((np.exp(1j * np.outer(axis, k)) * spectrum) @ np.exp(-1j * np.outer(k, nodes))).real
    return np.maximum(kernel @ husimi(state, nodes, nodes) @ kernel.T, 0)
