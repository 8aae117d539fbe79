"""The choice of dim."""

import numpy as np
import pytest
from core_support import TWO_PHOTONS, exact, homodyne

import fockfit as ff
from benchmarks.problems import grid

GAPS = {
    "ten photons": (np.eye(11)[10], 11),
    "binomial": (np.array([1, 0, 0, 0, 1j]) / 2**0.5, 5),
    "faint far level": (0.95**0.5 * np.eye(15)[0] + 0.05**0.5 * 1j * np.eye(15)[14], 15),
    "vacuum": (np.ones(1), 1),
}
WIDE, WIGNER = homodyne(0.9, bins=60, limit=7), ff.Wigner(grid(51, 4))


def noisy_wigner(state, sigma):
    return ff.Data(WIGNER, np.random.default_rng(0).normal(WIGNER.predict(state), 0.02), sigma)


SOURCES = {
    "exact homodyne": lambda state: exact(WIDE, state),
    "exact counting": lambda state: exact(ff.PhotonNumber(grid(7, 2)[..., None], range(6)), state),
    "counts": lambda state: ff.simulation.sample(WIDE, state, 2000, 0),
    "values": lambda state: noisy_wigner(state, None),
    "values with sigma": lambda state: noisy_wigner(state, 0.02),
    "values with a sigma far too large": lambda state: noisy_wigner(state, 1.0),
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("name", GAPS)
@pytest.mark.slow
def test_empty_levels_do_not_end_the_search(name, source):
    state, levels = GAPS[name]
    fit = ff.reconstruct(SOURCES[source](state))
    assert fit.converged
    assert levels <= fit.dim <= levels + 2
    generous = ff.reconstruct(fit.data, levels + 4).fidelity(state)
    assert fit.fidelity(state) > (0.9999 if "exact" in source else generous - 0.01)


@pytest.mark.slow
def test_exact_data_of_a_cat_keep_its_tail():
    cat = ff.states.cat(1.2 + 1.6j)
    assert ff.reconstruct(exact(ff.Heterodyne(grid(25, 6), 5), cat)).fidelity(cat) >= 0.9999


@pytest.mark.parametrize("state", [ff.states.squeezed(0.8, 0.7), ff.states.thermal(1)])
@pytest.mark.slow
def test_long_tails_do_about_as_well_as_with_a_generous_dim(state):
    data = [
        ff.simulation.sample(homodyne(bins=40, limit=7), state, 2000, seed) for seed in range(3)
    ]
    auto, fixed = (
        np.mean([1 - ff.reconstruct(d, dim).fidelity(state) for d in data]) for dim in ("auto", 24)
    )
    assert auto < 1.3 * fixed


@pytest.mark.parametrize(("efficiency", "least"), [(0.8, 0.985), (0.3, 0.97), (0.1, 0.92)])
@pytest.mark.slow
def test_the_defaults_on_the_papers_homodyne_settings(efficiency, least):
    data = (
        ff.simulation.sample(homodyne(efficiency), TWO_PHOTONS, 2000, seed) for seed in range(24)
    )
    assert np.mean([ff.reconstruct(d).fidelity(TWO_PHOTONS) for d in data]) >= least


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("m", [ff.Clicks(10), ff.PhotonNumber(0, np.arange(14))], ids=repr)
def test_a_counters_probabilities_get_about_one_level_each(m, seed):
    """A laser of 4 photons. Each of ten click detectors fires with the chance 1 − e^−0.4."""
    rng = np.random.default_rng(seed)
    seen = rng.binomial(10, 1 - np.exp(-0.4), 12_000) if m.size == 11 else rng.poisson(4, 12_000)
    fit = ff.reconstruct(ff.Data(m, np.bincount(seen, minlength=m.size)[: m.size] / len(seen)))
    assert fit.rho.diagonal().real @ np.arange(fit.dim) == pytest.approx(4, abs=0.1)


class NumberStates(ff.Measurement):
    """Projectors on some levels, with no word of how far they reach."""

    def __init__(self, levels):
        self.levels = np.asarray(levels)

    def operators(self, dim):
        return [np.diag((np.arange(dim) == n).astype(float)) for n in self.levels]

    def counting(self, shots_known):
        return ff.Counting(np.zeros(len(self.levels), int))


def test_the_search_goes_on_until_some_state_can_give_the_data():
    fit = ff.reconstruct(ff.Data(NumberStates([0, 1, 20]), counts=[700, 200, 100], shots=1000))
    assert fit.dim >= 21
    assert fit.rho.diagonal().real[[0, 1, 20]] == pytest.approx([0.7, 0.2, 0.1], abs=0.005)


def test_data_that_no_levels_can_give_are_refused():
    with pytest.raises(ff.InputError, match="No state on any of the levels tried"):
        ff.reconstruct(ff.Data(NumberStates([0, 600]), counts=[900, 100], shots=1000))
