"""The fidelity to a mixed target, through its tangents.

It is concave in ρ, so every tangent is a linear figure that lies above it. The tangent at the fit
comes out too low, since it was chosen on the same noise. One nearer the target does not.
"""

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.fidelity import Fidelity
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.linearised import Linearised


def of_mixed_target(quantity: Fidelity, near: Linearised, probability: float) -> Estimate:
    """The lower end from the tangent at the fit, and the others from tangents nearer the target."""
    weights, basis = np.linalg.eigh(quantity.target_on(near.space))
    basis, weights = basis[:, weights > 1e-9], weights[weights > 1e-9]
    if not len(weights):
        return Estimate(0, 0, 0, "direct, by tangents")

    def block(matrices: Array) -> Array:
        return basis.conj().T @ matrices @ basis

    target, noise = np.diag(weights), block(near.draws.total)
    errors = np.sqrt(np.mean(noise.diagonal(0, 1, 2).real ** 2, axis=0))
    # A population within its error of zero would give the tangent an infinite slope.
    fit = block(near.rho) + np.diag(np.minimum(weights, np.maximum(errors, 1e-9)))
    importance = np.minimum(
        np.add.outer(weights, weights) / np.add.outer(errors, errors + 1e-300), 1
    )
    apart = np.sum(importance * np.abs(block(near.direct) - target) ** 2)
    by_chance = np.sum(importance * np.abs(noise) ** 2, axis=(1, 2))

    def tangent(share_of_target: float) -> Array:
        share, roots = min(share_of_target, 1.0), np.sqrt(weights)
        between = roots[:, None] * ((1 - share) * fit + share * target) * roots
        values, vectors = np.linalg.eigh(between)
        values = np.sqrt(np.maximum(values, 1e-20))
        sides = basis * roots @ vectors
        return values.sum() * (sides / values) @ sides.conj().T

    stretch = near.quantile(probability)
    shares = np.array([by_chance.mean(), 0, by_chance.mean() + stretch * by_chance.std()])
    found = near.expectations(*map(tangent, shares / max(apart, 1e-300)))
    value, low, high = found.values + stretch * np.sqrt(found.covariance.diagonal()) * [0, -1, 1]
    unresolved = weights[weights < errors].sum()  # parts of the target that the state may lack
    estimate = Estimate(value, low - 2 * unresolved, high, "direct, by tangents")
    return estimate if found.determine(np.array([0, 1.0, 0])) else estimate.undetermined()
