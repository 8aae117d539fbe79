"""The squared fidelity of two states, and the rotation that makes it greatest."""

import numpy as np

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.errors import InputError
from fockfit.quantities.base import Quantity, Range, levels_holding
from fockfit.spaces import Space

_TAIL = 1e-3  # of a mixed target, which an estimate may leave out


class Fidelity(Quantity):
    """The fidelity to `target`. Without a target it has only its name and its labels."""

    stem = "fidelity"
    meaning = "(Tr √(√ρ σ √ρ))² to a target σ"
    headline = tabulated = True
    of_one_mode = False
    label, axis_label = "fidelity", "Fidelity F"

    def __init__(self, target: StateLike | None = None) -> None:
        self._target = None if target is None else checks.state(target, "target")

    @property
    def target(self) -> Array:
        """A ket or a density matrix."""
        if self._target is None:
            raise InputError("The fidelity needs a target state. Give one.")
        return self._target

    def target_on(self, space: Space) -> Array:
        """The target's corner on `space`, as a matrix. If it is nearly all, it counts as all."""
        corner = space.from_fock(checks.density(self.target))
        trace = corner.trace().real
        return corner / trace if trace > 1 - _TAIL else corner

    def formula(self, rho: Array, space: Space) -> float:
        if space.frame is None:
            return fidelity(rho, self.target)
        root = _root(self.target)
        return _overlap(_root(rho), space.frame.kets(len(root), space.dim).conj().T @ root)

    def levels(self, space: Space) -> int:
        return levels_holding(self.target, space, _TAIL)

    def range(self, space: Space) -> Range:
        return Range(0, 1)

    def is_usual_on(self, space: Space) -> bool:
        return self._target is not None


def _root(state: Array) -> Array:
    """A matrix T with T T† = ρ, without the columns that are only rounding."""
    if state.ndim == 1:
        return state[:, None]
    weights, vectors = np.linalg.eigh(state)
    keep = weights > 4e-16 * len(state) * weights[-1]
    return vectors[:, keep] * np.sqrt(weights[keep])


def _roots(a: StateLike, b: StateLike) -> tuple[Array, Array]:
    """Both roots on the levels that the states share: the rest meets only padding."""
    left, right = _root(checks.state(a)), _root(checks.state(b, "target"))
    shared = min(len(left), len(right))
    return left[:shared], right[:shared]


def _overlap(left: Array, right: Array) -> float:
    return min(1.0, float(np.linalg.svd(left.conj().T @ right, compute_uv=False).sum() ** 2))


def fidelity(a: StateLike, b: StateLike) -> float:
    """The squared fidelity (Tr √(√a b √a))². The smaller state is padded with zeros.

    >>> round(fidelity(np.diag([0.7, 0.3]), np.diag([0.4, 0.6])), 6)
    0.908999
    """
    return _overlap(*_roots(a, b))


def best_rotation(state: StateLike, target: StateLike) -> tuple[float, float]:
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


def rotated(state: Array, angle: float) -> Array:
    """A ket or a density matrix after e^{i·angle·n̂}."""
    turn = np.exp(1j * angle * np.arange(len(state)))
    return state * (turn if state.ndim == 1 else np.outer(turn, turn.conj()))


def pure(state: Array) -> Array | None:
    """The ket, if `state` is a ket or the projector on one."""
    if state.ndim == 1:
        return state
    values, vectors = np.linalg.eigh(state)
    return vectors[:, -1] if abs(values[-1] - 1) + np.abs(values[:-1]).sum() < 1e-9 else None
