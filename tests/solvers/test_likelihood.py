"""Counts and single shots: windows, binning and the statistics of each measurement."""

import numpy as np
import pytest
from core_support import MIXED, QUBIT, homodyne, random_state, warned
from scipy import stats

import fockfit as ff
from benchmarks.problems import grid, pixels
from fockfit.measurements import Quadratures

STATE = random_state(3, 2, 5)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("m", [homodyne(0.9, limit=1.2), pixels(12, 1.3, 0.2)], ids=repr)
def test_a_window_that_cuts_the_distribution_does_not_bias_the_fit(m, known):
    p = m.predict(STATE)
    assert p.sum() < 0.8 * (len(p) if m.kind == "homodyne" else 1)
    fit = ff.reconstruct(ff.Data(m, counts=1e9 * p, shots=1e9 if known else None), 3)
    assert fit.converged
    np.testing.assert_allclose(fit.rho, STATE, atol=2e-4)


@pytest.mark.parametrize(
    ("m", "chance"),
    [
        (ff.Wigner(grid(5, 1.1)), lambda w: (1 + np.pi / 2 * w) / 2),
        (ff.PhotonNumber(grid(5, 1.1), 1), lambda p: p),
    ],
)
def test_successes_have_the_binomial_likelihood(m, chance):
    counts = np.random.default_rng(0).binomial(200, chance(m.predict(STATE)))
    fit = ff.reconstruct(ff.Data(m, counts=counts, shots=200), 3)

    def loss(state):
        return -stats.binom.logpmf(counts, 200, chance(m.predict(state))).sum()

    constant = stats.binom.logpmf(counts, 200, 0.5).sum() + counts.size * 200 * np.log(2)
    assert fit.objective == pytest.approx(loss(fit.rho) + constant)
    assert loss(fit.rho) < loss(STATE)
    assert fit.fidelity(STATE) > 0.95


def test_a_qubit_has_the_textbook_estimate():
    fit = ff.reconstruct(ff.Data(ff.Pauli(1), counts=[6e5, 7e5, 4e5], shots=1e6))
    np.testing.assert_allclose(fit.rho, [[0.4, 0.1 - 0.2j], [0.1 + 0.2j, 0.6]], atol=1e-4)


@pytest.mark.parametrize("continuous", [False, True])
def test_fine_binning_moves_the_estimate_far_less_than_the_noise_does(continuous):
    rng = np.random.default_rng(0)
    angles = rng.uniform(0, 7, 30_000) if continuous else rng.integers(0, 9, 30_000) * 0.35
    x = ff.simulation.quadratures(MIXED, angles, 0.8, rng)
    binned = ff.reconstruct(ff.Data.from_quadratures(angles, x, 0.8), 4)
    single = ff.reconstruct(ff.Data.unbinned(Quadratures(angles, x, 0.8)), 4)
    assert binned.data.values is not None
    assert np.linalg.norm(binned.rho - single.rho) < 0.05 * np.linalg.norm(single.rho - MIXED)
    assert binned.objective / len(x) == pytest.approx(single.objective / len(x), abs=2e-4)


def test_fine_binning_of_heterodyne_shots():
    shots = ff.simulation.iq_shots(MIXED, 30_000, 0.5, 0)
    binned = ff.reconstruct(ff.Data.from_iq(shots, 0.5), 4)
    single = ff.reconstruct(ff.Data.unbinned(ff.Heterodyne(shots, 0.5)), 4)
    assert np.linalg.norm(binned.rho - single.rho) < 0.1 * np.linalg.norm(single.rho - MIXED)


def test_empty_bins_enter_least_squares():
    m = homodyne(angles=8, bins=60)
    data = ff.simulation.sample(m, [0, 1], 100, 0)
    fit = ff.reconstruct(data, 4, "least-squares")
    squares = (m.predict(fit.rho) - data.counts / 100) ** 2
    assert squares.size == 480
    assert squares[data.counts == 0].sum() > 0.01 * squares.sum()
    assert fit.objective == pytest.approx(squares.sum())


@pytest.mark.parametrize("estimator", ["likelihood", "least-squares"])
@pytest.mark.parametrize("known", [True, False])
def test_an_angle_without_shots_is_no_evidence(estimator, known):
    m = homodyne(angles=4)
    shots = np.array([1e6, 0, 1e6, 1e6])
    data = ff.Data(m, counts=shots[:, None] * m.predict(QUBIT), shots=shots if known else None)
    assert ff.reconstruct(data, 2, estimator).fidelity(QUBIT) > 0.9999


def test_least_squares_of_single_shots():
    angles = np.random.default_rng(0).uniform(0, 7, 5000)
    data = ff.Data.from_quadratures(angles, ff.simulation.quadratures(QUBIT, angles, seed=1))
    assert ff.reconstruct(data, estimator="least-squares").fidelity(QUBIT) > 0.95


def test_least_squares_owns_up_to_a_window_of_unknown_weight():
    m = homodyne(0.9, limit=1.6)
    fit = ff.reconstruct(ff.Data(m, counts=1e9 * m.predict(STATE)), 3, "least-squares")
    assert warned(fit, "Least squares is biased")
    data = ff.Data(m, counts=1e9 * m.predict(STATE), shots=1e9)
    np.testing.assert_allclose(ff.reconstruct(data, 3, "least-squares").rho, STATE, atol=1e-4)
