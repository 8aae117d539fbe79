"""The highest level that the intervals allow for, which is their one assumption.

Single shots exclude high levels by themselves, since such a level would give shots far out. So
levels are added until the data leave the top ones nearly empty. A grid excludes nothing beyond its
edge. There the intervals are for the states within the grid, and say so.
"""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.limits import TooLarge
from fockfit.maps.framed import MAX_ELEMENTS
from fockfit.measurements import Measurement
from fockfit.spaces import Space
from fockfit.uncertainty.bounds import Bounds
from fockfit.uncertainty.experiment import SPARE_LEVELS, Experiment, within_limits
from fockfit.uncertainty.newton import inner

#: The levels of one mode grow by this factor at a time, and those of several by one each.
_GROWTH = 1.5
#: They grow no further than this, in all. The time of a summary goes with up to the sixth power,
#: and `benchmarks.intervals` measures it.
_MOST_OF_ONE_MODE, _MOST_JOINT = 24, 36
#: The levels within a grid are all allowed for, up to this many in all.
_FURTHEST_HORIZON = 64
#: More levels are of no use once the bound on the top ones is below this and no longer falls.
_SMALL, _FALLING = 0.05, 0.8
#: The levels are open if the data would allow this share of the state to move to the highest one.
#: This only decides whether an upper end that rests on the highest level is shown, or is infinite.
_OPEN_SHARE = 0.25


@dataclass(frozen=True)
class Levels:
    """The `space` of the intervals, the `bounds` there, and what the data say of its top levels."""

    space: Space
    bounds: Bounds
    #: For each part, the most population that the data allow on its top level. For a single
    #: mode it is the top two, since a state of one parity leaves every other level empty.
    top: Array
    #: Whether that is negligible, so that the highest level is no assumption.
    are_excluded: bool
    #: Whether the data allow much of the state to lie anywhere up to the highest level.
    are_open: bool


def first_space(measurement: Measurement, pilots: Space) -> Space:
    """The fewest levels worth trying: a third more than the pilots have, and all within a grid."""
    dims = np.array(pilots.dims)
    if sum(pilots.modes) == 1:
        dims = dims + np.maximum(2, dims // 3 - SPARE_LEVELS)
    view, fixed = measurement.field_of_view(), pilots.with_modes(1).dim
    furthest = int((_FURTHEST_HORIZON / fixed) ** (1 / max(sum(pilots.modes), 1)))
    horizons = [min(view.horizon(pilots.frame, part), furthest) for part in range(len(dims))]
    return within_limits(pilots, np.maximum(dims, horizons))


def chosen_levels(experiment: Experiment, first: Space, may_grow: bool) -> Levels:
    """The levels from `first` up at which the data exclude the top ones, if there are any.

    The search also ends at the limit on the size, and where the top levels of one mode can hold
    little and more levels do not lower that. The highest level is then an assumption.
    """
    levels, most = _examined(experiment, first), _MOST_OF_ONE_MODE
    if first.is_joint:  # in a frame their map is a matrix, which must not grow too large
        largest = (MAX_ELEMENTS / experiment.measurement.size) ** 0.5 if first.frame else np.inf
        most = min(_MOST_JOINT, int(min(largest, 1e9)))
    while may_grow and not levels.are_excluded:
        space, dims = levels.space, np.array(levels.space.dims)
        if sum(space.modes) > 1:
            dims += levels.top >= levels.top.max() / 2
        else:
            dims = np.minimum(np.ceil(_GROWTH * dims), most // space.with_modes(1).dim)
        larger = within_limits(space, dims)
        if not space.dim < larger.dim <= most:
            break
        try:
            following = _examined(experiment, larger)
        except TooLarge:
            break
        if _FALLING * levels.top.max() < following.top.max() < _SMALL and not space.is_joint:
            return following if following.are_excluded else levels
        levels = following
    return levels


def _examined(experiment: Experiment, space: Space) -> Levels:
    """How far the population of the top levels, and the mean level, can rise within the noise."""
    metric = experiment.metric(space)
    bounds, top = experiment.bounds(space, metric), np.zeros(len(space.dims))
    if space.is_fixed:
        return Levels(space, bounds, top, True, False)
    near, modes = bounds.whole.near, np.flatnonzero(space.modes)
    ladders = np.indices(space.dims).reshape(len(space.dims), -1)[modes]
    highest = ladders.max(axis=1)
    diagonals = np.concatenate([ladders >= highest[:, None] - (len(modes) == 1), ladders])
    operators = diagonals[:, :, None] * np.eye(space.dim, dtype=complex)
    at_fit, rises = inner(operators, near.pilot), near.extremes(-operators).reaches
    top[modes] = (at_fit + rises)[: len(modes)]
    are_excluded = top.max() <= experiment.observations.negligible(metric.map.forward(near.pilot))
    are_open = np.any(rises[len(modes) :] > _OPEN_SHARE * (highest - at_fit[len(modes) :]))
    return Levels(space, bounds, top, bool(are_excluded), bool(are_open and not are_excluded))
