"""Estimates against closed forms, and a seeded slice of the trust study."""

import numpy as np
import pandas as pd
import pytest
import qutip
import sampler
import yaml
from core_support import MIXED, homodyne, random_state
from hypothesis import given, settings
from hypothesis import strategies as st
from studies.project import ROOT, run_here

import fockfit as ff
from benchmarks.problems import grid, pixels
from fockfit.quantities import value_of
from fockfit.studies.coverage import judged, markdown
from fockfit.uncertainty import newton

NAMES = "purity mean_photons parity wigner_min negative_volume squeezing_db antisqueezing_db g2"
NAMES = [*NAMES.split(), "fidelity", "population:1", "wigner:0.3j"]


def shots(state, count, seed, efficiency=1.0):
    angles = np.arange(count) % 40 * np.pi / 40
    x = sampler.quadratures(qutip.Qobj(state), angles, np.random.default_rng(seed), efficiency)
    return ff.Data.from_quadratures(angles, x, efficiency)


@pytest.mark.slow
def test_a_slice_of_the_trust_study(here):
    config = yaml.safe_load((ROOT / "workflow/configs/trust.yaml").read_text("utf-8"))
    study = config["studies"]["trust"]
    quick = ("10 dB squeezed", "one photon, lossy", "weak far level", "cat after loss")
    study |= {"rounds": 15, "sweep": {"input": {k: study["sweep"]["input"][k] for k in quick}}}
    run_here(config)
    verdicts = judged(pd.read_csv("results/tables/trust.csv"), ["input"])
    # Of 15 intervals of 95%, more than 4 miss once in 1,600 times.
    assert len(verdicts) == 13 and verdicts["held"].min() >= 11
    assert verdicts["held"].sum() >= 0.9 * verdicts["rounds"].sum()
    assert verdicts["claims"][verdicts["classical"]].sum() <= 2
    assert (verdicts["claims"][~verdicts["classical"]].dropna() == 15).all()
    assert verdicts["bias"].abs().max() < 1.5 and verdicts["width"].median() < 1.6
    assert markdown(verdicts).count("\n") == 16


@settings(max_examples=8)
@given(seed=st.integers(0, 999), rank=st.integers(1, 3), count=st.sampled_from([3, 30, 3000]))
@pytest.mark.slow
def test_every_estimate_lies_in_its_interval_and_its_range(seed, rank, count):
    state = random_state(3, rank, seed)
    fit = ff.reconstruct(ff.simulation.sample(homodyne(0.8, angles=7), state, count, seed))
    found = fit.summary(MIXED)["estimates"]
    assert set(NAMES[:9]) < set(found)
    assert all(one["low"] <= one["value"] <= one["high"] for one in found.values())
    assert found["purity"]["low"] >= 0 and found["purity"]["high"] <= 1
    assert found["wigner_min"]["high"] <= 0 <= found["negative_volume"]["low"]


def test_the_error_of_the_photon_number_is_that_of_the_mean_of_x_squared():
    """For a thermal state, x² − 1/2 is the best estimator of n̂, and its variance is known."""
    found = ff.reconstruct(shots(ff.states.thermal(0.5), 6000, 0)).estimate("mean_photons")
    assert (found.high - found.low) / 3.92 == pytest.approx(np.sqrt(2 / 6000), rel=0.1)
    assert found.method == "direct"


def test_the_error_of_a_population_on_a_grid():
    """Populations are orthogonal there, each with the variance π·(step·σ)²."""
    m = ff.Wigner(grid(41, 4))
    values = np.random.default_rng(0).normal(m.predict(MIXED), 0.02)
    low, high = ff.reconstruct(ff.Data(m, values, 0.02)).interval("population:0")
    assert (high - low) / 3.92 == pytest.approx(np.sqrt(np.pi) * 0.2 * 0.02, rel=0.08)


@pytest.mark.slow
def test_noise_that_is_larger_where_the_signal_is_widens_the_interval():
    m = ff.Wigner(grid(41, 4))
    sigma = 0.005 + 0.05 * np.exp(-(np.abs(m.alphas) ** 2))
    rng = np.random.default_rng(0)
    fits = [ff.reconstruct(ff.Data(m, rng.normal(m.predict(MIXED), sigma)), 4) for _ in range(20)]
    ends = np.array([fit.interval("population:0") for fit in fits])
    assert ((ends[:, 0] < 0.45) & (ends[:, 1] > 0.45)).sum() >= 17


@pytest.mark.slow
def test_iteration_gives_what_the_factorisation_gives(monkeypatch):
    m = ff.Wigner(grid(31, 3))
    data = ff.simulation.sample(m, MIXED, 500, 0)
    exact = {name: ff.reconstruct(data, 4).estimate(name, target=MIXED) for name in NAMES}
    monkeypatch.setattr(newton, "_PASSES", 0)
    fit = ff.reconstruct(data, 4)
    for name, expected in exact.items():
        found, width = fit.estimate(name, target=MIXED), expected.high - expected.low
        assert (found.low, found.high) == pytest.approx(
            (expected.low, expected.high), abs=width / 3
        )


def test_a_classical_state_is_not_called_non_classical(here, cli):
    data = shots(ff.states.gaussian(-1, 2, 0.3, 0.8j), 4000, 0)
    np.savetxt("q.txt", np.c_[data.measurement.angles, data.measurement.samples])
    assert "do not show negativity" in cli("reconstruct", "homodyne", "q.txt").out


@pytest.mark.slow
def test_what_the_data_leave_open_says_so():
    cat = ff.states.cat(2)
    fit = ff.reconstruct(ff.simulation.sample(pixels(25, 6, 5), cat, 10**6, 1))
    found = fit.summary(cat)["estimates"]
    assert (found["parity"]["low"], found["parity"]["high"]) == (-1, 1)
    assert found["wigner_min"]["high"] == 0 and "not determined" in found["fidelity"]["method"]
    assert found["mean_photons"]["high"] - found["mean_photons"]["low"] < 0.1
    vacuum = ff.reconstruct(shots([1, 0], 2000, 0)).estimate("g2")
    assert (vacuum.low, vacuum.high, vacuum.determined) == (0, np.inf, False)


@pytest.mark.slow
def test_a_dim_that_is_too_small_does_not_bias_the_estimates():
    state = ff.states.cat(1.6j)
    found = ff.reconstruct(shots(state, 8000, 0), 3).estimate("mean_photons", 0.999)
    assert found.low < value_of("mean_photons", state) < found.high < found.low + 0.3


def test_a_matrix_is_not_taken_as_zero_in_silence():
    fit = ff.reconstruct(ff.simulation.sample(homodyne(), MIXED, 2000, 0), 4)
    assert fit.interval(qutip.num(4)) == pytest.approx(fit.interval("mean_photons"))
    with pytest.warns(UserWarning, match="covers 4 levels .* Build it on 8 levels"):
        assert "taken as zero from level 4" in fit.estimate(qutip.position(4)).method
    assert fit.estimate(qutip.position(8)).method == "direct"


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (ff.Estimate(1234.567, 1100, 1400, ""), "1235 [1100, 1400]"),
        (ff.Estimate(0.123456, 0.1231, 0.1238, ""), "0.12346 [0.12310, 0.12380]"),
        (ff.Estimate(1.0, 0.0, np.inf, ""), "1.0 [0.0, inf]"),
        (ff.Estimate(6.123e-15, 5.9e-15, 6.3e-15, ""), "6.12e-15 [5.90e-15, 6.30e-15]"),
    ],
)
def test_only_the_digits_that_the_interval_supports_are_printed(estimate, text):
    assert str(estimate) == text
