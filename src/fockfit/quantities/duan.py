"""Duan's criterion for the entanglement of two modes."""

import numpy as np

from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.quantities.base import CLEAR, Claim, Extremum, Range, expectation
from fockfit.spaces import Moments, Space
from fockfit.spaces.moments import quadrature_columns

#: The phases among which a witness is chosen. They include the multiples of π/2, since often only
#: x and p are measured, and then no other phase will do.
_PHASES = np.linspace(0, 2 * np.pi, 7200, endpoint=False)


class Duan(Extremum):
    """[Var(x₀ − x₁) + Var(p₀ + p₁)]/2, with mode 1 turned by the phase φ that makes it least.

    No separable state has less than 1 (L.-M. Duan, G. Giedke, J. I. Cirac and P. Zoller, Phys. Rev.
    Lett. 84, 2722), and two-mode squeezed vacuum has e^{−2r}. With L = a₀ − e^{iφ}a₁†, it is the
    least ⟨(L − m)†(L − m)⟩ over φ and m.
    """

    stem = "duan"
    meaning = (
        "[Var(x₀ − x₁) + Var(p₀ + p₁)]/2 of two modes, at the best phase between them; below 1 "
        "only if they are entangled"
    )
    of_one_mode = False
    label, axis_label = "Duan sum", "Duan sum"
    side, method = -1, "direct, searched over the phase"
    claim = Claim(Range(low=1), "entanglement by Duan's criterion")

    def formula(self, rho: Array, space: Space) -> float:
        v = Moments.of(rho, space).covariance
        return float(v.trace() / 2 - np.hypot(v[0, 2] - v[1, 3], v[0, 3] + v[1, 2]))

    def tangent(self, rho: Array, space: Space) -> Array:
        return _member(rho, space)

    def witnesses(self, pilots: Array, errors: Array, space: Space) -> Array:
        return np.array([_member(rho, space, errors, CLEAR) for rho in pilots])

    def candidates(self, estimate: Array, errors: Array, space: Space) -> list[Array]:
        return [_member(estimate, space, errors, -CLEAR)]

    def range(self, space: Space) -> Range:
        return Range(0)

    def require(self, space: Space) -> None:
        if space.modes != (True, True):
            raise InputError(
                f"duan is a figure of two modes, but this state is of {space}. For other parts, "
                "ask for log_negativity."
            )


def _member(rho: Array, space: Space, errors: Array | None = None, allowance: float = 0) -> Array:
    """The (L − m)†(L − m) whose value in `rho`, plus `allowance` standard errors, is least.

    That operator is A − B·cos φ − C·sin φ, so three expectation values give it at every phase.
    """
    (x0, p0, x1, p1), identity = quadrature_columns(space)
    lowering, raising = (x0 + 1j * p0) / np.sqrt(2), (x1 - 1j * p1) / np.sqrt(2)
    first, second = (
        one - np.sum((identity.T @ one).T * rho) * identity for one in (lowering, raising)
    )
    cross = first.conj().T @ second
    harmonics = np.array(
        [
            first.conj().T @ first + second.conj().T @ second,
            -(cross + cross.conj().T),
            -1j * (cross - cross.conj().T),
        ]
    )
    values = np.array([expectation(one, rho) for one in harmonics])
    phases = np.append(_PHASES, np.arctan2(-values[2], -values[1]))
    weights = np.c_[np.ones(len(phases)), np.cos(phases), np.sin(phases)]
    scores = weights @ values
    if errors is not None:
        scatter = weights @ np.array([expectation(one, errors) for one in harmonics])
        scores += allowance * np.sqrt(np.mean(scatter**2, axis=1))
    return np.tensordot(weights[scores.argmin()], harmonics, 1)
