"""The clouds that a qubit's raw readings form: where to part them, and how far they overlap.

The readings are real numbers, or points I + iQ. They are described as a mixture of Gaussians, each
with a weight, a centre and a covariance of its own, which is fitted by expectation-maximisation.
Two clouds give a threshold, and the share of each that lies on the wrong side of it is an error of
the readout. A qubit that flips before it is read lands in the wrong cloud, and cannot be seen here.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtr

from fockfit.calibration import Uncertain
from fockfit.checks import Array

#: The readings are sorted into this many bins along each axis: for real ones, and for I and Q.
#: A cloud is then several bins wide, unless the clouds are too far apart to overlap at all.
_BINS = {1: 512, 2: 96}
#: At each end, this share of the readings is left out of the range, so that glitches cannot set it.
_STRAY = 1e-3
#: One more cloud must lower the deviance by this much. For its 3 to 6 parameters, chance gives
#: that less than once in 10,000.
MIN_DEVIANCE_GAIN = 30.0
#: Clouds are distinct if their centres lie this many of the wider one's standard deviations apart.
#: Two equal Gaussians that are closer than 2 have a single peak. A cloud that is only skewed, or
#: has long tails, stays below it. tests/measurements/test_clouds.py has such cases.
MIN_SEPARATION = 2.0
#: A cloud between two others is no state of its own if it is this many times as wide as they are.
_BRIDGE_WIDTH = 1.5
#: A cloud with less than this share of the readings is not counted, as it could change no
#: probability by more than that.
MIN_SHARE = 0.002
#: The steps of expectation-maximisation for each first guess, and at most for the best of them. It
#: ends when a step gains less than `_SETTLED` in deviance, where 1 is a standard error's worth.
_FIRST_STEPS, _MOST_STEPS, _SETTLED = 25, 600, 1e-3
_NEGLIGIBLE_ERROR = 1e-9  # of a readout: less than any number of shots resolves


@dataclass(frozen=True)
class _Histogram:
    """The occupied bins, each at the mean of its readings [bin, axis]."""

    points: Array
    counts: Array
    #: The covariance of the readings within a bin, which the points lack.
    blur: Array
    #: The width of a bin or the step of a digitiser, whichever is coarser. It is 0 if there are
    #: no more values than there can be clouds, as when the readings have been sorted already.
    resolution: float

    @classmethod
    def of(cls, readings: Array) -> "_Histogram":
        bins = _BINS[readings.shape[1]]
        low, high = np.quantile(readings, [_STRAY, 1 - _STRAY], axis=0)
        span = np.maximum(high - low, 1e-3 * (high - low).max()) if (high > low).any() else 1.0
        width = np.broadcast_to(1.6 * span / bins, low.shape)
        place = np.floor((readings - (low + high) / 2) / width + bins / 2)
        inside = ((place >= 0) & (place < bins)).all(axis=1)
        cell = np.ravel_multi_index(tuple(place[inside].astype(int).T), (bins,) * len(low))
        counts = np.bincount(cell)
        sums = np.array([np.bincount(cell, axis) for axis in readings[inside].T]).T
        occupied = counts > 0
        steps = [np.diff(np.unique(axis)) for axis in readings[:10_000].T]
        coarsest = max([*width, *(own.min() for own in steps if len(own))])
        points, resolution = (
            sums[occupied] / counts[occupied, None],
            coarsest * (occupied.sum() > 3),
        )
        return cls(points, counts[occupied], np.diag(width**2 / 12), float(resolution))


@dataclass(frozen=True)
class _Mixture:
    """Gaussians with `weights` [cloud], `centres` [cloud, axis] and `covariances`."""

    weights: Array
    centres: Array
    covariances: Array

    def log_densities(self, points: Array) -> Array:
        """ln(weight · density) of each cloud at each point, indexed [cloud, point]."""
        apart = points - self.centres[:, None]
        squares = np.sum(apart @ np.linalg.inv(self.covariances) * apart, axis=2)
        volumes = np.linalg.slogdet(2 * np.pi * self.covariances)[1]
        return (np.log(self.weights) - volumes / 2)[:, None] - squares / 2

    def deviance(self, seen: _Histogram) -> float:
        """−2 ln L, but for a constant."""
        return -2 * float(seen.counts @ logsumexp(self.log_densities(seen.points), axis=0))

    @classmethod
    def of_shares(cls, seen: _Histogram, shares: Array) -> "_Mixture":
        """The moments of clouds that each have these `shares` [cloud, bin] of the readings."""
        counts = shares * seen.counts + 1e-300
        totals = counts.sum(axis=1)
        centres = counts @ seen.points / totals[:, None]
        apart = seen.points - centres[:, None]
        scatter = (apart * counts[:, :, None]).swapaxes(1, 2) @ apart / totals[:, None, None]
        return cls(totals / totals.sum(), centres, scatter + seen.blur)

    def shares(self, points: Array) -> tuple[Array, Array]:
        """Each cloud's share [cloud, point] in the density, and the logarithm of that density."""
        logs = self.log_densities(points)
        relative = np.exp(logs - (top := logs.max(axis=0)))
        return relative / relative.sum(axis=0), top + np.log(relative.sum(axis=0))

    def improved(self, seen: _Histogram, steps: int) -> "_Mixture":
        """After at most so many steps of expectation-maximisation."""
        mixture, last = self, np.inf
        for _ in range(steps):
            shares, logs = mixture.shares(seen.points)
            if last - (deviance := -2 * seen.counts @ logs) < _SETTLED:
                break
            mixture, last = self.of_shares(seen, shares), deviance
        return mixture

    def with_one_more(self, seen: _Histogram) -> "_Mixture":
        """The best fit with one more cloud.

        It starts from each cloud cut in two across its longest axis, at the centre and far out on
        either side, and from a new cloud where this mixture falls furthest short of the readings.
        """
        shares, logs = self.shares(seen.points)
        taken = []
        for cloud, centre in enumerate(self.centres):
            variances, axes = np.linalg.eigh(self.covariances[cloud])
            along = (seen.points - centre) @ axes[:, -1] / np.sqrt(variances[-1])
            beyond = (along > 0, along > 1.5, along < -1.5)
            own = shares * (np.arange(len(shares)) == cloud)[:, None]
            taken += [own * side for side in beyond]
        expected = np.log(seen.counts.sum() * np.sqrt(np.linalg.det(12 * seen.blur))) + logs
        worst = seen.points[np.argmax(seen.counts * (np.log(seen.counts) - expected))]
        variance = np.trace(self.covariances, axis1=1, axis2=2).min()
        taken.append(shares * (np.sum((seen.points - worst) ** 2, axis=1) < variance))
        starts = [np.vstack([shares - part, part.sum(axis=0)]) for part in taken]
        tried = [self.of_shares(seen, start).improved(seen, _FIRST_STEPS) for start in starts]
        return min(tried, key=lambda one: one.deviance(seen)).improved(seen, _MOST_STEPS)

    def along(self, direction: Array) -> tuple[Array, Array]:
        """The clouds' centres and standard deviations along a unit vector."""
        return self.centres @ direction, np.sqrt(self.covariances @ direction @ direction)

    def has_bridge(self) -> bool:
        """Whether the smallest of three clouds only fills the gap between the other two.

        A qubit that decays while it is read leaves such readings. Unlike a state of its own, they
        are spread widely or form no peak.
        """
        if len(self.weights) < 3:
            return False
        middle, first, second = np.argsort(self.weights)
        line = self.centres[second] - self.centres[first]
        centres, widths = self.along(direction := line / np.linalg.norm(line))
        aside = self.centres[middle] - self.centres[first]
        aside = np.linalg.norm(aside - (aside @ direction) * direction)
        if aside > widths[middle] or not centres[first] < centres[middle] < centres[second]:
            return False
        around = self.centres[middle] + widths[middle] * np.outer([-1, 0, 1], direction)
        is_peak = np.argmax(self.shares(around)[1]) == 1
        return not is_peak or widths[middle] > _BRIDGE_WIDTH * widths[[first, second]].max()

    def are_distinct(self, resolution: float) -> bool:
        """Whether every cloud holds `MIN_SHARE`, and is `MIN_SEPARATION` from all the others.

        None counts as narrower than the `resolution`, or each step of a digitiser would be one.
        """
        for first, second in zip(*np.triu_indices(len(self.weights), 1), strict=True):
            apart = self.centres[first] - self.centres[second]
            if (distance := np.linalg.norm(apart)) <= MIN_SEPARATION * resolution:
                return False
            if distance < MIN_SEPARATION * self.along(apart / distance)[1][[first, second]].max():
                return False
        return bool(self.weights.min() >= MIN_SHARE) and not self.has_bridge()


@dataclass(frozen=True)
class Clouds:
    """One, two or three clouds, seen along the `direction` in which the two largest lie apart.

    Those two come first, the lower one before the upper one.
    """

    #: A complex number of modulus 1, whose larger part is positive. It is 1 for real readings.
    direction: complex
    weights: Array
    centres: Array
    widths: Array
    #: The number of readings that were fitted.
    size: int

    @classmethod
    def of(cls, readings: Array) -> "Clouds":
        """The clouds of finite `readings`, which are real or I + iQ.

        >>> rng = np.random.default_rng(1)
        >>> clouds = Clouds.of(rng.normal(rng.choice([-1.0, 3.0], 100_000), 1))
        >>> len(clouds.weights), round(clouds.threshold, 1)
        (2, 1.0)
        """
        is_complex = np.iscomplexobj(readings)
        seen = _Histogram.of(
            np.c_[readings.real, readings.imag] if is_complex else readings[:, None]
        )
        mixture = last = _Mixture.of_shares(seen, np.ones((1, len(seen.counts))))
        for _ in range(min(2, len(seen.counts) - 1)):
            more = last.with_one_more(seen)
            if last.deviance(seen) - more.deviance(seen) < MIN_DEVIANCE_GAIN:
                break
            mixture, last = more if more.are_distinct(seen.resolution) else mixture, more
        order = np.argsort(-mixture.weights)
        if len(order) > 1:
            direction = mixture.centres[order[0]] - mixture.centres[order[1]]
        else:
            direction = np.linalg.eigh(mixture.covariances[0])[1][:, -1]
        direction = direction / direction[np.argmax(np.abs(direction))]
        direction /= np.linalg.norm(direction)
        centres, widths = mixture.along(direction)
        order[:2] = order[:2][np.argsort(centres[order[:2]])]
        fitted = mixture.weights[order], centres[order], widths[order]
        return cls(complex(*direction), *fitted, int(seen.counts.sum()))

    def projected(self, readings: Array) -> Array:
        """Where `readings` lie along the direction."""
        return (readings * np.conj(self.direction)).real if self.direction != 1 else readings.real

    @property
    def threshold(self) -> float:
        """The point that is equally many widths from both clouds; the centre of a single one."""
        return float(np.average(self.centres[:2], weights=1 / self.widths[:2]))

    def densities(self, x: Array) -> Array:
        """Each cloud's weight times its density at `x`, indexed [cloud, x]."""
        z = (x - self.centres[:, None]) / self.widths[:, None]
        return (self.weights / self.widths)[:, None] * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)

    def beyond(self, threshold: float) -> Array:
        """The share of the lower cloud that lies above `threshold`, and of the upper one below."""
        return ndtr(np.array([1, -1]) * (self.centres[:2] - threshold) / self.widths[:2])

    def overlap(self, readings: Array) -> tuple[float | Uncertain, ...]:
        """The two shares that lie `beyond` the clouds' own threshold, with their errors.

        Each is Φ(−d), where d is the cloud's distance from the threshold in its own widths. Its
        error follows from the Fisher information of the mixture. The two errors are correlated,
        and a fit takes them as independent, so both are widened by √(1 + |correlation|). To that
        is added, in quadrature, what the Gaussians miss of the `readings` between the two centres.
        """
        sides = np.array([1, -1])
        distances = sides * (self.threshold - self.centres[:2]) / self.widths[:2]
        slopes = np.zeros((2, 3 * len(self.weights) - 1))  # by centres and widths, in widths
        for cloud, (side, distance) in enumerate(zip(sides, distances, strict=True)):
            height = np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi)
            slopes[cloud, [cloud, len(self.weights) + cloud]] = height * side, height * distance
        covariance = slopes @ np.linalg.pinv(self._information(), hermitian=True) @ slopes.T
        variances = covariance.diagonal()
        correlation = abs(covariance[0, 1]) / (np.sqrt(variances.prod()) or 1.0)
        sigmas = np.sqrt(variances * (1 + correlation) + self._misfit(readings) ** 2)
        return tuple(
            Uncertain(share, min(sigma, 0.2)) if share + sigma > _NEGLIGIBLE_ERROR else 0.0
            for share, sigma in zip(
                self.beyond(self.threshold).tolist(), sigmas.tolist(), strict=True
            )
        )

    def _information(self) -> Array:
        """Fisher's, of the centres and the widths in units of the widths, and of the weights."""
        x = np.sort(np.ravel(self.centres + self.widths * np.linspace(-7, 7, 281)[:, None]))
        z, own = (x - self.centres[:, None]) / self.widths[:, None], self.densities(x)
        unweighted = own / self.weights[:, None]
        derivatives = np.vstack([own * z, own * (z**2 - 1), unweighted[1:] - unweighted[0]])
        return self.size * (derivatives * np.gradient(x) / own.sum(axis=0)) @ derivatives.T

    def _misfit(self, readings: Array) -> float:
        """The share of the readings that the Gaussians miss in the middle third between them.

        A qubit that decays while it is read leaves a bridge there, which no Gaussian describes.
        Less than three standard errors count as nothing.
        """
        edges = self.threshold + np.array([-1, 1]) * (self.centres[1] - self.centres[0]) / 6
        below = ndtr((edges - self.centres[:, None]) / self.widths[:, None])
        expected = float(self.weights @ (below[:, 1] - below[:, 0]))
        along = self.projected(readings)
        excess = abs(float(np.mean((edges[0] < along) & (along < edges[1]))) - expected)
        return excess if excess > 3 * np.sqrt(expected / len(readings)) else 0.0
