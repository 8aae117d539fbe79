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
from fockfit.spaces import JointFrame
from fockfit.spaces.covariance import JointMoments
from fockfit.spaces.joint_state import partial_transpose
from fockfit.uncertainty.direct import ONE
from fockfit.uncertainty.estimate import Estimate
from fockfit.uncertainty.linearised import Linearised

#: From an estimate of ρ, the witness S^Γ that suits it.
Chooser = Callable[[Array], Array]

_DRAWS = 12  # each is used with both signs
_NUDGE = 0.5  # the simulated noise that is added, as a share of the real one
_MOST_ROWS = 256  # of ρ^Γ in the Fock basis, for a fit in a frame
#: An eigenvalue of ρ^Γ counts by half where it is this many standard errors below zero.
_CLEAR = 1.0
#: The share of the optimism that a noisy witness loses against the best one: in the value, and at
#: most. It is 1/2 for a smooth figure, and 0 where the true eigenvalues are zero.
_LOST, _MOST_LOST = 0.25, 0.75


@dataclass(frozen=True)
class Witnessed:
    """An estimate of a witness's expectation value, free of the `optimism` of its choice."""

    value: float
    error: float
    optimism: float
    determined: bool


def of_log_negativity(quantity: LogNegativity, near: Linearised, probability: float) -> Estimate:
    """By the witness that shows more: that of the spectrum of ρ^Γ, or that of a Gaussian state."""
    found = {"spectrum": _witnessed(_by_spectrum(near), near)}
    if all(near.space.modes):
        found["covariance"] = _witnessed(_by_covariance(near), near)
    stretch = near.quantile(probability)
    name = max(found, key=lambda key: found[key].value - stretch * found[key].error)
    best = found[name]
    low = best.value - stretch * best.error
    value = best.value + _LOST * best.optimism
    high = best.value + _MOST_LOST * best.optimism + stretch * best.error
    high = max(high, *(one.value + _LOST * one.optimism for one in found.values()))
    method = f"direct, by a witness from the {name}"
    estimate = Estimate(_bits(value), _bits(low), _bits(high), method)
    return estimate if best.determined else estimate.undetermined()


def _bits(norm: float) -> float:
    """log₂, continued along its tangent below 1, where no trace norm lies but a witness may."""
    return float(np.log2(norm) if norm > 1 else (norm - 1) / np.log(2))


def _witnessed(choose: Chooser, near: Linearised) -> Witnessed:
    draws = near.draws.total[:_DRAWS]
    mean, gains = np.zeros_like(near.direct), []
    for draw in draws:
        ahead, behind = (choose(near.direct + sign * _NUDGE * draw) for sign in (1, -1))
        mean += (ahead + behind) / (2 * len(draws))
        gains.append(np.vdot(ahead - behind, draw).real / (2 * _NUDGE))
    found, optimism = near.expectations(mean), max(float(np.mean(gains)), 0.0)
    # The optimism varies with the data, and is known from the draws only so well.
    error = np.sqrt(found.error(ONE) ** 2 + np.var(gains) * (0.5 + 1 / len(gains)))
    return Witnessed(found.values[0] - optimism, error, optimism, found.determine(ONE))


def _by_covariance(near: Linearised) -> Chooser:
    """For a Gaussian state, S is the parity of the normal mode of ρ^Γ that is below the vacuum."""
    space = near.space
    frame = space.joint_frame or JointFrame.fock(len(space.dims))

    def choose(estimate: Array) -> Array:
        moments = JointMoments.of(estimate, space)
        inverse = np.linalg.inv(transposed_modes(moments.covariance).symplectic)
        gains, none = inverse[:2] @ mirror(len(inverse)), np.zeros((1, 2))
        origin = Forms(gains[None], (gains @ moments.mean)[None], none, none)
        return np.pi * origin.operators(frame, space.dims)[0]

    return choose


def _by_spectrum(near: Linearised) -> Chooser:
    """S is −1 where the nearest state's ρ^Γ is clearly negative, and 1 where it is not."""
    space, kets = near.space, None
    dims = space.dims
    if space.joint_frame is not None:
        frame = space.joint_frame.without_local_part()
        dims = frame.fock_dims(
            np.diag(near.plausible / near.plausible.sum()), dims, 1e-5, _MOST_ROWS
        )
        kets = frame.kets(dims, space.dims)

    def transposed(matrix: Array) -> Array:
        return partial_transpose(matrix if kets is None else kets @ matrix @ kets.conj().T, dims)

    variances = np.mean([np.abs(transposed(draw)) ** 2 for draw in near.draws.total[:24]], axis=0)

    def choose(estimate: Array) -> Array:
        values, vectors = np.linalg.eigh(transposed(nearest_state(estimate)))
        values, vectors = values[values < 0], vectors[:, values < 0]
        spread = np.abs(vectors) ** 2
        noise = _CLEAR**2 * np.einsum("mk,mk->k", spread, variances @ spread)
        weights = values**4 / (values**4 + noise**2 + 1e-60)
        negative = partial_transpose((vectors * weights) @ vectors.conj().T, dims)
        return np.eye(space.dim) - 2 * (
            negative if kets is None else kets.conj().T @ negative @ kets
        )

    return choose
