"""From a file of simulated shots to a certified state: how time and memory grow with its length."""

import tempfile
from pathlib import Path

import numpy as np

import fockfit as ff
from benchmarks.harness import isolated, publish, table, timed

SIZES = (10**6, 10**7)
ALPHA = 0.9 + 0.5j
CASES = {
    "homodyne, 20 angles, CSV": ("homodyne", "a.csv", {}),
    "homodyne, continuous phase, .npy": ("homodyne", "a.npy", {}),
    "homodyne, 4 files of one line each": ("homodyne", "line*.txt", {"angles": "0..3pi/4"}),
    "heterodyne, on and off, .npz": ("heterodyne", "a.npz:on", {"signal_off": "off", "gain": 1e-6}),
}


def write(folder: Path, size: int) -> None:
    """Shots of a coherent state, drawn from their Gaussians."""
    rng = np.random.default_rng(0)

    def shots(angles: np.ndarray) -> np.ndarray:
        return rng.normal(np.sqrt(2) * (ALPHA * np.exp(-1j * angles)).real, np.sqrt(0.5))

    angles = np.arange(size) % 20 * np.pi / 20
    with (folder / "a.csv").open("w") as file:
        file.write("angle,x\n")
        for part in np.split(np.c_[angles, shots(angles)], size // 100_000):
            file.write("%.6f,%.6f\n" * len(part) % tuple(part.ravel().tolist()))
    angles = rng.uniform(0, 2 * np.pi, size)
    np.save(folder / "a.npy", np.c_[angles, shots(angles)])
    for k in range(4):
        shots(np.full(size // 4, k * np.pi / 4)).tofile(folder / f"line{k}.txt", " ", "%.14E")
    on, off = rng.normal(0, np.sqrt(5.8 / 2), (2, 2 * size)).view(complex)
    np.savez(folder / "a.npz", on=1e-3 * (on + ALPHA), off=1e-3 * off)


def measure(folder: Path, case: str) -> dict:
    measurement, name, options = CASES[case]
    reading_seconds, reading = timed(
        lambda: ff.read_files(measurement, folder / name, **options), 0
    )
    fit_seconds, fit = timed(reading.reconstruct, 0)
    return {
        "read": reading_seconds,
        "total": reading_seconds + fit_seconds,
        "fidelity": f"{fit.fidelity(ff.states.coherent(ALPHA)):.4f}",
        "converged": fit.converged,
    }


def main() -> None:
    found = {}
    for size in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder), size)
            for case in CASES:
                found[case, size] = isolated(measure, Path(folder), case)
    rows = []
    for case in CASES:
        for size in SIZES:
            own, base = found[case, size], found[case, SIZES[0]]
            growth = [own[key] / base[key] for key in ("read", "total")]
            rest = [own[key] for key in ("megabytes", "fidelity", "converged")]
            rows.append([case, f"{size:,}", own["read"], own["total"], *growth, *rest])
    header = ["Files", "Samples", "Read, s", "Read and fit, s", "Growth, read", "Growth, all"]
    publish("lab_files", table([*header, "Peak MB", "Fidelity", "Certified"], rows))


if __name__ == "__main__":
    main()
