"""netCDF, Labber, spreadsheets, oscilloscopes and links: what each format has of its own."""

import os
import zipfile
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

import fockfit as ff
from examples import instruments
from fockfit.files.containers import open_items
from fockfit.lab.kinds import validate

pytestmark = pytest.mark.usefixtures("here")

RNG = np.random.default_rng(0)
ANGLES, X = RNG.uniform(0, 3, 60), RNG.normal(0, 1, 60)


def samples(files, **options):
    return ff.read_files("homodyne", files, **options).data.measurement.samples


@pytest.mark.parametrize(
    ("name", "shape", "ends"),
    [("pulse", (502,), (-1.3359, 2.5039)), ("pulse_sequence", (20, 502), (-1.4319, 2.5679))],
)
def test_real_lecroy_files(shared_data, name, shape, ends):
    """Measured traces from GitHub lobis/lecroy-scope."""
    path = shared_data / "scope-traces" / f"{name}.trc"
    items = open_items(path)
    volts = items["voltage"].read(())
    assert volts.shape == shape
    assert (volts.min(), volts.max()) == pytest.approx(ends, abs=5e-5)
    np.testing.assert_allclose(np.diff(items["time"].read(())), 1e-9, rtol=1e-6)
    np.save("mode.npy", np.ones(502))
    found = samples(path, angles=0, temporal_mode="mode.npy")
    np.testing.assert_allclose(found, np.ravel(volts.sum(axis=-1)) / 502**0.5)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", ["i1", "i2"])
def test_lecroy_words_and_byte_orders(order, dtype):
    codes = np.arange(-100, 110, 7).reshape(5, 6).astype(dtype)
    instruments.lecroy_trc(Path("a.trc"), codes, 0.25, 1.5, order)
    np.testing.assert_array_equal(open_items(Path("a.trc"))["voltage"].read(()), codes / 4 - 1.5)
    with pytest.raises(ff.InputError, match=r"segment, time.*--temporal-mode"):
        samples("a.trc", angles=0)


@pytest.mark.parametrize("maker", instruments.SCOPES)
def test_oscilloscope_csv(maker):
    instruments.scope_csv(path := Path("a.csv"), X, maker)
    reading = ff.read_files("homodyne", path, angles=0)
    np.testing.assert_array_equal(reading.data.measurement.samples, X)
    assert reading.warnings == []
    path.write_text(path.read_text().replace(",", ";").replace(".", ","))
    np.testing.assert_array_equal(samples(path, angles=0), X)
    path.write_text("sep=;\n" + path.read_text(), encoding="utf-16")
    np.testing.assert_array_equal(samples(path, angles=0), X)


@pytest.mark.parametrize("maker", ["tektronix", "tektronix-tds", "lecroy"])
def test_a_scope_file_shorter_than_its_preamble_says(maker):
    instruments.scope_csv(path := Path("a.csv"), X, maker)
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-7]))
    with pytest.raises(ff.InputError, match="53 rows, but its preamble announces 1 trace of 60"):
        samples(path, angles=0)


def test_two_channels_are_a_question_and_a_sequence_is_traces():
    rows = "".join(f"{k},{a},{x},\n" for k, (a, x) in enumerate(zip(ANGLES, X, strict=True)))
    Path("a.csv").write_text("X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,0,1e-6,\n" + rows)
    with pytest.raises(ff.InputError, match=r"CH1.*CH2.*--x"):
        samples("a.csv", angles=0)
    np.testing.assert_array_equal(samples("a.csv", angles="ch1", x="CH2"), X)
    instruments.scope_csv(Path("b.csv"), X.reshape(15, 4), "lecroy")
    np.save("mode.npy", [0, 1, 0, 0])
    np.testing.assert_array_equal(samples("b.csv", angles=0, temporal_mode="mode.npy"), X[1::4])


def test_a_spectrum_analysers_preamble():
    rows = "".join(f"{k * 1e-3},{x - 80}\n" for k, x in enumerate(X))
    Path("a.csv").write_text("Trace\nRBW,100000\nY Axis Units,dBm\nDATA\n" + rows)
    with pytest.raises(ff.InputError, match="noise power in dB"):
        samples("a.csv")


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT"])
def test_netcdf_packing_units_and_labels(form):
    x = np.stack([X, 2 * X]).reshape(2, 6, 10)
    x[1, 2, 3] = np.nan
    phase = xr.Variable("θ", np.arange(6) * 30.0, {"units": "degrees"})
    held = xr.Dataset({"v": (("state", "θ", "shot"), x)}, {"θ": phase, "state": ["cat", "kitten"]})
    packing = {"dtype": "int16", "scale_factor": 1e-3, "add_offset": 0.5, "_FillValue": -9999}
    held.to_netcdf("a.nc", format=form, encoding={"v": packing})
    with pytest.raises(ff.InputError, match="--where 'state=cat'"):
        samples("a.nc")
    reading = ff.read_files("homodyne", "a.nc", where="state=kitten")
    np.testing.assert_allclose(reading.data.measurement.samples, np.delete(2 * X, 23), atol=1e-3)
    assert reading.data.measurement.angles.max() == pytest.approx(np.radians(150))
    assert reading.notes["dropped"] == 1


def test_netcdf_values_that_were_never_written_and_cdf5():
    for form in ("NETCDF3_CLASSIC", "NETCDF4", "NETCDF3_64BIT_DATA"):
        with netCDF4.Dataset("a.nc", "w", format=form) as file:
            file.createDimension("shot", None if form.endswith("CLASSIC") else 60)
            file.createVariable("angle", "f8", ("shot",))[:] = ANGLES
            file.createVariable("x", "f4", ("shot",))[:50] = X[:50]
        if form.endswith("DATA"):
            with pytest.raises(ff.InputError, match="nccopy"):
                samples("a.nc")
        else:
            np.testing.assert_allclose(samples("a.nc"), X[:50], rtol=1e-6)


def test_labber_traces_units_and_complex_channels():
    stepped, units = {"LO - Phase": np.arange(6) * 30.0}, {"LO - Phase": "deg"}
    instruments.labber_log(Path("a.hdf5"), stepped, {}, {"ADC - Ch1": X.reshape(6, 10)}, units)
    shots = ff.read_files("homodyne", "a.hdf5").data.measurement
    np.testing.assert_array_equal(shots.samples, X)
    np.testing.assert_allclose(shots.angles, np.arange(60) // 10 * np.pi / 6)
    np.testing.assert_array_equal(
        samples("a.hdf5", angles=0, x="Traces/ADC - Ch1[:, 0, 0]"), X[:10]
    )
    instruments.labber_log(Path("b.hdf5"), {"Repeat": np.arange(60)}, {"ADC - IQ": X + 1j * ANGLES})
    alphas = ff.read_files("heterodyne", "b.hdf5").data.measurement.alphas
    np.testing.assert_array_equal(alphas, X + 1j * ANGLES)


def test_sheets():
    data = [
        ["Run 7"],
        [],
        [None, "Phase (rad)", "x"],
        *([None, a, x] for a, x in zip(ANGLES, X, strict=True)),
    ]
    instruments.workbook(Path("a.xlsx"), data=data, blank=[])
    np.testing.assert_allclose(samples("a.xlsx"), X, rtol=1e-14)
    instruments.workbook(Path("a.xlsx"), data=data, empty=[["x"], *([2 * x] for x in X)])
    with pytest.raises(ff.InputError, match=r"sheets 'data', 'empty'.*a.xlsx:data"):
        samples("a.xlsx")
    expected = (X - 2 * X.mean()) / (2 * X.std()) * 0.5**0.5
    for vacuum in ("a.xlsx:empty", "a.xlsx:empty/x"):
        np.testing.assert_allclose(samples("a.xlsx:data", vacuum=vacuum), expected)


def rewritten(path, old, new):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    assert old in members[sheet]
    with zipfile.ZipFile(path, "w") as archive:
        for name, raw in members.items():
            archive.writestr(name, raw.replace(old, new, 1) if name == sheet else raw)


def test_formulas_are_not_evaluated():
    rows = [["angle", "x"], [0.1, "=1+1"], *([a, x] for a, x in zip(ANGLES, X, strict=True))]
    instruments.workbook(Path("a.xlsx"), data=rows)
    with pytest.raises(ff.InputError, match="cell B2 holds a formula without a saved value"):
        samples("a.xlsx")
    with zipfile.ZipFile("a.xlsx") as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    rewritten("a.xlsx", empty, b"<v>0.75</v>")  # as a spreadsheet program saves it, but not 2
    assert samples("a.xlsx")[0] == 0.75


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'<row r="61"', b'<row r="999999999999"'),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><worksheet'),
    ],
)
@pytest.mark.slow
def test_a_workbook_that_would_unfold_without_end(old, new):
    instruments.workbook(Path("a.xlsx"), data=[["angle", "x"], *np.c_[ANGLES, X].tolist()])
    rewritten("a.xlsx", old, new)
    with pytest.raises(ff.InputError, match="damaged"):
        samples("a.xlsx")


def inputs(files):
    return validate({"measurement": "homodyne", "files": files}).input_files()


def test_links_lead_beside_their_file_and_not_to_the_working_folder():
    Path("run").mkdir()
    for path, x in (("run/raw.h5", X), ("raw.h5", -X)):
        with h5py.File(path, "w") as file:
            file["scope/ch1"] = x
    with h5py.File("run/middle.h5", "w") as file:
        file["all"] = h5py.ExternalLink("D:\\lab\\raw.h5", "/")
    with h5py.File("run/a.h5", "w") as file:
        file["settings/angle"] = ANGLES
        file["angle"], file["settings/loop"] = h5py.SoftLink("/settings/angle"), h5py.SoftLink("/")
        file["other"] = h5py.ExternalLink("middle.h5", "/all")
        file["x"], file["knot"] = h5py.SoftLink("other/scope/ch1"), h5py.SoftLink("knot")
    np.testing.assert_array_equal(samples("run/a.h5"), X)
    assert set(inputs("run/a.h5")) == {Path("run", f"{n}.h5") for n in ("a", "middle", "raw")}
    os.rename("run/raw.h5", "kept.h5")  # noqa: PTH104
    with pytest.raises(ff.InputError, match=r"raw\.h5, which is missing"):
        samples("run/a.h5")


def test_a_virtual_dataset_with_a_missing_source_is_not_read_as_zeros():
    layout = h5py.VirtualLayout((60,), float)
    for k, part in enumerate(np.split(X, 2)):
        with h5py.File(f"part{k}.h5", "w") as file:
            file["x"] = part
        layout[30 * k : 30 * k + 30] = h5py.VirtualSource(f"part{k}.h5", "x", (30,))
    with h5py.File("a.h5", "w") as file:
        file["angle"] = ANGLES
        file.create_virtual_dataset("x", layout)
    np.testing.assert_array_equal(samples("a.h5"), X)
    assert len(inputs("a.h5")) == 3
    Path("part1.h5").unlink()
    with pytest.raises(ff.InputError, match=r"part1\.h5, which is missing"):
        samples("a.h5")
