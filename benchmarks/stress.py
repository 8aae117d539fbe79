"""Seeded random problems: is `auto` certified, truthfully, and no worse than another solver?

``python -m benchmarks.stress 3`` takes three times as many.
"""

import sys
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable
from copy import copy
from dataclasses import replace

import cvxpy as cp
import numpy as np

import fockfit as ff
from benchmarks.harness import publish, table
from benchmarks.problems import KINDS, Case, random_case
from benchmarks.stress_problems import FAMILIES, Dense, Task, dense_data, dense_operators
from fockfit.checks import Array
from fockfit.estimation.problem import Problem
from fockfit.solvers import qics
from fockfit.solvers.base import Settings

PER_KIND = 20
PER_FAMILY = 10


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


def judge_task(task: Task) -> dict[str, bool]:
    """What happened on one problem, by dense matrices on the levels and in the frame of its fit."""
    fit = ff.reconstruct(task.data, task.dim, frame=task.frame)
    case = Case("", dense_data(fit), len(fit.fitted_rho), fit.estimator, fit.fitted_rho)
    value, gap, tolerance = audit(case, fit.fitted_rho)
    if task.data.measurement.solved_for:
        rival = least_with_free_contrast(task, fit, case)
    else:
        objective = Problem(case.data, case.estimator).objective(case.dim)
        rival = audit(case, qics.solve(objective, Settings()).point.rho)[0]
    allowed = 1.001 * tolerance
    return {
        "in a frame": fit.frame is not None,
        "certified": fit.converged,
        "falsely": fit.converged and not (gap <= allowed and value <= rival + allowed),
        "worse than the rival": not value <= rival + allowed,
        "rival as good": rival <= value + allowed,
    }


def least_with_free_contrast(task: Task, fit: ff.Fit, case: Case) -> float:
    """The least objective that Clarabel reaches over ±contrast · ρ and the offset."""
    data, given = task.data, task.data.measurement
    ideal, found = dense_operators(given.ideal(), fit), []
    rows = ideal.reshape(len(ideal), -1).conj()
    for sign in (1, -1) if "contrast" in given.solved_for else (np.sign(given.contrast),):
        scaled, offset = cp.Variable((case.dim, case.dim), hermitian=True), cp.Variable()
        size = cp.real(cp.trace(scaled))
        p = sign * cp.real(rows @ cp.vec(scaled, "C")) + offset
        rules = [scaled >> 0]
        rules += [] if "contrast" in given.solved_for else [size == abs(given.contrast)]
        rules += [] if "offset" in given.solved_for else [offset == given.offset]
        if data.counts is None:
            sigma = 1.0 if data.sigma is None else data.sigma.ravel()
            loss = cp.norm((p - data.values.ravel()) / sigma)
        else:
            yes, chance = data.counts.ravel() / data.shots, (1 + p / given.peak) / 2
            loss = cp.sum(cp.rel_entr(yes, chance) + cp.rel_entr(1 - yes, 1 - chance))
            rules.append(size + cp.abs(offset) / given.peak <= 1)
        with warnings.catch_warnings(action="ignore"):  # its answer is made physical, and audited
            cp.Problem(cp.Minimize(loss), rules).solve(cp.CLARABEL)
        weights, kets = np.linalg.eigh(scaled.value)
        weights = weights.clip(1e-300)
        contrast = sign * weights.sum() if "contrast" in given.solved_for else given.contrast
        floor = offset.value if "offset" in given.solved_for else given.offset
        rival = copy(data)
        rival.measurement = Dense(contrast * ideal + floor * np.eye(case.dim), given)
        rho = (kets * weights / weights.sum()) @ kets.conj().T
        found.append(audit(replace(case, data=rival), rho)[0])
    return min(found)


def tallied(title: str, outcomes: Iterable[tuple[str, dict[str, bool]]]) -> str:
    """A table of how often each thing happened to each kind of problem."""
    tallies, total = defaultdict[str, Counter[str]](Counter), Counter[str]()
    for kind, outcome in outcomes:
        for tally in (tallies[kind], total):
            tally.update({"problems": 1} | {k: int(v) for k, v in outcome.items()})
    rows = [(kind, *tally.values()) for kind, tally in (tallies | {"all": total}).items()]
    return table([title, *total], rows)


def main(times: int = 1) -> None:
    seeds = range(times * PER_KIND * len(KINDS))
    plain = ((KINDS[seed % len(KINDS)], judge(random_case(seed))) for seed in seeds)
    wider = (
        (name, judge_task(draw(np.random.default_rng([number, seed]))))
        for number, (name, draw) in enumerate(FAMILIES.items())
        for seed in range(times * PER_FAMILY)
    )
    publish("stress", tallied("Measurement", plain), tallied("Problem", wider))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
