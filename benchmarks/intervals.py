"""What one profile interval costs, beside the fit that it starts from."""

from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import fockfit as ff
from benchmarks.harness import publish, table, timed
from benchmarks.problems import grid, pixels
from fockfit.estimation.problem import Problem
from fockfit.uncertainty.intervals import profile_interval

STATE = ff.states.cat(0.9 + 0.8j, loss=0.1)
MEASUREMENTS = {
    "homodyne, 20 × 2000 shots": (
        ff.Homodyne(np.arange(20) * np.pi / 20, np.linspace(-5, 5, 21), 0.8),
        2000,
    ),
    "heterodyne, 2 noise photons, 10⁶ shots": (pixels(25, 6, 2), 10**6),
    "Wigner, 41×41 × 500 shots": (ff.Wigner(grid(41, 2.5)), 500),
}


def main() -> None:
    rows = []
    for name, (measurement, shots) in MEASUREMENTS.items():
        data = ff.simulation.sample(measurement, STATE, shots, seed=0)
        for dim in (10, 20):
            fitting, fit = timed(partial(ff.reconstruct, data, dim))
            parity = np.diag((-1.0 + 0j) ** np.arange(dim))
            work = partial(profile_interval, Problem(data), dim, fit.rho, parity, 0.95)
            seconds, (low, high) = timed(work, least=1)
            rows.append((name, dim, seconds, seconds / fitting, f"{low:.3f} to {high:.3f}"))
    publish("intervals", table(["Data", "dim", "Seconds", "÷ the fit's", "Parity"], rows))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
