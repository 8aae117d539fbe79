"""Direct estimates of expectation values, of smooth figures, and of g²."""

import numpy as np

from fockfit.checks import Array
from fockfit.quantities import Linear
from fockfit.quantities.base import Smooth
from fockfit.quantities.g2 import G2
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.linearised import Linearised

ONE = np.ones(1)


def of_linear(quantity: Linear, near: Linearised, probability: float) -> Estimate:
    """`probability` is that with which each end holds, here and below."""
    found = near.expectations(quantity.operator(near.space))
    value, half = found.values[0], near.quantile(probability) * found.error(ONE)
    estimate = Estimate(value, value - half, value + half, "direct")
    return estimate if found.determine(ONE) else estimate.undetermined()


def of_smooth(quantity: Smooth, near: Linearised, probability: float) -> Estimate:
    """The figure of the direct estimate of ρ, less what its curvature makes of the noise."""
    gradient = quantity.gradient(near.rho, near.space)
    first_order = near.expectations(gradient)
    at_fit = quantity.formula(near.rho, near.space)

    def second_order(draws: Array) -> Array:
        moved = [quantity.formula(near.rho + draw, near.space) for draw in draws]
        return np.array(moved) - at_fit - np.einsum("ij,kij->k", gradient.conj(), draws).real

    from_noise, in_all = second_order(near.draws.noise), second_order(near.draws.total)
    value = quantity.formula(near.direct, near.space) - from_noise.mean()
    error = np.hypot(first_order.error(ONE), in_all.std())
    half = near.quantile(probability) * error
    unseen = in_all.mean() - from_noise.mean()  # what elements that the data miss could add
    low, high = min(-half, unseen - half / 2), max(half, unseen + half / 2)
    estimate = Estimate(value, value + low, value + high, "direct, curved")
    determined = first_order.determine(ONE) and abs(unseen) < 2 * half
    return estimate if determined else estimate.undetermined()


def of_g2(quantity: G2, near: Linearised, probability: float) -> Estimate:
    """The extremes of the ratio over the error ellipse of its two moments."""
    found = near.expectations(*quantity.operators(near.space))
    photons, pairs = found.values
    variances, axes = np.linalg.eigh(found.covariance)
    turns = np.linspace(0, 2 * np.pi, 720)
    rim = axes * np.sqrt(np.maximum(variances, 0)) @ [np.cos(turns), np.sin(turns)]
    rim_photons, rim_pairs = found.values[:, None] + near.quantile(probability) * rim
    if rim_photons.min() <= 0:
        value = quantity.value(near.rho, near.space)
        return Estimate(value, 0, np.inf, "direct, ratio").undetermined()
    ratios = rim_pairs / rim_photons**2
    estimate = Estimate(pairs / photons**2, ratios.min(), ratios.max(), "direct, ratio")
    gradient = np.array([-2 * pairs / photons, 1])
    return estimate if found.determine(gradient) else estimate.undetermined()
