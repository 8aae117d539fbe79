"""From a file of simulated shots to a certified state: beside `np.loadtxt`, and as it grows."""

import struct
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from statistics import median

import h5py
import numpy as np
from scipy.io import netcdf_file, savemat

import fockfit as ff
from benchmarks.harness import isolated, publish, table, timed
from fockfit.checks import Array

SIZES = (10**6, 10**7)
ROWS = 2 * 10**6  # beside np.loadtxt
ALPHA = 0.9 + 0.5j
STEP = 1 / 32  # of an 8-bit digitiser, in x


def shots(angles: Array, seed: int = 0) -> Array:
    """Quadratures of a coherent state, drawn from their Gaussians."""
    means = np.sqrt(2) * (ALPHA * np.exp(-1j * angles)).real
    return np.random.default_rng(seed).normal(means, np.sqrt(0.5))


def stepped(size: int) -> dict[str, Array]:
    """Shots at 20 angles in turn."""
    angles = np.arange(size) % 20 * np.pi / 20
    return {"angle": angles, "x": shots(angles)}


def write_csv(folder: Path, size: int, form: str = "%.6f") -> None:
    with (folder / "a.csv").open("w") as file:
        file.write("angle,x\n")
        for part in np.split(np.column_stack(list(stepped(size).values())), size // 100_000):
            file.write(f"{form},{form}\n" * len(part) % tuple(part.ravel().tolist()))


def write_lines(folder: Path, size: int) -> None:
    for k in range(4):
        x = shots(np.full(size // 4, k * np.pi / 4), k)
        (folder / f"line{k}.txt").write_text("%.14E " * len(x) % tuple(x.tolist()))


def write_npy(folder: Path, size: int) -> None:
    angles = np.random.default_rng(1).uniform(0, 2 * np.pi, size)
    np.save(folder / "a.npy", np.c_[angles, shots(angles)])


def write_npz(folder: Path, size: int) -> None:
    on, off = np.random.default_rng(0).normal(0, np.sqrt(5.8 / 2), (2, 2 * size)).view(complex)
    np.savez(folder / "a.npz", on=1e-3 * (on + ALPHA), off=1e-3 * off)


def write_hdf5(folder: Path, size: int) -> None:
    with h5py.File(folder / "a.h5", "w") as file:
        file.update(stepped(size))


def write_labber(folder: Path, size: int) -> None:
    columns = stepped(size)
    with h5py.File(folder / "a.hdf5", "w") as file:
        names = [(name, "") for name in columns]
        file["Data/Channel names"] = np.array(names, [("name", "S8"), ("info", "S8")])
        file["Data/Data"] = np.array(list(columns.values())).reshape(2, -1, 20).transpose(2, 0, 1)


def write_netcdf(folder: Path, size: int) -> None:
    with netcdf_file(folder / "a.nc", "w") as file:
        file.createDimension("shot", size)
        for name, values in stepped(size).items():
            file.createVariable(name, "d", ("shot",))[:] = values


def write_matlab(folder: Path, size: int) -> None:
    savemat(folder / "a.mat", stepped(size))


def write_lecroy(folder: Path, size: int) -> None:
    for k in range(4):
        codes = np.rint(shots(np.full(size // 4, k * np.pi / 4), k) / STEP).astype("<i2")
        header = bytearray(b"WAVEDESC".ljust(16, b"\0") + b"LECROY_2_3".ljust(330, b"\0"))
        struct.pack_into("<2h7i", header, 32, 1, 1, len(header), 0, 0, 0, 0, 0, codes.nbytes)
        struct.pack_into("<i", header, 116, len(codes))
        struct.pack_into("<f", header, 156, STEP)
        struct.pack_into("<f", header, 176, 1e-9)
        (folder / f"C{k}.trc").write_bytes(header + codes.tobytes())


@dataclass(frozen=True)
class Files:
    """How to write some files, and the arguments that read them."""

    write: Callable[[Path, int], None]
    name: str
    options: dict = field(default_factory=dict)
    measurement: str = "homodyne"


FOUR_ANGLES = {"angles": "0..3pi/4"}
CASES = {
    "CSV, 20 angles": Files(write_csv, "a.csv"),
    "text, 4 files of one line each": Files(write_lines, "line*.txt", FOUR_ANGLES),
    ".npy, continuous phase": Files(write_npy, "a.npy"),
    ".npz, heterodyne, on and off": Files(
        write_npz, "a.npz:on", {"signal_off": "off", "gain": 1e-6}, "heterodyne"
    ),
    "HDF5, 20 angles": Files(write_hdf5, "a.h5"),
    "Labber, 20 angles": Files(write_labber, "a.hdf5"),
    "netCDF 3, 20 angles": Files(write_netcdf, "a.nc"),
    ".mat, 20 angles": Files(write_matlab, "a.mat"),
    ".trc, 4 files of digitiser steps": Files(write_lecroy, "C*.trc", FOUR_ANGLES),
}


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def race(path: Path) -> dict:
    """The two readers in turn. Our first call also imports pandas."""
    read = ff.read_files
    turns = [
        (
            seconds(lambda: np.loadtxt(path, delimiter=",", skiprows=1)),
            seconds(lambda: read("homodyne", path)),
        )
        for _ in range(6)
    ]
    theirs, ours = map(median, zip(*turns[1:], strict=True))
    return {"loadtxt": theirs, "ours": ours, "first": turns[0][1]}


def beside_loadtxt() -> str:
    rows = []
    for label, form in (("6 decimals", "%.6f"), ("19 digits, as np.savetxt writes", "%.18e")):
        with tempfile.TemporaryDirectory() as folder:
            write_csv(Path(folder), ROWS, form)
            found = isolated(race, Path(folder) / "a.csv")
        theirs, ours, first = (found[key] for key in ("loadtxt", "ours", "first"))
        rows.append([label, theirs, ours, ours / theirs, first / theirs, ours <= 1.2 * theirs])
    header = [f"CSV of {ROWS:,} rows", "np.loadtxt, s", "read_files, s", "Ratio"]
    return table([*header, "Ratio, first call", "Ratio ≤ 1.2"], rows)


def measure(folder: Path, case: str) -> dict:
    import_module("pandas")  # or else only the longer text would go through its parser
    files = CASES[case]
    reading_seconds, reading = timed(
        lambda: ff.read_files(files.measurement, folder / files.name, **files.options), 1
    )
    start = time.perf_counter()
    fit = reading.reconstruct()
    return {
        "read": reading_seconds,
        "total": reading_seconds + time.perf_counter() - start,
        "fidelity": f"{fit.fidelity(ff.states.coherent(ALPHA)):.4f}",
        "converged": fit.converged,
    }


def growth(case: str) -> list:
    found = []
    for size in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            CASES[case].write(Path(folder), size)
            found.append(isolated(measure, Path(folder), case))
    short, long = found
    ratio = long["read"] / short["read"]
    rest = [long[key] for key in ("total", "megabytes", "fidelity")]
    certified = short["converged"] and long["converged"]
    return [case, short["read"], long["read"], ratio, ratio <= 11, *rest, certified]


def main() -> None:
    header = ["Files", "Read 10⁶, s", "Read 10⁷, s", "Growth", "Growth ≤ 11", "Read and fit 10⁷, s"]
    publish(
        "lab_files",
        beside_loadtxt(),
        table([*header, "Peak MB", "Fidelity", "Certified"], map(growth, CASES)),
    )


if __name__ == "__main__":
    main()
