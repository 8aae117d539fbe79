"""Padding, partial traces and dims, against QuTiP."""

import numpy as np
import pytest
import qutip
from core_support import exact, random_state
from hypothesis import given
from hypothesis import strategies as st

import fockfit as ff
from fockfit.spaces import Space

DIMS = st.lists(st.integers(2, 4), min_size=1, max_size=3)


@given(dims=DIMS, seed=st.integers(0, 99), data=st.data())
def test_the_partial_trace_is_qutips(dims, seed, data):
    keep = data.draw(st.lists(st.integers(0, len(dims) - 1), min_size=1, unique=True))
    rho = random_state(int(np.prod(dims)), 2, seed)
    expected = qutip.Qobj(rho, dims=[dims, dims]).ptrace(keep).full()
    np.testing.assert_allclose(Space.fixed(*dims).ptrace(rho, keep), expected, atol=1e-14)


def test_each_part_is_padded_on_its_own():
    a, b = random_state(2, 2, 0), random_state(3, 2, 1)
    small = Space.mode(2) * Space.mode(3)
    padded = small.moved(np.kron(a, b), small.sized((4, 5)))
    np.testing.assert_allclose(padded, np.kron(np.pad(a, (0, 2)), np.pad(b, (0, 2))))


def test_operators_take_their_parts_from_qutip_or_from_dims():
    state = qutip.rand_dm([2, 3], seed=1)
    listed = [qutip.rand_herm([2, 3], density=1, seed=seed) for seed in range(50)]
    arrays = [operator.full() for operator in listed]
    for m in (ff.Operators(listed), ff.Operators(arrays, dims=(2, 3))):
        fit = ff.reconstruct(exact(m, state))
        assert (fit.dims, fit.dim, fit.to_qobj().dims) == ((2, 3), 6, state.dims)
        np.testing.assert_allclose(fit.ptrace(1), state.ptrace(1).full(), atol=1e-4)
        np.testing.assert_allclose(fit.ptrace([0, 1]), fit.rho)
    assert ff.reconstruct(exact(ff.Operators(arrays), state)).dims == (6,)


@pytest.mark.parametrize(
    ("work", "message"),
    [
        (lambda fit: fit.interval("mean_photons"), "one mode, but this state is of 2 qubits"),
        (lambda fit: fit.interval("parity"), "one mode"),
        (lambda fit: fit.interval("wigner:0"), "one mode"),
        (lambda fit: fit.ptrace(2), "from 0 to 1"),
        (lambda fit: fit.ptrace([0, 0]), "each once"),
        (lambda fit: ff.reconstruct(fit.data, (2, 3)), "must be 4"),
        (lambda fit: ff.Operators([np.eye(4)], dims=(2, 3)), "product"),
        (lambda fit: ff.Operators([qutip.qeye([2, 3]), qutip.qeye([3, 2])]), "disagree"),
    ],
)
def test_what_makes_no_sense_on_two_qubits(work, message):
    fit = ff.reconstruct(ff.simulation.sample(ff.Pauli(2), ff.states.ghz(2, 1.0), 100, 0))
    assert fit.dims == (2, 2) and "mean_photons" not in fit.summary()
    with pytest.raises(ff.InputError, match=message):
        work(fit)
