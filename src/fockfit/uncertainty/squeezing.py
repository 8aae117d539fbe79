"""Squeezing and anti-squeezing: the extremes of the variance over the angle."""

import numpy as np

from fockfit.quantities.squeezing import ExtremeVariance
from fockfit.spaces import Moments, Space
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.linearised import Linearised
from fockfit.uncertainty.search import Least

_ANGLES, _DRAWS = 181, 400


def of_variance(quantity: ExtremeVariance, near: Linearised, probability: float) -> Estimate:
    """The variance at θ is a + b cos 2θ + c sin 2θ, and a, b and c are expectation values."""
    size, sign = near.space.dim, quantity.sign
    moments = Moments.of(near.direct, Space.mode(size).framed(near.space.frame))
    centred = near.space.lowering(spare=1) - moments.amplitude * np.eye(size + 1)
    square = (centred @ centred)[:size, :size]
    found = near.expectations(
        (centred.conj().T @ centred)[:size, :size] + np.eye(size) / 2,
        (square + square.conj().T) / 2,
        (square - square.conj().T) / 2j,
    )
    # Angles crowd around the extreme, where a strongly squeezed variance changes fastest.
    extreme = np.angle(-sign * complex(*found.values[1:]))
    turns = extreme + np.pi * np.linspace(-1, 1, _ANGLES) ** 3
    weights = sign * np.c_[np.ones(_ANGLES), np.cos(turns), np.sin(turns)]
    errors = np.sqrt(np.maximum(np.sum(weights @ found.covariance * weights, axis=1), 0))
    draws = np.random.default_rng(0).multivariate_normal(
        np.zeros(3), found.covariance, _DRAWS, check_valid="ignore", method="eigh"
    )
    least = Least(weights @ found.values, errors, draws @ weights.T)
    stretch = near.quantile(probability)
    ks = (least.typical_allowance, least.allowance(probability, stretch), -stretch)
    value, cautious, bold = (quantity.decibels(sign * least.raised(k).min()) for k in ks)
    is_finite = np.isfinite(value)
    value = value if is_finite else quantity.value(near.rho, near.space)
    estimate = Estimate(value, cautious, bold, "direct, searched over the angle")
    determined = is_finite and np.isfinite(bold) and found.determine(weights[_ANGLES // 2])
    return estimate if determined else estimate.undetermined()
