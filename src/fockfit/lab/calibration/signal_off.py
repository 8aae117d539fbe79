"""What a signal-off record shows besides its offset and its power, with the errors of its size.

The amplifier's noise has no phase of its own. So if I and Q differ in width or are correlated, that
is the mixer's doing: an imbalance and a skew, which act on the signal too. With those undone, the
record is the distribution of the noise, by which the state's own is blurred.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.special import chdtri, ndtr

from fockfit.calibration import Calibration, Parameter
from fockfit.checks import Array
from fockfit.errors import InputError
from fockfit.estimation.diagnostics.fitted_parameters import MAX_DISAGREEMENT
from fockfit.findings import calibration
from fockfit.lab.calibration import chunks
from fockfit.lab.calibration.digitiser import Steps
from fockfit.lab.calibration.noise_mixture import likeliest_shape
from fockfit.lab.log import Log
from fockfit.measurements.amplifier import MAX_SKEW
from fockfit.measurements.noise_shape import (
    KURTOSIS,
    LIKE_THE_MIXER,
    OTHER_MOMENTS,
    ROUND_MOMENTS,
    THERMAL,
    Moment,
)

#: Single shots are counted on a lattice of this step, in standard deviations, which adds 0.1% to
#: their variance. It has so many steps to either side, and a shot beyond counts as at its end.
_STEP, _REACH = 0.125, 400
#: Sheppard's corrections need steps below this many standard deviations. At this one, what they
#: leave of the kurtosis is under the error of a million shots.
_COARSEST = 1.1
#: Rounding to steps of the width w adds this times w^k to the kth cumulant (Sheppard).
_ROUNDING = {4: -1 / 120, 6: 1 / 252}
#: Higher moments of fewer shots than this are too far from normal to have a standard error.
_FEWEST_SHOTS = 200
#: Enough for a window that ends two standard deviations from the centre.
_ROUNDS_OF_COMPLETION = 30


@dataclass(frozen=True)
class Noise:
    """The `counts` of a record at the `points` I + iQ, which lie `steps` apart along I and Q.

    `shots` is their number, which is infinite for densities.
    """

    points: Array
    counts: Array
    steps: Array
    shots: float

    @classmethod
    def of_shots(cls, i: Array, q: Array) -> "Noise":
        """Single shots, on a fine lattice that follows the steps of their digitiser."""
        origins, steps = np.transpose([_lattice(i), _lattice(q)])
        side = 2 * _REACH + 1
        counts = np.zeros(side**2)
        for part in chunks.of(i, side**2):
            column, row = (
                np.rint((x[part] - origin) / step).clip(-_REACH, _REACH).astype(int) + _REACH
                for x, origin, step in zip((i, q), origins, steps, strict=True)
            )
            counts += np.bincount(row * side + column, minlength=side**2)
        row, column = np.array(np.divmod(used := np.flatnonzero(counts), side)) - _REACH
        return cls(column * steps[0] + 1j * row * steps[1], counts[used], steps, len(i))

    def mean(self, values: Array) -> float:
        """The mean over the shots of something that has these `values` at the points."""
        return float(self.counts @ values / self.counts.sum())

    def mirrored(self, factors: Array) -> "Noise":
        """The record with I and Q multiplied by the signs of their `factors`."""
        across, up = np.sign(factors)
        return replace(self, points=across * self.points.real + 1j * up * self.points.imag)

    def centred(self) -> tuple[Array, Array]:
        """I and Q, less their means."""
        i, q = self.points.real, self.points.imag
        return i - self.mean(i), q - self.mean(q)

    def rounded_out(self) -> "Noise":
        """The record with the mean 0, the power 1, and equally wide, uncorrelated I and Q."""
        i, q = self.centred()
        q = q - i * self.mean(i * q) / self.mean(i * i)
        widths = np.sqrt([2 * self.mean(i * i), 2 * self.mean(q * q)])
        return Noise(
            i / widths[0] + 1j * q / widths[1], self.counts, self.steps / widths, self.shots
        )


def _lattice(x: Array) -> tuple[float, float]:
    """A point of the lattice near the mean of `x`, and its step."""
    middle, step = float(x.mean()), _STEP * float(x.std())
    if (steps := Steps.of(x)) is None:
        return middle, step
    count = max(round(step / steps.size), 1)
    nearest = round((middle - steps.origin) / steps.size) + (count - 1) / 2
    return steps.origin + nearest * steps.size, count * steps.size


def beyond_the_window(re: Array, im: Array, counts: Array) -> tuple[Array, Array, Array, float]:
    """The edges and the counts of a histogram of noise, with the tails that its window cut off.

    Without them the noise would look too weak, flat-topped, and unbalanced if the window is not
    square. They are those of the Gaussian that the completed histogram has, found by iteration.

    Last comes the number of shots that would give the power as well without a window. Fisher's
    information on it is the number of shots times the variance of |z|² among them.
    """
    edges, inside = [], []
    for own in (im, re):  # each is doubled
        extra = np.median(np.diff(own)) * np.arange(1, len(own) // 2 + 1)
        edges.append(np.r_[own[0] - extra[::-1], own, own[-1] + extra])
        inside.append(slice(len(extra), len(extra) + len(own) - 1))
    whole = np.zeros([len(own) - 1 for own in edges])
    whole[tuple(inside)] = counts
    places = np.reshape(np.meshgrid(*((e[1:] + e[:-1]) / 2 for e in edges), indexing="ij"), (2, -1))
    areas = np.outer(*map(np.diff, edges))
    for _ in range(_ROUNDS_OF_COMPLETION):
        total, weights = whole.sum(), whole.ravel()
        offsets = places - (places @ weights / total)[:, None]
        precision = np.linalg.pinv((offsets * weights) @ offsets.T / total)
        powers = np.sum(offsets * (precision @ offsets), axis=0).reshape(areas.shape) / 2
        whole = areas * np.exp(-powers)
        whole *= total / whole.sum()
        whole[tuple(inside)] = counts
        if whole.sum() - total < 0.01:  # shots
            break
    seen, all_over = (
        np.sum(weights * (values - np.average(values, weights=weights)) ** 2)
        for values, weights in ((powers[tuple(inside)], counts), (powers, whole))
    )
    return edges[1], edges[0], whole, float(whole.sum() * seen / all_over) if seen else total


def skew_of(noise: Noise, variances: Array, unclipped: float = 1.0) -> float:
    """The skew in radians, whose sine is the correlation of I and Q, which have these `variances`.

    Clipping lowers the covariance of Gaussian noise by the share `unclipped` of the shots that it
    leaves alone (Stein's lemma). Rounding leaves it as it is.
    """
    i, q = noise.centred()
    correlation = noise.mean(i * q) / np.sqrt(variances.prod()) / unclipped
    if not abs(correlation) < np.sin(MAX_SKEW):
        raise InputError(
            f"In the record of --signal-off, I and Q have a correlation of {correlation:.2f}, so "
            "they are not two quadratures of noise. Check --re and --im, and that the signal was "
            "off."
        )
    return float(np.arcsin(correlation))


def relative_errors(noise: Noise) -> tuple[float, float]:
    """The standard errors of the power, as a share of it, and of the imbalance and the skew.

    They are those of the means of |z|² and of Re z² or Im z², and 1/√N for thermal noise. Heavier
    tails raise them.
    """
    fourth = max(noise.mean(np.abs(noise.rounded_out().points) ** 4), 2)
    return float(np.sqrt((fourth - 1) / noise.shots)), float(np.sqrt(fourth / 2 / noise.shots))


def linear_if_small(value: float, sigma: float) -> Parameter:
    """A measured flaw. One that chance could give is left out of the operators, which are quicker.

    The parameter then has the value 0. The intervals correct for what was measured to first order,
    so that nothing rests on which side of the line a record falls.
    """
    if abs(value) <= MAX_DISAGREEMENT * sigma:
        return Parameter(0.0, sigma, stated=value)
    return Parameter(value, sigma)


def shape_of(noise: Noise, noise_photons: float, log: Log) -> tuple[Array | None, Calibration]:
    """The shape of the noise, or None if it is thermal, and the moments that have an error.

    The simplest shape is taken that has all the record's moments within their errors: thermal
    noise, thermal noise whose power varies from shot to shot, or any mixture of displaced thermal
    noises. The kurtosis always keeps its error, since g² rests on it directly.
    """
    noise = noise.rounded_out()
    if noise.shots < _FEWEST_SHOTS or noise.steps.max() > _COARSEST * np.sqrt(0.5):
        log.assume("The signal-off record is too short or too coarse to show the noise's shape.")
        return None, {}
    rounding = float(np.sum(noise.steps**2) / 12)
    measured = {one: _measured(one, noise, rounding) for one in ROUND_MOMENTS + OTHER_MOMENTS}

    def misfit(shape: Array) -> float:
        return max(abs(value - one.of(shape)) / sigma for one, (value, sigma) in measured.items())

    def parameters(shape: Array, moments: tuple[Moment, ...]) -> Calibration:
        """As in `linear_if_small`, the intervals correct for what `shape` misses."""
        return {
            one.name: Parameter(one.of(shape), sigma, effects={one.name: 1.0}, stated=value)
            for one in moments
            for value, sigma in [measured[one]]
        }

    if misfit(THERMAL) <= MAX_DISAGREEMENT:
        return None, parameters(THERMAL, (KURTOSIS,))
    kurtosis = "its excess kurtosis is {:.3g} ± {:.2g}".format(*measured[KURTOSIS])
    narrowest = (1 - rounding) / (1 + noise_photons) + rounding  # the vacuum's own noise
    for is_round in (True, False):
        shape = likeliest_shape(noise.points, noise.counts, narrowest, is_round)
        shape[:, 1:3] /= np.sqrt(1 - rounding)
        shape[:, 3] = (shape[:, 3] - rounding) / (1 - rounding)
        if misfit(shape) <= MAX_DISAGREEMENT:
            log.assume(
                f"The noise is not thermal: {kurtosis}. Its shape was taken from the signal-off "
                f"record, as a mixture of {len(shape)} Gaussians."
            )
            return shape, parameters(shape, ROUND_MOMENTS + (() if is_round else OTHER_MOMENTS))
    log.warn(
        calibration.NOISE_NOT_MODELLED(
            f"The signal-off record is {misfit(THERMAL):.0f} standard errors from thermal noise "
            f"({kurtosis}), and no amplifier with {noise_photons:.3g} noise photons gives it. The "
            "noise was taken as thermal, which can fake a non-classical state."
        )
    )
    return None, {}


def asymmetry_from_noise(mixer: dict[str, float], moments: Calibration) -> Calibration:
    """The share of the imbalance and the skew in `mixer` that may be the noise's own.

    Noise whose higher `moments` have a direction, as that of a jumping offset does, can be wider in
    that direction too. The record cannot tell this from the mixer's doing, which distorts the
    signal as well. So the share is anything from 0 to 1, which is taken as 0.5 ± 0.5.
    """
    others = [moments[one.name] for one in OTHER_MOMENTS if one.name in moments]
    if not any(abs(one.centre) > MAX_DISAGREEMENT * one.sigma for one in others):
        return {}
    effects = {name: -size for name, size in mixer.items()}
    effects |= {LIKE_THE_MIXER[name].name: size for name, size in mixer.items()}
    return {"asymmetry_from_noise": Parameter(0.0, 0.5, effects=effects, stated=0.5)}


def _measured(moment: Moment, noise: Noise, rounding: float) -> tuple[float, float]:
    """A moment and its standard error, as they were before the shots were rounded to a lattice."""
    values, order = moment.of_gaussians(noise.points, 0.0), moment.m + moment.n
    mean = noise.mean(values)
    variance = max(noise.mean((values - mean) ** 2), moment.thermal_variance)
    if not moment.is_imaginary:  # the polynomial starts with I^order + i^(m − n)·Q^order
        signs = np.array([1, (1j ** (moment.m - moment.n)).real])
        mean -= _ROUNDING.get(order, 0.0) * float(signs @ noise.steps**order)
    scale = (1 - rounding) ** (-order / 2)
    return mean * scale, float(np.sqrt(variance / noise.shots)) * scale


def check_independence(modes: list[tuple[Array, Array]], log: Log) -> None:
    """Warn if the noises (I, Q) of two modes, which were recorded together, are correlated.

    For independent noises, N times the sum of the four squared correlations is χ² with four degrees
    of freedom.
    """
    channels, count = [x for mode in modes for x in mode], len(modes[0][0])
    means, products = np.array([x.mean() for x in channels]), np.zeros((len(channels),) * 2)
    for part in chunks.of(channels[0]):
        rows = np.array([x[part] for x in channels]) - means[:, None]
        products += rows @ rows.T
    squares = products**2 / np.outer(products.diagonal(), products.diagonal())
    pairs = list(combinations(range(len(modes)), 2))
    for first, second in pairs:
        total = squares[2 * first : 2 * first + 2, 2 * second : 2 * second + 2].sum()
        if count * total > chdtri(4, 2 * ndtr(-MAX_DISAGREEMENT) / len(pairs)):
            log.warn(
                calibration.CORRELATED_NOISE(
                    f"With the signal off, modes {first} and {second} have a correlation of "
                    f"{np.sqrt(total / 2):.3f} ± {count**-0.5:.3f}. The fit takes their noises as "
                    "independent, and so puts that correlation into the state."
                )
            )
