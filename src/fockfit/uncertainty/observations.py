"""Data as a vector of cells: their noise, their split into folds, and bounds on a weighted sum.

Weights must not be chosen on the data that they weigh. So the data are split into `FOLDS`
independent parts. Each part is weighed with weights that were chosen on all the others, and the
weighted sums are averaged. The split is seeded, and does not depend on the order of the cells.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import betainc, ndtr, ndtri, stdtrit

from fockfit.checks import Array

#: More folds make the split's own randomness smaller, and each costs as much as the first. With
#: four it is a few percent of an interval's width, as `benchmarks.intervals` measures.
FOLDS = 4
#: The random vectors from which standard errors are estimated, to about a fifth of themselves.
#: Those errors only guide the choice of weights and witnesses.
_PROBES = 16
#: No cell is taken to expect fewer counts than this, so that none gets an infinite precision.
_FEWEST_COUNTS = 1e-3
#: However far out a level lies, the bound on its population stays at 10 to 30 shots.
_FEW_SHOTS = 40.0


class Observations(ABC):
    """The `values` of the cells, whose means are linear in the state.

    `order` lists the cells in a sequence that does not depend on how the data were stored.
    """

    values: Array
    #: For each fold: the values that it gives alone, and those that all the other folds give.
    held_out: Array
    training: Array

    def __init__(self, order: Array, seed: int) -> None:
        self._order, self._seed = order, seed

    @classmethod
    @abstractmethod
    def joined(cls, parts: Sequence[Self], ranks: Array) -> Self:
        """The cells of independent data sets one after another, with one split for them all.

        `ranks` sorts the data sets in a way that does not depend on how they were listed.
        """

    @staticmethod
    def _joined_order(parts: Sequence["Observations"], ranks: Array) -> Array:
        starts = np.cumsum([0, *(len(part.values) for part in parts)])
        return np.concatenate([starts[k] + parts[k]._order for k in np.argsort(ranks)])

    @cached_property
    def probes(self) -> Array:
        """The noise vectors for a `Metric`."""
        return self.standard_noise(_PROBES, stream=1)

    def standard_noise(self, count: int, stream: int = 0) -> Array:
        """`count` vectors of independent standard normal numbers, one number for each cell.

        The same `stream` gives the same vectors. Stream 0 is that of the split.
        """
        noise = np.empty((count, len(self._order)))
        noise[:, self._order] = np.random.default_rng([self._seed, stream]).standard_normal(
            noise.shape
        )
        return noise

    @abstractmethod
    def deviations(self, means: Array) -> Array:
        """The standard deviation of each value, if the cells have these means."""

    @abstractmethod
    def negligible(self, means: Array) -> float:
        """A population that is too small to matter, for data whose cells have these means."""

    @abstractmethod
    def margin(self, weights: Array, means: Array, variance: float, probability: float) -> float:
        """How far the mean of `weighted_sum` may lie below it, with this probability.

        `weights` has a row for each fold, `means` are those of a good fit, and `variance` is that
        of any further error, such as the calibration's.
        """

    def weighted_sum(self, weights: Array, means: Array) -> float:
        """The average of u·y over the folds, each with its own row u of `weights`."""
        return float(np.sum(weights * self.held_out) / FOLDS)


class Values(Observations):
    """Values with independent Gaussian errors, whose size has these degrees of `freedom`.

    With Z₁ … Z_K of mean zero and K − 1 times the errors' variance, y + Z_k and y − Z_k/(K − 1)
    are independent, and have the same mean as y. They stand for one fold and for all the others.
    """

    def __init__(self, values: Array, errors: Array, freedom: float, order: Array, seed: int):
        super().__init__(order, seed)
        self.values, self._errors, self._freedom = values, errors, freedom
        noise = self.standard_noise(FOLDS)
        noise = (noise - noise.mean(axis=0)) * np.sqrt(FOLDS) * errors
        self.held_out, self.training = values + noise, values - noise / (FOLDS - 1)

    @classmethod
    def joined(cls, parts: Sequence[Self], ranks: Array) -> Self:
        values, errors = np.concatenate([[part.values, part._errors] for part in parts], axis=1)
        freedom = sum(part._freedom for part in parts)
        return cls(values, errors, freedom, cls._joined_order(parts, ranks), parts[0]._seed)

    def deviations(self, means: Array) -> Array:
        return self._errors

    def negligible(self, means: Array) -> float:
        """The noise over the whole signal, which no population's error can be much below."""
        return 1 / max(float(np.linalg.norm(means / self._errors)), 1.0)

    def margin(self, weights: Array, means: Array, variance: float, probability: float) -> float:
        """Student's quantile times the standard deviation of the sum.

        Weights that differ between the folds also weigh the noise Z, which adds twice their
        variance. If the residuals are larger than the errors where the weights lie, they are used.
        """
        squares = weights.mean(axis=0) ** 2 + 2 * weights.var(axis=0)
        own = max(squares @ self._errors**2, squares @ (self.values - means) ** 2)
        return float(stdtrit(self._freedom, probability) * np.sqrt(own + variance))


class Counts(Observations):
    """Counts of shots. The cells of each of the `groups` 0, 1, … share all that group's shots.

    The values are the frequencies. Each shot is dealt at random to one fold.
    """

    def __init__(self, counts: Array, groups: Array, order: Array, seed: int) -> None:
        super().__init__(order, seed)
        self.counts, self._groups = counts, groups
        self._shots = np.bincount(groups, counts)[groups]
        # Each cell has random numbers of its own, so that no cell's draw depends on another's.
        whole, uniform = np.floor(counts + 1e-9), ndtr(self.standard_noise(FOLDS - 1))
        self._dealt, hit = np.tile((counts - whole) / FOLDS, (FOLDS, 1)), np.flatnonzero(whole)
        left = whole[hit]
        for fold in range(FOLDS - 1):
            drawn = _binomial_quantile(uniform[fold, hit], left, 1 / (FOLDS - fold))
            self._dealt[fold, hit] += drawn
            left = left - drawn
        self._dealt[-1, hit] += left
        self.values = counts / self._shots
        self.held_out = self._dealt * FOLDS / self._shots
        self.training = (FOLDS * self.values - self.held_out) / (FOLDS - 1)

    @classmethod
    def joined(cls, parts: Sequence[Self], ranks: Array) -> Self:
        counts = np.concatenate([part.counts for part in parts])
        firsts = np.cumsum([0, *(part._groups.max() + 1 for part in parts)])
        groups = np.concatenate([firsts[k] + part._groups for k, part in enumerate(parts)])
        return cls(counts, groups, cls._joined_order(parts, ranks), parts[0]._seed)

    def deviations(self, means: Array) -> Array:
        return np.sqrt(self._shots * np.maximum(means, 0) + _FEWEST_COUNTS) / self._shots

    def negligible(self, means: Array) -> float:
        """1/√N, the error that an ideal detector leaves after N shots; and at least a few shots."""
        shots = float(self.counts.sum())
        return max(shots**-0.5, _FEW_SHOTS / shots)

    def _per_shot(self, weights: Array, means: Array) -> Array:
        """What one shot in each cell adds to the sum, counted from the mean of its group."""
        centres = np.array([np.bincount(self._groups, row * means) for row in weights])
        return (weights - centres[:, self._groups]) / self._shots

    def weighted_sum(self, weights: Array, means: Array) -> float:
        """Counted from the groups' means, so that the folds' unequal sizes add no noise."""
        return float(np.sum(self._per_shot(weights, means) * self._dealt) + weights.mean(0) @ means)

    def margin(self, weights: Array, means: Array, variance: float, probability: float) -> float:
        """The most that Σ a·m can fall below Σ a·c, if Pearson's Σ (c − m)²/m is at most z².

        Here c are the counts, m their means and a the weights of single shots. With many counts
        this is z·√(Σ a²c). With few it is Wilson's bound, which allows for up to z² counts in a
        cell that was never hit. By Lagrange duality it is at most

            τz² + Σ c·a²/(τ·(1 + √(1 + a/τ))²)

        for every τ ≥ max(−a), and a few τ around the best one are tried. Weights that differ
        between the folds add their variance once more, as for `Values`.
        """
        z, per_shot = float(ndtri(probability)), self._per_shot(weights, means)
        variance += per_shot.var(axis=0) @ self.counts
        hit = self._dealt > 0
        a, squares = per_shot[hit], (per_shot**2 * self._dealt)[hit]
        least = max(-per_shot.min(), np.sqrt(squares.sum() + variance) / (2 * max(z, 1e-9)), 1e-300)
        return min(
            float(tau * z**2 + (squares @ (1 + np.sqrt(1 + a / tau)) ** -2 + variance / 4) / tau)
            for tau in least * np.array([1.0, 1.25])
        )


def _binomial_quantile(levels: Array, trials: Array, chance: float) -> Array:
    """The least k with P(successes ≤ k) ≥ level, by steps from the normal approximation.

    It is what scipy.stats gives, whose import alone takes longer than most summaries.
    """
    spread = np.sqrt(trials * chance * (1 - chance))
    successes = np.clip(np.rint(trials * chance + spread * ndtri(levels)), 0, trials)

    def is_enough(k: Array) -> Array:
        cumulative = betainc(np.maximum(trials - k, 1), np.maximum(k + 1, 1), 1 - chance)
        return (k >= trials) | ((k >= 0) & (cumulative >= levels))

    while (too_few := ~is_enough(successes)).any():
        successes += too_few
    while (too_many := is_enough(successes - 1)).any():
        successes -= too_many
    return successes
