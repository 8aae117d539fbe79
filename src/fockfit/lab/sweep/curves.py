"""The phase along each sweep as polynomials, with as few pieces and terms as the samples allow."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial.legendre import legval, legvander

from fockfit.checks import Array
from fockfit.lab.sweep.pattern import Cells, Pattern

CELLS_PER_FRINGE = 256

_MAX_DEGREE = 6
# Costs in χ². A term is kept at 2.2 σ; a cut must beat the best of the places that were tried.
_TERM, _CUT = 5.0, 20.0
_CONTRADICTED = 25.0  # five standard deviations
_SHORTEST = CELLS_PER_FRINGE // 5
_ROUNDS, _SETTLED = 60, 0.01  # of the fit, and the gain in ln L per piece at which it stops


@dataclass
class Piece:
    """The phase of the cells `start` to `stop`, as Legendre's polynomials over their places."""

    start: int
    stop: int
    ends: tuple[float, float]
    terms: Array

    @property
    def cells(self) -> slice:
        return slice(self.start, self.stop)

    def scaled(self, place: Array) -> Array:
        return 2 * (place - self.ends[0]) / (self.ends[1] - self.ends[0] or 1) - 1

    def phase(self, place: Array) -> Array:
        return legval(self.scaled(place), self.terms)


@dataclass
class _Targets:
    """What each cell alone says of its phase, with the weight of that."""

    place: Array
    phase: Array
    weights: Array

    def fit(self, start: int, stop: int, degree: int) -> tuple[Piece, float]:
        """The best polynomial, and its χ² with the cost of its terms."""
        place, root = self.place[start:stop], np.sqrt(self.weights[start:stop])
        piece = Piece(start, stop, (place[0], place[-1]), np.zeros(0))
        design = legvander(piece.scaled(place), min(degree, (stop - start) // 3)) * root[:, None]
        wanted = self.phase[start:stop] * root
        piece.terms = np.linalg.lstsq(design, wanted, rcond=1e-9)[0]
        return piece, float(((design @ piece.terms - wanted) ** 2).sum() + _TERM * len(piece.terms))

    def pieces(self, start: int, stop: int) -> list[Piece]:
        """One polynomial, or those of two parts if they do much better."""
        fits = [self.fit(start, stop, degree) for degree in range(1, _MAX_DEGREE + 1)]
        whole, cost = min(fits, key=lambda pair: pair[1])
        first, last = start + _SHORTEST, stop - _SHORTEST
        if first >= last:
            return [whole]

        def cost_of(cut: int) -> float:
            sides = ((start, cut), (cut, stop))
            return sum(min(self.fit(*side, d)[1] for d in (2, _MAX_DEGREE)) for side in sides)

        while True:
            costs = {int(cut): cost_of(int(cut)) for cut in np.linspace(first, last, 7)}
            cut, step = min(costs, key=lambda cut: costs[cut]), (last - first) // 6
            if step < 2 or costs[cut] > cost:
                break
            first, last = max(first, cut - step), min(last, cut + step)
        if costs[cut] + _CUT > cost:
            return [whole]
        return self.pieces(start, cut) + self.pieces(cut, stop)


@dataclass
class Curves:
    """Pieces that cover all `cells`, and the pattern that they were fitted with."""

    cells: Cells
    pieces: list[Piece]
    pattern: Pattern
    #: The most phase that one sweep covers.
    span: float = 0.0

    @classmethod
    def fitted(cls, cells: Cells, sweeps: list[range], rough: Array, pattern: Pattern) -> "Curves":
        """From the `rough` phase of each cell. `sweeps` are the cells between two breaks."""
        targets, pieces = _Targets(cells.place, rough, cells.shots), []
        for sweep in sweeps:  # at first a cubic for every two fringes, which follows any drift
            fringes = np.ptp(rough[sweep]) / (2 * np.pi)
            cuts = np.linspace(sweep.start, sweep.stop, 2 + int(fringes / 2.5)).astype(int)
            degree = 3 if fringes > 1 else 2
            pieces += [targets.fit(a, b, degree)[0] for a, b in pairwise(cuts)]
        curves = cls(cells, pieces, pattern)
        curves._polish()
        for _ in range(2):
            targets = curves._targets()
            curves.pieces = [p for s in sweeps for p in targets.pieces(s.start, s.stop)]
            curves._polish()
        phase = curves.phase()
        curves.span = max(float(np.ptp(phase[sweep])) for sweep in sweeps)
        return curves

    def phase(self) -> Array:
        return np.concatenate([p.phase(self.cells.place[p.cells]) for p in self.pieces])

    def _scores(self) -> tuple[Array, Array, float]:
        """Each cell's score and information, and the scores' variance over a Gaussian state's."""
        phase = self.phase()
        score = self.pattern.score(self.cells, phase)
        information = self.cells.shots * self.pattern.information(phase)
        steps = np.diff(score / np.sqrt(information))  # blind to a phase that is smoothly wrong
        return score, information, max(float(np.mean(steps**2) / 2), 1e-6)

    def _targets(self) -> _Targets:
        score, information, scatter = self._scores()
        return _Targets(self.cells.place, self.phase() + score / information, information / scatter)

    def _polish(self) -> None:
        """Fisher's scoring of each piece, in turn with the pattern."""
        reached = -np.inf
        for _ in range(_ROUNDS):
            self.pattern = self.pattern.refitted(self.cells, self.phase())
            total = sum(map(self._improve, self.pieces))
            if abs(total - reached) < _SETTLED * len(self.pieces):
                break
            reached = total

    def _improve(self, piece: Piece) -> float:
        cells = self.cells[piece.cells]
        design = legvander(piece.scaled(cells.place), len(piece.terms) - 1)
        phase = design @ piece.terms
        normal = design.T * (cells.shots * self.pattern.information(phase)) @ design
        step = np.linalg.lstsq(normal, self.pattern.score(cells, phase) @ design, rcond=1e-9)[0]
        step *= min(1, 0.5 / (np.abs(design @ step).max() or 1))  # stay within this fringe
        before = float(self.pattern.likelihood(cells, phase).sum())
        for length in (1, 0.3, 0.1):
            after = float(self.pattern.likelihood(cells, phase + design @ step * length).sum())
            if after > before:
                piece.terms = piece.terms + length * step
                return after
        return before

    def contradicted(self, block: int) -> Array:
        """The cells, in groups of `block`, whose samples lie much further out than they should."""
        cells, phase = self.cells, self.phase()
        square = (cells.spread + (cells.mean - self.pattern.mean(phase)) ** 2) * cells.shots
        group = np.arange(len(cells)) // block
        shots = np.bincount(group, cells.shots)
        ratio = np.bincount(group, square / self.pattern.variance(phase)) / shots
        deviance = shots * (ratio - 1 - np.log(ratio + 1e-300))
        return np.flatnonzero(((deviance > _CONTRADICTED) & (abs(ratio - 1) > 0.3))[group])

    def error(self) -> float:
        """The standard error of the phase in radians, as a root mean square over the samples."""
        _, information, scatter = self._scores()
        total = 0.0
        for piece in self.pieces:
            cells = self.cells[piece.cells]
            design = legvander(piece.scaled(cells.place), len(piece.terms) - 1)
            covariance = np.linalg.pinv(design.T * information[piece.cells] @ design, 1e-12)
            total += np.trace(covariance @ (design.T * cells.shots @ design))
        return float(np.sqrt(scatter * total / self.cells.shots.sum()))

    def wander(self, block: int) -> float:
        """The rms phase that the curves miss, seen in groups of `block` cells; 0 if it is noise."""
        score, information, scatter = self._scores()
        starts = np.arange(0, len(score), block)
        score, information = (np.add.reduceat(v, starts) for v in (score, information))
        excess = float((score**2 / information).sum()) - scatter * len(starts)
        if excess < 6 * scatter * np.sqrt(2 * len(starts)):
            return 0.0
        return float(np.sqrt(excess / information.sum()))
