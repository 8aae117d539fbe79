"""The temporal modes of traces, from their second moments and those of the vacuum.

A mode is a vector of weights w, whose quadrature is w · trace. The principal one has the most
variance relative to the vacuum's: S w = λ V w. For white noise that is the leading eigenvector of
S − V. Behind a slow detector it also undoes the detector's response, which would act as a loss.
"""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array

#: The traces are dealt into this many folds. None is weighted by a mode that it helped to find.
FOLDS = 4
_ALL = tuple(range(FOLDS))
_HALVES = (((0, 1), (2, 3)), ((0, 2), (1, 3)), ((0, 3), (1, 2)))
_SILENT = 1e-9  # of the largest variance: a direction in which the vacuum has no noise at all


class Sums:
    """For each fold: the number of traces, their sum and the sum of their outer products."""

    def __init__(self, origin: Array) -> None:
        #: Subtracted from all traces, so that a large offset costs no precision.
        self.origin = origin
        self.counts = np.zeros(FOLDS)
        self.first = np.zeros((FOLDS, len(origin)))
        self.second = np.zeros((FOLDS, len(origin), len(origin)))

    def add(self, traces: Array, folds: Array) -> None:
        whole = np.isfinite(traces).all(axis=1)
        for fold in range(FOLDS):
            own = traces[whole & (folds == fold)] - self.origin
            self.counts[fold] += len(own)
            self.first[fold] += own.sum(axis=0)
            self.second[fold] += own.T @ own

    def mean(self) -> Array:
        return self.origin + self.first.sum(axis=0) / self.counts.sum()

    def count(self, folds: tuple[int, ...] = _ALL) -> float:
        return float(self.counts[list(folds)].sum())

    def about(self, centre: Array, folds: tuple[int, ...] = _ALL) -> Array:
        """The second moments of some folds about `centre`."""
        shift, count = centre - self.origin, self.count(folds)
        cross = np.outer(sum(self.first[k] for k in folds) / count, shift)
        return sum(self.second[k] for k in folds) / count - cross - cross.T + np.outer(shift, shift)


@dataclass(frozen=True)
class Excess:
    """The photons in a mode, as traces that did not choose it give them."""

    photons: float
    error: float


def _whitener(noise: Array) -> Array:
    """Columns that are modes of variance 1, and independent, under `noise`."""
    values, vectors = np.linalg.eigh(noise)
    heard = values > _SILENT * values[-1]
    return vectors[:, heard] / np.sqrt(values[heard])


class Modes:
    """The modes of `signal` over `vacuum`."""

    def __init__(self, signal: Sums, vacuum: Sums) -> None:
        self.signal, self.vacuum, self.centre = signal, vacuum, vacuum.mean()
        self.noise = vacuum.about(self.centre)
        self._stationary = self._is_stationary()

    def _is_stationary(self) -> bool:
        """Whether the vacuum's noise depends on the delay only. It is then known far better."""
        whitener = _whitener(_averaged(self.noise))
        if (steps := whitener.shape[1]) < len(self.noise):
            return False
        misfit = ((whitener.T @ self.noise @ whitener - np.eye(steps)) ** 2).sum()
        chi2, freedom = misfit * self.vacuum.count() / 2, steps * (steps - 1) / 2
        return bool(chi2 < freedom + 5 * np.sqrt(2 * freedom))

    def spectrum(
        self, folds: tuple[int, ...] = _ALL, apart: Array | None = None
    ) -> tuple[Array, Array]:
        """Variances over the vacuum's, falling, and their modes: those independent of `apart`."""
        noise = self.vacuum.about(self.centre, folds)
        noise = _averaged(noise) if self._stationary else noise
        basis = _whitener(noise)
        if apart is not None:
            inside = basis.T @ noise @ apart
            basis = basis @ np.linalg.qr(inside[:, None], mode="complete").Q[:, 1:]
        values, vectors = np.linalg.eigh(basis.T @ self.signal.about(self.centre, folds) @ basis)
        return values[::-1], basis @ vectors[:, ::-1]

    def shape_of(self, weights: Array) -> Array:
        """The pulse that the detector puts out for this mode, of norm 1."""
        pulse = (_averaged(self.noise) if self._stationary else self.noise) @ weights
        return pulse / np.linalg.norm(pulse)

    def overlap(self, first: Array, second: Array) -> float:
        """The correlation of two modes' quadratures in the vacuum."""
        norms = (first @ self.noise @ first) * (second @ self.noise @ second)
        return float(first @ self.noise @ second / np.sqrt(norms))

    def photons(self, weights: Array) -> float:
        """The mean photon number of a mode, if the phases cover the half circle evenly."""
        variance = weights @ self.signal.about(self.centre) @ weights
        return float(variance / (weights @ self.noise @ weights) - 1) / 2

    def principal(self) -> tuple[Array, Array]:
        """The principal mode, positive at its peak; and for each fold, that of the other folds."""
        whole = self.spectrum()[1][:, 0]
        pulse = self.shape_of(whole)
        whole = whole * np.sign(pulse[np.abs(pulse).argmax()]) / np.linalg.norm(whole)
        found = []
        for fold in _ALL:
            own = self.spectrum(tuple(k for k in _ALL if k != fold))[1][:, 0]
            scale = np.sqrt((whole @ self.noise @ whole) / (own @ self.noise @ own))
            found.append(own * scale * np.sign(self.overlap(own, whole)))
        return whole, np.array(found)

    def mismatch(self) -> float:
        """The share of the true mode that the modes of `principal` miss.

        Two halves of the traces find modes whose overlap is the share that each catches. The
        odds of missing fall as one over the number of traces.
        """
        pairs = [[self.spectrum(half)[1][:, 0] for half in halves] for halves in _HALVES]
        caught = float(np.mean([abs(self.overlap(*pair)) for pair in pairs]))
        odds = (1 / max(caught, 1e-9) - 1) * (FOLDS / 2) / (FOLDS - 1)
        return max(odds, 0) / (1 + odds)

    def strongest(self, apart: Array | None = None) -> Excess:
        """The photons in the strongest mode, or the strongest that is independent of `apart`."""
        photons, variances = [], []
        for finders, judges in (_HALVES[0], _HALVES[0][::-1]):
            mode = self.spectrum(finders, apart)[1][:, 0]
            signal, vacuum = (s.about(self.centre, judges) for s in (self.signal, self.vacuum))
            ratio = (mode @ signal @ mode) / (mode @ vacuum @ mode)
            photons.append((ratio - 1) / 2)
            variances.append((1 / self.signal.count(judges) + 1 / self.vacuum.count(judges)) / 2)
        # Each half finds what the other judges, so the two results are far from independent.
        return Excess(float(np.mean(photons)), float(np.sqrt(np.mean(variances))))


def _averaged(noise: Array) -> Array:
    """`noise` with each diagonal replaced by its mean."""
    from scipy.linalg import toeplitz

    return toeplitz([noise.diagonal(k).mean() for k in range(len(noise))])
