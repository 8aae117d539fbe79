"""Starting values for the rates, from the states that were fitted freely at each time.

The problem is not convex: a detuning and a Kerr constant have many local optima. So they are first
scanned on a grid, where only times that lie close together are compared and the peaks are broad.
The best peaks are then followed while times further and further apart come in. This proves nothing.
The constants trade time against the chance of a miss, which workflow/configs/trust-series.yaml
measures, and a miss shows as a model that does not fit.
"""

import numpy as np
from scipy.ndimage import maximum_filter
from scipy.optimize import least_squares

from fockfit.checks import Array
from fockfit.series.dynamics.model import (
    DETUNING,
    FREQUENCIES,
    HEATING,
    KERR,
    LOSS,
    Propagator,
    diagonals,
    frequencies,
)

#: The scan compares times up to this many short steps apart. Each later stage reaches so many times
#: as far as the one before.
_STAGE = 3.01
_MOST_PAIRS = 30  # of times, in one stage
#: From one point of the scan to the next, the typical element turns by this many radians.
_TURN = 0.4
_MOST_POINTS = 1500  # along each axis of the scan
_PEAKS = (
    6  # of each of three kinds: the highest, the slowest of the high ones, and those without Kerr
)
#: A peak is high if it reaches this share of the highest. The grid may miss a top by about 10%.
_HIGH = 0.8
#: A candidate is dropped once its squared misfit is this many times the best one's.
_WORSE = 1.5
#: The candidates that are handed on, besides the one that fits best.
_SLOWEST = 3


class Search:
    """The free fits `states` at rising `times` from 0 to 1. `asked` are the rates to be found."""

    def __init__(self, times: Array, states: Array, asked: list[int]) -> None:
        self._times, which = np.unique(times, return_inverse=True)
        held = diagonals(states)
        self._held = np.array([held[which == k].mean(axis=0) for k in range(len(self._times))])
        self._asked, self._levels = asked, states.shape[-1]
        #: A short step in time: the lower quartile of all the steps.
        self.step = float(np.quantile(np.diff(self._times), 0.25, method="lower"))

    def speed(self, rates: Array) -> float:
        """The root-mean-square frequency at which these rates turn the coherences of the series."""
        weights = np.sum(np.abs(self._held[:, 1:]) ** 2, axis=0) + 1e-300
        turning = frequencies(rates[DETUNING], rates[KERR], self._levels)[1:]
        return float(np.sqrt(np.average(turning**2, weights=weights)))

    def candidates(self, limit: float) -> list[Array]:
        """Rates that describe the series about equally well, with frequencies up to `limit`."""
        decay = np.zeros(5)
        decay[LOSS] = self._loss() if LOSS in self._asked else 0.0
        reach = _STAGE * self.step
        found = self._peaks(decay, self._pairs(reach), limit)
        while True:
            pairs = self._pairs(reach)
            fitted = sorted((self._descend(one, pairs) for one in found), key=lambda one: one[0])
            found = []
            for misfit, rates in fitted:
                is_new = all(self.speed(rates - other) * reach > 0.1 for other in found)
                if is_new and misfit <= _WORSE * fitted[0][0] + 1e-6:
                    found.append(rates)
            if reach >= 1:
                slowest = sorted(found, key=self.speed)[:_SLOWEST]
                return slowest + found[:1] * all(one is not found[0] for one in slowest)
            reach *= _STAGE

    def _pairs(self, reach: float) -> tuple[Array, Array]:
        """Earlier and later times at most `reach` apart. States yet to change count most."""
        gaps = self._times - self._times[:, None]
        first, second = np.nonzero((gaps > 0) & (gaps <= reach))
        if len(first) > _MOST_PAIRS:
            weights = np.sum(np.abs(self._held - self._held[-1]) ** 2, axis=(1, 2))[first] + 1e-9
            chosen = np.random.default_rng(0).choice(
                len(first), _MOST_PAIRS, replace=False, p=weights / weights.sum()
            )
            first, second = first[chosen], second[chosen]
        return first, second

    def _carried(self, rates: Array, pairs: tuple[Array, Array]) -> Array:
        """The earlier state of each pair, carried to the later time."""
        first, second = pairs
        gaps = (self._times[second] - self._times[first]).round(12)
        distinct, which = np.unique(gaps, return_inverse=True)
        blocks = Propagator.of(rates, distinct, self._levels).blocks
        return (blocks[which] @ self._held[first][..., None])[..., 0]

    def _loss(self) -> float:
        """The loss that carries the first populations best, from those between 0.01 and 10/step."""
        later = np.unique(np.geomspace(1, len(self._times) - 1, 8).round().astype(int))
        pairs = np.zeros_like(later), later

        def misfit(loss: float) -> float:
            carried = self._carried(loss * np.eye(5)[LOSS], pairs)
            return float(np.linalg.norm((carried - self._held[later])[:, 0]))

        return float(min(np.geomspace(0.01, 10 / self.step, 25), key=misfit))

    def _peaks(self, decay: Array, pairs: tuple[Array, Array], limit: float) -> list[Array]:
        """The rates at the peaks of the overlap between each later state and the carried one.

        A detuning and a Kerr constant turn each element by a known phase, so the overlap is a
        Fourier sum over the pairs and the elements, and one matrix product gives all of the grid.
        """
        first, second = pairs
        products = self._held[second].conj() * self._carried(decay, pairs)
        products[:, 0] = 0
        pair, k, n = np.nonzero(np.abs(products) > 1e-3 * np.abs(products).max() + 1e-12)
        if not len(pair) or not set(FREQUENCIES) & set(self._asked):
            return [decay]
        terms, gaps = products[pair, k, n], (self._times[second] - self._times[first])[pair]
        axes, factors = [], []
        for rate, unit in zip(FREQUENCIES, np.eye(2), strict=True):
            turns = frequencies(unit[0], unit[1], self._levels)[k, n] * gaps
            typical = np.sqrt(np.average(turns**2, weights=np.abs(terms)))
            half = min(int(limit * typical / _TURN) + 2, _MOST_POINTS // 2) * (rate in self._asked)
            axes.append(np.arange(-half, half + 1) * limit / max(half, 1))
            factors.append(np.exp(-1j * np.outer(axes[-1], turns)))
        overlaps = ((factors[0] * terms) @ factors[1].T).real

        def highest(values: Array) -> Array:
            places = np.argwhere(values == maximum_filter(values, 3, mode="nearest"))
            return places[np.argsort(-values[tuple(places.T)], kind="stable")]

        def rates_at(place: Array) -> Array:
            return decay + np.eye(5)[list(FREQUENCIES)].T @ [axes[0][place[0]], axes[1][place[1]]]

        peaks, no_kerr = highest(overlaps), len(axes[1]) // 2
        high = peaks[overlaps[tuple(peaks.T)] >= _HIGH * overlaps.max()][:200]
        slow = sorted(high, key=lambda place: self.speed(rates_at(place)))
        plain = np.add(highest(overlaps[:, [no_kerr]]), [0, no_kerr])
        plain = plain[overlaps[tuple(plain.T)] >= _HIGH * overlaps.max()]
        chosen = dict.fromkeys(tuple(p) for kind in (plain, slow, peaks) for p in kind[:_PEAKS])
        return [rates_at(np.array(place)) for place in chosen]

    def _descend(self, start: Array, pairs: tuple[Array, Array]) -> tuple[float, Array]:
        """The nearest rates that carry the earlier states best, and their squared misfit."""
        asked, later = self._asked, self._held[pairs[1]]
        reach = float(np.max(self._times[pairs[1]] - self._times[pairs[0]]))
        is_signed = np.isin(asked, FREQUENCIES)
        scales = np.where(np.equal(asked, HEATING), 0.1, 0.1 / reach)

        def rates_at(steps: Array) -> Array:
            values = start[asked] + scales * steps
            rates = np.zeros(5)
            rates[asked] = np.where(is_signed, values, np.abs(values))
            return rates

        def residuals(steps: Array) -> Array:
            return (self._carried(rates_at(steps), pairs) - later).view(float).ravel()

        found = least_squares(residuals, np.zeros(len(asked)), ftol=1e-2, max_nfev=12)
        return 2 * float(found.cost), rates_at(found.x)
