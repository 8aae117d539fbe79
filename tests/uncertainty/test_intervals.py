"""Intervals against closed forms and the truth. workflow/configs/trust.yaml goes further."""

import numpy as np
import pytest
import qutip
from core_support import MIXED, QUBIT, TWO_PHOTONS, exact, homodyne
from scipy import stats

import fockfit as ff
from benchmarks.problems import grid, pixels
from fockfit.estimation.problem import Problem
from fockfit.spaces import resize
from fockfit.uncertainty import bootstrap
from fockfit.uncertainty.intervals import profile_interval


@pytest.mark.parametrize("level", [0.68, 0.95])
def test_far_from_the_boundary_it_is_the_textbook_interval(level):
    fit = ff.reconstruct(ff.Data(ff.Pauli(1), [0.1, 0.3, -0.2], sigma=[0.01, 0.02, 0.03]))
    low, high = fit.interval(qutip.sigmay(), level)
    normal = stats.norm.ppf((1 + level) / 2)
    for half in (0.3 - low, high - 0.3):
        assert half / 0.02 == pytest.approx(normal, rel=2e-3)


def test_counts_give_the_binomial_interval():
    fit = ff.reconstruct(ff.Data(ff.Pauli(1), counts=[550, 480, 700], shots=1000))
    textbook = stats.binomtest(700, 1000).proportion_ci(method="wilson")
    assert fit.interval([1, 0]) == pytest.approx(textbook, abs=0.003)


def test_noise_is_read_off_the_residuals():
    m = ff.Wigner(grid(31, 3))
    values = np.random.default_rng(0).normal(m.predict(MIXED), 0.02)
    known, unknown = (
        ff.reconstruct(ff.Data(m, values, s)).interval("parity") for s in (0.02, None)
    )
    assert np.ptp(unknown) == pytest.approx(np.ptp(known), rel=0.1)


def test_a_pure_state_on_the_boundary_is_covered():
    m = ff.Pauli(1)
    fits = [ff.reconstruct(ff.simulation.sample(m, QUBIT, 400, seed)) for seed in range(20)]
    ends = np.array([fit.interval(QUBIT) for fit in fits])
    assert (ends[:, 1] > 1 - 1e-9).sum() >= 18
    assert 0.95 < ends[:, 0].min() < 1


def test_every_named_observable_brackets_the_truth():
    fit = ff.reconstruct(ff.simulation.sample(homodyne(0.9), MIXED, 2000, 0))
    truths = {
        "fidelity": 0.775,
        "mean_photons": 1.01,
        "parity": 0.7,
        "population:2": 0.4,
        "population:9": 0,
        "wigner:0.3-0.4j": qutip.wigner(qutip.Qobj(MIXED), [0.3], [-0.4], g=2).item(),
    }
    found = fit.summary(TWO_PHOTONS, intervals=truths, level=0.999)["intervals"]
    for name, (low, high) in found.items():
        assert low - 1e-9 <= truths[name] <= high < low + 0.3


def test_the_chosen_dim_lends_no_confidence():
    fit = ff.reconstruct(ff.simulation.sample(homodyne(0.3), TWO_PHOTONS, 500, 0), 3)
    low, high = fit.interval("population:3")
    assert low == 0
    assert high > 0.01


def test_a_cat_that_the_data_cannot_tell_from_a_mixture():
    cat = ff.states.cat(2)
    fit = ff.reconstruct(ff.simulation.sample(pixels(25, 6, 5), cat, 10**6, 0))
    low, high = fit.interval(cat)
    assert low < 0.5
    assert high > 1 - 1e-9


def test_exact_data_pin_down_only_what_was_measured():
    fit = ff.reconstruct(exact(ff.Operators([qutip.sigmaz(), qutip.qeye(2)]), QUBIT))
    assert fit.interval(qutip.sigmaz()) == pytest.approx((0.28, 0.28), abs=1e-4)
    assert fit.interval(qutip.sigmay()) == pytest.approx((-0.96, 0.96), abs=0.02)
    assert fit.interval(qutip.qeye(2)) == (1, 1)


def test_large_problems_get_the_wider_joint_interval(monkeypatch):
    fit = ff.reconstruct(ff.simulation.sample(homodyne(), MIXED, 2000, 0))
    question = Problem(fit.data), 7, resize(fit.rho, 7), np.diag((-1.0 + 0j) ** np.arange(7)), 0.95
    low, high = profile_interval(*question)
    assert low < 0.7 < high
    monkeypatch.setattr(bootstrap, "_AFFORDABLE", 0)
    wide = profile_interval(*question)
    assert wide[0] < low < high < wide[1]
    assert np.ptp(wide) < 5 * (high - low)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("parity", 95), "0.95"),
        (("party",), "Did you mean 'parity'"),
        (("population:-1",), "needs a level"),
        (("wigner:here",), "needs a point"),
        (([[0, 1], [0, 0]],), "Hermitian"),
        (([1, 1],), "norm 1"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(ff.InputError, match=message):
        ff.reconstruct(exact(homodyne(), QUBIT), 2).interval(*arguments)
