"""The least and the greatest variance of a quadrature, in decibels."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.base import CLEAR, Claim, Extremum, Range, expectation
from fockfit.spaces import Moments, Space

_ANGLES = 4001  # among which a witness is chosen; so many, as only one may have been measured


@dataclass(frozen=True)
class _Quadrature:
    """x_θ − m on the levels of a space and one more, so that its square can be cut afterwards."""

    angle: float
    padded: Array

    def operator(self) -> Array:
        return self.padded[:-1, :-1]

    def square(self) -> Array:
        return self.padded[:-1] @ self.padded[:, :-1]


class _Quadratures:
    """The quadratures of a mode, counted from their means in `rho`."""

    def __init__(self, rho: Array, space: Space) -> None:
        a = space.lowering(spare=1)
        self._rho, self._centred = rho, a - np.sum(a[:-1, :-1].T * rho) * np.eye(len(a))

    def turned(self, angle: float) -> _Quadrature:
        half = self._centred * np.exp(-1j * angle) / np.sqrt(2)
        return _Quadrature(angle, half + half.conj().T)

    def at(self, side: int, errors: Array | None = None, allowance: float = 0.0) -> _Quadrature:
        """The one whose variance times `side`, plus `allowance` standard errors, is greatest.

        The variance is A + B·cos 2θ + C·sin 2θ, so three angles give it at all the others.
        """
        x, diagonal, p = (self.turned(k * np.pi / 4).square() for k in range(3))
        harmonics = [(x + p) / 2, (x - p) / 2, diagonal - (x + p) / 2]
        values = np.array([expectation(one, self._rho) for one in harmonics])
        extreme = float(np.arctan2(side * values[2], side * values[1]))
        if errors is None:
            return self.turned(extreme / 2)
        # The angles crowd around the extreme, where a strongly squeezed variance changes fastest.
        turns = extreme + np.pi * np.linspace(-1, 1, _ANGLES) ** 3
        weights = np.c_[np.ones(_ANGLES), np.cos(turns), np.sin(turns)]
        scatter = np.array([expectation(one, errors) for one in harmonics])
        variances = np.sum(weights @ (scatter @ scatter.T / len(errors)) * weights, axis=1)
        scores = side * weights @ values + allowance * np.sqrt(np.maximum(variances, 0))
        return self.turned(turns[scores.argmax()] / 2)


class ExtremeVariance(Extremum):
    """The variance of x_θ over the vacuum's, at the angle where it is least or greatest.

    The variance is the least ⟨(x_θ − m)²⟩ over all m, which is linear in ρ. For any other m than
    the true mean it is greater, by ⟨x_θ − m⟩².
    """

    headline = True
    unit = "dB"
    method = "direct, searched over the angle"

    def from_expectation(self, expectation: float) -> float:
        """Decibels, from a variance. Noise can give an estimate of it that is not positive."""
        return self.side * (10 * float(np.log10(2 * expectation)) if expectation > 0 else -np.inf)

    def formula(self, rho: Array, space: Space) -> float:
        moments = Moments.of(rho, Space.mode(len(rho)).framed(space.frame))
        extreme = moments.mean_variance + self.side * abs(moments.central_square)
        return self.from_expectation(extreme)

    def tangent(self, rho: Array, space: Space) -> Array:
        return _Quadratures(rho, space).at(self.side).square()

    def witnesses(self, pilots: Array, errors: Array, space: Space) -> Array:
        return np.array(
            [_Quadratures(rho, space).at(self.side, errors, -CLEAR).square() for rho in pilots]
        )

    def candidates(self, estimate: Array, errors: Array, space: Space) -> list[Array]:
        return [_Quadratures(estimate, space).at(self.side, errors, CLEAR).square()]


class Squeezing(ExtremeVariance):
    """Positive if some quadrature is quieter than the vacuum."""

    stem, side = "squeezing_db", -1
    meaning = "−10 log₁₀ of the least quadrature variance over the vacuum's; positive if squeezed"
    label, axis_label = "squeezing", "Squeezing (dB)"
    claim = Claim(Range(high=0), "squeezing", needs_all_levels=True)

    def range(self, space: Space) -> Range:
        return Range()


class Antisqueezing(ExtremeVariance):
    """Never negative, by the uncertainty principle."""

    stem, side = "antisqueezing_db", 1
    meaning = "10 log₁₀ of the greatest quadrature variance over the vacuum's"
    label, axis_label = "anti-squeezing", "Anti-squeezing (dB)"

    def searched_tangent(self, rho: Array, fit: Array, space: Space) -> Array:
        """Only the angle is searched. Another state's mean would merely add to the square."""
        angle = _Quadratures(rho, space).at(self.side).angle
        return _Quadratures(fit, space).turned(angle).square()

    def squared_terms(self, pilots: Array, errors: Array, space: Space) -> list[Array]:
        return [_Quadratures(rho, space).at(self.side, errors, -CLEAR).operator() for rho in pilots]

    def range(self, space: Space) -> Range:
        return Range(0)
