"""What the intervals of a summary cost, and what their approximations cost in width."""

from functools import partial
from time import process_time
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import fockfit as ff
from benchmarks.harness import publish, table
from benchmarks.problems import grid, pixels
from fockfit.quantities import headlines
from fockfit.uncertainty.estimator import Estimator
from fockfit.uncertainty.weights import Neighbourhood

CAT, THERMAL = ff.states.cat(0.9 + 0.8j, loss=0.1), ff.states.thermal(2)
HOMODYNE = partial(ff.Homodyne, np.arange(20) * np.pi / 20, np.linspace(-7, 7, 57))
CASES = {
    "cat, homodyne, 20 × 2000 shots": (CAT, HOMODYNE(0.8), 2000),
    "cat, heterodyne, 2 noise photons, 10⁶ shots": (CAT, pixels(25, 6, 2), 10**6),
    "cat, Wigner, 41×41 × 500 shots": (CAT, ff.Wigner(grid(41, 2.5)), 500),
    "thermal, homodyne, 20 × 500 shots": (THERMAL, HOMODYNE(1.0), 500),
}
SEEDS, MANY_STEPS = 6, 100


def ends(fit: ff.Fit, seed: int = 0) -> np.ndarray:
    """The ends of each headline figure, for one split of the data."""
    estimates = Estimator(fit, seed).estimates(headlines(fit.space), 0.95)
    return np.array([(one.low, one.high) for one in estimates])


def main() -> None:
    rows = []
    for name, (state, measurement, shots) in CASES.items():
        data = ff.simulation.sample(measurement, state, shots, seed=0)
        ff.reconstruct(data)  # a warm-up
        start, fit = process_time(), ff.reconstruct(data)
        fitted, usual = process_time(), ends(fit)
        fitting, seconds = fitted - start, process_time() - fitted
        widths = np.diff(usual)[:, 0]
        finite = np.isfinite(widths) & (widths > 0)
        scatter = np.std([ends(fit, seed)[finite] for seed in range(SEEDS)], axis=0, ddof=1)
        with mock.patch.object(Neighbourhood.extremes, "__defaults__", (MANY_STEPS,)):
            converged = np.diff(ends(fit))[finite, 0]
        rows.append(
            (
                name,
                Estimator(fit).levels.space.dim,
                seconds,
                seconds / fitting,
                f"{np.median(scatter.max(axis=1) / widths[finite]):.1%}",
                f"{np.exp(np.mean(np.log(converged / widths[finite]))):.3f}",
            )
        )
    heading = ["Data", "Levels", "CPU seconds", "÷ the fit's", "Split's scatter ÷ width"]
    publish("intervals", table([*heading, f"Width after {MANY_STEPS} steps"], rows))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
