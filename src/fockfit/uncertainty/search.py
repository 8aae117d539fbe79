"""The least of many noisy values, with allowance for having searched among them.

The least of several estimates is too low, and the more of them may be the true least, the more so.
Each is therefore raised by k standard errors before the least is taken, with k from simulated
errors. The idea is that of Chernozhukov, Lee and Rosen's intersection bounds.
"""

from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from fockfit.checks import Array

#: A value may be the true least if it exceeds the least seen by fewer standard errors of their
#: difference than this. The interval takes the cautious number, the value the likely one.
_CAUTIOUS, _LIKELY = 2.5, 1.0
_ANCHOR = 0.8  # the simulated quantile from which rarer ones are extrapolated
_HOPELESS = 9.0  # standard errors above the least


class Least:
    """`values` with their standard `errors`, and `draws` of those errors, one a row."""

    def __init__(self, values: Array, errors: Array, draws: Array) -> None:
        self._values, self._errors = values, np.maximum(errors, 1e-300)
        self._near = values - _HOPELESS * errors <= (values + errors).min()
        standard = draws / np.maximum(np.sqrt(np.mean(draws**2, axis=0)), 1e-300)
        self._everywhere = np.r_[standard.max(axis=1), -standard.min(axis=1)]
        self._standard = standard[:, self._near]

    def _overshoots(self, doubt: float) -> Array:
        """In each draw, the k that would have brought the least value back to the truth."""
        values, errors = self._values[self._near], self._errors[self._near]
        best = (values + errors).argmin()
        standard = self._standard
        shared = errors * errors[best] * (standard[:, best] @ standard) / len(standard)
        apart = np.sqrt(np.maximum(errors**2 + errors[best] ** 2 - 2 * shared, 0))
        gaps = np.maximum(values - values[best] - doubt * apart, 0) / errors
        return np.r_[(standard - gaps).max(axis=1), (-standard - gaps).max(axis=1)]

    def allowance(self, probability: float, plain: float, anywhere: bool = False) -> float:
        """The k that is enough with this probability, where `plain` is enough for a single value.

        With `anywhere`, it is enough for all the values at once, however high they are. Rare
        cases follow Rice's tail, Φ(−k) + L·exp(−k²/2).
        """
        overshoots = self._everywhere if anywhere else self._overshoots(_CAUTIOUS)
        if probability <= _ANCHOR:
            return max(plain, float(np.quantile(overshoots, probability)))
        anchor = float(np.quantile(overshoots, _ANCHOR))
        if (crossings := 1 - _ANCHOR - ndtr(-anchor)) <= 0:
            return plain

        ks = np.linspace(anchor + 12, 0, 4000)
        tail = ndtr(-ks) + crossings * np.exp((anchor**2 - ks**2) / 2)
        return float(np.interp(1 - probability, tail, ks)) * plain / float(ndtri(probability))

    @cached_property
    def typical_allowance(self) -> float:
        """The k that removes the bias."""
        return max(0.0, float(self._overshoots(_LIKELY).mean()))

    def raised(self, k: float) -> Array:
        """Every value, raised by `k` standard errors."""
        return self._values + k * self._errors
