"""What the workflow costs on top of its fits: planning 10,000, and running 1,000 small ones."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import yaml

from benchmarks.harness import publish, table

ROOT = Path(__file__).resolve().parents[1]
CORES = 2


def snakemake(folder: str, fits: int, *options: str) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak megabytes of a sweep with a data set for each fit."""
    study = {
        "state": {"kind": "superposition", "levels": [0, 1], "amplitudes": [0.6, "0.8j"]},
        "measurement": {"kind": "homodyne", "angles": 10, "bins": 20, "samples": 1000},
        "fit": {"dim": 4},
        "rounds": fits // 100,
        "sweep": {"measurement.efficiency": {"from": 0.505, "to": 1, "step": 0.005}},
    }
    Path(folder, "config.yaml").write_text(yaml.safe_dump({"studies": {"sweep": study}}))
    command = [sys.executable, "-m", "snakemake", "-s", str(ROOT / "Snakefile"), *options]
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen([*command, f"-c{CORES}"], cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            raise RuntimeError(log.read())
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        runs = {
            "plan 10,000 fits (`--dry-run`)": snakemake(folder, 10_000, "--dry-run"),
            "run 1,000 fits": snakemake(folder, 1000),
            "run them again: nothing to do": snakemake(folder, 1000),
        }
        fits = pd.read_csv(Path(folder, "results/tables/sweep.csv"))
        jobs = len(list(Path(folder, "results/batches").iterdir()))
    solving = 1e3 * fits["solve_cpu_seconds"].mean()
    rest = 1e3 * runs["run 1,000 fits"][1] / len(fits) - solving
    publish(
        "workflow",
        table(
            ["Sweep", "Wall s", "CPU s", "Largest process, MB"],
            [(name, *figures) for name, figures in runs.items()],
        ),
        f"The {len(fits):,} fits ({fits['converged'].sum():,} certified) ran in {jobs} batches. "
        f"Per fit, solving took {solving:.0f} ms of CPU, and all else (simulation, files, "
        f"start-up, table and figure) {rest:.0f} ms: a ratio of {rest / solving:.1f}.",
    )


if __name__ == "__main__":
    main()
