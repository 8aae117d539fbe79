"""What counters make of k photons: their outcomes' probabilities, as matrices [outcome, k]."""

from collections.abc import Iterator

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from fockfit.checks import Array
from fockfit.limits import require_memory
from fockfit.maps.special import displaced_power

_MARGIN = 4.5  # in amplitude: D(α)|m⟩ has under 1e-15 beyond (√m + |α| + this)² photons
_NEGLIGIBLE = 1e-16  # a probability that is lost in rounding


def binomial(successes: Array, trials: Array | int, chance: float) -> Array:
    """The binomial probabilities; 0 where there are more successes than trials."""
    failures = np.maximum(trials - successes, 0)
    ways = gammaln(np.add(trials, 1)) - gammaln(successes + 1) - gammaln(failures + 1)
    logs = ways + xlogy(successes, chance) + xlog1py(failures, -chance)
    return np.exp(np.where(successes <= trials, logs, -np.inf))


def count_response(counts: int, photons: int, efficiency: float, dark_counts: float) -> Array:
    """P(n counts | k photons), for n < `counts`: binomial loss, then Poissonian dark counts."""
    n = np.arange(counts)
    added = np.subtract.outer(n, n)
    dark = np.exp(xlogy(abs(added), dark_counts) - dark_counts - gammaln(abs(added) + 1))
    return np.tril(dark) @ binomial(n[:, None], np.arange(photons), efficiency)


def click_response(detectors: int, photons: int, efficiency: float, dark_counts: float) -> Array:
    """P(c detectors click | k photons), for light that is split evenly over N `detectors`.

    Without photons, each detector has a dark count with the probability 1 − e^{−dark_counts/N}. One
    more photon then makes one more click with the probability η(1 − c/N). This recurrence has only
    positive terms, whereas the closed form is an alternating sum, which cancels badly.
    """
    clicks = np.arange(detectors + 1)
    fresh = efficiency * (1 - clicks / detectors)  # that one more photon makes one more click
    response = np.empty((photons, detectors + 1))
    response[0] = binomial(clicks, detectors, -np.expm1(-dark_counts / detectors))
    for k in range(1, photons):
        response[k] = response[k - 1] * (1 - fresh)
        response[k, 1:] += (response[k - 1] * fresh)[:-1]
    return response.T


def unequal_click_response(
    shares: Array, photons: int, efficiency: float, dark_counts: float
) -> Array:
    """P(c detectors click | k photons), if detector j gets the part `shares[j]` of the light.

    The detectors are added one at a time. Of k photons that reach those so far, the newest gets a
    binomial part. It stays silent if it gets none and has no dark count; otherwise it adds one
    click to those that the remaining photons make. All the terms are positive.
    """
    k, silent = np.arange(photons), np.exp(-dark_counts / len(shares))
    dark = -np.expm1(-dark_counts / len(shares))
    response = np.ones((1, photons))
    ordered = np.sort(shares)[::-1]  # a detector without light must not come first
    for part in ordered / np.cumsum(ordered):
        passed_on = binomial(k[:, None], k, 1 - part)  # [photons left for the others, k]
        unlit = response * passed_on.diagonal()
        clicked = response @ np.triu(passed_on, 1) + dark * unlit
        response = np.pad(silent * unlit, ((0, 1), (0, 0))) + np.pad(clicked, ((1, 0), (0, 0)))
    return response @ binomial(k[:, None], k, efficiency)


def lossy_operators(
    alphas: Array, n: Array, efficiency: float, dark_counts: float, basis: Array
) -> Array:
    """Σ_k P(n | k) D(α)|k⟩⟨k|D†(α) for each pair (α, n), between the columns of `basis`.

    The sum ends where either factor vanishes: beyond the photons that the displaced basis reaches,
    or so far above n/η that k photons never give as few as n counts.
    """
    levels, dim = basis.shape
    reached = photons_reached(levels, alphas, (n.max() + 40 + 10 * np.sqrt(n.max())) / efficiency)
    response = count_response(int(n.max()) + 1, reached, efficiency, dark_counts)
    photons = int(np.flatnonzero(response.max(axis=0) > _NEGLIGIBLE).max(initial=0)) + 1
    operators = np.empty((len(alphas), dim, dim), complex)
    for k, kets in displaced_number_states(alphas, photons, basis):
        operators[k] = (kets * response[n[k], :photons]) @ kets.conj().T
    return operators


def photons_reached(levels: int, alphas: Array, most: float = np.inf) -> int:
    """How many photon numbers a state on `levels` can give after a displacement, up to `most`."""
    reached = int(min((np.sqrt(levels) + np.abs(alphas).max() + _MARGIN) ** 2, most))
    require_memory(40.0 * reached**2, "Counting photons so far out", "Check the scale of alphas.")
    return reached


def displaced_number_states(
    alphas: Array, photons: int, basis: Array
) -> Iterator[tuple[int, Array]]:
    """The index of each α, with ⟨b|D(α)|k⟩ for the columns b of `basis` and k < `photons`.

    Each k has an arbitrary phase, which cancels in the projector D(α)|k⟩⟨k|D†(α).
    """
    levels = len(basis)
    size = max(levels, photons)
    radii, ring = np.unique(np.abs(alphas), return_inverse=True)
    step = max(1, 2**22 // size**2)
    for start in range(0, len(radii), step):
        # D(r) = D(r/2) (−1)^n̂ D†(r/2) (−1)^n̂.
        moduli = displaced_power(radii[start : start + step] / 2, -1.0, size)[:, :levels, :photons]
        for k in np.flatnonzero((ring >= start) & (ring < start + step)).tolist():
            phases = np.exp(1j * np.angle(alphas[k]) * np.arange(levels))
            yield k, (basis.conj().T * phases) @ moduli[ring[k] - start]
