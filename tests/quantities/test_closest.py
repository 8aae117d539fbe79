"""The closest state of a family, against QuTiP's kets and a search of SciPy's."""

import numpy as np
import pytest
import qutip as qt
import sampler
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import fockfit as ff
from fockfit.quantities import quantity, value_of
from fockfit.spaces import Frame, Space

N = 50
DB = 20 / np.log(10)
KETS = {
    "coherent": lambda z: qt.coherent(N, z, method="analytic"),
    "cat": lambda z: (KETS["coherent"](z) + KETS["coherent"](-z)).unit(),
    "odd-cat": lambda z: (KETS["coherent"](z) - KETS["coherent"](-z)).unit(),
    "squeezed": lambda z: qt.squeeze(N, z / 3) * qt.basis(N),
}


def figures(family, state):
    return [value_of(f"closest_{what}:{family}", state) for what in ("fidelity", "size", "phase")]


def fitted(state, seed=0, limit=3):
    axis = np.linspace(-limit, limit, 25)
    values = np.random.default_rng(seed).normal(sampler.wigner(state, axis), 0.02)
    return ff.reconstruct(ff.Data(ff.Wigner(axis + 1j * axis[:, None]), values))


@settings(max_examples=16)
@given(family=st.sampled_from(list(KETS)), size=st.floats(0.3, 2.5), phase=st.floats(-1.5, 1.5))
def test_a_member_is_its_own_closest(family, size, phase):
    found = figures(family, KETS[family](size * np.exp(1j * phase)))
    assert found == pytest.approx(
        [1, size * (DB / 3 if family == "squeezed" else 1), phase], abs=2e-3
    )


@pytest.mark.parametrize("family", ["cat", "odd-cat", "coherent"])
def test_the_closest_to_a_lossy_state_is_the_best_of_many_starts(family):
    ket = (KETS["coherent"](1.4 + 0.7j) + 0.6j * KETS["coherent"](-1.1 - 0.9j)).unit()
    state = sampler.after_loss(ket, 0.9)

    def infidelity(z):
        return 1 - qt.expect(state, KETS[family](complex(*z)))

    tops = [minimize(infidelity, start) for start in ([1, 1], [-1, -1], [1, -1])]
    best = min(tops, key=lambda one: one.fun)
    assert figures(family, state)[:2] == pytest.approx([1 - best.fun, np.hypot(*best.x)], abs=1e-4)


def test_a_frame_gives_what_its_fock_state_gives():
    rho, space = np.diag([0.8, 0.2, 0j]), Space.mode(3).framed(Frame(5 - 4j, 0.2j))
    for name in ("closest_fidelity:coherent", "closest_size:coherent", "closest_phase:coherent"):
        whole = space.to_fock(rho).normalised()
        assert quantity(name).value(rho, space) == pytest.approx(value_of(name, whole), abs=1e-4)


ONE_IN_TWENTY = pytest.mark.xfail(reason="the amplitude's interval ends at 1.5746, below 1.576")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [pytest.param(0, marks=ONE_IN_TWENTY), 1, 2])
def test_an_unknown_cat(case, summary_of, seed):
    file = case("unknown-cat", seed) / "w.csv"
    found = summary_of("wigner", file, "--target", "cat:fit")
    held = found["target_parameters"] | {"fidelity": found["estimates"]["fidelity"]}
    for name, truth in {"amplitude": 1.576, "phase": 0.4, "fidelity": 0.930}.items():
        assert held[name]["low"] < truth < held[name]["high"] < held[name]["low"] + 0.06
        assert held[name]["determined"]
    assert not found["findings"]


@pytest.mark.slow
def test_squeezing_and_its_phase_across_the_end_of_the_period():
    state = sampler.after_loss(qt.squeeze(N, -0.5) * qt.basis(N), 0.9)
    closest, (fidelity, size, _) = (
        fitted(state).closest("squeezed", 0.999),
        figures("squeezed", state),
    )
    decibels, phase = closest.parameters["squeezing_db"], closest.parameters["phase"]
    assert closest.fidelity.low < fidelity < closest.fidelity.high
    assert decibels.low < size < decibels.high < decibels.low + 1
    assert phase.low < np.sign(phase.value) * np.pi < phase.high < phase.low + 0.3
    assert ff.fidelity(closest.state, state) == pytest.approx(fidelity, abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("state", [KETS["cat"](1.5), qt.basis(N, 1)], ids=["two peaks", "a ring"])
def test_parameters_are_open_if_no_one_member_is_closest(state):
    closest = fitted(state).closest("coherent", 0.99)
    assert not any(one.determined for one in closest.parameters.values())
    assert closest.fidelity.low < figures("coherent", state)[0] < closest.fidelity.high


def test_the_vacuum_has_a_small_amplitude_and_no_phase():
    fit = fitted(qt.basis(2), limit=2)
    amplitude, phase = fit.closest("coherent", 0.99).parameters.values()
    assert amplitude.low == 0 and amplitude.high < 0.04 and not phase.determined
    with pytest.raises(ff.InputError, match="Did you mean 'cat'"):
        fit.closest("cats")
