"""Truncated and corrupted files give finite data or an InputError, in little memory.

FOCKFIT_FUZZ=20000 runs that many of each instead of the slice that is quick.
"""

import os
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import fockfit as ff
from examples import instruments

pytestmark = pytest.mark.usefixtures("here")

TRIALS = int(os.environ.get("FOCKFIT_FUZZ", 60))
X = np.random.default_rng(0).normal(0, 0.7, (12, 4))
ANGLES = np.arange(12) / 4
LABELLED = xr.Dataset({"x": (("angle", "shot"), X)}, {"angle": ANGLES})
TRACES = {"angles": 0, "temporal_mode": "mode.npy"}
PATCHES = [b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\xff" * 4, bytes(4), b",", b"\n", b"9e99"]


def linked(path):
    with h5py.File("raw.h5", "w") as raw, h5py.File(path, "w") as file:
        raw["x"], file["lo"] = X, ANGLES
        file["x"], file["angle"] = h5py.ExternalLink("raw.h5", "x"), h5py.SoftLink("/lo")


def streamed(path):
    with path.open("wb") as file:
        np.savez_compressed(file, x=X)


WRITERS = {
    "trc": (lambda p: instruments.lecroy_trc(p, (X * 3e3).astype("i2"), 1 / 3e3), TRACES),
    "sequence": (lambda p: instruments.scope_csv(p, X, "lecroy"), TRACES),
    "npz": (streamed, TRACES),
    "nc3": (lambda p: LABELLED.to_netcdf(p, engine="scipy"), {}),
    "nc4": (lambda p: LABELLED.to_netcdf(p, engine="netcdf4"), {}),
    "labber": (lambda p: instruments.labber_log(p, {"LO - Phase": ANGLES}, {}, {"ADC": X}), {}),
    "links": (linked, {}),
    "xlsx": (lambda p: instruments.workbook(p, a=np.c_[ANGLES, X[:, 0]].tolist()), {}),
} | {
    maker: (lambda p, maker=maker: instruments.scope_csv(p, X.ravel(), maker), {"angles": 0})
    for maker in instruments.SCOPES
}


def damaged(raw, rng):
    at = int(rng.integers(min(len(raw), 400) if rng.random() < 0.4 else len(raw)))
    patch = PATCHES[rng.integers(len(PATCHES))] if rng.random() < 0.5 else rng.bytes(1)
    way = rng.choice(["cut", "overwrite", "overwrite", "drop"])
    rest = {"cut": b"", "overwrite": patch + raw[at + len(patch) :], "drop": raw[at + 7 :]}
    return raw[:at] + rest[way]


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.slow
def test_damage(form):
    write, options = WRITERS[form]
    write(path := Path("a.dat"))
    np.save("mode.npy", np.ones(4))
    raw, rng, refused = path.read_bytes(), np.random.default_rng(1), 0
    ff.read_files("homodyne", path, **options)
    tracemalloc.start()
    try:
        for _ in range(TRIALS):
            path.write_bytes(damaged(raw, rng))
            try:
                data = ff.read_files("homodyne", path, **options).data
                assert np.isfinite(data.counts).all()
            except ff.InputError as error:
                refused += len(str(error)) > 20
            assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()
    assert refused


@pytest.mark.parametrize("form", ["trc", "npz", "nc3", "nc4", "labber", "links", "xlsx"])
def test_a_truncated_binary_file_is_always_refused(form):
    write, options = WRITERS[form]
    write(path := Path("a.dat"))
    np.save("mode.npy", np.ones(4))
    raw = path.read_bytes()
    for length in np.linspace(60, len(raw) - 1, 12).astype(int):
        path.write_bytes(raw[:length])
        with pytest.raises(ff.InputError, match="truncated"):
            ff.read_files("homodyne", path, **options)
