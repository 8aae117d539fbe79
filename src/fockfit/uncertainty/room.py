"""How far each element of ρ may plausibly lie from the fit: the room that positivity leaves it.

No state has |ρ_mn|² > ρ_mm ρ_nn. So it is enough to know how large each population may be: what
the fit found there, and a few times what the data could have missed.
"""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.maps import pack
from fockfit.spaces import Space
from fockfit.uncertainty.information import Experiment, Information
from fockfit.uncertainty.systems import Factorised

#: A level may hide this many standard errors of population: of the error that it has by itself,
#: and of the larger one that it has where the fit's levels can mimic it. The second is less, as
#: hidden populations are positive, and so cannot also mimic each other. Both were set on
#: simulations other than the trust study's.
_HIDDEN, _HIDDEN_BY_RIVALS = 3.0, 1.0
#: Little room pulls a weak level's estimate towards 0. Where the noise is the same everywhere,
#: as on a grid of W, more room costs no precision, and a level that nothing mimics gets this much.
_HIDDEN_IF_DISTINCT = 10.0
_MOST_HIDDEN = 0.25  # in a level that the data cannot see at all
#: Those two were set for about this many levels. The far more of a joint system share their room.
_HIDING_AT_ONCE = 24
_FIXED_ROOM = 0.25  # fixed levels have no order that would make some less likely than others


@dataclass(frozen=True)
class Reference:
    """The fit with a little population on every level, so that no outcome is impossible."""

    rho: Array
    information: Information
    #: The standard error of each population, were all else known.
    errors: Array


def reference(experiment: Experiment, rho: Array, shots: float | None) -> Reference:
    """The state around which to expand. `shots` is None for values, which need no such care."""
    dim = len(rho)
    levels = (np.diag(row) for row in np.eye(dim, dtype=complex))
    changes = [experiment.map.forward(level - rho) for level in levels]

    def errors(information: Information) -> Array:
        return np.array([max(dp @ information.bend(dp), 1e-30) for dp in changes]) ** -0.5

    state = rho
    if shots is not None:
        added = np.full(dim, 1 / shots)
        for _ in range(2):  # the errors of rare outcomes depend on what is added
            added = np.minimum(errors(experiment.information(_with(rho, added))) / 2, 0.02 / dim)
        state = _with(rho, added)
    information = experiment.information(state)
    return Reference(state, information, errors(information))


def _with(rho: Array, populations: Array) -> Array:
    return (rho + np.diag(populations)) / (1 + populations.sum())


def _has_even_noise(information: Information) -> bool:
    """Unlike that of a histogram, which falls by orders of magnitude towards its tails."""
    least, most = np.percentile(information.weights, [5, 95])
    return bool(most < 100 * least)


def _errors_beside_frame(rho: Array, space: Space, matrix: Array) -> Array:
    """The error of the population of each level with one quantum, with the frame free; else 0.

    Behind loss or noise a little more squeezing, which is ρ₀₂, looks like a little more of level 1.
    """
    dim, quanta = len(rho), np.indices(space.dims).sum(axis=0).ravel()
    moved = np.flatnonzero((quanta == 1) | (quanta == 2))
    frame, errors = np.r_[moved, dim * moved], np.zeros(dim)
    for level in np.flatnonzero(quanta == 1):
        direction = pack(np.diag(np.eye(dim)[level]) - rho)
        bend = matrix @ direction
        mimic = np.linalg.lstsq(matrix[np.ix_(frame, frame)], bend[frame], rcond=None)[0]
        errors[level] = max(direction @ bend - bend[frame] @ mimic, 1e-30) ** -0.5
    return errors


def plausible_populations(
    rho: Array, space: Space, used: Array, near: Reference, score: Array, matrix: Array | None
) -> Array:
    """For each level, a population that the true one does not exceed by much.

    `used` marks the levels of the fit, `score` is the gradient of ln L at the reference, and
    `matrix` is the information if it is small enough to hold.
    """
    if space.is_fixed:
        return rho.diagonal().real + _FIXED_ROOM
    found = rho.diagonal().real.reshape(space.dims)
    # An empty level below a full one may not be empty.
    for axis in np.flatnonzero(space.modes).tolist():
        found = np.flip(np.maximum.accumulate(np.flip(found, axis), axis), axis)
    found = found.ravel()
    errors, pulls = near.errors, score.diagonal().real * near.errors**2
    if matrix is not None:
        # The error of each level above the fit, with the elements of the fit's levels free.
        roots = np.sqrt(found + np.minimum(_HIDDEN * near.errors, _MOST_HIDDEN)) * used
        block = np.outer(used, used).ravel()
        rivals = Factorised(np.outer(roots[used], roots[used]), matrix[np.ix_(block, block)])
        directions = pack(np.eye(len(rho))[:, :, None] * np.eye(len(rho)) - rho)
        bends = directions @ matrix
        overlaps = rivals.scaled(bends[:, block])
        mimics = rivals.solve(overlaps)
        left = np.einsum("ij,ij->i", bends, directions) - np.einsum("ij,ij->i", overlaps, mimics)
        errors = np.where(used, near.errors, np.maximum(left, 1e-30) ** -0.5)
        pulls = (score.diagonal().real - mimics @ rivals.scaled(pack(score)[block])) * errors**2
    hidden = np.maximum(_HIDDEN * near.errors, _HIDDEN_BY_RIVALS * errors)
    if space.is_joint:
        hidden *= min(1, _HIDING_AT_ONCE / space.dim)
    elif matrix is not None and _has_even_noise(near.information):
        distinct = np.minimum(np.sqrt(2) * near.errors / errors, 1) ** 4  # 1 if nothing mimics it
        hidden = np.maximum(hidden, _HIDDEN_IF_DISTINCT * distinct * errors * ~used)
    if matrix is not None and space.frame:
        hidden = np.maximum(hidden, _HIDDEN * _errors_beside_frame(rho, space, matrix))
    hidden = np.maximum(hidden, 2 * (np.abs(pulls) - errors) * ~used)
    return found + np.minimum(hidden, _MOST_HIDDEN)
