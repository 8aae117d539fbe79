"""Noisy Q-functions, counts and single shots, and the specs that produce them."""

import numpy as np
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError
from scipy import stats

import fockfit as ff
from fockfit import states
from fockfit.simulation import iq_shots, quadratures, sample
from fockfit.simulation.designs import simulate
from fockfit.simulation.noisy_q import husimi, noisy_q
from fockfit.states.specs import StateSpec
from fockfit.studies.config.designs import MeasurementSpec

RHO = states.random(4, rank=2, seed=2)
AXIS = np.linspace(-3, 3, 7)
GRID = AXIS + 1j * AXIS[:, None]

state_spec = TypeAdapter(StateSpec).validate_python
measurement_spec = TypeAdapter(MeasurementSpec).validate_python


def chance_of(counts, expected):
    """The p-value of Pearson's test on the outcomes expected often enough for it."""
    keep = expected > 10
    return stats.chi2(keep.sum()).sf(((counts - expected)[keep] ** 2 / expected[keep]).sum())


def test_q_is_qutips():
    expected = qutip.qfunc(qutip.Qobj(RHO), AXIS, AXIS[:5], g=2)
    assert np.abs(husimi(RHO, AXIS, AXIS[:5]) - expected).max() < 1e-14


def test_noise_spreads_a_coherent_state_into_a_gaussian():
    expected = np.exp(-(np.abs(GRID - (1 + 0.5j)) ** 2) / 6) / (6 * np.pi)
    assert np.abs(noisy_q(states.coherent(1 + 0.5j), AXIS, 5) - expected).max() < 1e-15


@given(st.integers(1, 12), st.sampled_from([0, 1e-6, 0.3, 5, 300]), st.booleans())
def test_the_convolution_and_the_operators_agree(dim, noise, pixels):
    state, edges = states.random(dim, (dim + 1) // 2, dim), np.linspace(-3.5, 3.5, 8)
    m = ff.Heterodyne.binned(edges, edges, noise) if pixels else ff.Heterodyne(GRID, noise)
    assert np.abs(noisy_q(state, AXIS, noise, float(pixels)) - m.predict(state)).max() < 1e-13


@pytest.mark.parametrize(
    ("m", "chance"),
    [
        (ff.Homodyne([0, 1, 2], AXIS / 2, 0.8), lambda p: p),
        (ff.Heterodyne.binned(AXIS, AXIS[:5], 1.0), lambda p: p),
        (ff.Wigner(GRID / 3), lambda w: (1 + np.pi / 2 * w) / 2),
        (ff.PhotonNumber(GRID / 3, 1), lambda p: p),
        (ff.Pauli(2), lambda value: (1 + value) / 2),
        (ff.Operators([np.diag([1, 0, 0.5, 0]), RHO]), lambda p: p),
    ],
)
def test_counts_have_the_binomial_mean_and_variance(m, chance):
    rng, p = np.random.default_rng(1), chance(m.predict(RHO))
    counts = np.array([sample(m, RHO, 4000, rng).counts for _ in range(200)])
    scores = (counts - 4000 * p) / np.sqrt(4000 * p * (1 - p))
    assert np.abs(scores.mean(axis=0)).max() < 4.5 / np.sqrt(200)
    assert scores.var() == pytest.approx(1, abs=5 * np.sqrt(2 / scores.size))


@pytest.mark.parametrize("jitter", [0, 1e-6])  # few angles, or a different one for each shot
def test_quadratures_follow_the_homodyne_probabilities(jitter):
    m = ff.Homodyne([0.4, 2.0], np.linspace(-4, 4, 33), 0.7)
    x = quadratures(RHO, m.angles[:, None] + np.linspace(0, jitter, 40_000), 0.7, seed=2)
    counts = np.array([np.histogram(row, m.edges)[0] for row in x])
    assert chance_of(counts, 40_000 * m.predict(RHO)) > 1e-3
    assert chance_of(counts, 40_000 * m.predict(RHO.conj())) < 1e-9


def test_iq_shots_follow_the_heterodyne_probabilities():
    shots, m = iq_shots(RHO, 100_000, 0.5, seed=3), ff.Heterodyne.binned(AXIS, AXIS, 0.5)
    counts = np.histogram2d(shots.imag, shots.real, [AXIS, AXIS])[0]
    assert chance_of(counts, 100_000 * m.predict(RHO)) > 1e-3
    assert chance_of(counts, 100_000 * m.predict(RHO.conj())) < 1e-9


@pytest.mark.parametrize(
    "settings",
    [
        {"kind": "homodyne", "angles": 6, "efficiency": 0.8},
        {"kind": "homodyne", "angles": [0, 0.8, 1.6, 2.4], "samples": "1e6"},
        {"kind": "homodyne", "angles": 6, "samples": 5000, "source": "sme"},
        {"kind": "heterodyne", "grid": 8, "limit": 3, "noise_photons": 1},
        {"kind": "heterodyne", "grid": 8, "limit": 3, "samples": 10**7, "background": True},
        {"kind": "wigner", "grid": 6, "limit": 1.5, "samples": 10**5},
        {"kind": "photon-number", "grid": 4, "limit": 1, "n": [0, 2], "samples": 10**5},
        {"kind": "pauli", "qubits": 1, "samples": 10**5},
    ],
)
def test_every_spec_simulates_data_that_give_the_state_back(settings):
    spec = measurement_spec(settings)
    state = state_spec({"kind": "superposition", "levels": [0, 1], "amplitudes": [4, "3i"]}).build()
    data = simulate(spec, state, np.random.default_rng(4)).data
    assert data.measurement.size == spec.outcomes()
    assert (data.counts is not None) == spec.random
    assert ff.reconstruct(data, dim=2).rho[0, 1] == pytest.approx(-0.48j, abs=0.02)
    assert measurement_spec(spec.model_dump(mode="json")) == spec


def test_a_users_own_state_and_operators_come_from_files(tmp_path):
    np.save(tmp_path / "state.npy", [0.8, 0.6j])
    np.savez(tmp_path / "m.npz", operators=[np.diag([1, 2, 3])], other=[0])
    state = state_spec({"kind": "file", "path": str(tmp_path / "state.npy"), "loss": 0.5}).build()
    spec = measurement_spec({"kind": "operators", "path": str(tmp_path / "m.npz")})
    assert simulate(spec, state, np.random.default_rng(0)).data.values == pytest.approx([1.18])


def test_a_depends_on_the_operators_alone():
    def settings(**changes):
        return measurement_spec({"kind": "homodyne"} | changes).matrix_settings()

    assert settings() == settings(samples=10, source="sme", limit="5.0", bins=20.0)
    assert settings() != settings(efficiency=0.5)
    grid = {"kind": "heterodyne", "grid": 5, "limit": 2}
    assert measurement_spec(grid).matrix_settings() != (
        measurement_spec(grid | {"samples": 9}).matrix_settings()  # pixels instead of points
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"kind": "binomial", "order": 2},
        {"kind": "cat", "alpha": "19i"},
        {"kind": "coherent", "alpha": 19},
        {"kind": "fock", "n": 511},
        {"kind": "ghz", "qubits": 3},
        {"kind": "gkp", "delta": 0.145},
        {"kind": "random", "dim": 5, "rank": 2},
        {"kind": "squeezed", "r": -1.95},
        {"kind": "thermal", "photons": 24},
    ],
)
def test_a_state_that_validates_can_be_built_even_at_the_limits(settings):
    spec = state_spec(settings)
    populations = ff.checks.density(spec.build()).diagonal().real
    assert populations[: spec.levels_needed()].sum() > 0.999


@pytest.mark.parametrize(
    ("validate", "settings", "message"),
    [
        (state_spec, {"kind": "cat", "alpha": "nan"}, "finite number"),
        (state_spec, {"kind": "cat", "alpha": 2, "alpah": 2}, "Extra inputs"),
        (state_spec, {"kind": "fock", "n": True}, "finite number"),
        (state_spec, {"kind": "superposition", "levels": [0], "amplitudes": [1, 1]}, "per level"),
        (measurement_spec, {"kind": "homodyne", "source": "sme"}, "needs samples"),
        (measurement_spec, {"kind": "wigner", "grid": 10**5, "limit": 1}, "the limit is"),
    ],
)
def test_specs_refuse_what_cannot_be_simulated(validate, settings, message):
    with pytest.raises(ValidationError, match=message):
        validate(settings)
