"""Where a measurement's outcomes lie, which is all that a plot needs to know of it."""

from dataclasses import dataclass

from fockfit.checks import Array


@dataclass(frozen=True)
class Histograms:
    """Bins of a quadrature at each angle: outcomes of shape (angle, bin)."""

    angles: Array
    edges: Array


@dataclass(frozen=True)
class Pixels:
    """Rectangles of phase space: outcomes of shape (im, re)."""

    re_edges: Array
    im_edges: Array


@dataclass(frozen=True)
class Points:
    """Points of phase space, at each of which there is an outcome for every one of `labels`."""

    alphas: Array
    labels: tuple[str, ...]
    #: Whether the outcomes can be negative.
    signed: bool
    #: What the coordinate is called.
    symbol: str = "α"


#: None stands for outcomes that are only a list.
Geometry = Histograms | Pixels | Points | None
