"""A series of Wigner grids of 41 × 41, against the sum of its single fits.

    python -m benchmarks.series [GRIDS]

Each run reads one file and gives every state its estimates. The single fits are timed on a sample
of the grids. Pictures take longer than fits, so their memory is measured on two short series.
"""

import contextlib
import io
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import fockfit as ff
from benchmarks.harness import isolated, publish, table
from fockfit.cli import main as command

AXIS = np.linspace(-2.5, 2.5, 41)
SAMPLE = 20  # single fits
DRAWN = (4, 16)  # states whose pages are drawn


def write(path: Path, grids: int) -> None:
    """A small state that decays, with a noise of 0.02."""
    grid, ket = ff.Wigner(AXIS + 1j * AXIS[:, None]), ff.states.superposition([0, 1, 2], [1, 1j, 1])
    states = [ff.states.blend(ket, [1], share) for share in np.linspace(0, 0.8, grids)]
    values = np.random.default_rng(0).normal([grid.predict(rho) for rho in states], 0.02)
    np.savez(path, w=values, re=AXIS, im=AXIS)


def single(path: Path, step: int) -> None:
    ff.read_files("wigner", path, where=f"axis 0={step}").reconstruct().summary()


def singles(path: Path, grids: int) -> dict:
    """The seconds that all the single fits would take, once the libraries are loaded."""
    steps = np.unique(np.linspace(0, grids - 1, SAMPLE).round().astype(int))
    single(path, 0)
    begun = time.perf_counter()
    for step in steps:
        single(path, step)
    return {"seconds": (time.perf_counter() - begun) * grids / len(steps)}


def whole(path: Path, *more: str) -> dict:
    """The command, after the same warm-up. Its other processes start within the time."""
    single(path, 0)
    begun = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
        command(["reconstruct", "wigner", str(path), "--each", "0", *more])
    return {"seconds": time.perf_counter() - begun}


def main(grids: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "w.npz"), grids)
        runs = {"Single fits": isolated(singles, path, grids)}
        for cores in (1, 2):
            runs[f"Series, --cores {cores}"] = isolated(whole, path, "--cores", str(cores))
        pictures = []
        for count in DRAWN:
            write(path, count)
            run = isolated(whole, path, "--cores", "1", "--out", f"{folder}/out{count}")
            page = Path(folder, f"out{count}", "report.html").stat().st_size / 1e6
            pictures.append([count, run["megabytes"], page])
    alone = runs["Single fits"]["seconds"]
    rows = [
        [k, run["seconds"], run["seconds"] / alone, run["megabytes"]] for k, run in runs.items()
    ]
    publish(
        "series",
        table(
            [f"{grids} grids", "Seconds", "Over the single fits", "Peak MB of the main process"],
            rows,
        ),
        table(["States with --out", "Peak MB", "MB of report.html"], pictures),
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
