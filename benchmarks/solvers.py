"""`reconstruct` beside QICS and cvxpy + SCS on six least-squares problems.

fockfit's time includes building its operators, the certificate and the diagnostics. The peers run
at their default tolerances and are given A, also compressed to its rank, for nothing; the fastest
of their formulations counts, whatever accuracy it reaches.
"""

import time
from collections.abc import Callable
from functools import partial
from itertools import product
from statistics import geometric_mean, median

import numpy as np

import fockfit as ff
from benchmarks.harness import RESULTS, isolated, publish, table, timed
from benchmarks.problems import Case, six_cases
from fockfit.checks import Array
from fockfit.estimation.problem import Problem
from fockfit.maps.cores import forget_cores
from fockfit.solvers.base import physical
from fockfit.solvers.certificate import Point
from fockfit.solvers.curvature import compressed
from fockfit.solvers.domains import States

METHODS = ("fockfit", "QICS", "SCS")


def ours(case: Case) -> Array:
    forget_cores()
    return ff.reconstruct(case.data, case.dim, case.estimator).rho


def fit_alone(case: Case) -> float:
    """The seconds for the operators, the solver and the certificate: the work that a peer does."""
    forget_cores()
    fit = ff.reconstruct(case.data, case.dim, case.estimator)
    return fit.build_seconds + fit.solve_seconds


def with_qics(matrix: Array, values: Array) -> Array:
    from fockfit.solvers import qics

    norm = np.linalg.norm(values)
    states = States(round(matrix.shape[1] ** 0.5))
    return qics.run(qics.norm_model(matrix / norm, values / norm, states), 1e-8)["s_opt"][1][0]


def with_scs(matrix: Array, values: Array, squared: bool) -> Array:
    import cvxpy as cp

    rho = cp.Variable((round(matrix.shape[1] ** 0.5),) * 2, hermitian=True)
    residual = matrix @ cp.vec(cp.real(rho) + cp.imag(rho), order="C") - values
    cost = cp.sum_squares(residual) if squared else cp.norm(residual)
    cp.Problem(cp.Minimize(cost), [rho >> 0, cp.real(cp.trace(rho)) == 1]).solve(cp.SCS)
    return rho.value


def formulations(case: Case, method: str) -> dict[str, Callable[[], Array]]:
    if method == "fockfit":
        return {"auto": partial(ours, case)}
    whole = case.data.measurement.linear_map(case.dim).dense(), case.data.values.ravel()
    forms = {"compressed": compressed(*whole)}
    if len(whole[0]) < 2 * case.dim**2:  # with more rows than that, compression wins by far
        forms["whole"] = whole
    if method == "QICS":
        return {name: partial(with_qics, *form) for name, form in forms.items()}
    return {
        f"{name}, {'squares' if squared else 'norm'}": partial(with_scs, *form, squared)
        for name, form in forms.items()
        for squared in (False, True)
    }


def measure(number: int, method: str) -> dict:
    case = six_cases()[number]
    forms, once = formulations(case, method), {}
    next(iter(forms.values()))()
    for name, work in forms.items():
        start = time.perf_counter()
        work()
        once[name] = time.perf_counter() - start
    form = min(once, key=once.__getitem__)
    seconds, rho = timed(forms[form])
    point = Point(Problem(case.data, case.estimator).objective(case.dim), physical(rho, case.dim))
    return {
        "form": form,
        "alone": median(fit_alone(case) for _ in range(9)) if method == "fockfit" else None,
        "seconds": seconds,
        "objective": point.value,
        "certified": point.converged,
        "fidelity": ff.fidelity(point.rho, case.truth),
    }


def draw(names: list[str], found: dict[str, list[dict]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 3.6), layout="constrained")
    axes = figure.subplots()
    for k, (method, colour) in enumerate(
        zip(METHODS, ("#0072B2", "#009E73", "#D55E00"), strict=True)
    ):
        rows = np.arange(len(names)) + 0.27 * (k - 1)
        bars = axes.barh(
            rows, [f["seconds"] for f in found[method]], 0.25, color=colour, label=method
        )
        notes = [
            f"F = {f['fidelity']:.4f}" + ", not certified" * (not f["certified"])
            for f in found[method]
        ]
        axes.bar_label(bars, notes, padding=3, fontsize=7)
    axes.set_yticks(range(len(names)), names)
    axes.set(xscale="log", xlabel="Seconds on one thread (simulated data)")
    axes.set_xlim(axes.get_xlim()[0] / 2, axes.get_xlim()[1] * 30)
    axes.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(RESULTS / "solvers.png", dpi=130)


def main() -> None:
    names = [f"{case.name}, dim {case.dim}" for case in six_cases()]
    found = {method: list[dict]() for method in METHODS}
    for k, method in product(range(len(names)), METHODS):  # close in time, as a machine drifts
        found[method].append(isolated(measure, k, method))
    rows, ratios = [], {method: list[float]() for method in METHODS}
    for k, name in enumerate(names):
        for method in METHODS:
            f = found[method][k]
            ratios[method].append(f["seconds"] / found["fockfit"][k]["seconds"])
            rows.append(
                (
                    name * (method == "fockfit"),
                    f"{method} ({f['form']})",
                    f["seconds"],
                    ratios[method][-1],
                    f"{f['objective']:.6g}",
                    f["certified"],
                    f"{f['fidelity']:.6f}",
                    f["megabytes"],
                )
            )
    header = ["Case", "Solver", "Seconds", "Ratio", "Objective", "Certified", "Fidelity", "MB"]
    means = []
    for peer in METHODS[1:]:
        pairs = zip(found[peer], found["fockfit"], strict=True)
        alone = [theirs["seconds"] / own["alone"] for theirs, own in pairs]
        means.append((peer, *(f(r) for r in (ratios[peer], alone) for f in (geometric_mean, min))))
    summary = ["Peer", "Geometric mean ratio", "Least", "Without diagnostics", "Least"]
    publish("solvers", table(header, rows), table(summary, means))
    draw(names, found)


if __name__ == "__main__":
    main()
