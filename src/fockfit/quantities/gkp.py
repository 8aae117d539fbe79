"""The effective squeezing of a grid state, from the stabilisers of the square GKP code."""

from typing import ClassVar

import numpy as np

from fockfit.checks import Array
from fockfit.quantities.base import Extremum, Range
from fockfit.spaces import Frame, Space


class EffectiveSqueezing(Extremum):
    """−10 log₁₀ Δ², with Δ² = −ln|⟨S⟩|/π for a stabiliser S. The vacuum has 0 dB.

    Peaks of the variance Δ²/2 give just that Δ, wherever their grid lies. The modulus |⟨S⟩| is the
    greatest expectation value of (e^{−iφ}S + e^{iφ}S†)/2 over the phases φ.
    """

    unit = "dB"
    side, method = 1, "direct, searched over the phase"
    has_bounded_operators = True
    #: S = D(β) for this β.
    displacement: ClassVar[complex]

    def _stabiliser(self, space: Space) -> Array:
        """In a frame U, U†D(β)U is a phase times the displacement by β in the frame's units."""
        frame, beta = space.frame or Frame(), self.displacement
        phase = np.exp(2j * np.imag(beta * np.conj(frame.displacement)))
        inside = complex(frame.inside(np.array(beta + frame.displacement)))
        return phase * Frame(inside).kets(space.dim, space.dim)

    def formula(self, rho: Array, space: Space) -> float:
        return self.from_expectation(abs(np.sum(self._stabiliser(space).T * rho)))

    def tangent(self, rho: Array, space: Space) -> Array:
        stabiliser = self._stabiliser(space)
        turned = stabiliser * np.exp(-1j * np.angle(np.sum(stabiliser.T * rho)))
        return (turned + turned.conj().T) / 2

    def candidates(self, estimate: Array, errors: Array, space: Space) -> list[Array]:
        return [self.tangent(estimate, space)]

    @property
    def rises(self) -> bool:
        return True

    def from_expectation(self, expectation: float) -> float:
        """Decibels, from |⟨S⟩|. Noise can take an estimate of that to 0 or to 1, and beyond."""
        if not 0 < expectation < 1:
            return np.inf if expectation > 0 else -np.inf
        return float(-10 * np.log10(-np.log(expectation) / np.pi))

    def range(self, space: Space) -> Range:
        return Range()


class GkpX(EffectiveSqueezing):
    """Of the peaks in x."""

    stem, displacement = "gkp_x_db", 1j * np.sqrt(2 * np.pi)
    meaning = "GKP effective squeezing −10 log₁₀ Δ², with Δ² = −ln abs⟨exp(2i√π x)⟩/π"
    label, axis_label = "GKP x squeezing", "GKP squeezing in x (dB)"


class GkpP(EffectiveSqueezing):
    """Of the peaks in p."""

    stem, displacement = "gkp_p_db", -np.sqrt(2 * np.pi)
    meaning = "the same for exp(2i√π p)"
    label, axis_label = "GKP p squeezing", "GKP squeezing in p (dB)"
