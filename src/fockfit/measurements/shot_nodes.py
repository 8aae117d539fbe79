"""Points that stand for all possible homodyne shots."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.spaces import Frame

_MOST_FINER = 3.0  # jitter that widens a distribution more than this also smooths it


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
