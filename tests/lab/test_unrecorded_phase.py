"""--angles fit and --angles random."""

import numpy as np
import pytest
import qutip as qt
import sampler
from lab.lab_support import codes, decibels, fidelity
from make import STATE

import fockfit as ff

pytestmark = pytest.mark.usefixtures("here")

SEEDS = (0, 1, 2)
TIME = np.arange(40_000) / 40_000
RAMPS = {
    "sawtooth": (3.4 * TIME + 0.3) % 1,
    "flyback": np.minimum(4.2 * TIME % 1 / 0.93, (1 - 4.2 * TIME % 1) / 0.07),
    "triangle": 1 - abs(2 * ((2.3 * TIME + 0.1) % 1) - 1),
}


def phases(ramp, rng):
    """A piezo that is not linear and has hysteresis, on a table that drifts."""
    loop = 0.1 * np.sign(np.gradient(ramp)) * ramp * (1 - ramp)
    bent = rng.uniform(6, 11) * (ramp + 0.15 * ramp**2 - loop)
    return (rng.uniform(0, 6) + bent + 0.4 * np.sin(4 * TIME)).round(2)


def swept(x, ramp=None, **options):
    np.savez("a.npz", x=x, **({} if ramp is None else {"ramp": ramp}))
    return ff.read_files("homodyne", "a.npz", angles="fit", **options)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_the_case_of_a_swept_phase(case, seed, monkeypatch):
    monkeypatch.chdir(case("swept-phase", seed))
    options = {"angles": "fit", "ramp": "ramp"}
    fit = ff.read_files("homodyne", "squeezed.csv", **options).reconstruct()
    assert decibels(fit.rho) == pytest.approx((5, 7), abs=0.4) and codes(fit) == []
    fit = ff.read_files("homodyne", "state.csv", **options).reconstruct()
    assert fidelity(fit.rho, STATE, rotate=True) >= 0.98 and codes(fit) == []
    assert "origin and its direction open" in " ".join(fit.notes["input"]["assumed"])
    mirrored = ff.read_files("homodyne", "state.csv", flip_phase=True, **options).reconstruct(5)
    assert fidelity(mirrored.rho, STATE.conj(), rotate=True) >= 0.98


@pytest.mark.parametrize("recorded", [True, False], ids=["ramp", "order"])
@pytest.mark.parametrize("shape", RAMPS)
@pytest.mark.slow
def test_repeated_sweeps(shape, recorded):
    rng = np.random.default_rng(11)
    angles = phases(RAMPS[shape], rng)
    ramp = RAMPS[shape] + rng.normal(0, 0.003, len(TIME)) if recorded else None
    fit = swept(sampler.quadratures(STATE, angles, rng), ramp).reconstruct(5)
    assert fidelity(fit.rho, STATE, rotate=True) > 0.98 and codes(fit) == []
    fit = swept(sampler.squeezed_quadratures(4, 6, angles, rng), ramp).reconstruct(14)
    assert decibels(fit.rho) == pytest.approx((4, 6), abs=0.4)


def test_a_ramp_in_steps_and_rows_in_any_order():
    rng = np.random.default_rng(12)
    volts = rng.integers(0, 40, 30_000) / 40
    fit = swept(sampler.quadratures(STATE, 7 * volts + volts**2, rng), volts).reconstruct(5)
    assert fidelity(fit.rho, STATE, rotate=True) > 0.98 and codes(fit) == []


@pytest.mark.slow
def test_sweeps_that_only_higher_moments_tell_apart_are_right_or_flagged():
    state, rng = qt.Qobj([0.65, 0.55, 0, 0, 0.52j]).unit(), np.random.default_rng(13)
    for _ in range(3):
        reading = swept(sampler.quadratures(state, phases(RAMPS["triangle"], rng), rng))
        rho = reading.reconstruct(6).rho
        best = max(fidelity(one, state, rotate=True) for one in (rho, rho.conj()))
        assert best > 0.97 or "uncertain-phase" in codes(reading)


def test_a_phase_that_jitters_is_flagged():
    rng = np.random.default_rng(14)
    jitter = np.repeat(rng.normal(0, 0.15, 200), 200)
    reading = swept(sampler.squeezed_quadratures(8, 8, 14 * TIME + jitter, rng), TIME)
    assert "uncertain-phase" in codes(reading)


@pytest.mark.parametrize("span", [1, 2])
def test_a_sweep_over_part_of_a_period_is_flagged(span):
    x = sampler.squeezed_quadratures(4, 6, 1 + span * TIME, np.random.default_rng(17))
    assert "whole period" in swept(x).warnings[0]


@pytest.mark.slow
def test_flybacks_do_not_spoil_strong_squeezing():
    rng = np.random.default_rng(18)
    for _ in range(4):
        x = sampler.squeezed_quadratures(8, 10, phases(RAMPS["flyback"], rng), rng)
        data = swept(x).data
        narrow = np.sin(data.measurement.angles) ** 2 < 0.05**2  # 0 is at the least variance
        counts, edges = data.counts[narrow].sum(axis=0), data.measurement.edges
        variance = np.average((edges[1:] + edges[:-1]) ** 2 / 4, weights=counts)
        assert -10 * np.log10(2 * variance) == pytest.approx(8 - 0.2, abs=0.6)  # ±0.05 rad: 0.2 dB


def test_without_fringes_the_remedy_is_a_random_phase():
    x = sampler.quadratures(qt.basis(3, 2), np.zeros(20_000), np.random.default_rng(15))
    with pytest.raises(ff.InputError, match="--angles random"):
        swept(x)
    assert ff.read_files("homodyne", "a.npz", angles="random").reconstruct().rho[2, 2].real > 0.97


@pytest.mark.parametrize("seed", SEEDS)
def test_the_case_of_a_random_phase(case, seed):
    fit = ff.read_files("homodyne", case("phase-averaged", seed) / "x.txt", angles="random")
    fit = fit.reconstruct()
    np.testing.assert_allclose(fit.rho, np.diag(fit.rho.diagonal()), atol=1e-9)
    assert fit.rho[1, 1].real == pytest.approx(0.62, abs=0.02) and codes(fit) == []


@pytest.mark.parametrize("state", [qt.coherent(14, 1.1j), qt.thermal_dm(14, 0.6)])
def test_a_random_phase_gives_the_populations_before_a_loss(state):
    rng = np.random.default_rng(16)
    x = sampler.quadratures(state, rng.integers(0, 60, 200_000) * np.pi / 30, rng, 0.85)
    np.save("x.npy", x + 0.2)
    options = {"angles": "random", "efficiency": 0.85}
    assert codes(ff.read_files("homodyne", "x.npy", **options)) == ["detector-offset"]
    fit = ff.read_files("homodyne", "x.npy", offset="fit", **options).reconstruct()
    expected = np.diag(sampler.density(state).diagonal())
    np.testing.assert_allclose(fit.rho[:4, :4], expected[:4, :4], atol=0.02)
    assert codes(fit) == []
