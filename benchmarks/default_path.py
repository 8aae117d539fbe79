"""What a user runs: `dim="auto"` and error bars, beside one fit on the levels that this picks.

That one fit is given its levels and its frame, and includes its certificate and diagnostics.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from statistics import geometric_mean

import numpy as np
from threadpoolctl import threadpool_limits

import fockfit as ff
from benchmarks.harness import publish, table, timed
from benchmarks.joint import homodyne as two_mode_homodyne
from benchmarks.likelihood import gkp_homodyne
from benchmarks.problems import grid, pixels
from fockfit.checks import Array
from fockfit.estimation.problem import Problem
from fockfit.estimation.reconstruct import Method, solve_and_check
from fockfit.estimation.search import Choice
from fockfit.maps.cores import forget_cores

CAT = ff.states.cat(0.9 + 0.8j, loss=0.1)


def homodyne(state: Array, shots: int, efficiency: float, angles: int | None) -> ff.Data:
    """Single shots, at evenly spaced angles or at random ones."""
    rng = np.random.default_rng(0)
    turns = rng.random(shots) if angles is None else np.arange(shots) % angles / angles
    samples = ff.simulation.quadratures(state, np.pi * turns, efficiency, rng)
    return ff.Data.from_quadratures(np.pi * turns, samples, efficiency)


def sampled(measurement: ff.Measurement, state: Array, shots: int) -> ff.Data:
    return ff.simulation.sample(measurement, state, shots, seed=0)


CASES: dict[str, Callable[[], ff.Data]] = {
    "homodyne, 0 + 2 photons, 40,000 shots": lambda: homodyne(
        np.array([1, 0, 1]) / 2**0.5, 40_000, 0.5, 20
    ),
    "homodyne, 10 dB squeezed, 5,000 shots": lambda: homodyne(
        ff.states.squeezed(1.15, 0.6), 5000, 1.0, None
    ),
    "homodyne, thermal, 20,000 shots": lambda: homodyne(ff.states.thermal(1.5), 20_000, 0.9, 12),
    "homodyne, GKP, 123,672 shots": lambda: gkp_homodyne().data,
    "heterodyne, cat, 10⁶ shots": lambda: sampled(pixels(25, 6, 2), CAT, 10**6),
    "Wigner, cat, 41×41 × 500 shots": lambda: sampled(ff.Wigner(grid(41, 2.5)), CAT, 500),
    "Wigner, large cat, 61×61 × 500 shots": lambda: sampled(
        ff.Wigner(grid(61, 4)), ff.states.cat(2 + 1.3j, loss=0.05), 500
    ),
    "two modes, squeezed, 10⁶ shots": lambda: two_mode_homodyne(True)[0],
}


@dataclass(frozen=True)
class Times:
    """Seconds on one data set."""

    levels: str
    one_fit: float
    search: float
    one_estimate: float
    headlines: float

    def ratios(self) -> list[float]:
        return [part / self.one_fit for part in (self.search, self.one_estimate, self.headlines)]


def search(data: ff.Data) -> ff.Fit:
    forget_cores()
    return ff.reconstruct(data)


def one_fit(found: ff.Fit) -> object:
    forget_cores()
    problem = Problem(found.data, frame=found.frame)
    return solve_and_check(found.data, Choice(problem, found.fitted_space), Method(), True, 0.0)


def measure(data: ff.Data) -> Times:
    """A copy of a fit shares no work with the original, so each estimate starts afresh."""
    searching, fit = timed(partial(search, data))
    name = "log_negativity" if fit.space.is_joint else "mean_photons"
    return Times(
        " × ".join(map(str, fit.fitted_space.dims)) + " in a frame" * bool(fit.frame),
        timed(partial(one_fit, fit))[0],
        searching,
        timed(lambda: replace(fit).summary(estimates=False, intervals=[name]))[0],
        timed(lambda: replace(fit).summary())[0],
    )


def main() -> None:
    found = {name: measure(make()) for name, make in CASES.items()}
    rows = [
        (name, t.levels, t.search + t.headlines, t.one_fit, *t.ratios())
        for name, t in found.items()
    ]
    means = map(geometric_mean, zip(*(t.ratios() for t in found.values()), strict=True))
    header = ["Data", "Levels", "With error bars, s", "One fit, s"]
    header += ['`dim="auto"` ÷', "One estimate ÷", "All headlines ÷"]
    publish("default_path", table(header, [*rows, ("geometric mean", "", "", "", *means)]))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
