"""Two things that the means and variances of quadratures cannot do, whatever the state is.

The mean of x_θ has only the harmonics cos θ and sin θ, and its variance only 1, cos 2θ and sin 2θ.
And the variances obey the uncertainty relation. One χ² on hundreds of cells sees little of either,
so each gets a test with few degrees of freedom.

The tests take the counts less those that the fit expects. The fit is a state, so that difference
obeys the same rules, and the width of the bins and the edges of the window drop out of it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from fockfit.checks import Array
from fockfit.estimation.diagnostics.finished import FinishedFit
from fockfit.findings import Finding, fitting, reading
from fockfit.measurements import Measurement
from fockfit.measurements.geometry import Combinations, Histograms, Pixels
from fockfit.spaces import Moments, Space

#: The chance that a right model fails one of a mode's two tests of the harmonics.
FALSE_ALARM_RATE = 0.001
#: The standard errors by which the uncertainty relation must be broken. Only a pure state can do
#: that by chance: once in 10,000 fits, or a few times in 1,000 if noise also picks the direction.
MIN_SIGNIFICANCE = 3.7
#: The lowest harmonics that no mean has, and that no variance has. Over half a turn of the angle
#: they make up any slow change.
_NOT_IN_MEANS, _NOT_IN_VARIANCES = (0, 2, 3), (1, 3, 4)
_ROUNDING = 1e-6


@dataclass(frozen=True)
class _Mode:
    """The `counts` of part `number` of the measurement `whole`, and its state `rho` on `space`."""

    whole: Measurement
    number: int
    counts: Array
    rho: Array
    space: Space

    @property
    def detector(self) -> Measurement:
        return self.whole.parts[self.number]

    def expected_by(self, whole: Measurement) -> Array:
        """The counts that this calibration predicts, given the total at each setting."""
        chances = whole.parts[self.number].map_on(self.space).forward(self.rho)
        chances = np.maximum(chances, 0).reshape(self.counts.shape)
        totals = np.maximum(chances.sum(axis=1, keepdims=True), 1e-300)
        return chances / totals * self.counts.sum(axis=1, keepdims=True)

    @cached_property
    def expected(self) -> Array:
        """The counts that the fit predicts, as [setting, bin]."""
        return self.expected_by(self.whole)

    @cached_property
    def shots(self) -> Array:
        """Those of each setting, or 1 for a setting without any."""
        return np.maximum(self.counts.sum(axis=1), 1)

    def centred(self, values: Array) -> Array:
        """`values` of the bins, less their expected mean at each setting."""
        return values - (np.sum(self.expected * values, axis=1) / self.shots)[:, None]

    def excess(self, values: Array) -> tuple[Array, Array]:
        """At each setting: the observed mean of `values` less the expected, and its precision."""
        centred = self.centred(values)
        variances = np.sum(self.expected * centred**2, axis=1) / self.shots**2
        precisions = np.divide(1, variances, out=np.zeros(len(variances)), where=variances > 1e-30)
        return np.sum(self.counts * centred, axis=1) / self.shots, precisions


def impossible_moments(fit: FinishedFit) -> list[Finding]:
    """The means or the variances of some mode's quadratures are those of no state."""
    findings = []
    for mode in _modes(fit):
        whose = f"Part {mode.number}: " * (len(mode.whole.parts) > 1)
        if broken := _forbidden_harmonics(mode):
            findings.append(
                fitting.IMPOSSIBLE_HARMONICS(
                    f"{whose}No state depends on the angle as these quadratures do: "
                    f"{', and '.join(broken)}."
                )
            )
        if (short := _below_uncertainty(mode)) is not None:
            findings.append(
                reading.BELOW_VACUUM(
                    f"{whose}No state has these variances: before the stated loss and noise, they "
                    f"fall {short[0]:.1%} ± {short[1]:.1%} short of the uncertainty relation.",
                    "Check the vacuum's variance, the efficiency and the noise, and state their "
                    "errors, as in 0.80+-0.02.",
                )
            )
    return findings


def _modes(fit: FinishedFit) -> Iterator[_Mode]:
    """Each part whose counts are histograms of quadratures, or of I and Q."""
    answer, fock = fit.answer, fit.in_fock_basis
    if answer.problem.data.counts is None:
        return
    data = answer.problem.coarse
    assert data.counts is not None
    whole, place = data.measurement, 0
    for number, part in enumerate(whole.parts):
        own, place, where = place, place + len(part.space.dims), part.geometry()
        if not isinstance(where, Histograms | Pixels):
            continue
        shape = part.shape if isinstance(where, Histograms) else (1, part.size)
        if not isinstance(joint := whole.geometry(), Combinations):
            yield _Mode(whole, number, data.counts.reshape(shape), answer.rho, answer.space)
        elif data.shots is not None and data.shots.sum() <= data.counts.sum():
            # Had some shots been lost, the other parts' windows would select among this part's.
            outcomes = joint.indices(np.arange(whole.size))[number]
            counts = np.bincount(outcomes, data.counts.ravel(), part.size).reshape(shape)
            reduced = fock.space.ptrace(fock.normalised(), own)
            yield _Mode(whole, number, counts, reduced, Space.mode(len(reduced)))


def _centres(edges: Array) -> Array:
    """The middle of each bin, or the finite edge of one that is open."""
    finite = edges[np.abs(edges) < 1e6]
    edges = np.clip(edges, finite.min(initial=0), finite.max(initial=0))
    return (edges[1:] + edges[:-1]) / 2


def _harmonics(angles: Array, orders: tuple[int, ...]) -> Array:
    """The columns cos kθ and sin kθ for each order k; for k = 0, one constant."""
    waves = [wave(k * angles) for k in orders for wave in ((np.cos, np.sin) if k else (np.cos,))]
    return np.transpose(waves)


def _forbidden_harmonics(mode: _Mode) -> list[str]:
    """In words, which of the means and the variances have harmonics that they cannot have."""
    if not isinstance(where := mode.detector.geometry(), Histograms):
        return []
    effects = (name for one in mode.whole.inexact.values() for name in one.effects)
    has_open_offset = any(name in ("shift", f"shift:{mode.number}") for name in effects)
    x, found = mode.centred(_centres(where.edges)), []
    means, precisions = mode.excess(x)
    allowed = (0, 1) if has_open_offset else (1,)
    chance, smooth, forbidden = _score_test(where.angles, means, precisions, allowed, _NOT_IN_MEANS)
    if chance < FALSE_ALARM_RATE / 2:
        found.append(
            f"their means depart from a cosine by {_rms(forbidden, mode):.2g} rms, where the "
            "vacuum's standard deviation is 0.71"
        )
    squares, precisions = mode.excess(x**2)
    variances = np.sum(mode.expected * x**2, axis=1) / mode.shots
    excess = squares - smooth**2
    chance, _, forbidden = _score_test(where.angles, excess, precisions, (0, 2), _NOT_IN_VARIANCES)
    if chance < FALSE_ALARM_RATE / 2:
        share = _rms(forbidden / np.maximum(variances, 1e-300), mode)
        found.append(f"their variances depart from those of an ellipse by {share:.1%} rms")
    return found


def _rms(values: Array, mode: _Mode) -> float:
    return float(np.sqrt(np.average(values**2, weights=mode.counts.sum(axis=1))))


def _score_test(
    angles: Array,
    values: Array,
    precisions: Array,
    allowed: tuple[int, ...],
    forbidden: tuple[int, ...],
) -> tuple[float, Array, Array]:
    """Whether `values` need the `forbidden` harmonics besides the `allowed` ones.

    Returns the chance of so large a fall in χ² if they do not, the fit with all the harmonics, and
    what the forbidden ones add to it.
    """
    roots, fits, ranks = np.sqrt(precisions), [], []
    for orders in (allowed, allowed + forbidden):
        design = _harmonics(angles, orders)
        solution, _, rank, _ = np.linalg.lstsq(roots[:, None] * design, roots * values, _ROUNDING)
        fits.append(design @ solution * (precisions > 0))
        ranks.append(rank)
    added, freedom = fits[1] - fits[0], ranks[1] - ranks[0]
    return float(chdtrc(freedom, precisions @ added**2)) if freedom > 0 else 1.0, fits[1], added


def _below_uncertainty(mode: _Mode) -> tuple[float, float] | None:
    """By what share the covariance V falls short of det V ≥ 1/4, with its error; None if it obeys.

    That relation says that Tr(GV) ≥ 1 for every positive G whose determinant is 1, which is linear
    in the data. G is the one that comes closest to it for the fit.
    """
    fitted = Moments.of(mode.rho, mode.space).covariance
    metric = np.sqrt(np.linalg.det(fitted)) * np.linalg.inv(fitted)
    if (values := _weights_for(metric, mode)) is None:
        return None
    weights = mode.centred(values) / mode.shots[:, None]
    shortfall = float(1 - np.sum(metric * fitted) - np.sum(weights * mode.counts))
    variance = float(np.sum(weights**2 * mode.expected))
    for one in mode.whole.inexact.values():
        if shortfall <= MIN_SIGNIFICANCE * np.sqrt(variance):
            break
        for sign in (1, -1):
            changes = {name: sign * one.sigma * slope for name, slope in one.effects.items()}
            if mode.whole.can_move(changes):
                variance += np.sum(weights * mode.expected_by(mode.whole.moved(changes))) ** 2
                break
    error = float(np.sqrt(variance))
    return (shortfall, error) if shortfall > max(MIN_SIGNIFICANCE * error, _ROUNDING) else None


def _weights_for(metric: Array, mode: _Mode) -> Array | None:
    """Values of the bins whose means, summed over the settings, change as Tr(metric·V) does.

    None if there are fewer than three angles, which leave V open.
    """
    where = mode.detector.geometry()
    if isinstance(where, Pixels):
        grid = np.meshgrid(_centres(where.re_edges), _centres(where.im_edges))
        r = np.array([mode.centred(np.sqrt(2) * axis.reshape(1, -1)) for axis in grid])
        return np.einsum("iab,ij,jab->ab", r, metric, r)
    assert isinstance(where, Histograms)
    squares = mode.centred(_centres(where.edges)) ** 2
    design = _harmonics(where.angles, (0, 2))
    weighted = design.T * mode.excess(squares)[1]
    spectrum = np.linalg.eigvalsh(information := weighted @ design)
    if spectrum[0] <= _ROUNDING**2 * spectrum[-1]:
        return None
    # The variance at θ is h₀ + h₁ cos 2θ + h₂ sin 2θ, with V = [[h₀ + h₁, h₂], [h₂, h₀ − h₁]].
    slopes = [metric.trace(), metric[0, 0] - metric[1, 1], 2 * metric[0, 1]]
    per_angle = np.linalg.solve(information, slopes) @ weighted
    return per_angle[:, None] * squares / getattr(mode.detector, "efficiency", 1.0)
