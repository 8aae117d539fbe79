"""Damped Newton steps on a thin factor, ρ = T·T†/Tr, whose rank adapts.

Few unknowns and quadratic convergence make this the method for nearly pure states, for the last
digits of exact data, and for sizes at which the Hessian cannot be stored: there the steps come
from conjugate gradients. The factor makes the problem non-convex, but the certificate is the
convex problem's, and a direction that it shows to be missing becomes a new column.

The damping is Levenberg and Marquardt's. Its constants affect only the number of steps:
`python -m benchmarks.solvers` measures the time, and `benchmarks.scale` that of large fits.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from fockfit.checks import Array
from fockfit.solvers import gradient
from fockfit.solvers.base import Settings, Solution, from_factor, leading_factor
from fockfit.solvers.certificate import Point, better
from fockfit.solvers.curvature import Curvature, build_cost
from fockfit.solvers.domains import require_states
from fockfit.solvers.objectives import Objective

#: Solves (H + damping)·x = b, from b and the damping. None if that matrix is not definite.
Inverse = Callable[[Array, float], Array | None]


def solve(objective: Objective, settings: Settings) -> Solution:
    """Start with a few gradient steps, then take Newton steps until certified."""
    require_states(objective.domain, "newton")
    start = settings.start
    if start is None:
        start = gradient.solve(objective, Settings(max_iterations=50)).point.rho
    curvature = Curvature(objective) if build_cost(objective) < 1e9 else None
    return descend(objective, leading_factor(start), settings.max_iterations or 300, curvature)


def polish(point: Point, rank: int, curvature: Curvature | None, steps: int = 30) -> Solution:
    """Look for a state of this rank that fits exactly, until the objective stops falling."""
    objective = point.objective
    factor = leading_factor(point.rho, rank)
    point, damping, values = Point(objective, from_factor(factor)), 1.0, [np.inf] * 3
    for count in range(steps):  # noqa: B007
        values.append(point.value)
        if point.value < 1e-12 * point.tolerance or point.value > 0.7 * values[-4]:
            break
        if point.converged and point.value > 0.9 * values[-2]:
            break
        if (moved := _step(point, factor, damping, curvature, exact=True)) is None:
            break
        point, factor, damping = moved
    return Solution(point, "newton", count)


def descend(
    objective: Objective, factor: Array, steps: int, curvature: Curvature | None
) -> Solution:
    """Newton steps from `factor`, adding and dropping columns as the certificate asks."""
    best = point = Point(objective, from_factor(factor))
    damping, count = 1.0, 0
    while count < steps and np.isfinite(point.value) and not point.converged:
        count += 1
        point, factor = _with_adapted_rank(point, factor)
        if (moved := _step(point, factor, damping, curvature)) is None:
            break
        point, factor, damping = moved
        best = better(point, best)
    return Solution(best, "newton", count)


def _with_adapted_rank(point: Point, factor: Array) -> tuple[Point, Array]:
    """The point and its factor with vanished columns dropped, and new ones added.

    A negative eigenvalue of the reduced gradient outside the range of ρ shows a direction whose
    population would lower f. Those directions are mixed in, by the share that minimises a
    quadratic model of f.
    """
    objective = point.objective
    basis, lengths, _ = np.linalg.svd(factor)
    rank = int((lengths > 1e-8).sum())
    factor, outside = basis[:, :rank] * lengths[:rank], basis[:, rank:]
    values, vectors = np.linalg.eigh(outside.conj().T @ point.reduced_gradient @ outside)
    downhill = values < -0.5 * max(point.gap, point.tolerance)
    if downhill.any():
        new = outside @ vectors[:, downhill] / np.sqrt(downhill.sum())
        step = new @ new.conj().T - point.rho
        dp = objective.map.forward(step)
        second_derivative = float(dp @ point.hessian(dp))
        share = -values[downhill].mean() / max(second_derivative, -2 * values[downhill].mean())
        if point.change(share * step, share * dp) < 0:
            factor = np.hstack([np.sqrt(1 - share) * factor, np.sqrt(share) * new])
            point = Point(objective, from_factor(factor))
    return point, factor


def _step(
    point: Point, factor: Array, damping: float, curvature: Curvature | None, exact: bool = False
) -> tuple[Point, Array, float] | None:
    """One accepted step, with the damping (in units of the gradient's norm) for the next.

    The damping rises until the objective falls by a share of what the quadratic model predicts.
    With `exact`, the step is Gauss and Newton's, which suits a fit that leaves no residual.
    """
    objective = point.objective
    descent = -2 * point.reduced_gradient @ factor
    size = float(np.linalg.norm(descent))
    if size == 0:
        return None
    # The Hessian in T is a Gauss–Newton term plus twice the reduced gradient, which holds the
    # state to the boundary and vanishes at an exact fit. Taking only its positive part keeps the
    # system definite, and is right at the optimum.
    boundary_term = np.zeros_like(point.reduced_gradient)
    if not exact:
        values, vectors = np.linalg.eigh(point.reduced_gradient)
        boundary_term = (vectors * (2 * np.maximum(values, 0))) @ vectors.conj().T
    inverse = (
        _iterative(point, factor, boundary_term)
        if curvature is None
        else _direct(point, factor, boundary_term, curvature)
    )
    for _ in range(12):
        move = inverse(descent, damping * size)
        if move is not None:
            predicted = -0.5 * float(np.vdot(descent, move).real)
            change = _change(point, factor, move)
            if change > 0.5 * predicted:
                # Second-order correction: undo what the step's square does to the predictions.
                square = move @ move.conj().T - np.vdot(move, move).real * point.rho
                correction = inverse(-_gauss_newton_product(point, factor, square), damping * size)
                if (
                    correction is not None
                    and (corrected := _change(point, factor, move + correction)) < change
                ):
                    move, change = move + correction, corrected
            if change < 0.02 * predicted:
                factor = (factor + move) / np.linalg.norm(factor + move)
                moved = Point(objective, from_factor(factor))
                if objective.is_finite(moved.p):
                    return moved, factor, damping * (0.3 if change < 0.7 * predicted else 1.0)
                return None
        damping *= 5
    return None


def _change(point: Point, factor: Array, move: Array) -> float:
    """The change of the objective from T to T + move."""
    cross = move @ (factor + move / 2).conj().T
    cross += cross.conj().T
    growth = cross.trace().real
    step = (cross - growth * point.rho) / (1 + growth)
    return point.change(step, point.objective.map.forward(step))


def _gauss_newton_product(point: Point, factor: Array, step: Array) -> Array:
    """The change of the gradient in T that the objective's curvature gives for a step in ρ."""
    objective = point.objective
    out = objective.map.adjoint(point.hessian(objective.map.forward(step))) @ factor
    return 2 * (out - np.vdot(factor, out).real * factor)


def _direct(point: Point, factor: Array, boundary_term: Array, curvature: Curvature) -> Inverse:
    """Solve the Newton system by Cholesky factorisation."""
    factor, (dim, rank) = np.ascontiguousarray(factor), factor.shape
    jacobian = curvature.applied(point, factor).view(float)
    radial = factor.view(float).ravel()
    jacobian -= np.outer(jacobian @ radial, radial)
    hessian = blas.dsyrk(4.0, jacobian.T, lower=1)
    blocks = hessian.T.reshape(dim, rank, 2, dim, rank, 2)
    real_term = np.array(
        [[boundary_term.real, -boundary_term.imag], [boundary_term.imag, boundary_term.real]]
    ).transpose(2, 0, 3, 1)
    for column in range(rank):
        blocks[:, column, :, :, column, :] += real_term
    jitter = 1e-15 * hessian.diagonal().max()
    factors: dict[float, tuple[Array, int]] = {}

    def inverse(descent: Array, damping: float) -> Array | None:
        if damping not in factors:
            system = hessian.copy(order="F")
            system.flat[:: len(system) + 1] += damping + jitter
            factors.clear()
            factors[damping] = lapack.dpotrf(system, lower=1, overwrite_a=True, clean=False)
        cholesky, failed = factors[damping]
        if failed:
            return None
        move = lapack.dpotrs(cholesky, np.ascontiguousarray(descent).view(float).ravel(), lower=1)[
            0
        ]
        return move.view(complex).reshape(dim, rank)

    return inverse


def _iterative(point: Point, factor: Array, boundary_term: Array) -> Inverse:
    """Solve the Newton system by preconditioned conjugate gradients."""
    objective = point.objective
    weights = objective.root_weights(point.p) ** 2
    # For rank-one operators, A†(w·A(t·t†)) is the Hessian's block of the column t. For others it
    # is a guess, made definite by its absolute value.
    blocks = []
    for t in factor.T:
        own = objective.map.forward(np.outer(t, t.conj()))
        values, vectors = np.linalg.eigh(2 * objective.map.adjoint(weights * own) + boundary_term)
        if not values[0] > -1e-9 * values[-1]:  # an indefinite block gives only a scale
            values = np.full_like(values, np.abs(values).mean())
        blocks.append((np.abs(values), vectors))
    values, vectors = np.stack([b[0] for b in blocks]), np.stack([b[1] for b in blocks])

    def product(move: Array) -> Array:
        cross = move @ factor.conj().T
        step = cross + cross.conj().T - 2 * cross.trace().real * point.rho
        return _gauss_newton_product(point, factor, step) + boundary_term @ move

    def inverse(descent: Array, damping: float) -> Array:
        def preconditioned(r: Array) -> Array:
            inner = (r.T.conj()[:, None] @ vectors)[:, 0].conj() / (values + damping)
            return (vectors @ inner[:, :, None])[:, :, 0].T

        move, residual = np.zeros_like(descent), descent.copy()
        direction = preconditioned(residual)
        first = energy = np.vdot(residual, direction).real
        for _ in range(400):
            if energy <= 0.02 * first:
                break
            image = product(direction) + damping * direction
            length = energy / np.vdot(direction, image).real
            move += length * direction
            residual -= length * image
            scaled = preconditioned(residual)
            previous, energy = energy, np.vdot(residual, scaled).real
            direction = scaled + energy / previous * direction
        return move

    return inverse
