"""Whether early and late shots at the same setting agree, which only their order can tell.

At each setting the shots are compared with their own mean and variance, so nothing is assumed of
the state. A steady drift correlates those residuals with time. A state can change its mean only as
cos θ and sin θ, and its variance only as 1, cos 2θ and sin 2θ; a detector's offset adds a constant.
So each of the two score tests has three degrees of freedom, however many angles there are.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from fockfit.checks import Array
from fockfit.findings import Finding, fitting

#: The chance that steady data draw the finding. It is shared among all their tests.
FALSE_ALARM_RATE = 0.001
#: Of a longer record, this many even stretches of this many shots are looked at. They show a drift
#: of 2% in the gain, which is well within what the error budget allows for.
_STRETCHES = _STRETCH = 512
_CLASSES = 1024  # over a full turn; the angles within one count as one setting
_SORTED = 0.95  # with this share of steps in one direction, the rows are not in the order of time


@dataclass(frozen=True)
class _Trend:
    """The outcome of one test: the chance of so clear a trend without drift, and the trend."""

    chance: float
    words: str


def of_quadratures(angles: Sequence[Array], samples: Sequence[Array]) -> list[Finding]:
    """A finding if homodyne shots drift. Both lists have a vector for each mode."""
    rows = _rows(len(samples[0]))
    modes = zip(angles, samples, strict=True)
    return _findings([[_Readings(rows, at[rows], x[rows])] for at, x in modes])


def of_iq(samples: Sequence[Array]) -> list[Finding]:
    """The same for heterodyne shots α, each of which is read along four directions."""
    rows = _rows(len(samples[0]))
    turns = np.sqrt(2) * np.array([1, 1j, (1 + 1j) / np.sqrt(2), (1 - 1j) / np.sqrt(2)])
    modes = (alphas[rows] for alphas in samples)
    return _findings([[_Readings(rows, None, (a * turn).real) for turn in turns] for a in modes])


def _rows(count: int) -> Array:
    if count <= _STRETCHES * _STRETCH:
        return np.arange(count)
    starts = np.linspace(0, count - _STRETCH, _STRETCHES).astype(int)
    return np.add.outer(starts, np.arange(_STRETCH)).ravel()


def _findings(modes: list[list["_Readings"]]) -> list[Finding]:
    if any(one.is_sorted() for own in modes for one in own):
        return []
    findings = []
    for number, own in enumerate(modes):
        trends = [one.trends() for one in own]
        limit = FALSE_ALARM_RATE / (2 * len(own) * len(modes))
        clearest = [min(kind, key=lambda one: one.chance) for kind in zip(*trends, strict=True)]
        if clear := [trend.words for trend in clearest if trend.chance < limit]:
            whose = f"Part {number}: " * (len(modes) > 1)
            findings.append(
                fitting.DRIFT(
                    f"{whose}The state or the detector drifts: from the first to the last shots "
                    f"at one setting, {', and '.join(clear)}."
                )
            )
    return findings


class _Readings:
    """Quadratures `x`, taken at `times` and at `angles`. None stands for one angle throughout."""

    def __init__(self, times: Array, angles: Array | None, x: Array) -> None:
        self._x = x
        if angles is None:  # one class, whose numbers are broadcast over all the shots
            self._classes, self._angles = np.zeros(1, np.int16), np.zeros(1)
            self._shots = np.array([len(x)])
            self._lags = self._centred(times / len(x))
            return
        turns = np.mod(angles, 2 * np.pi)
        self._classes = (turns * (_CLASSES / (2 * np.pi))).astype(np.int16)
        self._shots = np.maximum(np.bincount(self._classes), 1)
        self._angles = self._sums(turns) / self._shots
        # In a slow sweep, time within a class goes with the angle, on which x may depend.
        lags, turns = self._centred(times / len(x)), self._centred(turns)
        slopes = self._sums(lags * turns) / (self._sums(turns**2) + 1e-18)
        self._lags = lags - slopes[self._classes] * turns

    def _sums(self, values: Array) -> Array:
        if len(self._shots) == 1:
            return values.sum(keepdims=True)
        return np.bincount(self._classes, values)

    def _centred(self, values: Array) -> Array:
        return values - (self._sums(values) / self._shots)[self._classes]

    def is_sorted(self) -> bool:
        """Whether the shots at each setting rise or fall throughout, as no record in time does."""
        if len(self._shots) == 1:
            steps = np.diff(self._x)
        else:
            order = np.argsort(self._classes, kind="stable")
            steps = np.diff(self._x[order])[np.diff(self._classes[order]) == 0]
        return bool(max((steps >= 0).sum(), (steps <= 0).sum()) >= _SORTED * len(steps))

    def trends(self) -> tuple[_Trend, _Trend]:
        """That of the mean, and that of the variance."""
        residuals = self._centred(self._x)
        spreads = np.sqrt(self._sums(residuals**2) / self._shots)
        precisions = np.divide(1, spreads, out=np.zeros(len(spreads)), where=spreads > 1e-9)
        standard = residuals * precisions[self._classes]
        of_mean, shift = self._score_test(standard, 1, precisions)
        of_variance, growth = self._score_test(self._centred(standard**2), 2, precisions > 0)
        return (
            _Trend(
                of_mean,
                f"the mean of a quadrature moves by up to {shift:.2g}, where the vacuum's standard "
                "deviation is 0.71",
            ),
            _Trend(of_variance, f"a variance changes by up to {100 * growth:.2g}%"),
        )

    def _score_test(self, residuals: Array, harmonic: int, scales: Array) -> tuple[float, float]:
        """The chance of the trend in `residuals`, and its greatest change within one setting.

        Their means are modelled as time·scale·(a + b cos kθ + c sin kθ), with k the `harmonic`. The
        score's variance is taken from the residuals, so they need not be Gaussian.
        """
        turns = harmonic * self._angles
        shapes = np.c_[np.ones(len(turns)), np.cos(turns), np.sin(turns)]
        design, products = shapes * scales[:, None], self._lags * residuals
        score, spans = self._sums(products) @ design, self._sums(self._lags**2)
        squares = self._sums(products**2) * self._shots / np.maximum(self._shots - 1, 1)
        values, vectors = np.linalg.eigh(design.T * squares @ design)
        if not (seen := values > 1e-9 * values[-1]).any():
            return 1.0, 0.0
        statistic = np.sum((score @ vectors[:, seen]) ** 2 / values[seen])
        rates = shapes @ np.linalg.lstsq(design.T * spans @ design, score, rcond=1e-9)[0]
        changes = np.abs(rates) * np.sqrt(12 * spans / self._shots)
        return float(chdtrc(seen.sum(), statistic)), float(changes[scales > 0].max())
