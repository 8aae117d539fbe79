"""Fidelity and the summary quantities, against QuTiP and analytic values."""

import numpy as np
import pytest
import qutip
from core_support import random_state
from hypothesis import given
from hypothesis import strategies as st

import fockfit as ff
from fockfit.quantities import value_of
from fockfit.quantities.fidelity import best_rotation


def test_fidelity_is_squared_and_of_states_only():
    assert ff.fidelity(np.diag([0.7, 0.3]), np.diag([0.4, 0.6])) == pytest.approx(
        0.908999, abs=1e-6
    )
    with pytest.raises(ff.InputError, match="Hermitian"):
        ff.fidelity([[0.5, 0.4], [0, 0.5]], [1, 0])


@given(dim=st.integers(2, 9), rank=st.integers(1, 9), seed=st.integers(0, 1000))
def test_fidelity_matches_qutip(dim, rank, seed):
    a, b = random_state(dim, rank, seed), random_state(dim, dim, seed + 1)
    assert ff.fidelity(a, b) == pytest.approx(
        qutip.fidelity(qutip.Qobj(b), qutip.Qobj(a)) ** 2, abs=1e-6
    )
    assert 1 - 1e-12 < ff.fidelity(a, a) <= 1


def test_a_longer_target_is_not_renormalised():
    assert ff.fidelity([1, 0], [0.6, 0, 0.8j]) == pytest.approx(0.36)


def test_rotation_is_found():
    fidelity, angle = best_rotation(qutip.coherent(30, 1.2 * np.exp(2.1j)), qutip.coherent(30, 1.2))
    assert (fidelity, angle) == pytest.approx((1, 2.1), abs=1e-6)


def test_squeezing_ignores_direction_and_displacement():
    state = qutip.displace(70, 0.5 - 1j) * qutip.squeeze(70, 0.5 * np.exp(0.8j)) * qutip.basis(70)
    assert value_of("squeezing_db", state) == pytest.approx(10 / np.log(10), abs=1e-6)
    assert value_of("mean_photons", state) == pytest.approx(1.25 + np.sinh(0.5) ** 2)


def test_negativity_of_a_displaced_photon():
    state = qutip.displace(30, 0.3 + 0.4j) * qutip.basis(30, 1)
    least, volume = value_of("wigner_min", state), value_of("negative_volume", state)
    assert least == pytest.approx(-2 / np.pi, abs=1e-5)
    assert volume == pytest.approx(2 * np.exp(-0.5) - 1, abs=1e-4)


def test_thermal_purity_and_parity():
    state = qutip.thermal_dm(60, 0.75)
    assert (value_of("purity", state), value_of("parity", state)) == pytest.approx((0.4, 0.4))
