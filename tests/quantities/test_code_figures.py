"""Figures of codes, GKP squeezing and Duan's sum: values against QuTiP, and intervals."""

import numpy as np
import pytest
import qutip as qt
import sampler
from core_support import random_state
from hypothesis import given
from hypothesis import strategies as st

import fockfit as ff
from fockfit.quantities import quantity, value_of
from fockfit.spaces import Frame, Space

PAULIS = {"logical_x": qt.sigmax(), "logical_y": qt.sigmay(), "logical_z": qt.sigmaz()}
FRAME = Frame(0.4 - 0.3j, 0.35 * np.exp(0.9j))


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


@given(seed=st.integers(0, 999), dim=st.integers(2, 7))
def test_logical_figures_are_those_of_the_projected_state(seed, dim):
    rho, words = random_state(dim, 2, seed), qt.rand_unitary(7, seed=seed).full()[:2]
    logical = qt.Qobj(words.conj()[:, :dim] @ rho @ words.T[:dim])
    for name, pauli in PAULIS.items():
        found = quantity(name, code=words).value(rho, Space.mode(dim))
        assert found == pytest.approx((pauli * logical).tr().real, abs=1e-9)
    leakage = quantity("leakage", code=words).value(rho, Space.mode(dim))
    assert leakage == pytest.approx(1 - logical.tr().real, abs=1e-9)


@pytest.mark.parametrize("name", ["gkp_x_db", "gkp_p_db"])
def test_effective_squeezing_is_qutips_in_any_frame(name):
    rho, space = random_state(6, 2, 3), Space.mode(6).framed(FRAME)
    fock = np.pad(held := space.to_fock(rho, 1e-14).array, (0, 120 - len(held)))
    quadrature = (qt.position if name == "gkp_x_db" else qt.momentum)(120)
    stabiliser = qt.expect((2j * np.pi**0.5 * quadrature).expm(), qt.Qobj(fock))
    truth = -10 * np.log10(-np.log(abs(stabiliser)) / np.pi)
    assert quantity(name).value(rho, space) == pytest.approx(truth, abs=1e-5)
    assert value_of(name, held) == pytest.approx(truth, abs=1e-5)


def test_effective_squeezing_of_a_gaussian_is_its_squeezing():
    state = ff.states.gaussian(5, 7, alpha=0.3 + 0.8j)
    assert [value_of(f"gkp_{k}_db", state) for k in "xp"] == pytest.approx([5, -7], abs=1e-4)


def test_duans_sum_is_the_least_variance_and_its_tangent_reaches_it():
    rho, space = random_state(12, 2, 5), Space((3, 4), (True, True))
    state = qt.Qobj(space.moved(rho, Space((5, 6), space.modes)), dims=[[5, 6], [5, 6]])
    a, b = qt.destroy(5) & qt.qeye(6), qt.qeye(5) & qt.destroy(6)

    def duan(phase):
        x, y = a - np.exp(1j * phase) * b, a + np.exp(1j * phase) * b
        return (qt.variance(x + x.dag(), state) + qt.variance(1j * (y.dag() - y), state)) / 4

    figure = quantity("duan")
    least = min(duan(phase) for phase in np.linspace(0, 2 * np.pi, 200))
    assert figure.value(rho, space) == pytest.approx(least, abs=1e-4)
    mixing = np.kron([[np.cosh(0.4), 0], [0, np.cosh(0.4)]], np.eye(2))
    mixing += np.kron([[0, np.sinh(0.4)], [np.sinh(0.4), 0]], np.diag([1, -1]))
    framed = space.framed(Frame.of(np.array([0.3, -1, 0.5, 0.2]), mixing))
    for on in (space, framed):
        assert np.vdot(figure.tangent(rho, on), rho).real == pytest.approx(figure.value(rho, on))
    assert figure.value(np.eye(12)[:1].T @ np.eye(12)[:1], framed) == pytest.approx(np.exp(-0.8))


@pytest.mark.slow
def test_a_code_on_the_command_line(here, summary_of, cli):
    words, ket = ff.states.code("binomial"), np.array([0.8, 0.6 * np.exp(1j)])
    state, axis = sampler.after_loss(qt.Qobj(ket @ words), 0.95), np.linspace(-2.8, 2.8, 25)
    values = np.random.default_rng(0).normal(sampler.wigner(state, axis), 0.02)
    np.save("w.npy", values), np.save("code.npy", words)
    arguments = ["wigner", "w.npy", "--re", "-2.8..2.8", "--im", "-2.8..2.8", "--level", 0.999]
    found = summary_of(*arguments, "--code", "code.npy")["estimates"]
    logical = qt.Qobj(words.conj() @ state.full() @ words.T)
    truths = {name: (pauli * logical).tr().real for name, pauli in PAULIS.items()}
    for name, truth in (truths | {"leakage": 1 - logical.tr().real}).items():
        assert found[name]["low"] < truth < found[name]["high"] < found[name]["low"] + 0.15
    refused = cli("reconstruct", *arguments, "--interval", "leakage")
    assert refused.status == 2 and "needs a code" in refused.err


def test_a_perfect_word_with_a_tail_beyond_the_levels_is_not_excluded():
    words, axis = ff.states.code("cat:1.5"), np.linspace(-2.5, 2.5, 21)
    m = ff.Wigner(axis + 1j * axis[:, None])
    fit = ff.reconstruct(ff.Data(m, m.predict(words[1]), sigma=0.002), dim=8, max_level=7)
    assert fit.estimate("leakage", code=words).low == 0
    assert fit.estimate("logical_z", code=words).low == -1


def test_codes_of_qubits_and_of_more_words():
    ket = np.array([0, 0.6, 0.8j, 0])
    fit = ff.reconstruct(ff.simulation.sample(ff.Pauli(2), ket, 4000, 0))
    assert holds(fit.estimate("logical_y", 0.999, code=np.eye(4)[1:3]), 0.96)
    assert holds(fit.estimate("leakage", 0.999, code=np.eye(4)[[0, 1, 3]]), 0.64)
    for code, words in ((np.eye(4)[:3], "3 words"), (np.eye(5)[:2], "5 entries"), (None, "code=")):
        with pytest.raises(ff.InputError, match=words):
            fit.estimate("logical_z", code=code)
    with pytest.raises(ff.InputError, match="two modes"):
        fit.estimate("duan")


@pytest.mark.slow
def test_effective_squeezing_from_a_characteristic_function():
    state, axis = ff.states.gkp(0.5, loss=0.03), np.linspace(-4, 4, 21)
    m = ff.Characteristic(axis + 1j * axis[:, None])
    fit = ff.reconstruct(ff.simulation.sample(m, state, 2000, 1))
    for name in ("gkp_x_db", "gkp_p_db"):
        found = fit.estimate(name, 0.999)
        assert (
            holds(found, value_of(name, state))
            and found.high < found.low + 1
            and not found.assumption
        )


@pytest.mark.slow
@pytest.mark.parametrize("r", [0, 0.5])
def test_duans_sum_shows_entanglement_only_where_it_is(r):
    rng = np.random.default_rng(2)
    angles = rng.integers(4, size=(20_000, 2)) * np.pi / 4
    pairs = sampler.two_mode_squeezed_quadratures(r, angles[:, 0] + 0.7, angles[:, 1], rng)
    fit = ff.reconstruct(ff.Data.from_quadratures(angles, np.transpose(pairs), modes=2))
    found = fit.summary(intervals=["duan"], level=0.99)
    low, high = found["intervals"]["duan"]
    assert low < np.exp(-2 * r) < high < low + 0.3
    assert ("duan" in found["claims"]) == (r > 0)
