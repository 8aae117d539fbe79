"""Memory and CPU time of large joint fits. All data are simulated."""

import time

import numpy as np

import fockfit as ff
from benchmarks.harness import isolated, publish, table
from fockfit.simulation import independent_joint

SHOTS, SQUEEZING, EFFICIENCY = 10**6, 0.6, 0.9


def parity() -> tuple[ff.Data, np.ndarray]:
    state, axis = ff.states.entangled_cat(2.2, 2j, np.pi), np.linspace(-4.4, 4.4, 45)
    alphas = axis + 1j * axis[:, None]
    values = np.random.default_rng(0).normal(independent_joint.joint_parity(state, alphas), 0.03)
    measurement = ff.Joint(ff.Wigner(alphas), ff.Wigner(alphas))
    return ff.Data(measurement, (2 / np.pi) ** 2 * values.ravel()), state


def homodyne(fixed_angles: bool, shots: int = SHOTS) -> tuple[ff.Data, np.ndarray]:
    """The quadratures of two-mode squeezed vacuum are Gaussian, with this covariance."""
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, np.pi, (shots, 2))
    angles = np.floor(angles * 12 / np.pi) * np.pi / 12 if fixed_angles else angles
    variance = (EFFICIENCY * np.cosh(2 * SQUEEZING) + 1 - EFFICIENCY) / 2
    slope = EFFICIENCY * np.sinh(2 * SQUEEZING) * np.cos(angles.sum(axis=1)) / 2 / variance
    first = rng.normal(0, np.sqrt(variance), shots)
    second = rng.normal(slope * first, np.sqrt(variance * (1 - slope**2)))
    data = ff.Data.from_quadratures(angles, np.c_[first, second], EFFICIENCY, modes=2)
    return data, ff.states.two_mode_squeezed(SQUEEZING)


PROBLEMS = {
    "joint parity, 45⁴ points": (parity, (), (30, 30)),
    "homodyne, 10⁶ shots at 12 × 12 angles": (homodyne, (True,), (12, 12)),
    "homodyne, 10⁶ shots at random angles": (homodyne, (False,), (12, 12)),
}


def fit(name: str) -> dict:
    make, arguments, dims = PROBLEMS[name]
    data, state = make(*arguments)
    start = time.process_time()
    found = ff.reconstruct(data, dims)
    seconds = time.process_time() - start
    return {"seconds": seconds, "certified": found.converged, "fidelity": found.fidelity(state)}


def main() -> None:
    rows = []
    for name, (_, _, dims) in PROBLEMS.items():
        found = isolated(fit, name)
        figures = (found[key] for key in ("certified", "seconds", "megabytes", "fidelity"))
        rows.append((name, " × ".join(map(str, dims)), *figures))
        print(*rows[-1], flush=True)
    header = ["Data", "Levels", "Certified", "CPU seconds", "Peak MB", "Fidelity"]
    publish("joint", table(header, rows))


if __name__ == "__main__":
    main()
