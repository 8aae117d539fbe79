"""A product of two one-mode data sets gives each part its one-mode answer. Data are simulated."""

import numpy as np
import pytest
from core_support import random_state
from hypothesis import given, settings
from hypothesis import strategies as st

import fockfit as ff

EDGES = np.r_[-np.inf, np.linspace(-3.3, 3.6, 12), np.inf]
SHOTS = 4000


def homodyne_data(state, efficiency, angles, rng):
    m = ff.Homodyne(0.2 + np.arange(angles) * np.pi / angles, EDGES, efficiency)
    return ff.simulation.sample(m, state, SHOTS, int(rng.integers(2**31)))


def product_of(first, second):
    """Counts with no correlation, whose marginals are the two data sets, up to a factor of ≈ 1.

    The gradient of its likelihood is the product of theirs, so its optimum is exactly the product
    of their optima.
    """
    counts = np.multiply.outer(first.counts, second.counts)
    counts = counts / np.sqrt(first.counts.sum() * second.counts.sum())
    return ff.Data(ff.Joint(first.measurement, second.measurement), counts=counts)


def assert_same_answers(parts, dims):
    own = ["auto"] * 2 if dims == "auto" else dims
    alone = [ff.reconstruct(data, dim, frame="fock") for data, dim in zip(parts, own, strict=True)]
    joint = ff.reconstruct(product_of(*parts), dims, frame="fock")
    assert joint.converged and joint.dims == tuple(fit.dim for fit in alone)
    np.testing.assert_allclose(joint.rho, np.kron(alone[0].rho, alone[1].rho), atol=2e-3)
    return joint


@settings(max_examples=6)
@given(
    seed=st.integers(0, 10_000),
    dims=st.tuples(st.integers(1, 4), st.integers(2, 3)),
    rank=st.integers(1, 3),
    efficiency=st.floats(0.6, 1),
)
def test_on_given_levels(seed, dims, rank, efficiency):
    rng = np.random.default_rng(seed)
    first = homodyne_data(random_state(dims[0], rank, rng), efficiency, 5, rng)
    assert_same_answers([first, homodyne_data(random_state(dims[1], 2, rng), 0.9, 4, rng)], dims)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_on_the_levels_that_the_search_chooses(seed):
    rng = np.random.default_rng([1, seed])
    dims = [(2, 4), (3, 1), (4, 3), (2, 2)][seed]
    states = [0.8 * random_state(n, 1, rng) + 0.2 * np.diag(np.eye(n)[-1]) for n in dims]
    joint = assert_same_answers([homodyne_data(one, 0.85, 6, rng) for one in states], "auto")
    assert joint.dims == dims and joint.warnings == []


def wigner_beside_a_qubit(state, noise, seed):
    """The fits of noisy values of W: alone, and as the second part beside a qubit in |0⟩."""
    axis = np.linspace(-4, 4, 41)
    m = ff.Wigner(axis + 1j * axis[:, None])
    values = np.random.default_rng(seed).normal(m.predict(state), noise)
    joint = ff.Joint(ff.Operators([np.diag([1.0, 0.0]), np.diag([0.0, 1.0])]), m)
    both = np.stack([values, np.random.default_rng([seed, 1]).normal(0, noise, values.shape)])
    return ff.reconstruct(ff.Data(m, values)), ff.reconstruct(ff.Data(joint, both))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_part_keeps_a_weak_far_level(seed):
    alone, joint = wigner_beside_a_qubit(ff.states.mixture([0, 10], [0.95, 0.05]), 0.035, seed)
    assert joint.dims == (2, alone.dim) == (2, 11)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_part_keeps_a_thermal_tail(seed):
    alone, joint = wigner_beside_a_qubit(ff.states.thermal(1), 0.01, seed)
    assert abs(joint.dims[1] - alone.dim) <= 1
    photons = joint.ptrace(1).diagonal().real @ np.arange(joint.dims[1])
    assert photons == pytest.approx(1, rel=0.08)
