"""Steps, clipping and a detector's memory: each is found, and its remedy gives the state."""

import numpy as np
import pytest
import qutip as qt
import sampler
from lab.lab_support import codes, decibels, fidelity
from make import STATE, homodyne, vacuum
from scipy.signal import lfilter

import fockfit as ff

pytestmark = pytest.mark.usefixtures("here")

SEEDS = (0, 1, 2)


def read(angles, x, empty=None, **options):
    np.savez("a.npz", angle=angles, x=x)
    if empty is not None:
        np.save(options.setdefault("vacuum", "vacuum.npy"), empty)
    return ff.read_files("homodyne", "a.npz", **options)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_the_case_of_adc_steps(case, seed, monkeypatch):
    monkeypatch.chdir(case("adc-steps", seed))
    fit = ff.read_files("homodyne", "q.csv", vacuum="vacuum.txt").reconstruct()
    assert fidelity(fit.rho, STATE) >= 0.997 and codes(fit) == []


@pytest.mark.parametrize(
    ("step", "each", "options"),
    [(0.8, 8000, {}), (0.013, 30_000, {}), (0.01, 30_000, {}), (0.17, 5000, {"bins": 30})],
)
def test_steps_of_any_size_printed_as_volts(step, each, options):
    rng = np.random.default_rng(3)
    angles, x = homodyne(rng, each)

    def volts(x):
        return (0.0123 + 0.031 * step * np.round(x / step + 0.3)).round(6)

    reading = read(angles, volts(x), volts(vacuum(rng, 400_000)), **options)
    assert reading.notes["calibration"]["vacuum_variance"] == pytest.approx(0.031**2 / 2, rel=0.01)
    fit = reading.reconstruct(5)
    assert fidelity(fit.rho, STATE) > 0.98 and codes(fit) == []


def test_steps_do_not_hide_squeezing_at_a_continuous_phase():
    rng = np.random.default_rng(4)
    angles = rng.uniform(0, 2 * np.pi, 30_000)
    x = 0.6 * np.round(sampler.squeezed_quadratures(5, 5, angles, rng) / 0.6 - 0.2) + 0.12
    assert decibels(read(angles, x).reconstruct(14).rho) == pytest.approx((5, 5), abs=0.3)


def test_steps_that_change_are_reported():
    angles, x = homodyne(np.random.default_rng(5))
    step = np.where(angles < 1.5, 0.2, 0.27)
    assert codes(read(angles, step * np.round(x / step))) == ["coarse-steps"]


@pytest.mark.parametrize("step", [1e-9, 0.4])
def test_clipping_is_found_and_its_remedy_works(step):
    rng = np.random.default_rng(6)
    angles, x = homodyne(rng, 6000)
    x, empty = (
        step * np.round(v / step).clip(-1.2 / step, 1.6 / step) for v in (x, vacuum(rng, 200_000))
    )
    plain = read(angles, x, empty)
    assert "give --clipped" in plain.warnings[0]
    fit = read(angles, x, empty, clipped=True).reconstruct()
    assert fidelity(plain.reconstruct(5).rho, STATE) < 0.98 < 0.99 < fidelity(fit.rho, STATE)
    assert codes(fit) == []


@pytest.mark.parametrize("seed", SEEDS)
def test_the_case_of_oversampling(case, seed):
    path = case("oversampled", seed) / "q.csv"
    (found,) = ff.read_files("homodyne", path).findings
    assert found.code == "correlated-samples" and "--whiten" in found.remedy
    assert float(found.message.split("by ")[1].split(",")[0]) == pytest.approx(0.3, abs=0.025)
    fit = ff.read_files("homodyne", path, whiten=True).reconstruct()
    # Before any filter, the means of seed 0 already depart from a cosine by chance, at p = 0.0005.
    by_chance = {"impossible-harmonics"} if seed == 0 else set()
    assert fidelity(fit.rho, STATE) > 0.99 and set(codes(fit)) <= by_chance


def test_whitening_a_detector_that_rings_by_its_vacuum():
    rng = np.random.default_rng(7)
    angles = rng.integers(0, 300, 40_000) * np.pi / 150
    x, empty = sampler.quadratures(STATE, angles, rng), vacuum(rng, 200_000)
    x, empty = (3 + 0.1 * lfilter([1, 0.3], [1, -0.7, 0.3], v) for v in (x, empty))
    assert "correlated-samples" in codes(read(angles, x, empty))
    fit = read(angles, x, empty, whiten=True).reconstruct()
    assert fidelity(fit.rho, STATE) > 0.99 and codes(fit) == []


def test_thinning_continuous_light_as_the_message_says():
    rng = np.random.default_rng(8)
    angles = np.repeat(np.arange(8) * np.pi / 8, 20_000)
    x = np.convolve(sampler.squeezed_quadratures(3, 5, angles, rng), np.ones(6) / 6**0.5, "same")
    (found,) = read(angles, x).findings
    fit = read(angles, x, thin=int(found.remedy.split("--thin ")[1].split()[0])).reconstruct()
    assert decibels(fit.rho) == pytest.approx((3, 5), abs=0.4) and codes(fit) == []


@pytest.mark.parametrize("seed", range(10))
def test_independent_shots_draw_no_warning(seed):
    rng = np.random.default_rng(seed)
    state = qt.rand_dm(5, seed=seed)
    angles = np.sort(rng.integers(0, rng.choice([9, 200]), rng.choice([600, 20_000]))) * 0.031
    x, step = sampler.quadratures(state, angles, rng), rng.choice([1e-6, 0.05, 0.5])
    assert codes(read(angles, step * np.round(x / step))) == []


def iq(shots, empty=None, **options):
    np.savez("a.npz", on=shots, off=shots if empty is None else empty)
    return ff.read_files("heterodyne", "a.npz:on", **options)


def test_heterodyne_steps_and_clipping():
    rng = np.random.default_rng(9)
    on, off = (
        np.round(2.5 * sampler.iq_shots(s, 150_000, rng, 0.3) + 7.3)
        for s in (STATE, qt.basis(2, 0))
    )
    options = {"signal_off": "off", "gain": 2.5**2}
    reading = iq(on, off, **options)
    assert reading.notes["calibration"]["noise_photons"] == pytest.approx(0.3, abs=0.012)
    fit = reading.reconstruct()
    assert fidelity(fit.rho, STATE) > 0.985 and codes(fit) == []
    on, off = (v.real.clip(2, 12) + 1j * v.imag.clip(-5, 5) for v in (on, off))
    assert "give --clipped" in iq(on, off, **options).warnings[0]
    fit = iq(on, off, clipped=True, **options).reconstruct()
    assert fidelity(fit.rho, STATE) > 0.98 and codes(fit) == []


def test_heterodyne_memory():
    shots = lfilter(
        [0.84**0.5], [1, -0.4], sampler.iq_shots(STATE, 60_000, np.random.default_rng(10))
    )
    assert codes(iq(shots)) == ["correlated-samples"]
    fit = iq(shots, whiten=True).reconstruct()
    assert fidelity(fit.rho, STATE) > 0.98 and codes(fit) == []
