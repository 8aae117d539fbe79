"""The mean and the variance of x_θ, and the Gaussian likelihood of samples under them.

That likelihood is right on average for any state, Gaussian or not, since it tests two moments only.
"""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array

_FLOOR = 1e-3  # of the mean variance: the least that a pattern may claim, 16 dB of pure squeezing


@dataclass
class Cells:
    """Neighbouring samples, summed up: their position along the sweep, number, mean and spread."""

    place: Array
    shots: Array
    mean: Array
    spread: Array

    @classmethod
    def of(cls, cell: Array, place: Array, x: Array) -> "Cells":
        """From the number of each sample's `cell`. A cell may be empty."""
        shots = np.bincount(cell)
        where, mean = (np.bincount(cell, v) / np.maximum(shots, 1) for v in (place, x))
        return cls(where, shots, mean, np.bincount(cell, (x - mean[cell]) ** 2) / shots.clip(1))

    def __getitem__(self, index: slice | Array | tuple[slice, None]) -> "Cells":
        return Cells(self.place[index], self.shots[index], self.mean[index], self.spread[index])

    def __len__(self) -> int:
        return len(self.shots)

    def likelihood(self, mean: Array | float, variance: Array | float) -> Array:
        """ln L of each cell, but for a constant."""
        square = self.spread + (self.mean - mean) ** 2
        return -self.shots / 2 * (np.log(variance) + square / variance)


@dataclass(frozen=True)
class Pattern:
    """mean = offset + Re(amplitude · e^{−iθ}), and variance = level + Re(swing · e^{−2iθ})."""

    offset: float
    amplitude: complex
    level: float
    swing: complex

    def mean(self, phase: Array) -> Array:
        return self.offset + (self.amplitude * np.exp(-1j * phase)).real

    def variance(self, phase: Array) -> Array:
        return self.level + (self.swing * np.exp(-2j * phase)).real

    def likelihood(self, cells: Cells, phase: Array) -> Array:
        return cells.likelihood(self.mean(phase), self.variance(phase))

    def _slopes(self, phase: Array) -> tuple[Array, Array]:
        turn = np.exp(-1j * phase)
        return (self.amplitude * turn).imag, 2 * (self.swing * turn**2).imag

    def information(self, phase: Array) -> Array:
        """Fisher's information on the phase, in one sample."""
        (of_mean, of_variance), variance = self._slopes(phase), self.variance(phase)
        return of_mean**2 / variance + (of_variance / variance) ** 2 / 2 + 1e-12

    def score(self, cells: Cells, phase: Array) -> Array:
        """The derivative of each cell's ln L by its phase."""
        (of_mean, of_variance), variance = self._slopes(phase), self.variance(phase)
        left = cells.mean - self.mean(phase)
        excess = (cells.spread + left**2) / variance - 1
        return cells.shots * (left * of_mean + excess * of_variance / 2) / variance

    def refitted(self, cells: Cells, phase: Array) -> "Pattern":
        """The pattern that suits cells at these phases, by least squares weighted with this one."""
        variance = self.variance(phase)
        offset, amplitude = _sinusoid(phase, cells.mean, cells.shots / variance)
        mean = offset + (amplitude * np.exp(-1j * phase)).real
        square = cells.spread + (cells.mean - mean) ** 2
        level, swing = _sinusoid(2 * phase, square, cells.shots / variance**2)
        level = max(level, _FLOOR * self.level)
        # The narrowest variance may fall by half in a step, so that it cannot overshoot zero.
        most = level - max(_FLOOR * level, min((self.level - abs(self.swing)) / 2, level / 2))
        return Pattern(offset, amplitude, level, swing * min(1, most / (abs(swing) or 1)))


def _sinusoid(phase: Array, values: Array, weights: Array) -> tuple[float, complex]:
    design = np.stack([np.ones(len(phase)), np.cos(phase), np.sin(phase)])
    weighted = design * weights
    constant, cos, sin = np.linalg.lstsq(weighted @ design.T, weighted @ values, rcond=1e-9)[0]
    return float(constant), complex(cos, sin)


def first_guesses(blocks: Cells) -> list[Pattern]:
    """Patterns with the sizes that the blocks' scatter shows, and the ellipse at three angles."""
    blocks = blocks[blocks.shots > 1]
    shots = blocks.shots
    variances = blocks.spread * shots / (shots - 1)
    offset, level = (float(np.average(v, weights=shots)) for v in (blocks.mean, variances))
    of_mean = np.average((blocks.mean - offset) ** 2 - variances / shots, weights=shots)
    of_variance = np.average(
        (variances - level) ** 2 - 2 * variances**2 / (shots + 1), weights=shots
    )
    amplitude = np.sqrt(2 * max(of_mean, 0))
    swing = min(np.sqrt(2 * max(of_variance, 0)), 0.9 * level)
    return [Pattern(offset, amplitude, level, swing * turn) for turn in (1, 1j, -1)]
