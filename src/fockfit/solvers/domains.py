"""The sets that a fit searches: positive matrices X that meet a linear constraint.

| Domain | X | Constraint |
|---|---|---|
| `States` | a density matrix | Tr X = 1 |
| `ScaledStates` | a density matrix with an unknown gain and floor | Tr X = 1 |
| `Channels` | a Choi matrix | Tr_out X = 1 |

The solvers and the certificate know the constraint only through the methods of `Domain`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.maps import pack, unpack
from fockfit.solvers.base import from_factor, maximally_mixed, physical


class Domain(ABC):
    """The Hermitian matrices X ⪰ 0 that meet linear equalities, which also fix Tr X."""

    @property
    @abstractmethod
    def dim(self) -> int:
        """The number of rows of X."""

    @property
    @abstractmethod
    def trace(self) -> float:
        """Tr X, which is the same throughout the domain."""

    @abstractmethod
    def constraints(self) -> tuple[Array, Array]:
        """The equalities C·pack(X) = b, as the independent real rows C and the vector b."""

    @abstractmethod
    def multiplier(self, gradient: Array, near: Array) -> Array:
        """The constraint's Lagrange term M, estimated from the gradient G at the point `near`.

        M is a combination of the constraint's operators, so Tr(MX) is the same for every X of
        the domain. It is chosen so that Tr[(G − M)·near] = 0. If `near` minimises Tr(GX), then
        G − M is positive semidefinite and annihilates it.
        """

    @abstractmethod
    def from_factor(self, factor: Array) -> Array:
        """T·T†, normalised so that it meets the constraint. Almost any T gives a point."""

    @abstractmethod
    def factor_gradient(self, reduced_gradient: Array, factor: Array) -> Array:
        """The gradient of f(`from_factor`(T)) in T, from the gradient G − M of f at that point."""

    @abstractmethod
    def repaired(self, matrix: Array | None) -> Array:
        """A point near `matrix`, which another program returned and may be slightly outside."""

    def centre(self) -> Array:
        """The multiple of the identity in the domain, which lies strictly inside it."""
        return self.trace * maximally_mixed(self.dim)

    def least(self, gradient: Array, near: Array | None = None) -> float:
        """A lower bound on Tr(GX) over the domain, for a Hermitian G.

        With M from `multiplier`, Tr(GX) = Tr(MX) + Tr[(G − M)X]. The first term is a constant,
        and the second is at least Tr X · λ_min(G − M), since X ⪰ 0. That holds for any `near`.
        For states it is λ_min(G), the exact minimum. For channels it is Tr Λ + d_in·λ_min(G − Λ⊗1),
        which becomes exact as `near` approaches the minimiser.
        """
        centre = self.centre()
        multiplier = self.multiplier(gradient, centre if near is None else near)
        constant = np.vdot(multiplier, centre).real
        return float(constant + self.trace * np.linalg.eigvalsh(gradient - multiplier)[0])


@dataclass(frozen=True)
class States(Domain):
    """The density matrices on `levels` levels.

    >>> States(2).least(np.diag([3.0, -1.0]))
    -1.0
    """

    levels: int

    @property
    def dim(self) -> int:
        return self.levels

    @property
    def trace(self) -> float:
        return 1.0

    def constraints(self) -> tuple[Array, Array]:
        return pack(np.eye(self.dim))[None], np.ones(1)

    def multiplier(self, gradient: Array, near: Array) -> Array:
        """Tr(Gρ) times the identity."""
        return np.vdot(gradient, near).real * np.eye(self.dim)

    def from_factor(self, factor: Array) -> Array:
        return from_factor(factor)

    def factor_gradient(self, reduced_gradient: Array, factor: Array) -> Array:
        return (reduced_gradient @ factor) * (2 / np.vdot(factor, factor).real)

    def repaired(self, matrix: Array | None) -> Array:
        return physical(matrix, self.dim)


@dataclass(frozen=True)
class ScaledStates(States):
    """A state ρ together with the gain and the floor of the values gain·Aρ + floor.

    Such a signal is a mixture of three: the state's own at the full gain `max_gain`, and the two
    constants `mid_floor` ± `floor_span`. For shots, these are a faithful readout, one that always
    says yes and one that always says no. With their weights w, w₊, w₋ ≥ 0, which sum to 1,

        gain = w·max_gain,    floor = mid_floor + (w₊ − w₋)·floor_span − gain·mid_signal.

    The unknown is the block-diagonal X = diag(w·ρ, w₊, w₋), as is usual for non-negative numbers
    in a semidefinite program, and the values are linear in it. Nothing depends on elements outside
    those blocks, so X ⪰ 0 and Tr X = 1 are all the constraints, and every solver applies.
    """

    #: It may be negative, and the gain then is too.
    max_gain: float
    mid_floor: float
    floor_span: float
    #: The middle of the range of Aρ, which the state's own signal puts at `mid_floor`. It is 0 for
    #: a parity, and 1/2 for a probability.
    mid_signal: float = 0.0

    @property
    def dim(self) -> int:
        return self.levels + 2

    def gain_and_floor(self) -> Array:
        """Two rows which, multiplied by the diagonal of X, give the gain and the floor."""
        gain = np.r_[np.full(self.levels, self.max_gain), 0, 0]
        floor = self.mid_floor + np.r_[np.zeros(self.levels), self.floor_span, -self.floor_span]
        return np.array([gain, floor - self.mid_signal * gain])

    def split(self, point: Array) -> tuple[Array, float, float]:
        """The state, the gain and the floor of X."""
        gain, floor = self.gain_and_floor() @ point.diagonal().real
        return physical(point[: self.levels, : self.levels], self.levels), gain, floor

    def joined(self, rho: Array, gain: float, floor: float) -> Array | None:
        """The X of a state with this gain and floor. None if they lie outside the domain."""
        weight = gain / self.max_gain
        shift = floor + gain * self.mid_signal - self.mid_floor
        difference = shift / self.floor_span if self.floor_span else 0.0
        if weight <= 0 or weight + abs(difference) > 1:
            return None
        point = np.pad(weight * rho, (0, 2))
        point[-2, -2], point[-1, -1] = (1 - weight + difference) / 2, (1 - weight - difference) / 2
        return point

    def unused(self, point: Array) -> float:
        """The weight in X that neither the gain nor the floor needs. It is 0 at their limit."""
        constants = point.diagonal().real[-2:]
        return float(2 * constants.min() if self.floor_span else constants.sum())

    def widened(self, factor: float) -> "ScaledStates":
        """This domain with the ranges of the gain and the floor multiplied by `factor`."""
        return replace(self, max_gain=factor * self.max_gain, floor_span=factor * self.floor_span)


@dataclass(frozen=True)
class Channels(Domain):
    """The Choi matrices J = Σ |m⟩⟨n| ⊗ E(|m⟩⟨n|) of the channels E, with the input first.

    E is completely positive if J ⪰ 0, and preserves the trace if Tr_out J = 1.

    >>> Channels(2, 3).centre().trace().real.round(12)
    np.float64(2.0)
    """

    levels_in: int
    levels_out: int

    @property
    def dim(self) -> int:
        return self.levels_in * self.levels_out

    @property
    def trace(self) -> float:
        return float(self.levels_in)

    def constraints(self) -> tuple[Array, Array]:
        """Tr[(B ⊗ 1) J] = Tr B, for each B of a basis of the input's Hermitian matrices."""
        basis = unpack(np.eye(self.levels_in**2))
        return pack(np.kron(basis, np.eye(self.levels_out))), pack(np.eye(self.levels_in))

    def multiplier(self, gradient: Array, near: Array) -> Array:
        """Λ ⊗ 1, where Λ is the Hermitian part of Tr_out(GJ).

        At the optimum (G − Λ⊗1)·J = 0. Its partial trace gives Λ, because Tr_out J = 1.
        """
        product = self._traced_product(gradient, near)
        return np.kron((product + product.conj().T) / 2, np.eye(self.levels_out))

    def from_factor(self, factor: Array) -> Array:
        """K·K† with K = (S^(−1/2) ⊗ 1)·T and S = Tr_out(T·T†), so that Tr_out(K·K†) = 1."""
        roots, vectors = self._root_of_marginal(factor)
        kraus = self._on_input((vectors / roots) @ vectors.conj().T, factor)
        choi = kraus @ kraus.conj().T
        return (choi + choi.conj().T) / 2

    def factor_gradient(self, reduced_gradient: Array, factor: Array) -> Array:
        """The chain rule through K = (R ⊗ 1)·T, in which R = S^(−1/2) depends on T as well.

        In the eigenbasis of S, with eigenvalues r², dR_ij = −dS_ij / (r_i·r_j·(r_i + r_j)).
        """
        roots, vectors = self._root_of_marginal(factor)
        inverse_root = (vectors / roots) @ vectors.conj().T
        in_kraus = reduced_gradient @ self._on_input(inverse_root, factor)
        in_root = vectors.conj().T @ self._traced_product(factor, in_kraus) @ vectors
        differences = -1 / (np.outer(roots, roots) * np.add.outer(roots, roots))
        in_marginal = vectors @ (differences * (in_root + in_root.conj().T)) @ vectors.conj().T
        return 2 * (self._on_input(inverse_root, in_kraus) + self._on_input(in_marginal, factor))

    def repaired(self, matrix: Array | None) -> Array:
        # A trace of the centre keeps S invertible if the matrix sends some input nowhere.
        values, vectors = np.linalg.eigh(physical(matrix, self.dim))
        once = self.from_factor(vectors * np.sqrt(np.maximum(values, 1e-14)))
        values, vectors = np.linalg.eigh(once)  # again, since a nearly singular S costs digits
        return self.from_factor(vectors * np.sqrt(np.maximum(values, 0)))

    def _traced_product(self, left: Array, right: Array) -> Array:
        """Tr_out(left·right†), without forming the product."""
        return left.reshape(self.levels_in, -1) @ right.reshape(self.levels_in, -1).conj().T

    def _on_input(self, operator: Array, factor: Array) -> Array:
        """(operator ⊗ 1)·factor."""
        return (operator @ factor.reshape(self.levels_in, -1)).reshape(factor.shape)

    def _root_of_marginal(self, factor: Array) -> tuple[Array, Array]:
        """The eigenvalues and eigenvectors of √S, where S = Tr_out(T·T†)."""
        values, vectors = np.linalg.eigh(self._traced_product(factor, factor))
        return np.sqrt(values), vectors


def require_states(domain: Domain, solver: str) -> None:
    """Refuse any other domain, for a solver whose steps rely on the constraint Tr ρ = 1."""
    if not isinstance(domain, States):
        raise InputError(
            f"The solver {solver} fits states only, and this is a fit over {domain}. Use "
            'solver="auto", "lbfgs", "interior", "qics" or "scs".'
        )
