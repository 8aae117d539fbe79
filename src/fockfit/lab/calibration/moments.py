"""Means and variances of homodyne readings by angle, and what they say of the calibration."""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.findings import reading
from fockfit.lab.calibration import chunks
from fockfit.lab.layouts.line import Line
from fockfit.lab.log import Log

_CLASSES = 4096  # of angles
_NOMINAL_SHOTS = 10_000  # for a histogram that does not tell


def _classes(angles: Array) -> tuple[Array, Array]:
    """The angles within one turn, and the class of each."""
    inside = angles.min() >= 0 and angles.max() < 2 * np.pi
    turns = angles if inside else np.mod(angles, 2 * np.pi)
    return turns, (turns * (_CLASSES / (2 * np.pi))).astype(int)


def _of_samples(angles: Array, x: Array) -> tuple[Array, Array, Array, Array]:
    """The fields of `Moments`, with the empty classes too."""
    shots = np.zeros(_CLASSES + 1, int)  # an angle just below 0 is rounded to a whole turn
    turned, sums, squares = np.zeros((3, len(shots)))
    for part in chunks.of(x):
        turns, which = _classes(angles[part])
        shots += np.bincount(which, minlength=len(shots))
        np.add.at(turned, which, turns)
        np.add.at(sums, which, x[part])
    divisor = np.maximum(shots, 1)
    means = sums / divisor
    for part in chunks.of(x):
        which = _classes(angles[part])[1]
        np.add.at(squares, which, (x[part] - means[which]) ** 2)
    return turned / divisor, shots, means, squares / divisor


@dataclass
class Moments:
    """For each class of nearly equal angles: its angle, shots, mean and variance."""

    angles: Array
    shots: Array
    means: Array
    variances: Array

    @classmethod
    def of(cls, line: Line) -> "Moments":
        if line.table is None:
            angles, shots, means, variances = _of_samples(line.angles, line.x)
        else:
            angles, totals = line.angles, line.table.sum(axis=1)
            weights = line.table / np.where(totals > 0, totals, 1)[:, None]
            centres = (line.x[1:] + line.x[:-1]) / 2
            means = weights @ centres
            spread = (centres - means[:, None]) ** 2 - np.diff(line.x) ** 2 / 12  # Sheppard's
            variances = (weights * spread).sum(axis=1)
            shots = totals if line.role == "counts" else _NOMINAL_SHOTS * (totals > 0)
        return cls(*(array[shots > 0] for array in (angles, shots, means, variances)))

    def pooled(self) -> tuple[float, float]:
        """The mean and variance of all shots."""
        mean = np.average(self.means, weights=self.shots)
        spread = self.variances + (self.means - mean) ** 2
        return float(mean), float(np.average(spread, weights=self.shots))

    def mean(self) -> tuple[float, float]:
        """The mean of all shots, with its standard error."""
        mean, variance = self.pooled()
        return mean, float(np.sqrt(max(variance, 0) / self.shots.sum()))

    def check_averaged(self, log: Log, scale: float) -> None:
        """`check` for a random phase, which leaves a mean of 0 and a variance of 1/2 or more."""
        (mean, error), variance = self.mean(), self.pooled()[1]
        if abs(mean) > max(5 * error, 0.02):
            log.warn(
                reading.DETECTOR_OFFSET(
                    f"The samples have the mean {mean / scale:.3g} in the file's units, which no "
                    "state gives if the phase is uniformly random."
                )
            )
        if variance * (1 + 4 * np.sqrt(2 / self.shots.sum())) < 0.49:
            log.warn(
                reading.BELOW_VACUUM(
                    f"No state has the variance {variance:.3g} at a random phase, below the "
                    "vacuum's 0.5.",
                    "Set the scale with --vacuum-variance (1/4 is common) or --vacuum.",
                )
            )

    def _harmonic(self, order: int, values: Array) -> tuple[Array, Array, Array | None]:
        """The fit a + b cos + c sin: coefficients, values, and covariance at unit variance."""
        design = np.c_[
            np.ones(len(values)), np.cos(order * self.angles), np.sin(order * self.angles)
        ]
        normal = design.T @ (self.shots[:, None] * design)
        inverse = np.linalg.pinv(normal, 1e-8, hermitian=True)
        found = inverse @ (design.T @ (self.shots * values))
        determined = np.linalg.matrix_rank(normal, 1e-8 * normal[0, 0]) == 3
        return found, design @ found, inverse if determined else None

    def _about_the_mean(self) -> Array:
        return self.variances + (self.means - self._harmonic(1, self.means)[1]) ** 2

    def offset(self) -> tuple[float, float] | None:
        """The constant in the means, which no state gives, with its standard error."""
        found, _, inverse = self._harmonic(1, self.means)
        if inverse is None:
            return None
        variance = max(np.average(self._about_the_mean(), weights=self.shots), 0)
        return float(found[0]), float(np.sqrt(variance * inverse[0, 0]))

    def check(self, log: Log, scale: float, offset_known: bool) -> None:
        """Warn of moments that no state has. `scale` turns file units into ours."""
        found = None if offset_known else self.offset()
        if found and abs(found[0]) > max(5 * found[1], 0.02):
            log.warn(
                reading.DETECTOR_OFFSET(
                    f"Every angle has the same offset, {found[0] / scale:.3g} in the file's "
                    "units, which no state gives."
                )
            )
        (a, b, c), _, inverse = self._harmonic(2, self._about_the_mean())
        if inverse is None:  # too few angles for the ellipse; x and p alone still bound it
            if abs(np.average(np.exp(2j * self.angles), weights=self.shots)) > 0.1:
                return
            inverse = np.eye(3) / self.shots.sum()
        slope = 2 * np.array([a, -b, -c])
        error = np.sqrt(3 * (a * a + b * b + c * c) * slope @ inverse @ slope)
        if (product := a * a - b * b - c * c) + 4 * error < 0.24:
            log.warn(
                reading.BELOW_VACUUM(
                    "No state has these variances: the least and the greatest multiply to "
                    f"{max(product, 0):.3g}, below the vacuum's 0.25.",
                    "Set the scale with --vacuum-variance (1/4 is common) or --vacuum.",
                )
            )
