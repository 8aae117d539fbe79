"""Whether a state explains the data as well as their noise allows."""

import numpy as np
from scipy.special import chdtrc

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.estimation.problem import trials

_FALSE_ALARMS = 0.005
_MOST_CELLS = 600
_LEAST_VARIANCE = 12.0  # of the counts in a cell, so that they are nearly Gaussian


def misfit(data: Data, p: Array, negligible: float = 1e-6) -> str | None:
    """In words, how the predictions `p` fail to explain `data`. None if no test says so.

    No test takes credit for the fitted parameters, which errs on the side of silence. Residuals
    whose squares are below the share `negligible` of the values' are not searched for a pattern.
    """
    assert data.values is not None
    if data.counts is not None:
        return _chi_squared(*_pearson(data, p), "counting noise")
    sigma = 1.0 if data.sigma is None else data.sigma.ravel()
    values = data.values.ravel() / sigma
    residuals = values - p / sigma
    total = float(residuals @ residuals)
    if data.sigma is not None and (found := _chi_squared(total, len(p), "sigma")):
        return found
    if (
        total <= negligible * (values @ values)
        or (pairs := data.measurement.field_of_view().neighbours()) is None
    ):
        return None
    # The sum of products is measured against its own scatter, so the noise may vary over the grid.
    products = residuals[pairs[0]] * residuals[pairs[1]]
    if products.sum() <= 3.3 * np.linalg.norm(products):
        return None
    correlation = products.sum() / np.prod(np.linalg.norm(residuals[pairs], axis=1))
    return (
        f"the residuals form a pattern (neighbours correlate by {correlation:.2f}), which "
        "independent noise does not"
    )


def _chi_squared(statistic: float, freedom: int, noise: str) -> str | None:
    if freedom < 1 or chdtrc(freedom, statistic) > _FALSE_ALARMS:
        return None
    return f"χ² is {statistic:,.0f} where {noise} would give about {freedom:,}"


def _pearson(data: Data, p: Array) -> tuple[float, int]:
    """Pearson's χ² over cells of neighbouring outcomes, and its degrees of freedom."""
    assert data.counts is not None and data.counting is not None
    groups, counts, shots = data.counting.groups, data.counts.ravel(), trials(data)
    q = np.clip(data.counting.offset + data.counting.scale * p, 0, 1)
    if data.shots is None:
        q = q / np.maximum(np.bincount(groups, q), 1e-300)[groups]
    expected = shots[groups] * q
    binary = len(shots) == len(counts)
    variance = expected * (1 - q) if binary else expected
    cells = _cells(variance.reshape(data.counts.shape if data.counts.ndim == 2 else (1, -1)))
    excess, spread = np.bincount(cells, counts - expected), np.bincount(cells, variance)
    freedom = int((spread > 0).sum())
    if not binary:  # one more cell for all that fell outside the window
        excess, spread = (
            np.append(excess, excess.sum()),
            np.append(spread, shots.sum() - spread.sum()),
        )
    return float((excess**2 / np.maximum(spread, _LEAST_VARIANCE / 2)).sum()), max(freedom, 1)


def _cells(variance: Array) -> Array:
    """A label for each entry: bands of rows, cut into runs of columns of about equal variance."""
    least = max(_LEAST_VARIANCE, variance.sum() / _MOST_CELLS)
    bands = _runs(variance.sum(axis=1), np.sqrt(least * variance.sum()))
    labels, used = np.empty(variance.shape, int), 0
    for band in np.unique(bands):
        runs = _runs(variance[bands == band].sum(axis=0), least)
        labels[bands == band] = used + runs
        used += runs[-1] + 1
    return labels.ravel()


def _runs(weights: Array, size: float) -> Array:
    """Increasing labels for consecutive entries, whose weights add up to about `size` or more."""
    total = weights.sum()
    count = max(1, int(total / max(size, 1e-300)))
    middles = (np.cumsum(weights) - weights / 2) / max(total, 1e-300)
    return np.minimum((count * middles).astype(int), count - 1)
