"""A primal-dual interior-point method with Nesterov–Todd scaling and Mehrotra's corrector.

Its few dozen steps barely depend on A's conditioning, which makes it the method for noisy
heterodyne and lossy homodyne data. The state X and the dual slack S are held as one matrix F and
a vector d, with X = F·diag(d)·F† and F†·S·F = diag(d). In that frame a Newton step solves
(I + R̃ᵀR̃)·dx = rhs, where R̃ is the Hessian's root with each row scaled to F†·R_k·F.
"""

from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np
from scipy.linalg import blas, lapack

from fockfit.checks import Array
from fockfit.limits import require_memory
from fockfit.maps import pack, unpack
from fockfit.solvers.base import Settings, Solution, from_factor, maximally_mixed
from fockfit.solvers.certificate import Point, better
from fockfit.solvers.curvature import Curvature, build_cost, root_size
from fockfit.solvers.objectives import Objective


def total_cost(objective: Objective) -> float:
    """Rough floating-point operations of a whole solve."""
    dim, rows = objective.map.dim, root_size(objective)
    step = 2e7 + rows * (12.0 * dim**3 + rows * dim**2 + rows**2 / 2)
    return 12 * step + build_cost(objective) * (1 if objective.quadratic else 5)


def memory(objective: Objective) -> float:
    """Rough peak bytes."""
    return 48.0 * root_size(objective) * objective.map.dim**2


def solve(objective: Objective, settings: Settings, curvature: Curvature | None = None) -> Solution:
    """Follow the central path until certified."""
    require_memory(memory(objective), "The interior-point solver", 'Use solver="auto".')
    trail = []
    for point in path(objective, settings, curvature):
        trail.append(point)
        if point.converged:
            break
    return Solution(reduce(better, trail), "interior", len(trail) - 1, tuple(trail))


def path(
    objective: Objective, settings: Settings, curvature: Curvature | None = None
) -> Iterator[Point]:
    """The iterates, until rounding ends their progress."""
    curvature = curvature or Curvature(objective)
    dim = objective.map.dim
    rho = maximally_mixed(dim)
    if settings.start is not None:
        rho = 0.9 * settings.start + 0.1 * rho
    point = Point(objective, rho)
    yield point
    spectrum = np.linalg.eigvalsh(point.slack)
    if spectrum[0] >= 0:
        return
    slack = point.slack - 2 * spectrum[0] * np.eye(dim)
    frame, d = _rescaled(np.eye(dim, dtype=complex), rho, slack)
    best, stalled = np.inf, 0
    for _ in range(settings.max_iterations or 100):
        curvature.refresh(point)
        try:
            frame, d = _step(point, frame, d, curvature)
        except np.linalg.LinAlgError:
            return
        point = Point(objective, from_factor(frame * np.sqrt(d)))
        if not objective.allows(point.p):
            return
        yield point
        best, stalled = min(best, point.gap), 0 if point.gap < 0.9 * best else stalled + 1
        if stalled >= (4 if objective.quadratic else 15):
            return


def _step(point: Point, frame: Array, d: Array, curvature: Curvature) -> tuple[Array, Array]:
    objective, dim = point.objective, len(d)
    mu = float(d @ d) / dim
    inverse = _newton_inverse(_scaled(curvature.operators(above=1e-3 * mu), frame))
    dagger = frame.conj().T
    trace = pack(dagger @ frame)
    gradient = pack(dagger @ point.slack @ frame)
    along_trace = inverse(trace)
    diagonal = np.diag(d)

    def direction(centre: Array) -> tuple[Array, Array, float]:
        dx = inverse(pack(centre) - gradient)
        dx -= along_trace * (trace @ dx) / (trace @ along_trace)
        primal = unpack(dx)
        dual = centre - diagonal - primal
        least = np.linalg.eigvalsh(np.stack([primal, dual]) / np.sqrt(np.outer(d, d))).min()
        return primal, dual, 1 / max(-least, 1e-9)

    primal, dual, room = direction(np.zeros((dim, dim)))
    length = min(1.0, room)
    reached = np.vdot(diagonal + length * primal, diagonal + length * dual).real / dim
    target = mu * max(reached / mu, 0.03) ** 2
    if not objective.quadratic:  # do not outrun what the quadratic model has left undone
        target = max(target, min(mu, 0.1 * (point.gap / dim - mu)))
    cross = length * primal @ dual
    primal, dual, room = direction(
        np.diag(target / d) - (cross + cross.conj().T) / (d + d[:, None])
    )
    length = min(1.0, (0.9 + 0.08 * length) * room)
    if not objective.quadratic:
        length *= objective.safe_step(
            point.p, objective.map.forward(frame @ primal @ dagger) * length
        )
    return _rescaled(frame, diagonal + length * primal, diagonal + length * dual)


def _rescaled(frame: Array, primal: Array, dual: Array) -> tuple[Array, Array]:
    """The frame in which `primal` and `dual`, given in `frame`, are the same diagonal matrix."""
    root = np.linalg.cholesky(primal)
    squares, vectors = np.linalg.eigh(root.conj().T @ dual @ root)
    if squares[0] <= 0:
        raise np.linalg.LinAlgError("the iterate has left the cone")
    return frame @ (root @ vectors) / squares**0.25, np.sqrt(squares)


def _scaled(operators: Array, frame: Array) -> Array:
    """pack(F†·R_k·F) for every k, in two real products with no transposition in memory."""
    count, dim = len(operators), len(frame)
    re, im = frame.real, frame.imag
    right = np.stack([np.hstack([re, im]), np.hstack([-im, re])], axis=1).reshape(2 * dim, -1)
    left = np.stack([(re - im).T, (re + im).T], axis=2).reshape(dim, -1)
    out = np.empty((count, dim, dim))
    step = max(1, 2**15 // dim**2)  # pieces that stay in the cache
    for start in range(0, count, step):
        half = operators[start : start + step].view(float).reshape(-1, 2 * dim) @ right
        np.matmul(left, half.reshape(-1, 2 * dim, dim), out=out[start : start + step])
    return out.reshape(count, -1)


def _newton_inverse(rows: Array) -> Callable[[Array], Array]:
    """v ↦ (I + RᵀR)⁻¹·v, through the smaller system I + R·Rᵀ."""
    system = blas.dsyrk(1.0, rows.T, trans=1, lower=1)
    system.flat[:: len(system) + 1] += 1 + 1e-15 * system.diagonal()
    factor, failed = lapack.dpotrf(system, lower=1, overwrite_a=True, clean=False)
    if failed:
        raise np.linalg.LinAlgError("the Newton system has lost its definiteness")

    def solved(y: Array) -> Array:
        return lapack.dpotrs(factor, y, lower=1)[0]

    def inverse(v: Array) -> Array:
        y = solved(rows @ v)
        x = v - y @ rows
        return x - solved(rows @ x - y) @ rows  # refine R·x = y, which the subtraction spoils

    return inverse
