"""From a qubit's simulated raw readings in HDF5 to a state: flat memory, and linear time.

``python -m benchmarks.raw_shots 1e6 1e7`` runs only those numbers of readings.
"""

import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

import fockfit as ff
from benchmarks.harness import isolated, publish, table
from fockfit.simulation import independent

READINGS = (1e6, 1e7, 1e8)
AXIS = np.linspace(-2.5, 2.5, 21)
STATE = np.array([2, 1 + 1j, -1j]) / np.sqrt(7)
#: The share of the shots in which the qubit starts excited, which the herald then shows.
EXCITED = 0.02
BLOCK = 2000
CASES = {
    "a herald of its own": {"values": "signal", "where": "herald<0.5"},
    "I and Q, interleaved": {"values": "I[1::2],Q[1::2]", "where": "I[0::2]<0.5"},
}


def write(path: Path, shots: int, is_interleaved: bool) -> None:
    """So many shots at each point, in single precision. The clouds lie four widths apart."""
    rng = np.random.default_rng(0)
    chances = (1 + np.pi / 2 * independent.wigner(STATE, AXIS)) / 2

    def noise(shape: tuple[int, ...]) -> np.ndarray:
        return rng.standard_normal(shape, np.float32)

    with h5py.File(path, "w") as file:
        file["re"], file["im"] = AXIS, AXIS
        for name in ("I", "Q") if is_interleaved else ("herald", "signal"):
            file.create_dataset(name, (shots * (1 + is_interleaved), *chances.shape), np.float32)
        for start in range(0, shots, BLOCK):
            end = min(start + BLOCK, shots)
            shape = (end - start, *chances.shape)
            excited = rng.random(shape) < EXCITED
            both = np.stack([excited, (rng.random(shape) < chances) ^ excited], axis=1)
            if is_interleaved:
                both = both.reshape(-1, *chances.shape)
                file["I"][2 * start : 2 * end] = 3.84 * both + noise(both.shape)
                file["Q"][2 * start : 2 * end] = 1.12 * both + noise(both.shape)
            else:
                file["herald"][start:end] = 4 * both[:, 0] + noise(shape)
                file["signal"][start:end] = 4 * both[:, 1] + noise(shape)


def measure(path: Path, case: str) -> dict:
    cpu = time.process_time()
    reading = ff.read_files("wigner", path, sum_axis=0, threshold="auto", **CASES[case])
    read = time.process_time() - cpu
    fit = reading.reconstruct()
    return {
        "read": read,
        "cpu": time.process_time() - cpu,
        "fidelity": f"{fit.fidelity(STATE):.4f}",
        "converged": fit.converged,
    }


def main(sizes: list[float]) -> None:
    rows = []
    for case in CASES:
        for size in sizes:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "shots.h5")
                write(path, -(-int(size) // len(AXIS) ** 2), "interleaved" in case)
                own = isolated(measure, path, case)
            keys = ("cpu", "read", "megabytes", "fidelity", "converged")
            rows.append([case, f"{size:.0e}", *(own[key] for key in keys)])
    header = ["Layout", "Shots", "Read and fit, CPU s", "Of that, reading"]
    publish("raw_shots", table([*header, "Peak MB", "Fidelity", "Certified"], rows))


if __name__ == "__main__":
    main([float(size) for size in sys.argv[1:]] or list(READINGS))
