"""Whether a state explains the data as well as their noise allows.

Counts get Pearson's χ² test, and values with `sigma` the ordinary one. Values on a grid are also
tested for a correlation between neighbouring residuals, which needs no `sigma`.
tests/estimation/test_diagnostics.py counts the false alarms, on 100 data sets of each kind.
"""

import numpy as np
from scipy.special import chdtrc

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.estimation.problem import Problem, map_of, trials
from fockfit.solvers.certificate import Point
from fockfit.spaces import Space

#: The chance that a right model fails the χ² test.
FALSE_ALARM_RATE = 0.005
#: The standard errors by which neighbours must correlate. Chance gives that once in 2,000 fits.
MIN_CORRELATION_SIGNIFICANCE = 3.3
#: Counts are pooled into at most this many cells. With more, a smooth misfit drowns in the
#: scatter of χ², which grows as the root of their number; with fewer, a fine one averages out.
MAX_CELLS = 600
#: A cell has at least this variance of its counts, so that they are nearly Gaussian.
MIN_CELL_VARIANCE = 12.0


def can_be_tested(data: Data, min_values: int) -> bool:
    """Whether the noise of `data` is known, or they have `min_values` or more with neighbours."""
    if data.counts is not None or data.sigma is not None:
        return True
    measurement = data.measurement
    return measurement.size >= min_values and measurement.field_of_view().neighbours() is not None


def misfit_of(problem: Problem, space: Space, point: Point, negligible: float = 1e-6) -> str | None:
    """`misfit` of the state `point` on `space`, with single shots sorted into a histogram."""
    data = problem.coarse
    if data is problem.fitted:
        return misfit(data, point.p, negligible)
    return misfit(data, map_of(data.measurement, space).forward(point.rho))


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
    if data.sigma is not None and (failure := _chi_squared(total, len(p), "sigma")):
        return failure
    if (
        total <= negligible * (values @ values)
        or (pairs := data.measurement.field_of_view().neighbours()) is None
    ):
        return None
    # The sum of products is measured against its own scatter, so the noise may vary over the grid.
    products = residuals[pairs[0]] * residuals[pairs[1]]
    if products.sum() <= MIN_CORRELATION_SIGNIFICANCE * np.linalg.norm(products):
        return None
    correlation = products.sum() / np.prod(np.linalg.norm(residuals[pairs], axis=1))
    return (
        f"the residuals form a pattern (neighbours correlate by {correlation:.2f}), which "
        "independent noise does not"
    )


def _chi_squared(statistic: float, freedom: int, noise: str) -> str | None:
    if freedom < 1 or chdtrc(freedom, statistic) > FALSE_ALARM_RATE:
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
    return float((excess**2 / np.maximum(spread, MIN_CELL_VARIANCE / 2)).sum()), max(freedom, 1)


def _cells(variance: Array) -> Array:
    """A label for each entry: bands of rows, cut into runs of columns of about equal variance."""
    least = max(MIN_CELL_VARIANCE, variance.sum() / MAX_CELLS)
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
