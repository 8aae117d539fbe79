"""The noise of values that came without `sigma`, read off the residuals of their fit."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from fockfit.checks import Array
from fockfit.data import Data
from fockfit.estimation.problem import parameter_count
from fockfit.spaces import Space

#: Weights are chosen as if the whole signal were at most this many times the noise, since the
#: square of that ratio is the condition number of their linear system. Values that are more
#: precise than this count as exact.
GREATEST_SIGNAL = 1e5
#: The local noise is the mean square of the residuals of this many values. It is used where it
#: exceeds the overall variance by this factor, as even noise does once in a thousand times.
_WINDOW, _LOCALLY_GREATER = 31, 2.0


def errors_of_values(data: Data, rho: Array, space: Space) -> tuple[Array, float]:
    """The standard deviation of each value, and the degrees of freedom of that.

    Without `sigma` the variance is the residuals' sum of squares over their number, less the
    parameters of the fit `rho`. Noise often depends on the signal, as in a histogram that was given
    as values. So where values with similar predictions scatter clearly more, that is taken.
    """
    assert data.values is not None
    if data.sigma is not None:
        return data.sigma.ravel(), np.inf
    values = data.values.ravel()
    predicted = data.measurement.map_on(space).forward(rho)
    residuals = values - predicted
    freedom = max(len(values) - parameter_count(rho), 1)
    variance, least = residuals @ residuals / freedom, np.mean(values**2) / GREATEST_SIGNAL**2
    if variance < least:
        return np.full(len(values), np.sqrt(least)), np.inf
    order, local = np.argsort(predicted), np.empty(len(values))
    local[order] = uniform_filter1d(residuals[order] ** 2, _WINDOW) * len(values) / freedom
    return np.sqrt(np.where(local > _LOCALLY_GREATER * variance, local, variance)), freedom
