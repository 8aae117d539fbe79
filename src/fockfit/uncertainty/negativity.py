"""The least W and the negative volume. Neither claims negativity that the search could explain."""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from fockfit.checks import Array
from fockfit.maps import pack
from fockfit.maps.phase_space import point_map
from fockfit.quantities.negativity import NegativeVolume, Plane, WignerMin
from fockfit.uncertainty.direct import ONE
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.linearised import Linearised
from fockfit.uncertainty.search import Least

_POINTS_PER_FRINGE = 3.5  # of the finest fringe that the levels allow; the noise is searched so


class _Search:
    """The direct estimate of W on a coarse grid, and at its own lowest point, with errors."""

    def __init__(self, near: Linearised) -> None:
        dim = near.space.dim
        self.plane = Plane.for_levels(dim)
        self.wigner = self.plane.wigner(near.direct)
        fringe = np.pi / (2 * np.sqrt(dim))
        stride = max(1, int(fringe / _POINTS_PER_FRINGE / self.plane.step))
        inside = np.flatnonzero(np.abs(self.plane.alphas[0].real) < np.sqrt(dim) + 1)[::stride]
        coarse = point_map(self.plane.alphas[np.ix_(inside, inside)], 0.0, dim)
        lowest = point_map(np.array(self.plane.lowest(near.direct)), 0.0, dim)
        #: Where on the fine plane each searched point lies.
        self.places = np.r_[
            (inside[:, None] * len(self.plane.alphas) + inside).ravel(), self.wigner.argmin()
        ]
        matrices = np.concatenate([near.direct[None], near.draws.total])
        at_lowest = pack(matrices) @ pack(lowest.adjoint(ONE))
        found = np.column_stack([coarse.forward_each(matrices), at_lowest])
        values, draws = found[0], found[1:]
        errors = np.sqrt(np.mean(np.square(draws), axis=0))
        exact = near.expectations(lowest.adjoint(ONE))  # the draws give it only to a few percent
        errors *= exact.error(ONE) / max(errors[-1], 1e-300)
        self.least, self.determined = Least(values, errors, draws), exact.determine(ONE)
        fit = coarse.forward(near.rho)
        noisy = [np.maximum(-fit - coarse.forward(draw), 0).sum() for draw in near.draws.noise[:8]]
        #: The negative volume that noise adds to the fit's, on average.
        self.added_by_noise = (np.mean(noisy) - np.maximum(-fit, 0).sum()) * (
            stride * self.plane.step
        ) ** 2


_search = lru_cache(maxsize=1)(_Search)


def of_least(quantity: WignerMin, near: Linearised, probability: float) -> Estimate:
    """The upper end is below zero only if some point stays negative after the allowance."""
    search, stretch = _search(near), near.quantile(probability)
    least = search.least
    ks = (least.typical_allowance, -stretch, least.allowance(probability, stretch))
    value, low, high = (min(float(least.raised(k).min()), 0.0) for k in ks)
    estimate = Estimate(value, low, high, "direct, searched over the plane")
    return estimate if search.determined or high < 0 else estimate.undetermined()


def of_volume(quantity: NegativeVolume, near: Linearised, probability: float) -> Estimate:
    """Over given lobes the volume is linear in ρ. They are the fit's, where confirmed."""
    search, stretch = _search(near), near.quantile(probability)
    plane = search.plane
    negative = plane.wigner(near.rho).reshape(plane.alphas.shape) < -1e-9
    lobes = ndimage.label(negative)[0].ravel()

    def volume_over(region: Array) -> Array:
        return -plane.map.adjoint(region.astype(float)) * plane.step**2

    def confirmed(k: float) -> Array:
        return np.isin(lobes, lobes[search.places[search.least.raised(k) < 0]]) & (lobes > 0)

    certain = confirmed(search.least.allowance(probability, stretch, anywhere=True))
    likely = certain | confirmed(search.least.allowance(0.5, 0.0, anywhere=True))
    found = near.expectations(*map(volume_over, (likely, certain, lobes > 0)))
    value, low, high = found.values + stretch * np.sqrt(found.covariance.diagonal()) * [0, -1, 1]
    if certain.any():  # of the weaker lobes some are real, and some are noise
        value = (value + found.values[2]) / 2
    # Noise only adds to the volume on average, so that of the direct estimate is an upper bound
    # even for lobes too shallow to confirm. Half of what it adds covers any below 3/4 of the noise.
    noisy = np.maximum(-search.wigner, 0).sum() * plane.step**2
    high = max(high, noisy - search.added_by_noise / 2)
    estimate = Estimate(value, low, high, "direct, over confirmed lobes")
    return estimate if search.determined or low > 0 else estimate.undetermined()
