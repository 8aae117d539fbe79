"""Series from files: their axes, their shared calibration, their failures and their report."""

import json
import os
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import qutip as qt
import sampler
from registry import STATE, table

import fockfit as ff
from fockfit.lab import each
from fockfit.lab.kinds import validate
from fockfit.plots import style
from fockfit.series import calibration, workers

AXIS = np.linspace(-2.6, 2.6, 17)
ON_AXES = {"re": "-2.6..2.6", "im": "-2.6..2.6"}


def photons(path, mean):
    Path(path).parent.mkdir(exist_ok=True)
    table(path, n=[0, 1, 2], counts=[1000 - 1000 * mean, 1000 * mean, 0])


def lossy_grids(shares, contrasts=1.0, offset=0.0, seed=0):
    values = np.array([sampler.wigner(sampler.after_loss(STATE, s), AXIS) for s in shares])
    return np.random.default_rng(seed).normal(
        np.reshape(contrasts, (-1, 1, 1)) * values + offset, 0.01
    )


def mean_photons(series):
    return [qt.expect(qt.num(fit.dim), qt.Qobj(fit.rho)) for fit in series.fits]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_delays_without_a_name(case, summary_of, seed):
    options = ["--x", "raw", "--angles", "angles", "--sum-axis", 0, "--each", 1, "--no-intervals"]
    found = summary_of("homodyne", case("unnamed-delays", seed) / "scan.h5", *options)
    assert list(found["fits"]) == ["0", "1", "2"]
    means = [one["mean_photons"] for one in found["fits"].values()]
    assert means == pytest.approx([2.25, 0.83, 0.30], abs=0.06)


@pytest.mark.parametrize("place", [0, 1, 2, -1])
def test_an_axis_by_its_place_among_others_of_the_same_length(here, place):
    shares = np.linspace(0.2, 1, len(AXIS))
    with h5py.File("w.h5", "w") as file:
        file["w"], file["re"], file["im"] = np.moveaxis(lossy_grids(shares), 0, place), AXIS, AXIS
    members = each.members(validate({"measurement": "wigner", "files": "w.h5"}), str(place))
    assert [member.label for member in members] == list(map(str, range(len(AXIS))))
    data = ff.read_files("wigner", "w.h5", where=members[5].options.where).data
    assert data.values == pytest.approx(lossy_grids(shares)[5])


def test_the_axis_of_repeats_counts_all_the_axes_and_own_angles_are_followed(here):
    angles = np.arange(6) * np.pi / 6 + np.array([[0], [0.4]])
    means = 2**0.5 * np.array([[1.0], [0.5]]) * np.cos(angles - 0.3)
    raw = np.random.default_rng(0).normal(means[:, None, :, None], 0.5**0.5, (2, 3, 6, 300))
    np.savez("q.npz", raw=raw, angles=angles)
    options = {"x": "raw", "angles": "angles", "dim": 6}
    series = ff.read_series("homodyne", "q.npz", 0, sum_axis=1, **options)
    for fit, size in zip(series.fits, (1, 0.5), strict=True):
        assert fit.fidelity(ff.states.coherent(size * np.exp(0.3j))) > 0.98
        assert fit.data.counts.sum() == raw[0].size
    for axis, summed, words in (
        (1, 1, "two different places"),
        (4, 1, "no axis 4"),
        ("t", 1, "'filename'"),
    ):
        with pytest.raises(ff.InputError, match=words):
            ff.read_series("homodyne", "q.npz", axis, sum_axis=summed, **options)


@pytest.mark.parametrize(
    ("names", "axis", "at"),
    [
        (["run7_10us.csv", "run7_2p5us.csv"], "filename", [2.5, 10]),
        (["d_-3.csv", "d_m1.5.csv", "d_2e-1.csv"], "filename", [-3, -1.5, 0.2]),
        (["run1_delay=20.csv", "run2_delay=5.csv"], "delay", [5, 20]),
        (["run1_t-20_a.csv", "run2_t-5_a.csv"], "t", [5, 20]),
        (["run1_w20us.csv", "run2_w5us.csv"], "filename:w{}us", [5, 20]),
        (["t10/p.csv", "t2/p.csv"], "filename", [2, 10]),
    ],
)
def test_numbers_in_the_names(here, names, axis, at):
    for name in names:
        photons(name, 0.5)
    series = ff.read_series("photon-number", names, axis, dim=2)
    assert series.at.tolist() == at


def test_names_that_do_not_tell_are_refused(here):
    for names, axis, words in [
        (["run1_5.csv", "run2_6.csv"], "filename", "which number"),
        (["t_5us.csv", "t_1ms.csv"], "filename", "different units"),
        (["t_5.csv", "t_6.csv"], "filename:delay{}", "does not match"),
        (["run5/a.csv", "run5/b.csv"], "run", "no single column or axis"),
    ]:
        for name in names:
            photons(name, 0.5)
        with pytest.raises(ff.InputError, match=words):
            ff.read_series("photon-number", names, axis)


def test_datasets_and_files_that_each_hold_their_own_delay(here):
    grids = lossy_grids([1, 0.5])
    np.savez("all.npz", w0us=grids[0], w20us=grids[1])
    for delay, grid in zip((0, 20), grids, strict=True):
        np.savez(f"own{delay % 3}.npz", w=grid, delay=delay)
    for files, axis in (("all.npz:w*", "filename"), ("own*.npz", "delay")):
        series = ff.read_series("wigner", files, axis, dim=3, **ON_AXES)
        assert series.at.tolist() == [0, 20]
        assert mean_photons(series) == pytest.approx([1.05, 0.525], abs=0.03)


@pytest.mark.slow
def test_one_calibration_is_fitted_to_all_the_states(here):
    times = np.array([0, 1, 2, 4])
    np.savez("w.npz", w=lossy_grids(np.exp(-0.3 * times), 0.8, 0.02), t=times)
    options = ON_AXES | {"contrast": "fit", "offset": "fit", "dim": 4}
    series = ff.read_series("wigner", "w.npz", "t", level=0.99, cores=1, **options)
    alone = ff.read_files("wigner", "w.npz", where="t=0", **ON_AXES, contrast="fit", offset="fit")
    own, frame = alone.reconstruct(4).calibration["contrast"], series.table()
    shared = series.fits[0].calibration["contrast"]
    assert len({fit.data.measurement.contrast for fit in series.fits}) == 1
    assert all(fit.calibration == series.fits[0].calibration for fit in series.fits)
    assert shared.error < 0.7 * own.error and not series.findings
    assert (frame["contrast_low"] < 0.8).all() and (frame["contrast_high"] > 0.8).all()
    truth = 1.0496 * np.exp(-0.3 * times)
    assert (frame["mean_photons_low"] < truth).all() and (frame["mean_photons_high"] > truth).all()
    series.fits[1].save("fit.npz")
    again = ff.load_fit("fit.npz")
    assert again.calibration["contrast"] == shared
    assert again.interval("parity", 0.99)[0] == pytest.approx(frame["parity_low"][1])
    loss = series.dynamics("loss", level=0.99)["loss"]
    assert loss.low < 0.3 < loss.high and loss.determined


@pytest.mark.slow
def test_a_contrast_that_drifts_is_not_shared(here):
    np.save("w.npy", lossy_grids([1, 0.8, 0.6], [0.95, 0.8, 0.6]))
    series = ff.read_series("wigner", "w.npy", 0, contrast="fit", dim=4, cores=1, **ON_AXES)
    assert [finding.code for finding in series.findings] == ["calibration-varies"]
    contrasts = [fit.calibration["contrast"].value for fit in series.fits]
    assert contrasts == pytest.approx([0.95, 0.8, 0.6], abs=0.03)


def test_only_independent_errors_average_out():
    one = calibration.Testimony(1.0, 0.99, 1.01, 0.1, 0.1)
    assert calibration.combined([one] * 4).ends(2) == pytest.approx((0.89, 1.11))
    common = calibration.Testimony(1.0, 0.99, 1.01, 0.1, 0.1, is_independent=False)
    assert calibration.combined([common] * 4).ends(2) == pytest.approx((0.79, 1.21))


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
def test_the_report_keeps_the_other_states_and_keeps_text_as_text(here, cli):
    labels = ["=1+1", "<script>alert(1)</script>", "table.csv"]
    counts = [(700, 300), (0, 0), (200, 800)]
    rows = [
        f"{k},{n},{c}" for k, own in zip(labels, counts, strict=True) for n, c in enumerate(own)
    ]
    Path("<b>.csv").write_text("\n".join(["state,n,counts", *rows]))
    done = cli("reconstruct", "photon-number", "<b>.csv", "--each", "state", "--out", "out")
    assert done.status == 3 and "FAILED" in done.out
    whole = json.loads(Path("out/summary.json").read_text())
    assert list(whole["fits"]) == labels[::2] and list(whole["failed"]) == labels[1:2]
    assert not whole["converged"] and whole["findings"][0]["code"] == "state-failed"
    frame = pd.read_csv("out/table.csv")
    assert frame["state"].tolist() == ["'=1+1", *labels[1:]]
    assert frame["mean_photons"].tolist() == pytest.approx(
        [0.3, np.nan, 0.8], abs=0.01, nan_ok=True
    )
    assert "zero" in frame["error"][1]
    page = Parsed("out/report.html")
    assert all(label in page.text for label in [*labels, "<b>.csv"])
    assert not {"script", "b", "link"} & {tag for tag, _ in page.tags}
    links = [held[key] for _, held in page.tags for key in ("src", "href") if key in held]
    assert sum(link.startswith("data:image/png") for link in links) == 3
    places = {"#" + held["id"] for _, held in page.tags if "id" in held}
    assert all(link.startswith("data:") or link in places for link in links)
    assert not list(here.rglob(".partial*"))


def test_a_damaged_file_loses_no_other(here):
    for delay in (1, 2):
        np.savez(f"d{delay}.npz", n=[0, 1], counts=[100 * delay, 500], delay=10 * delay)
    Path("d0.npz").write_bytes(Path("d1.npz").read_bytes()[:200])
    for axis, at, failed in (("filename", [1, 2], "0"), ("delay", [10, 20], "d0.npz")):
        series = ff.read_series("photon-number", "d*.npz", axis, dim=2)
        assert series.at.tolist() == at and list(series.failures) == [failed]
    assert series.table(estimates=False)["delay"].tolist() == [10, 20, "d0.npz"]


@pytest.mark.slow
def test_a_page_that_cannot_be_drawn_loses_no_other(here, cli, monkeypatch):
    def draw(report):
        if report.result.rho[0, 0] > 0.5:
            raise MemoryError
        return style.new_figure(1, 1)

    monkeypatch.setattr("fockfit.plots.fit.report_figure", draw)
    photons("p1.csv", 0.2), photons("p2.csv", 0.7)
    asked = ["--each", "filename", "--no-intervals", "--out", "out"]
    done = cli("reconstruct", "photon-number", "p*.csv", *asked)
    assert done.status == 3 and "memory" in done.out
    assert [len(list(Path("out", name).iterdir())) for name in "12"] == [0, 5]


def test_a_fault_of_all_the_states_is_an_error_and_rates_that_fail_lose_no_fit(here, cli):
    table("p.csv", t=[[0], [1]], n=[0, 1], counts=[[700, 300], [0, 0]])
    asked = ["reconstruct", "photon-number", "p.csv", "--no-intervals", "--json"]
    assert cli(*asked, "--each", "t", "--shots", "nowhere").status == 2
    assert "needs a series" in cli(*asked, "--dynamics", "loss").err
    done = cli(*asked, "--each", "t", "--dynamics", "loss")
    found = json.loads(done.out)
    assert done.status == 3 and list(found["fits"]) == ["0"]
    assert {finding["code"] for finding in found["findings"]} == {"no-rates", "state-failed"}


@pytest.mark.slow
def test_the_figure_has_the_estimates_and_the_curve_through_them(here):
    table("p.csv", t=[[0], [1], [3]], n=[0, 1], counts=[[100, 900], [454, 546], [799, 201]])
    series = ff.read_series("photon-number", "p.csv", "t", target="fock:1")
    series.dynamics("loss")
    frame, (axes,) = series.table(), series.plot("fidelity").axes
    points, _, curve = axes.lines
    assert points.get_ydata() == pytest.approx(frame["fidelity_estimate"])
    assert curve.get_ydata() == pytest.approx(0.9 * np.exp(-0.5 * curve.get_xdata()), abs=0.02)


def _process(place):
    if place == 4:
        raise ff.InputError("This one fails.")
    return place, os.getpid()


@pytest.mark.slow
def test_a_script_without_a_guard_runs_once_on_two_cores(here):
    for k in range(6):
        photons(f"p{k}.csv", 0.1 * k + 0.1)
    Path("p4.csv").write_text("n,counts\n0,0\n1,0\n")
    script = """
import fockfit as ff, multiprocessing
from fockfit.series import workers
workers._WORTH_A_PROCESS, children = 0, set()
note = lambda text: children.update(multiprocessing.active_children())
series = ff.read_series("photon-number", "p*.csv", "filename", cores=2, progress=note, dim=2)
print(len(children), *series.failures, *(round(f.rho[1, 1].real, 2) for f in series.fits))
"""
    Path("mine.py").write_text(script)
    done = subprocess.run([sys.executable, "mine.py"], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("2 4 0.1 0.2 0.3 0.4 0.6\n", "")


def test_short_work_starts_no_process_and_tells_its_progress():
    told = []
    with workers.Workers(2, told.append) as own:
        found = own.map("Counting", _process, [(k,) for k in range(5)])
    assert found[:4] == [(k, os.getpid()) for k in range(4)] and "fails" in str(found[4])
    assert told[-1] == "Counting: 4 of 5 states done, 80%"
