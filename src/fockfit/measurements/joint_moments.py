"""The Gaussian state of several modes under which homodyne or heterodyne shots are likeliest."""

import numpy as np

from fockfit.checks import Array
from fockfit.maps.gaussian import Forms
from fockfit.spaces import Moments

_STEPS, _SETTLED = 40, 1e-4
_MOST_SETTINGS = 20_000  # of single shots, more add nothing to the choice of a frame
_BLIND = 1e-4  # settings that tell this much less of some moment than of another do not give it


def fitted_moments(forms: Forms, counts: Array) -> Moments | None:
    """The moments before the detectors, by Fisher's scoring. None if the settings lack some."""
    described = np.c_[forms.gains.reshape(len(counts), -1), forms.widths.round(9)]
    labels = (described * np.sqrt(np.arange(2, described.shape[1] + 2) + np.pi)).sum(axis=1)
    _, first, setting = np.unique(labels, return_index=True, return_inverse=True)
    shots = np.bincount(setting, counts)

    def average(values: Array) -> Array:
        columns = values.reshape(len(values), -1).T
        totals = np.transpose([np.bincount(setting, counts * column) for column in columns])
        return (totals / shots[:, None]).reshape(-1, *values.shape[1:])

    kept = slice(None, None, len(first) // _MOST_SETTINGS + 1)
    means, squares = average(forms.outcomes)[kept], average(_outer(forms.outcomes))[kept]
    return _scored(forms[first[kept]], shots[kept] / shots[kept].sum(), means, squares)


def _outer(vectors: Array) -> Array:
    return vectors[:, :, None] * vectors[:, None]


def _scored(settings: Forms, shares: Array, means: Array, squares: Array) -> Moments | None:
    gains, size = settings.gains, settings.gains.shape[2]
    rows, columns = np.triu_indices(size)
    units = np.zeros((len(rows), size, size))
    units[np.arange(len(rows)), rows, columns] = units[np.arange(len(rows)), columns, rows] = 1
    mean = np.zeros(size)
    covariance = np.eye(size) * max(shares @ np.trace(squares - _outer(means), 0, 1, 2), 1.0)
    for step in range(_STEPS):
        spread = settings.spread(covariance)
        pulls = gains.swapaxes(1, 2) @ np.linalg.inv(spread)
        seen = (pulls @ gains).reshape(len(shares), -1)
        pairs = ((seen.T * shares) @ seen).reshape((size,) * 4)
        information = np.einsum("iab,bcda,jcd->ij", units, pairs, units, optimize=True)
        if step == 0 and np.linalg.cond(information) > 1 / _BLIND:
            return None
        pulled = np.einsum("k,kri,ki->r", shares, pulls, means)
        mean = np.linalg.solve((shares @ seen).reshape(size, size), pulled)
        excess = squares - _outer(means) + _outer(means - gains @ mean) - spread
        score = np.tensordot(shares, pulls @ excess @ pulls.swapaxes(1, 2), 1)
        change = np.tensordot(np.linalg.solve(information, np.tensordot(units, score)), units, 1)
        relative = np.linalg.eigvals(np.linalg.solve(covariance, change)).real
        covariance = covariance + change * 0.8 / max(0.8, -relative.min())  # it stays positive
        if np.abs(relative).max() < _SETTLED or np.linalg.cond(covariance) > 1e8:
            break
    return Moments(mean, covariance)
