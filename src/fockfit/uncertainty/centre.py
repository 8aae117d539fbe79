"""The analytic centre: a positive definite matrix in the middle of those that fit the data.

It minimises ‖B(X − X₀)‖²/2 − Tr(gX) − ν·ln det X over the domain, for a barrier of strength ν. With
the gradient g of ln L at X₀ and a small ν it is a fit. With g = 0 and a larger ν it is the middle
of the neighbourhood of X₀, and its eigenvalues show how much room the data leave in each direction.
"""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.solvers.domains import Domain
from fockfit.uncertainty.metric import Metric
from fockfit.uncertainty.newton import dagger, newton_system, sees_many_populations

_MOST_STEPS = 40  # five to ten are usual
_TO_THE_BOUNDARY = 0.9  # the share of the way there that one step may go


@dataclass(frozen=True)
class Centre:
    """The centre W, and the gradient S of the rest of the objective there, which is near ν·W⁻¹."""

    matrix: Array
    slack: Array
    #: The scaling of Nesterov and Todd: F⁻¹·W·F⁻† and F†·S·F are the same diagonal matrix.
    factor: Array


def analytic_centre(
    metric: Metric, domain: Domain, around: Array, barrier: float, gradient: Array | float = 0.0
) -> Centre:
    """The centre for X₀ = `around`, by primal-dual Newton steps.

    At the centre W·S = ν·1, where S is the gradient of the first two terms. Each step

    1. finds the factor F in whose coordinates W and S are the same diagonal matrix D;
    2. solves (1 + G)·ΔW = ν·D⁻¹ − (the gradient at W) there, and sets ΔS = ν·D⁻¹ − D − ΔW;
    3. takes as much of that step as keeps both matrices positive.

    The steps stop after a full one that changes no eigenvalue of W or S by more than itself.
    """
    dim = domain.dim
    if sees_many_populations(metric):  # then the centre is diagonal, whatever the rest of X₀ is
        around = np.diag(around.diagonal())
    # Start with the population that each eigenvector of X₀ could hide by itself.
    values, vectors = np.linalg.eigh(around)
    seen = np.mean((dagger(vectors) @ metric.probes @ vectors).diagonal(0, 1, 2).real ** 2, axis=0)
    hidden = np.minimum(np.sqrt(barrier / (seen + 1e-300)), domain.trace / dim)
    start = domain.from_factor(vectors * np.sqrt(np.maximum(values, 0) + hidden))
    factor, primal, dual = np.linalg.cholesky(start), np.eye(dim), barrier * np.eye(dim)
    is_centred = False
    for steps_left in reversed(range(_MOST_STEPS)):
        root = np.linalg.cholesky(primal)
        squares, vectors = np.linalg.eigh(dagger(root) @ dual @ root)
        factor, shared = factor @ root @ vectors / squares**0.25, np.sqrt(squares)
        matrix = (factor * shared) @ dagger(factor)
        if is_centred or not steps_left:
            break
        system = newton_system(metric, factor, domain)
        turn = system.inverse @ factor  # from these coordinates to those of the system
        slope = system.scaled_operator(metric.times((matrix - around)[None]) - gradient)
        step = system.solve((turn * (barrier / shared)) @ dagger(turn) - slope).change[0]
        primal_step = dagger(turn) @ step @ turn
        dual_step = np.diag(barrier / shared - shared) - primal_step
        relative = np.stack([primal_step, dual_step]) / np.sqrt(np.outer(shared, shared))
        spectrum = np.linalg.eigvalsh(relative)
        length = _TO_THE_BOUNDARY / max(-spectrum.min(), _TO_THE_BOUNDARY)
        primal, dual = (np.diag(shared) + length * one for one in (primal_step, dual_step))
        is_centred = length == 1 and spectrum.max() < 1
    inverse = np.linalg.inv(factor)
    return Centre(matrix, (dagger(inverse) * shared) @ inverse, factor)
