"""The mixture of Gaussians under which a record of noise is likeliest.

The Gaussians are taken from a fixed list, so that only their weights are unknown, and the
likelihood is concave in those. Its maximum leaves most of them at zero. The lists need only be fine
enough for the test that the caller makes of the result.
"""

import numpy as np

from fockfit.checks import Array
from fockfit.measurements.noise_shape import Moment

#: Neighbouring variances differ by this factor. Mixing two adds at most 0.005 to the kurtosis.
_VARIANCE_STEP = 1.1
#: Gaussians that are off centre have these variances. The rest of the power sets their distance
#: from the centre, which is multiplied by each of `_RADII`, in `_DIRECTIONS` directions.
_DISPLACED_VARIANCES, _RADII, _DIRECTIONS = (0.15, 0.35, 0.6, 0.8, 0.92), (0.6, 1.0, 1.6, 2.5), 12
#: The sum of the weights, the mean and the covariance are held this many times more tightly than
#: the record's size would hold them. The rest of the calibration takes them from the record.
_TIGHTNESS = 100.0
_HELD = [
    Moment(0, 0),
    Moment(1, 1),
    *(Moment(m, 0, part) for m in (1, 2) for part in (False, True)),
]
#: Newton's method ends after so many steps, or when one gains less than this in ln L.
_MAX_STEPS, _MIN_GAIN = 60, 0.01


def likeliest_shape(points: Array, counts: Array, narrowest: float, is_round: bool) -> Array:
    """The shape of noise that gave `counts` shots at the `points`, which have the power 1.

    No Gaussian has a variance below `narrowest`. If it `is_round`, all lie at the centre.
    """
    centres, variances = _gaussians(narrowest, float(np.abs(points).max()), is_round)
    densities = np.exp(-(np.abs(points[:, None] - centres) ** 2) / variances) / variances
    tightness = _TIGHTNESS * np.sqrt(counts.sum())
    held = tightness * np.array([one.of_gaussians(centres, variances) for one in _HELD])
    weights = _likeliest_weights(densities, counts, held, tightness * np.eye(len(held))[0])
    used = weights > 1e-3 / counts.sum()
    return np.c_[weights / weights[used].sum(), centres.real, centres.imag, variances][used]


def _gaussians(narrowest: float, furthest: float, is_round: bool) -> tuple[Array, Array]:
    """The centres and the variances. The widest Gaussian readily gives the `furthest` shot."""
    ends = np.log([max(narrowest, 0.05), max(furthest**2 / 2, 2)]) / np.log(_VARIANCE_STEP)
    variances = np.r_[narrowest, _VARIANCE_STEP ** np.arange(np.ceil(ends[0]), ends[1])]
    centres = np.zeros(len(variances), complex)
    turns = np.exp(2j * np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS)
    for variance in () if is_round else np.unique(np.maximum(_DISPLACED_VARIANCES, narrowest)):
        rings = np.outer(_RADII, turns).ravel() * np.sqrt(max(1 - variance, 0))
        centres, variances = np.r_[centres, rings], np.r_[variances, np.full(len(rings), variance)]
    return centres, variances


def _likeliest_weights(densities: Array, counts: Array, held: Array, wanted: Array) -> Array:
    """The w ≥ 0 with the greatest Σ counts·ln(densities·w) − ‖held·w − wanted‖²/2.

    To second order about the present densities p, the first term is a constant less
    ‖√counts·(densities·w/p − 2)‖²/2. So each step of Newton's method is a non-negative
    least-squares problem.
    """
    from scipy.optimize import nnls

    def merit(weights: Array) -> float:
        logs = np.log(np.maximum(densities @ weights, 1e-300))
        return float(counts @ logs - np.sum((held @ weights - wanted) ** 2) / 2)

    weights, roots = np.full(densities.shape[1], 1 / densities.shape[1]), np.sqrt(counts)
    for _ in range(_MAX_STEPS):
        rows = densities * (roots / np.maximum(densities @ weights, 1e-300))[:, None]
        system = np.c_[np.r_[held, rows], np.r_[wanted, 2 * roots]]
        triangle = np.asarray(np.linalg.qr(system, mode="r"))  # the same problem in fewer rows
        aim = nnls(triangle[:, :-1], triangle[:, -1], maxiter=100 * len(weights))[0]
        before = merit(weights)
        weights = max((weights + (aim - weights) / 2**k for k in range(8)), key=merit)
        if merit(weights) < before + _MIN_GAIN:
            break
    return weights
