"""What each format's own conventions say of its numbers, their gaps and their axes.

The files are written, and where it can they are read back, by the format's own library.
"""

import importlib.util
import subprocess
import sys
import zipfile
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import openpyxl
import pandas as pd
import pytest
import qutip as qt
import sampler
import scipy.io
import scipy.sparse
import xarray as xr
from lab.lab_support import codes, fidelity
from make import STATE

import fockfit as ff
from examples import instruments
from fockfit.files.containers import open_items
from fockfit.files.text import table

pytestmark = pytest.mark.usefixtures("here")

SAVED = Path(__file__).parents[1] / "cases" / "saved"
RNG = np.random.default_rng(0)
ANGLES, X = RNG.uniform(0, 3, 60), RNG.normal(0, 1, 60)
RE, IM = np.linspace(-2, 2.2, 9), np.linspace(-1.9, 2.1, 9)
W = sampler.wigner(STATE, RE, IM)  # [Im, Re], and square, so that no shape gives the order away


def samples(files, **options):
    return ff.read_files("homodyne", files, **options).data.measurement.samples


def assert_is_the_state(reading):
    data = reading.data
    np.testing.assert_allclose(data.values, data.measurement.predict(STATE), atol=1e-9)


# The simulated cases, and small files that other libraries wrote.


@pytest.mark.parametrize("seed", [0, 1, 2])
@pytest.mark.parametrize(
    ("name", "kind", "file", "options", "least", "found"),
    [
        ("pivoted", "wigner", "w.csv", {}, 0.99, []),
        ("merged-cells", "wigner", "w.xlsx", {}, 0.99, []),
        ("gathered", "wigner", "w.nc", {}, 0.99, []),
        ("unwritten-cells", "wigner", "w.nc", {}, 0.99, ["missing-values"]),
        ("matlab-variables", "homodyne", "q.mat:p*deg", {"angles": "filename"}, 0.98, []),
    ],
)
def test_a_case_gives_its_state(name, kind, file, options, least, found, seed, case):
    reading = ff.read_files(kind, case(name, seed) / file, **options)
    assert codes(reading) == found
    assert reading.notes["dropped"] == 21 * len(found)
    assert fidelity(reading.reconstruct().rho, STATE) >= least


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_every_trace_of_many_segments_is_read(seed, case, monkeypatch):
    monkeypatch.chdir(case("many-segments", seed))

    def quadratures(name):
        volts = np.loadtxt(f"{name}.csv", delimiter=",", skiprows=504)[:, 1]
        return volts.reshape(500, 16) @ np.loadtxt("mode.txt")

    x, vacuum = [quadratures(f"phase_{d}deg") for d in range(0, 180, 30)], quadratures("vacuum")
    found = samples("phase_*", vacuum="vacuum.csv", temporal_mode="mode.txt")
    np.testing.assert_allclose(found, (np.ravel(x) - vacuum.mean()) / (2 * vacuum.var()) ** 0.5)


SHORT_VACUUM = pytest.mark.xfail(reason="F = 0.957: the 500 vacuum traces misjudge the scale")


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=SHORT_VACUUM), 2])
def test_the_case_of_many_segments(seed, case, monkeypatch):
    monkeypatch.chdir(case("many-segments", seed))
    options = {"vacuum": "vacuum.csv", "temporal_mode": "mode.txt"}
    fit = ff.read_files("homodyne", "phase_*", **options).reconstruct()
    assert fidelity(fit.rho, qt.coherent(20, 1)) >= 0.97


@pytest.mark.parametrize(
    ("file", "kind", "dropped"),
    [
        ("cell_v73.mat", "homodyne", 0),
        ("empty_v73.mat", "heterodyne", 0),
        ("labber_aborted.hdf5", "homodyne", 1000),
        ("valid_range.nc", "wigner", 1),
        ("nexus.h5", "wigner", 0),
    ],
)
def test_a_saved_file_gives_its_state(file, kind, dropped):
    reading = ff.read_files(kind, SAVED / file)
    assert (reading.notes["dropped"], codes(reading)) == (dropped, ["missing-values"][:dropped])
    assert fidelity(reading.reconstruct().rho, qt.coherent(20, 0.8 + 0.4j)) >= 0.97


def test_rigol_channels_without_a_time_keep_their_names():
    reading = ff.read_files("homodyne", SAVED / "rigol_no_time.csv", x="CH2", angles="random")
    assert codes(reading) == []
    assert reading.reconstruct().rho[0, 0].real > 0.95


@pytest.mark.slow
def test_a_compression_filter_is_used_or_named():
    """In a process of its own, since importing netCDF4 brings that library's filters along."""
    code = f"import fockfit; print(fockfit.read_files('heterodyne', {str(SAVED / 'zstd.nc')!r}))"
    clean = "import os; os.environ.pop('HDF5_PLUGIN_PATH', None); "
    done = subprocess.run([sys.executable, "-c", clean + code], capture_output=True, text=True)
    if importlib.util.find_spec("hdf5plugin"):
        assert "2,000" in done.stdout
    else:
        assert "Zstandard" in done.stderr and "pip install hdf5plugin" in done.stderr


# netCDF


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("dtype", ["i2", "i4", "f4", "f8", "u2", "u4", "i8", "u8"])
def test_netcdf_has_the_values_and_the_gaps_that_its_library_gives(form, dtype):
    if form != "NETCDF4" and dtype not in ("i2", "i4", "f4", "f8"):
        form = "NETCDF4"
    held = np.arange(3, 43, dtype=dtype)
    attributes = [
        {},
        {"scale_factor": 0.01, "add_offset": -2.0},
        {"valid_range": held[[4, 20]], "scale_factor": 0.5},
        {"valid_min": held[3], "missing_value": held[[7, 9]]},
        {"valid_max": held[25], "add_offset": 100.0},
    ]
    with netCDF4.Dataset("a.nc", "w", format=form) as file:
        file.createDimension("shot", 50)
        for k, own in enumerate(attributes * 2):
            fill = held[11] if k >= len(attributes) else None
            variable = file.createVariable(f"v{k}", dtype, ("shot",), fill_value=fill)
            variable[:40] = held  # the last ten are never written
            variable.setncatts(own)
    items = open_items(Path("a.nc"))
    with netCDF4.Dataset("a.nc") as file:
        for name, variable in file.variables.items():
            expected = variable[:].astype(float).filled(np.nan)
            assert np.isnan(expected[40:]).all()
            np.testing.assert_allclose(items[name].read(()), expected, rtol=1e-6, err_msg=name)


def test_the_extreme_codes_of_a_digitiser_are_readings_outside_netcdf():
    with h5py.File("a.h5", "w") as file:
        file["x"] = np.array([-32767, 5], "i2")
        file["x"].dims[0].label = "shot"
    assert open_items(Path("a.h5"))["x"].read(()).tolist() == [-32767, 5]


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_gathered_points_in_any_order_of_their_dimensions(form):
    places = np.random.default_rng(1).permutation(81)[:9]
    with netCDF4.Dataset("a.nc", "w", format=form) as file:
        for name, values in (("re", RE), ("im", IM), ("point", places.astype("i4"))):
            file.createDimension(name, 9)
            file.createVariable(name, values.dtype, (name,))[:] = values
        file["point"].compress = "im re"
        file.createVariable("W", "f8", ("point",))[:] = W.ravel()[places]
    assert_is_the_state(ff.read_files("wigner", "a.nc"))


@pytest.mark.parametrize(
    ("kind", "names"), [("wigner", "re im W"), ("homodyne", "angle x"), ("heterodyne", "re im")]
)
def test_arrays_on_different_axes_are_never_paired(kind, names):
    columns = dict(zip(names.split(), (ANGLES, X, X / 9), strict=False))
    xr.Dataset({k: (f"along {k}", v) for k, v in columns.items()}).to_netcdf("a.nc")
    with pytest.raises(ff.InputError, match="which of their entries belong together"):
        ff.read_files(kind, "a.nc")
    xr.Dataset({k: ("entry", v) for k, v in columns.items()}).to_netcdf("b.nc")
    assert ff.read_files(kind, "b.nc").data.measurement.size == 60


# HDF5 and NeXus


@pytest.mark.parametrize("size", [512, 4096, 1 << 20])
def test_a_user_block_of_any_size(size):
    with h5py.File("a.h5", "w", userblock_size=size) as file:
        file["angle"], file["x"] = ANGLES, X
    np.testing.assert_array_equal(samples("a.h5"), X)


def test_two_scales_of_one_dimension():
    with h5py.File("a.h5", "w") as file:
        file["re"], file["im"], file["W"] = RE, IM, W.diagonal()
        for name in ("re", "im"):
            file[name].make_scale()
            file["W"].dims[0].attach_scale(file[name])
    assert_is_the_state(ff.read_files("wigner", "a.h5"))


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("style", ["axes", "indices", "legacy", "one axis", "linked"])
def test_nexus_names_the_axes(style, turned):
    order = ["a", "b"] if turned else ["b", "a"]
    with h5py.File("a.nxs", "w") as file:
        group = file.create_group("entry/data")
        group["a"], group["b"] = RE, IM
        if style == "linked":
            file["entry/counter/reading"] = W.T if turned else W
        group["reading"] = (
            h5py.SoftLink("/entry/counter/reading") if style == "linked" else W.T if turned else W
        )
        group.attrs["NX_class"] = "NXdata"
        if style == "legacy":
            group["reading"].attrs.update(signal=1, axes=":".join(order))
        elif style == "indices":
            group.attrs.update(signal="reading", **{f"{n}_indices": order.index(n) for n in order})
        else:
            listed = [order[0], "."] if style == "one axis" else order
            group.attrs.update(signal="reading", axes=listed)
    assert_is_the_state(ff.read_files("wigner", "a.nxs", re="a", im="b"))


def test_a_grid_beyond_the_limit_is_refused_before_it_is_sorted(monkeypatch):
    monkeypatch.setattr("fockfit.limits.MAX_POINTS", 80)
    np.savez("a.npz", re=RE, im=IM, w=W)
    with pytest.raises(ff.InputError, match=r"The grid in a\.npz has 81 outcomes"):
        ff.read_files("wigner", "a.npz")


def test_an_archive_with_an_unknown_compression_is_not_called_damaged():
    np.savez("a.npz", angle=ANGLES, x=X)
    raw = bytearray(Path("a.npz").read_bytes())
    raw[raw.index(b"PK\x01\x02") + 10] = 9  # Deflate64, which Windows uses for large files
    Path("a.npz").write_bytes(raw)
    with pytest.raises(ff.InputError, match="a feature of its format that cannot be read"):
        samples("a.npz")


# MATLAB


def matlab_73(path, write):
    with h5py.File(path, "w", userblock_size=512) as file:
        write(file)
    with Path(path).open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize("version", [5, 7.3])
def test_cells_of_unequal_lengths_are_the_samples_at_each_angle(version):
    cells, theta = np.split(X, [25, 25, 43]), np.array([0.1, 0.7, 1.3, 2.0])

    def write(file):
        file["theta"] = theta[:, None]
        for k, cell in enumerate(cells):
            file[f"#refs#/{k}"] = cell[None] if len(cell) else np.zeros(2, "u8")
            file[f"#refs#/{k}"].attrs["MATLAB_empty"] = int(not len(cell))
        file["x"] = np.array([[file[f"#refs#/{k}"].ref] for k in range(4)], h5py.ref_dtype)
        file["x"].attrs["MATLAB_class"] = np.bytes_("cell")

    if version == 5:
        scipy.io.savemat("a.mat", {"theta": theta, "x": np.array(cells, object)})
    else:
        matlab_73("a.mat", write)
    reading = ff.read_files("homodyne", "a.mat")
    np.testing.assert_array_equal(reading.data.measurement.samples, X)
    np.testing.assert_array_equal(reading.data.measurement.angles, theta.repeat([25, 0, 18, 17]))
    assert codes(reading) == []
    np.testing.assert_array_equal(samples("a.mat:x/3", angles=0), cells[2])


def test_sparse_matrices_are_read_and_objects_are_listed():
    matrix = scipy.sparse.random(5, 7, 0.3, "csc", random_state=1)
    scipy.io.savemat("a.mat", {"H": matrix, "huge": scipy.sparse.csc_matrix((10**6, 10**5))})

    def write(file):
        file["H/data"], file["H/ir"], file["H/jc"] = matrix.data, matrix.indices, matrix.indptr
        file["H"].attrs["MATLAB_sparse"] = 5

    matlab_73("b.mat", write)
    for path in ("a.mat", "b.mat"):
        np.testing.assert_array_equal(open_items(Path(path))["H"].read(()), matrix.toarray())

    def write_table(file):
        file["volts"], file["notes"] = X[None], np.array([[0xDD000000, 2, 1, 1, 1, 1]], "u4")
        file["notes"].attrs.update(MATLAB_class=np.bytes_("table"), MATLAB_object_decode=3)

    matlab_73("c.mat", write_table)
    np.testing.assert_array_equal(samples("c.mat", angles=0), X)
    with pytest.raises(ff.InputError, match=r"'notes' is a MATLAB table.*table2array"):
        samples("c.mat:notes", angles=0)


def test_the_files_that_matlab_wrote_for_scipy_are_never_called_damaged():
    folder = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    if not (paths := sorted(folder.glob("test*_GLNX86.mat"))):
        pytest.skip("this SciPy was installed without its test files")
    for path in paths:
        for item in open_items(path).values():
            assert item.fault or item.read(()).shape == item.shape, path


def test_a_pattern_picks_datasets_groups_or_sheets():
    parts = dict(zip((5, 40, 100), np.split(X, 3), strict=True))
    with h5py.File("a.h5", "w") as file:
        for degrees, x in parts.items():
            file[f"flat/at_{degrees}deg"], file[f"run_{degrees}deg/x"] = x, x
    instruments.workbook(
        Path("a.xlsx"), **{f"{k}deg": [["x"], *x[:, None].tolist()] for k, x in parts.items()}
    )
    for pattern in ("a.h5:flat/at_*", "a.h5:run_*", "a.h5:run_*/x", "a.xlsx:*deg"):
        shots = ff.read_files("homodyne", pattern, angles="filename").data.measurement
        np.testing.assert_allclose(shots.samples, X)
        np.testing.assert_allclose(shots.angles, np.radians(list(parts)).repeat(20))
    with pytest.raises(ff.InputError, match=r"Nothing in a\.h5 matches 'q\*'. It holds flat, run"):
        samples("a.h5:q*")


# Instruments


def test_lecroy_samples_that_are_not_valid_are_gaps():
    codes_ = np.arange(-30, 30).reshape(6, 10).astype("i1")
    instruments.lecroy_trc(Path("a.trc"), codes_, 0.03125, valid=(0, 39))
    np.save("mode.npy", np.eye(10)[3])
    reading = ff.read_files("homodyne", "a.trc", angles=0, temporal_mode="mode.npy")
    np.testing.assert_array_equal(reading.data.measurement.samples, codes_[:4, 3] / 32)
    assert reading.notes["dropped"] == 2
    instruments.lecroy_trc(Path("b.trc"), codes_.ravel(), 0.03125, valid=(7, 51))
    np.testing.assert_array_equal(samples("b.trc", angles=0, x="voltage"), np.arange(-23, 22) / 32)


def test_a_list_of_triggers_longer_than_a_block(monkeypatch):
    monkeypatch.setattr(table, "_BLOCK", 2000)
    volts = RNG.normal(0, 1, (300, 3))
    instruments.scope_csv(Path("a.csv"), volts, "lecroy")
    np.save("mode.npy", [0, 1, 0])
    np.testing.assert_array_equal(samples("a.csv", angles=0, temporal_mode="mode.npy"), volts[:, 1])


def labber(path, x, angles=np.arange(6) * 0.5):  # noqa: B008
    instruments.labber_log(Path(path), {"LO - Phase": angles}, {}, {"ADC - Ch1": x})


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_labber_trace_with_its_own_times(is_complex):
    rows = X.reshape(6, 10)
    labber("a.hdf5", rows)
    with h5py.File("a.hdf5", "r+") as file:
        del file["Traces/ADC - Ch1"]
        parts = [rows.T, *[-rows.T] * is_complex, np.tile(np.arange(10) ** 2, (6, 1)).T]
        file["Traces/ADC - Ch1"] = np.stack(parts, axis=1)
        file["Traces/ADC - Ch1"].attrs["complex"] = is_complex
    found = open_items(Path("a.hdf5"))["ADC - Ch1"].read(())
    np.testing.assert_array_equal(found, rows - 1j * rows * is_complex)


def test_any_slice_of_an_aborted_labber_log():
    labber("a.hdf5", X.reshape(4, 15))
    item, whole = open_items(Path("a.hdf5"))["ADC - Ch1"], np.r_[X, [np.nan] * 30].reshape(6, 15)
    for index in np.s_[(), (1,), (5,), (slice(3, 6), 2), (slice(4, 6),), (slice(None, None, -2),)]:
        np.testing.assert_array_equal(item.read(index), whole[index])


def test_the_logs_of_a_labber_file_are_a_question_with_answers():
    labber("a.hdf5", X.reshape(6, 10))
    labber("b.hdf5", -X.reshape(6, 10))
    with h5py.File("a.hdf5", "r+") as file, h5py.File("b.hdf5") as second:
        for name in ("Data", "Traces"):
            file.copy(second[name], f"Log_2/{name}")
    for named in ({}, {"angles": "LO - Phase", "x": "ADC - Ch1"}):
        with pytest.raises(ff.InputError, match=r"--where 'log=1'.*--sum-axis 'log'"):
            samples("a.hdf5", **named)
        np.testing.assert_array_equal(samples("a.hdf5", where="log=2", **named), -X)
        np.testing.assert_array_equal(samples("a.hdf5:Log_2", **named), -X)
        np.testing.assert_array_equal(samples("a.hdf5", sum_axis="log", **named), np.r_[X, -X])


# Tables


def long_table():
    re, im = np.meshgrid(RE, IM)
    return pd.DataFrame({"re": re.ravel(), "im": im.ravel(), "W": W.ravel()})


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize(
    ("rows", "corner"),
    [("re", "re"), ("im", "im"), ("re", "Re(α)"), ("re", "re\\im"), ("im", "y/x"), ("im", "W")],
)
def test_the_corner_of_a_pivoted_table_names_its_rows(rows, corner, suffix):
    wide = long_table().pivot(index=rows, columns="im" if rows == "re" else "re", values="W")
    wide = wide.rename_axis(corner)
    (wide.to_csv if suffix == "csv" else wide.to_excel)(path := f"a.{suffix}")
    assert_is_the_state(ff.read_files("wigner", path))
    if rows == "re":
        assert_is_the_state(ff.read_files("wigner", path, transpose=True))
    elif corner != "W":
        with pytest.raises(ff.InputError, match="would contradict"):
            ff.read_files("wigner", path, transpose=True)


@pytest.mark.parametrize("by_angle", [True, False])
def test_a_pivoted_homodyne_histogram(by_angle):
    counts, degrees = np.random.default_rng(2).integers(5, 50, (9, 9)), np.arange(9) * 20.0
    wide = pd.DataFrame(counts, pd.Index(degrees, name="phase (deg)"), pd.Index(RE, name="x"))
    (wide if by_angle else wide.T).to_csv("a.csv")
    data = ff.read_files("homodyne", "a.csv", degrees=not by_angle).data
    np.testing.assert_array_equal(data.counts, counts)
    np.testing.assert_allclose(data.measurement.angles, np.radians(degrees))


def test_merged_labels_numbers_and_titles():
    both = pd.concat(
        {"cat": long_table().assign(W=-W.ravel()), "ours": long_table()}, names=["state"]
    )
    both.droplevel(1).set_index(["im", "re"], append=True).to_excel("a.xlsx", startrow=1)
    book = openpyxl.load_workbook("a.xlsx")
    book.active["A1"] = "Run of Tuesday"
    book.active.merge_cells("A1:D1")
    book.save("a.xlsx")
    reading = ff.read_files("wigner", "a.xlsx", where="state=ours")
    assert (reading.data.measurement.size, codes(reading)) == (81, [])
    assert_is_the_state(reading)


@pytest.mark.slow
def test_formulas_whose_value_is_a_stand_in_are_refused_only_if_needed():
    with pytest.raises(ff.InputError, match="cell B2 holds a formula without a saved value"):
        samples(SAVED / "formulas.xlsx")
    shots = ff.read_files("homodyne", SAVED / "formulas.xlsx", angles="column 1", degrees=True)
    assert fidelity(shots.reconstruct().rho, qt.coherent(20, 0.8 + 0.4j)) >= 0.97
    # A spreadsheet program clears the mark when it calculates, and a saved 0 is then a value.
    with zipfile.ZipFile(SAVED / "formulas.xlsx") as old, zipfile.ZipFile("a.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert not ff.read_files("homodyne", "a.xlsx").data.measurement.angles.any()


@pytest.mark.parametrize("amplitudes", [np.diag([0.8, 0.6]), np.array([[0, 0.8j], [0.6, 0]])])
def test_the_amplitudes_of_two_modes_are_not_taken_for_a_density_matrix(amplitudes):
    np.save("ket.npy", amplitudes)
    with pytest.raises(ff.InputError, match=r"ket of two parts.*ravel"):
        ff.states.load("ket.npy")
    np.save("ket.npy", amplitudes.ravel())
    np.testing.assert_allclose(ff.states.load("ket.npy"), amplitudes.ravel())
