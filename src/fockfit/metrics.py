"""Numbers that describe a state. A state is a ket, a density matrix or a Qobj."""

from typing import Any

import numpy as np

from fockfit import checks
from fockfit.checks import Array
from fockfit.maps import resize


def _root(state: Array) -> Array:
    """A matrix T with T T† = ρ, without the columns that are only rounding."""
    if state.ndim == 1:
        return state[:, None]
    weights, vectors = np.linalg.eigh(state)
    keep = weights > 4e-16 * len(state) * weights[-1]
    return vectors[:, keep] * np.sqrt(weights[keep])


def _roots(a: Any, b: Any) -> tuple[Array, Array]:
    """Both roots on the levels that the states share: the rest meets only padding."""
    left, right = _root(checks.state(a)), _root(checks.state(b, "target"))
    shared = min(len(left), len(right))
    return left[:shared], right[:shared]


def _overlap(left: Array, right: Array) -> float:
    return min(1.0, float(np.linalg.svd(left.conj().T @ right, compute_uv=False).sum() ** 2))


def fidelity(a: Any, b: Any) -> float:
    """The squared fidelity (Tr √(√a b √a))². The smaller state is padded with zeros.

    >>> round(fidelity(np.diag([0.7, 0.3]), np.diag([0.4, 0.6])), 6)
    0.908999
    """
    return _overlap(*_roots(a, b))


def best_rotation(state: Any, target: Any) -> tuple[float, float]:
    """The greatest fidelity of `state` to e^{iφn̂}·target, and that φ in (−π, π]."""
    from scipy.optimize import minimize_scalar

    left, right = _roots(state, target)
    levels = np.arange(len(left))[:, None]

    def loss(phi: float) -> float:
        return -_overlap(left, np.exp(1j * phi * levels) * right)

    grid, step = np.linspace(0, 2 * np.pi, 8 * len(left), endpoint=False, retstep=True)
    losses = np.array([loss(phi) for phi in grid])
    dips = np.flatnonzero((losses <= np.roll(losses, 1)) & (losses <= np.roll(losses, -1)))
    found = [(losses[0], 0.0)]
    for k in dips[np.argsort(losses[dips])][:8]:
        span = (grid[k] - step, grid[k] + step)
        result = minimize_scalar(loss, bounds=span, method="bounded", options={"xatol": 1e-9})
        found.append((result.fun, float(np.angle(np.exp(1j * result.x)))))
    least = min(value for value, _ in found)
    return -float(least), min((phi for value, phi in found if value < least + 1e-12), key=abs)


def populations(state: Any) -> Array:
    """The probability of each level."""
    return np.maximum(checks.density(state).diagonal().real, 0.0)


def purity(state: Any) -> float:
    """Tr ρ²."""
    return min(1.0, float(np.linalg.norm(checks.density(state)) ** 2))


def mean_photons(state: Any) -> float:
    """⟨n̂⟩."""
    p = populations(state)
    return float(p @ np.arange(len(p)))


def parity(state: Any) -> float:
    """⟨(−1)^n̂⟩."""
    p = populations(state)
    return float(p[::2].sum() - p[1::2].sum())


def squeezing_db(state: Any) -> float:
    """−10 log₁₀ of the least quadrature variance over the vacuum's. Positive if squeezed."""
    rho = checks.density(state)
    rho = resize(rho, len(rho) + 2)
    n = np.arange(1, len(rho))
    a = np.sqrt(n) @ rho.diagonal(-1)
    a_squared = np.sqrt(n[:-1] * n[1:]) @ rho.diagonal(-2)
    ratio = 1 + 2 * (mean_photons(rho) - abs(a) ** 2 - abs(a_squared - a * a))
    return float(-10 * np.log10(ratio))


def wigner_negativity(state: Any) -> tuple[float, float]:
    """The least W(α), and the negative volume ∫ max(−W, 0) d²α. Both are 0 if W ≥ 0."""
    from fockfit.measurements import Wigner

    rho = checks.density(state)
    radius = np.sqrt(len(rho)) + 2.5
    points = int(np.clip(16 * radius**2, 301, 1201)) | 1  # twelve or more per fringe
    axis, step = np.linspace(-radius, radius, points, retstep=True)
    alphas = axis + 1j * axis[:, None]
    w = Wigner(alphas).predict(rho)
    near = np.linspace(-step, step, 41)
    least = Wigner(alphas.flat[w.argmin()] + near + 1j * near[:, None]).predict(rho).min()
    return min(0.0, float(least)), float(np.maximum(-w, 0).sum() * step**2)
