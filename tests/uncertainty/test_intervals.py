"""Intervals against closed forms and the truth. workflow/configs/trust.yaml goes further."""

import numpy as np
import pytest
import qutip
from core_support import MIXED, QUBIT, TWO_PHOTONS, exact, homodyne
from scipy import stats

import fockfit as ff
from benchmarks.problems import grid, pixels
from fockfit.quantities import quantity
from fockfit.uncertainty import consistency
from fockfit.uncertainty.estimator import Estimator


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


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_order_of_the_rows_and_the_way_of_asking_change_nothing():
    rng, alphas = np.random.default_rng(0), grid(15, 2.5).ravel()
    counts = ff.simulation.sample(ff.Wigner(alphas), MIXED, 200, 0).counts
    angles = rng.uniform(0, np.pi, 3000)
    x = ff.simulation.quadratures(MIXED, angles, 0.8, 0)
    for make, size in (
        (lambda k: ff.Data(ff.Wigner(alphas[k]), counts=counts[k], shots=200), len(alphas)),
        (lambda k: ff.Data(ff.Wigner(alphas[k]), (counts[k] / 100 - 1) * 2 / np.pi), len(alphas)),
        (lambda k: ff.Data.from_quadratures(angles[k], x[k], 0.8), len(x)),
    ):
        summary = ff.reconstruct(make(np.arange(size))).summary(MIXED)["estimates"]
        shuffled = ff.reconstruct(make(rng.permutation(size)))
        for name in ("parity", "purity", "wigner_min", "fidelity", "g2"):
            ends = summary[name]["low"], summary[name]["high"]
            assert shuffled.interval(name, target=MIXED) == pytest.approx(
                ends, abs=np.ptp(ends) / 500
            )


def test_the_split_itself_moves_an_end_by_little():
    fit = ff.reconstruct(ff.simulation.sample(homodyne(0.8), MIXED, 3000, 0))
    wanted = [quantity(name) for name in ("parity", "purity", "mean_photons")]
    found = [Estimator(fit, seed).estimates(wanted, 0.95) for seed in range(6)]
    ends = np.array([[(one.low, one.high) for one in estimates] for estimates in found])
    scatter, widths = ends.std(axis=0).max(axis=1), np.diff(ends.mean(axis=0))[:, 0]
    assert np.all((scatter > 0) & (scatter < 0.1 * widths))


class OnlyPopulations(ff.Measurement):
    """A user's own counter, of which fockfit knows nothing but the operators."""

    def operators(self, dim):
        return [np.diag(np.arange(dim) == n) for n in range(12)]

    def counting(self, shots_known):
        return ff.Counting(np.zeros(12, int))


def test_what_the_data_cannot_see_follows_from_the_operators():
    fit = ff.reconstruct(ff.simulation.sample(OnlyPopulations(), ff.states.coherent(0.6), 10**5, 0))
    purity, photons = fit.estimate("purity"), fit.estimate("mean_photons", 0.999)
    dephased = np.sum(stats.poisson.pmf(np.arange(12), 0.36) ** 2)
    assert (purity.high, purity.determined, purity.error) == (1, False, None)
    assert dephased - 0.02 < purity.low < dephased + 0.005
    assert photons.determined and photons.low < 0.36 < photons.high < photons.low + 0.03
    assert not fit.estimate("squeezing_db").determined


@pytest.mark.slow
def test_one_angle_leaves_the_photon_number_open():
    state, angles = ff.states.gaussian(3, 12), np.zeros(5000)
    data = ff.Data.from_quadratures(angles, ff.simulation.quadratures(state, angles, 1, 0))
    fit = ff.reconstruct(data)
    photons = fit.estimate("mean_photons")
    assert photons.high > 3.59 and not photons.determined
    assert 2 < fit.estimate("squeezing_db").low < 3.3  # the measured quadrature is still a witness


@pytest.mark.slow
def test_on_a_grid_the_highest_level_is_an_assumption_and_is_named(here, cli):
    values = np.random.default_rng(0).normal((m := ff.Wigner(grid(21, 2))).predict([0, 1]), 0.01)
    np.savetxt("w.txt", np.c_[m.alphas.real.ravel(), m.alphas.imag.ravel(), values.ravel()])
    usual, higher = (ff.reconstruct(ff.Data(m, values), max_level=top) for top in (None, 14))
    assert usual.summary()["max_level"] < higher.summary()["max_level"] == 14
    narrow, wide = usual.estimate("g2"), higher.estimate("g2")
    assert narrow.high < 1 and wide.high > 2 * narrow.high
    assert (
        wide.method.endswith("for states up to level 14")
        and not usual.estimate("parity").assumption
    )
    assert np.array_equal(usual.rho, higher.rho)
    higher.save("fit.npz")
    assert ff.load_fit("fit.npz").estimate("g2") == wide
    printed = cli("reconstruct", "wigner", "w.txt").out
    assert "a negative Wigner function" in printed and "claimed: antibunching, which" in printed
    assert "up to level 14" in cli("reconstruct", "wigner", "w.txt", "--max-level", "14").out


def test_single_shots_exclude_high_levels_by_themselves():
    angles = np.arange(20_000) % 12 * np.pi / 12
    data = ff.Data.from_quadratures(angles, ff.simulation.quadratures(MIXED, angles, 0.9, 0), 0.9)
    usual, higher = (ff.reconstruct(data, max_level=top).estimate("parity") for top in (None, 20))
    assert (higher.low, higher.high) == pytest.approx((usual.low, usual.high), abs=usual.error)
    assert not ff.reconstruct(data).estimate("mean_photons").assumption


def test_a_highest_level_that_the_data_contradict_is_raised():
    data = ff.simulation.sample(homodyne(), MIXED, 2000, 0)
    fit = ff.reconstruct(data, max_level=1)
    assert [finding.code for finding in fit.findings] == ["max-level-too-low"]
    assert fit.summary()["max_level"] >= 2 and not ff.reconstruct(data, max_level=5).findings
    for wrong, message in ((-1, "max_level"), ((3, 3), "one for each part"), (2.5, "max_level")):
        with pytest.raises(ff.InputError, match=message):
            ff.reconstruct(data, max_level=wrong)


def test_values_that_do_not_fit_together_are_explained_and_intervals_that_clash_are_a_finding():
    def figures(photons, error):
        values = {"population:0": 0.23, "population:1": 0.77, "mean_photons": photons}
        return {k: ff.Estimate(v, v - 2 * error, v + 2 * error, "") for k, v in values.items()}

    assert consistency.remark(figures(0.78, 0.01)) == ""
    assert "need more photons" in consistency.remark(figures(0.74, 0.01))
    assert consistency.clashes(figures(0.74, 0.01), 0.95) == []
    assert [one.code for one in consistency.clashes(figures(0.74, 0.002), 0.95)] == [
        "estimates-clash"
    ]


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
