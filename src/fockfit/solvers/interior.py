"""A primal-dual interior-point method with Nesterov–Todd scaling and Mehrotra's corrector.

It follows the central path X·S = μ·1 towards μ = 0, where X is the unknown and the dual matrix S
tends to the reduced gradient. Its few dozen steps barely depend on A's conditioning, which makes
it the method for noisy heterodyne and lossy homodyne data.

X and S are held as one scaling matrix F and a vector d, with X = F·diag(d)·F† and
F†·S·F = diag(d). In those coordinates a Newton step solves (1 + R̃ᵀR̃)·dx = rhs within the
domain's equalities, where R̃ is the Hessian's root with each row scaled to F†·R_k·F.

The constants of the step affect only the number of steps. `python -m benchmarks.solvers` measures
the time, and `benchmarks.stress` counts the fits that end without a certificate.
"""

from collections.abc import Callable, Iterator
from functools import reduce

import numpy as np
from scipy.linalg import blas, lapack

from fockfit.checks import Array
from fockfit.limits import require_memory
from fockfit.maps import pack, unpack
from fockfit.solvers.base import Settings, Solution
from fockfit.solvers.certificate import Point, better
from fockfit.solvers.curvature import Curvature, build_cost, root_size
from fockfit.solvers.domains import States
from fockfit.solvers.objectives import Objective

#: The path is given up after this many steps that do not lower the gap by a tenth. More would
#: only spend time on rounding errors, unless some of the steps go to centring.
MAX_STALLED, MAX_STALLED_CENTRING = 4, 15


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
    domain = objective.domain
    rho = domain.centre()
    if settings.start is not None:  # the path must start well inside the domain
        rho = 0.9 * settings.start + 0.1 * rho
    point = Point(objective, rho)
    yield point
    lowest = np.linalg.eigvalsh(point.reduced_gradient)[0]
    if lowest >= 0:
        return
    # Tr X is fixed, so a multiple of the identity may be added to make the dual matrix positive.
    identity = np.eye(domain.dim, dtype=complex)
    scaling, d = _rescaled(identity, rho, point.reduced_gradient - 2 * lowest * identity)
    equalities = unpack(domain.constraints()[0])
    least_gap, stalled = np.inf, 0
    for _ in range(settings.max_iterations or 100):
        curvature.refresh(point)
        try:
            scaling, d = _step(point, scaling, d, curvature, equalities)
        except np.linalg.LinAlgError:
            return
        point = Point(objective, domain.from_factor(scaling * np.sqrt(d)))
        if not objective.is_finite(point.p):
            return
        yield point
        stalled = 0 if point.gap < 0.9 * least_gap else stalled + 1
        least_gap = min(least_gap, point.gap)
        if stalled >= (MAX_STALLED_CENTRING if _needs_centring(objective) else MAX_STALLED):
            return


def _needs_centring(objective: Objective) -> bool:
    """Whether the gap can lag behind μ·dim, so that μ must wait for it.

    For a likelihood it does while the quadratic model is poor. For a domain other than the
    states, the certificate's multiplier is accurate only close to the central path.
    """
    return not (objective.quadratic and isinstance(objective.domain, States))


def _step(
    point: Point, scaling: Array, d: Array, curvature: Curvature, equalities: Array
) -> tuple[Array, Array]:
    """One predictor-corrector step: the new F and d. `equalities` are the constraint's operators.

    The predictor aims at μ = 0. How far it gets sets the μ that the corrector aims at, and the
    corrector also cancels the predictor's second-order term dX·dS.
    """
    objective, dim = point.objective, len(d)
    mu = float(d @ d) / dim
    # Curvature far below μ is swamped by the barrier's, so those rows of R are left out.
    inverse = _newton_inverse(_scaled(curvature.operators(above=1e-3 * mu), scaling))
    dagger, diagonal = scaling.conj().T, np.diag(d)
    gradient = pack(dagger @ point.reduced_gradient @ scaling)
    normals = pack(dagger @ equalities @ scaling)
    along_normals = inverse(normals.T)
    schur_complement = normals @ along_normals

    def direction(aim: Array) -> tuple[Array, Array, float]:
        """The steps of X and S towards X·S = aim·diag(d), and the length to the cone's edge."""
        dx = inverse(pack(aim) - gradient)
        dx -= along_normals @ np.linalg.solve(schur_complement, normals @ dx)
        primal = unpack(dx)
        dual = aim - diagonal - primal
        least = np.linalg.eigvalsh(np.stack([primal, dual]) / np.sqrt(np.outer(d, d))).min()
        return primal, dual, 1 / max(-least, 1e-9)

    primal, dual, to_edge = direction(np.zeros((dim, dim)))
    length = min(1.0, to_edge)
    predicted_mu = np.vdot(diagonal + length * primal, diagonal + length * dual).real / dim
    target = mu * max(predicted_mu / mu, 0.03) ** 2
    if _needs_centring(objective):
        target = max(target, min(mu, 0.1 * (point.gap / dim - mu)))
    cross = length * primal @ dual
    primal, dual, to_edge = direction(
        np.diag(target / d) - (cross + cross.conj().T) / (d + d[:, None])
    )
    length = min(1.0, (0.9 + 0.08 * length) * to_edge)
    if not objective.quadratic:
        dp = objective.map.forward(scaling @ primal @ dagger) * length
        length *= objective.safe_step(point.p, dp)
    return _rescaled(scaling, diagonal + length * primal, diagonal + length * dual)


def _rescaled(scaling: Array, primal: Array, dual: Array) -> tuple[Array, Array]:
    """The F and d in which `primal` and `dual`, given in `scaling`, are both diag(d)."""
    root = np.linalg.cholesky(primal)
    squares, vectors = np.linalg.eigh(root.conj().T @ dual @ root)
    if squares[0] <= 0:
        raise np.linalg.LinAlgError("the iterate has left the cone")
    return scaling @ (root @ vectors) / squares**0.25, np.sqrt(squares)


def _scaled(operators: Array, scaling: Array) -> Array:
    """pack(F†·R_k·F) for every k, in two real products with no transposition in memory."""
    count, dim = len(operators), len(scaling)
    re, im = scaling.real, scaling.imag
    right = np.stack([np.hstack([re, im]), np.hstack([-im, re])], axis=1).reshape(2 * dim, -1)
    left = np.stack([(re - im).T, (re + im).T], axis=2).reshape(dim, -1)
    out = np.empty((count, dim, dim))
    step = max(1, 2**15 // dim**2)  # pieces that stay in the cache
    for start in range(0, count, step):
        half = operators[start : start + step].view(float).reshape(-1, 2 * dim) @ right
        np.matmul(left, half.reshape(-1, 2 * dim, dim), out=out[start : start + step])
    return out.reshape(count, -1)


def _newton_inverse(rows: Array) -> Callable[[Array], Array]:
    """v ↦ (1 + RᵀR)⁻¹·v for a vector or for columns, by Woodbury's identity from 1 + R·Rᵀ."""
    system = blas.dsyrk(1.0, rows.T, trans=1, lower=1)
    system.flat[:: len(system) + 1] += 1 + 1e-15 * system.diagonal()
    factor, failed = lapack.dpotrf(system, lower=1, overwrite_a=True, clean=False)
    if failed:
        raise np.linalg.LinAlgError("the Newton system has lost its definiteness")

    def solved(y: Array) -> Array:
        return lapack.dpotrs(factor, y, lower=1)[0]

    def inverse(v: Array) -> Array:
        y = solved(rows @ v)
        x = v - rows.T @ y
        return x - rows.T @ solved(rows @ x - y)  # refine R·x = y, which the subtraction spoils

    return inverse
