"""What the workflow costs on top of its fits: planning 10,000, and running 1,000 small ones."""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import astuple, dataclass
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.harness import publish, table

ROOT = Path(__file__).resolve().parents[1]
CORES = 2


#: Batches of 500 tasks that do nothing, with a file for each as Snakemake's own inputs and outputs.
OWNED = """
BATCHES = [range(start, min(start + 500, FITS)) for start in range(0, FITS, 500)]
rule all:
    input: [f"fits/{k}" for k in range(FITS)]
for batch in BATCHES:
    rule:
        output: [touch(f"data/{k}") for k in batch]
    rule:
        input: [f"data/{k}" for k in batch]
        output: [touch(f"fits/{k}") for k in batch]
"""
#: One fit that is large enough for threads.
LARGE = {
    "state": {"kind": "cat", "alpha": 8},
    "measurement": {"kind": "wigner", "grid": 41, "limit": 11, "samples": 1000},
    "fit": {"dim": 128, "solver": "interior", "max_iterations": 1},
}


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float
    megabytes: float


def sweep(folder: str, fits: int, *options: str) -> Usage:
    """A sweep with a data set for each fit."""
    study = {
        "state": {"kind": "superposition", "levels": [0, 1], "amplitudes": [0.6, "0.8j"]},
        "measurement": {"kind": "homodyne", "angles": 10, "bins": 20, "samples": 1000},
        "fit": {"dim": 4},
        "rounds": fits // 100,
        "sweep": {"measurement.efficiency": {"from": 0.505, "to": 1, "step": 0.005}},
    }
    Path(folder, "config.yaml").write_text(yaml.safe_dump({"studies": {"sweep": study}}))
    return snakemake(folder, "-s", str(ROOT / "Snakefile"), *options)


def owned(fits: int, *options: str) -> Usage:
    """What Snakemake's bookkeeping alone would cost, if it owned each file of the cache."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Snakefile").write_text(f"FITS = {fits}\n{OWNED}")
        return snakemake(folder, "--scheduler", "greedy", *options)


def large_fit(cores: int) -> float:
    """The wall seconds that it spends solving."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "config.yaml").write_text(yaml.safe_dump({"studies": {"large": LARGE}}))
        snakemake(folder, "results/tables/large.csv", "-s", str(ROOT / "Snakefile"), cores=cores)
        return float(pd.read_csv(Path(folder, "results/tables/large.csv"))["solve_seconds"][0])


def snakemake(folder: str, *options: str, cores: int = CORES) -> Usage:
    command = [sys.executable, "-m", "snakemake", *options]
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen([*command, f"-c{cores}"], cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(log.read())
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Usage(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        runs = {
            "plan 10,000 fits (`--dry-run`)": sweep(folder, 10_000, "--dry-run"),
            "run 1,000 fits": sweep(folder, 1000),
            "run them again: nothing to do": sweep(folder, 1000),
            "if Snakemake owned each file: plan 10,000 empty tasks": owned(10_000, "--dry-run"),
            "and run 1,000": owned(1000),
        }
        fits = pd.read_csv(Path(folder, "results/tables/sweep.csv"))
        jobs = len(list(Path(folder, "results/batches").iterdir()))
    solving = 1e3 * fits["solve_cpu_seconds"].mean()
    rest = 1e3 * runs["run 1,000 fits"].cpu / len(fits) - solving
    one, several = large_fit(1), large_fit(CORES)
    publish(
        "workflow",
        table(
            ["Sweep", "Wall s", "CPU s", "Largest process, MB"],
            [(name, *astuple(figures)) for name, figures in runs.items()],
        ),
        f"The {len(fits):,} fits ({fits['converged'].sum():,} certified) ran in {jobs} batches. "
        f"Per fit, solving took {solving:.0f} ms of CPU, and all else (simulation, files, "
        f"start-up, table and figure) {rest:.0f} ms: a ratio of {rest / solving:.1f}. "
        f"An interior-point step at dim 128 took {one:.1f} s with `--cores 1` and {several:.1f} s "
        f"with `--cores {CORES}`: a ratio of {one / several:.1f}.",
    )


if __name__ == "__main__":
    main()
