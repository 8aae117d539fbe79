"""Frames and moments, against QuTiP."""

import json

import numpy as np
import pytest
import qutip
from core_support import random_state
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.stats import poisson

import fockfit as ff
from fockfit.quantities import quantity, value_of
from fockfit.spaces import FockArray, Frame, Moments, Space


def small_complex(size):
    return st.complex_numbers(max_magnitude=size, allow_subnormal=False)


def unitary(frame, levels=140):
    return qutip.displace(levels, frame.displacement) * qutip.squeeze(levels, frame.squeezing)


@settings(max_examples=10)
@given(beta=small_complex(1.5), xi=small_complex(0.6))
def test_the_ladder_is_qutips(beta, xi):
    frame = Frame(beta, xi)
    np.testing.assert_allclose(frame.kets(50, 5), unitary(frame).full()[:50, :5], atol=1e-9)
    found = Moments.of(np.diag([0.7, 0.3]), Space.mode(2).framed(frame)).frame()
    assert (found.displacement, found.squeezing) == pytest.approx((beta, xi), abs=1e-7)


def test_strong_squeezing_matches_its_series():
    ket = ff.states.squeezed(1.7, 0.8)
    found = Frame(0, 1.7 * np.exp(0.8j)).kets(len(ket), 1)[:, 0]
    np.testing.assert_allclose(found, ket, atol=1e-10)


NAMES = "purity mean_photons parity wigner_min negative_volume squeezing_db antisqueezing_db g2"


@pytest.mark.parametrize("name", [*NAMES.split(), "fidelity", "population:3", "wigner:0.4-0.9j"])
def test_a_figure_is_the_same_in_a_frame_and_in_the_fock_basis(name):
    frame, rho, target = Frame(0.5 - 0.4j, 0.2 + 0.3j), random_state(3, 2, 1), random_state(6, 3, 2)
    kets = unitary(frame).full()[:60, :3]
    expected = value_of(name, kets @ rho @ kets.conj().T, target)
    found = quantity(name, target).value(rho, Space.mode(3).framed(frame))
    assert found == pytest.approx(
        expected, abs=2e-4 if "negative" in name or "min" in name else 1e-7
    )


def test_a_gaussian_state_has_the_moments_asked_for():
    state = qutip.Qobj(ff.states.gaussian(4, 7, 0.6, 0.5 - 1j))
    a = qutip.destroy(state.shape[0])
    assert qutip.expect(a, state) == pytest.approx(0.5 - 1j)
    for angle, decibels in ((0.6, -4), (0.6 + np.pi / 2, 7)):
        x = a * np.exp(-1j * angle) + a.dag() * np.exp(1j * angle)
        assert 10 * np.log10(qutip.variance(x, state)) == pytest.approx(decibels, abs=1e-6)
    assert value_of("g2", ff.states.thermal(0.7)) == pytest.approx(2)


@settings(max_examples=10)
@given(beta=small_complex(1.0), xi=small_complex(0.4), seed=st.integers(0, 99))
def test_a_product_of_two_frames_gives_each_mode_its_own_answer(beta, xi, seed):
    """The two sides come from unrelated kernels: wave functions, and the Hermite recurrence."""
    frames, dims = (Frame(beta, xi), Frame(0.3 - 0.6j, 0.1 - 0.2j)), (3, 2)
    both = Frame.of(np.r_[*(f.mean for f in frames)], block_diag(*(f.matrix for f in frames)))
    states = [random_state(n, 2, seed + n) for n in dims]
    space = Space(dims, (True, True), both)
    fock, moments = (
        space.to_fock(np.kron(*states), 1e-12, 2500),
        Moments.of(np.kron(*states), space),
    )
    np.testing.assert_allclose(space.from_fock(fock), np.kron(*states), atol=1e-9)
    for part, (frame, rho) in enumerate(zip(frames, states, strict=True)):
        alone, rows = Space.mode(len(rho)).framed(frame), slice(2 * part, 2 * part + 2)
        reduced = FockArray(fock.space.ptrace(fock.array, part), fock.space.part(part))
        np.testing.assert_allclose(alone.from_fock(reduced), rho, atol=1e-6)
        for own in (Moments.of(rho, alone), Moments.of(reduced.array)):
            np.testing.assert_allclose(moments.mean[rows], own.mean, atol=1e-6)
            np.testing.assert_allclose(moments.covariance[rows, rows], own.covariance, atol=1e-6)


@pytest.mark.parametrize(
    ("frame", "keys"),
    [
        (Frame(0.1 + 0.7j, 0.3 - 0.9j, 4), ["displacement", "squeezing", "levels"]),
        (Frame.fock(2).with_dims((2, 3)), ["mean", "symplectic", "levels"]),
    ],
)
def test_a_frame_survives_json_exactly(frame, keys):
    held = json.loads(json.dumps(frame.as_json()))
    assert list(held) == keys and Frame.from_json(held) == frame
    assert Frame.from_json(held).levels == frame.levels


def test_a_state_gets_the_fewest_fock_levels_that_hold_it():
    space, tail = Space.mode(1).framed(Frame(2 - 1j)), 1e-5
    (levels,) = space.to_fock(np.ones((1, 1)), tail).space.dims
    assert poisson.sf(levels - 1, 5) <= tail < poisson.sf(levels - 2, 5)
