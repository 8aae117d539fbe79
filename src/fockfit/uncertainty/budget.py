"""The error budget: how far each ordinary flaw of the apparatus would move an interval.

An end of an interval is λ + u·y less a margin, with known weights u. A flaw changes the means of
the data by δ = (A_flawed − A)ρ, and so moves that end by u·δ. Nothing has to be fitted again: δ is
computed once, at the fit, and serves every figure.

A constant flaw may have either sign. A drift is centred on the calibration, and each setting sees
the part of it that falls into its own share of the run. The order of the settings is not taken from
the data, since no result may depend on the order of their rows. The worst order is assumed instead.
The same flaw may afflict every part of a joint system, so the parts' shifts are added.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from fockfit.checks import Array
from fockfit.measurements import Measurement
from fockfit.measurements.flaws import Effects, Flaw, unstated
from fockfit.quantities.base import Claim
from fockfit.uncertainty.estimate import Shift
from fockfit.uncertainty.experiment import Experiment, times
from fockfit.uncertainty.figures import Interval


@dataclass(frozen=True)
class _Constant:
    """A flaw that changes the cells' means by `slope` times an amount from `least` to `most`."""

    slope: Array
    least: float
    most: float

    def extremes(self, weights: Array) -> Array:
        """The least and the greatest u·δ, for each row u of `weights`."""
        return np.sort(np.outer(weights @ self.slope, [self.least, self.most]))


@dataclass(frozen=True)
class _Drift:
    """A flaw that rises steadily by `size` during the run.

    `slopes` has a row for each setting, with the derivatives of that setting's cells, and `shares`
    are the settings' shares of the run. `blur` is the change of second order, which remains even if
    the settings are interleaved.
    """

    slopes: csr_array
    shares: Array
    blur: Array
    size: float

    def extremes(self, weights: Array) -> Array:
        """The least and the greatest u·δ over all orders of the settings, for each row u.

        The sum is greatest if the settings come in the order of their sensitivity for each shot.
        """
        sensitivities = (self.slopes @ weights.T).T
        order = np.argsort(sensitivities / self.shares, axis=1)
        middles = np.cumsum(self.shares[order], axis=1) - self.shares[order] / 2
        worst = np.sum(np.take_along_axis(sensitivities, order, 1) * (middles - 0.5), axis=1)
        return (weights @ self.blur)[:, None] + np.outer(self.size * worst, [-1, 1])


class Budget:
    """The `flaws` of an `experiment` that have no stated error. `sizes` replace the usual ones."""

    def __init__(self, experiment: Experiment, sizes: Mapping[str, float]) -> None:
        self._experiment = experiment
        found = unstated(experiment.measurement, sizes)
        self.flaws = list(found)
        self._means = experiment.means_if({}) if found else np.zeros(0)
        self._changes = [
            [(self._drift if flaw.drifts else self._constant)(flaw, one) for one in parts]
            for flaw, parts in found.items()
        ]

    def _change(self, effects: Effects, amount: float) -> Array:
        return self._experiment.means_if(times(effects, amount)) - self._means

    def _constant(self, flaw: Flaw, effects: Effects) -> _Constant:
        """The change is computed in full on the side with more room, and is taken as linear."""
        measurement = self._experiment.measurement
        most = _possible(measurement, effects, flaw.size)
        least = _possible(measurement, effects, -flaw.size) if flaw.has_sign else 0.0
        step = max(most, least, key=abs)
        return _Constant(self._change(effects, step) / (step or 1), least, most)

    def _drift(self, flaw: Flaw, effects: Effects) -> _Drift:
        """From the changes at plus and minus the drift's rms, which is its size over √12."""
        step, (settings, shares) = flaw.size / np.sqrt(12), self._experiment.settings()
        ahead, behind = self._change(effects, step), self._change(effects, -step)
        slopes = csr_array(((ahead - behind) / (2 * step), (settings, np.arange(len(settings)))))
        return _Drift(slopes, shares, (ahead + behind) / 2, flaw.size)

    def extremes(self, weights: Array) -> Array:
        """The least and the greatest u·δ, indexed [row u of `weights`, flaw, least or greatest]."""
        found = np.zeros((len(weights), len(self.flaws), 2))
        for place, parts in enumerate(self._changes):
            found[:, place] = sum(part.extremes(weights) for part in parts)
        return found

    def shifts(self, interval: Interval, claim: Claim | None) -> dict[Flaw, Shift]:
        """What each flaw does to an `interval` whose bounds were found with `extremes`.

        The end that moves further stands for the figure, since the other may rest on positivity
        alone and not move at all. If the figure can make a `claim`, it is the end that decides the
        claim, so that a reader can check the verdict from the budget.
        """
        sums = np.array([end.flawed for end in interval.ends])  # [end, flaw, least or greatest]
        slopes = np.array(interval.slopes)[:, None, None]
        moves = np.multiply(sums, slopes, out=np.zeros_like(sums), where=sums != 0)
        sizes, outwards = np.abs(moves).max(axis=2), np.maximum(moves[:, :, 1], 0)
        if claim is not None:
            size = sizes[int(claim.rests_on_upper_end)]
        else:
            is_finite = np.isfinite(interval.slopes)
            size = sizes[is_finite].max(axis=0) if is_finite.any() else sizes[0]
        rows = np.c_[size, outwards.T].tolist()
        return {flaw: Shift(*row) for flaw, row in zip(self.flaws, rows, strict=True)}


def _possible(measurement: Measurement, effects: Effects, amount: float) -> float:
    """As much of `amount` as keeps the parameters physical: no efficiency exceeds 1, say."""
    tried = np.linspace(amount, 0, 21).tolist()
    return next((one for one in tried if measurement.can_move(times(effects, one))), 0.0)
