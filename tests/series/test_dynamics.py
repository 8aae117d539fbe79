"""Rates from a series. The states evolve by QuTiP, and the data use none of a fit's operators."""

import numpy as np
import pytest
import qutip as qt
import sampler
from core_support import random_state
from hypothesis import given, settings
from hypothesis import strategies as st

import fockfit as ff
from fockfit.maps import pack, unpack
from fockfit.series.dynamics import model
from fockfit.series.dynamics.model import Propagator
from fockfit.simulation.evolution import Evolution

KET = qt.Qobj(np.pad([0.6, 0.48j, 0.64 * np.exp(0.7j)], (0, 9)))
AXIS = np.linspace(-2.2, 2.2, 15)
GRID = ff.Wigner(AXIS + 1j * AXIS[:, None])
EXACT = {"atol": 1e-12, "rtol": 1e-10, "nsteps": 10**6}


def evolved(state, times, loss=0, heating=0, dephasing=0, detuning=0, kerr=0, pairs=0, cubic=0):
    a = qt.destroy(state.shape[0])
    energy = (
        detuning * a.dag() * a - kerr / 2 * a.dag() ** 2 * a**2 + cubic / 6 * a.dag() ** 3 * a**3
    )
    rates = loss * (1 + heating), loss * heating, 2 * dephasing, pairs
    jumps = [
        rate**0.5 * jump for rate, jump in zip(rates, (a, a.dag(), a.dag() * a, a * a), strict=True)
    ]
    return qt.mesolve(qt.liouvillian(energy, jumps), state, times, options=EXACT).states


def grids(times, state=KET, noise=0.01, contrast=1.0, **rates):
    values = [contrast * sampler.wigner(one, AXIS) for one in evolved(state, times, **rates)]
    noisy = np.random.default_rng(0).normal(values, noise)
    return ff.Series(
        [
            ff.reconstruct(ff.Data(GRID, w, noise), dim=8 if "heating" in rates else 5)
            for w in noisy
        ],
        at=times,
    )


def codes(found):
    return [finding.code for finding in found.findings]


def assert_held(found, **rates):
    for name, truth in rates.items():
        assert found[name].low <= truth <= found[name].high and found[name].determined, name


@settings(max_examples=12)
@given(seed=st.integers(0, 999))
def test_the_closed_form_and_the_simulation_are_qutips(seed):
    rng = np.random.default_rng(seed)
    rates = rng.uniform([0, 0, 0, -3, -1], [1, 0.2, 0.1, 3, 1]) * (rng.random(5) < 0.8)
    rho = np.pad(random_state(4, 2, seed), (0, 14))
    truth = evolved(qt.Qobj(rho), [0, 1.3], *rates)[1].full()
    found = Propagator.of(rates, np.array([0, 1.3]), 6).forward(rho[None, :6, :6])[:, 0]
    assert found == pytest.approx(np.array([rho, truth])[:, :6, :6], abs=1e-7)
    simulated = Evolution(**dict(zip(model.RATES, rates, strict=True))).state_at(rho, 1.3)
    assert simulated[:3, :3] == pytest.approx(truth[:3, :3], abs=1e-7)


def test_the_adjoint_and_the_information_follow_from_the_propagator():
    propagator = Propagator.of(np.array([0.4, 0.3, 0.1, 1, -0.7]), np.array([0.8]), 4)
    basis = unpack(np.eye(16))
    matrix, form = (
        pack(propagator.forward(basis)[0]).T,
        np.cov(np.random.default_rng(0).random((16, 30))),
    )
    assert pack(propagator.adjoint(basis[None])) == pytest.approx(matrix)
    assert propagator.pulled_back(0, form) == pytest.approx(matrix.T @ form @ matrix)


@pytest.mark.parametrize("term", ["pairs", "cubic"])
def test_the_first_order_of_a_missing_process(term):
    rates, rho, times = (
        np.array([0.3, 0, 0.05, 1, 0.4]),
        random_state(5, 2, 1),
        np.array([0, 0.5, 2]),
    )
    without, with_it = (evolved(qt.Qobj(rho), times, *rates, **{term: size}) for size in (0, 1e-5))
    added = model.two_photon_loss if term == "pairs" else model.second_order_kerr
    found = model.first_order_change(rates, times, rho, [added(k, 5) for k in range(5)])
    truth = [(b - a).full() / 1e-5 for a, b in zip(without, with_it, strict=True)]
    assert found == pytest.approx(np.array(truth), abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_decay_of_a_cat(case, summary_of, seed):
    asked = ["--each", "delay", "--dynamics", "loss,dephasing,detuning,kerr", "--cores", 1]
    found = summary_of("wigner", case("decay", seed) / "w.nc", *asked, "--no-intervals")
    right = {"loss": (1 / 150, 0.04), "dephasing": (1 / 2000, 0.18), "detuning": (0.05, 0.013)}
    for name, (truth, share) in (right | {"kerr": (0.012, 0.02)}).items():
        one = found["dynamics"][name]
        assert one["low"] < truth < one["high"] < one["low"] + 2 * share * truth, name
        assert one["determined"]
    assert not found["findings"]
    assert "alias" in found["dynamics"]["detuning"]["method"]


@pytest.mark.slow
def test_all_five_rates_at_uneven_times_in_any_order_and_unit():
    rates = {"loss": 0.2, "heating": 0.15, "dephasing": 0.04, "detuning": -2.3, "kerr": 0.6}
    series = grids([0, 0.4, 1.1, 2.3, 6], **rates)
    found = series.dynamics(*rates, level=0.999)
    assert_held(found, **rates)
    assert not found.findings and found.lifetime.low < 5 < found.lifetime.high
    assert ff.fidelity(found.states([3])[0], evolved(KET, [0, 3], **rates)[1]) > 0.995
    other = ff.Series(series.fits[::-1], 1e-6 * series.at[::-1] + 5e-6).dynamics(
        *rates, level=0.999
    )
    assert other["kerr"].low == pytest.approx(1e6 * found["kerr"].low, rel=1e-3)
    assert other["heating"].high == pytest.approx(found["heating"].high, rel=1e-3)


@pytest.mark.slow
def test_lossy_homodyne_shots():
    rng, times, fits = np.random.default_rng(1), [0, 1, 3], []
    for state in evolved(KET, times, loss=0.25, detuning=0.8):
        angles = rng.uniform(0, np.pi, 4000)
        data = ff.Data.from_quadratures(angles, sampler.quadratures(state, angles, rng, 0.6), 0.6)
        fits.append(ff.reconstruct(data, dim=4))
    assert_held(
        ff.Series(fits, times).dynamics("loss,detuning", level=0.999), loss=0.25, detuning=0.8
    )


@pytest.mark.slow
def test_a_counter_gives_the_loss_and_says_that_it_sees_no_detuning():
    rng, times, m = np.random.default_rng(2), [0, 1, 2, 4], ff.PhotonNumber(0, range(4))
    counts = [rng.binomial(5000, s.diag()[:4].real.clip(0)) for s in evolved(KET, times, loss=0.3)]
    fits = [ff.reconstruct(ff.Data(m, counts=one, shots=5000), dim=3) for one in counts]
    found = ff.Series(fits, times).dynamics("loss", "detuning", level=0.999)
    assert_held(found, loss=0.3)
    assert codes(found) == ["unresolved-rate"] and found["detuning"].high == np.inf


@pytest.mark.slow
@pytest.mark.parametrize(
    ("missing", "words"),
    [({"pairs": 0.03}, "two-photon loss"), ({"dephasing": 0.01}, "for dephasing")],
)
def test_a_process_that_the_model_lacks_is_a_finding(missing, words):
    series = grids([0, 1, 2, 4], loss=0.15, **missing)
    found = series.dynamics("loss")
    assert codes(found) == codes(series) == ["poor-dynamics"] and words in found.warnings[0]
    assert not found["loss"].determined and not found.lifetime.determined
    if "dephasing" in missing:
        assert_held(series.dynamics("loss", "dephasing", level=0.999), loss=0.15, **missing)


@pytest.mark.slow
def test_a_wrong_contrast_is_a_finding():
    found = grids([0, 1, 2, 4], contrast=0.97, loss=0.15).dynamics("loss")
    assert "--contrast fit" in found.warnings[-1] and not found["loss"].determined


@pytest.mark.slow
def test_a_first_state_that_differed_is_a_finding():
    series, other = grids([0, 1, 2, 3], loss=0.1), grids([0, 1], qt.basis(12, 1), loss=0.1)
    found = ff.Series([*series.fits[:2], other.fits[0], series.fits[3]], series.at).dynamics("loss")
    assert "free fits are better" in found.warnings[0]


@pytest.mark.slow
def test_an_alias_is_flagged_and_uneven_times_remove_it():
    found = grids([0, 1, 2, 3], loss=0.1, detuning=3.6).dynamics("loss", "detuning", level=0.999)
    assert codes(found) == ["aliased-rate"] and not found["detuning"].determined
    assert found["detuning"].low < 3.6 - 2 * np.pi < 3.6 < found["detuning"].high
    assert_held(found, loss=0.1)
    for detuning in (3.6, 9.0):  # the second lies beyond the first search
        uneven = grids([0, 1, 2.3, 3.9], loss=0.1, detuning=detuning)
        assert_held(uneven.dynamics("loss", "detuning", level=0.999), detuning=detuning)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("amplitudes", "loss", "is_open"),
    [
        ([0, 0, 1], 0.2, {"dephasing", "detuning", "kerr"}),
        ([0.6, 0.8j], 0.2, {"kerr"}),
        ([0.6, 0, 0.8j], 0.2, {"detuning", "kerr"}),
        ([0.6, 0.48j, 0.64], 20, {"loss", "dephasing", "detuning", "kerr"}),
    ],
    ids=["no coherence", "two levels", "one frequency", "gone at once"],
)
def test_rates_that_the_series_cannot_resolve(amplitudes, loss, is_open):
    rates = {"loss": loss, "dephasing": 0.02, "detuning": 0.5, "kerr": 0.2}
    state = qt.Qobj(np.pad(amplitudes, (0, 3)))
    found = grids([0, 1, 2, 3], state, **rates).dynamics(*rates, level=0.999)
    assert {name for name, one in found.items() if not one.determined} == is_open
    assert "unresolved-rate" in codes(found)
    assert all(found[name].low <= truth <= found[name].high for name, truth in rates.items())


def test_exact_values_give_exact_rates_but_fitted_phases_no_detuning():
    states = sampler.evolved(KET, [0, 1, 2.6], 0.25, detuning=0.8)
    fits = [ff.reconstruct(ff.Data(GRID, sampler.wigner(one, AXIS)), dim=3) for one in states]
    series = ff.Series(fits, [0, 1, 2.6])
    found = series.dynamics("loss", "detuning")
    assert [one.value for one in found.values()] == pytest.approx([0.25, 0.8], abs=1e-4)
    assert not found.findings
    fits[1].notes["input"] = {"options": {"angles": "fit"}}
    assert [one.determined for one in series.dynamics("loss", "detuning").values()] == [True, False]


def test_refusals():
    fit = ff.reconstruct(ff.Data(GRID, GRID.predict([0.6, 0.8]), 0.01), dim=2)
    qubit = ff.reconstruct(ff.Data(ff.Pauli(1), ff.Pauli(1).predict([0.6, 0.8]), 0.01))
    counted = ff.reconstruct(ff.simulation.sample(GRID, [0.6, 0.8], 100, 0), dim=2)
    for fits, at, rates, words in [
        ([fit, fit], [0, 1], ["los"], "Did you mean 'loss'"),
        ([fit, fit], [0, 1], [], "Name the rates"),
        ([fit, fit], [0, 1], ["heating"], "Ask for loss too"),
        ([fit, fit], [1, 1], ["loss"], "two different times"),
        ([fit, fit], ["a", "b"], ["loss"], "holds text"),
        ([fit, fit], [0], ["loss"], "one place for each of the 2 fits"),
        ([fit, fit], [0, np.nan], ["loss"], "finite"),
        ([qubit, qubit], [0, 1], ["loss"], "of one mode"),
        ([fit, counted], [0, 1], ["loss"], "all as counts"),
        ([fit.rho], [0], ["loss"], "list of fits"),
    ]:
        with pytest.raises(ff.InputError, match=words):
            ff.Series(fits, at).dynamics(*rates)
