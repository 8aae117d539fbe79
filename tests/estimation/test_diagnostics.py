"""Warnings come when they should, and rarely otherwise."""

import numpy as np
import pytest
from core_support import MIXED, QUBIT, TWO_PHOTONS, exact, homodyne, warned

import fockfit as ff
from benchmarks.problems import grid, pixels

WIGNER = ff.Wigner(grid(21, 2.5))


def shots(seed, made=0.9, assumed=0.9):
    angles = np.random.default_rng(seed).uniform(0, 7, 2000)
    x = ff.simulation.quadratures(TWO_PHOTONS, angles, made, seed + 1000)
    return ff.Data.from_quadratures(angles, x, assumed)


def uneven(seed, given):
    sigma = 0.005 + 0.05 * np.abs(WIGNER.predict(MIXED))
    values = np.random.default_rng(seed).normal(WIGNER.predict(MIXED), sigma)
    return ff.Data(WIGNER, values, sigma if given else None)


CORRECT = {
    "homodyne": lambda seed: ff.simulation.sample(homodyne(0.9), MIXED, 2000, seed),
    "few counts": lambda seed: ff.simulation.sample(homodyne(bins=60), MIXED, 30, seed),
    "pixels": lambda seed: ff.simulation.sample(pixels(20, 2.5), MIXED, 20_000, seed),
    "parity": lambda seed: ff.simulation.sample(WIGNER, MIXED, 20, seed),
    "single shots": shots,
    "values": lambda seed: uneven(seed, False),
    "values with sigma": lambda seed: uneven(seed, True),
}


@pytest.mark.parametrize("name", CORRECT)
@pytest.mark.slow
def test_correctly_modelled_data_rarely_fit_poorly(name):
    assert sum(warned(ff.reconstruct(CORRECT[name](s), 5), "Poor fit") for s in range(100)) <= 2


@pytest.mark.parametrize("dim", ["auto", 8])
@pytest.mark.parametrize("estimator", ["auto", "least-squares"])
def test_a_wrong_efficiency_fits_poorly(dim, estimator):
    counts = ff.simulation.sample(homodyne(0.9), TWO_PHOTONS, 2000, 0).counts
    fit = ff.reconstruct(ff.Data(homodyne(0.5), counts=counts), dim, estimator)
    assert any(w.startswith("Poor fit") and "efficiency" in w for w in fit.warnings)


def test_a_misfit_of_least_squares_alone_is_not_blamed_on_the_data():
    sets = [
        ff.simulation.sample(ff.Pauli(3), ff.states.ghz(3, np.pi / 2), 1000, s) for s in range(8)
    ]
    fits = [ff.reconstruct(data, estimator="least-squares") for data in sets]
    assert any(warned(fit, "Least squares is biased") for fit in fits)
    assert not any(warned(fit, "Poor fit") for fit in fits)


def test_a_fit_cut_short_names_that_as_the_first_cause():
    data = ff.simulation.sample(homodyne(), TWO_PHOTONS, 2000, 0)
    fit = ff.reconstruct(data, 6, "rrr", max_iterations=1)
    assert any("Likely causes: the fit did not converge;" in w for w in fit.warnings)


def test_a_wrong_efficiency_shows_in_single_shots():
    assert warned(ff.reconstruct(shots(0, 1.0, 0.3)), "Poor fit")


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.slow
def test_an_offset_shows_without_sigma(flat):
    m = ff.Wigner(grid(31, 4).ravel() if flat else grid(31, 4))
    values = np.random.default_rng(0).normal(m.predict(MIXED) + 0.03, 0.02)
    assert warned(ff.reconstruct(ff.Data(m, values)), "Poor fit")


@pytest.mark.parametrize(("state", "dim"), [(ff.states.cat(2j), 8), (ff.states.binomial(), 4)])
def test_a_dim_that_is_too_small_is_named(state, dim):
    fit = ff.reconstruct(ff.simulation.sample(homodyne(), state, 2000, 0), dim)
    assert any("dim" in w and "too small" in w for w in fit.warnings)


def test_the_top_level_is_watched_where_the_fit_looks_good():
    fit = ff.reconstruct(ff.simulation.sample(homodyne(), ff.states.thermal(1), 50, 0), 5)
    assert warned(fit, "dim may be too small")


@pytest.mark.parametrize(
    ("m", "opening"),
    [
        (homodyne(angles=2), "Too few angles"),
        (ff.Homodyne(np.arange(8) * np.pi / 2, np.linspace(-5, 5, 21)), "Too few angles"),
        (ff.Homodyne(np.linspace(0, 0.5, 9), np.linspace(-5, 5, 21)), "The angles span"),
        (homodyne(limit=1), "The window is too small"),
        (ff.Heterodyne(grid(15, 1)), "The window is too small"),
        (ff.PhotonNumber([0, 1, 1j], 1), "Too few outcomes"),
    ],
)
def test_settings_that_cannot_determine_the_state(m, opening):
    assert warned(ff.reconstruct(exact(m, MIXED), 6), opening)


@pytest.mark.parametrize("dim", ["auto", 16])
def test_a_cat_lost_in_noise_is_called_open(dim):
    data = ff.simulation.sample(pixels(25, 6, 5), ff.states.cat(2), 10**6, 0)
    assert warned(ff.reconstruct(data, dim), "The data leave the state open")


@pytest.mark.slow
def test_a_mixture_is_called_open_only_if_the_data_cannot_rule_out_a_cat():
    cat = ff.states.cat(3 * np.exp(0.3j), phase=1)
    mixture = ff.states.cat(3 * np.exp(0.3j), loss=0.2)
    blind = ff.reconstruct(
        ff.simulation.sample(pixels(40, 8, 2), cat, 10**6, 0), 30, solver="lbfgs"
    )
    assert blind.fidelity(cat) < 0.7 and warned(blind, "The data leave the state open")
    seen = ff.reconstruct(ff.simulation.sample(ff.Wigner(grid(41, 4)), mixture, 1000, 0), 24)
    assert seen.summary()["purity"] < 0.6 and seen.warnings == []


def test_good_data_draw_no_warning():
    assert ff.reconstruct(ff.simulation.sample(homodyne(0.9), QUBIT, 2000, 0)).warnings == []
    assert ff.reconstruct(exact(WIGNER, MIXED), 8).warnings == []
