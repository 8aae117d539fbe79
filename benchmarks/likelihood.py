"""The likelihood fit beside RρR, which gets the same fast map and runs to the same certificate.

Files of homodyne samples on the command line, each with its angle in its name, are one more case.
"""

import sys
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import fockfit as ff
from benchmarks import joint
from benchmarks.harness import publish, table, timed
from benchmarks.problems import Case, six_cases
from fockfit.estimation.problem import Problem
from fockfit.maps.cores import forget_cores
from fockfit.solvers.base import from_factor
from fockfit.solvers.certificate import Point
from fockfit.solvers.objectives import Objective

MOST_STEPS = 200_000


def gkp_homodyne() -> Case:
    """A stand-in for Konno et al., Science 383, 289 (2024): six angles, 123,672 samples."""
    state = ff.states.gkp(0.45, loss=0.3)
    angles = np.repeat(np.radians([-90, -60, -30, 0, 30, 60]), 20_612)
    data = ff.Data.from_quadratures(angles, ff.simulation.quadratures(state, angles, seed=0))
    return Case("lossy GKP, homodyne", data, 26, "likelihood", state)


def two_modes() -> Case:
    """Lossy two-mode squeezed vacuum at 12 × 12 angles."""
    data, state = joint.homodyne(fixed_angles=True, shots=10**5)
    return Case("two modes, homodyne", data, (6, 6), "likelihood", state)


def rrr(objective: Objective, shots: float) -> tuple[Point, int]:
    """ρ ← RρR, with what fell outside the window as one more outcome: R = 1 − G/shots."""
    factor = np.eye(objective.map.dim, dtype=complex)
    for step in range(MOST_STEPS):
        point = Point(objective, from_factor(factor))
        if step % 50 == 0 and point.converged:
            break
        factor -= point.reduced_gradient @ factor / shots
        factor /= np.linalg.norm(factor)
    return point, step


def ours(case: Case) -> ff.Fit:
    forget_cores()
    return ff.reconstruct(case.data, case.dim, "likelihood")


def main() -> None:
    rows, cases = [], [gkp_homodyne(), six_cases()[3], two_modes()]
    if files := sys.argv[1:]:
        data = ff.read_files("homodyne", files).data
        cases.append(Case("the files given", data, 26, "likelihood", np.empty(0)))
    for case in cases:
        seconds, fit = timed(partial(ours, case))
        objective = Problem(case.data).objective(case.dim)
        theirs, (point, steps) = timed(partial(rrr, objective, case.data.shots.sum()), least=1)
        name, value = f"{case.name}, dim {case.dim}", point.value + case.data.log_volume
        rows += [
            (name, "fockfit", seconds, 1.0, fit.iterations, f"{fit.objective:.3f}", fit.gap),
            ("", "RρR", theirs, theirs / seconds, steps, f"{value:.3f}", point.gap),
        ]
    publish(
        "likelihood", table(["Case", "Method", "Seconds", "Ratio", "Steps", "−ln L", "Gap"], rows)
    )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
