"""Large fits: time and memory against dim, points and samples, on one thread and on two."""

import cProfile
import os
import pstats
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import fockfit as ff
from benchmarks.harness import RESULTS, isolated, publish, table, timed
from benchmarks.problems import grid, pixels, six_cases
from fockfit.checks import Array
from fockfit.estimation.threads import ENVIRONMENT
from fockfit.maps.cores import forget_cores
from fockfit.storage.store import load_data, save_data

#: (kind, dim, points on an axis or angles, samples)
Size = tuple[str, int, int, int]

TARGETS: list[Size] = [
    ("Wigner", 100, 101, 0),
    ("Wigner", 200, 201, 0),
    ("joint parity", 20, 31, 0),
    ("heterodyne", 60, 200, 10**7),
    ("homodyne", 100, 100, 10**6),
]
GROWTH: dict[str, list[tuple[float, Size]]] = {
    "dim (Wigner, 201×201)": [(n, ("Wigner", n, 201, 0)) for n in (25, 50, 100, 200)],
    "points (Wigner, dim 100)": [(n**2, ("Wigner", 100, n, 0)) for n in (101, 201, 401, 801)],
    "samples (homodyne, dim 100)": [(n, ("homodyne", 100, 100, n)) for n in (10**5, 10**6, 10**7)],
}
MAPS = ("separable.py", "product.py")


def state(size: Size) -> Array:
    """A tilted cat that fills the levels."""
    if size[0] == "joint parity":
        return ff.states.entangled_cat(1.7, 1.5j, np.pi)
    return ff.states.cat((size[1] ** 0.5 - 3) * 0.85 * np.exp(0.3j))


def simulate(size: Size, folder: Path) -> dict:
    (kind, dim, points, samples), rng = size, np.random.default_rng(0)
    if kind == "homodyne":
        angles = np.repeat(np.arange(points) * np.pi / points, samples // points)
        np.save(
            folder / "shots.npy", [angles, ff.simulation.quadratures(state(size), angles, seed=rng)]
        )
    elif kind == "heterodyne":
        save_data(
            folder / "data",
            ff.simulation.sample(pixels(points, 11, 2.0), state(size), samples, rng),
        )
    else:
        m = ff.Wigner(grid(points, 0.9 * dim**0.5))
        m = ff.Joint(m, m) if kind == "joint parity" else m
        save_data(folder / "data", ff.Data(m, rng.normal(m.predict(state(size)), 0.02)))
    return {}


def measure(size: Size, folder: Path, profile: bool) -> dict:
    def work() -> ff.Fit:
        forget_cores()
        if size[0] == "homodyne":
            return ff.reconstruct(ff.Data.from_quadratures(*np.load(folder / "shots.npy")), size[1])
        dims = (size[1],) * 2 if size[0] == "joint parity" else size[1]
        return ff.reconstruct(load_data(folder / "data").data, dims)

    ff.reconstruct(six_cases()[5].data, 4)
    start = time.perf_counter()
    fit = work()
    seconds = time.perf_counter() - start
    found = {
        "certified": fit.converged,
        "fidelity": fit.fidelity(state(size)),
        "solver": fit.solver,
    }
    del fit
    found["seconds"] = timed(work)[0] if seconds < 3 else seconds
    return found | (shares(work) if profile else {})


def shares(work: Callable[[], object]) -> dict[str, float]:
    """The shares of the time in eigendecompositions, and in the map's matrix products."""
    with cProfile.Profile() as profile:
        work()
    stats = pstats.Stats(profile)

    def share(file: str, names: set[str]) -> float:
        rows = stats.stats.items()
        return (
            sum(r[3] for (f, _, n), r in rows if f.endswith(file) and n in names) / stats.total_tt
        )

    return {
        "eigen": share("linalg.py", {"eigh", "eigvalsh", "svd"}),
        "products": sum(share(file, {"forward", "adjoint"}) for file in MAPS),
        "building": share("problem.py", {"linear_map"}),
    }


def run(size: Size, threads: tuple[int, ...] = (1,), profile: bool = False) -> list[dict]:
    with TemporaryDirectory() as name:
        isolated(simulate, size, Path(name))
        return [isolated(measure, size, Path(name), profile and n == 1, threads=n) for n in threads]


def small(number: int) -> dict:
    case = six_cases()[number]
    return {"seconds": timed(lambda: ff.reconstruct(case.data, case.dim, case.estimator))[0]}


def draw(growth: dict[str, list[tuple[float, dict]]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.5, 4.2), layout="constrained")
    columns = figure.subplots(2, len(growth), sharex="col", sharey="row").T
    for column, (name, rows) in zip(columns, growth.items(), strict=True):
        sizes = [x for x, _ in rows]
        for axes, key in zip(column, ("seconds", "megabytes"), strict=True):
            axes.semilogx(sizes, [found[key] for _, found in rows], "o-", color="#0072B2")
            axes.set_xticks(sizes, [f"{x:,}" for x in sizes], fontsize=8)
            axes.set_xticks([], minor=True)
            axes.grid(alpha=0.3)
        column[1].set_xlabel(name)
    columns[0, 0].set(ylabel="Seconds", yscale="log")
    columns[0, 1].set(ylabel="Peak memory (MB)", ylim=(0, None))
    figure.suptitle("Simulated cats, one thread", fontsize=10)
    figure.savefig(RESULTS / "scale.png", dpi=120)


def main() -> None:
    os.environ.update(ENVIRONMENT)  # as the workflow and the command line do
    targets = []
    for size in TARGETS:
        one, two = run(size, (1, 2), profile=True)
        kind, dim, points, samples = size
        outcomes = f"{points} angles" if kind == "homodyne" else f"{points}×{points}"
        outcomes += " each" * (kind == "joint parity")
        targets.append(
            (
                f"{kind}, {outcomes}" + f", {samples:,} samples" * bool(samples),
                dim,
                one["certified"] and two["certified"],
                one["fidelity"],
                one["seconds"],
                two["seconds"] / one["seconds"],
                max(one["megabytes"], two["megabytes"]),
                *(f"{one[key]:.0%}" for key in ("eigen", "products", "building")),
            )
        )
        print(targets[-1], file=sys.stderr)
    header = ["Data", "dim", "Certified", "Fidelity", "Seconds", "2 threads ÷", "MB"]
    growth = {name: [(x, run(size)[0]) for x, size in rows] for name, rows in GROWTH.items()}
    grown = [
        (name, f"{x:,}", f["certified"], f["seconds"], f["megabytes"])
        for name, rows in growth.items()
        for x, f in rows
    ]
    threaded = [
        (case.name, *(1e3 * isolated(small, k, threads=n)["seconds"] for n in (1, 2)))
        for k, case in enumerate(six_cases())
    ]
    publish(
        "scale",
        table([*header, "Eigendecompositions", "Products", "Building"], targets),
        table(["Against", "Size", "Certified", "Seconds", "MB"], grown),
        table(["Small fit", "ms, 1 thread", "ms, 2 threads"], threaded),
    )
    draw(growth)


if __name__ == "__main__":
    main()
