"""The means and covariances of the modes, straight from homodyne or heterodyne shots.

They serve only to choose a frame, so they need be no more than roughly right. The shots are treated
as Gaussian, whatever the state is, and the moments are those of greatest likelihood. Least squares
on x² would be simpler, but would see only the wide quadrature of a squeezed state.

The likelihood is climbed by Fisher's scoring, which is Newton's method with the Fisher information
in place of the Hessian. `of_forms` serves any number of modes. The other two are its faster forms
for one mode.
"""

import numpy as np

from fockfit.checks import Array
from fockfit.maps.gaussian import Forms
from fockfit.spaces import Moments

#: The scoring stops once no variance changes by this share of itself, or after this many steps.
#: That is well below the standard error of a variance from a million shots, 1.4e-3.
_TOLERANCE, _MAX_STEPS = 1e-4, 40
#: One step may take at most this share off any variance, so that all stay positive.
_MAX_SHRINKING = 0.8
#: Settings that hold less than this share of the information on one moment that they hold on
#: another do not give the moments: for one mode's angles, and in general. A fit then gives them.
_MIN_ANGLE_SPREAD, _MIN_INFORMATION_RATIO = 1e-3, 1e-4
_MAX_SETTINGS = 20_000  # more single shots are thinned to this many, which give a variance to 1%


def of_forms(forms: Forms, counts: Array) -> Moments | None:
    """The moments before the detectors, if each outcome of `forms` came up `counts` times.

    Outcomes with the same gains and widths are one setting, of which only the mean and the mean
    square matter. It is None if the settings leave some moment open.
    """
    described = np.c_[forms.gains.reshape(len(counts), -1), forms.widths.round(9)]
    # Irrational weights turn each row into one number, which is far quicker to sort.
    labels = (described * np.sqrt(np.arange(2, described.shape[1] + 2) + np.pi)).sum(axis=1)
    _, first, setting = np.unique(labels, return_index=True, return_inverse=True)
    shots = np.bincount(setting, counts)

    def average(values: Array) -> Array:
        columns = values.reshape(len(values), -1).T
        totals = np.transpose([np.bincount(setting, counts * column) for column in columns])
        return (totals / shots[:, None]).reshape(-1, *values.shape[1:])

    kept = slice(None, None, len(first) // _MAX_SETTINGS + 1)
    means, squares = average(forms.outcomes)[kept], average(_outer(forms.outcomes))[kept]
    return _fisher_scoring(forms[first[kept]], shots[kept] / shots[kept].sum(), means, squares)


def _outer(vectors: Array) -> Array:
    return vectors[:, :, None] * vectors[:, None]


def _fisher_scoring(settings: Forms, shares: Array, means: Array, squares: Array) -> Moments | None:
    """The mean μ and covariance V of r under which the settings' outcomes are likeliest.

    A setting with the gains G has outcomes of the mean Gμ and the covariance C = G V Gᵀ + noise.
    With P = Gᵀ C⁻¹ G, the information on V is Tr(P δV P δV), and the score is Gᵀ C⁻¹ (S − C) C⁻¹ G,
    where S is the observed scatter about Gμ. Both are averaged over the settings with their
    `shares` of the shots. For a given V, μ follows by weighted least squares.
    """
    gains, size = settings.gains, settings.gains.shape[2]
    rows, columns = np.triu_indices(size)
    units = np.zeros((len(rows), size, size))
    units[np.arange(len(rows)), rows, columns] = units[np.arange(len(rows)), columns, rows] = 1
    mean = np.zeros(size)
    covariance = np.eye(size) * max(shares @ np.trace(squares - _outer(means), 0, 1, 2), 1.0)
    for step in range(_MAX_STEPS):
        spread = settings.spread(covariance)
        weighted = gains.swapaxes(1, 2) @ np.linalg.inv(spread)
        precisions = (weighted @ gains).reshape(len(shares), -1)
        pairs = ((precisions.T * shares) @ precisions).reshape((size,) * 4)
        information = np.einsum("iab,bcda,jcd->ij", units, pairs, units, optimize=True)
        if step == 0 and np.linalg.cond(information) > 1 / _MIN_INFORMATION_RATIO:
            return None
        weighted_means = np.einsum("k,kri,ki->r", shares, weighted, means)
        mean = np.linalg.solve((shares @ precisions).reshape(size, size), weighted_means)
        excess = squares - _outer(means) + _outer(means - gains @ mean) - spread
        score = np.tensordot(shares, weighted @ excess @ weighted.swapaxes(1, 2), 1)
        change = np.tensordot(np.linalg.solve(information, np.tensordot(units, score)), units, 1)
        relative = np.linalg.eigvals(np.linalg.solve(covariance, change)).real
        covariance = covariance + change * _MAX_SHRINKING / max(_MAX_SHRINKING, -relative.min())
        if np.abs(relative).max() < _TOLERANCE or np.linalg.cond(covariance) > 1e8:
            break
    return Moments(mean, covariance)


def of_quadratures(
    angles: Array, x: Array, widths: Array | float, weights: Array, efficiency: float
) -> Moments | None:
    """One mode's moments before the loss, from bins of `widths` around `x` with `weights`.

    The outcomes at θ have the mean m₁ cos θ + m₂ sin θ and the variance h₀ + h₁ cos 2θ + h₂ sin 2θ,
    so each step of the scoring is two weighted regressions. The vacuum noise (1 − η)/2 and the
    bins' width²/12 are then taken off. It is None if the angles are too few or too close to give
    all three h.
    """
    distinct, owner = np.unique(angles, return_inverse=True)
    shots = np.bincount(owner, weights)
    kept = shots > 0
    means = np.bincount(owner, weights * x)[kept] / shots[kept]
    squares = np.bincount(owner, weights * x**2)[kept] / shots[kept]
    turns, shots = np.exp(1j * distinct[kept]), shots[kept] / shots[kept].sum()
    first = np.c_[turns.real, turns.imag]
    second = np.c_[np.ones(len(turns)), (turns**2).real, (turns**2).imag]
    if np.linalg.eigvalsh(second.T @ (shots[:, None] * second))[0] < _MIN_ANGLE_SPREAD:
        return None
    harmonics = np.array([max(shots @ squares, 1e-3), 0, 0])
    for _ in range(_MAX_STEPS):
        variances = second @ harmonics
        centre = _regression(first, means, shots / variances)
        spread = squares - (first @ centre) * (2 * means - first @ centre)
        step = _regression(second, spread, shots / variances**2) - harmonics
        change = second @ step / variances
        harmonics = harmonics + step * _MAX_SHRINKING / max(_MAX_SHRINKING, -change.min())
        if np.abs(change).max() < _TOLERANCE:
            break
    added = (1 - efficiency) / 2 + np.average(widths * np.ones(len(x)) * widths, None, weights) / 12
    return Moments.of_mode(
        complex(*centre) / np.sqrt(2 * efficiency),
        float(harmonics[0] - added) / efficiency,
        complex(*harmonics[1:]) / efficiency,
    )


def _regression(design: Array, values: Array, weights: Array) -> Array:
    weighted = design.T * weights
    return np.linalg.lstsq(weighted @ design, weighted @ values, rcond=None)[0]


def of_iq(alphas: Array, weights: Array, noise_photons: float) -> Moments | None:
    """One mode's moments, from heterodyne outcomes `alphas` with `weights`. None if all are zero.

    The shots have the state's ⟨a⟩ and ⟨a²⟩, and their ⟨|α|²⟩ is ⟨a a†⟩ plus the noise photons.
    """
    alphas, weights = alphas.ravel(), weights.ravel()
    if not (total := weights.sum()) > 0:
        return None
    amplitude = weights @ alphas / total
    spread = weights @ np.abs(alphas - amplitude) ** 2 / total
    central_square = weights @ (alphas - amplitude) ** 2 / total
    return Moments.of_mode(
        complex(amplitude), float(spread) - noise_photons - 0.5, complex(central_square)
    )
