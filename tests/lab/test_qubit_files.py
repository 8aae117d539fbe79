"""Files of a qubit: raw readings, sideband flops and number-split spectra."""

import tracemalloc

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from lab.lab_support import codes
from studies.project import run_here

import fockfit as ff
from fockfit.lab.layouts import raw_shots

seeds = pytest.mark.parametrize("seed", [0, 1, 2])
TARGET = ("--target", "../state.npy", "--no-intervals")
RE, IM = np.linspace(-1.5, 1.5, 5), np.linspace(-1.2, 1.2, 4)
GRID = RE + 1j * IM[:, None]
STATE = np.array([2, 1 + 1j, -1j]) / np.sqrt(7)
SHOTS = 60


@pytest.mark.slow
@seeds
def test_the_case_of_raw_shots(case, seed, monkeypatch, summary_of):
    monkeypatch.chdir(case("qubit-shots", seed))
    words = "wigner run.h5 --values signal --sum-axis 0 --threshold auto --where herald<1e-4"
    summary = summary_of(*words.split(), *TARGET)
    assert summary["fidelity"] >= 0.975 and codes(summary) == []
    notes = summary["notes"]["input"]
    for name in ("readout_false_yes", "readout_false_no"):
        assert notes["calibration"][name] == pytest.approx(0.023, abs=0.005)
    with h5py.File("run.h5") as file:
        kept = int((file["herald"][()] < 1e-4).sum())
    assert (notes["readings"], notes["readings_kept"]) == (400 * 441, kept)


@pytest.mark.slow
@seeds
@pytest.mark.parametrize("rabi", ["0.05", "0.051+-0.002"])
def test_the_case_of_a_sideband(case, seed, rabi, monkeypatch, summary_of):
    monkeypatch.chdir(case("sideband", seed))
    words = f"sideband flops.csv --rabi {rabi} --lamb-dicke 0.1 --decay 0.002"
    summary = summary_of(*words.split(), *TARGET)
    assert summary["fidelity"] >= 0.97 and codes(summary) == []


@pytest.mark.slow
@seeds
def test_the_case_of_number_splitting(case, seed, monkeypatch, summary_of):
    monkeypatch.chdir(case("number-splitting", seed))
    words = "number-splitting spectra.csv --chi 1.4 --width 0.25 --contrast fit --offset fit"
    summary = summary_of(*words.split(), *TARGET)
    assert summary["fidelity"] >= 0.985 and codes(summary) == []
    assert summary["notes"]["input"]["calibration"]["contrast"] == pytest.approx(0.85, abs=0.02)


class Run:
    """Raw readings [shot, Im, Re] with a herald, and the counts that NumPy makes of them."""

    def __init__(self, chances=None, shots=SHOTS, width=0.05):
        rng = np.random.default_rng(0)
        if chances is None:
            chances = (1 + np.pi / 2 * ff.Wigner(GRID).predict(STATE)) / 2
        self.yes = rng.random((shots, *chances.shape)) < chances
        self.good = rng.random(self.yes.shape) < 0.8
        self.signal, self.herald = rng.normal([self.yes, ~self.good], width)
        self.q = rng.normal(0.5 * self.yes, width)

    def check(self, reading, heralded=True):
        kept = self.good if heralded else np.ones_like(self.good)
        assert codes(reading) == []
        np.testing.assert_array_equal(reading.data.counts.ravel(), (self.yes & kept).sum(0).ravel())
        np.testing.assert_array_equal(reading.data.shots, kept.sum(0).ravel())
        assert reading.notes["readings_kept"] == kept.sum()

    def rows(self):
        re, im = (np.broadcast_to(one, self.yes.shape).ravel() for one in (GRID.real, GRID.imag))
        return {"re": re, "im": im, "herald": self.herald.ravel(), "signal": self.signal.ravel()}


@pytest.fixture
def run(here):
    return Run()


def saved(name="a.h5", **arrays):
    with h5py.File(name, "w") as file:
        file.update(arrays)
    return name


def wigner(files, **options):
    return ff.read_files("wigner", files, **{"threshold": 0.5} | options)


@pytest.mark.parametrize("block", [7, 50, 10**6])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_any_axis_of_shots_in_any_blocks(run, axis, block, monkeypatch):
    monkeypatch.setattr(raw_shots, "BLOCK", block)
    signal, herald = (np.moveaxis(one, 0, axis) for one in (run.signal, run.herald))
    np.savez("a.npz", signal=signal, herald=herald, re=RE, im=IM)
    reading = wigner("a.npz", sum_axis=axis, where="herald<0.5")
    run.check(reading)
    np.testing.assert_allclose(reading.data.measurement.alphas, GRID)
    assert reading.notes["readings"] == run.yes.size


@pytest.mark.parametrize(
    "where",
    ["herald<=0.5", ["herald > -1", "herald < 0.5"], "flag=1", "flag>0", "h.npy<0.5", "b[0]<0.5"],
)
def test_heralds_and_flags(run, where):
    np.save("h.npy", run.herald)
    more = {"flag": run.good, "b": [run.herald, run.signal]}
    file = saved(signal=run.signal, herald=run.herald, re=RE, im=IM, **more)
    run.check(wigner(file, sum_axis=0, where=where))


def test_interleaved_shots_and_a_herald_of_the_whole_array(run):
    both = np.stack([run.herald, run.signal], axis=1).reshape(-1, *GRID.shape)
    file = saved(v=both, pre=np.repeat(run.herald, 2, axis=0), re=RE, im=IM)
    for where in ("v[0::2]<0.5", "pre<0.5"):
        run.check(wigner(file, values="v[1::2]", sum_axis=0, where=where))


@pytest.mark.parametrize("threshold", [0.5, "auto"])
@pytest.mark.parametrize("values", ["z", "I,Q", None, "iq[..., 0], iq[..., 1]"])
def test_i_and_q(run, values, threshold):
    arrays = {"z": run.signal + 1j * run.q, "iq": np.stack([run.signal, run.q], axis=-1)}
    file = saved(I=run.signal, Q=run.q, re=RE, im=IM, **(arrays if values else {}))
    run.check(wigner(file, values=values, sum_axis=0, threshold=threshold), heralded=False)


def test_yes_below_swaps_the_answers_and_the_errors(here):
    run = Run(shots=2000, width=0.25)
    file = saved(signal=run.signal, minus=-run.signal, re=RE, im=IM)
    up = wigner(file, sum_axis=0, threshold="auto").data
    down = wigner(file, values="minus", sum_axis=0, threshold="auto", yes_below=True).data
    np.testing.assert_allclose(down.counts, up.counts, atol=1)
    assert down.measurement.readout == pytest.approx(up.measurement.readout, abs=1e-4)
    assert up.measurement.readout == pytest.approx((0.0228, 0.0228), abs=0.003)
    assert set(up.measurement.inexact) == {"readout_false_yes", "readout_false_no"}


def test_named_axes_and_a_state_to_pick(run):
    signal = np.array([1 - run.signal, run.signal]).transpose(3, 0, 2, 1)
    herald = np.array([run.herald, run.herald])
    arrays = {
        "signal": (("re", "delay", "im", "shot"), signal),
        "herald": (("delay", "shot", "im", "re"), herald),
    }
    xr.Dataset(arrays, {"re": RE, "im": IM, "delay": [0, 5]}).to_netcdf("a.nc")
    run.check(wigner("a.nc", sum_axis="shot", where=["delay=5", "herald<0.5"]))
    with pytest.raises(ff.InputError, match=r"'delay'.*left over"):
        wigner("a.nc", sum_axis="shot")


def test_a_row_for_each_shot(run):
    table = pd.DataFrame(run.rows())
    table.to_csv("a.csv", index=False)
    run.check(wigner("a.csv", where="herald<0.5"))
    run.check(wigner(saved(**run.rows()), where="herald<0.5"))
    table.drop(columns="herald").to_csv("b.csv", index=False, header=False)
    run.check(wigner("b.csv"), heralded=False)
    heralds = table.assign(signal=table.herald)
    pd.concat([heralds, table]).sort_index(kind="stable").to_csv("c.csv", index=False)
    slices = {"re": "re[1::2]", "im": "im[1::2]", "values": "signal[1::2]"}
    run.check(wigner("c.csv", where="signal[0::2]<0.5", **slices))


def test_a_row_for_each_point(run):
    both = np.stack([run.herald, run.signal], axis=1).reshape(-1, GRID.size).T
    np.savetxt("a.txt", np.c_[GRID.real.ravel(), GRID.imag.ravel(), both])
    columns = {"re": "column 1", "im": "column 2", "values": "[:, 3::2]"}
    run.check(wigner("a.txt", sum_axis=1, where="[:, 2::2]<0.5", **columns))


@pytest.mark.slow
def test_a_file_for_each_point(run):
    for k, (place, alpha) in enumerate(np.ndenumerate(GRID)):
        signal, herald = run.signal[:, *place], run.herald[:, *place]
        name = f"re{alpha.real:.2f}_im{alpha.imag:.2f}"
        pd.DataFrame({"herald": herald, "volts": signal}).to_csv(f"{name}.csv", index=False)
        np.savetxt(f"p{k}.txt", signal)
        saved(f"p{k}.h5", signal=signal, herald=herald, re=alpha.real, im=alpha.imag)
    for re in ("filename", "filename:re{}_"):
        reading = wigner("re*.csv", re=re, im="filename", where="herald<0.5")
        run.check(reading)
        np.testing.assert_allclose(reading.data.measurement.alphas, GRID)
    run.check(wigner("p*.h5", where="herald<0.5"))
    run.check(wigner("p*.txt", re=GRID.real.ravel(), im=GRID.imag.ravel()), heralded=False)


def test_every_measurement_of_a_qubit_takes_raw_readings(here):
    run, settings = Run(np.full((6, 3), 0.4), 1000, 0.25), [0.5, 1, 2]
    alphas = np.linspace(0.2, 1, 6) + 0.3j
    file = saved(signal=run.signal, alpha=alphas)
    for kind, options in {
        "photon-number": {},
        "sideband": {"times": settings, "rabi": 1},
        "number-splitting": {"detunings": settings, "chi": -1, "width": 0.3},
        "number-weights": {"weights": saved("w.h5", w=np.eye(3))},
        "characteristic": {"re": "alpha", "real": "signal[:, :, 0]", "imag": "signal[:, :, 1]"},
    }.items():
        reading = ff.read_files(kind, file, sum_axis=0, threshold="auto", **options)
        counts = (run.signal > reading.notes["calibration"]["threshold"]).sum(axis=0)
        expected = counts[:, :2].T if kind == "characteristic" else counts
        np.testing.assert_array_equal(reading.data.counts.ravel(), expected.ravel())
        assert reading.data.measurement.readout == pytest.approx((0.023, 0.023), abs=0.005)


def test_joint_parity_is_corrected_for_the_overlap(here):
    points = np.random.default_rng(1).normal(size=(4, 12))
    chances = np.linspace(0.1, 0.9, 12)[np.argsort(np.argsort(points[1]))]
    run = Run(chances, 20_000, 0.3)
    file = saved(signal=run.signal, **dict(zip(("re1", "im1", "re2", "im2"), points, strict=True)))
    data = wigner(file, sum_axis=0, threshold="auto", modes=2).data
    parity = 2 * np.sort(chances) - 1
    np.testing.assert_allclose(data.values * (np.pi / 2) ** 2, parity, atol=0.025)
    assert list(data.measurement.inexact) == ["contrast:0"]


def test_a_vacuum_record_passes_the_same_threshold_and_herald(here):
    axis = np.linspace(-1.6, 1.6, 11)
    parity = np.exp(-2 * np.abs(axis + 1j * axis[:, None]) ** 2)
    run = Run((1 + 0.8 * parity) / 2, 2000)
    signal = np.where(run.good, run.signal, 1 - run.signal)
    for name in ("a.h5", "v.h5"):
        saved(name, signal=signal, herald=run.herald, re=axis, im=axis)
    options = {"sum_axis": 0, "threshold": "auto", "where": "herald<0.5"}
    reading = wigner("a.h5", vacuum="v.h5", **options)
    assert reading.notes["calibration"]["contrast"] == pytest.approx(0.8, abs=0.03)
    with pytest.raises(ff.InputError, match="a file of its own"):
        wigner("a.h5", vacuum="v.h5:signal", **options)


def test_findings_about_the_readings(here):
    run, rng = Run(shots=1000, width=0.2), np.random.default_rng(1)
    leaked = np.where(rng.random(run.yes.shape) < 0.03, run.herald * 0.3 + 2.2, run.signal)
    drifting = np.concatenate([run.signal[:500], 1 - run.signal[500:]])
    gaps = np.where(rng.random(run.yes.shape) < 0.01, np.nan, run.signal)
    arrays = {"noise": rng.normal(size=gaps.shape), "leaked": leaked, "drifting": drifting}
    file = saved(signal=run.signal, gaps=gaps, re=RE, im=IM, **arrays)

    def found(values, **options):
        return codes(wigner(file, values=values, sum_axis=0, **{"threshold": "auto"} | options))

    assert found("noise") == ["one-cloud"]
    assert found("leaked") == ["three-clouds"]
    assert found("leaked", where="leaked<1.75") == []
    assert found("drifting") == ["files-disagree"]
    assert found("gaps") == ["missing-values"]
    assert found("signal", threshold=0.5) == ["threshold-errors"]
    assert found("signal", threshold=0.5, readout=(0.006, 0.006)) == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Name the axis of the shots"),
        ({"sum_axis": 0, "where": "herald<-9"}, "Check --values and --where"),
        ({"sum_axis": 0, "where": "herald[1:]<0.5"}, "matches no axis"),
        ({"sum_axis": 0, "where": "harold<0.5"}, "there is no 'harold'"),
        ({"sum_axis": 0, "where": "herald<low"}, "comparison with a number"),
        ({"sum_axis": 0, "values": "signal,herald[1:]"}, "one shape"),
        ({"sum_axis": 5}, "no --sum-axis 5"),
        ({"shots": 60}, "Drop --shots"),
        ({"threshold": None, "yes_below": True}, "Give --threshold"),
        ({"threshold": "high"}, "--threshold cannot be"),
    ],
)
def test_refusals(run, options, words):
    with pytest.raises(ff.InputError, match=words):
        wigner(saved(signal=run.signal, herald=run.herald, re=RE, im=IM), **options)


@pytest.mark.slow
def test_the_memory_does_not_grow_with_the_shots(here, monkeypatch):
    monkeypatch.setattr(raw_shots, "BLOCK", 10_000)
    monkeypatch.setattr("fockfit.lab.calibration.threshold.SAMPLE_SIZE", 10_000)
    run = Run(shots=50_000)
    file = saved(signal=run.signal, herald=run.herald, re=RE, im=IM)
    wigner(file, values="signal[:9]", sum_axis=0)  # for the imports
    tracemalloc.start()
    reading = wigner(file, sum_axis=0, where="herald<0.5")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    run.check(reading)
    assert peak < run.signal.nbytes / 4


def test_comparisons_select_the_shots_of_other_detectors_too(here):
    rng = np.random.default_rng(0)
    x, herald, angle = rng.normal(0, 0.5**0.5, 4000), rng.random(4000), np.arange(4000) % 8 * 0.4
    pd.DataFrame({"angle": angle, "x": x, "herald": herald}).to_csv("a.csv", index=False)
    file = saved(v=np.c_[herald, x].ravel(), angle=angle)
    listed = ff.read_files("homodyne", "a.csv", where="herald>0.25").data
    sliced = ff.read_files("homodyne", file, x="v[1::2]", where="v[0::2]>0.25").data
    assert listed.counts.sum() == (herald > 0.25).sum()
    np.testing.assert_array_equal(sliced.counts, listed.counts)


@pytest.mark.slow
def test_raw_shots_and_joint_pulses_in_a_config(here):
    run = Run(shots=2000, width=0.2)
    saved(signal=run.signal, herald=run.herald, re=RE, im=IM)
    raw = {"files": "a.h5", "sum_axis": 0, "threshold": "auto", "where": "herald<0.5"}
    grid = {"grid": 2, "limit": 0.5}
    parts = [
        {"kind": "sideband", "times": [1, 2, 3], "rabi": 1} | grid,
        {"kind": "number-splitting", "detunings": [0, -1], "chi": 1, "width": 0.2} | grid,
    ]
    study = {
        "state": {"kind": "two-mode-squeezed", "r": 0.2},
        "measurement": {"kind": "joint", "parts": parts, "samples": 20_000},
        "fit": {"dim": [3, 3]},
    }
    run_here({"studies": {"both": study}, "experiments": {"raw": {"measurement": "wigner"} | raw}})
    assert pd.read_csv("results/tables/both.csv")["fidelity"][0] > 0.95
    fits = map(ff.load_fit, (here / "results").rglob("fits/*.npz"))
    assert [fit.fidelity(STATE) > 0.97 for fit in fits if len(fit.dims) == 1] == [True]


TIMES = np.linspace(0, 12, 7)
FLOPS = ff.Sideband(GRID, TIMES, 1).predict(STATE)


def sideband(files, **options):
    return ff.read_files("sideband", files, rabi=1, **options).data


def assert_flops(data, size=FLOPS.size):
    assert data.values.size == size
    np.testing.assert_allclose(data.values, data.measurement.predict(STATE), atol=1e-9)


def test_the_layouts_of_traces(here):
    columns = np.broadcast_arrays(GRID.real[..., None], GRID.imag[..., None], TIMES, FLOPS)
    rows = np.random.default_rng(0).permutation(np.reshape(columns, (4, -1)).T)
    np.savetxt("a.txt", rows)
    assert_flops(sideband("a.txt"))
    np.savetxt("b.txt", rows[5:], header="re im time(us) Pe", comments="")
    assert_flops(sideband("b.txt"), FLOPS.size - 5)
    assert_flops(sideband(saved(p=FLOPS, re=RE, im=IM, t=TIMES)))
    assert_flops(sideband(saved(p=FLOPS.swapaxes(0, 1), re=RE, im=IM), times="0..12"))
    assert_flops(sideband(saved(p=FLOPS.reshape(-1, 7), alpha=GRID.ravel()), times="0..12"))
    assert_flops(sideband(saved(p=FLOPS.reshape(-1, 7).T, alpha=GRID.ravel(), t=TIMES)))
    axes = {"time": TIMES, "re": RE, "im": IM}
    xr.Dataset({"p": (tuple(axes), FLOPS.T)}, axes).to_netcdf("a.nc")
    assert_flops(sideband("a.nc"))
    for place, alpha in np.ndenumerate(GRID):
        np.savetxt(f"re{alpha.real:.2f}_im{alpha.imag:.2f}.dat", np.c_[TIMES, FLOPS[place]])
    assert_flops(sideband("re*.dat", re="filename", im="filename"))


def test_traces_without_a_displacement_show_populations(here):
    times = np.linspace(0, 30, 40)
    flops = ff.Sideband(0, times, 1).predict(STATE)
    np.savetxt("a.txt", np.c_[times, flops])
    np.savetxt("b.csv", np.c_[flops, times], delimiter=",", header="value,time", comments="")
    np.save("c.npy", flops)
    np.save("d.npy", np.c_[times, flops])
    for data in (*map(sideband, ("a.txt", "b.csv", "d.npy")), sideband("c.npy", times="0..30")):
        assert_flops(data, 40)
    fit = ff.reconstruct(data)
    assert "open-elements" in codes(fit)
    np.testing.assert_allclose(fit.rho.diagonal().real[:3], np.abs(STATE) ** 2, atol=1e-4)
    with pytest.raises(ff.InputError, match="no displacement"):
        sideband("a.txt", axis_scale=2)
    with pytest.raises(ff.InputError, match="each row needs its displacement"):
        sideband(saved(p=[flops] * 3, t=times))


@pytest.mark.parametrize("gap", ["", "NaN", "#DIV/0!"])
def test_a_rising_first_row_with_a_gap_is_no_axis_under_a_header(here, gap):
    rows = [f"{gap},0.25,10,90,300", *(f"0.5,0.25,{t},100,300" for t in range(1, 9))]
    (here / "a.csv").write_text("\n".join(["re,im,time,counts,shots", *rows]))
    reading = ff.read_files("sideband", "a.csv", rabi=1)
    assert codes(reading) == ["missing-values"] and reading.data.counts.sum() == 800


def test_a_yes_at_the_time_zero_needs_readout_errors(here):
    file = saved(time=[0, 1, 2], counts=[3, 20, 70])
    with pytest.raises(ff.InputError, match="--readout"):
        sideband(file, shots=100)
    assert ff.reconstruct(sideband(file, shots=100, readout=(0.03, 0.03)), dim=1).converged
    with pytest.raises(ff.InputError, match="--rabi is needed"):
        ff.read_files("sideband", file)
