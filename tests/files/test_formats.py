"""Binary formats, and picking datasets, columns and slices."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import fockfit as ff
from fockfit.lab.kinds import validate

pytestmark = pytest.mark.usefixtures("here")

RNG = np.random.default_rng(1)
ANGLES, X = RNG.uniform(0, 3, 50), RNG.normal(size=50)


def save_h5(path, **arrays):
    with h5py.File(path, "w") as file:
        file.update(arrays)


def save_v73(path, **arrays):
    """As MATLAB does: HDF5 behind a 512-byte header, with every array transposed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            array = np.atleast_2d(array).T
            if np.iscomplexobj(array):
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            file[name] = array
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
        file["#refs#/a"] = np.zeros(2)
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


WRITERS = {
    "a.npz": np.savez,
    "compressed.npz": np.savez_compressed,
    "a.h5": save_h5,
    "no suffix": save_h5,
    "v4.mat": lambda path, **arrays: savemat(path, arrays, format="4"),
    "v7.MAT": lambda path, **arrays: savemat(path, arrays, appendmat=False, do_compression=True),
    "v73.mat": save_v73,
}


def check(files, **options):
    measurement = ff.read_files("homodyne", files, **options).data.measurement
    np.testing.assert_array_equal(measurement.angles, ANGLES)
    np.testing.assert_array_equal(measurement.samples, X)


@pytest.mark.parametrize("name", WRITERS)
def test_datasets_columns_and_slices(name):
    WRITERS[name](name, Phase=ANGLES, quadrature=X, rate=np.array([5.0]))
    check(name)
    WRITERS[name](name, run=np.c_[ANGLES, X], wide=np.c_[X, -X, ANGLES])
    check(f"{name}:run")
    check(f"{name}:wide[:, ::-2]")
    check(name, angles="wide[:, 2]", x="run[..., -1]")
    check(f"{name}:wide", angles="column 3", x="[:, 0]")
    with pytest.raises(ff.InputError, match=r"It holds run \(50, 2\), wide \(50, 3\)"):
        ff.read_files("homodyne", name)
    with pytest.raises(ff.InputError, match="cannot take"):
        ff.read_files("homodyne", f"{name}:run[:, 7]")


@pytest.mark.parametrize("name", WRITERS)
def test_matrices_keep_their_orientation_and_complex_parts(name):
    w = RNG.uniform(-0.5, 0.5, (8, 8))
    WRITERS[name](name, W=w, xvec=np.arange(8.0) / 4, yvec=np.arange(8.0) / 8)
    data = ff.read_files("wigner", name).data
    np.testing.assert_array_equal(data.values, w)
    assert data.measurement.alphas[1, 2] == 0.5 + 0.125j
    WRITERS[name](name, record=X + 1j * ANGLES)
    np.testing.assert_array_equal(
        ff.read_files("heterodyne", name).data.measurement.alphas, X + 1j * ANGLES
    )


def test_npy_in_its_forms():
    for array in (np.c_[ANGLES, X], np.stack([ANGLES, X]), np.c_[ANGLES, X].astype(">f8")):
        np.save("a.npy", array)
        check(Path("a.npy"))
    np.save("a.npy", np.rec.fromarrays([X, ANGLES], names="x,theta"))
    check("a.npy")
    np.save("x.npy", X)
    np.savetxt("lo.txt", ANGLES)
    check("x.npy", angles="lo.txt")


def test_groups_and_structs():
    save_h5("a.h5", **{"run1/phase": ANGLES, "run1/x": X, "run2/phase": -ANGLES, "run2/x": -X})
    savemat("a.mat", {"run1": {"phase": ANGLES, "x": X, "note": "text"}, "run2": {"x": -X}})
    for name in ("a.h5", "a.mat"):
        check(f"{name}:run1")
        check(name, angles="/run1/phase", x="run1/x")
        with pytest.raises(ff.InputError, match="could both be --x"):
            ff.read_files("homodyne", name)


def test_integers_do_not_wrap_in_a_difference():
    save_h5("a.h5", a=np.full((7, 7), 3, "uint8"), b=np.full((7, 7), 5, "uint8"))
    data = ff.read_files("wigner", "a.h5", values="a - b", re="-1..1", im="-1..1", contrast=10).data
    np.testing.assert_allclose(data.values, -0.2)


def test_awkward_file_names():
    for name in ("run [2] $HOME's.npy", "a - b.npy", "12:30.npy"):
        np.save(name, np.c_[ANGLES, X])
        check(name)


def test_input_files_include_axes_and_records():
    for name in ("q10.npy", "q2.npy"):
        Path(name).touch()
    settings = {"files": "q*.npy:run", "angles": "lo.txt[:, 0]", "vacuum": "cal.h5:vac", "x": "ch1"}
    options = validate({"measurement": "homodyne"} | settings)
    assert list(map(str, options.input_files())) == ["q2.npy", "q10.npy", "lo.txt", "cal.h5"]
    assert validate(options.model_dump(mode="json", exclude_defaults=True)) == options
