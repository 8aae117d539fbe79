"""The logarithmic negativity, through witnesses, with allowance for having chosen them.

For any operator S between −1 and 1, Tr(S^Γ ρ) is at most ‖ρ^Γ‖₁, and so at most 1 if ρ is
separable. That is linear in ρ and has a direct estimate. But an S that was chosen on the same data
has picked up their noise. Choosing it again with simulated noise added shows how much (Stein's
lemma), and that optimism is taken off.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.maps.gaussian import Forms
from fockfit.quantities.log_negativity import LogNegativity, mirror, transposed_modes
from fockfit.solvers.base import nearest_state
from fockfit.spaces import Frame, Moments, partial_transpose
from fockfit.uncertainty.direct import ONE
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.linearised import Linearised

#: From an estimate of ρ, the witnesses S^Γ that suit it, stacked.
Chooser = Callable[[Array], Array]

_DRAWS = 8  # each is used with both signs
_NUDGE = 0.5  # the simulated noise that is added, as a share of the real one
_MOST_ROWS, _TAIL = 200, 1e-4  # of ρ^Γ in the Fock basis, for a fit in a frame
_MOST_CUT = 2e-4  # of the population; the figure then lacks up to 0.04
# The next constants were set on simulations other than the trust study's.
#: An eigenvalue of ρ^Γ counts by half where it is this many standard errors below zero: in a
#: strict witness, which takes in little noise, and in a loose one, which misses little.
_CLEAR = np.array([4.0, 1.0])
#: The share of the optimism that a noisy witness loses against the best one: in the value, and at
#: most. It is 1/2 for a smooth figure, and 0 where the true eigenvalues are zero.
_LOST, _MOST_LOST = 0.1, 0.75
_SCATTER_OF_OPTIMISM = 1.5  # its variance from one data set to the next, over that between draws


@dataclass(frozen=True)
class Witnessed:
    """An estimate of a witness's expectation value, free of the `optimism` of its choice."""

    source: str
    value: float
    error: float
    optimism: float
    determined: bool


@dataclass(frozen=True)
class _FockBasis:
    """The levels on which ρ is transposed; a frame's `kets` there, and what they leave out."""

    dims: tuple[int, ...]
    kets: Array | None = None
    lost: float = 0.0

    @classmethod
    def of(cls, near: Linearised) -> "_FockBasis":
        if (frame := near.space.frame) is None:
            return cls(near.space.dims)
        frame, typical = frame.without_local_part(), np.diag(near.plausible / near.plausible.sum())
        dims = frame.fock_dims(typical, near.space.dims, _TAIL, _MOST_ROWS)
        kets = frame.kets(dims, near.space.dims)
        return cls(dims, kets, 1 - float(np.vdot(kets, kets @ near.rho).real))


def of_log_negativity(quantity: LogNegativity, near: Linearised, probability: float) -> Estimate:
    """By the witness that shows most. The upper end also covers what any other leaves possible."""
    basis = _FockBasis.of(near)
    found = _witnessed(_by_spectrum(near, basis), near, "spectrum")
    if all(near.space.modes):
        found += _witnessed(_by_covariance(near), near, "covariance")
    stretch, is_cut = near.quantile(probability), basis.lost > _MOST_CUT
    if is_cut and found[-1].value + stretch * found[-1].error > found[0].value:
        found, is_cut = found[-1:], False  # the covariance's witness needs no Fock levels
    best = max(found, key=lambda one: one.value - stretch * one.error)
    low, value = best.value - stretch * best.error, best.value + _LOST * best.optimism
    high = best.value + _MOST_LOST * best.optimism + stretch * best.error
    high = max(high, *(one.value + stretch * one.error for one in found))
    method = f"direct, by a witness from the {best.source}"
    estimate = Estimate(_bits(value), _bits(low), _bits(high), method)
    return estimate if best.determined and not is_cut else estimate.undetermined()


def _bits(norm: float) -> float:
    """log₂, continued along its tangent below 1, where no trace norm lies but a witness may."""
    return float(np.log2(norm) if norm > 1 else (norm - 1) / np.log(2))


def _witnessed(choose: Chooser, near: Linearised, source: str) -> list[Witnessed]:
    """The mean of the witnesses over the draws is a witness too, and the one that is used."""
    sums, gains = [], []
    for draw in near.draws.total[:_DRAWS]:
        ahead, behind = (choose(near.direct + sign * _NUDGE * draw) for sign in (1, -1))
        sums.append((ahead + behind) / 2)
        gains.append(np.tensordot((ahead - behind).conj(), draw).real / (2 * _NUDGE))
    witnessed = []
    for witness, gain in zip(np.mean(sums, axis=0), np.transpose(gains), strict=True):
        found, optimism = near.expectations(witness), max(float(gain.mean()), 0.0)
        error = np.sqrt(found.error(ONE) ** 2 + _SCATTER_OF_OPTIMISM * gain.var())
        value = found.values[0] - optimism
        witnessed.append(Witnessed(source, value, error, optimism, found.determine(ONE)))
    return witnessed


def _by_covariance(near: Linearised) -> Chooser:
    """For a Gaussian state, S is the parity of the normal mode of ρ^Γ that is below the vacuum."""
    space = near.space
    frame = space.frame or Frame.fock(len(space.dims))

    def choose(estimate: Array) -> Array:
        moments = Moments.of(estimate, space)
        inverse = np.linalg.inv(transposed_modes(moments.covariance).symplectic)
        gains, none = inverse[:2] @ mirror(len(inverse)), np.zeros((1, 2))
        origin = Forms(gains[None], (gains @ moments.mean)[None], none, none)
        return np.pi * origin.operators(frame, space.dims)

    return choose


def _by_spectrum(near: Linearised, basis: _FockBasis) -> Chooser:
    """S is −1 where the nearest state's ρ^Γ is clearly negative, and 1 where it is not."""
    space, dims, kets = near.space, basis.dims, basis.kets

    def transposed(matrix: Array) -> Array:
        return partial_transpose(matrix if kets is None else kets @ matrix @ kets.conj().T, dims)

    variances = np.mean([np.abs(transposed(draw)) ** 2 for draw in near.draws.total[:24]], axis=0)

    def witness(vectors: Array, weights: Array) -> Array:
        negative = partial_transpose((vectors * weights) @ vectors.conj().T, dims)
        return np.eye(space.dim) - 2 * (
            negative if kets is None else kets.conj().T @ negative @ kets
        )

    def choose(estimate: Array) -> Array:
        values, vectors = np.linalg.eigh(transposed(nearest_state(estimate)))
        count = max(int((values < 0).sum()), 1)
        values, vectors = values[:count].clip(max=0), vectors[:, :count]
        spread = np.abs(vectors) ** 2
        noise = np.outer(_CLEAR**2, np.einsum("mk,mk->k", spread, variances @ spread))
        strict, loose = values**4 / (values**4 + noise**2 + 1e-60)
        loose[0] = 1  # so that its error shows how much negativity could have gone unseen
        return np.array([witness(vectors, strict), witness(vectors, loose)])

    return choose
