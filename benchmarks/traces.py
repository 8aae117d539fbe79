"""From a file of simulated raw traces to a state: memory stays flat, and time grows linearly."""

import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

import fockfit as ff
from benchmarks.harness import isolated, publish, table

GIGABYTES = (0.25, 0.5, 1, 2)
STEPS, BLOCK, VACUUM_TRACES = 250, 10_000, 100_000
ALPHA = 0.9 + 0.5j
MODE = np.exp(-abs(np.arange(STEPS) - 100) / 20)
MODE /= np.linalg.norm(MODE)
CASES = {
    "HDF5, mode given": ("a.h5", "mode.npy"),
    "HDF5, `auto`": ("a.h5", "auto"),
    ".npy, `auto`": ("a.npy", "auto"),
}


def write(folder: Path, count: int) -> None:
    """`count` traces in single precision, with a coherent state in one mode."""
    rng = np.random.default_rng(0)

    def noise(rows: int) -> np.ndarray:
        return rng.standard_normal((rows, STEPS), np.float32) * np.float32(np.sqrt(0.5))

    angles = np.arange(count) % 20 * np.pi / 20
    means = np.sqrt(2) * (ALPHA * np.exp(-1j * angles)).real
    for name, array in (("angles", angles), ("mode", MODE), ("vacuum", noise(VACUUM_TRACES))):
        np.save(folder / f"{name}.npy", array)
    plain = np.lib.format.open_memmap(folder / "a.npy", "w+", np.float32, (count, STEPS))
    with h5py.File(folder / "a.h5", "w") as file:
        stored = file.create_dataset("traces", plain.shape, np.float32)
        for start in range(0, count, BLOCK):
            rows = slice(start, start + BLOCK)
            stored[rows] = plain[rows] = noise(len(means[rows])) + np.outer(means[rows], MODE)


def measure(folder: Path, case: str) -> dict:
    name, mode = CASES[case]
    start, cpu = time.perf_counter(), time.process_time()
    fit = ff.read_files(
        "homodyne",
        folder / name,
        angles=folder / "angles.npy",
        vacuum=folder / "vacuum.npy",
        temporal_mode=mode if mode == "auto" else folder / mode,
    ).reconstruct()
    return {
        "seconds": time.perf_counter() - start,
        "cpu": time.process_time() - cpu,
        "fidelity": f"{fit.fidelity(ff.states.coherent(ALPHA)):.4f}",
        "converged": fit.converged,
    }


def main() -> None:
    found = {}
    for size in GIGABYTES:
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder), int(size * 1e9 / (4 * STEPS)))
            for case in CASES:
                found[case, size] = isolated(measure, Path(folder), case)
    rows = []
    for case in CASES:
        for size in GIGABYTES:
            own, base = found[case, size], found[case, GIGABYTES[0]]
            rest = [own[key] for key in ("megabytes", "fidelity", "converged")]
            rows.append(
                [case, f"{size:g}", own["seconds"], own["cpu"], own["cpu"] / base["cpu"], *rest]
            )
    header = ["Traces", "GB", "Read and fit, s", "CPU, s", "Growth, CPU"]
    publish("traces", table([*header, "Peak MB", "Fidelity", "Certified"], rows))


if __name__ == "__main__":
    main()
