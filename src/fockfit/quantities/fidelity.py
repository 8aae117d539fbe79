"""The squared fidelity of two states, and the rotation that makes it greatest."""

import numpy as np

from fockfit import checks
from fockfit.checks import Array, StateLike
from fockfit.errors import InputError
from fockfit.quantities.base import Extremum, Quantity, Range
from fockfit.spaces import FockArray, Space, own_dims, placed_state

#: The fidelity has an infinite slope where ρ lacks a part of the target. So its tangent is taken
#: with this share of the target added, which costs a twentieth of that part's weight.
_TARGET_ADDED = 0.01


class Fidelity(Extremum):
    """The fidelity to `target`. Without a target it has only its name and its labels.

    By Alberti's theorem it is the least of Tr(Pρ)·Tr(P⁻¹σ) over all positive P.
    """

    stem = "fidelity"
    meaning = "(Tr √(√ρ σ √ρ))² to a target σ"
    headline = tabulated = True
    of_one_mode = False
    label, axis_label = "fidelity", "Fidelity F"
    side, method = -1, "direct, by tangents"

    def __init__(self, target: StateLike | None = None, space: Space | None = None) -> None:
        """A plain array is read as a state on `space`, which by default is one mode."""
        self._given = target
        self._target = (
            None if target is None else placed_state(target, space or Space.mode(), "target")
        )

    def for_fit_on(self, space: Space) -> "Fidelity":
        return Fidelity(self._given, space)

    def simplified(self) -> Quantity:
        """The fidelity to a pure target is the expectation value of its projector."""
        from fockfit.quantities.observable import Observable

        if (ket := pure(self.target)) is None:
            return self
        return Observable(FockArray(ket, self._placed.space), self._placed.space)

    @property
    def target(self) -> Array:
        """A ket or a density matrix."""
        return self._placed.array

    @property
    def _placed(self) -> FockArray:
        if self._target is None:
            raise InputError("The fidelity needs a target state. Give one.")
        return self._target

    def target_on(self, space: Space) -> Array:
        """The target's projection on to `space`, as a matrix. It is not renormalised."""
        corner = space.from_fock(self._placed)
        return corner if corner.ndim == 2 else np.outer(corner, corner.conj())

    def weight_beyond(self, space: Space) -> float:
        return max(1 - float(self.target_on(space).trace().real), 0.0)

    def tangent(self, rho: Array, space: Space) -> Array:
        target = self.target_on(space)
        return _alberti(rho + _TARGET_ADDED * target, target)

    def witnesses(self, pilots: Array, errors: Array, space: Space) -> Array:
        """Each part of the target is added to a pilot as far as the pilot's error could hide it."""
        weights, basis = np.linalg.eigh(target := self.target_on(space))
        scatter = np.einsum("mk,emk->ek", basis.conj(), errors @ basis).real
        hidden = np.minimum(weights, np.sqrt(np.mean(scatter**2, axis=0)))
        added = (basis * np.maximum(hidden, _TARGET_ADDED * weights)) @ basis.conj().T
        return np.array([_alberti(rho + added, target) for rho in pilots])

    def formula(self, rho: Array, space: Space) -> float:
        """ρ lies within `space`, so only the target's projection on to that space counts."""
        corner = space.from_fock(self._placed)
        if corner.ndim == 1:
            return float(np.vdot(corner, rho @ corner).real)
        return _overlap(_root(rho), _root(corner)) if np.abs(corner).max() > 0 else 0.0

    def range(self, space: Space) -> Range:
        return Range(0, 1)

    def is_usual_on(self, space: Space) -> bool:
        return self._given is not None


def _alberti(rho: Array, target: Array) -> Array:
    """The operator P·Tr(P⁻¹σ) for P = √σ·(√σ ρ √σ)^(−1/2)·√σ, which is the best P at `rho`."""
    if not np.abs(target).max() > 0:
        return np.zeros_like(rho)
    root = _root(target)
    values, vectors = np.linalg.eigh(root.conj().T @ rho @ root)
    values, sides = np.sqrt(np.maximum(values, 1e-16 * values[-1])), root @ vectors
    return values.sum() * (sides / values) @ sides.conj().T


def _root(state: Array) -> Array:
    """A matrix T with T T† = ρ, without the columns that are only rounding."""
    if state.ndim == 1:
        return state[:, None]
    weights, vectors = np.linalg.eigh(state)
    keep = weights > 4e-16 * len(state) * weights[-1]
    return vectors[:, keep] * np.sqrt(weights[keep])


def _roots(a: StateLike, b: StateLike) -> tuple[Array, Array]:
    """Both roots on the levels that the states share: the rest meets only padding."""
    first, second = _on_common_parts(a, b)
    left, right = _root(first), _root(second)
    shared = min(len(left), len(right))
    return left[:shared], right[:shared]


def _on_common_parts(a: StateLike, b: StateLike) -> tuple[Array, Array]:
    """Both states. If they have parts, each part is cut to the levels that they share."""
    first, second = checks.state(a), checks.state(b, "target")
    mine, theirs = own_dims(a), own_dims(b)
    if mine and theirs and len(mine) == len(theirs):
        shared = Space.fixed(*map(min, mine, theirs))
        return Space.fixed(*mine).moved(first, shared), Space.fixed(*theirs).moved(second, shared)
    if (mine or theirs) and len(first) != len(second):
        raise InputError(
            f"A state on {mine or theirs} levels cannot be padded to one of another size whose "
            "parts are not the same. Pass both as Qobj with their dims, or use Fit.fidelity."
        )
    return first, second


def _overlap(left: Array, right: Array) -> float:
    if not (left.size and right.size):
        return 0.0
    return min(1.0, float(np.linalg.svd(left.conj().T @ right, compute_uv=False).sum() ** 2))


def fidelity(a: StateLike, b: StateLike) -> float:
    """The squared fidelity (Tr √(√a b √a))². The smaller state is padded with zeros.

    >>> round(fidelity(np.diag([0.7, 0.3]), np.diag([0.4, 0.6])), 6)
    0.908999
    """
    return _overlap(*_roots(a, b))


def fidelity_on(space: Space, rho: Array, target: StateLike) -> float:
    """The fidelity of `rho`, which is in the Fock basis of `space`."""
    if not space.is_joint:
        return fidelity(rho, target)
    return Fidelity(target).for_fit_on(space).value(rho, space)


def require_rotatable(space: Space) -> None:
    """Refuse to turn the target of a joint system, whose modes have a phase each."""
    if space.is_joint:
        raise InputError(
            f"rotate turns one mode, but this state is of {space}. Turn the target's modes "
            "yourself, or quote the log-negativity and the purity, which no phase changes."
        )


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
