"""Whether files, repeats or groups of rows measured the same thing, before they are pooled.

Parts are compared only at the settings that they share. Where they share none, the fit's own test
of its residuals is the check.
"""

from dataclasses import dataclass

import numpy as np

from fockfit.checks import Array
from fockfit.findings import reading
from fockfit.lab import per_mode
from fockfit.lab.log import Log

#: Standard deviations. Noise exceeds this in about one comparison of a million.
_SIGNIFICANT = 5.0
#: Smaller differences are passed: χ² per shot, or their power over the signal's. It is what a shift
#: by 3% of a distribution's width gives, and costs about as much in fidelity.
_NEGLIGIBLE = 1e-3
_ENOUGH = 300_000  # shots, to resolve that
_GLARING = 30  # a ratio of mean to median square; Gaussian noise has 2.2
_QUANTILES = 6
_FEWEST = 2 * _QUANTILES  # shots of a part at a setting, for χ² to hold
_DISCRETE = 512  # more angles than this are a continuous phase


@dataclass
class Part:
    """Vectors of equal length by option (angles, x, re, im, n, counts, ...), and their origin."""

    label: str
    held: dict[str, Array]


@dataclass
class Verdict:
    """How far the parts differ, in standard deviations, and each part's share in that."""

    significance: float
    shares: Array


def check(parts: list[Part], role: str, log: Log, remedy: str | None = None) -> None:
    """Warn if `parts`, whose outcomes are in `role`, differ by more than their noise."""
    if (odd := outliers(parts, role)) is not None:
        log.warn(reading.FILES_DISAGREE(f"{odd}, but were pooled as one state.", remedy))


def outliers(parts: list[Part], role: str) -> str | None:
    """A clause that names the parts that differ most; None if all agree."""
    if len(parts) < 2:
        return None
    total = sum(len(part.held[role]) for part in parts)
    stride = 1 + total // _ENOUGH if role in ("x", "re") else 1
    held = {k: np.concatenate([p.held[k][::stride] for p in parts]) for k in parts[0].held}
    which = np.repeat(np.arange(len(parts)), [len(p.held[role][::stride]) for p in parts])
    verdicts = [one for one in _verdicts(held, which, role) if one is not None]
    worst = max(verdicts, key=lambda one: one.significance, default=None)
    if worst is None or not worst.significance > _SIGNIFICANT:
        return None
    named = [parts[k].label for k in np.argsort(-worst.shares)[:3] if worst.shares[k] > 0]
    if len(named) == 2:
        return f"{' and '.join(sorted(named))} differ by more than their noise"
    return f"{named[0]} and others ({', '.join(named[1:])}) differ by more than their noise"


def _verdicts(held: dict[str, Array], which: Array, role: str) -> list[Verdict | None]:
    weights = held.get("counts", np.ones(len(which)))
    if "angles" in held and role != "values":
        modes = zip(per_mode.keys_of("angles", held), per_mode.keys_of("x", held), strict=True)
        return [_distributions(_classes(held[a]), which, held[x], weights) for a, x in modes]
    if "angles" in held:
        return [_smoothness(np.c_[held["x"], 1e9 * _classes(held["angles"])], which, held[role])]
    coordinates = [k for k in held if k not in ("values", "counts", "shots", "sigma")]
    if role == "values" or "shots" in held:
        points = np.stack([held[k] * (1e9 if k == "n" else 1) for k in coordinates], axis=1)
        values = held["values"] if role == "values" else held["counts"] / held["shots"]
        if "shots" in held:
            setting, shots = _settings(points), held["shots"]
            p = (np.bincount(setting, values * shots) + 1) / (np.bincount(setting, shots) + 2)
            return [_scatter(setting, which, values, shots / (p * (1 - p))[setting])]
        if "sigma" in held:
            return [_scatter(_settings(points), which, values, held["sigma"] ** -2.0)]
        return [_smoothness(points, which, values)]
    if "n" in held:
        return [_distributions(_settings(np.c_[held["re"], held["im"]]), which, held["n"], weights)]
    verdicts, everywhere = [], np.zeros(len(which), int)
    for re, im in per_mode.coordinates(held):
        directions = held[re], held[im], held[re] + held[im], held[re] - held[im]
        verdicts += [_distributions(everywhere, which, x, weights) for x in directions]
    return verdicts


def _settings(points: Array) -> Array:
    """A number for each distinct row. Rows that differ by a file's rounding are the same."""
    number = np.zeros(len(points), int)
    for column in points.T:
        distinct, place = np.unique(column, return_inverse=True)
        apart = np.r_[0, np.diff(distinct) > 1e-5 * np.ptp(distinct)].cumsum()
        number = np.unique(number * len(distinct) + apart[place], return_inverse=True)[1]
    return number


def _classes(angles: Array) -> Array:
    setting = _settings(angles[:, None])
    if setting.max() < _DISCRETE:
        return setting
    # Classes hold equal numbers of shots, since the angles' unit is not known yet.
    count = int(np.clip(len(angles) // 150, 16, _DISCRETE))
    return np.searchsorted(np.quantile(angles, np.arange(1, count) / count), angles)


def _from_chi2(terms: Array, which: Array, freedom: float, floor: float) -> Verdict | None:
    chi2 = float(terms.sum())
    if freedom < 1 or chi2 - freedom < floor:
        return None
    spread = 2 / (9 * freedom)  # Wilson and Hilferty's normal form of χ²
    significance = ((chi2 / freedom) ** (1 / 3) - 1 + spread) / np.sqrt(spread)
    return Verdict(float(significance), np.bincount(which, terms))


def _distributions(setting: Array, which: Array, x: Array, weights: Array) -> Verdict | None:
    """Pearson's test that, at each setting, every part fills the pooled quantiles alike."""
    parts = which.max() + 1
    pairs, row = np.unique(setting * parts + which, return_inverse=True)
    filled = np.bincount(row, weights) >= _FEWEST
    shared = np.bincount(pairs // parts, filled) > 1
    if not (keep := filled[row] & shared[setting] & (weights > 0)).any():
        return None
    setting, row, x, weights = setting[keep], row[keep], x[keep], weights[keep]
    rank = np.unique(x, return_inverse=True)[1]
    cells, cell = np.unique(setting * len(x) + rank, return_inverse=True)
    mass, totals = np.bincount(cell, weights), np.bincount(setting, weights, len(shared))
    owner = cells // len(x)
    below = mass.cumsum() - mass / 2 - (totals.cumsum() - totals)[owner]
    quantile = (below / totals[owner] * _QUANTILES).astype(int).clip(0, _QUANTILES - 1)[cell]

    def table(index: Array, length: int) -> Array:
        flat = np.bincount(index * _QUANTILES + quantile, weights, length * _QUANTILES)
        return flat.reshape(length, _QUANTILES)

    seen, pooled = table(row, len(pairs)), table(setting, len(shared))
    chances = (pooled / np.maximum(totals, 1)[:, None])[pairs // parts]
    expected = seen.sum(axis=1, keepdims=True) * chances
    terms = ((seen - expected) ** 2 / np.where(expected > 0, expected, 1)).sum(axis=1)
    rows = np.bincount(pairs // parts, seen.any(axis=1))
    freedom = ((rows - 1) * ((pooled > 0).sum(axis=1) - 1))[shared].sum()
    return _from_chi2(terms, pairs % parts, freedom, _NEGLIGIBLE * weights.sum() / 4)


def _scatter(setting: Array, which: Array, values: Array, weights: Array) -> Verdict | None:
    """χ² of values with known errors about their mean at each setting."""
    means = np.bincount(setting, weights * values) / np.bincount(setting, weights)
    terms = weights * (values - means[setting]) ** 2
    signal = weights @ (values - np.median(values)) ** 2
    return _from_chi2(terms, which, len(values) - len(means), _NEGLIGIBLE * signal / 4)


def _smoothness(points: Array, which: Array, values: Array) -> Verdict | None:
    """Without errors: noise changes from one point to the next, and a difference of states not."""
    from scipy.spatial import KDTree

    setting = _settings(points)
    times = np.bincount(setting)
    left = values - (np.bincount(setting, values) / times)[setting]
    shares, noise, entries = np.zeros(which.max() + 1), 0.0, 0
    for part, at in enumerate(np.split(np.arange(len(which)), np.diff(which).nonzero()[0] + 1)):
        at = at[np.unique(setting[at], return_index=True)[1]]
        if len(at := at[times[setting[at]] > 1]) < 5:
            continue
        left[at] -= left[at].mean()  # a baseline that moves is no other state
        near = KDTree(points[at]).query(points[at], k=5)[1][:, 1:]
        pairs = np.sort(np.c_[np.repeat(np.arange(len(at)), 4), near.ravel()], axis=1)
        first, second = at[np.unique(pairs, axis=0).T]
        products = left[first] * left[second]
        shares[part], entries = products.sum(), entries + len(products)
        # Residuals about a mean are not independent: those of two parts are mirror images.
        noise += products**2 @ (times / np.maximum(times - 1, 1))[setting[first]]
    signal = np.mean((values - np.median(values)) ** 2)
    if not noise > 0 or shares.sum() / entries < _NEGLIGIBLE * signal / 4:
        return None
    significance = float(shares.sum() / np.sqrt(noise))
    # A coarse grid has too few points inside the state for that; those outside give the noise.
    squares = left[times[setting] > 1] ** 2
    glaring = squares.mean() > max(_GLARING * np.median(squares), signal / _GLARING)
    return Verdict(np.inf if glaring and significance > 2 else significance, shares)
