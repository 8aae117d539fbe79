"""Where a measurement's outcomes lie, which is all that a plot needs to know of it."""

from collections.abc import Callable
from dataclasses import dataclass

from fockfit.checks import Array
from fockfit.maps.phase_space import is_grid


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

    @property
    def centres(self) -> Array:
        """The α in the middle of each pixel, if all edges are finite."""
        re, im = ((edges[1:] + edges[:-1]) / 2 for edges in (self.re_edges, self.im_edges))
        return re + 1j * im[:, None]


@dataclass(frozen=True)
class Points:
    """Points of phase space, at each of which there is an outcome for every one of `labels`."""

    alphas: Array
    labels: tuple[str, ...]
    #: Whether the outcomes can be negative.
    signed: bool
    #: What the coordinate is called.
    symbol: str = "α"

    @property
    def is_grid(self) -> bool:
        """Whether the points form a Cartesian grid, indexed [Im, Re] or [Re, Im]."""
        return is_grid(self.alphas) or is_grid(self.alphas.T)


@dataclass(frozen=True)
class Traces:
    """A displacement and a setting for each outcome, such as the length of a pulse."""

    alphas: Array
    settings: Array
    #: What the setting is called.
    label: str


@dataclass(frozen=True)
class AveragedHistogram:
    """Bins of a quadrature at a random phase: outcomes of shape (1, bin)."""

    edges: Array


@dataclass(frozen=True)
class QubitOperators:
    """An operator of one qubit for each outcome, by its name, such as "X" or "-Y"."""

    labels: Array


@dataclass(frozen=True)
class Combinations:
    """Outcomes of a joint measurement, each of which combines one outcome of every part."""

    #: For each part, which of its outcomes enter the joint outcomes with the given flat indices.
    indices: Callable[[Array], tuple[Array, ...]]
    #: Whether every combination is there, so that the outcomes form a table.
    is_table: bool


#: None stands for outcomes that are only a list.
Geometry = (
    Histograms | Pixels | Points | Traces | AveragedHistogram | QubitOperators | Combinations | None
)
