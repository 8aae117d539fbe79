"""Mis-calibrated lab files: each is right with its option, and without it the option is named."""

import re

import make
import numpy as np
import pytest
import qutip as qt
import sampler

import fockfit as ff

SEEDS = pytest.mark.parametrize("seed", [0, 1, 2])
pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture
def fitted(case, summary_of):
    def run(name, seed, kind, file, *options):
        folder = case(name, seed)
        return summary_of(kind, folder / file, "--target", folder.parent / "state.npy", *options)

    return run


def advice(summary):
    """The options that the calibration's finding gives, as arguments."""
    (message,) = (f["message"] for f in summary["findings"] if f["code"] == "calibration-suspect")
    return [word for pair in re.findall(r"(--[a-z-]+) (fit|[\d.,e-]*\d)", message) for word in pair]


@SEEDS
@pytest.mark.slow
def test_low_contrast(fitted, seed):
    options = advice(fitted("low-contrast", seed, "wigner", "w.csv", "--no-intervals"))
    assert options == ["--contrast", "fit"]
    found = fitted("low-contrast", seed, "wigner", "w.csv", *options)
    assert found["calibration"]["contrast"]["value"] == pytest.approx(0.9, abs=0.02)
    assert found["fidelity"] >= 0.99 and found["converged"] and not found["warnings"]


@SEEDS
@pytest.mark.slow
def test_contrast_and_offset(fitted, seed):
    case = "contrast-and-offset", seed, "wigner", "p.csv", "--quantity", "parity"
    options = advice(fitted(*case, "--no-intervals"))
    assert options == ["--contrast", "fit", "--offset", "fit"]
    found = fitted(*case, *options)
    assert found["calibration"]["contrast"]["value"] == pytest.approx(0.8, abs=0.02)
    assert found["calibration"]["offset"]["value"] == pytest.approx(0.03, abs=0.003)
    assert found["populations"][3] >= 0.98 and found["converged"] and not found["warnings"]


@SEEDS
@pytest.mark.slow
def test_drive_units(fitted, seed):
    options = advice(fitted("drive-units", seed, "wigner", "w.csv", "--no-intervals"))
    assert options == ["--axis-scale", "fit"]
    found = fitted("drive-units", seed, "wigner", "w.csv", *options)
    assert found["calibration"]["axis_scale"]["value"] == pytest.approx(0.27, abs=0.005)
    assert found["fidelity"] >= 0.99 and not found["warnings"]


@SEEDS
@pytest.mark.parametrize(
    ("name", "option", "value"),
    [("lossy-counter", "--efficiency", "0.7"), ("readout", "--readout", "0.03,0.12")],
)
@pytest.mark.slow
def test_counters(fitted, name, option, value, seed):
    found = fitted(name, seed, "photon-number", "n.csv", option, value)
    assert found["fidelity"] >= 0.985 and found["estimator"] == "likelihood"
    if seed == 0:
        options = advice(fitted(name, seed, "photon-number", "n.csv", "--no-intervals"))
        assert options[0] == option
        assert fitted(name, seed, "photon-number", "n.csv", *options)["fidelity"] >= 0.98


@SEEDS
@pytest.mark.slow
def test_phase_jitter(case, seed):
    file = case("phase-jitter", seed) / "q.csv"
    fit = ff.read_files("homodyne", file, phase_noise=0.12).reconstruct()
    assert fit.estimate("squeezing_db").value == pytest.approx(8, abs=0.7) and not fit.warnings


def test_the_summary_shows_the_calibration_and_its_share(case, cli):
    done = cli("reconstruct", "wigner", case("low-contrast") / "w.csv", "--contrast", "0.9+-0.02")
    assert re.search(r"mean photons .* \d+% calibration", done.out)
    assert re.search(r"contrast +0\.\d+ \[0\.\d+, 0\.\d+\] +stated, and narrowed", done.out)


def test_a_stored_reading_of_version_1_still_fits_its_contrast(case):
    reading = ff.read_files("wigner", case("low-contrast") / "w.csv", contrast="fit")
    bare = ff.Data(ff.Wigner(reading.data.measurement.alphas), reading.data.values)
    fit = ff.Reading(bare, reading.notes, []).reconstruct()
    assert fit.notes["input"]["calibration"]["contrast"] == pytest.approx(0.9, abs=0.02)


def test_raw_parity_shots_with_readout_errors():
    odd = 0.5 - np.pi / 4 * 0.9 * sampler.wigner(make.STATE, make.AXIS[::2])
    counts = np.random.default_rng(0).binomial(3000, 0.02 + (1 - 0.02 - 0.1) * odd)
    make.table("p.csv", re=make.AXIS[::2], im=make.AXIS[::2, None], counts=counts, shots=3000)
    fit = ff.read_files(
        "wigner", "p.csv", quantity="odd", readout="0.02,0.1", contrast="fit"
    ).reconstruct()
    assert fit.estimator == "likelihood" and fit.converged and not fit.warnings
    assert fit.data.measurement.contrast == pytest.approx(0.9, abs=0.02)
    assert 0.8 < fit.calibration["contrast"].low < 0.9 < fit.calibration["contrast"].high < 1


@pytest.mark.slow
def test_characteristic_file_with_contrast_and_offset(summary_of):
    betas = (make.AXIS[::2] + 1j * make.AXIS[::2, None]).ravel()
    chi = 0.7 * sampler.characteristic(make.STATE, betas) + 0.04 + 0.04j
    chi += np.random.default_rng(0).normal(0, 0.01, (len(betas), 2)) @ [1, 1j]
    make.table("c.csv", re=betas.real, im=betas.imag, real=chi.real, imag=chi.imag)
    options = advice(summary_of("characteristic", "c.csv", "--no-intervals"))
    found = summary_of("characteristic", "c.csv", *options)["calibration"]
    assert (found["contrast"]["value"], found["offset"]["value"]) == pytest.approx(
        (0.7, 0.04), abs=0.01
    )


def moved_by(read, name, change):
    """The error that `name` adds to ⟨n⟩, and how far `change` in the options moves ⟨n⟩."""
    fit = read().reconstruct()
    one = fit.data.measurement.calibration[name]
    fit.data.measurement = fit.data.measurement.with_free().recording({name: one})
    found = fit.summary()
    photons = found["estimates"]["mean_photons"]
    error = (
        (photons["high"] - photons["low"])
        / 3.92
        * found["calibration_share"]["mean_photons"] ** 0.5
    )
    before, after = (
        read(**given).reconstruct().estimate("mean_photons") for given in ({}, change(one))
    )
    return error, abs(after.value - before.value)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("efficiency", "0.8+-0.02"),
        ("vacuum_variance", "2+-0.04"),
        ("offset", "0.3+-0.06"),
        ("electronic_noise", "0.05+-0.02"),
    ],
)
@pytest.mark.slow
def test_a_stated_homodyne_error_is_what_another_value_would_do(name, value):
    rng, angles = np.random.default_rng(1), np.repeat(np.arange(6) * np.pi / 6, 1500)
    x = sampler.squeezed_quadratures(1, 3, angles, rng, 0.8) + 1.5 * np.sin(angles)
    make.table("q.csv", angle=angles, x=2 * x + 0.3)
    known = {"efficiency": 0.8, "vacuum_variance": 2, "offset": 0.3, name: value}
    error, moved = moved_by(
        lambda **other: ff.read_files("homodyne", "q.csv", **known | other),
        name,
        lambda one: {name: one.value + one.sigma},
    )
    if name == "offset":  # the means at six angles show an offset, so the weights avoid most of it
        assert 0 < error < moved
    else:
        assert error == pytest.approx(moved, rel=0.2)


def test_an_offset_that_is_off_by_its_stated_error_leaves_the_interval_right():
    rng, angles = np.random.default_rng(1), np.repeat(np.arange(6) * np.pi / 6, 1500)
    make.table("q.csv", angle=angles, x=rng.normal(1.5 * np.sin(angles), 0.5**0.5) + 0.05)
    stated, exact = (
        ff.read_files("homodyne", "q.csv", offset=offset).reconstruct().estimate("mean_photons")
        for offset in ("0+-0.05", 0)
    )
    assert stated.low < 1.5**2 / 2 < min(stated.high, exact.low)


@pytest.mark.parametrize(("name", "value"), [("gain", "4+-0.1"), ("noise_photons", "1+-0.05")])
@pytest.mark.slow
def test_a_stated_heterodyne_error_is_what_another_value_would_do(name, value):
    rng = np.random.default_rng(2)
    np.save("on.npy", 2 * (1 - 0.5j + rng.normal(0, 1.15, (6000, 2)) @ [1, 1j]))
    np.save("off.npy", 2 * rng.normal(0, 1, (6000, 2)) @ [1, 1j])
    error, moved = moved_by(
        lambda **other: ff.read_files(
            "heterodyne", "on.npy", signal_off="off.npy", **{name: value} | other
        ),
        name,
        lambda one: {name: one.value + one.sigma},
    )
    assert error == pytest.approx(moved, rel=0.2)
    known = ff.read_files(
        "heterodyne", "on.npy", signal_off="off.npy", gain=4
    ).data.measurement.inexact
    assert known["signal_off_power"].sigma == pytest.approx(8 / 6000**0.5, rel=0.05)


def test_a_vacuum_record_brings_its_error():
    rng, angles = np.random.default_rng(3), np.repeat(np.arange(6) * np.pi / 6, 2000)
    make.table("q.csv", angle=angles, x=3 * sampler.quadratures(make.STATE, angles, rng))
    np.savetxt("v.txt", 3 * make.vacuum(rng, 2000))
    found = ff.read_files("homodyne", "q.csv", vacuum="v.txt").reconstruct().summary()
    variance = found["calibration"]["vacuum_variance"]
    assert variance["high"] / variance["value"] - 1 == pytest.approx(1.96 * 0.001**0.5, rel=0.01)
    # The state is pure, and so shows some of the scale by itself.
    photons = found["estimates"]["mean_photons"]
    assert found["calibration_share"]["mean_photons"] > 0.25
    assert photons["low"] < qt.expect(qt.num(3), make.STATE) < photons["high"]


@pytest.mark.slow
def test_clicks(summary_of, cli):
    rng = np.random.default_rng(4)
    photons = rng.binomial(rng.geometric(1 / 1.6, 50_000) - 1, 0.6)
    counts = np.bincount([len(set(rng.integers(12, size=n))) for n in photons])
    make.table("c.csv", clicks=np.arange(len(counts)), counts=counts)
    guessed = summary_of("clicks", "c.csv", "--efficiency", 0.6)
    assert "--detectors" in guessed["warnings"][0]
    found = summary_of("clicks", "c.csv", "--efficiency", "0.6+-0.01", "--detectors", 12)
    assert not found["warnings"]
    assert not any(found["estimates"][name]["determined"] for name in ("purity", "wigner_min"))
    for name, truth in {"g2": 2, "mean_photons": 0.6, "population:0": 1 / 1.6}.items():
        assert found["estimates"][name]["low"] < truth < found["estimates"][name]["high"]
    shares = found["calibration_share"]  # loss changes the mean, and not g²
    assert shares["g2"] < shares["mean_photons"] / 3
    text = cli("reconstruct", "clicks", "c.csv").out
    assert "only populations" in text and re.search("purity .* not determined", text)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("clicks,counts\n0,5\n1,3\n2,1", "--detectors 1", "cannot give"),
        ("clicks,counts\n0,5\n1.5,3", "", "whole numbers"),
        ("clicks,counts\n0,5\n1,-3", "", "negative"),
        ("clicks,value\n0,0.5\n1,0.2", "", "sum to 0.7"),
        ("clicks,counts\n0,5\n1,3", "--efficiency 0.8+-5", "not a percentage"),
        ("clicks,counts\n0,5\n1,3", "--efficiency fit", "cannot be fitted"),
    ],
)
def test_bad_clicks_are_refused(here, cli, text, options, words):
    (here / "c.csv").write_text(text)
    done = cli("reconstruct", "clicks", "c.csv", *options.split())
    assert done.status == 2 and words in done.err


class TestMeasured:
    @pytest.mark.slow
    def test_fock_wigner(self, shared_data, summary_of):
        file = shared_data / "fock-wigner/fock_3.txt"
        found = summary_of(
            "wigner", file, "--quantity", "parity", "--transpose", "--contrast", "fit"
        )
        assert found["calibration"]["contrast"]["value"] == pytest.approx(1.031, abs=0.03)
        assert found["populations"][3] == pytest.approx(0.838, abs=0.02)

    def test_click_statistics(self, shared_data, summary_of):
        file = shared_data / "click-statistics/fig4_raw.txt"
        found = summary_of("clicks", file, "--counts", "[2:, 1]", "--efficiency", 0.498)
        values = [found["estimates"][name]["value"] for name in ("population:0", "population:1")]
        assert values == pytest.approx([0.7492, 0.1885], abs=0.002)
        assert found["estimates"]["g2"]["value"] == pytest.approx(2.005, abs=0.02)

    def test_photon_counts(self, shared_data, summary_of):
        folder = shared_data / "photon-counts"
        options = "--each state --counts excited --shots kept --readout p_e,p_e"
        options += " --axis-scale -1 --dim 4 --no-intervals"
        target = "--target", f"{folder}/targets.npz:{{state}}"
        found = summary_of("photon-number", folder / "counts.csv", *options.split(), *target)
        assert found["mean_fidelity"] >= 0.95

    @pytest.mark.slow
    def test_cavity_wigner(self, shared_data):
        fit = ff.read_files(
            "wigner",
            str(shared_data / "cavity-wigner/*0p5.h5"),
            values="data[:, :, 2] - data[:, :, 3]",
            vacuum="data[:, :, 0] - data[:, :, 1]",
            transpose=True,
            axis_scale="1.5,-1.5",
            contrast="fit",
            offset="fit",
        ).reconstruct()
        photons = fit.estimate("mean_photons")
        assert photons.low <= 2.56 and photons.assumption and not photons.determined
