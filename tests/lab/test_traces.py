"""Raw traces: the mode, its bias, a second mode, and the layouts that traces come in."""

import h5py
import numpy as np
import pytest
import qutip as qt
import sampler
import xarray as xr
from lab.lab_support import codes, fidelity
from make import STATE
from scipy.io import savemat
from scipy.signal import lfilter

import fockfit as ff
from fockfit.lab.layouts import traces as layout

pytestmark = pytest.mark.usefixtures("here")

SEEDS = (0, 1, 2)
FILES = {"angles": "filename", "vacuum": "vacuum.npy"}


def pulse(steps, centre=0.4, width=0.1):
    mode = np.exp(-abs(np.arange(steps) / steps - centre) / width)
    return mode / np.linalg.norm(mode)


def empty(rng, count, steps):
    return rng.normal(0, 0.5**0.5, (count, steps))


def filled(traces, mode, x):
    return traces + np.outer(x - traces @ mode, mode)


def record(rng, state, count=9000, steps=32, detector=lambda traces: traces):
    """Writes a.npz and vacuum.npy, and returns the true quadratures."""
    angles = np.arange(count) % 12 * np.pi / 12
    x = sampler.quadratures(state, angles, rng)
    np.savez("a.npz", angle=angles, x=detector(filled(empty(rng, count, steps), pulse(steps), x)))
    np.save("vacuum.npy", detector(empty(rng, count, steps)))
    return x


def read(files="a.npz", **options):
    return ff.read_files("homodyne", files, **{"vacuum": "vacuum.npy"} | options)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_the_case_of_raw_traces(case, seed, monkeypatch):
    monkeypatch.chdir(case("raw-traces", seed))
    with pytest.raises(ff.InputError, match="--temporal-mode"):
        read("phase_*", **FILES)
    for mode in ("mode.txt", "auto"):
        fit = read("phase_*", temporal_mode=mode, **FILES).reconstruct()
        assert fidelity(fit.rho, STATE) >= 0.99
        assert codes(fit) == []
        shown = fit.notes["input"]["curves"]["temporal_mode"]
        assert shown["mode"] @ np.loadtxt("mode.txt") > 0.995
        assert shown["spectrum"][:2] == pytest.approx([1 + 2 * 1.05, 1.1], abs=0.15)
    titles = {axes.get_title() for axes in fit.plot().axes}
    assert {"Temporal mode", "Variance spectrum"} <= titles


@pytest.mark.slow
def test_finding_the_mode_does_not_bias_the_photon_number():
    """With few traces per step, the mode of all traces gives too much, and that of others less."""
    found, naive = [], []
    for seed in range(12):
        x = record(np.random.default_rng(seed), qt.Qobj(np.diag([0.4, 0.6])), 1500, 100)
        reading = read(temporal_mode="auto")
        shots = reading.data.measurement
        found.append((np.mean(shots.samples**2) - 0.5) / shots.efficiency - (np.mean(x**2) - 0.5))
        naive.append(np.linalg.eigvalsh(np.cov(np.load("a.npz")["x"].T))[-1] - np.mean(x**2))
        assert "uncertain-mode" in codes(reading)
    error = np.std(found, ddof=1) / np.sqrt(len(found))
    assert abs(np.mean(found)) < 3 * error < np.mean(naive)


def test_a_slow_detector_and_a_baseline_cost_nothing():
    def detector(traces):
        return lfilter([1], [1, -0.8], traces) + 40 + 3 * np.sin(np.arange(32) / 3)

    record(np.random.default_rng(3), STATE, 30_000, detector=detector)
    fit = read(temporal_mode="auto").reconstruct()
    assert fidelity(fit.rho, STATE) > 0.99 and codes(fit) == []


def test_a_second_mode_and_a_wrong_mode_are_flagged():
    rng = np.random.default_rng(4)
    record(rng, STATE)
    np.save("late.npy", pulse(32, centre=0.5))
    assert codes(read(temporal_mode="late.npy")) == ["second-mode"]
    held, other = dict(np.load("a.npz")), pulse(32, centre=0.85, width=0.04)
    other -= (other @ pulse(32)) * pulse(32)
    held["x"] += np.outer(rng.normal(0, 0.2**0.5, 9000), other / np.linalg.norm(other))
    np.savez("a.npz", **held)
    (found,) = read(temporal_mode="auto").findings
    assert found.code == "second-mode"
    assert float(found.message.split("by ")[1].split()[0]) == pytest.approx(0.2, abs=0.04)


def test_what_cannot_give_a_mode_is_refused():
    record(np.random.default_rng(5), qt.basis(2, 0))
    np.save("short.npy", pulse(20))
    for options, expected in [
        ({"temporal_mode": "auto"}, "no single mode"),
        ({"temporal_mode": "auto", "vacuum": None}, "Give --vacuum"),
        ({"temporal_mode": "auto", "vacuum": "vacuum.npy[:50]"}, "traces per step"),
        ({"temporal_mode": "short.npy"}, "32 time steps"),
        ({"temporal_mode": "vacuum.npy"}, "one weight for each time step"),
    ]:
        with pytest.raises(ff.InputError, match=expected):
            read(**options)


def test_traces_with_an_angle_each_are_never_pooled_in_silence():
    record(np.random.default_rng(6), STATE)
    with pytest.raises(ff.InputError, match="--temporal-mode"):
        read(vacuum=None)
    record(np.random.default_rng(6), qt.basis(2, 0))
    assert "--temporal-mode" in read(vacuum=None).warnings[0]
    assert read(vacuum=None, sum_axis=1).warnings == []


def test_clipped_traces_are_reported():
    record(np.random.default_rng(7), STATE, detector=lambda traces: traces.clip(-2, 2))
    assert "clipping" in codes(read(temporal_mode="auto"))


def test_every_layout_gives_the_same_quadratures(monkeypatch):
    monkeypatch.setattr(layout, "_BLOCK", 500)
    rng, mode, angles = np.random.default_rng(8), pulse(16), np.arange(5) * 0.6
    cube = empty(rng, 5 * 70, 16).reshape(5, 70, 16)
    flat, each = cube.reshape(-1, 16), np.repeat(angles, 70)
    np.savetxt("mode.csv", np.c_[np.arange(16) * 1e-9, 7 * mode], delimiter=",", header="t,f")
    np.save("cube.npy", cube)
    np.save("wide.npy", np.pad(flat, ((0, 0), (3, 2))).T)
    np.savez_compressed("flat.npz", angle=each, traces=flat)
    np.savez(
        "two.npz", angle=np.r_[each, each], x=np.r_[2 * flat, flat], state=np.repeat([0, 1], 350)
    )
    savemat("cube.mat", {"theta": angles, "scope": cube})
    with h5py.File("a.h5", "w") as file:
        file["run/phase"], file["run/ch1"] = each, flat
    labelled = xr.DataArray(cube, {"phase": angles}, ("phase", "shot", "time"), "v")
    labelled.transpose("shot", "time", "phase").to_netcdf("a.nc")
    for k, angle in enumerate(angles):
        np.savetxt(f"phase{angle:.1f}.txt", cube[k])
    for files, options in [
        ("cube.npy", {"angles": angles}),
        ("cube.npy", {"angles": "0..2.4"}),
        ("wide.npy[3:-2]", {"angles": each, "transpose": True}),
        ("flat.npz", {}),
        ("two.npz", {"where": "state=1"}),
        ("cube.mat", {}),
        ("a.h5", {"x": "ch1"}),
        ("a.nc", {}),
        ("phase*.txt", {"angles": "filename"}),
    ]:
        told = []
        shots = read(
            files, temporal_mode="mode.csv", vacuum=None, progress=told.append, **options
        ).data.measurement
        order, expected = np.argsort(shots.samples), np.argsort(flat @ mode)
        np.testing.assert_allclose(shots.samples[order], (flat @ mode)[expected], atol=1e-12)
        np.testing.assert_allclose(shots.angles[order], each[expected], atol=1e-12)
        assert len(told) > 5 and told[-1] == "Reading traces 100%"
