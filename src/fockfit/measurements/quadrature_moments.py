"""The Gaussian that fits homodyne outcomes best, and points that stand for all possible shots."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.spaces import Frame, Moments

_STEPS = 40
_MOST_FINER = 3.0  # jitter that widens a distribution more than this also smooths it


def fitted_moments(
    angles: Array, x: Array, widths: Array | float, weights: Array, efficiency: float
) -> Moments | None:
    """The moments before the loss, by maximum likelihood. None if the angles cannot give them.

    Least squares on x² would see only the wide quadrature of a squeezed state.
    """
    distinct, owner = np.unique(angles, return_inverse=True)
    shots = np.bincount(owner, weights)
    kept = shots > 0
    means = np.bincount(owner, weights * x)[kept] / shots[kept]
    squares = np.bincount(owner, weights * x**2)[kept] / shots[kept]
    turns, shots = np.exp(1j * distinct[kept]), shots[kept] / shots[kept].sum()
    first = np.c_[turns.real, turns.imag]
    second = np.c_[np.ones(len(turns)), (turns**2).real, (turns**2).imag]
    if np.linalg.eigvalsh(second.T @ (shots[:, None] * second))[0] < 1e-3:
        return None
    ellipse = np.array([max(shots @ squares, 1e-3), 0, 0])
    for _ in range(_STEPS):  # Fisher's scoring, with steps that keep every variance positive
        variances = second @ ellipse
        centre = _regression(first, means, shots / variances)
        spread = squares - (first @ centre) * (2 * means - first @ centre)
        step = _regression(second, spread, shots / variances**2) - ellipse
        change = second @ step / variances
        ellipse = ellipse + step * 0.8 / max(0.8, -change.min())
        if np.abs(change).max() < 1e-4:
            break
    added = (1 - efficiency) / 2 + np.average(widths * np.ones(len(x)) * widths, None, weights) / 12
    return Moments.of_mode(
        complex(*centre) / np.sqrt(2 * efficiency),
        float(ellipse[0] - added) / efficiency,
        complex(*ellipse[1:]) / efficiency,
    )


def _regression(design: Array, values: Array, weights: Array) -> Array:
    weighted = design.T * weights
    return np.linalg.lstsq(weighted @ design, weighted @ values, rcond=None)[0]


@dataclass(frozen=True)
class Nodes:
    """Points (angle, x), and the shots that each stands for per unit of probability density."""

    angles: Array
    x: Array
    weights: Array


def shot_nodes(
    angles: Array, shots: Array, efficiency: float, levels: int, frame: Frame, jitter: float = 0.0
) -> Nodes:
    """A rule for summing over all the shots that a state on `levels` levels of `frame` can give."""
    distinct, owner = np.unique(np.mod(angles, np.pi), return_inverse=True)
    totals = np.bincount(owner, shots)
    if len(distinct) > (classes := 2 * levels + 8):  # classes of even width in the frame's angle
        own = np.mod(frame.quadrature(distinct).angle, np.pi)
        which = (own * (classes / np.pi)).astype(int)
        sums = np.bincount(which, totals * np.cos(2 * distinct)) + 1j * np.bincount(
            which, totals * np.sin(2 * distinct)
        )
        distinct, totals = np.angle(sums) / 2, np.bincount(which, totals)
    distinct, totals = distinct[totals > 0], totals[totals > 0]
    # The first row is at the angles themselves, the others where the phase's jitter takes them.
    seen = frame.quadrature(distinct + jitter * np.array([0, -4, -2, 2, 4])[:, None])
    signal, noise = efficiency * seen.gain**2, 1 - efficiency
    extents = np.sqrt(signal * (np.sqrt(2 * levels) + 2.5) ** 2 + 12 * noise)
    centres = np.sqrt(efficiency) * seen.shift
    extent = (extents + np.abs(centres - centres[0])).max(axis=0)
    finer = min((extent / extents[0]).max(), _MOST_FINER)
    grid, step = np.linspace(-1, 1, int(finer * (4 * levels + 30)), retstep=True)
    x = centres[0, :, None] + extent[:, None] * grid
    weights = totals * extent * step
    return Nodes(distinct.repeat(len(grid)), x.ravel(), weights.repeat(len(grid)))
