"""Seeded random problems: is `auto` certified, truthfully, and no worse than QICS?"""

from collections import Counter

import numpy as np

import fockfit as ff
from benchmarks.harness import publish, table
from benchmarks.problems import KINDS, Case, random_case
from fockfit.checks import Array

PROBLEMS = 540


def audit(case: Case, rho: Array) -> tuple[float, float, float]:
    """The objective, gap and tolerance, from dense operators and none of the solvers' code."""
    data = case.data
    operators = data.measurement.operators(case.dim)
    p = np.einsum("kij,ji->k", operators, rho).real
    if case.estimator == "least-squares":
        sigma = 1.0 if data.sigma is None else data.sigma.ravel()
        if data.counts is not None and data.shots is None:  # an empty histogram says nothing
            groups = data.counting.groups
            sigma = np.where(np.bincount(groups, data.counts.ravel())[groups] > 0, 1.0, np.inf)
        residuals = (p - data.values.ravel()) / sigma
        value, slope = residuals @ residuals, 2 * residuals / sigma
        tolerance = 1e-5 * value + 1e-12 * np.sum((data.values.ravel() / sigma) ** 2)
    else:
        (value, slope), tolerance = _likelihood(data, p), 0.01
    gradient = np.tensordot(slope, operators, 1)
    gap = np.vdot(gradient, rho).real - np.linalg.eigvalsh(gradient)[0]
    return value, min(gap, value) if case.estimator == "least-squares" else gap, tolerance


def _likelihood(data: ff.Data, p: Array) -> tuple[float, Array]:
    counts, counting = data.counts.ravel(), data.counting
    q = p if counting is None else counting.offset + counting.scale * p
    seen = np.where(counts > 0, q, 1.0)
    value, slope = -counts @ np.log(seen), -counts / seen
    if counting is None:
        return value, slope
    inside, totals = np.bincount(counting.groups, q), np.bincount(counting.groups, counts)
    if data.shots is None:
        return value + totals @ np.log(inside), slope + (totals / inside)[counting.groups]
    missed = data.shots - totals
    outside = np.where(missed > 0, 1 - inside, 1.0)
    slope += (missed / outside)[counting.groups]
    return value - missed @ np.log(outside), counting.scale * slope


def judge(case: Case) -> dict[str, bool]:
    """What happened on one problem."""
    fit, peer = (ff.reconstruct(case.data, case.dim, case.estimator, s) for s in ("auto", "qics"))
    value, gap, tolerance = audit(case, fit.rho)
    rounding = 1e-3 * tolerance
    return {
        "certified": fit.converged,
        "falsely": fit.converged and not gap <= tolerance + rounding,
        "worse than QICS": not value <= audit(case, peer.rho)[0] + tolerance + rounding,
        "QICS certified": peer.converged,
    }


def main() -> None:
    tallies = {kind: Counter[str]() for kind in (*KINDS, "all")}
    for seed in range(PROBLEMS):
        outcome = {"problems": 1} | {k: int(v) for k, v in judge(random_case(seed)).items()}
        for kind in (KINDS[seed % len(KINDS)], "all"):
            tallies[kind].update(outcome)
    rows = [(kind, *tally.values()) for kind, tally in tallies.items()]
    publish("stress", table(["Measurement", *tallies["all"]], rows))


if __name__ == "__main__":
    main()
